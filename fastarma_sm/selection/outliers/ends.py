"""Outliers at the end of a series, whose kind the data cannot tell yet."""

from ...arrays import Floats
from ...fitted.outliers.tuning import TUNING
from ...likelihood.outliers.effects import INNOVATIONAL, Outlier
from ...likelihood.process import Process
from ...likelihood.samples.gaps import observed_span
from ...likelihood.specification import Specification
from ...notes import Note, Notes, WarningKind


def _last_time(spec: Specification, y: Floats) -> int:
    """Return the time of the last observation, counted as an outlier's is."""
    return observed_span(y)[1] - 1 + spec.trend_offset


def with_last_kind(process: Process, y: Floats) -> tuple[Outlier, ...]:
    """Return the process's outliers, with a guess at the kind of one at the last observation.

    All kinds fit alike there. The outlier becomes a level shift if it undoes recent shifts. If
    most outliers are level shifts or innovational, it takes the commoner of those two kinds.
    Otherwise it keeps its kind.
    """
    outliers, last = process.spec.outliers, _last_time(process.spec, y)
    if not outliers or outliers[-1].time != last:
        return outliers
    sizes = process.beta[-len(outliers) :]
    shifts = [j for j, each in enumerate(outliers) if each.decay == 1 and each.time < last]
    recent = sum(sizes[j] for j in shifts if outliers[j].time > last - TUNING.recent_shift_rows)
    undoes_recent = abs(recent + sizes[-1]) < TUNING.undone_shift_share * abs(recent)
    lasting = len(shifts) + sum(each.kind == INNOVATIONAL for each in outliers[:-1])
    if not (undoes_recent or (lasting > len(outliers) / 2 and lasting >= TUNING.habitual_shifts)):
        return outliers
    is_shift = undoes_recent or len(shifts) > lasting / 2
    return *outliers[:-1], outliers[-1]._replace(decay=1.0 if is_shift else process.shock_response)


def end_notes(spec: Specification, y: Floats) -> Notes:
    """Return a warning if the last observation is an outlier, or closely follows a level shift.

    The forecasts then depend on whether that is a passing error or a lasting break.
    """
    last = _last_time(spec, y)
    for outlier in reversed(spec.outliers):
        is_break = outlier.decay == 1
        if last - outlier.time < (TUNING.unsettled_shift_rows if is_break else 1):
            passing = "shock like any other" if outlier.kind == INNOVATIONAL else "slip"
            message = (
                f"The last observation is an outlier, or follows one ({outlier.name}), and a slip "
                "cannot be told from a break yet. The forecasts and their intervals take it for a "
                f"{'break' if is_break else passing}. If you know which it is, set a slip to NaN, "
                "or give a break a regressor that is 1 from then on."
            )
            return [Note(WarningKind.OUTLIER_AT_END, message)]
    return []
