"""Cases for the search of one maximum-likelihood fit: simulated hard models, and real series.

The loss ``shortfall`` is 1 plus the amount by which the log-likelihood ends below the best known,
so +1% is a mean loss of about 0.01. The best known is the higher of the default fit and, for a
simulated series, a fit from the true coefficients. The loss ``evaluations`` counts the work.
"""

import warnings
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy.signal import lfilter

import fastarma_sm as fa
from fastarma_sm.estimators.search.tuning import TUNING

__all__ = ["TUNING", "cases"]

BURN_IN = 50_000  # This many simulated values are dropped, enough for an inverse root of 0.9999.
LARGEST_SHORTFALL = 100  # Larger ones count as this, so that no one case decides the mean.

# A series, the arguments of `estimate`, and the true parameters if they are known.
Fit = tuple[np.ndarray, dict[str, Any], np.ndarray | None]


def _simulated(
    rng: np.random.Generator, ar: Sequence[complex], ma: Sequence[complex], n: int, spare: int = 0
) -> Fit:
    """Return a fit of n values with these inverse roots, and ``spare`` extra AR and MA terms."""
    a, b = (np.atleast_1d(np.poly(roots).real) for roots in (ar, ma))
    y = lfilter(b, a, rng.standard_normal(n + BURN_IN))[BURN_IN:]
    truth = np.r_[0, -a[1:], np.zeros(spare), b[1:], np.zeros(spare), 1]
    return y, {"order": (len(ar) + spare, 0, len(ma) + spare)}, truth


def _narrow_features(rng: np.random.Generator) -> Iterator[Fit]:
    """Yield fits in which an AR and an MA root nearly cancel beside the unit circle."""
    for n in 2000, 10_000, 10_000, 150_000:
        width, turn = rng.uniform(0.1, 0.5) / np.sqrt(n), np.exp(1j * rng.uniform(0.2, 3))
        ar, ma, pair = 1 - width, 1 - 4 * width, np.array([turn, turn.conjugate()])
        yield _simulated(rng, [ar], [ma], n)
        yield _simulated(rng, [-ar, 0.5], [-ma], n)
        yield _simulated(rng, ar * pair, ma * pair, n)
        # This peak is too weak for the moment estimate to show.
        yield _simulated(rng, [*(1 - 10 / n) * pair, 0.6], (1 - 50 / n) * pair, min(n, 10_000))


def _repeated_roots(rng: np.random.Generator) -> Iterator[Fit]:
    """Yield fits with several AR roots near 1, of which a descent may push one onto the circle."""
    for n in 300, 3000, 10_000, 30_000:
        yield _simulated(rng, [0.99, 0.99, 0.99], [], n)
        yield _simulated(rng, [0.999, 0.99, 0.99, 0.9], [], n)
        yield _simulated(rng, [0.999, 0.999, 0.9], [-0.5], n)
    yield _simulated(rng, [0.999, 0.999, 0.9], [], 300_000)


def _ordinary_models(rng: np.random.Generator) -> Iterator[Fit]:
    """Yield fits of the true orders, with spare terms, with gaps and with many regressors."""
    for n in 1500, 6000, 20_000, 200_000:
        ar, ma = rng.uniform(-0.9, 0.9, 2), rng.uniform(-0.9, 0.9, 1)
        yield _simulated(rng, ar, ma, n)
        yield _simulated(rng, ar[:1], ma, n, spare=1)
    yield _simulated(rng, [0.5], [0.995], 300_000)
    y, model, truth = _simulated(rng, [0.9, 0.5], [0.7], 5000, spare=1)
    yield np.where(rng.random(len(y)) < 0.02, np.nan, y), model, truth
    y, model, _ = _simulated(rng, [0.9], [0.5], 4000)
    exog = rng.standard_normal((len(y), 40)).cumsum(axis=0)
    yield y + exog.sum(axis=1), model | {"exog": exog}, None


def _real_series(data: Path, rng: np.random.Generator) -> Iterator[Fit]:
    """Yield fits of random orders to real series, of which no model is true."""
    for name in "treering", "eeg", "saugeen_daily", "vic_elec", "beijing_pm25", "ecg_mitdb100":
        y = pd.read_csv(data / f"{name}.csv", usecols=["value"])["value"].to_numpy(float)
        for d in 0, 1:
            order = int(rng.integers(1, 4)), d, int(rng.integers(1, 3))
            yield y[: 5000 if np.isnan(y).any() else None], {"order": order}, None
    hours = pd.read_csv(data / "bike_sharing_hourly.csv")["value"].interpolate().to_numpy()
    y = hours[rng.integers(5000) :][:1200]
    model = {"order": (1, 0, 1), "seasonal_order": [(1, 0, 1, 24), (0, 1, 1, 168)]}
    yield y, model, None
    yield y, model | {"start_params": [0.5, 0, 0.5, -0.3, -0.5, 1]}, None


def fit_losses(y: np.ndarray, model: dict[str, Any], best: float) -> dict[str, float]:
    """Return the losses of one fit, whose ``best`` log-likelihood is known."""
    fit = fa.estimate(y, **model)
    shortfall = np.clip(best - fit.llf, -LARGEST_SHORTFALL, LARGEST_SHORTFALL)
    return {"shortfall": 1 + shortfall, "evaluations": fit.fit_details.evaluations}


def cases(data: Path, draws: int = 3) -> list[Callable[[], dict[str, float]]]:
    """Return the cases, with so many ``draws`` of each kind."""
    warnings.simplefilter("ignore")  # Importing statsmodels has turned its warnings back on.
    found: list[Callable[[], dict[str, float]]] = []
    for rng in map(np.random.default_rng, range(draws)):
        simulated = *_narrow_features(rng), *_repeated_roots(rng), *_ordinary_models(rng)
        for y, model, truth in *simulated, *_real_series(data, rng):
            best = fa.estimate(y, **model).llf
            if truth is not None:
                best = max(best, fa.estimate(y, **model, start_params=truth).llf)
            found.append(partial(fit_losses, y, model, best))
    return found
