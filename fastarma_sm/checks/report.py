"""The report of a cross-check."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import pandas as pd

KALMAN, HANNAN_RISSANEN = "statespace", "hannan_rissanen"
OPTIMUM_SLACK = 0.01
NEAR_UNIT_ROOT = "an AR root is too near the unit circle for statsmodels' filter"


@dataclass(frozen=True, eq=False)
class CrossCheck:
    """The report of `cross_check`; ``print`` it to read it.

    Attributes
    ----------
    table : DataFrame
        A column for each estimator, ours first. The rows hold the estimates, their differences
        from ours in our standard errors, both likelihoods at each estimate, the largest forecast
        difference in forecast standard errors, and the seconds that each fit took.
    forecasts : DataFrame
        A column for each estimator, and for a vector model for each series under it.
    problems : tuple of str
        Why the check failed.
    skipped : dict
        The reason for each estimator that did not run.
    """

    table: pd.DataFrame
    forecasts: pd.DataFrame
    problems: tuple[str, ...]
    skipped: dict[str, str]

    @property
    def ok(self) -> bool:
        """False if our likelihood is wrong, or the fit is unconverged or beaten by another."""
        return not self.problems

    def __str__(self) -> str:
        lines = [self.table.to_string(float_format="{:.9g}".format), ""]
        if "truncated" in self.forecasts:
            lines += [self.forecasts.to_string(), ""]
        lines += [f"Skipped {name}: {reason}." for name, reason in self.skipped.items()]
        lines += [f"FAILED: {problem}." for problem in self.problems]
        if self.ok:
            lines.append(
                "Not checked against the Kalman filter." if KALMAN in self.skipped else "OK"
            )
        return "\n".join(lines)

    __repr__ = __str__


def report_table(columns: Mapping[str, Sequence[float]], names: Sequence[str]) -> pd.DataFrame:
    rows = [*names, *[f"{name}, difference / se" for name in names]]
    rows += ["llf", "llf by Kalman filter", "forecast difference / se", "seconds"]
    return pd.DataFrame(columns, rows)


def mismatch(ours: pd.Series, tolerance: float) -> list[str]:
    """Between the two likelihoods in our own column."""
    llf, by_kalman = ours["llf"], ours["llf by Kalman filter"]
    message = (
        f"our log-likelihood is {llf:.6f}, but the Kalman filter gives {by_kalman:.6f} at the "
        "same parameters"
    )
    return [message] if abs(llf - by_kalman) > tolerance else []
