"""Ordinary input gives a valid fit, and any other gives that or an error that names its fault.

Each test of series runs twice: on ordinary draws, none of which may be refused, and on awkward
ones. The grounds for a refusal are worked out here from the input alone, as patterns of which the
error has to match one.
"""

import re
from dataclasses import dataclass

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from numpy.lib.stride_tricks import sliding_window_view

import fastarma_sm as fa

from oracles import multiply_out, simulate

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

NO_SEASON = (0, 0, 0, 0)
TOO_SHORT = "too short|is empty|needs at least|too few rows"
small = st.integers(0, 3)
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


@st.composite
def noisy(draw, gaps=2):
    """Draw a noisy series at a sane scale, long enough for any of the models here."""
    y = simulate(n=draw(st.integers(120, 300)), seed=draw(st.integers(0, 999)))
    t = np.arange(len(y))
    shapes = [y, y.cumsum(), np.round(y), 50 + y + t / 10, y + 3 * np.sin(t * np.pi / 2)]
    y = draw(st.sampled_from(shapes)) * 10.0 ** draw(st.integers(-12, 12))
    y[draw(st.lists(st.integers(0, len(y) - 1), max_size=gaps))] = np.nan
    return y


any_series = (anything | moderate | shaped()).map(np.array)
any_model = st.fixed_dictionaries(
    {
        "order": st.tuples(small | st.just([1, 4]), st.integers(0, 2), small | st.just([2])),
        "seasonal_order": st.just(NO_SEASON)
        | st.tuples(st.integers(0, 2), st.integers(0, 1), st.integers(0, 2), st.integers(5, 13)),
        "trend": st.sampled_from([None, None, "n", "t", "ct"]),
    }
)


def grounds(conditions):
    """Return the patterns whose condition holds."""
    return [pattern for pattern, holds in conditions.items() if holds]


def of_values(y, name="endog"):
    finite = y[np.isfinite(y)]
    sizes = np.abs(finite[finite != 0])
    # The limits are 1e-70 and 1e70, of what differences and a regression leave of the values.
    is_extreme = ((sizes < 1e-50) | (sizes > 1e60)).any()
    return grounds(
        {
            f"{name}.* infinite|infinite or huge": np.isinf(y).any(),
            f"{name}.* has a scale of about|infinite or huge": is_extreme,
        }
    )


def of_length(y, needed):
    return grounds({TOO_SHORT: np.count_nonzero(~np.isnan(y)) < needed})


def lags(order):
    return order if isinstance(order, list) else list(range(1, order + 1))


@dataclass
class Size:
    """What a model asks of a series, counted from its arguments."""

    order: tuple
    seasonal_order: tuple = NO_SEASON
    trend: str | None = None

    def __post_init__(self):
        (p, d, q), (P, D, Q, self.period) = self.order, self.seasonal_order
        terms = ("" if d + D else "c") if self.trend is None else self.trend.strip("n")
        self.loses_trend = any("ct".index(term) < d + D for term in terms)
        self.diff_degree, self.is_seasonal = d + D * self.period, P + Q > 0
        self.needed = self.diff_degree + len(terms) + len(lags(p)) + len(lags(q)) + P + Q + 1
        self.ar_degree = max(lags(p), default=0) + P * self.period
        self.ma_degree = max(lags(q), default=0) + Q * self.period


def of_model(y, model, regressors=0):
    size, seen = Size(**model), np.flatnonzero(~np.isnan(y))
    has_unseen_season = model.get("seasonal_order", NO_SEASON)[1] and (
        len(set(seen % size.period)) < size.period or len(seen) < 2 * size.diff_degree
    )
    return [
        *of_values(y),
        *of_length(y, size.needed + regressors),
        *grounds(
            {
                "differencing removes trend terms": size.loses_trend,
                "seasonal period.*over the limit": size.is_seasonal and size.period >= len(y),
                "levels that differencing starts from": has_unseen_season,
            }
        ),
    ]


def is_noiseless(y):
    """Return whether the series is very short, or a few lags predict it almost exactly."""
    seen = y[np.isfinite(y)]
    if len(seen) < 20 or not seen.any():
        return True
    closed_up, spaced = (sliding_window_view(x / np.abs(seen).max(), 8) for x in (seen, y))
    # Closing a gap up breaks an exact recurrence, so the windows between the gaps are tried too.
    whole = spaced[np.isfinite(spaced).all(axis=1)]
    return any(len(x) > 12 and np.linalg.matrix_rank(x, 1e-6) < 8 for x in (closed_up, whole))


