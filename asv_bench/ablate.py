"""The effect of each constant and rule of the automatic methods, varied one at a time.

    python asv_bench/ablate.py DATA orders multistart outliers ensemble calendar
    python asv_bench/ablate.py DATA outliers --fields near_miss least_share

Each method has a module in `ablation/` with its record of constants, ``TUNING``, and a function
``cases(data)``. A case is a function that returns some named losses, on a validation period or on a
simulated series whose truth is known. No case looks at a test period of the accuracy table.

The output is a Markdown table with a row for each trial value of each field. It gives the share of
the cases whose losses change, and the change in each mean loss in percent. A star marks a change of
over two standard errors, which are those of the differences case by case.
"""

import argparse
import dataclasses
import importlib
import multiprocessing
import time
import warnings
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

METHODS = sorted(path.stem for path in Path(__file__).parent.glob("ablation/[a-z]*.py"))
UNCHANGED = 1e-6  # the relative change in a loss that is put down to rounding

Case = Callable[[], dict[str, float]]
_method: dict[str, Any] = {}  # the record and the cases, which forked processes inherit


def _losses(change: tuple[str, Any] | None) -> tuple[pd.DataFrame, float]:
    """Return a row of losses for each case with one field changed, and the seconds that took."""
    if change:
        object.__setattr__(_method["tuning"], *change)
    rows, start = [], time.process_time()
    for case in _method["cases"]:
        try:
            rows.append(case())
        except Exception:
            if not change:
                raise
            rows.append({})  # the row of the table counts it as a failure
    return pd.DataFrame(rows), time.process_time() - start


def _effect(before: pd.Series, after: pd.Series) -> str:
    """Return the change in the mean loss, in percent."""
    differences = (after - before).dropna()
    if not differences.any():
        return "0"
    star = "*" * bool(abs(differences.mean()) > 2 * differences.sem())
    return f"{100 * differences.mean() / before.mean():+.2f}{star}"


def _row(usual: pd.DataFrame, varied: pd.DataFrame) -> list[str]:
    """Return the share of the cases that change, and the effect on each loss."""
    varied = varied.reindex(columns=usual.columns)
    is_same = np.isclose(usual, varied, UNCHANGED, 0, equal_nan=True).all(axis=1)
    failures = int(varied.isna().all(axis=1).sum())
    changed = f"{100 * (1 - is_same.mean()):.0f}" + f", {failures} fail" * bool(failures)
    return [changed, *(_effect(usual[name], varied[name]) for name in usual)]


def ablate(name: str, data: Path, fields: Sequence[str], jobs: int) -> None:
    """Print the table of one method, for the given ``fields`` or else for all."""
    module = importlib.import_module(f"ablation.{name}")
    warnings.simplefilter("ignore")  # after the import, since statsmodels adds filters of its own
    _method.update(tuning=module.TUNING, cases=module.cases(data))
    changes = [
        (field.name, value)
        for field in dataclasses.fields(module.TUNING)
        if not fields or field.name in fields
        for value in field.metadata["trials"]
    ]
    # A new process for each trial, so that no cache keeps a result of another.
    with multiprocessing.get_context("fork").Pool(jobs, maxtasksperchild=1) as pool:
        results = pool.imap(_losses, [None, *changes])
        usual, seconds = next(results)
        means = ", ".join(f"{loss} {mean:.4g}" for loss, mean in usual.mean().items())
        print(f"`{name}`: {len(usual)} cases, with the mean losses {means}.\n")
        header = ["Field", "Value", "Trial", "Cases changed", *usual.columns, "Time"]
        print(f"| {' | '.join(header)} |\n{'|---' * len(header)}|")
        for (field, value), (varied, taken) in zip(changes, results, strict=True):
            cells = f"`{field}`", getattr(module.TUNING, field), value, *_row(usual, varied)
            print(f"| {' | '.join(map(str, cells))} | {taken / seconds:.1f} |", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("methods", nargs="+", choices=METHODS)
    parser.add_argument("--fields", nargs="*", default=(), help="vary only these")
    parser.add_argument("--jobs", type=int, default=1, help="the number of processes")
    args = parser.parse_args()
    for name in args.methods:
        ablate(name, args.data, args.fields, args.jobs)


if __name__ == "__main__":
    main()
