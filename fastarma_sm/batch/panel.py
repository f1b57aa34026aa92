"""A long or wide frame as separate series, each cut out only when it is needed."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from .grid import read_times


@dataclass(frozen=True)
class Columns:
    """The names of a long frame's columns."""

    id: str
    time: str
    target: str
    exog: tuple[str, ...]


def require_columns(frame: Any, names: Sequence[str], what: str) -> None:
    absent = [name for name in names if name not in frame.columns]
    if absent:
        raise ValueError(
            f"`{what}` has no column {', '.join(map(repr, absent))}; it has "
            f"{list(frame.columns)[:10]}. Name yours with id_col, time_col, target_col and exog."
        )


def is_wide(frame: Any, columns: Columns) -> bool:
    return columns.id not in frame.columns and columns.target not in frame.columns


class Panel:
    """Series sorted by id, and their rows by time. ``values`` names the columns to hand out."""

    def __init__(
        self, frame: pd.DataFrame, columns: Columns, values: Sequence[str], what: str
    ) -> None:
        require_columns(frame, [columns.id, columns.time, *values], what)
        self._times = read_times(frame[columns.time], f"The column {columns.time!r}")
        self._values = [frame[name].to_numpy() for name in values]
        codes, self.ids = pd.factorize(frame[columns.id], sort=True, use_na_sentinel=False)
        keys = self._times.asi8 if hasattr(self._times, "asi8") else None
        self._order = np.lexsort((np.asarray(self._times) if keys is None else keys, codes))
        self._bounds = np.append(0, np.cumsum(np.bincount(codes, minlength=len(self.ids))))

    @property
    def no_times(self) -> pd.Index:
        return self._times[:0]

    def series(self, number: int) -> tuple[pd.Index, list[np.ndarray]]:
        rows = self._order[self._bounds[number] : self._bounds[number + 1]]
        return self._times[rows], [values[rows] for values in self._values]


class WidePanel(Panel):
    """A column for each series; the times are the index, or the time column if there is one."""

    def __init__(self, frame: pd.DataFrame, columns: Columns) -> None:
        if columns.exog:
            raise ValueError("Regressors need a long frame. Reshape it with `melt`.")
        if columns.time in frame.columns:
            frame = frame.set_index(columns.time)
        times = read_times(frame.index, "The index of a wide frame")
        self._order, self._frame, self.ids = times.argsort(), frame, frame.columns
        self._times = times[self._order]

    def series(self, number: int) -> tuple[pd.Index, list[np.ndarray]]:
        return self._times, [self._frame.iloc[:, number].to_numpy()[self._order]]