def is_smooth(y):
    """Return whether a series without gaps varies far more than its second differences do."""
    return np.ptp(y) > 100 * np.abs(np.diff(y, 2)).mean()


def has_gaps(y):
    return np.isnan(y).any()


@dataclass
class Draws:
    """The source of a test's input, which knows whether that may be refused."""

    is_ordinary: bool

    def series(self, data, gaps=True):
        """Ordinary series have gaps only if the method takes them."""
        return data.draw(noisy(2 * gaps) if self.is_ordinary else any_series)

    def model(self, data):
        model = data.draw(any_model)
        if self.is_ordinary and Size(**model).loses_trend:
            return model | {"trend": None}
        return model

    def attempt(self, action, reasons):
        """Return the result, or None after an error that one of the ``reasons`` matches."""
        if self.is_ordinary:
            return action()
        return unless_refused(action, reasons)


def unless_refused(action, reasons):
    try:
        return action()
    except ValueError as error:
        assert not isinstance(error, np.linalg.LinAlgError)
        assert any(re.search(reason, str(error)) for reason in reasons), (error, reasons)
        return None


def on_both_kinds(ordinary, awkward):
    """Run a test of ``draws`` and ``data`` on so many examples of each kind."""

    def decorate(test):
        @pytest.mark.parametrize("kind", ["ordinary", "awkward"])
        def run(kind):
            count = ordinary if kind == "ordinary" else awkward
            settings(max_examples=count)(given(data=st.data())(test))(Draws(kind == "ordinary"))

        return run

    return decorate


@pytest.mark.slow
@pytest.mark.oldest
@on_both_kinds(60, 300)
def test_estimate(draws, data):
    options = data.draw(
        st.sampled_from([{}, {}, {"ar_order": 8}, {"mean": "sample"}, {"start": "burg"}])
    )
    if draws.is_ordinary and "ar_order" in options:
        options = {"ar_order": 40}  # more lags than any of the models has
    y, model = draws.series(data, gaps="ar_order" not in options), draws.model(data)
    size, reasons = Size(**model), of_model(y, model)
    if "ar_order" in options:
        reasons += of_length(y, size.diff_degree + 16) + grounds(
            {
                "needs a series without gaps": has_gaps(y),
                "cannot identify": max(size.ar_degree, size.ma_degree) > 8,
            }
        )
    reasons += grounds({"start='burg' fails": "start" in options and is_noiseless(y)})
    fit = draws.attempt(lambda: fa.estimate(y, **model, **options), reasons)
    if fit is not None:
        assert np.isfinite(fit.params).all() and np.isfinite(fit.llf)
        assert fit.params[-1] > 0


@pytest.mark.slow
@pytest.mark.oldest
@on_both_kinds(30, 150)
def test_results(draws, data):
    y, model, exog = draws.series(data), draws.model(data), draws.series(data, gaps=False)
    exog = np.resize(exog[::-1], len(y)) if len(exog) and data.draw(st.booleans()) else None
    reasons = of_model(y, model, exog is not None)
    if exog is not None:
        reasons += of_values(exog, "exog") + grounds({"exog.* missing value": has_gaps(exog)})
    results = draws.attempt(lambda: fa.ARIMA(y, exog, **model).fit(), reasons)
    if results is not None:
        future = None if exog is None else np.resize(exog, 3)
        assert np.isfinite(results.get_forecast(3, exog=future).conf_int()).all()
        assert np.isfinite(results.fittedvalues).all()
        assert "Log Likelihood" in str(results.summary())


def loglike(params, gap):
    y = simulate(n=1200)
    y[5] = np.nan if gap else 0
    return fa.ARIMA(y, order=(2, 0, 1), seasonal_order=(0, 0, 1, 4)).loglike(params)


@settings(max_examples=200)
@given(st.lists(st.floats() | st.floats(-2, 2), min_size=6, max_size=6), st.booleans())
def test_loglike_is_never_nan(params, gap):
    assert loglike(params, gap) < np.inf


@settings(max_examples=30)
@given(st.tuples(*[st.floats(-0.45, 0.45)] * 5, st.floats(0.01, 100)), st.booleans())
def test_loglike_of_admissible_parameters_is_finite(params, gap):
    assert np.isfinite(loglike(params, gap))


@settings(max_examples=30)
@given(small, st.integers(0, 2), small, *[st.integers(0, 1)] * 3, st.integers(4, 12))
def test_whole_orders_are_fitted(p, d, q, P, D, Q, period):
    fit = fa.estimate(simulate(n=40), order=(p, d, q), seasonal_order=(P, D, Q, period))
    assert np.isfinite(fit.llf) and len(fit.params) == p + q + P + Q + 1 + (d + D == 0)


