"""`auto_arima` and `auto_ensemble` as models for ``StatsForecast``.

statsforecast asks its models for certain methods and for no base class, so this module does not
import it.
"""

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
# Two windows must share this many observations to count as parts of one series, since fewer could
# match by chance. It was set by judgement.
LEAST_OVERLAP = 5


def _limit_probabilities(level: Levels) -> dict[str, float]:
    """Return the probability below each limit of the intervals, by the name of its column.

    The names, such as "lo-95" and "hi-95", come in statsforecast's order.
    """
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
    """The base of both models, whose ``_entry`` is the function that chooses and fits."""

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
        """The settings of statsforecast's conformal intervals, which can only be None."""
        return None

    @prediction_intervals.setter
    def prediction_intervals(self, given: object) -> None:
        if given is not None:
            raise ValueError("This model has its own intervals. Leave `prediction_intervals` out.")

    def new(self) -> Self:
        """Return a shallow copy, as statsforecast makes for each series."""
        return copy.copy(self)

    def fit(self, y: Floats, X: Floats | None = None) -> Self:
        """Choose a model for the series, and keep its results as ``model_``.

        Parameters
        ----------
        y : ndarray
            The series, with NaN at gaps.
        X : ndarray, optional
            The regressors, with a row for each value of ``y``.

        Returns
        -------
        self
            This object, now fitted.
        """
        self.model_ = self._entry(y, X, seasonal_periods=self.season_length, **self.options)
        return self

    def _fitted_results(self) -> Any:
        """Return ``model_``, or raise AttributeError if `fit` has not been called."""
        if not hasattr(self, "model_"):
            raise AttributeError(f"{self} has no `model_` yet. Call `fit` first.")
        return self.model_

    def predict(self, h: int, X: Floats | None = None, level: Levels = None) -> dict[str, Floats]:
        """Forecast from the end of the series of the last `fit`.

        Parameters
        ----------
        h : int
            The number of steps to forecast.
        X : ndarray, optional
            The regressors of those steps.
        level : sequence of float, optional
            The coverage of each interval, in percent.

        Returns
        -------
        dict of ndarray
            The point forecasts as "mean", and the limits as "lo-95", "hi-95" and the like.
        """
        shares = _limit_probabilities(level)
        rows = predict_ahead(self._fitted_results(), h, X, list(shares.values()))
        return dict(zip(["mean", *shares], rows, strict=True))

    def predict_in_sample(self, level: Levels = None) -> dict[str, Floats]:
        """Return the one-step predictions within the series of the last `fit`.

        Parameters
        ----------
        level : sequence of float, optional
            The coverage of each interval, in percent.

        Returns
        -------
        dict of ndarray
            The predictions as "fitted", and the limits as "fitted-lo-95" and the like. They are
            NaN in the first rows, which differencing uses up.
        """
        shares = _limit_probabilities(level)
        names = "fitted", *(f"fitted-{name}" for name in shares)
        rows = predict_within(self._fitted_results(), list(shares.values()))
        return dict(zip(names, rows, strict=True))

    def forecast(
        self,
        y: Floats,
        h: int,
        X: Floats | None = None,
        X_future: Floats | None = None,
        level: Levels = None,
        fitted: bool = False,
    ) -> dict[str, Floats]:
        """Choose a model for the series and forecast it, leaving this object unchanged.

        Parameters
        ----------
        y : ndarray
            The series, with NaN at gaps.
        h : int
            The number of steps to forecast.
        X : ndarray, optional
            The regressors, with a row for each value of ``y``.
        X_future : ndarray, optional
            The regressors of the next ``h`` steps.
        level : sequence of float, optional
            The coverage of each interval, in percent.
        fitted : bool, default False
            Whether to add the one-step predictions within the sample.

        Returns
        -------
        dict of ndarray
            The entries of `predict` and, if ``fitted``, those of `predict_in_sample`.
        """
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
        """Forecast another series with the parameters of the last `fit`.

        If ``y`` is a later window of the fitted series, and shares at least five observations with
        it, a trend and Fourier terms keep their phase.

        Parameters
        ----------
        y : ndarray
            The series, with NaN at gaps.
        h : int
            The number of steps to forecast.
        X : ndarray, optional
            The regressors, with a row for each value of ``y``.
        X_future : ndarray, optional
            The regressors of the next ``h`` steps.
        level : sequence of float, optional
            The coverage of each interval, in percent.
        fitted : bool, default False
            Whether to add the one-step predictions within the sample.

        Returns
        -------
        dict of ndarray
            The entries of `predict` and, if ``fitted``, those of `predict_in_sample`.
        """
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
        """Simulate paths that go on from the end of the sample.

        Each step has the distribution that the model's intervals come from.

        Parameters
        ----------
        h : int
            The number of steps in each path.
        n_paths : int
            The number of paths.
        y : ndarray, optional
            A series to fit for this call alone. By default the last `fit` is used.
        X : ndarray, optional
            The regressors, with a row for each value of ``y``.
        X_future : ndarray, optional
            The regressors of the next ``h`` steps.
        seed : int, optional
            The seed of the random numbers.
        error_distribution, error_params
            These belong to statsforecast's protocol, and must keep their defaults.

        Returns
        -------
        ndarray
            The paths, with shape (n_paths, h).

        Raises
        ------
        ValueError
            If another distribution of errors is asked for, or if ``X`` is given without ``y``.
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
    """A statsforecast model that chooses an ARIMA model by `fastarma_sm.auto_arima`.

    Pass it in the ``models`` of ``StatsForecast``, or call its methods on arrays. statsforecast
    gives its models no dates, so rows go by position and ``holidays`` cannot be used. The intervals
    are the model's own, and conformal ``prediction_intervals`` are refused.

    Parameters
    ----------
    season_length : int, float or sequence, default 1
        The ``seasonal_periods`` of `fastarma_sm.auto_arima`, where 1 means no season.
    alias : str, optional
        The model's name in statsforecast's output. By default it is "FastAutoARIMA".
    **options
        Any other keyword arguments of `fastarma_sm.auto_arima`.

    Attributes
    ----------
    model_ : ARIMAResults
        The fitted model, which exists after ``fit``.

    Raises
    ------
    TypeError
        If an option is not an argument of `fastarma_sm.auto_arima`.

    References
    ----------
    Hyndman, R. J. and Khandakar, Y. (2008). Automatic time series forecasting: the forecast package
    for R. *Journal of Statistical Software*, 27(3), 1-22.

    Examples
    --------
    >>> from statsmodels.datasets import nile
    >>> from fastarma_sm.adapters.statsforecast import AutoARIMA
    >>> y = nile.load_pandas().data["volume"].to_numpy()
    >>> forecast = AutoARIMA().fit(y).predict(h=3, level=[95])
    >>> list(forecast)
    ['mean', 'lo-95', 'hi-95']
    >>> forecast["mean"].shape
    (3,)
    """

    _entry = staticmethod(auto_arima)


class AutoEnsemble(_Model):
    """A statsforecast model that combines ARIMA models by `fastarma_sm.auto_ensemble`.

    Pass it in the ``models`` of ``StatsForecast``, or call its methods on arrays. statsforecast
    gives its models no dates, so rows go by position and ``holidays`` cannot be used. The intervals
    are the model's own, and conformal ``prediction_intervals`` are refused. Predictions within the
    sample are those of the heaviest member that has the whole series.

    Parameters
    ----------
    season_length : int, float or sequence, default 1
        The ``seasonal_periods`` of `fastarma_sm.auto_ensemble`, where 1 means no season.
    alias : str, optional
        The model's name in statsforecast's output. By default it is "FastAutoEnsemble".
    **options
        Any other keyword arguments of `fastarma_sm.auto_ensemble`.

    Attributes
    ----------
    model_ : EnsembleResults
        The fitted model, which exists after ``fit``.

    Raises
    ------
    TypeError
        If an option is not an argument of `fastarma_sm.auto_ensemble`.

    Examples
    --------
    >>> from statsmodels.datasets import nile
    >>> from fastarma_sm.adapters.statsforecast import AutoEnsemble
    >>> y = nile.load_pandas().data["volume"].to_numpy()
    >>> forecast = AutoEnsemble().fit(y).predict(h=3, level=[95])
    >>> list(forecast)
    ['mean', 'lo-95', 'hi-95']
    >>> forecast["mean"].shape
    (3,)
    """

    _entry = staticmethod(auto_ensemble)
