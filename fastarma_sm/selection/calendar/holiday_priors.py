"""The terms that a holiday's effect is a sum of, and their priors.

A *term* is one shape on a set of cells. Some are common to all public holidays, or to all the
user's events: those for the day itself, one at a weekend, a bridge day and the day on either
side. Others belong to one holiday, to one of its windows, or to one date at the turn of the year.
The terms of a *family* have priors of the same scale, which the data choose.

A substitute day has its holiday's terms. It has all of one that makes the day like a day of rest,
since that comes with the day off, and half of any other, which may belong to the date. Each such
term has a *twin* on the substitute days alone, whose prior is as wide as that half. So a forecast
covers both readings until the data tell which holds.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...arrays import Flags, Floats, Integers
from ...data.regressors.countries import HALF, OWN, WORKED, Weekend
from ...data.regressors.holiday_cells import FROM_RUN, NAMED, TURN_DAYS, TURN_START, HolidayCells
from .holiday_shapes import FLAT, REST, SCALE, WORK
from .tuning import TUNING

WEEKDAYS = np.arange(7)


class Term(NamedTuple):
    """One regressor of the ridge regression: a ``shape``, by its index, on some cells.

    ``mean`` is the prior mean, as a share of the shape's size. If ``spread`` is positive it is the
    prior's fixed standard deviation, in the same unit. A twin has the position of its ``parent``.
    A term that ``is_main`` is on the holiday's own day or in a window.
    """

    family: str
    shape: int
    is_main: bool = False
    mean: float = 0
    spread: float = 0
    parent: int = -1


class HolidayPriors:
    """The ``terms`` for some ``cells``, with the ``loadings`` of each on each cell.

    ``is_event`` marks the groups of the user's events, and ``kinds`` has each group's kind of day.
    ``has_turn`` says whether the turn of the year gets terms.
    """

    def __init__(
        self,
        cells: HolidayCells,
        weekend: Weekend,
        is_event: Flags,
        kinds: Integers,
        has_turn: bool,
    ) -> None:
        self._cells, self._is_work = cells, ~np.isin(WEEKDAYS, weekend)
        self._shapes = [shape for shape in (REST, FLAT, SCALE) if cells.shapes[shape].any()]
        self._shapes += [WORK] * (not cells.shapes[FLAT].all())
        # The small effects follow the level if the series has one, and are otherwise amounts.
        self._usual = FLAT if cells.baseline is None else SCALE
        self._closed = np.zeros(cells.count // 7, bool) if cells.closed is None else cells.closed
        self.terms: list[Term] = []
        self._blocks: list[tuple[int, Integers | int, Floats | Flags | float]] = []
        groups = np.arange(cells.group_count)
        is_open = ~self._closed[cells.kind(groups)]
        for pool, is_member in ("public", ~is_event), ("events", is_event):
            whole, half = (groups[is_member & is_open & (kinds == kind)] for kind in (OWN, HALF))
            self._add_common(pool, whole, half)
            self._add_near(pool, groups[is_member & (kinds == OWN)])
        for group in groups.tolist():
            pool = "events" if is_event[group] else "public"
            if kinds[group] == WORKED:
                self._add_worked(group)
            elif is_open[group]:
                self._add_own(pool, group)
            if group >= NAMED and kinds[group] == OWN:
                self._add_own_near(pool, group)
        self._add_closed(groups[~is_open])
        self._add_windows()
        if has_turn:
            self._add_turn()
        loadings = np.zeros((len(self.terms), cells.count // 7, 7))
        for term, kind, by_weekday in self._blocks:
            loadings[term, kind] = by_weekday
        loadings[:, self._closed] = 0
        self.loadings = loadings.reshape(len(self.terms), -1)

    def _add(self, term: Term, *blocks: tuple[Integers | int, Floats | Flags | float]) -> int:
        """Add a term, and return its position. Each block has kinds, and loadings by weekday."""
        self._blocks += [(len(self.terms), *block) for block in blocks]
        self.terms.append(term)
        return len(self.terms) - 1

    def _add_with_twin(
        self, term: Term, groups: Integers | int, *more: tuple[Integers, float]
    ) -> None:
        """Add a term on the own and the substitute days of some groups, and its twin."""
        own, substitutes = self._cells.kind(groups), self._cells.first_substitute + groups
        share = 1 if term.shape == REST else TUNING.substitute_share
        parent = self._add(term, (own, 1), (substitutes, share), *more)
        self._add(Term("twin", term.shape, True, parent=parent), (substitutes, 1))

    def _add_common(self, pool: str, whole: Integers, half: Integers) -> None:
        """Add the terms that a pool's ``whole`` and ``half`` days have in common on the day."""
        cells = self._cells
        for shape in self._shapes:
            term = Term(f"{pool} all {shape}", shape, True)
            if pool == "public" and shape == REST:
                term = term._replace(
                    mean=TUNING.rest_day_share, spread=TUNING.rest_day_share_spread
                )
            self._add_with_twin(term, whole, (cells.kind(half), 0.5))
            if len(half):
                parent = len(self.terms) - 2
                self._add(Term("twin", shape, True, parent=parent), (cells.kind(half), 0.5))
        days_off = np.append(cells.kind(whole), cells.first_substitute + whole)
        for weekday in np.flatnonzero(~self._is_work):
            self._add(Term(f"{pool} weekend", self._usual, True), (days_off, weekday == WEEKDAYS))

    def _bridges(self, groups: Integers | int) -> list[tuple[Integers, Flags]]:
        """Return the blocks of the working days between these holidays and a weekend."""
        is_work, blocks = self._is_work, []
        for side in (-1, 1) if TUNING.has_bridge_terms else ():
            is_bridge = is_work & is_work[(WEEKDAYS - side) % 7] & ~is_work[(WEEKDAYS + side) % 7]
            blocks.append((self._cells.kind(groups, side), is_bridge))
        return blocks

    def _add_near(self, pool: str, groups: Integers) -> None:
        """Add the terms that a pool has in common for bridge days and the day on either side."""
        bridges = self._bridges(groups)
        for shape in REST, self._usual:
            self._add(Term(f"{pool} bridge {shape}", shape), *bridges)
            for offset in -1, 1:
                is_near = self._is_work[(WEEKDAYS - offset) % 7] & (
                    self._is_work == (shape == REST)
                )
                self._add(Term(f"{pool} near", shape), (self._cells.kind(groups, offset), is_near))

    def _add_own(self, pool: str, group: int) -> None:
        """Add the terms of one holiday for its own day."""
        for shape in self._shapes:
            self._add_with_twin(Term(f"{pool} own {shape}", shape, True), group)

    def _add_own_near(self, pool: str, group: int) -> None:
        """Add the terms of one holiday for a bridge day and the day on either side."""
        cells = self._cells
        self._add(Term(f"{pool} own bridge", REST), *self._bridges(group))
        shape = REST if cells.shapes.shape[1] > 7 else self._usual
        for offset in -1, 1:
            self._add(Term(f"{pool} own near", shape), (cells.kind(group, offset), 1))

    def _add_worked(self, group: int) -> None:
        """Add the terms of the weekends that are worked, which are expected to be working days."""
        prior = TUNING.rest_day_share, TUNING.rest_day_share_spread
        self._add(Term("worked", WORK, True, *prior), (self._cells.kind(group), 1))

    def _add_closed(self, groups: Integers) -> None:
        """Add the terms for the substitute days of closures, which may be closed too or open."""
        substitutes, share = self._cells.first_substitute + groups, TUNING.substitute_share
        if len(groups):
            self._add(Term("reopened", SCALE, True, -share, share), (substitutes, 1))
            self._add(Term("reopened rest", REST, True), (substitutes, 1))
        for kind in substitutes.tolist() if len(groups) > 1 else ():
            self._add(Term("reopened own", SCALE, True), (kind, 1))

    def _add_windows(self) -> None:
        """Add the terms of each window. Only one of whole days can be like days of rest."""
        for kind, window in enumerate(self._cells.windows, self._cells.first_window):
            for shape in self._shapes:
                if shape != REST or window.anchor == FROM_RUN:
                    self._add(Term(f"window {shape}", shape, True), (kind, 1))

    def _add_turn(self) -> None:
        """Add the terms for the days between Christmas and the New Year, and for each date near."""
        new_year = self._cells.first_turn + TURN_START
        festive = np.arange(new_year - TUNING.days_before_new_year, new_year + 1)
        for shape in REST, self._usual:
            self._add(Term(f"turn {shape}", shape), (festive, 1))
            for date in range(TURN_DAYS):
                self._add(Term(f"dates {shape}", shape), (self._cells.first_turn + date, 1))
