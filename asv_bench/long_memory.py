"""ARFIMA(1, d, 0) against R's fracdiff, and the error of the approximation for long series."""

import shutil
import warnings

import numpy as np
import pandas as pd
import peers
from peers import run_r, timed
from scipy.fft import fft
from scipy.signal import lfilter
from scipy.special import gamma
from threadpoolctl import threadpool_limits

import fastarma_sm as fa

PHI = 0.3
FRACDIFF = """
if (length(y) < 1e5) for (turn in 1:3) fracdiff::fracdiff(y, nar = 1)  # a first call loads code
start <- Sys.time()
fit <- fracdiff::fracdiff(y, nar = 1)
cat(format(c(as.numeric(Sys.time() - start, units = "secs"), fit$d, fit$ar), digits = 17))
"""


def simulate(d: float, n: int, seed: int) -> np.ndarray:
    """By circulant embedding, which shares nothing with the estimator."""
    k, rng = np.arange(1, n + 101), np.random.default_rng(seed)
    acov = np.cumprod(np.r_[gamma(1 - 2 * d) / gamma(1 - d) ** 2, (k - 1 + d) / (k - d)])
    spectrum = fft(np.r_[acov, acov[-2:0:-1]]).real
    draws = rng.standard_normal(len(spectrum)) + 1j * rng.standard_normal(len(spectrum))
    noise = fft(np.sqrt(spectrum / len(spectrum)) * draws).real[: n + 100]
    return lfilter([1], [1, -PHI], noise)[100:]


def against_fracdiff(d: float, n: int, reps: int) -> dict[str, float]:
    rows = []
    for seed in range(reps):
        y = simulate(d, n, seed)
        model = fa.ARFIMA(y, order=(1, 0))
        seconds, ours = timed(model.fit)
        theirs = run_r('invisible(loadNamespace("fracdiff"))' + FRACDIFF, y)
        at_theirs = model.loglike([ours.params[0], *theirs[1:], ours.params[-1]])
        rows.append(
            (seconds, theirs[0], (ours.d - d) ** 2, (theirs[1] - d) ** 2, ours.llf - at_theirs)
        )
    means = np.mean(rows, axis=0)
    means[2:4] **= 0.5
    names = ["s, ours", "s, fracdiff", "RMSE of d, ours", "RMSE of d, fracdiff", "our lead in llf"]
    return dict(zip(names, means, strict=True))


def approximation_error(d: float, n: int, reps: int) -> dict[str, float]:
    rows = []
    for seed in range(reps):
        model = fa.ARFIMA(simulate(d, n, seed), order=(1, 0))
        whittle = model.fit(exact_up_to=0)
        exact = model.fit()
        rows.append(
            (exact.llf - whittle.llf, np.abs((exact.params - whittle.params) / exact.bse).max())
        )
    return dict(
        zip(["largest loss of llf", "largest shift, in s.e."], np.max(rows, axis=0), strict=True)
    )


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    peers.BUDGET = 1e-9  # each series once
    tables = [
        (
            approximation_error,
            [(-0.3, 50_001, 5), (0.2, 50_001, 5), (0.45, 50_001, 5), (0.45, 10**6, 1)],
        )
    ]
    if shutil.which("Rscript"):
        tables.append((against_fracdiff, [(0.4, 500, 20), (0.4, 10_000, 20), (0.4, 10**6, 3)]))
    with threadpool_limits(1):
        for measure, cases in tables:
            rows = {
                f"d = {d}, n = {n:,}, {reps} series": measure(d, n, reps) for d, n, reps in cases
            }
            print(pd.DataFrame(rows).T.to_string(float_format="{:.3g}".format), flush=True)
