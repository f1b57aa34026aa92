"""Whatever goes in, out comes a valid fit or a clear error."""

from contextlib import suppress

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import fastarma_sm as fa

from oracles import simulate

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

anything = st.lists(st.floats(), max_size=30)
moderate = st.lists(st.floats(-1e6, 1e6) | st.sampled_from([0.0, 1.0, np.nan]), max_size=60)


@st.composite
def shaped(draw):
    y = simulate(n=draw(st.integers(1, 400)), seed=draw(st.integers(0, 9)))
    t = np.arange(len(y))
    shapes = [y, y.cumsum().cumsum(), np.round(y), t**2.0, np.sin(t), (-1.0) ** t, 1.1**t]
    y = draw(st.sampled_from(shapes)) * 10.0 ** draw(st.integers(-80, 80))
    y[draw(st.lists(st.integers(0, len(y) - 1), max_size=3))] = np.nan
    return y


series = anything | moderate | shaped()
small = st.integers(0, 3)
models = st.fixed_dictionaries(
    {
        "order": st.tuples(small | st.just([1, 4]), st.integers(0, 2), small | st.just([2])),
        "seasonal_order": st.just((0, 0, 0, 0))
        | st.tuples(st.integers(0, 2), st.integers(0, 1), st.integers(0, 2), st.integers(5, 13)),
        "trend": st.sampled_from([None, None, "n", "t", "ct"]),
    }
)


def attempt(function, *args, **kwargs):
    """The result, or None after an error that is ours and says something."""
    try:
        return function(*args, **kwargs)
    except ValueError as error:
        assert not isinstance(error, np.linalg.LinAlgError)
        assert len(str(error)) > 45, error
        return None


@pytest.mark.slow
@pytest.mark.oldest
@settings(max_examples=300)
@given(
    series,
    models,
    st.sampled_from([{}, {}, {"ar_order": 8}, {"mean": "sample"}, {"start": "burg"}]),
)
def test_estimate(y, model, options):
    fit = attempt(fa.estimate, y, **model, **options)
    if fit is not None:
        assert np.isfinite(fit.params).all() and np.isfinite(fit.llf)
        assert fit.params[-1] > 0


@pytest.mark.slow
@pytest.mark.oldest
@settings(max_examples=150)
@given(series, models, st.none() | series)
def test_results(y, model, regressor):
    exog = None if regressor is None or not len(regressor) else np.resize(regressor, len(y))
    results = attempt(lambda: fa.ARIMA(y, exog, **model).fit())
    if results is not None:
        future = None if exog is None else np.resize(exog, 3)
        assert np.isfinite(results.get_forecast(3, exog=future).conf_int()).all()
        assert np.isfinite(results.fittedvalues).all()
        assert "Log Likelihood" in str(results.summary())


@settings(max_examples=200)
@given(st.lists(st.floats() | st.floats(-2, 2), min_size=6, max_size=6), st.booleans())
def test_loglike(params, gap):
    y = simulate(n=1200)
    y[5] = np.nan if gap else 0
    value = fa.ARIMA(y, order=(2, 0, 1), seasonal_order=(0, 0, 1, 4)).loglike(params)
    assert value < np.inf


@given(
    st.lists(st.integers() | st.floats() | st.none() | st.text(max_size=2), min_size=7, max_size=7)
)
def test_orders(numbers):
    try:
        fit = fa.estimate(simulate(n=40), order=numbers[:3], seasonal_order=numbers[3:])
    except ValueError as error:
        assert str(error)
    else:
        assert np.isfinite(fit.llf)


@pytest.mark.slow
@pytest.mark.oldest
@settings(max_examples=200)
@given(
    series,
    models,
    st.sampled_from(["css", "uls", "moments", "durbin", "log_periodogram"]),
    st.booleans(),
)
def test_classical_estimators(y, model, method, plain):
    model = {"order": model["order"]} if plain else model
    results = attempt(lambda: fa.ARIMA(y, **model).fit(method=method))
    if results is not None:
        assert np.isfinite([*results.params, results.llf, *results.forecast(2)]).all()
        assert len(results.bse) == len(results.params)


@settings(max_examples=80)
@given(series, st.sampled_from([1, 2, 4, 12]))
def test_auto_arima(y, period):
    results = attempt(fa.auto_arima, y, seasonal_periods=period, p=range(3), q=range(3))
    if results is not None:
        assert np.isfinite(results.get_forecast(3).conf_int()).all()


@settings(max_examples=20)
@given(series, st.integers(0, 1), st.integers(0, 1))
def test_arfima(y, p, q):
    results = attempt(lambda: fa.ARFIMA(np.asarray(y)[~np.isnan(y)], order=(p, q)).fit())
    if results is not None:
        assert np.isfinite(results.get_forecast(3).conf_int()).all()
        assert "ARFIMA" in str(results.summary())


