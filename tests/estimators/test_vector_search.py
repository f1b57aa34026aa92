"""The optimum of a vector model, its restrictions, and the table of orders."""

import warnings

import numpy as np
import pandas as pd
import pytest
from statsmodels.tools.sm_exceptions import ConvergenceWarning, EstimationWarning
from statsmodels.tsa.statespace.varmax import VARMAX

import fastarma_sm as fa

from oracles import assert_allclose, assert_array_equal, simulate_vector, vector_filter

pytestmark = pytest.mark.filterwarnings("ignore:Estimation of VARMA")


def largest_ma_root(results):
    return np.abs(np.linalg.eigvals(results.coefficient_matrices_vma[0])).max()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("order", "arguments"),
    [
        ((2, 0), {}),
        ((0, 1), {"trend": "ct"}),
        ((1, 1), {"exog": np.sin(np.arange(120.0))}),
        ((1, 1), {"error_cov_type": "diagonal", "trend": "n"}),
    ],
)
def test_no_lower_than_statsmodels_and_at_a_peak(order, arguments):
    y = simulate_vector(2, order, 120, seed=3)
    y[[5, 40], 0] = y[77] = np.nan
    results, theirs = (
        fa.VARMAX(y, order=order, **arguments).fit(),
        VARMAX(y, order=order, **arguments),
    )
    assert results.mle_retvals["converged"]
    assert results.llf == pytest.approx(theirs.loglike(results.params), abs=1e-6)
    with warnings.catch_warnings(action="ignore"):
        for start in (None, results.params):
            found = theirs.fit(start, disp=0, maxiter=15, return_params=True)
            assert theirs.loglike(found) < results.llf + 1e-4


@pytest.mark.parametrize("ma_form", ["full", "diagonal", "scalar"])
def test_units_do_not_matter_and_fits_repeat(ma_form):
    y, units = simulate_vector(3, n=150, seed=1), np.array([1e-7, 1, 1e9])
    one, again, other = (
        fa.VARMAX(data, order=(1, 1), ma_form=ma_form).fit() for data in (y, y, (y + 50) * units)
    )
    assert_array_equal(one.params, again.params)
    assert other.llf + len(y) * np.log(units).sum() == pytest.approx(one.llf, abs=1e-5)
    assert_allclose(other.forecast(3) / units - 50, one.forecast(3), atol=1e-3)
    if ma_form != "full":  # whose information is singular here
        assert_allclose(other.zvalues[3:], one.zvalues[3:], 1e-3, equal_nan=True)


@pytest.mark.parametrize("ma_form", ["diagonal", "scalar"])
def test_identified_forms_recover_their_parameters(ma_form):
    ar, ma = (
        np.array([[[0.5, 0.2], [-0.3, 0.4]]]),
        np.diag([0.6, 0.6 if ma_form == "scalar" else -0.7]),
    )
    y = vector_filter(ar, ma[None], np.random.default_rng(0).standard_normal((5000, 2)))
    results = fa.VARMAX(y, order=(1, 1), trend="n", ma_form=ma_form).fit()
    truth = np.r_[ar.ravel(), ma.ravel(), 1, 0, 1]
    assert results.fit_details.route == "lagged_products"
    assert np.nanmax(np.abs(results.params - truth) / results.bse) < 3
    assert results.params[5] == results.params[6] == 0
    assert (results.params[4] == results.params[7]) == (ma_form == "scalar")
    assert results.df_model == 9 - (ma_form == "scalar")
    assert "singular" not in str(results.summary())


def test_an_unidentified_model_says_so():
    y = simulate_vector(2, (1, 0), 400, seed=2)
    assert "ma_form='diagonal'" in str(fa.VARMAX(y, order=(2, 1)).fit().summary())


@pytest.mark.parametrize("arguments", [{}, {"ma_form": "diagonal"}, {"error_cov_type": "diagonal"}])
def test_an_over_differenced_model_ends_invertible(arguments):
    y = np.diff(simulate_vector(2, (0, 0), 150), axis=0)
    results = fa.VARMAX(y, order=(0, 1), trend="n", **arguments).fit()
    assert results.mle_retvals["converged"]
    assert 0.99 < largest_ma_root(results) <= 1 + 1e-9


