"""What 95% intervals cover in simulations: forecasts amid outliers, and vector models.

It also measures what an ensemble's hedging costs where the series is one stationary model.
"""

import warnings
from collections.abc import Callable
from functools import partial

import numpy as np
import pandas as pd
from compare import markdown
from scipy.signal import lfilter
from threadpoolctl import threadpool_limits

import fastarma_sm as fa

DRAWS, STEPS = 200, 12
Draw = Callable[[np.random.Generator, int], np.ndarray]  # so many points, and then the steps
ROOT = np.array([[1, 0], [0.5, 1]])  # of the errors' covariance
VECTOR_MODELS = {  # the AR and the MA matrix
    "VAR(1)": ([[0.5, 0.1], [0.4, 0.5]], None),
    "Persistent VAR(1)": ([[0.9, 0], [0.2, 0.7]], None),
    "VARMA(1,1)": ([[0.7, 0.2], [-0.2, 0.6]], [[0.4, 0.1], [0, 0.4]]),
    "Unidentified VARMA(1,1)": ([[0.5, 0], [0.2, 0]], [[0.3, 0], [0, 0]]),
}
STATIONARY = {"White noise": (0, 0), "AR(1)": (0.7, 0), "ARMA(1,1)": (0.9, -0.5)}


def jumping_price(rng: np.random.Generator, n: int) -> np.ndarray:
    jumps = rng.standard_normal(n + STEPS) * (rng.random(n + STEPS) < 0.06)
    return jumps.cumsum() + 0.02 * rng.standard_normal(n + STEPS)


def widening_noise(rng: np.random.Generator, n: int) -> np.ndarray:
    return rng.standard_normal(n + STEPS) * np.where(np.arange(n + STEPS) < 0.8 * n, 1, 4)


def share_inside(bounds: np.ndarray, truth: np.ndarray) -> float:
    """The lower limits are the first half of the columns."""
    lower, upper = np.hsplit(bounds, 2)
    truth = np.reshape(truth, lower.shape)
    return 100 * float(np.mean((lower < truth) & (truth < upper)))


def forecast_scores(fit: Callable, draw: Draw, n: int) -> np.ndarray:
    """The coverage and the mean absolute error."""
    scores = []
    for seed in range(DRAWS):
        y = draw(np.random.default_rng(seed), n)
        ahead = fit(y[:n]).get_forecast(STEPS)
        error = np.abs(ahead.predicted_mean - y[n:]).mean()
        scores.append((share_inside(ahead.conf_int(), y[n:]), error))
    return np.mean(scores, axis=0)


def hedging(phi: float, theta: float, n: int) -> dict[str, float]:
    def draw(rng: np.random.Generator, n: int) -> np.ndarray:
        return 20 + lfilter([1, theta], [1, -phi], rng.standard_normal(n + STEPS + 200))[200:]

    one, many = (forecast_scores(fit, draw, n) for fit in (fa.auto_arima, fa.auto_ensemble))
    return {"auto_arima": one[0], "ensemble": many[0], "its extra error": 100 * (many / one - 1)[1]}


def through(ar: object, ma: object, inputs: np.ndarray) -> np.ndarray:
    out = inputs.copy()
    for t in range(1, len(out)):
        out[t] += np.dot(ar, out[t - 1]) + (0 if ma is None else np.dot(ma, inputs[t - 1]))
    return out


def bands(ar: object, ma: object) -> float:
    truth, shares = through(ar, ma, np.eye(STEPS + 1, 1) * ROOT[:, 0]), []
    for seed in range(DRAWS):
        y = through(ar, ma, np.random.default_rng(seed).standard_normal((300, 2)) @ ROOT.T)
        results = fa.VARMAX(y[100:], order=(1, int(ma is not None))).fit()
        shares.append(share_inside(results.impulse_response_conf_int(STEPS, 0, True), truth))
    return float(np.mean(shares))


def beside_a_regressor(initialization: str) -> dict[str, float]:
    """Of the AR coefficients, from 300 rows."""
    ar, scores = 0.9 * np.eye(2), []
    for seed in range(DRAWS):
        rng = np.random.default_rng(seed)
        x = rng.standard_normal(400)
        y = through(ar, None, np.outer(x, (3, 1.5)) + rng.standard_normal((400, 2)))
        with warnings.catch_warnings(record=True, action="always") as caught:
            results = fa.VARMAX(y[100:], x[100:], initialization=initialization).fit()
        warns = any(issubclass(each.category, UserWarning) for each in caught)
        scores.append((share_inside(results.conf_int()[2:6], ar), 100.0 * warns))
    return dict(zip(("covers", "warns"), np.mean(scores, axis=0), strict=True))


def main() -> None:
    warnings.simplefilter("ignore")
    searching = partial(fa.auto_arima, outliers=True)
    amid = {
        draw.__name__: {f"n = {n}": forecast_scores(searching, draw, n)[0] for n in (300, 100, 60)}
        for draw in (jumping_price, widening_noise)
    }
    markdown("Forecasts with outliers=True, %", pd.DataFrame(amid).T)
    hedged = {f"{k}, n = {n}": hedging(*v, n) for k, v in STATIONARY.items() for n in (50, 200)}
    markdown("Forecasts of one stationary model, %", pd.DataFrame(hedged).T)
    covered = {name: bands(*model) for name, model in VECTOR_MODELS.items()}
    markdown("Bands of impulse responses, %", pd.DataFrame(covered, ["covers"]).T)
    starts = {name: beside_a_regressor(name) for name in ("stationary", "conditional")}
    markdown("VARMAX beside a moving regressor, %", pd.DataFrame(starts).T)


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
