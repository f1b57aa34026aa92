"""`auto_arima` and `auto_ensemble` as sktime forecasters. Importing this module imports sktime.

Most of the work here is to match sktime's labels to the model's rows, as `positions` explains.
*Start-up* is the first rows of a series, which differencing uses up before anything can be
predicted.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd
from pandas.tseries.frequencies import to_offset

from ..accepted import Options
from ..api import auto_arima, auto_ensemble
from ..arrays import Floats, Integers
from ..data.table import carry_forward_indices
from ..data.times.axis import TimeAxis
from ..data.times.notation import in_zone
from ..notes import WarningKind, warn
from ..selection.methods import history
from ..selection.options import SeasonalPeriods
from .covariance import NoCovarianceError, covariance_ahead
from .positions import NO_ROW, is_regular, labels_at, positions
from .shared import carried_to, fits_of, predict_ahead, predict_within, variance_within

try:
    from sktime.forecasting.base import BaseForecaster, ForecastingHorizon
except ImportError as error:
    raise ImportError("These forecasters need sktime: run pip install sktime.") from error

__all__ = ["AutoARIMA", "AutoEnsemble"]


def _axis_of(results: Any) -> TimeAxis:
    """Return the time axis of the sample on which the results stand."""
    return history(results.fitted)[0].axis


def _refuse_missing(X: pd.DataFrame, need: str, remedy: str) -> None:
    """Raise an error that names the first time at which a regressor has no value, if there is one.

    ``need`` completes the phrase "the times ...", and ``remedy`` ends the message.
    """
    if len(missing := X.index[X.isna().any(axis=1)]):
        others = f" and {len(missing) - 1} more" if len(missing) > 1 else ""
        raise ValueError(
            f"`X` has a missing row or value at {missing[0]}{others} of the times {need}. Its rows "
            f"are matched by their index, not by position. {remedy}"
        )


def _aligned_regressors(y: pd.Series, X: pd.DataFrame) -> pd.DataFrame:
    """Return the regressors at the times of ``y``. They may be missing only where ``y`` is."""
    X = X.reindex(y.index)
    _refuse_missing(
        X[y.notna()], "at which `y` is observed", "Give `X` values there, or set `y` to NaN."
    )
    return X


class _Forecaster(BaseForecaster):
    """The base of both forecasters, whose ``_entry`` is the function that chooses a model.

    ``_series`` and ``_regressors`` hold all the data so far, with sktime's own labels.
    """

    _tags: ClassVar[dict[str, Any]] = {
        "authors": "fastarma_sm",
        "maintainers": "fastarma_sm",
        "capability:exogenous": True,
        "capability:missing_values": True,
        "capability:pred_int": True,
        "capability:update": True,
        "capability:non_contiguous_X": True,
        "requires-fh-in-fit": False,
    }
    _entry: ClassVar[Callable[..., Any]]
    # This is true while an update has gone back to within start-up, where the model cannot
    # forecast. `results_` then still stands on the earlier data.
    _is_starting = False
    # This is the frequency that sktime found at the fit. It is kept because sktime infers another
    # from the few rows of each update.
    _step = None

    def __init__(self, sp: SeasonalPeriods | None = None, options: Options | None = None) -> None:
        self.sp, self.options = sp, options
        super().__init__()

    def _fit(self, y: pd.Series, X: pd.DataFrame | None, fh: ForecastingHorizon | None) -> Self:
        """Choose and fit a model, as sktime's ``fit`` asks. The horizon is not needed."""
        X = None if X is None else _aligned_regressors(y, X)
        self._step = getattr(self.cutoff, "freq", None)
        self.results_, self._series, self._regressors = self._searched(y, X), y, X
        self._is_starting = False  # sktime's `reset` spares any name that the class has too.
        return self

    def _searched(self, y: pd.Series, X: pd.DataFrame | None) -> Any:
        """Return the results of a new automatic search on these data."""
        season = {} if self.sp is None else {"seasonal_periods": self.sp}
        return self._entry(y, X, **season, **(self.options or {}))

    def _update(
        self, y: pd.Series, X: pd.DataFrame | None = None, update_params: bool = True
    ) -> Self:
        """Merge new or revised rows into the history, and bring the model up to their last time.

        Any history after that time is dropped. With ``update_params`` the model is chosen again,
        and otherwise it keeps its parameters where it can.
        """
        y, past = y.combine_first(self._series).loc[: y.index[-1]].rename(y.name), self._regressors
        X = (
            None
            if past is None
            else _aligned_regressors(y, past if X is None else X.combine_first(past))
        )
        is_starting = False
        if update_params:
            self.results_ = self._searched(y, X)
        elif self._covers_startup(y):
            self.results_ = self._carried(y, X)
        elif y.count() > self._startup():  # The series lies before the sample, and stands alone.
            self.results_ = carried_to(self.results_, y, X)
        else:
            is_starting = True
        self._series, self._regressors, self._is_starting = y, X, is_starting
        return self

    def _startup(self) -> int:
        """Return the number of rows that differencing uses up, the largest among any members."""
        return max(each.config.spec.diff_degree for each in fits_of(self.results_))

    def _covers_startup(self, y: pd.Series) -> bool:
        """Return whether the series runs far enough into the model's rows to forecast from."""
        rows = positions(_axis_of(self.results_), y.index)
        observed = rows[(rows != NO_ROW) & y.notna().to_numpy()]
        return len(observed) > 0 and bool(rows.max() - observed[0] + 1 >= self._startup())

    def _carried(self, y: pd.Series, X: pd.DataFrame | None) -> Any:
        """Return the results on the updated series, with the parameters that they have.

        The exception is a value at a closed time for which the model can make no place. The model
        is then chosen again.
        """
        results, axis = self.results_, _axis_of(self.results_)
        assert axis.given is not None
        last = y.index[-1] if self._is_starting else self._series.index[-1]
        # A trend and Fourier terms count from the model's first row, so earlier rows stay out.
        y = y[y.index >= axis.given[0]]
        is_closed = positions(axis, y.index) == NO_ROW
        is_old, reopens = y.index <= last, is_closed & y.notna().to_numpy()
        old, new = y[is_old & ~is_closed], y[~is_old & (~is_closed | reopens)]

        def rows(part: pd.Series) -> tuple[pd.Series, pd.DataFrame | None]:
            """Return a part of the series, and the regressors at its times."""
            return part, None if X is None else X.loc[part.index]

        if self._is_starting or not self._has_seen(*rows(y[is_old])):
            if reopens.any():
                return self._searched(*rows(y))
            results = carried_to(results, *rows(old))
        if not reopens.any():
            return results if new.empty else results.append(*rows(new))
        with suppress(ValueError):
            if _axis_of(longer := results.append(*rows(new))).is_complete:
                return longer
        # The model has no place for the new time, and its season would slip by that row.
        return self._searched(*rows(y))

    def _has_seen(self, y: pd.Series, X: pd.DataFrame | None) -> bool:
        """Return whether these rows run to the end of the sample, with no value revised."""
        pairs = (y, self._series), (X, self._regressors)
        return all(old is None or old[old.index >= y.index[0]].equals(new) for new, old in pairs)

    def _check_X(self, X: Any = None) -> Any:
        """Sort the regressors by time, and then check them as sktime does."""
        # sktime refuses rows that are out of order, but their order means nothing here.
        is_pandas = isinstance(X, pd.DataFrame | pd.Series) and X.index.nlevels == 1
        return super()._check_X(X=X.sort_index() if is_pandas else X)

    def _horizon(self, fh: ForecastingHorizon) -> pd.Index:
        """Return the labels of the times that the horizon asks for."""
        cutoff, steps, axis = self.cutoff, fh.to_pandas(), _axis_of(self.results_)
        if not fh.is_relative or steps.dtype.kind not in "iu" or isinstance(cutoff, pd.PeriodIndex):
            return fh.to_absolute_index(cutoff)
        is_dated = isinstance(cutoff, pd.DatetimeIndex)
        if is_dated and (not fh.freq or to_offset(fh.freq) == cutoff.freq):
            cutoff = pd.DatetimeIndex(cutoff, freq=None)
            fh = ForecastingHorizon(steps, is_relative=True, freq=self._step)
        if not (is_dated and fh.freq):  # The index states no step, so the model's own is meant.
            if is_regular(axis):
                return labels_at(
                    axis, steps.to_numpy(np.int64), cutoff if self._is_starting else None
                )
            if is_dated:
                raise ValueError(
                    "The dates have no regular step, so a relative `fh` names no times. Give the "
                    "dates themselves, as ForecastingHorizon(dates, is_relative=False)."
                )
        elif cutoff.tz is not None and isinstance(day := to_offset(fh.freq), pd.offsets.Day):
            # pandas 2 adds days of 24 hours, which after a clock change can end on another date.
            wall = cutoff.tz_localize(None)[0] + pd.to_timedelta(steps * day.n, unit="D")
            return in_zone(wall, cutoff).rename(cutoff.name)
        return fh.to_absolute_index(cutoff)

    def _future(
        self, X: pd.DataFrame | None, labels: pd.Index, rows: Integers
    ) -> pd.DataFrame | None:
        """Return the regressors of each future step up to the last of ``rows``, if there are any.

        ``labels`` are the future times that were asked for, and ``rows`` their rows in the model.
        Raise ValueError if ``X`` has no values, or several rows, for one of them.
        """
        if self._regressors is None:
            return None
        if X is None:
            raise ValueError(
                "The forecaster was fitted with regressors, but `X` is missing. Give it, with a "
                f"row for each time of `fh` from {labels[0]} to {labels[-1]}."
            )
        axis, names = _axis_of(self.results_), self._regressors.columns
        X = X[names] if names.isin(X.columns).all() else X
        if X.index.has_duplicates:
            repeated = X.index[X.index.duplicated()][0]
            raise ValueError(f"`X` has more than one row for {repeated}. Keep one of them.")
        if X.empty or not is_regular(axis) or (X.index.get_indexer(labels) != NO_ROW).all():
            X = X.reindex(labels)
        else:
            rows_of_X = positions(axis, X.index)
            X = X.set_axis(rows_of_X)[rows_of_X != NO_ROW].reindex(rows).set_axis(labels)
        _refuse_missing(
            X, "that `fh` asks for", "Give `X` values there, or leave them out of `fh`."
        )
        # In a regression with ARIMA errors a step's regressors move no other step's forecast, so
        # those that `fh` skips can hold anything.
        steps = rows - axis.length
        return X.iloc[carry_forward_indices(steps, steps[-1] + 1)].reset_index(drop=True)

    def _by_time(
        self,
        fh: ForecastingHorizon,
        X: pd.DataFrame | None,
        columns: Sequence[Any] | pd.Index,
        inside: Callable[[], Floats],
        beyond: Callable[[int, pd.DataFrame | None], Floats],
    ) -> pd.DataFrame:
        """Return a frame with a row for each time of the horizon, NaN where the model has no step.

        ``inside()`` predicts the whole sample, and ``beyond(steps, regressors)`` the next steps.
        Each returns an array with a row for each of the ``columns``, and is called only if it is
        needed.
        """
        labels, axis = self._horizon(fh), _axis_of(self.results_)
        rows, numbers = positions(axis, labels), np.full((len(labels), len(columns)), np.nan)
        if self._is_starting:
            return pd.DataFrame(numbers, labels, columns)
        is_ahead = rows >= axis.length
        if (is_inside := (rows != NO_ROW) & ~is_ahead).any():
            numbers[is_inside] = inside().T[rows[is_inside]]
        if is_ahead.any():
            later = self._future(X, labels[is_ahead], rows[is_ahead])
            steps = rows[is_ahead] - axis.length
            numbers[is_ahead] = beyond(int(steps[-1]) + 1, later).T[steps]
        return pd.DataFrame(numbers, labels, columns)

    def _predict(self, fh: ForecastingHorizon, X: pd.DataFrame | None) -> pd.Series:
        """Return the point predictions at the times of the horizon."""
        frame = self._by_time(
            fh,
            X,
            [0],
            lambda: predict_within(self.results_, ()),
            lambda steps, later: predict_ahead(self.results_, steps, later, ()),
        )
        return frame[0].rename(self._series.name)

    def _predict_quantiles(
        self, fh: ForecastingHorizon, X: pd.DataFrame | None, alpha: Sequence[float]
    ) -> pd.DataFrame:
        """Return the quantiles at the probabilities ``alpha``, for the times of the horizon."""
        return self._by_time(
            fh,
            X,
            pd.MultiIndex.from_product([self._get_varnames(), alpha]),
            lambda: predict_within(self.results_, alpha)[1:],
            lambda steps, later: predict_ahead(self.results_, steps, later, alpha)[1:],
        )

    def _predict_var(
        self, fh: ForecastingHorizon, X: pd.DataFrame | None = None, cov: bool = False
    ) -> pd.DataFrame:
        """Return the predictions' variances in the data's units, or with ``cov`` their covariances.

        sktime would infer them from the quartiles, which is right only for a normal distribution.
        """
        if cov:
            return self._covariance(fh, X)

        def beyond(steps: int, later: pd.DataFrame | None) -> Floats:
            return np.atleast_2d(self.results_.get_forecast(steps, exog=later).var_pred_mean)

        names = self._get_varnames()
        return self._by_time(fh, X, names, lambda: variance_within(self.results_)[None], beyond)

    def _covariance(self, fh: ForecastingHorizon, X: pd.DataFrame | None) -> pd.DataFrame:
        """Return the forecasts' covariance matrix, with NaN where the model has no step.

        The columns have two levels, the series' name and the times. If a time lies within the
        sample, or the model has no such matrix, only the diagonal is known, and a warning says so.
        """
        labels, axis = self._horizon(fh), _axis_of(self.results_)
        rows = np.full(len(labels), NO_ROW) if self._is_starting else positions(axis, labels)
        is_ahead, numbers = rows >= axis.length, np.full((len(labels),) * 2, np.nan)
        try:
            if len(inside := labels[(rows != NO_ROW) & ~is_ahead]):
                raise NoCovarianceError(f"the time {inside[0]} lies within the sample")
            if is_ahead.any():
                later = self._future(X, labels[is_ahead], rows[is_ahead])
                numbers[np.ix_(is_ahead, is_ahead)] = covariance_ahead(
                    self.results_.fitted, rows[is_ahead] - axis.length, later
                )
        except NoCovarianceError as reason:
            np.fill_diagonal(numbers, self._predict_var(fh, X).to_numpy())
            warn(
                WarningKind.UNDEFINED_STATISTIC,
                f"The covariances between different times are NaN, since {reason}. For the joint "
                "distribution, draw paths with `results_.simulate`.",
            )
        columns = pd.MultiIndex.from_product([self._get_varnames(), labels])
        return pd.DataFrame(numbers, labels, columns)

    def predict_residuals(self, y: Any = None, X: Any = None) -> Any:
        """Return the series less its predictions, matched by time, as sktime's method does."""
        # After a relative horizon sktime turns the times into steps, and loses them unless the
        # index has a frequency that pandas' periods can count.
        stored: ForecastingHorizon | None = self._fh
        self._fh: ForecastingHorizon | None = stored if isinstance(y, np.ndarray) else None
        try:
            return super().predict_residuals(y, X)
        finally:
            self._fh = stored

    @classmethod
    def get_test_params(cls, parameter_set: str = "default") -> list[dict[str, Any]]:
        """Return the arguments with which sktime's ``check_estimator`` builds its instances."""
        return [{"sp": 1, "options": {"p": 1, "q": 0, "d": 0}}, {"sp": 2, "options": {"P": 0}}]


