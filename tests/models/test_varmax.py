"""VARMAX and its results, against statsmodels' at the same parameters."""

import functools
import pickle
import warnings

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_index_equal
from statsmodels.tools.sm_exceptions import EstimationWarning, SpecificationWarning, ValueWarning
from statsmodels.tsa.statespace import varmax

import fastarma_sm as fa

from oracles import (
    assert_allclose,
    assert_array_equal,
    assert_frame_equal,
    simulate_vector,
    vector_filter,
)

pytestmark = pytest.mark.filterwarnings("ignore:Estimation of VARMA")
N = 90
CASES = {
    "varma": ((1, 1), {}),
    "gaps-exog": ((2, 1), {"trend": "ct"}),
    "array-vma": ((0, 2), {"error_cov_type": "diagonal", "trend": "n"}),
    "single": ((1, 1), {}),
}


def frame(k=2, order=(1, 1), n=N + 10, seed=7):
    index = pd.date_range("2000-01-01", periods=n, freq="QS")
    ar = np.array([[[0.7, 0.2], [-0.2, 0.6]], [[-0.4, 0], [0.1, -0.4]]])[: order[0], :k, :k]
    ma = np.array([[[0.4, 0.1], [0, 0.4]], [[0.2, 0], [0, -0.2]]])[: order[1], :k, :k]
    errors = np.random.default_rng(seed).standard_normal((n, k)) @ np.tri(k).T
    return pd.DataFrame(vector_filter(ar, ma, errors) + 2, index, ["gdp", "cons"][:k])


@functools.cache
def pair(case):
    """Our results, statsmodels', and the rows that follow."""
    order, arguments = CASES[case]
    y, x = frame(1 if case == "single" else 2, order), None
    if case == "gaps-exog":
        y.iloc[[0, 30, N - 1], 0] = y.iloc[[12, N + 2], 1] = y.iloc[50] = np.nan
        x = pd.DataFrame({"price": np.sin(np.arange(len(y)))}, y.index)
    y = y.to_numpy() if case == "array-vma" else y
    past, future = (None, None) if x is None else (x[:N], x[N:])
    ours = fa.VARMAX(y[:N], past, order, **arguments).fit()
    theirs = varmax.VARMAX(y[:N], past, order, **arguments, tolerance=0).smooth(ours.params)
    return ours, theirs, y[N:], future


def assert_same(ours, theirs, name="", tolerance=1e-7):
    if isinstance(theirs, pd.Series | pd.DataFrame):
        assert type(ours) is type(theirs), name
        for own, other in zip(ours.axes, theirs.axes, strict=True):
            assert list(own) == list(other), name
    if isinstance(theirs, pd.Series | pd.DataFrame | np.ndarray | float):
        assert np.shape(ours) == np.shape(theirs), name
        theirs = np.asarray(theirs, float)
        size = np.nanmax(np.abs(theirs), initial=1e-3)
        ours = np.asarray(ours, float)
        assert_allclose(ours, theirs, tolerance, tolerance * size, err_msg=name, equal_nan=True)
    else:
        assert ours == theirs, name


@pytest.mark.slow
@pytest.mark.oldest
@pytest.mark.parametrize("case", CASES)
def test_every_public_attribute(case):
    ours, theirs, *_ = pair(case)
    assert isinstance(ours, varmax.VARMAXResultsWrapper)
    objects = {"model", "data", "filter_results", "smoother_results", "states", "cov_kwds"}
    undefined = {"normalized_cov_params"} | ({"mae", "mse", "sse"} if "gaps" in case else set())
    for name in dir(theirs):
        if name.startswith("_"):
            continue
        value = getattr(theirs, name)
        is_oim = "oim" in name or name == "cov_params_robust"
        # statsmodels' observed information counts the missing values too.
        if callable(value) or name in objects or (is_oim and case == "gaps-exog"):
            assert hasattr(ours, name)
        elif name in undefined:
            assert np.isnan(np.array([getattr(ours, name), value], float)).all(), name
        else:
            is_inference = "cov_params" in name or name.endswith(("bse", "values"))
            assert_same(getattr(ours, name), value, name, 1e-4 if is_inference else 1e-7)
    assert_same(ours.states.smoothed, theirs.states.smoothed)


