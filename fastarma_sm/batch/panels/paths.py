"""`simulate_many`: future paths of many series that move together as their past errors did."""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from ...accepted import Data, Rng
from ...arrays import Floats, generator_from
from ...data.arguments import whole_number, with_keyword_suggestions
from ...data.frames.conversion import is_dask, is_frame, materialised, to_pandas
from ...data.regressors.design import Regressors
from ...data.regressors.opening import OpenTimes, open_times
from ...fitted.ensemble.members import Ensemble
from ...fitted.ensemble.paths import simulated
from ...fitted.errors.forecasts import latest_errors, paths_ahead, shortest_season
from ...fitted.errors.paths import PastErrors, PastTimes
from ...fitted.errors.tuning import TUNING
from ...fitted.fit import Fitted
from ...fitted.inference.delta_method import uncertain_forecast
from ...fitted.plausibility import forecast_notes
from ...fitted.predictions import MAX_STEPS, future_regressors
from ...notes import Note, Notes, WarningKind, issue
from ...progress import with_progress
from ...selection.methods import Fit, history
from .revisions import read_models


def _regressors_by_id(
    future_exog: Data, fits: Mapping[Hashable, Fit], ids: list[str], time_col: str
) -> dict[Hashable, Regressors]:
    """Return the future regressors of each series whose model has any, from a long frame."""
    needed = {key: fit for key, fit in fits.items() if history(fit)[1].names}
    if future_exog is None:
        if needed:
            raise ValueError(
                f"The model of {next(iter(needed))!r} has regressors. Give their values in "
                "`future_exog`, as for forecast_many."
            )
        return {}
    if not needed:
        raise ValueError("No model has regressors. Leave `future_exog` out.")
    if not is_frame(frame := materialised(future_exog)):
        raise TypeError(f"`future_exog` must be a long frame; got {type(frame).__name__}.")
    frame = frame.compute() if is_dask(frame) else to_pandas(frame)
    if absent := [name for name in (*ids, time_col) if name not in frame]:
        raise ValueError(f"`future_exog` has no column {absent[0]!r}. Set `id_col` and `time_col`.")
    groups = frame.groupby(ids if ids[1:] else ids[0], observed=True, dropna=False).indices
    if lacking := [key for key in needed if key not in groups]:
        raise ValueError(f"`future_exog` has no rows for the series {lacking[0]!r}. Add them.")
    values = frame.drop(columns=ids).set_index(time_col)
    return {key: Regressors.read(values.iloc[groups[key]].sort_index()) for key in needed}  # type: ignore[misc]


def _leads(sources: Sequence[Fitted], lengths: Sequence[int]) -> list[int]:
    """Return by how many rows each series' observations end after those that end first.

    A series that ends far from most others, or whose times cannot be compared with theirs, counts
    as ending with them.
    """
    first, ends = sources[0].axis, []
    for source in sources:
        start = first.steps_to(source.axis) if first.grid == source.axis.grid else None
        unseen = source.volatility_at(source.nobs).unseen
        ends.append(np.nan if start is None else start + source.nobs - unseen)
    if np.isnan(ends).all():
        return [0] * len(sources)
    shifts = np.array(ends) - np.floor(np.nanmedian(ends))
    kept = np.where(np.abs(shifts) <= np.median(lengths) / 4, shifts, 0)
    return [int(shift) for shift in kept - kept.min()]


def _paths(
    fit: Fit, ahead: OpenTimes, past: PastErrors, count: int, rng: np.random.Generator
) -> tuple[Floats, Notes]:
    """Return ``count`` paths of one series at its open times, by step and path, and the notes."""
    if isinstance(fit, Ensemble):
        return simulated(fit, ahead, past, count, rng)
    future, notes = future_regressors(fit, ahead.exog, ahead.steps)
    count_estimated = fit.estimation_sample.count if fit.estimation_sample else fit.nobs
    mean, variance, added = uncertain_forecast(fit, future, ahead.steps, count_estimated)
    notes = *notes, *forecast_notes(fit, future, fit.config.transform.inverse(mean)[ahead.rows])
    return paths_ahead(fit, (mean, variance + added), past, count, rng)[ahead.rows], notes


def _labels(fit: Fit, ahead: OpenTimes) -> pd.Index:
    """Return the times of a series' paths, or their positions if it has no labels to continue."""
    axis = fit.table.axis
    labels = axis.next_labels(ahead.steps) if ahead.labels is None else ahead.labels
    return pd.RangeIndex(axis.length, axis.length + ahead.steps) if labels is None else labels


