"""VARMAX against statsmodels' and drvarma's fits on one thread, after scoring all their estimates.

    python asv_bench/vector.py DATA

DATA holds varma.json and its series. statsmodels' fit of 10,000 simulated rows takes minutes, and
--quick leaves it out.
"""

import argparse
import importlib.util
import json
import pickle
import warnings
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from compare import markdown
from peers import timed
from scipy.signal import lfilter
from statsmodels.tsa.statespace.varmax import VARMAX
from threadpoolctl import threadpool_limits

import fastarma_sm as fa

SHORT = 2000
TRANSFORMS = {
    "": np.asarray,
    "log": np.log,
    "diff": lambda y: np.diff(y, axis=0),
    "growth": lambda y: 100 * np.diff(np.log(y), axis=0),
}


def by_statsmodels(y: np.ndarray, order: tuple[int, int]) -> float:
    return VARMAX(y, order=order).fit(disp=0).llf


def by_drvarma(y: np.ndarray, order: tuple[int, int]) -> float:
    import drvarma

    untransformed = {"lam": 1, "d": 0, "scale": 1, "include_mean": True}
    fit = drvarma.Model(drvarma.MultiSeries(y), p=order[0], q=order[1], **untransformed).fit()
    return fit.loglik if 1e-300 < abs(fit.loglik) < 1e300 else np.nan  # as it leaves a failure


def race(y: np.ndarray, order: tuple[int, int], rivals: dict) -> dict[str, float]:
    seconds, ours = timed(lambda: fa.VARMAX(y, order=order).fit())
    error = abs(VARMAX(y, order=order, tolerance=0).loglike(ours.params) - ours.llf)
    assert error < 1e-6 + 1e-10 * y.size, f"our likelihood is off by {error}"
    row = {"ours, ms": 1e3 * seconds}
    for name, rival in rivals.items():
        seconds, llf = timed(partial(rival, y, order))
        assert not llf > ours.llf + 0.01, f"{name} found a better optimum, by {llf - ours.llf}"
        row |= {f"{name}, ms": 1e3 * seconds, f"{name} ends below by": round(ours.llf - llf, 2) + 0}
    return row


def simulate(n: int) -> np.ndarray:
    """Three ARMA(1,1) series, mixed."""
    noise = np.random.default_rng(0).standard_normal((3, n))
    models = zip((0.8, 0.5, -0.4), (-0.3, 0.4, -0.5), noise, strict=True)
    series = [lfilter([1, theta], [1, -phi], errors) for phi, theta, errors in models]
    return np.transpose(series) @ [[1, 0.5, 0], [-0.3, 1, 0.4], [0.2, 0, 1]]


def standard_errors(y: np.ndarray, order: tuple[int, int]) -> float:
    """Seconds, each time on a copy that has yet to compute them."""
    saved = pickle.dumps(fa.VARMAX(y, order=order).fit())
    return timed(lambda: pickle.loads(saved).bse)[0]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("--quick", action="store_true")
    args = parser.parse_args()
    warnings.simplefilter("ignore")
    rivals = {"statsmodels": by_statsmodels}
    if importlib.util.find_spec("drvarma"):
        # Without its compiled engine it falls back to Python, at a hundredth of the speed.
        importlib.import_module("drvarma._drvarma_engine")
        rivals["drvarma"] = by_drvarma
    short, long = {}, {}
    for case in json.loads((args.data / "varma.json").read_text()):
        values = pd.read_csv(args.data / case["file"]).iloc[:, case["first_column"] :]
        y, order = TRANSFORMS[case["transform"]](values.to_numpy(float)), tuple(case["order"])
        # On the long ones, a peer is left out where the file records that it gave no answer.
        able = {k: v for k, v in rivals.items() if len(y) < SHORT or isinstance(case[k], dict)}
        name = f"{case['name']} {order}, {len(y):,} × {y.shape[1]}"
        (short if len(y) < SHORT else long)[name] = race(y, order, able)
    table = pd.DataFrame(short).T
    table.loc["The short ones in all"] = table.filter(like=", ms").sum()
    slow = {} if args.quick else {"statsmodels": by_statsmodels}
    long["simulated (1, 1), 10,000 × 3"] = race(simulate(10**4), (1, 1), slow)
    long["simulated (1, 1), 100,000 × 3"] = race(simulate(10**5), (1, 1), {})
    markdown("Vector models", pd.concat([table, pd.DataFrame(long).T]))

    params, costs = fa.VARMAX(simulate(10**4), order=(1, 1)).fit().params, {}
    for n in (10**4, 10**6):
        loglike = partial(fa.VARMAX(simulate(n), order=(1, 1)).loglike, params)
        loglike()
        costs[f"{n:,} rows"] = 1e6 * timed(loglike)[0]
    markdown("A repeated loglike", pd.DataFrame(costs, ["µs"]))
    wide = lfilter([1], [1, -0.5], np.random.default_rng(0).standard_normal((5000, 20)), axis=0)
    cases = {"(1, 1), 100,000 × 3": (simulate(10**5), (1, 1)), "(2, 0), 5,000 × 20": (wide, (2, 0))}
    costs = {name: 1e3 * standard_errors(*case) for name, case in cases.items()}
    markdown("Standard errors", pd.DataFrame(costs, ["ms"]))


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