@pytest.mark.parametrize("case", CASES)
def test_tests_and_summary(case):
    ours, theirs, *_ = pair(case)
    for name, arguments in [
        ("test_normality", [None]),
        ("test_heteroskedasticity", [None]),
        ("test_serial_correlation", [None]),
        ("test_serial_correlation", ["boxpierce", True, 20]),
        ("info_criteria", ["bic", "lutkepohl"]),
        ("conf_int", [0.1]),
        ("cov_params", []),
    ]:
        own, other = getattr(ours, name)(*arguments), getattr(theirs, name)(*arguments)
        if name == "test_serial_correlation" and case == "gaps-exog":  # where theirs gives up
            assert np.isfinite(own[:, 0]).all()
        else:
            assert_same(own, other, name, 1e-4)
    for separate in (False, True)[: 1 + (case != "gaps-exog")]:
        tables = (results.summary(separate_params=separate).tables for results in (ours, theirs))
        for own, other in zip(*tables, strict=True):
            for row, expected in zip(own.data, other.data, strict=True):
                assert row[:2] == expected[:2] or row[0] == "Time:" or "nan" in expected[1]
    assert len(ours.plot_diagnostics(variable=ours.model.k_endog - 1).axes) == 4


def test_each_equation_shows_its_own_trend():
    ours = pair("gaps-exog")[0]
    for table, name in zip(ours.summary().tables[2:], ("gdp", "cons"), strict=False):
        for row, term in zip(table.data[1:], ("intercept", "drift"), strict=False):
            expected = ours.params[f"{term}.{name}"], ours.bse[f"{term}.{name}"]
            assert row[0] == term
            assert_allclose([float(row[1]), float(row[2])], expected, atol=1e-3)


@pytest.mark.parametrize("case", CASES)
@pytest.mark.parametrize(
    "arguments",
    [
        {"start": N, "end": N + 9},
        {},
        {"start": 20, "end": N + 9, "dynamic": 25},
        {"end": 30, "dynamic": True},
        {"start": 5, "end": 60, "information_set": "smoothed"},
        {"information_set": "filtered"},
    ],
)
def test_predictions(case, arguments):
    ours, theirs, _, future = pair(case)
    arguments = arguments | ({"exog": future} if arguments.get("end", 0) > N else {})
    own, other = ours.get_prediction(**arguments), theirs.get_prediction(**arguments)
    assert_same(own.predicted_mean, other.predicted_mean)
    assert_same(own.var_pred_mean, other.var_pred_mean)
    assert_same(ours.predict(**arguments), theirs.predict(**arguments))
    if "information_set" not in arguments:
        assert_same(own.conf_int(alpha=0.2), other.conf_int(alpha=0.2))
        assert_same(own.summary_frame(), other.summary_frame())


@pytest.mark.parametrize("case", CASES)
def test_responses_and_paths(case):
    ours, theirs, _, future = pair(case)
    k, rng = ours.model.k_endog, np.random.default_rng(0)
    for arguments in ((6, k - 1), (6, 0, True), (1, np.arange(1.0, k + 1)), (4, 0, True, True)):
        assert_same(ours.impulse_responses(*arguments), theirs.impulse_responses(*arguments))
    given = {
        "measurement_shocks": np.zeros((10, k)),
        "state_shocks": rng.standard_normal((10, k)),
        "initial_state": rng.standard_normal(ours.model.k_states),
    }
    for where in ({"anchor": 3}, {"anchor": "end", "exog": future, "repetitions": 2}):
        assert_same(ours.simulate(10, **given, **where), theirs.simulate(10, **given, **where))
    paths = ours.simulate(10, anchor="end", exog=future, repetitions=4000, rng=0)
    paths = np.asarray(paths).reshape(10, k, -1)
    ahead = theirs.get_forecast(10, exog=future)
    mean, deviation = (np.asarray(v).reshape(10, k) for v in (ahead.predicted_mean, ahead.se_mean))
    assert np.abs((paths.mean(axis=2) - mean) / deviation).max() < 0.07
    assert_allclose(paths.std(axis=2), deviation, 0.05)