@pytest.mark.slow
@pytest.mark.oldest
@settings(max_examples=200)
@given(series, st.integers(1, 80), small, st.integers(0, 1), small, st.booleans())
def test_summaries_are_exact_or_refused(y, max_lag, p, d, q, automatic):
    y = np.asarray(y)[~np.isnan(y)]
    summary = attempt(lambda: fa.LagSummary(max_lag, diff=d).update(y[:5]).update(y[5:]))
    if summary is None:
        return
    if automatic:
        fit = attempt(fa.auto_arima, summary, p=range(p + 1), q=range(q + 1))
    else:
        fit = attempt(fa.estimate, summary, order=(p, d, q))
    if fit is not None:
        assert np.isfinite(fit.forecast(2)).all()
        if fit.fit_details.route == "lagged_products":
            exact = fa.ARIMA(y, order=fit.order, trend=fit.trend).loglike(fit.params)
            assert abs(fit.llf - exact) < 1e-6 + 1e-10 * len(y)


@pytest.mark.slow
@pytest.mark.oldest
@settings(max_examples=50)
@given(series, models)
def test_what_builds_on_results(y, model):
    results = attempt(lambda: fa.ARIMA(y, **model).fit())
    if results is not None:
        boot = attempt(results.bootstrap, 2, rng=0)
        assert boot is None or np.isfinite(boot.params).all(axis=None)
        frame = attempt(fa.backtest, results, 2)
        assert frame is None or np.isfinite(frame["forecast"]).all()
        assert np.isfinite(results.extend([np.nan]).simulate(3, anchor="end", rng=0)).all()


coefficients = st.lists(st.floats() | st.floats(-1, 1), max_size=3)


@given(
    coefficients, coefficients, st.integers(-1, 40), st.integers(-1, 90), st.sampled_from([0, 0.3])
)
def test_diagnostics(ar, ma, order, nobs, d):
    with suppress(ValueError):
        assert 0 <= fa.mean_efficiency(ar, ma, nobs=nobs) < 1 + 1e-5
    for kind in ("mmse", "truncated"):
        with suppress(ValueError):
            assert fa.kl_discrepancy(ar, ma, ar_order=order, nobs=nobs, d=d, approximant=kind) >= 0


@pytest.mark.slow
@pytest.mark.oldest
@settings(max_examples=120)
@given(series, models, st.sampled_from([None, None, "auto", "guerrero", 0.5]), st.booleans())
def test_around_a_fit(y, model, box_cox, absolute):
    y = np.abs(y) + 1 if absolute else y
    results = attempt(lambda: fa.ARIMA(y, **model, box_cox=box_cox).fit())
    if results is not None:
        assert not results.interpolate().isna().any(axis=None)
        found = results.with_outliers(max_outliers=3)
        assert found.llf >= results.llf - 1e-3 * (1 + abs(results.llf)) or found.outliers.empty
        assert not np.isnan(found.get_forecast(2).conf_int()).any()
        if len(results.params) <= 3:
            bounds = results.profile_conf_int()
            assert not (bounds[:, 0] > results.params).any()
            assert not (bounds[:, 1] < results.params).any()


@settings(max_examples=40)
@given(series, st.sampled_from([1, 4]))
def test_automatic_transforms_and_outliers(y, period):
    options = {"box_cox": "auto", "outliers": {"max_outliers": 3}, "p": range(2), "q": range(2)}
    results = attempt(fa.auto_arima, y, seasonal_periods=period, **options)
    assert results is None or not np.isnan(results.forecast(2)).any()


@pytest.mark.slow
@pytest.mark.oldest
@settings(max_examples=100)
@given(
    st.lists(shaped() | moderate, min_size=1, max_size=3),
    st.sampled_from([(1, 0), (0, 1), (1, 1), (2, 1)]),
    st.sampled_from(["n", "c", "ct"]),
    st.sampled_from(["full", "diagonal", "scalar"]),
)
def test_vector_models(columns, order, trend, ma_form):
    y = np.transpose([np.resize(column, 50) if len(column) else np.ones(50) for column in columns])
    results = attempt(
        lambda: fa.VARMAX(y, order=order, trend=trend, ma_form=ma_form).fit(maxiter=100)
    )
    if results is not None:
        assert np.isfinite(results.params).all() and np.isfinite(results.llf)
        assert np.isfinite(results.forecast(2)).all()
        assert "Log Likelihood" in str(results.summary())


@pytest.mark.slow
@pytest.mark.oldest
@settings(max_examples=60)
@given(series, st.sampled_from([1, 4]), st.booleans(), st.booleans())
def test_auto_ensemble(y, period, outliers, nonnegative):
    try:
        ensemble = fa.auto_ensemble(
            y, seasonal_periods=period, outliers=outliers, nonnegative=nonnegative
        )
    except ValueError:
        with pytest.raises(ValueError):
            fa.auto_arima(y, seasonal_periods=period, outliers=outliers, box_cox="auto")
        return
    ahead = ensemble.get_forecast(5)
    wide, narrow = (ahead.conf_int(alpha=alpha).T for alpha in (0.01, 0.5))
    rows = np.array([wide[0], narrow[0], ahead.predicted_mean, narrow[1], wide[1]])
    assert np.isfinite([*rows, ahead.se_mean]).all() and (np.diff(rows, axis=0) >= 0).all()
    assert not nonnegative or rows.min() >= 0