@with_keyword_suggestions
def simulate_many(
    models: Mapping[Hashable, Any],
    steps: int,
    *,
    repetitions: int,
    future_exog: Data | None = None,
    rng: Rng = None,
    id_col: str | Sequence[str] = "unique_id",
    time_col: str = "ds",
    progress: bool | None = None,
) -> pd.DataFrame:
    """Simulate joint future paths of many series, such as for the distribution of their total.

    A path takes the errors of all the series from the same past times. So series that have risen
    and fallen together do so in the paths too, and sums over series and over time have the right
    spread. At each step a series' paths have the distribution of its forecast under the model of
    the errors, which a single model gets here even if it was fitted without. The uncertainty of its
    parameters counts too, since that adds up over time.

    Parameters
    ----------
    models : dict
        The results of each series by its id, as `forecast_many` gives them with ``return_models``.
        They may be single models or ensembles. The intervals of ensembles hold better.
    steps : int
        The number of steps in each path, from the end of each series.
    repetitions : int
        The number of paths.
    future_exog : DataFrame, optional
        A long frame of the regressors over those steps, with the id and time columns.
    rng : int, numpy.random.Generator or numpy.random.RandomState, optional
        The seed or the generator.
    id_col : str or list of str, default "unique_id"
        The name of the ids, or a name for each part of ids that are tuples.
    time_col : str, default "ds"
        The name of the times.
    progress : bool, optional
        Whether to show a progress bar, as for `forecast_many`.

    Returns
    -------
    pandas.DataFrame
        A column for each path, and a row for each id and time, which are the levels of the index.

    Raises
    ------
    TypeError
        If ``models`` is not a dictionary of this package's results.
    ValueError
        If it is empty, a model no longer has its data, or future regressors are missing.

    Examples
    --------
    >>> import numpy as np
    >>> import pandas as pd
    >>> import fastarma_sm as fa
    >>> noise = np.random.default_rng(0).normal(size=(200, 3))
    >>> days = pd.date_range("2024-01-01", periods=200)
    >>> sales = pd.DataFrame(100 + 9 * noise[:, :1] + noise[:, 1:], days, ["north", "south"])
    >>> _, models = fa.forecast_many(sales, 1, order=(0, 0, 0), return_models=True)
    >>> paths = fa.simulate_many(models, 7, repetitions=1000, rng=0)
    >>> paths.shape
    (14, 1000)

    The two shops move together, so their total is twice as uncertain as each.

    >>> totals = paths.groupby("ds").sum()
    >>> print(round(totals.iloc[0].std() / paths.iloc[0].std(), 1))
    2.0
    """
    steps = whole_number(steps, "steps", 1, MAX_STEPS)
    count = whole_number(repetitions, "repetitions", 1, MAX_STEPS)
    if not (fits := read_models(models)):
        raise ValueError(
            "`models` is empty. Give what forecast_many returns with return_models=True."
        )
    fits = {
        key: fit if isinstance(fit, Ensemble) or fit.config.volatility else fit.with_volatility()
        for key, fit in fits.items()
    }
    ids = [id_col] if isinstance(id_col, str) else list(id_col)
    known = _regressors_by_id(future_exog, fits, ids, time_col)
    aheads = [open_times(known.get(key), fit.table.axis, steps) for key, fit in fits.items()]
    sources = [fit.error_source if isinstance(fit, Ensemble) else fit for fit in fits.values()]
    errors = list(map(latest_errors, sources))
    leads = _leads(sources, list(map(len, errors)))
    stops = [
        lead + source.volatility_at(source.nobs).unseen + ahead.steps
        for lead, source, ahead in zip(leads, sources, aheads, strict=True)
    ]
    shared = [len(each) - lead for each, lead in zip(errors, leads, strict=True)]
    span = max(min(shared), min(max(shared), TUNING.fewest_shared_rows), 1)
    generator = (
        generator_from(rng)
        if isinstance(rng, np.random.RandomState)
        else np.random.default_rng(rng)
    )
    times = PastTimes.draw(span, max(map(shortest_season, sources)), max(stops), count, generator)
    frames, firsts = {}, dict[WarningKind, Note]()
    each_series = zip(fits.items(), aheads, errors, leads, stops, strict=True)
    for (key, fit), ahead, own, lead, stop in with_progress(
        each_series, len(fits), "series", progress
    ):
        past = PastErrors(own, PastTimes(times.runs[lead:stop] - lead, times.lasting - lead))
        try:
            paths, notes = _paths(fit, ahead, past, count, generator)
        except ValueError as error:
            raise ValueError(f"The series {key!r} cannot be simulated. {error}") from error
        frames[key] = pd.DataFrame(paths, _labels(fit, ahead))
        for note in notes:
            firsts.setdefault(note.kind, Note(note.kind, f"In the series {key!r}: {note.message}"))
    issue(list(firsts.values()))
    output = pd.concat(frames)
    parts = output.index.nlevels - 1
    names = ids if len(ids) == parts else [f"{ids[0]}_{j}" for j in range(parts)]
    return output.rename_axis(index=[*names, time_col], columns="path")
