"""The saved form of a table and its time axis."""

from dataclasses import fields, replace

import pandas as pd

from ..table import Table
from ..times.axis import TimeAxis
from ..times.grids import Counts, Grid, Months, Offsets, Ticks
from ..times.notation import Kind, Notation, read_times
from .serialization import Saved

_GRIDS = {"counts": Counts, "ticks": Ticks, "months": Months, "offsets": Offsets}


def _grid_state(grid: Grid | None) -> Saved | None:
    """Return the saved form of a grid, which is its fields and its kind; None gives None."""
    if grid is None:
        return None
    state = {field.name: getattr(grid, field.name) for field in fields(grid)}
    if isinstance(grid, Offsets):
        state["nearest"] = _grid_state(grid.nearest)
    return state | {"kind": next(name for name, kind in _GRIDS.items() if isinstance(grid, kind))}


def _restore_grid(state: Saved | None) -> Grid | None:
    """Rebuild a grid from a `_grid_state`, which is altered; None gives None."""
    if state is None:
        return None
    if "nearest" in state:
        state["nearest"] = _restore_grid(state["nearest"])
    return _GRIDS[state.pop("kind")](**state)


def axis_state(axis: TimeAxis) -> Saved:
    """Return the saved form of a time axis.

    Unless the index states its own step, the grid is saved as it was found, so that a release that
    finds grids differently still continues the axis in the same way.
    """
    return {
        "length": axis.length,
        "labels": axis.index,
        "are_times": axis.times is not None,
        "notation": (axis.notation.kind.value, axis.notation.detail),
        "grid": None if axis.stepped is not None else _grid_state(axis.grid),
        "skips": axis.skips,
        "fills": axis.fills,
        "earlier": axis.earlier,
        **({} if axis.days_off is None else {"days_off": axis.days_off}),
    }


def restore_axis(state: Saved) -> TimeAxis:
    """Rebuild a time axis from its `axis_state`."""
    labels, notation = state["labels"], Notation(Kind(state["notation"][0]), state["notation"][1])
    times = read_times(labels, notation).times if state["are_times"] else None
    rest = {
        name: state[name] for name in ("skips", "fills", "earlier", "days_off") if name in state
    }
    return TimeAxis(state["length"], labels, times, notation, _restore_grid(state["grid"]), **rest)


def axis_of_labels(labels: pd.Index | None, length: int) -> TimeAxis:
    """Rebuild a time axis from version 1 of the formats, which saved only the labels.

    In that version, only labels that stated their step were continued.
    """
    axis = TimeAxis.unchecked(labels, length)
    continues = axis.stepped is not None or axis.notation.kind in (Kind.PERIODS, Kind.CODES)
    return replace(axis, skips=not continues, notes=())


def table_state(table: Table) -> Saved:
    """Return the saved form of a table."""
    state = {field.name: getattr(table, field.name) for field in fields(table)}
    return state | {"axis": axis_state(table.axis)}


def restore_table(state: Saved) -> Table:
    """Rebuild a table from its `table_state`, or from version 1, which has labels for an axis."""
    if "labels" in state:
        axis = axis_of_labels(state["labels"], len(state["y"]))
    else:
        axis = restore_axis(state["axis"])
    return Table(state["y"], state["exog"], axis, state["name"], state["is_pandas"])