@given(
    st.lists(st.integers() | st.floats() | st.none() | st.text(max_size=2), min_size=7, max_size=7)
)
@example([1, 0, 1, 0, 0, 0, 0])
def test_any_orders(numbers):
    is_plain = all(isinstance(k, int) and 0 <= k <= 1 for k in numbers) and not any(numbers[3:])
    fit = unless_refused(
        lambda: fa.estimate(simulate(n=40), order=numbers[:3], seasonal_order=numbers[3:]),
        grounds({f"whole number|at least|order|period|limit|{TOO_SHORT}": not is_plain}),
    )
    assert fit is None or np.isfinite(fit.llf)


def beyond_method(model, method):
    """Return the grounds on which a classical estimator may refuse the model itself."""
    (p, _, q), is_direct = model["order"], method not in ("css", "uls")
    return grounds(
        {
            "cannot estimate seasonal": is_direct and Size(**model).is_seasonal,
            "cannot skip lags": is_direct and list in (type(p), type(q)),
            "pure moving averages": method == "durbin" and p,
        }
    )


@pytest.mark.slow
@pytest.mark.oldest
@on_both_kinds(60, 200)
def test_classical_estimators(draws, data):
    method = data.draw(st.sampled_from(["css", "uls", "moments", "durbin", "log_periodogram"]))
    y, model = draws.series(data, gaps=method == "uls"), draws.model(data)
    model = {"order": model["order"]} if data.draw(st.booleans()) else model
    if draws.is_ordinary and (method == "moments" or beyond_method(model, method)):
        # Only a pure autoregression is sure to have the sample's autocorrelations.
        p, d, q = data.draw(st.tuples(small, st.integers(0, 2), small))
        model = {"order": (p * (method != "durbin"), d, q * (method != "moments"))}
    size = Size(**model)
    reasons = of_model(y, model) + beyond_method(model, method)
    reasons += of_length(y, size.needed + size.ar_degree * (method == "css"))
    reasons += grounds(
        {
            "cannot handle missing values": method != "uls" and has_gaps(y),
            "has the sample's autocorrelations": method == "moments"
            and (size.ma_degree or is_noiseless(y)),
            "not stationary": method == "css" and is_noiseless(y),
            "needs more points": method == "log_periodogram" and len(y) < 2 * size.needed + 4,
            "needs power at every frequency": method == "log_periodogram" and is_noiseless(y),
        }
    )
    results = draws.attempt(lambda: fa.ARIMA(y, **model).fit(method=method), reasons)
    if results is not None:
        assert np.isfinite([*results.params, results.llf, *results.forecast(2)]).all()
        assert len(results.bse) == len(results.params)


def of_automatic(y):
    """An automatic choice has a model for a single value."""
    return of_values(y) + of_length(y, 1)


@on_both_kinds(20, 80)
def test_auto_arima(draws, data):
    y, period = draws.series(data), data.draw(st.sampled_from([1, 2, 4, 12]))
    results = draws.attempt(
        lambda: fa.auto_arima(y, seasonal_periods=period, p=range(3), q=range(3)), of_automatic(y)
    )
    if results is not None:
        assert np.isfinite(results.get_forecast(3).conf_int()).all()


@on_both_kinds(10, 20)
def test_arfima(draws, data):
    y, p, q = draws.series(data), data.draw(st.integers(0, 1)), data.draw(st.integers(0, 1))
    y = y[~np.isnan(y)]
    reasons = of_values(y) + of_length(y, 10 + p + q) + grounds({"constant": len(set(y)) == 1})
    results = draws.attempt(lambda: fa.ARFIMA(y, order=(p, q)).fit(), reasons)
    if results is not None:
        assert np.isfinite(results.get_forecast(3).conf_int()).all()
        assert "ARFIMA" in str(results.summary())


