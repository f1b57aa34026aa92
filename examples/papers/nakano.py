"""The table in section 5 of Nakano (1982).

The paper is "Parameter estimation of an autoregressive moving average model".
The model is (1 + b B) y = (1 + a B) e with b = -0.8 and a = 0.5. Maximum likelihood stands in
for the paper's Anderson and scoring procedures, which approximate it.
"""

import argparse
import warnings

import numpy as np
import pandas as pd
from scipy.signal import lfilter

import fastarma_sm as fa

TRUE = np.array([-0.8, 0.5])

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--quick", action="store_true", help="20 replications, not 1,000")
reps = 20 if parser.parse_args().quick else 1000
warnings.simplefilter("ignore", UserWarning)  # the paper stops after five steps, converged or not

methods = {f"M = {m}": {"method": "log_periodogram", "span": m, "maxiter": 5} for m in (3, 5, 9)}
rng, cells = np.random.default_rng(1982), {}
for n in (90, 180, 360):
    series = lfilter([1, TRUE[1]], [1, TRUE[0]], rng.standard_normal((reps, n + 200)))[:, 200:]
    for name, options in {**methods, "MLE": {}}.items():
        fits = [fa.estimate(y, order=(1, 0, 1), trend="n", **options).params[:2] for y in series]
        estimates = np.array(fits) * [-1, 1]
        for statistic, values in (
            ("mean", estimates.mean(axis=0)),
            ("100 variance", 100 * estimates.var(axis=0)),
            ("100 MSE", 100 * np.mean((estimates - TRUE) ** 2, axis=0)),
        ):
            cells.setdefault((name, statistic), {}).update(
                {(n, "b"): values[0], (n, "a"): values[1]}
            )
print(pd.DataFrame(cells).T.round(3).to_string())