class AutoARIMA(_Forecaster):
    """An sktime forecaster that chooses an ARIMA model by `fastarma_sm.auto_arima`.

    It accepts regressors and missing values, and has prediction intervals, quantiles and
    ``update``. Predictions and regressors are matched to times by their index, not by position.

    Parameters
    ----------
    sp : int, sequence or "auto", optional
        The ``seasonal_periods`` of `fastarma_sm.auto_arima`. By default there is no season.
    options : dict, optional
        Any other keyword arguments of that function.

    Attributes
    ----------
    results_ : ARIMAResults
        The fitted model, which exists after ``fit``.

    Raises
    ------
    ValueError
        From ``fit``, if ``X`` lacks a value at a time when ``y`` is observed. From ``predict``, if
        ``X`` lacks one at a future time of ``fh``, or if ``fh`` is relative and the dates have no
        regular step.

    References
    ----------
    Hyndman, R. J. and Khandakar, Y. (2008). Automatic time series forecasting: the forecast package
    for R. *Journal of Statistical Software*, 27(3), 1-22.

    Examples
    --------
    >>> from statsmodels.datasets import nile
    >>> from fastarma_sm.adapters.sktime import AutoARIMA
    >>> y = nile.load_pandas().data["volume"]
    >>> forecast = AutoARIMA().fit(y).predict(fh=[1, 2, 3])
    >>> forecast.index.tolist()
    [100, 101, 102]
    """

    _entry = staticmethod(auto_arima)


