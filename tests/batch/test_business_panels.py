"""Absent and repeated rows, quantiles, and next month's frame."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from pandas.testing import assert_frame_equal
from scipy.stats import norm

import fastarma_sm as fa

from oracles import monthly, simulate

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

DAYS = pd.date_range("2023-01-01", periods=400)
METHODS = [{"order": (1, 1, 1)}, {"seasonal_periods": 12}, {"ensemble": True}]
SLOW = [pytest.param(kind, marks=pytest.mark.slow) for kind in ("polars", "dask")]


def long(**series):
    parts = {name: y.rename("y") for name, y in series.items()}
    return pd.concat(parts, names=["unique_id", "ds"]).reset_index()


def sales():
    counts = np.random.default_rng(0).poisson(1.1, (3, 400)) * 1.0
    counts[:, 0], counts[1, 250:], counts[2, 1:], counts[0, -1] = 1, 0, 0, 1
    names = "alive", "ended", "once"
    return long(**{name: pd.Series(y, DAYS) for name, y in zip(names, counts, strict=True)})


def months(n=60):
    return long(**{f"s{j}": monthly(50 + simulate(n=60, seed=j).cumsum())[:n] for j in range(4)})


@pytest.fixture(params=["pandas", *SLOW])
def through(request):
    """A call on that library's frame, with its output in pandas."""

    def call(function, frame, *arguments, **options):
        if request.param == "polars":
            frame = pytest.importorskip("polars").from_pandas(frame)
            output = function(frame, *arguments, **options).to_pandas()
        elif request.param == "dask":
            frame = pytest.importorskip("dask.dataframe").from_pandas(frame, npartitions=3)
            output = function(frame, *arguments, **options).compute(scheduler="sync")
        else:
            output = function(frame, *arguments, **options)
        return output.sort_values("unique_id", kind="stable").reset_index(drop=True)

    return call


def assert_same(found, expected, rtol=1e-9):
    assert found["ds"].tolist() == expected["ds"].tolist()
    assert found["unique_id"].tolist() == expected["unique_id"].tolist()
    assert_allclose(found.select_dtypes(float), expected.select_dtypes(float), rtol, 1e-9)
    assert not found["forecast"].isna().any()


@pytest.mark.parametrize("options", [{}, {"ensemble": True}])
def test_absent_rows_as_zeros(through, options):
    whole = sales()
    found = through(fa.forecast_many, whole[whole["y"] > 0], 7, absent="zero", **options)
    assert_same(found, fa.forecast_many(whole, 7, **options))
    assert_allclose(found.groupby("unique_id")["forecast"].mean(), [1.1, 0, 0], atol=0.2)


def test_a_backtest_counts_them_too(through):
    whole = sales()
    found = through(fa.backtest_many, whole[whole["y"] > 0], 7, order=(1, 0, 0), absent="zero")
    assert_same(found, fa.backtest_many(whole, 7, order=(1, 0, 0)))


def test_counts_without_zeros_get_a_warning():
    frame = sales().query("y > 0 and unique_id == 'alive'")
    assert "absent='zero'" in fa.forecast_many(frame, 1)["message"][0]
    assert fa.forecast_many(frame.assign(y=frame["y"] + 0.5), 1)["status"][0] == "ok"


@pytest.mark.parametrize("how", ["sum", "mean"])
def test_repeated_rows(through, how):
    frame, rng = months(), np.random.default_rng(0)
    frame = frame.iloc[rng.permutation(np.arange(240).repeat(rng.integers(1, 4, 240)))]
    frame = frame.assign(y=frame["y"] + rng.normal(size=len(frame))).reset_index(drop=True)
    combined = frame.groupby(["unique_id", "ds"], as_index=False)["y"].agg(how)
    for entry in fa.forecast_many, fa.backtest_many:
        found = through(entry, frame, 3, order=(1, 0, 0), duplicates=how)
        assert_same(found, entry(combined, 3, order=(1, 0, 0)), 1e-6)
    assert "duplicates='sum'" in fa.forecast_many(frame, 1)["message"][0]


def test_repeated_rows_of_a_wide_frame_and_missing_values():
    wide = pd.DataFrame(
        {"a": [1, 2, np.nan, 3, np.nan, np.nan, 3, 3]}, DAYS[[0, 0, 1, 1, 2, 2, 3, 4]]
    )
    models = fa.forecast_many(wide, 1, order=(0, 0, 0), duplicates="sum", return_models=True)[1]
    assert_array_equal(models["a"].model.endog[:, 0], [3, 3, np.nan, 3, 3])


