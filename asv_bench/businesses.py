"""The holidays' model beside plain dummies, on generated businesses whose truth is known.

usage: python asv_bench/businesses.py [--draws N] [--first SEED] [--ensemble]

The constants were tuned on the seeds below 1,000, so the default ones begin there.
"""

import argparse
import runpy
from pathlib import Path

import pandas as pd

import fastarma_sm as fa

GENERATOR = runpy.run_path(str(Path(__file__).parents[1] / "tests" / "businesses.py"))


def main() -> None:
    parser = argparse.ArgumentParser()
    parser.add_argument("--draws", type=int, default=300)
    parser.add_argument("--first", type=int, default=1000)
    parser.add_argument("--ensemble", action="store_true")
    arguments = parser.parse_args()
    seeds = range(arguments.first, arguments.first + arguments.draws)
    method = fa.auto_ensemble if arguments.ensemble else fa.auto_arima
    found = pd.DataFrame([GENERATOR["scores"](seed, method) for seed in seeds], seeds)
    found["ratio"] = found["ours"] / found["dummies"]
    print(found.nlargest(8, "ratio").round(2).to_string())
    print(found.nsmallest(4, "coverage").round(2).to_string())
    special, other = found[["ratio", "other days"]].mean()
    print(
        f"On special days, the error is at most the dummies' in {(found['ratio'] <= 1).mean():.1%} "
        f"of the draws, and {special:.3f} of it on average. 95% intervals cover "
        f"{found['coverage'].mean():.1%}. On other days the error is {other:.3f} of the dummies'."
    )


if __name__ == "__main__":
    main()
