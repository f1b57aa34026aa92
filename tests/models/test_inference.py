"""Profile intervals, the table of optima, and the best optimum off the unit circle."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from scipy import stats
from statsmodels.tools.sm_exceptions import EstimationWarning

import fastarma_sm as fa

from oracles import monthly, simulate

CUT = stats.chi2.ppf(0.95, 1) / 2


def narrow_peak(**options):
    return fa.ARIMA(simulate([0.5], [], 100, seed=2), order=(2, 0, 2)).fit(method_kwargs=options)


def test_white_noise_has_the_closed_form():
    y = simulate([], [], 30)
    bounds = fa.ARIMA(y).fit().profile_conf_int()
    half = y.std() * np.sqrt(np.exp(2 * CUT / 30) - 1)
    assert_allclose(bounds[0], [y.mean() - half, y.mean() + half], atol=1e-4)
    ratios = y.var() / bounds[1]
    assert_allclose(15 * (ratios - 1 - np.log(ratios)), CUT, 1e-3)


@pytest.mark.parametrize("arguments", [{}, {"box_cox": 0}, {"concentrate_scale": True}])
def test_each_limit_is_where_the_likelihood_has_fallen(arguments):
    y = monthly(20 + simulate(n=120))
    y.iloc[40] = np.nan
    model = fa.ARIMA(y, np.cos(np.arange(120)), (1, 0, 1), **arguments)
    results = model.fit()
    bounds = results.profile_conf_int()
    assert bounds.index.equals(results.conf_int().index) and list(bounds) == [0, 1]
    for name, pair in bounds.iterrows():
        assert pair[0] < results.params[name] < pair[1]
        assert_allclose(
            [results.llf - model.fit_constrained({name: v}).llf for v in pair], CUT, 1e-3
        )


def test_lake_michigan(reference):
    model = fa.ARIMA(reference("lake_michigan"), order=(2, 0, 1))
    results = model.fit()
    assert results.llf == pytest.approx(24.2148, abs=1e-4)
    profile = [model.fit_constrained({"ma.L1": theta}).llf for theta in (0.5, 0, -0.5)]
    assert_allclose(profile, [22.766, 22.664, 22.130], atol=1e-3)
    low, high = results.profile_conf_int()[3]
    assert -0.5 < low < 0 and high == pytest.approx(1, abs=1e-5)


def test_fixed_parameters_and_other_fits():
    y = simulate(n=100)
    results = fa.ARIMA(y, order=(1, 0, 1)).fit_constrained({"const": 0})
    assert list(np.isnan(results.profile_conf_int(0.2)).all(axis=1)) == [True, False, False, False]
    for other in (results.append([1.0]), fa.ARIMA(y, order=(1, 0, 0)).fit(method="css")):
        with pytest.raises(ValueError, match="refit=True"):
            other.profile_conf_int()


def test_the_optima_are_distinct_peaks():
    results = narrow_peak()
    optima = results.optima
    assert len(optima) > 1 and optima["llf"].is_monotonic_decreasing
    assert_allclose(optima.iloc[0, 2:].astype(float), results.params)
    for _, row in optima.iterrows():
        params = row.iloc[2:].to_numpy(float)
        assert results.model.loglike(params) == pytest.approx(row["llf"], abs=1e-6)
        steps = 1e-4 * np.random.default_rng(0).standard_normal((20, len(params)))
        assert max(map(results.model.loglike, params + steps)) < row["llf"] + 1e-6
    for other in (pickle.loads(pickle.dumps(narrow_peak())), narrow_peak().extend([0.0])):
        assert_frame_equal(other.optima, optima)
    assert len(fa.auto_arima(simulate()).optima) == 1


def test_the_interior_optimum():
    best, interior = narrow_peak(), narrow_peak(optimum="interior")
    assert "'optimum': 'interior'" in str(best.summary())
    assert "unit circle" not in str(interior.summary())
    assert np.abs(best.maroots).min() < 1.001 and np.abs(interior.maroots).min() > 1.01
    assert interior.llf == pytest.approx(best.optima.query("not on_circle")["llf"].max(), abs=1e-4)
    assert interior.optima["llf"][0] == pytest.approx(best.llf, abs=1e-4)
    assert fa.cross_check(interior, []).ok
    with pytest.warns(EstimationWarning, match="Every optimum found"):
        fa.estimate(np.diff(simulate([], [], 60, seed=2)), order=(0, 0, 1), optimum="interior")
