"""Models for ``StatsForecast``, which asks for methods and for no base class."""

from __future__ import annotations

import copy
from collections.abc import Callable, Sequence
from typing import Any, ClassVar, Self

from ..api import auto_arima, auto_ensemble
from ..arrays import Floats
from ..data.arguments import percentages, refuse_unknown
from .shared import ahead, carried_to, within

__all__ = ["AutoARIMA", "AutoEnsemble"]

Levels = Sequence[float] | None


def _shares(level: Levels) -> dict[str, float]:
    """In statsforecast's order of columns."""
    levels = [] if level is None else sorted(level)
    percentages(levels)
    lower = {f"lo-{each}": 0.5 - each / 200 for each in reversed(levels)}
    return lower | {f"hi-{each}": 0.5 + each / 200 for each in levels}


class _Model:
    uses_exog = True
    _entry: ClassVar[Callable[..., Any]]

    def __init__(
        self, season_length: float | Sequence[float] = 1, alias: str | None = None, **options: Any
    ) -> None:
        refuse_unknown(options, self._entry, error=TypeError)
        self.season_length, self.options = options.pop("seasonal_periods", season_length), options
        self.alias = alias or f"Fast{type(self).__name__}"

    def __repr__(self) -> str:
        return self.alias

    @property
    def prediction_intervals(self) -> None:
        return None

    @prediction_intervals.setter
    def prediction_intervals(self, given: object) -> None:
        if given is not None:
            raise ValueError("This model has its own intervals. Leave `prediction_intervals` out.")

    def new(self) -> Self:
        return copy.copy(self)

    def fit(self, y: Floats, X: Floats | None = None) -> Self:
        self.model_ = self._entry(y, X, seasonal_periods=self.season_length, **self.options)
        return self

    def predict(self, h: int, X: Floats | None = None, level: Levels = None) -> dict[str, Floats]:
        shares = _shares(level)
        rows = ahead(self.model_, h, X, list(shares.values()))
        return dict(zip(["mean", *shares], rows, strict=True))

    def predict_in_sample(self, level: Levels = None) -> dict[str, Floats]:
        shares = _shares(level)
        names = "fitted", *(f"fitted-{name}" for name in shares)
        return dict(zip(names, within(self.model_, list(shares.values())), strict=True))

    def _both(self, h: int, X: Floats | None, level: Levels, fitted: bool) -> dict[str, Floats]:
        return self.predict(h, X, level) | (self.predict_in_sample(level) if fitted else {})

    def forecast(
        self,
        y: Floats,
        h: int,
        X: Floats | None = None,
        X_future: Floats | None = None,
        level: Levels = None,
        fitted: bool = False,
    ) -> dict[str, Floats]:
        """Fit and predict, and keep nothing."""
        return self.new().fit(y, X)._both(h, X_future, level, fitted)

    def forward(
        self,
        y: Floats,
        h: int,
        X: Floats | None = None,
        X_future: Floats | None = None,
        level: Levels = None,
        fitted: bool = False,
    ) -> dict[str, Floats]:
        """Predict another series with the parameters of the last `fit`."""
        other = self.new()
        other.model_ = carried_to(self.model_, y, X)
        return other._both(h, X_future, level, fitted)


class AutoARIMA(_Model):
    """`fastarma_sm.auto_arima`, with its ``options``. After ``fit``, ``model_`` is its results."""

    _entry = staticmethod(auto_arima)


class AutoEnsemble(_Model):
    """`fastarma_sm.auto_ensemble`, likewise."""

    _entry = staticmethod(auto_ensemble)