def test_quantiles(through):
    frame, shares = months(), (0.1, 0.5, 0.9, 0.999)
    found = through(fa.forecast_many, frame, 3, order=(1, 1, 1), quantiles=shares)[:3]
    own = fa.ARIMA(frame["y"][:60], order=(1, 1, 1)).fit().get_forecast(3)
    for share in shares:
        assert_allclose(found[f"q_{share}"], norm.ppf(share, own.predicted_mean, own.se_mean))
    rows = through(fa.backtest_many, frame, 3, n_origins=1, ensemble=True, quantiles=shares)
    assert_allclose(rows[["q_0.1", "q_0.9"]], rows[["lower_80", "upper_80"]])
    assert (np.diff(rows.filter(like="q_")) > 0).all()
    assert len(fa.accuracy(rows)) == 1


@pytest.mark.parametrize(
    "options", [{"quantiles": 90}, {"absent": 0}, {"duplicates": "first"}, {"models": [1]}]
)
def test_refusals(options):
    with pytest.raises((ValueError, TypeError), match=next(iter(options))):
        fa.forecast_many(months(), 1, **options)


@pytest.mark.parametrize("options", METHODS)
def test_next_months_frame(through, options):
    """It revises two months, has none for one series, and brings another."""
    old, whole = months(57).query("unique_id != 's3'"), months()
    models = fa.forecast_many(old, 4, return_models=True, **options)[1]
    saved = pickle.dumps(models)
    whole.loc[whole["ds"] >= "1994-08", "y"] += 0.5
    frame = whole.query("(ds >= '1994-08' and unique_id != 's2') or unique_id == 's3'")
    found = through(fa.forecast_many, frame, 4, models=pickle.loads(saved), **options)
    found = {name: rows.set_index("ds")["forecast"] for name, rows in found.groupby("unique_id")}
    assert_allclose(found["s2"], models["s2"].forecast(4))
    assert found["s2"].index.equals(models["s2"].forecast(4).index)
    assert_allclose(found["s3"], fa.forecast_many(whole[180:], 4, **options)["forecast"])
    y, own = whole[:60].set_index("ds")["y"], models["s0"]
    if hasattr(own, "members"):
        each = [own.member(j).apply(y).forecast(4) for j in range(len(own.members))]
        assert (np.min(each, 0) <= found["s0"]).all() and (found["s0"] <= np.max(each, 0)).all()
    else:
        assert_allclose(found["s0"], own.apply(y).forecast(4))
    assert found["s0"].index[0] == pd.Timestamp("1995-01-01")


@pytest.mark.parametrize("options", METHODS)
def test_month_by_month_is_as_appending(options):
    whole = months()
    first = models = fa.forecast_many(months(57), 1, return_models=True, **options)[1]
    before = pickle.dumps(first)
    for month in whole["ds"][57:60]:
        rows = whole[whole["ds"] == month]
        found, models = fa.forecast_many(rows, 2, models=models, return_models=True)
    assert_allclose(found["forecast"][:2], first["s0"].append(whole["y"][57:60].values).forecast(2))
    assert_frame_equal(fa.forecast_many(whole, 2, models=first), found)
    assert pickle.dumps(first) == before


def test_an_update_with_zeros_and_regressors():
    whole = sales().assign(x=np.resize(["a", "b", "b"], 1200))
    old, new = whole[whole["ds"] < DAYS[390]], whole[whole["ds"] >= DAYS[390]]
    models = fa.forecast_many(old.drop(columns="x"), 1, order=(1, 0, 0), return_models=True)[1]
    found = fa.forecast_many(new[new["y"] > 0], 2, models=models, absent="zero")
    assert_same(found, fa.forecast_many(new, 2, models=models))

    def ahead(rows):
        return rows.groupby("unique_id").head(1).drop(columns="y")

    models = fa.forecast_many(old, 1, order=(1, 0, 0), future_exog=ahead(new), return_models=True)[
        1
    ]
    day, later = new[new["ds"] == DAYS[390]], ahead(new[new["ds"] > DAYS[390]])
    found = fa.forecast_many(day, 1, models=models, future_exog=later)
    appended = models["alive"].append(day["y"].values[:1], day["x"].values[:1])
    assert_allclose(found["forecast"][0], appended.forecast(1, exog=later["x"].values[:1]))
    assert "regressors" in fa.forecast_many(day, 1, models=models)["message"][0]


