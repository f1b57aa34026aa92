"""The public function `seasonal_adjust`, for one series or for each column of a frame."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Mapping, Sequence

import numpy as np
import pandas as pd

from .accepted import Calendars, Data, Options, When
from .data.arguments import whole_number, with_keyword_suggestions
from .data.frames.conversion import with_labels
from .data.regressors.opening import with_absent_holidays
from .data.table import continuable, read_table, regressor_names
from .models.either import results_of
from .models.seasonal.column import Column
from .models.seasonal.results import SeasonalAdjustment
from .notes import Note, Notes, WarningKind, issue, warn
from .progress import status_line
from .selection.calendar.choice import is_in_months
from .selection.options import SearchOptions
from .selection.orders.auto import Selection
from .selection.seasonal import OUTLIER_KINDS, AdjustmentSelection, period_of


@with_keyword_suggestions
def seasonal_adjust(
    endog: Data,
    exog: Data | None = None,
    *,
    seasonal_periods: int | str = "auto",
    steps: When = 0,
    box_cox: float | str | None = "auto",
    calendar_effects: bool | str | Sequence[str] = "auto",
    holidays: Calendars = None,
    outliers: bool | Options = True,
) -> SeasonalAdjustment:
    """Remove the season from a series, with a model that is chosen automatically.

    This does what an automatic run of X-13ARIMA-SEATS does. It chooses between levels and logs, and
    finds the calendar's effects and the outliers, under the airline model (0, 1, 1)(0, 1, 1). Other
    orders replace that model only if its residuals are correlated and they lower the BIC by 6. The
    model is then decomposed as in `ARIMAResults.seasonal_adjustment`.

    A series that shows no season comes back unchanged, with a warning.

    Parameters
    ----------
    endog : array_like or DataFrame
        The series, in which NaN and absent dates are gaps. Each column of a frame is adjusted by a
        model of its own. A column that fails gets NaN and a warning, and the others go on.
    exog : array_like, optional
        The regressors, with a row for each observation. Their effects stay in the adjusted series.
    seasonal_periods : int or "auto"
        The period of the season, up to 53. "auto" takes it from the dates: 4 for quarters, 12 for
        months, 52 for weeks, 7 for days and 24 for hours.
    steps : int, str or datetime
        The number of steps to forecast, or the last date to forecast. With regressors, ask
        ``results.seasonal_adjustment(steps, exog)`` of the adjustment instead.
    box_cox : float, "auto", "guerrero" or None
        The transform, as for `auto_arima`. None keeps the levels, and 0 takes logs.
    calendar_effects : "auto", bool or list of str
        Trading days and Easter, as for `ARIMA`. "auto" tests for them in months and quarters that
        have dates.
    holidays : optional
        The holidays to remove with the season, as for `ARIMA`.
    outliers : bool or dict
        Whether to find additive outliers, level shifts and temporary changes. A dictionary holds
        arguments of `ARIMAResults.with_outliers`.

    Returns
    -------
    SeasonalAdjustment
        The adjusted series, the components and their standard errors. Its ``results`` are those of
        the chosen model.

    Raises
    ------
    ValueError
        If the series has fewer than three cycles, if its period is unknown or above 53, or if an
        argument has an invalid value.

    References
    ----------
    Gómez, V. and Maravall, A. (2001). Seasonal adjustment and signal extraction in economic time
    series. In Peña, Tiao and Tsay (eds.), *A Course in Time Series Analysis*, chapter 8. Wiley.

    Examples
    --------
    >>> import fastarma_sm as fa
    >>> from statsmodels.datasets import co2
    >>> monthly = co2.load().data["co2"].resample("MS").mean()
    >>> adjustment = fa.seasonal_adjust(monthly)
    >>> adjustment.observed["2001-05":"2001-09"].round().tolist()
    [374.0, 373.0, 371.0, 369.0, 368.0]
    >>> adjustment.seasadj["2001-05":"2001-09"].round().tolist()
    [371.0, 371.0, 371.0, 371.0, 371.0]
    """
    is_automatic = isinstance(seasonal_periods, str) and seasonal_periods == "auto"
    period = None if is_automatic else whole_number(seasonal_periods, "seasonal_periods", 2)
    chooses_effects = isinstance(calendar_effects, str) and calendar_effects == "auto"
    if isinstance(outliers, Mapping) or outliers is True or outliers is np.True_:
        outliers = {"kinds": OUTLIER_KINDS, **(outliers if isinstance(outliers, Mapping) else {})}
    options = SearchOptions(box_cox=box_cox, holidays=holidays, outliers=outliers)
    options["calendar_effects"] = chooses_effects or calendar_effects
    # This refuses invalid options once for all the columns, and reads the holidays once.
    calendar = options["holidays"] = Selection.read(options).holidays  # type: ignore[typeddict-item]

    def adjust(y: Data) -> tuple[Column, Notes]:
        """Return the adjustment of one series, and its notes."""
        given, columns = read_table(y, exog)
        table, time_notes = given.copy().gridded(True)
        table = with_absent_holidays(continuable(table), given.axis.times, calendar)
        own, rows = options.copy(), period_of(table, period)
        if chooses_effects:
            own["calendar_effects"] = is_in_months(table.axis)
        selection = AdjustmentSelection(own, chooses_effects)
        fitted, fit_notes = selection.fit(table, regressor_names(table, columns), rows)
        column, notes = Column.of(results_of(fitted), steps, None, rows)
        return column, (*given.axis.notes, *time_notes, *fit_notes, *notes)

    with status_line("Adjusting"):
        if (frame := _as_wide_frame(endog)) is not None:
            return _of_each_column(frame, adjust)
        column, notes = adjust(endog)
    issue(notes)
    return SeasonalAdjustment({column.name: column})


def _as_wide_frame(endog: Data) -> pd.DataFrame | None:
    """Return the data as a frame with a column for each series, or None if they are one series."""
    frame = with_labels(endog)[0]
    if isinstance(frame, np.ndarray) and frame.ndim == 2 and frame.shape[1] > 1:
        return pd.DataFrame(frame)
    if not isinstance(frame, pd.DataFrame):
        return None
    dates = [name for name, dtype in frame.dtypes.items() if dtype.kind == "M"]
    frame = frame.set_index(dates[0]) if len(dates) == 1 else frame
    is_stacked = len(frame.columns) > 1 and not frame.index.is_unique
    if is_stacked or frame.columns.empty or not frame.columns.is_unique:
        raise ValueError(
            "A frame to adjust has a row for each time, and a column with a name of its own for "
            "each series. Reshape a long frame with `pivot` first."
        )
    return frame


def _of_each_column(
    frame: pd.DataFrame, adjust: Callable[[Data], tuple[Column, Notes]]
) -> SeasonalAdjustment:
    """Return the adjustment of each column, or raise ValueError if none can be adjusted.

    A warning that several columns share is issued once, with their names.
    """
    columns, failures = {}, dict[Hashable, str]()
    owners: dict[Note, list[Hashable]] = {}
    for name, y in frame.items():
        try:
            columns[name], notes = adjust(y)
        except ValueError as error:
            failures[name] = str(error)
            notes = [Note(WarningKind.FAILED_SERIES, f"It was not adjusted, and is NaN. {error}")]
        for note in notes:
            owners.setdefault(note, []).append(name)
    if not columns:
        raise ValueError(f"No column could be adjusted. {next(iter(failures.values()))}")
    for note, names in owners.items():
        warn(note.kind, f"In {', '.join(map(repr, names))}: {note.message}")
    return SeasonalAdjustment(columns, frame.columns, failures)
