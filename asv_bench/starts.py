"""How often the default search of a short series ends below the best of 60 random starts."""

import warnings

import numpy as np
from scipy.signal import lfilter
from statsmodels.tsa.statespace.tools import constrain_stationary_univariate

import fastarma_sm as fa

DRAWS, STARTS, PERIOD = 2000, 60, 12


def random_factors(rng: np.random.Generator, orders: list[int]) -> list[np.ndarray]:
    """AR, MA, seasonal AR and seasonal MA coefficients."""
    return [
        (-1) ** j * constrain_stationary_univariate(rng.standard_normal(k)) if k else np.empty(0)
        for j, k in enumerate(orders)
    ]


def shortfall(seed: int, is_seasonal: bool) -> float:
    rng = np.random.default_rng(seed)
    most = (2, 2, 1, 1) if is_seasonal else (3, 3, 0, 0)
    orders = [int(rng.integers(k + 1)) for k in most]
    y = rng.standard_normal(int(rng.integers(40, 201)) + 500)
    for j, coefs in enumerate(random_factors(rng, orders)):
        poly = np.zeros(len(coefs) * (PERIOD if j > 1 else 1) + 1)
        poly[:: PERIOD if j > 1 else 1] = np.append(1, coefs if j % 2 else -coefs)
        y = lfilter(poly, [1], y) if j % 2 else lfilter([1], poly, y)
    p, q, seasonal_p, seasonal_q = orders
    model = {"order": (p, 0, q), "seasonal_order": (seasonal_p, 0, seasonal_q, PERIOD)}
    starts = (np.concatenate([[0], *random_factors(rng, orders)]) for _ in range(STARTS))
    best = max(fa.estimate(y[500:], start_params=start, **model).llf for start in starts)
    return best - fa.estimate(y[500:], **model).llf


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    for label, is_seasonal in ("p, q <= 3", False), ("p, q <= 2 and P, Q <= 1", True):
        shortfalls = np.array([shortfall(seed, is_seasonal) for seed in range(DRAWS)])
        below = [f"{np.mean(shortfalls > bar):.2%} by over {bar}" for bar in (0.01, 1)]
        print(f"{label}: of {DRAWS} series of 40 to 200 points, {', and '.join(below)}", flush=True)
