"""Automatic ARIMA for a series in memory."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from fractions import Fraction
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from ..arrays import Floats
from ..estimators.problem import Solution
from ..inputs import (
    read_data,
    refuse_disordered,
    refuse_infinite,
    regressor_names,
    row_labels,
    whole_number,
)
from ..models.arima import ARIMA
from ..models.base import Fit
from ..models.blueprint import Blueprint, FourierTerms, Table, fourier_frame
from ..models.labels import regularised, series_name
from ..models.results import wrap
from ..notes import issue
from .differencing import choose_differences
from .search import OrderSearch
from .space import Space

DEFAULT_HARMONICS = 5
_SETTINGS = {
    "enforce_stationarity": True,
    "enforce_invertibility": True,
    "concentrate_scale": False,
}


@dataclass(frozen=True)
class Selection:
    """The user's choices for a search, read once and good for any number of series."""

    space: Space
    harmonics: dict[float, int]  # by period

    @classmethod
    def read(
        cls, seasonal_periods: Any = 1, fourier: Mapping[float, int] | None = None, **space: Any
    ) -> Selection:
        unknown = set(space) - set(Space.read.__kwdefaults__ or ())
        if unknown:
            valid = ", ".join(["fourier", *(Space.read.__kwdefaults__ or ())])
            raise ValueError(f"{sorted(unknown)} are not options of the search. It takes: {valid}.")
        first, *further = [seasonal_periods] if np.ndim(seasonal_periods) == 0 else seasonal_periods
        harmonics = {}
        for period, count in {**dict.fromkeys(further), **(fourier or {})}.items():
            if not isinstance(period, Real) or not 2 < float(period) < 1e9:
                raise ValueError(f"A Fourier period must be a number above 2; got {period!r}.")
            most = int(np.ceil(float(period) / 2)) - 1
            count = min(DEFAULT_HARMONICS, most) if count is None else count
            harmonics[float(period)] = whole_number(count, f"fourier[{period}]", 1, min(most, 100))
        return cls(Space.read(first, **space), harmonics)

    def fourier_terms(self, seasonal_diff: int) -> FourierTerms:
        """Each frequency once, and none that seasonal differencing has removed."""
        taken, terms = set(), []
        for period, count in sorted(self.harmonics.items()):
            kept = []
            for k in range(1, count + 1):
                frequency = k / Fraction(period).limit_denominator(10**6)
                removed = seasonal_diff and (frequency * self.space.period).denominator == 1
                if frequency not in taken and not removed:
                    taken.add(frequency)
                    kept.append(k)
            if kept:
                terms.append((period, tuple(kept)))
        return tuple(terms)

    def choose(
        self, y: Floats, exog: Floats | None, names: tuple[str, ...], threads: int = 1
    ) -> tuple[Blueprint, Floats | None, Solution, OrderSearch]:
        """The chosen model, its regressors with the Fourier terms, its fit and the search."""
        refuse_infinite(y)
        space = self.space
        design = _with_terms(exog, self.fourier_terms(0), len(y))[0]
        d, seasonal_d = choose_differences(
            y, design, space.period, space.diffs, space.seasonal_diffs
        )
        if space.trend in ("c", "t"):
            d = min(d, (space.trend == "t") - seasonal_d)
        terms = self.fourier_terms(seasonal_d)
        design, term_names = _with_terms(exog, terms, len(y))
        search = OrderSearch(space, (d, seasonal_d), y, design, names + term_names, None, threads)
        problem, solution = search.run()
        return Blueprint(problem.spec, dict(_SETTINGS), terms), design, solution, search


def _with_terms(
    exog: Floats | None, terms: FourierTerms, nobs: int
) -> tuple[Floats | None, tuple[str, ...]]:
    if not terms:
        return exog, ()
    frame = fourier_frame(terms, 0, nobs)
    return np.hstack([frame] if exog is None else [exog, frame]), tuple(frame.columns)


def select_in_memory(endog: Any, exog: Any, selection: Selection, threads: int) -> Any:
    y, x, _ = read_data(endog, exog, "none")
    labels = row_labels(endog, exog)
    refuse_disordered(labels)
    names = () if x is None else regressor_names(exog, x.shape[1])
    blueprint, design, solution, search = selection.choose(y, x, names, threads)
    issue(solution.notes)
    table = Table(
        y.copy(),
        None if design is None else design.copy(),
        None if labels is None else regularised(labels),
        series_name(endog),
        isinstance(labels, pd.Index),
    )
    fit = Fit(blueprint, solution.params, solution.llf, solution.details, {}, {}, "opg")
    fit.candidates = search.table()
    return wrap(blueprint.build(table, ARIMA), fit, table)
