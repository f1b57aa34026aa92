import numpy as np
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose

import fastarma_sm as fa

from oracles import monthly, simulate

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


@pytest.mark.slow
@pytest.mark.oldest
@pytest.mark.parametrize("scale", [1e-8, 1, 1e9])
@pytest.mark.parametrize("gaps", [[], [1, 40]])
def test_passes_in_any_units(scale, gaps):
    exog = simulate(seed=1) * 1e5
    y = monthly(scale * (1000 + simulate().cumsum() + exog / 1e5))
    y.iloc[gaps] = np.nan
    report = fa.cross_check(fa.ARIMA(y, exog, (1, 1, 1), trend="t").fit())
    assert report.ok and str(report).endswith("OK")
    kalman = report.table["statespace"]
    assert kalman.filter(like="difference").abs().max() < 0.02
    assert_allclose(kalman["llf"], kalman["llf by Kalman filter"], atol=1e-6)
    assert ("hannan_rissanen" in report.skipped) == bool(gaps)
    assert (report.table.loc["seconds"] > 0).all()


def test_a_noisier_hannan_rissanen_is_no_failure():
    report = fa.cross_check(fa.ARIMA(simulate([0.5], [0.9], 80), order=(1, 0, 1)).fit())
    assert report.table.loc["llf", "hannan_rissanen"] < report.table.loc["llf", "fastar"] - 0.1
    assert report.ok


def test_fails_on_a_wrong_likelihood():
    model = fa.ARIMA(simulate([], [-0.95], 400), order=(0, 0, 1))
    report = fa.cross_check(model.fit(method_kwargs={"ar_order": 5}))
    assert not report.ok
    assert "FAILED: our log-likelihood" in str(report)


def test_fails_on_a_worse_optimum():
    model = fa.ARIMA(simulate(), order=(1, 0, 1))
    report = fa.cross_check(model.fit(method_kwargs={"start": "zeros", "maxiter": 0}))
    assert not report.ok
    assert all("better optimum" in problem for problem in report.problems)


def test_references_that_cannot_run_are_skipped_with_the_reason(no_smoother):
    results = fa.ARIMA(simulate(n=2000), order=(1, 0, 0), seasonal_order=(0, 1, 1, 365)).fit()
    report = fa.cross_check(results)
    assert "memory" in report.skipped["statespace"]
    assert "seasonal" in report.skipped["hannan_rissanen"]
    assert report.ok and "Not checked" in str(report)


def test_the_memory_limit_is_the_users():
    results = fa.ARIMA(simulate(n=60), order=(1, 0, 0)).fit()
    assert not fa.cross_check(results, ["statespace"]).skipped
    assert "memory" in fa.cross_check(results, ["statespace"], max_bytes=100).skipped["statespace"]


def test_other_kinds_of_model(registered):
    y = simulate() + 2
    for results in (
        sm.tsa.SARIMAX(y.cumsum(), order=(1, 1, 1), trend="c").fit(method="fastar"),
        fa.ARIMA(y, order=(1, 0, 1), concentrate_scale=True).fit(),
        fa.ARIMA(y, order=(1, 0, 2), enforce_invertibility=False).fit_constrained({"ma.L2": 0.1}),
    ):
        report = fa.cross_check(results)
        assert report.ok and "statespace" not in report.skipped, report.skipped
        assert_allclose(report.table.loc["llf"], report.table.loc["llf by Kalman filter"])
        if not results.fixed_params:  # there, ours is a better optimum that is not invertible
            assert report.table.loc["forecast difference / se", "statespace"] < 0.01


def test_takes_only_our_results():
    with pytest.raises(TypeError, match="fastar"):
        fa.cross_check(sm.tsa.ARIMA(simulate()).fit())