def test_a_corrected_value_is_no_longer_an_outlier():
    whole, old = months(), months(58)
    old.loc[56, "y"] += 40
    models = fa.forecast_many(old, 1, order=(1, 1, 0), outliers=True, return_models=True)[1]
    later = fa.forecast_many(whole, 1, models=models, return_models=True)[1]
    assert 56 in set(models["s0"].outliers["position"])
    assert 56 not in set(later["s0"].outliers["position"])


def test_a_model_that_cannot_go_on_is_replaced():
    whole = months()
    models = fa.forecast_many(months(58), 1, box_cox=0, return_models=True)[1]
    whole.loc[59, "y"] = -1
    found = fa.forecast_many(whole, 1, models=models)
    assert found["message"].str.contains("chosen anew").tolist() == [True, False, False, False]
    assert found["forecast"].notna().all()


def test_a_mistyped_time_is_named_and_loses_no_model():
    whole = months()
    models = fa.forecast_many(whole, 1, order=(1, 1, 0), return_models=True)[1]
    late = whole[-1:].assign(ds=whole["ds"] + pd.DateOffset(years=10))
    assert "Check the dates" in fa.forecast_many(late, 1, models=models)["message"][0]
    assert "mistyped" in fa.forecast_many(pd.concat([whole, late]), 1, absent="zero")["message"][0]
    found, kept = fa.forecast_many(pd.concat([late, late]), 1, models=models, return_models=True)
    assert found["status"][0] == "failed"
    assert kept["s3"].forecast(2).equals(models["s3"].forecast(2))


@pytest.mark.parametrize("kind", ["wandering", "counts"])
def test_an_ensembles_paths(kind):
    y = sales()["y"][:400] if kind == "counts" else monthly(50 + simulate(n=120).cumsum())
    ensemble = fa.auto_ensemble(y, nonnegative=True)
    paths, forecast = ensemble.simulate(12, repetitions=20_000, rng=0), ensemble.get_forecast(12)
    assert paths.index.equals(forecast.predicted_mean.index) and paths.min(axis=None) >= 0
    for alpha in 0.2, 0.05:
        upper = forecast.conf_int(alpha=alpha).iloc[:, 1]
        # Counts have the limit itself with some probability.
        assert (paths.gt(upper, axis=0).mean(axis=1) < alpha / 2 + 0.01).all()
        assert (paths.ge(upper, axis=0).mean(axis=1) > alpha / 2 - 0.01).all()
    assert_allclose(paths.mean(axis=1), forecast.predicted_mean, atol=0.15 * forecast.se_mean.max())
    together = np.corrcoef(paths.iloc[10], paths.iloc[11])[0, 1]
    assert abs(together) < 0.2 if kind == "counts" else together > 0.9
    assert ensemble.simulate(3, rng=1).equals(ensemble.simulate(3, rng=1))


@pytest.mark.parametrize("options", METHODS)
@pytest.mark.parametrize("absent", ["gap", "zero"])
@pytest.mark.parametrize("shape", ["long", "wide"])
def test_stored_values_stand_unless_the_frame_replaces_them(options, absent, shape):
    whole, options = months(), {"absent": absent, **options}
    models = fa.forecast_many(months(59), 1, return_models=True, **options)[1]
    whole.loc[[50, 113], "y"] += 1
    sent = whole[whole.index.isin([50, 113]) | (whole["ds"] == whole["ds"].max())]
    if shape == "wide":
        sent = sent.pivot(index="ds", columns="unique_id", values="y")
    found = fa.forecast_many(sent, 3, models=models, **options)
    assert_same(found, fa.forecast_many(whole, 3, models=models, **options))


@pytest.mark.parametrize("value", [0, np.nan])
def test_a_row_replaces_a_stored_value_by_zero_or_a_gap(value):
    whole, options = months(), {"absent": "zero", "return_models": True}
    models = fa.forecast_many(whole, 1, order=(1, 1, 0), **options)[1]
    later = fa.forecast_many(whole[50:51].assign(y=value), 1, models=models, **options)[1]
    expected = whole["y"][:60].mask(whole.index[:60] == 50, value)
    assert_array_equal(later["s0"].model.endog[:, 0], expected)
