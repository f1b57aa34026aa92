"""The accuracy and the coverage of the automatic methods on a sample of the M3 competition."""

import numpy as np
import pandas as pd
import pytest

import fastarma_sm as fa

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::UserWarning")]

# On every fourth series: the mean absolute scaled error, and the share that 95% intervals cover.
RECORDED = {
    ("m3_yearly", False): (2.994, 0.770),
    ("m3_yearly", True): (2.683, 0.965),
    ("m3_quarterly", False): (1.192, 0.815),
    ("m3_quarterly", True): (1.088, 0.947),
    ("m3_monthly", False): (0.833, 0.919),
    ("m3_monthly", True): (0.786, 0.967),
}
PERIODS = {"m3_yearly": 1, "m3_quarterly": 4, "m3_monthly": 12}


@pytest.mark.parametrize(("name", "ensemble"), RECORDED)
def test_forecasts_are_no_worse_than_recorded(reference_folder, name, ensemble):
    data = pd.read_csv(reference_folder / f"{name}.csv")
    data = data.rename(columns={"id": "unique_id", "value": "y"})
    data = data[data["unique_id"].isin(data["unique_id"].unique()[::4])]
    data["ds"] = data.groupby("unique_id").cumcount()
    past, future = (data[data["split"] == part].drop(columns="split") for part in ("train", "test"))
    steps, period = future.groupby("unique_id").size().max(), PERIODS[name]
    found = fa.forecast_many(past, steps, seasonal_periods=period, ensemble=ensemble)
    found = future.merge(found, "left", ["unique_id", "ds"])
    scales = past.groupby("unique_id")["y"].agg(lambda y: y.diff(period).abs().mean())
    errors = (found["y"] - found["forecast"]).abs() / found["unique_id"].map(scales)
    covered = found["y"].between(found["lower_95"], found["upper_95"]).mean()
    error, coverage = RECORDED[name, ensemble]
    assert np.mean(errors.to_numpy()) < 1.01 * error
    assert abs(covered - 0.95) < abs(coverage - 0.95) + 0.01
