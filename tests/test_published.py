"""Figures from the source texts, or recomputed from their formulas. Their theta is minus ours."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from dateutil.easter import easter
from numpy.testing import assert_allclose

import fastarma_sm as fa

from oracles import monthly, simulate

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def discrepancies(orders, **model):
    return [fa.kl_discrepancy(ar_order=order, nobs=200, **model) for order in orders]


def test_mcleod_and_zhang_table_1():
    orders = [10, 20, 30, 40, 50]
    assert_allclose(
        discrepancies(orders, ma=[-0.95]), [4.134, 1.082, 0.338, 0.110, 0.037], atol=5e-4
    )
    truncated = discrepancies(orders, ma=[-0.95], approximant="truncated")
    assert_allclose(truncated, [30.877, 10.450, 3.526, 1.187, 0.398], atol=5e-4)


def test_mcleod_and_zhang_figures_1_and_3():
    assert_allclose(
        discrepancies([10, 20, 30, 40], ma=[-0.9]), [1.900, 0.201, 0.023, 0.003], atol=5e-4
    )
    fractional = [discrepancies([30], d=d)[0] for d in (0.1, 0.2, 0.3, 0.4)]
    assert_allclose(fractional, [0.0185, 0.0741, 0.1675, 0.2991], atol=5e-5)


@pytest.mark.parametrize(
    ("phi", "n", "printed"),
    [
        (-0.95, 50, [1.00, 1.00, 0.97, 0.75, 0.25, 0.01, 0.01]),
        (-0.9, 200, [1.00, 1.00, 1.00, 0.96, 0.71, 0.06, 0.02]),
        (-0.5, 100, [1.00, 1.00, 1.00, 0.99, 0.91, 0.19, 0.07]),
        (0, 50, [0.99, 0.99, 1.00, 1.00, 0.96, 0.34, 0.18]),
        (0.5, 50, [0.97, 0.97, 0.98, 0.99, 1.00, 0.67, 0.44]),
        (0.9, 50, [0.89, 0.89, 0.90, 0.91, 0.93, 1.00, 0.97]),
    ],
)
def test_mcleod_and_zhang_table_3(phi, n, printed):
    thetas = [-0.95, -0.9, -0.5, 0, 0.5, 0.9, 0.95]
    assert_allclose([fa.mean_efficiency([phi], [-t], nobs=n) for t in thetas], printed, atol=0.005)


TEXTBOOK = {  # moments, conditional and unconditional least squares, maximum likelihood
    "ma1.2.s": ((0, 0, 1), [[-0.5554], [-0.8791], [-0.9233], [-0.9147]]),
    "ma1.1.s": ((0, 0, 1), [[0.7197], [0.9580], [1], [1]]),
    "ar1.s": ((1, 0, 0), [[0.8314], [0.8570], [0.9108], [0.8924]]),
    "ar1.2.s": ((1, 0, 0), [[0.4699], [0.4731], [0.4731], [0.4653]]),
    "ar2.s": (
        (2, 0, 0),
        [[1.4694, -0.7646], [1.5137, -0.8050], [1.5186, -0.8097], [1.5061, -0.7965]],
    ),
    "arma11.s": (
        (1, 0, 1),
        [[0.6378, -0.2038], [0.5586, -0.3669], [0.5689, -0.3620], [0.5647, -0.3557]],
    ),
    "color": ((1, 0, 0), [[0.5282], [0.5549], [0.5891], [0.5705]]),
}


@pytest.mark.parametrize("name", TEXTBOOK)
def test_cryer_and_chan_estimates(reference, name):
    order, figures = TEXTBOOK[name]
    signs = [1] * order[0] + [-1] * order[2]
    for method, expected in zip(("moments", "css", "uls", "fastar"), figures, strict=True):
        fit = fa.estimate(reference(name), order=order, method=method)
        assert_allclose(fit.params[1:-1] * signs, expected, atol=1e-4, err_msg=method)


@pytest.mark.parametrize(
    ("method", "trend", "theta"),
    [
        ("moments", "t", -0.2221),
        ("css", "n", -0.2731),
        ("uls", "t", -0.2955),
        ("fastar", "n", -0.2956),
    ],
)
def test_cryer_and_chan_oil(reference, method, trend, theta):
    fit = fa.estimate(np.log(reference("oil.price")), order=(0, 1, 1), trend=trend, method=method)
    assert_allclose(-fit.params[-2], theta, atol=1e-4)


@pytest.fixture
def hare(reference):
    return fa.ARIMA(np.sqrt(reference("hare")), order=(3, 0, 0)).fit(cov_type="approx")


def test_cryer_and_chan_hare(hare):
    assert_allclose(hare.params[:4], [5.6923, 1.0519, -0.2292, -0.3930], atol=1e-4)
    # The book prints 0.3371, 0.1877, 0.2942 and 0.1915, from R's coarser numerical Hessian.
    exact = sm.tsa.ARIMA(hare.model.endog, order=(3, 0, 0)).filter(hare.params, cov_type="approx")
    assert_allclose(hare.bse, exact.bse, 1e-4)
    assert_allclose(hare.bse[:4], [0.3371, 0.1876, 0.2940, 0.1914], atol=6e-5)
    assert_allclose(hare.params[4], 1.066, atol=5e-4)
    assert_allclose([hare.llf, hare.aic], [-46.54, 103.08], atol=5e-3)


def quasi_period(row):
    angles = np.angle(np.roots(np.r_[1, -np.asarray(row)[1:4]]))
    cyclic = angles[(angles > 0) & (angles < np.pi)]
    return 2 * np.pi / cyclic[0] if len(cyclic) else np.nan


@pytest.mark.slow
@pytest.mark.parametrize(
    ("start", "errors", "ar1", "variance"),
    [
        ("conditional", "normal", (0.593, 1.269), (0.551, 1.546)),
        ("conditional", "resampled", (0.612, 1.296), (0.510, 1.510)),
        ("stationary", "normal", (0.699, 1.369), (0.499, 1.515)),
        ("stationary", "resampled", (0.674, 1.389), (0.477, 1.530)),
    ],
)
def test_cryer_and_chan_bootstrap(hare, start, errors, ar1, variance):
    """A 2.5% quantile of 1,000 has a standard error near 0.02 here, in the book and for us."""
    boot = hare.bootstrap(rng=0, start=start, errors=errors)
    assert boot.failed == 0
    assert_allclose(boot.conf_int().loc[["ar.L1", "sigma2"]], [ar1, variance], atol=0.09)
    if (start, errors) == ("stationary", "resampled"):
        assert_allclose(quasi_period(hare.params), 9.57, atol=0.01)
        assert_allclose(boot.conf_int(statistic=quasi_period), [7.84, 11.34], atol=0.5)


@pytest.mark.parametrize(
    ("n", "span", "means", "variances"),
    [
        (90, 3, (0.772, 0.461), (0.647, 1.74)),
        (180, 5, (0.778, 0.481), (0.298, 0.636)),
        (360, 9, (0.789, 0.490), (0.159, 0.310)),
    ],
)
@pytest.mark.slow
def test_nakano_table(n, span, means, variances):
    model = {"order": (1, 0, 1), "trend": "n", "method": "log_periodogram", "span": span}
    fits = np.array(
        [fa.estimate(simulate([0.8], [0.5], n, s), **model).params[:2] for s in range(300)]
    )
    variances = np.array(variances) / 100
    assert (
        np.abs(fits.mean(axis=0) - means) < 3.5 * np.sqrt(variances * (1 / 100 + 1 / 300))
    ).all()
    assert (np.abs(np.log(fits.var(axis=0) / variances)) < 3.5 * np.sqrt(2 / 100 + 2 / 300)).all()


def test_nile_minima(reference):
    results = fa.ARFIMA(reference("NileMin")).fit()
    assert_allclose(results.params, [1150.203, 0.39263, 4893.87], 2e-5)
    assert_allclose(results.llf, -3757.960, atol=5e-4)


def test_x13s_automatic_run_on_the_airline_passengers(reference):
    y = monthly(reference("AirPassengers"), "1949-01-01")
    model = fa.ARIMA(y, None, (0, 1, 1), (0, 1, 1, 12), box_cox=0, calendar_effects=True)
    results = model.fit().with_outliers()
    regression = {"weekday": -0.0029497, "easter[1]": 0.0177674, "additive.1951-05-01": 0.1001558}
    assert results.params.iloc[:-3].to_dict() == pytest.approx(
        regression | {"leap_year": 1}, abs=1e-7
    )
    assert_allclose(results.params.iloc[-3:-1], [-0.11562, -0.49736], atol=5e-6)
    assert results.aicc == pytest.approx(947.3395, abs=5e-5)


@pytest.mark.parametrize("box_cox", ["auto", 0])
def test_our_automatic_run_on_the_airline_passengers_is_as_good_as_x13s(reference, box_cox):
    y = monthly(reference("AirPassengers"), "1949-01-01")
    options = {"box_cox": box_cox, "calendar_effects": True, "outliers": True}
    results = fa.auto_arima(y, seasonal_periods=12, **options)
    assert results.aicc < 947.34 and "additive.1951-05-01" in results.params


def test_jdemetra_on_french_births(reference_folder):
    """The holidays and outliers are those in the README of rjd3highfreq."""
    y = pd.read_csv(reference_folder / "france_births_daily.csv", index_col=0, parse_dates=True)
    days, dates = y.index, y.index.strftime("%m-%d")
    easters = pd.to_datetime([easter(year) for year in range(1968, 2021)])
    fixed = "01-01", "05-01", "07-14", "08-15", "11-01", "11-11", "12-25"
    terms = [dates == date for date in fixed] + [(dates == "05-08") & (days.year >= 1982)]
    terms += [days.isin(easters + pd.Timedelta(days=lag)) for lag in (1, 39, 50)]
    terms += [
        days == day
        for day in ("1995-05-01", "1995-08-15", "1997-07-14", "1998-07-14", "2012-01-01")
    ]
    for day in "1999-12-24", "1999-12-31":  # which the next day makes up for
        terms.append(np.convolve(days == day, [1, -1])[:-1])
    results = fa.ARIMA(y, np.transpose(terms), (0, 1, 1), (0, 1, 1, 7), box_cox=0).fit()
    assert_allclose(results.params.iloc[-3:-1], [-0.76207, -0.97318], atol=1e-5)