@pytest.mark.parametrize("case", CASES)
def test_new_data(case):
    ours, theirs, y, x = pair(case)
    parts = [(y[a:b], None if x is None else x[a:b]) for a, b in ((0, 1), (1, 7), (0, 7), (7, 10))]
    appended, expected = ours.append(*parts[2]), theirs.append(*parts[2])
    extended = ours.extend(*parts[0]).extend(*parts[1])
    assert_same(appended.llf, expected.llf)
    assert_same(appended.bse, ours.bse)
    assert_same(extended.resid, expected.resid[-6:])
    assert_same(extended.llf, expected.llf_obs[-6:].sum())
    assert_same(extended.smoothed_state, expected.smoothed_state[:, -6:])
    for results in (appended, extended):
        assert_same(results.forecast(3, exog=parts[3][1]), expected.forecast(3, exog=parts[3][1]))
    assert_same(extended.apply(y, x).fittedvalues, theirs.apply(y, x).fittedvalues)
    assert ours.append(*parts[2], refit=True).llf > appended.llf
    with pytest.raises(ValueError, match="append"):
        extended.append(*parts[3], refit=True)


def test_new_rows_are_matched_by_name_and_time():
    ours, _, y, _ = pair("varma")
    expected = ours.append(y[:1]).forecast(2)
    for row in (y[:1][["cons", "gdp"]].assign(note="x"), y.iloc[0], y.to_numpy()[0]):
        assert_frame_equal(ours.append(row).forecast(2), expected)
    with pytest.raises(ValueError, match=r"series are \['gdp', 'cons'\]"):
        ours.append(y.rename(columns={"gdp": "GDP"}))
    with pytest.raises(ValueError, match="extends the index"):
        ours.append(y[2:])
    news = ours.news(ours.append(y[:2]), impact_date=y.index[2])
    assert_allclose(news.post_impacted_forecasts, ours.append(y[:2]).forecast(1))


@pytest.mark.slow
def test_ragged_dates_and_other_frames():
    polars, y = pytest.importorskip("polars"), frame()
    y.index = pd.date_range("2001-01-01", periods=len(y), freq="MS") + pd.Timedelta(days=14)
    given = polars.DataFrame(
        {"when": y.index.to_numpy(), **{k: v.to_numpy() for k, v in y.items()}}
    )
    for data in (y, given):
        index = fa.VARMAX(data).fit().forecast(2).index
        assert list(index) == list(pd.to_datetime(["2009-05-15", "2009-06-15"]))


@pytest.mark.parametrize("case", CASES)
@pytest.mark.parametrize("remove_data", [False, True])
def test_saving(case, remove_data, tmp_path):
    ours, _, y, x = pair(case)
    pickle.loads(pickle.dumps(ours)).save(tmp_path / "fit", remove_data)
    assert (tmp_path / "fit").stat().st_size < 9000
    loaded = type(ours).load(tmp_path / "fit")
    assert_same(
        loaded.get_forecast(10, exog=x).conf_int(), ours.get_forecast(10, exog=x).conf_int()
    )
    assert_same(loaded.extend(y, x).llf, ours.extend(y, x).llf)
    assert [t.data for t in loaded.summary().tables[1:]] == [
        t.data for t in ours.summary().tables[1:]
    ]
    assert (loaded.resid is None) == remove_data


def test_the_usual_work_needs_no_kalman_filter(no_smoother):
    y = frame()
    results = fa.VARMAX(y[:N], order=(1, 1)).fit()
    results.summary(), results.simulate(3), results.impulse_responses(3, "cons")
    assert_index_equal(results.extend(y[N:-2]).get_forecast(2).conf_int().index, y.index[-2:])


def test_the_stock_class_takes_the_method_once_registered():
    y = frame()
    try:
        fa.register(default=True, sarimax_default=True)
        model = varmax.VARMAX(y, order=(1, 1))
        assert_array_equal(
            model.fit(method="fastar").params, fa.VARMAX(y, order=(1, 1)).fit().params
        )
        with warnings.catch_warnings(action="ignore"):
            assert type(model.fit(disp=0, maxiter=2)) is varmax.VARMAXResultsWrapper
    finally:
        fa.unregister()
    assert "fit" not in vars(varmax.VARMAX)


@pytest.mark.slow
@pytest.mark.oldest
@pytest.mark.filterwarnings("ignore:Maximum Likelihood optimization failed")
def test_statsmodels_methods_and_the_fallback():
    y = frame()
    theirs = varmax.VARMAX(y[:N]).fit(disp=0)
    ours = fa.VARMAX(y[:N]).fit(method="lbfgs", disp=0)
    assert_array_equal(ours.params, theirs.params)
    assert type(ours.append(y[N:], refit=True, fit_kwargs={"disp": 0})) is type(theirs)
    with pytest.warns(SpecificationWarning, match="measurement error") as caught:
        results = fa.VARMAX(y, measurement_error=True).fit(maxiter=3)
    assert [w.category for w in caught].count(SpecificationWarning) == 1
    assert type(results) is type(theirs)
    with pytest.raises(ValueError, match="ma_form='full'"):
        fa.VARMAX(y, order=(1, 1), ma_form="scalar").fit(method="bfgs")


