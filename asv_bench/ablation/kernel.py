"""Cases for the thresholds of the kernel's searches: short fits, long fits and searches for orders.

The losses ``shortfall`` and ``evaluations`` are those of `multistart`, on its long series and on
short random ones. The loss ``error`` is the scaled absolute error of `auto_arima` at the ends of
the training parts of M3's monthly series.
"""

from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.signal import lfilter

import fastarma_sm as fa
from fastarma_sm._kernel.policy import POLICY as TUNING

from . import multistart

__all__ = ["TUNING", "cases"]

SHORT_FITS, HORIZON = 1500, 18
Case = Callable[[], dict[str, float]]


def _short_fit(rng: np.random.Generator) -> Case:
    """Return the case of 40 to 200 values from a random model, fitted with random orders."""
    a, b = (np.atleast_1d(np.poly(rng.uniform(-0.95, 0.95, rng.integers(3)))) for _ in range(2))
    y = lfilter(b, a, rng.standard_normal(700))[-rng.integers(40, 201) :]
    model = {"order": (int(rng.integers(4)), int(rng.random() < 0.3), int(rng.integers(1, 4)))}
    if rng.random() < 0.3:
        model["seasonal_order"] = int(rng.integers(2)), 0, 1, 12
    return partial(multistart.fit_losses, y, model, fa.estimate(y, **model).llf)


def _forecast_error(y: np.ndarray) -> dict[str, float]:
    """Return the mean absolute scaled error of the last values' forecasts."""
    past, future = y[:-HORIZON], y[-HORIZON:]
    errors = future - fa.auto_arima(past, seasonal_periods=12).forecast(HORIZON)
    return {"error": np.abs(errors).mean() / np.abs(past[12:] - past[:-12]).mean()}


def cases(data: Path) -> list[Case]:
    """Return the cases. The first hands the kernel the thresholds of the present trial."""
    rng, m3 = np.random.default_rng(0), pd.read_csv(data / "m3_monthly.csv")
    series = [rows.to_numpy() for _, rows in m3[m3["split"] == "train"].groupby("id")["value"]]
    first, *others = *multistart.cases(data, 1), *(_short_fit(rng) for _ in range(SHORT_FITS))

    def installing() -> dict[str, float]:
        TUNING.install()
        return first()

    return [installing, *others, *(partial(_forecast_error, y) for y in series[::3])]