class AutoEnsemble(_Forecaster):
    """An sktime forecaster that combines ARIMA models by `fastarma_sm.auto_ensemble`.

    It accepts regressors and missing values, and has prediction intervals, quantiles and
    ``update``. Predictions and regressors are matched to times by their index, not by position.
    Predictions within the sample are those of the heaviest member that has the whole series.

    Parameters
    ----------
    sp : int, sequence or "auto", optional
        The ``seasonal_periods`` of `fastarma_sm.auto_ensemble`. By default the dates decide.
    options : dict, optional
        Any other keyword arguments of that function.

    Attributes
    ----------
    results_ : EnsembleResults
        The fitted model, which exists after ``fit``.

    Raises
    ------
    ValueError
        From ``fit``, if ``X`` lacks a value at a time when ``y`` is observed. From ``predict``, if
        ``X`` lacks one at a future time of ``fh``, or if ``fh`` is relative and the dates have no
        regular step.

    Examples
    --------
    >>> from statsmodels.datasets import nile
    >>> from fastarma_sm.adapters.sktime import AutoEnsemble
    >>> y = nile.load_pandas().data["volume"]
    >>> forecast = AutoEnsemble().fit(y).predict(fh=[1, 2, 3])
    >>> forecast.index.tolist()
    [100, 101, 102]
    """

    _entry = staticmethod(auto_ensemble)
