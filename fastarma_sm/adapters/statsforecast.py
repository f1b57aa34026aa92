"""Models for ``StatsForecast``, which asks for methods and for no base class."""

from __future__ import annotations

import copy
from collections.abc import Callable, Sequence
from typing import Any, ClassVar, Self

import numpy as np

from ..accepted import Options
from ..api import auto_arima, auto_ensemble
from ..arrays import Floats
from ..data.arguments import percentages, refuse_unknown, whole_number
from ..selection.methods import history
from .shared import carried_to, fits_of, predict_ahead, predict_within

__all__ = ["AutoARIMA", "AutoEnsemble"]

Levels = Sequence[float] | None
LEAST_OVERLAP = 5  # observations; fewer could match those of an unrelated series by chance


def _limit_probabilities(level: Levels) -> dict[str, float]:
    """In statsforecast's order of columns."""
    levels = [] if level is None else sorted(level)
    percentages(levels)
    lower = {f"lo-{each}": 0.5 - each / 200 for each in reversed(levels)}
    return lower | {f"hi-{each}": 0.5 + each / 200 for each in levels}


def _counts_rows(results: Any) -> bool:
    """Return whether the model has Fourier terms or a trend, which count from its first row."""
    return any(
        each.fourier or ("t" in each.spec.trend and not each.spec.diff_degree)
        for each in (fitted.config for fitted in fits_of(results))
    )


def _rows_before(old: Floats, y: Floats) -> int:
    """Return how many rows a sliding window `y` has dropped from `old`, or 0 if none."""
    starts = np.flatnonzero(np.isnan(old) if np.isnan(y[0]) else old == y[0])
    for start in starts[len(old) - starts <= len(y)]:
        tail = old[start:]
        is_telling = np.count_nonzero(~np.isnan(tail)) >= LEAST_OVERLAP
        if np.array_equal(tail, y[: len(tail)], equal_nan=True) and is_telling:
            return int(start)
    return 0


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

    def _fitted_results(self) -> Any:
        if not hasattr(self, "model_"):
            raise AttributeError(f"{self} has no `model_` yet. Call `fit` first.")
        return self.model_

    def predict(self, h: int, X: Floats | None = None, level: Levels = None) -> dict[str, Floats]:
        shares = _limit_probabilities(level)
        rows = predict_ahead(self._fitted_results(), h, X, list(shares.values()))
        return dict(zip(["mean", *shares], rows, strict=True))

    def predict_in_sample(self, level: Levels = None) -> dict[str, Floats]:
        shares = _limit_probabilities(level)
        names = "fitted", *(f"fitted-{name}" for name in shares)
        return dict(
            zip(names, predict_within(self._fitted_results(), list(shares.values())), strict=True)
        )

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
        other = self.new().fit(y, X)
        return other.predict(h, X_future, level) | (
            other.predict_in_sample(level) if fitted else {}
        )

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
        results, other = self._fitted_results(), self.new()
        old = history(results.fitted)[0]
        # A window that has slid gets its first rows back, so that its rows count as they did.
        if dropped := _rows_before(old.y, np.asarray(y)) if _counts_rows(results) else 0:
            y = np.concatenate([old.y[:dropped], y])
            if X is not None and old.exog is not None:
                X = np.vstack([old.exog[:dropped], np.reshape(X, (len(X), -1))])
        other.model_ = carried_to(results, y, X)
        inside = other.predict_in_sample(level) if fitted else {}
        return other.predict(h, X_future, level) | {
            name: row[dropped:] for name, row in inside.items()
        }

    def simulate(
        self,
        h: int,
        n_paths: int,
        y: Floats | None = None,
        X: Floats | None = None,
        X_future: Floats | None = None,
        seed: int | None = None,
        error_distribution: str | None = "normal",
        error_params: Options | None = None,
    ) -> Floats:
        """Return `n_paths` rows of `h` steps, which go on from the end of the sample.

        Given `y`, it fits that and keeps nothing; otherwise it uses the last `fit`. Each step has
        the distribution of the model's intervals, so no other `error_distribution` is accepted.
        """
        if error_distribution not in ("normal", None) or error_params:
            raise ValueError(
                f"{self} draws paths from the distribution of its own intervals, and cannot use "
                f"error_distribution={error_distribution!r} with error_params={error_params!r}. "
                "Leave both out."
            )
        if y is None and X is not None:
            raise ValueError(
                "`X` holds the regressors of `y`, which is missing. Give `y` too, or give the "
                "regressors of the steps to simulate as `X_future`."
            )
        h, n_paths = whole_number(h, "h", 1), whole_number(n_paths, "n_paths", 1)
        results = self._fitted_results() if y is None else self.new().fit(y, X).model_
        paths = results.simulate(
            h, anchor="end", repetitions=n_paths, exog=X_future, rng=np.random.default_rng(seed)
        )
        return np.asarray(paths).reshape(h, n_paths).T


class AutoARIMA(_Model):
    """`fastarma_sm.auto_arima`, with its ``options``. After ``fit``, ``model_`` is its results."""

    _entry = staticmethod(auto_arima)


class AutoEnsemble(_Model):
    """`fastarma_sm.auto_ensemble`, likewise."""

    _entry = staticmethod(auto_ensemble)