def test_a_redundant_regressor_is_held_at_zero():
    y = frame()
    x = pd.DataFrame({"price": np.sin(np.arange(len(y))), "open": 1.0}, y.index)
    with pytest.warns(EstimationWarning, match="'open' is constant"):
        results = fa.VARMAX(y, x).fit()
    assert results.aic == pytest.approx(fa.VARMAX(y, x["price"]).fit().aic, abs=1e-6)
    with pytest.warns(EstimationWarning, match="effect of 'open' is unknown"):
        results.forecast(1, exog=[[0.5, 0]])
    with pytest.warns(ValueWarning, match="no effect"):
        fa.VARMAX(y).fit().forecast(1, exog=[1])


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda y: y.assign(flat=3.0), "'flat' is constant"),
        (lambda y: y.assign(twin=y["gdp"]), "'twin' follows exactly from 'gdp'"),
        (lambda y: y.assign(sum=y["gdp"] + 2 * y["cons"] + 1), "'sum' follows .* 'gdp', 'cons'"),
        (lambda y: y.assign(late=y["gdp"].shift()), "'late' follows exactly from 'gdp' at lag 1"),
        (lambda y: y.assign(empty=np.nan), "'empty' has 0"),
        (lambda y: y[:6], "too few rows.*'gdp' has 6"),
        (lambda y: y[:0], "no rows"),
        (lambda y: y.assign(big=np.inf), r"endog\['big'\]` holds an infinite"),
        (lambda y: y.assign(word="a"), r"endog\['word'\]` must be numeric"),
        (lambda y: y[["gdp", "gdp"]], "more than one column named 'gdp'"),
        (lambda y: y[::-1], "order|sort"),
        (lambda y: np.random.default_rng(0).random((200, 21)), "21 columns, above the limit of 20"),
        (lambda y: np.zeros((3, 50_000)), "transpose"),
    ],
)
def test_bad_input(change, message):
    with pytest.raises(ValueError, match=message):
        fa.VARMAX(change(frame()), order=(1, 1)).fit()


def test_the_callers_data_stay_apart():
    y = simulate_vector()
    before, model = y.copy(), fa.VARMAX(y, order=(1, 1))
    results = model.fit()
    assert_array_equal(y, before)
    y[:] = 0
    assert model.fit().llf == results.llf
    assert_allclose(results.resid + results.fittedvalues, before)


@pytest.mark.slow
@pytest.mark.oldest
@pytest.mark.parametrize("ma_form", ["full", "diagonal", "scalar"])
def test_cross_check(ma_form):
    results = fa.VARMAX(frame(n=50) * [1e-6, 1e5], order=(0, 1), ma_form=ma_form).fit()
    report = fa.cross_check(results)
    assert report.ok and str(report).endswith("OK")
    assert ("statespace" in report.table) == (ma_form != "scalar")
    results._results.fitted.llf += 0.01
    assert "Kalman filter gives" in fa.cross_check(results, []).problems[0]


def test_far_horizons_and_long_gaps():
    """Phi_1 alone is explosive here, though the model is not."""
    ar = [1.1 * np.eye(3) + 0.05 * np.roll(np.eye(3), 1, axis=1), -0.25 * np.eye(3)]
    root = np.linalg.cholesky(0.75 + 0.25 * np.eye(3))
    y = vector_filter(ar, [], np.random.default_rng(0).standard_normal((1000, 3)) @ root.T)
    ours = fa.VARMAX(y, order=(2, 0)).fit()
    theirs = varmax.VARMAX(y, order=(2, 0), tolerance=0).filter(ours.params, cov_type="none")
    assert_same(ours.get_forecast(3360).se_mean, theirs.get_forecast(3360).se_mean)
    for gap in (np.s_[400:568], np.s_[:300, 1:]):
        gappy = y.copy()
        gappy[gap] = np.nan
        expected = varmax.VARMAX(gappy, order=(2, 0), tolerance=0).filter(ours.params)
        assert_same(fa.VARMAX(gappy, order=(2, 0)).loglike(ours.params), expected.llf, "", 1e-10)
        assert_same(ours.apply(gappy).forecast(5), expected.forecast(5))