@pytest.mark.slow
@pytest.mark.oldest
@on_both_kinds(40, 200)
def test_summaries_are_exact_or_refused(draws, data):
    p, d, q = data.draw(st.tuples(small, st.integers(0, 1), small))
    if draws.is_ordinary:
        # The lags that a summary needs grow without bound as an MA root nears the unit circle.
        p, q, max_lag = max(p, 1), min(q, int(p <= 1)), 200
        y = simulate(n=5000, seed=data.draw(st.integers(0, 999)))
        y = (y.cumsum() if d else y) * 10.0 ** data.draw(st.integers(-12, 12))
    else:
        y, max_lag = draws.series(data), data.draw(st.integers(1, 80))
        y = y[~np.isnan(y)]
    summary = draws.attempt(
        lambda: fa.LagSummary(max_lag, diff=d).update(y[:5]).update(y[5:]), of_values(y)
    )
    if summary is None:
        return
    are_few = max_lag <= 2 * p or len(y) <= 2 * (max_lag + d)
    reasons = of_model(y, {"order": (p, d, q)}) + grounds(
        {
            "lags cannot give the exact": q or are_few or is_noiseless(y),
            "cancel to rounding error": is_noiseless(y) or is_smooth(y),
        }
    )
    if data.draw(st.booleans()):
        fit = draws.attempt(lambda: fa.auto_arima(summary, p=range(p + 1), q=range(q + 1)), reasons)
    else:
        fit = draws.attempt(lambda: fa.estimate(summary, order=(p, d, q)), reasons)
    if fit is not None:
        assert np.isfinite(fit.forecast(2)).all()
        if draws.is_ordinary or fit.fit_details.route == "lagged_products":
            exact = fa.ARIMA(y, order=fit.order, trend=fit.trend).loglike(fit.params)
            assert abs(fit.llf - exact) < 1e-6 + 1e-10 * len(y)


