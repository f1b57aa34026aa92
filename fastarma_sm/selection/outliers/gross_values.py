"""Isolated gross values, which an ensemble's members take as gaps.

The screen of running medians finds runs of values that are far from what it expects. A run is
*isolated* if it is far beyond all the other values. It is *gross* if it is also off by a large
share of the expected value, or by very many standard deviations.
"""

import numpy as np

from ...arrays import Floats
from ...data.table import Table
from ...fitted.ensemble.tuning import TUNING
from ...notes import Note, Notes, WarningKind
from .screen import Screened


def _changes_last(y: Floats, period: int) -> bool:
    """Return whether the series' changes tend to last, and are not mostly undone by the next.

    The test is on the first autocorrelation of the differences. A series of enough cycles is first
    differenced at the ``period``.
    """
    changes = np.diff(y[period:] - y[:-period] if 1 < period < len(y) / TUNING.fewest_cycles else y)
    changes = changes[~np.isnan(changes)]
    changes = changes - changes.sum() / max(len(changes), 1)
    return bool(changes[1:] @ changes[:-1] > TUNING.lasting_autocorrelation * changes @ changes)


def gross_rows(table: Table, screen: Screened, period: int) -> tuple[list[int], Notes]:
    """Return the rows of the isolated gross values that are to be set aside, and the notes.

    ``screen`` is that of the table's series, and ``period`` is its longest season, or 1. A run of
    several values at the very end is more likely a break, so it is kept, with a note. In a series
    of few cycles, two runs may be a seasonal peak, so at most one is set aside.
    """
    last = int(np.flatnonzero(~np.isnan(table.y)).max(initial=0))
    is_short = len(table.y) < TUNING.fewest_cycles * period
    runs = screen.isolated_runs(min(TUNING.most_runs, 1) if is_short else TUNING.most_runs)
    shares = np.full(len(table.y), TUNING.least_relative_error, float)
    if runs and _changes_last(screen.cleaned(table.y), period):
        shares[last] = TUNING.last_relative_error
    errors = np.abs(table.y - screen.expected)
    is_gross = (errors > shares * np.abs(screen.expected)) | (screen.scores > TUNING.sure_score)
    # Where gaps leave a place in the season hardly any values, nothing says what is usual there.
    places = np.arange(len(table.y)) % period
    seen = np.bincount(places, ~np.isnan(table.y))[places]
    is_judged = seen >= min(TUNING.fewest_cycles, len(table.y) // period)
    runs = [run for run in runs if is_gross[run].any() and is_judged[run].all()]
    going_on = [run for run in runs if last in run[1:]]
    rows = sorted(row for run in runs if run not in going_on for row in run)
    messages = [
        f"The last {len(run)} observations are far from all the others, and a slip cannot be told "
        "from a break yet. The ensemble keeps them; if they are wrong, set them to NaN."
        for run in going_on
    ]
    if rows:
        where = rows[0] if table.axis.labels is None else table.axis.labels[rows[0]]
        messages.append(
            f"The ensemble has set aside {len(rows)} value{'s' * (len(rows) > 1)} far from all the "
            f"others, the first being {table.y[rows[0]]:.4g} at {where}."
            + " The last observation is one: a slip cannot be told from a break yet."
            * (last in rows)
        )
    return rows, [Note(WarningKind.GROSS_VALUES, message) for message in messages]
