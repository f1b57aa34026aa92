"""The report of a cross-check, which the checks of one series and of several share."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import pandas as pd

KALMAN, HANNAN_RISSANEN = "statespace", "hannan_rissanen"
# Another log-likelihood must exceed ours by this much to count as better. It was set by judgement.
OPTIMUM_SLACK = 0.01
NEAR_UNIT_ROOT = "an AR root is too near the unit circle for statsmodels' filter"


@dataclass(frozen=True, eq=False)
class CrossCheck:
    """The report of `cross_check`. Print it to read it.

    Attributes
    ----------
    table : DataFrame
        A column for each estimator, ours first. The rows hold the estimates, their differences
        from ours in our standard errors, our log-likelihood and the Kalman filter's at each
        estimate, the largest difference from our forecast in its standard errors, and the seconds
        that each fit took.
    forecasts : DataFrame
        A row for each step, and a column for each estimator, on the scale of any transform. For a
        vector model, each estimator has a column for each series.
    problems : tuple of str
        The reasons why the check failed. It is empty if the check passed.
    skipped : dict
        The reason for each estimator that did not run.

    Examples
    --------
    >>> import fastarma_sm as fa
    >>> from statsmodels.datasets import nile
    >>> flow = nile.load_pandas().data["volume"]
    >>> check = fa.cross_check(fa.ARIMA(flow, order=(1, 0, 0)).fit(), ['statespace'])
    >>> check.problems, check.skipped, check.forecasts.shape
    ((), {}, (10, 2))
    """

    table: pd.DataFrame
    forecasts: pd.DataFrame
    problems: tuple[str, ...]
    skipped: dict[str, str]

    @property
    def ok(self) -> bool:
        """Whether the check found no problem.

        It is false if our likelihood differs from the Kalman filter's, if another estimator found a
        higher one, or if the fit did not converge.
        """
        return not self.problems

    def __str__(self) -> str:
        """Return the table, followed by what was skipped and the verdict."""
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
    """Return the report's table, given each estimator's column and the parameters' ``names``.

    A column holds the estimates, their differences from ours, the two log-likelihoods, the forecast
    difference and the seconds, in that order.
    """
    rows = [*names, *[f"{name}, difference / se" for name in names]]
    rows += ["llf", "llf by Kalman filter", "forecast difference / se", "seconds"]
    return pd.DataFrame(columns, rows)


def mismatch(ours: pd.Series, tolerance: float) -> list[str]:
    """Return a list with one problem if our log-likelihood and the Kalman filter's disagree.

    ``ours`` is our column of the report. The list is empty if they agree within ``tolerance``, or
    if the filter did not run.
    """
    llf, by_kalman = ours["llf"], ours["llf by Kalman filter"]
    message = (
        f"our log-likelihood is {llf:.6f}, but the Kalman filter gives {by_kalman:.6f} at the "
        "same parameters"
    )
    return [message] if abs(llf - by_kalman) > tolerance else []