@pytest.mark.slow
@pytest.mark.oldest
@on_both_kinds(20, 50)
def test_what_builds_on_results(draws, data):
    y, model = draws.series(data), draws.model(data)
    results = draws.attempt(lambda: fa.ARIMA(y, **model).fit(), of_model(y, model))
    if results is not None:
        # Replicates may all fail to converge if the fit itself did, even on an ordinary series.
        is_unsound = is_noiseless(y) or not results.fit_details.converged
        boot = unless_refused(
            lambda: results.bootstrap(2, rng=0),
            grounds({"replicates failed|leaves none to draw": is_unsound or len(y) < 60}),
        )
        assert boot is None or (len(boot.params) and np.isfinite(boot.params).all(axis=None))
        frame = draws.attempt(
            lambda: fa.backtest(results, 2),
            of_model(y[: len(y) // 2], model) + grounds({"must leave some": len(y) < 4}),
        )
        assert frame is None or (len(frame) and np.isfinite(frame["forecast"]).all())
        assert np.isfinite(results.extend([np.nan]).simulate(3, anchor="end", rng=0)).all()


def is_well_inside(coefs, sign):
    if not (np.abs(coefs) < 10).all():
        return False
    return np.abs(np.roots(multiply_out(coefs, [], 1, sign))).max(initial=0) < 0.99


@on_both_kinds(30, 100)
def test_diagnostics(draws, data):
    values = st.floats(-0.3, 0.3) if draws.is_ordinary else st.floats() | st.floats(-1, 1)
    ar, ma = (data.draw(st.lists(values, max_size=3)) for _ in range(2))
    order, nobs = (data.draw(st.integers(1 if draws.is_ordinary else -1, k)) for k in (40, 90))
    d = data.draw(st.sampled_from([0, 0.3]))
    reasons = grounds(
        {"`ar`": not is_well_inside(ar, -1), "`ma`": not is_well_inside(ma, 1), "`nobs`": nobs < 1}
    )
    efficiency = draws.attempt(lambda: fa.mean_efficiency(ar, ma, nobs=nobs), reasons)
    assert efficiency is None or 0 <= efficiency < 1 + 1e-5
    kind = data.draw(st.sampled_from(["mmse", "truncated"]))
    discrepancy = draws.attempt(
        lambda: fa.kl_discrepancy(ar, ma, ar_order=order, nobs=nobs, d=d, approximant=kind),
        reasons + grounds({"`ar_order`": order < 1}),
    )
    assert discrepancy is None or discrepancy >= 0


@pytest.mark.slow
@pytest.mark.oldest
@on_both_kinds(25, 120)
def test_around_a_fit(draws, data):
    y, model = draws.series(data), draws.model(data)
    box_cox = data.draw(st.sampled_from([None, None, "auto", "guerrero", 0.5]))
    needs_positive = box_cox in ("guerrero", 0.5)
    if draws.is_ordinary and box_cox:  # a power keeps its digits only in units near 1
        y = np.abs(y) / np.nanstd(y) + 1
    elif not draws.is_ordinary and data.draw(st.booleans()):
        y = np.abs(y) + 1
    reasons = of_model(y, model) + grounds(
        {
            "needs positive data": needs_positive and (y <= 0).any(),
            "too few digits|has a scale of": needs_positive and ((y < 1e-4) | (y > 1e4)).any(),
        }
    )
    results = draws.attempt(lambda: fa.ARIMA(y, **model, box_cox=box_cox).fit(), reasons)
    if results is not None:
        assert not results.interpolate().isna().any(axis=None)
        found = results.with_outliers(max_outliers=3)
        assert found.llf >= results.llf - 1e-3 * (1 + abs(results.llf)) or found.outliers.empty
        assert not np.isnan(found.get_forecast(2).conf_int()).any()
        if len(results.params) <= 3:
            bounds = results.profile_conf_int()
            assert not (draws.is_ordinary and np.isnan(bounds).any())
            assert not (bounds[:, 0] > results.params).any()
            assert not (bounds[:, 1] < results.params).any()


@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_guerreros_choice_refuses_an_extreme_scale():
    with pytest.raises(ValueError, match="has a scale of about"):
        fa.ARIMA([6e16, 1, 6e16, 1, 2e270, 2e270], box_cox="guerrero").fit()


@on_both_kinds(10, 40)
def test_automatic_transforms_and_outliers(draws, data):
    y, period = draws.series(data), data.draw(st.sampled_from([1, 4]))
    options = {"box_cox": "auto", "outliers": {"max_outliers": 3}, "p": range(2), "q": range(2)}
    results = draws.attempt(
        lambda: fa.auto_arima(y, seasonal_periods=period, **options), of_automatic(y)
    )
    assert results is None or not np.isnan(results.forecast(2)).any()


@pytest.mark.slow
@pytest.mark.oldest
@on_both_kinds(20, 100)
def test_vector_models(draws, data):
    order = data.draw(st.sampled_from([(1, 0), (0, 1), (1, 1), (2, 1)]))
    trend = data.draw(st.sampled_from(["n", "c", "ct"]))
    ma_form = data.draw(st.sampled_from(["full", "diagonal", "scalar"]))
    column = noisy() if draws.is_ordinary else shaped() | moderate
    columns = data.draw(st.lists(column, min_size=1, max_size=3))
    if draws.is_ordinary:  # two draws may share their seed, but not these stretches of it
        columns = [own[30 * j : 30 * j + 50] for j, own in enumerate(columns)]
    y = np.transpose([np.resize(own, 50) if len(own) else np.ones(50) for own in columns])
    reasons = of_values(y.ravel()) + grounds(
        {
            "too few rows": np.isnan(y).sum(axis=0).max() > 30,
            "constant, so": any(len(set(own[~np.isnan(own)])) < 2 for own in y.T),
            "collinear": is_collinear(y, order[0]),
        }
    )
    results = draws.attempt(
        lambda: fa.VARMAX(y, order=order, trend=trend, ma_form=ma_form).fit(maxiter=100), reasons
    )
    if results is not None:
        assert np.isfinite(results.params).all() and np.isfinite(results.llf)
        assert np.isfinite(results.forecast(2)).all()
        assert "Log Likelihood" in str(results.summary())


def is_collinear(y, p):
    """Return whether the series, their lags and a trend are dependent on the complete rows."""
    rows = np.lib.stride_tricks.sliding_window_view(y, p + 1, axis=0).reshape(len(y) - p, -1)
    rows = np.c_[rows, np.vander(np.arange(len(rows)), 2)]
    rows = rows[~np.isnan(rows).any(axis=1)]
    rows[np.abs(rows) < 1e-150] = 0  # their squares underflow
    rows /= np.abs(rows).max(axis=0, initial=1e-300)
    return len(rows) < rows.shape[1] or np.linalg.matrix_rank(rows, 1e-5) < rows.shape[1]


@pytest.mark.slow
@pytest.mark.oldest
@on_both_kinds(15, 60)
def test_auto_ensemble(draws, data):
    y, period = draws.series(data), data.draw(st.sampled_from([1, 4]))
    options = {name: data.draw(st.booleans()) for name in ("outliers", "nonnegative")}
    ensemble = draws.attempt(
        lambda: fa.auto_ensemble(y, seasonal_periods=period, **options), of_automatic(y)
    )
    if ensemble is None:
        with pytest.raises(ValueError, match="|".join(of_automatic(y))):
            fa.auto_arima(y, seasonal_periods=period, outliers=options["outliers"], box_cox="auto")
        return
    ahead = ensemble.get_forecast(5)
    wide, narrow = (ahead.conf_int(alpha=alpha).T for alpha in (0.01, 0.5))
    rows = np.array([wide[0], narrow[0], ahead.predicted_mean, narrow[1], wide[1]])
    assert np.isfinite([*rows, ahead.se_mean]).all() and (np.diff(rows, axis=0) >= 0).all()
    assert not options["nonnegative"] or rows.min() >= 0