def test_any_parameter_can_be_fixed():
    y = pd.DataFrame(simulate_vector(2, n=150) * [1, 100], columns=["a", "b"])
    model = fa.VARMAX(y, order=(1, 1))
    fixed = {"intercept.a": 0.5, "L1.b.a": 0.001, "L1.e(a).b": 0.0, "sqrt.var.b": 90.0}
    results = model.fit_constrained(fixed)
    assert results.params[list(fixed)].to_dict() == fixed
    assert results.bse.isna().to_dict() == {name: name in fixed for name in model.param_names}
    free = results.bse.notna().to_numpy()
    assert np.abs(model.score(results.params) * results.bse)[free].max() < 1e-3
    assert results.append(y[:0].reindex([150], fill_value=1), refit=True).params["L1.b.a"] == 0.001
    everything = model.fit_constrained(results.params.to_dict())
    assert everything.llf == pytest.approx(results.llf, abs=1e-8)
    with model.fix_params(fixed), pytest.raises(ValueError, match="Cannot fix individual"):
        model.fit(method="lbfgs")
    with pytest.raises(ValueError, match="No starting point is stationary"):
        model.fit_constrained({"L1.a.a": 1.5, "L1.b.a": 0})


def test_starting_values_and_an_iteration_limit():
    model = fa.VARMAX(simulate_vector(), order=(1, 1))
    best = model.fit()
    assert model.fit(best.params).fit_details.starts == 1
    free = model.untransform_params(best.params)
    assert model.fit(free, transformed=False).llf == pytest.approx(best.llf, abs=1e-6)
    with pytest.warns(ConvergenceWarning, match="maxiter=1 "):
        assert not model.fit(maxiter=1).mle_retvals["converged"]


def test_integrated_series_are_told_to_difference():
    y = (simulate_vector(2, (0, 0), 300) + 3).cumsum(axis=0)
    with pytest.warns(EstimationWarning, match="differencing"):
        fa.VARMAX(y, trend="n").fit()


@pytest.mark.parametrize("ma_form", ["full", "diagonal"])
def test_the_table_is_nested_and_finds_the_order(ma_form):
    ar = np.array([[[0.5, 0.2], [-0.3, 0.4]], [[-0.5, 0], [0.2, -0.4]]])
    y = vector_filter(ar, [], np.random.default_rng(0).standard_normal((400, 2)))
    table = fa.VARMAX(y, ma_form=ma_form).select_order(3, 2)
    llf = table["llf"].unstack().fillna(-1e9).to_numpy()
    assert (np.diff(llf, axis=0) >= 0).all() and (np.diff(llf, axis=1) >= 0).all()
    assert table["bic"].idxmin() == (2, 0)
    alone = fa.VARMAX(y, order=(2, 0)).fit()
    for name in ("llf", "aic", "aicc", "bic", "hqic"):
        assert table.loc[(2, 0), name] == pytest.approx(getattr(alone, name), abs=1e-6)


def test_statas_likelihoods(reference_folder):
    e1 = np.log(pd.read_csv(reference_folder / "lutkepohl_e1.csv").iloc[:, 1:]).diff()[1:76]
    for kind, llf in (("unstructured", 587.8481), ("diagonal", 562.8168)):
        assert fa.VARMAX(e1, trend="n", error_cov_type=kind).fit().llf == pytest.approx(
            llf, abs=1e-4
        )
    y = pd.read_csv(reference_folder / "manufac.csv").iloc[:, 1:].diff()[1:].to_numpy()
    model = fa.VARMAX(y, order=(1, 1), trend="n", error_cov_type="diagonal")
    results = model.fit_constrained({model.param_names[j]: 0 for j in (1, 5, 6, 7)})
    assert results.llf == pytest.approx(3156.0564, abs=1e-3)
    assert_allclose(results.params[[0, 2, 3, 4]], [0.8058, 0.1735, -0.4809, -0.5189], atol=2e-4)
