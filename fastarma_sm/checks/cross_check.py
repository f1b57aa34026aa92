"""The same model by other estimators, side by side."""

import time
from collections.abc import Callable, Sequence
from typing import TypeVar

import numpy as np
import pandas as pd
from scipy.signal import lfilter
from statsmodels.tools.sm_exceptions import EstimationWarning

from ..accepted import Data
from ..arrays import Floats
from ..data.arguments import one_of, whole_number
from ..data.regressors.design import Regressors
from ..estimators import ESTIMATORS, solve
from ..fitted.fit import Fitted
from ..fitted.inference.covariance import covariance
from ..fitted.predictions import future_regressors
from ..likelihood.process import NotStationaryError, Process
from ..models.arima.results import SARIMAXResults, fitted_of
from ..models.internals import unwrapped
from ..models.varmax.results import FastVARMAXResults, VARMAXResults
from ..notes import issue, silenced
from .references import KalmanReference, SkippedError, UnitScale, hannan_rissanen
from .report import HANNAN_RISSANEN, KALMAN, OPTIMUM_SLACK, CrossCheck, mismatch, report_table
from .vector import check_vector


def cross_check(
    results: SARIMAXResults | VARMAXResults,
    methods: Sequence[str] = (KALMAN, HANNAN_RISSANEN),
    *,
    steps: int = 10,
    exog: Data | None = None,
    truncated: bool = False,
    max_bytes: float = 2e9,
) -> CrossCheck:
    """Fit the same model by other estimators and compare.

    Parameters
    ----------
    results : ARIMAResults or VARMAXResults
        Fitted by one of this package's methods. A vector model has only the Kalman filter.
    methods : sequence of str
        ``"statespace"`` (statsmodels' Kalman filter), ``"hannan_rissanen"``, or any ``method``
        of this package.
    steps : int
        The horizon over which forecasts are compared.
    exog : array_like, optional
        Future regressors; by default their last values are held.
    truncated : bool
        Add the forecast that takes everything before the sample for zero.
    max_bytes : float
        Skip the Kalman filter if statsmodels' fit would take more memory than this.

    Returns
    -------
    CrossCheck
    """
    methods = [methods] if isinstance(methods, str) else methods
    for method in methods:
        one_of(method, "methods", (KALMAN, HANNAN_RISSANEN, *ESTIMATORS))
    steps = whole_number(steps, "steps", 1, 10**6)
    if isinstance(inner := unwrapped(results), FastVARMAXResults):
        others = ["truncated"] * truncated
        return check_vector(inner.fitted, [*methods, *others], steps, exog, max_bytes)
    comparison = _Comparison(fitted_of(results, "cross_check"), steps, exog, max_bytes)
    with silenced():
        for method in methods:
            comparison.add(method)
    if truncated:
        comparison.add_truncated()
    return comparison.report()


class _Comparison:
    def __init__(self, fitted: Fitted, steps: int, exog: object, max_bytes: float) -> None:
        self.fitted, self.steps, self.name = fitted, steps, fitted.details.method
        self.process, (self.y, self.exog) = fitted.process, fitted.observations
        count, given = len(fitted.config.design.names), fitted.table.exog
        if exog is None and count and given is not None:
            exog = np.tile(given[-1, :count], (steps, 1))
        self.future, notes = future_regressors(fitted, Regressors.read(exog), steps)
        # An effect that is unknown is so for every estimator.
        issue(note for note in notes if note.category is not EstimationWarning)
        self.problem = fitted.problem()
        self.data = UnitScale(self.process, self.y, self.exog, list(self.problem.fixed))
        self.columns: dict[str, list[float]] = {}
        self.forecasts: dict[str, Floats] = {}
        self.skipped: dict[str, str] = {}
        self.kalman: KalmanReference | None = None
        self.no_kalman = ""
        try:
            if fitted.details.route == "deterministic":
                raise SkippedError("the series has no noise")
            self.kalman = KalmanReference(self.data, max_bytes)
        except SkippedError as reason:
            self.no_kalman = str(reason)
        self.deviation = np.sqrt(self._evaluate(self.process.params)[2])
        # Whatever cut the fit short must not cut its yardstick short too.
        kept = {
            k: v for k, v in fitted.fit_options.options.items() if k not in ("maxiter", "start")
        }
        self.again, seconds = _timed(lambda: solve(self.problem, self.name, kept))
        ours = self.name, self.process.params, seconds, fitted.llf - fitted.log_jacobian
        try:
            self._record(*ours)
        except SkippedError as reason:
            self.kalman, self.no_kalman = None, str(reason)
            self._record(*ours)

    def _evaluate(self, params: Floats) -> tuple[float, Floats, Floats]:
        process = Process(self.process.spec, params)
        filtered = process.filter(self.y, self.exog)
        ahead = process.forecast(filtered.state, self.steps, self.future, len(self.y))
        return filtered.loglike(process.sigma2), *ahead

    def _fit(self, method: str) -> Floats:
        if method == HANNAN_RISSANEN:
            return hannan_rissanen(self.data)
        if method != KALMAN:
            return solve(self.problem, method, {}).params
        if self.kalman is None:
            raise SkippedError(self.no_kalman)
        return self.kalman.fit()

    def add(self, method: str) -> None:
        name = f"{method} (refit)" if method == self.name else method
        try:
            self._record(name, *_timed(lambda: self._fit(method)))
        except NotStationaryError:
            self.skipped[name] = "its estimate is not stationary"
        except (SkippedError, ValueError, NotImplementedError, MemoryError, IndexError) as error:
            self.skipped[name] = str(error).rstrip(".")

    def _record(self, name: str, params: Floats, seconds: float, llf: float | None = None) -> None:
        exact, forecast, _ = self._evaluate(params)
        by_kalman = np.nan if self.kalman is None else self.kalman.loglike(params)
        if name == KALMAN and self.kalman is not None:
            forecast = self.kalman.forecast(params, self.steps, self.future)
        self.forecasts[name] = forecast
        gap = np.max(np.abs(forecast - self.forecasts[self.name]) / self.deviation)
        bse = np.sqrt(np.diag(covariance(self.fitted).matrix))
        shown = params[: len(bse)]
        z = (shown - self.process.params[: len(bse)]) / bse
        both = np.array([exact if llf is None else llf, by_kalman]) + self.fitted.log_jacobian
        self.columns[name] = [*shown, *z, *both, gap, seconds]

    def add_truncated(self) -> None:
        process, n = self.process, len(self.y)
        if np.isnan(self.y).any() or self.data.has_intercept:
            self.skipped["truncated"] = "it needs a series without gaps or a SARIMAX intercept"
            return
        z = self.y - process.regression(self.exog, 0, n)
        errors = lfilter(process.ar, process.ma, process.spec.difference(z))
        differences = lfilter(process.ma, process.ar, np.append(errors, np.zeros(self.steps)))
        path = process.integrate(z, differences[len(errors) :])
        self.forecasts["truncated"] = path + process.regression(self.future, n, n + self.steps)

    def _problems(self, table: pd.DataFrame) -> list[str]:
        llf = table.loc["llf"]
        gamma = self.process.spec.arma().autocovariances(self.process.coefs, 1)
        # Our promise, plus the rounding of statsmodels' filter, which grows with the variance.
        tolerance = 1e-5 + 2e-10 * len(self.y) + 1e-12 * (np.inf if gamma is None else gamma[0])
        problems = mismatch(table[self.name], tolerance)
        if self.fitted.is_carried:  # parameters from other data need not be these data's best
            return problems
        options = self.fitted.fit_options.options
        is_restricted = options.get("mean") == "sample" or options.get("optimum") == "interior"
        if self.name == "fastar" and is_restricted:
            gain = self.again.llf + self.fitted.log_jacobian - self.fitted.llf
            if gain > OPTIMUM_SLACK:
                problems.append(f"a fresh fit found a better optimum, higher by {gain:.4g}")
        elif self.name == "fastar":
            ours = self._evaluate(self.process.params)[0] + self.fitted.log_jacobian
            problems += [
                f"{name} found a better optimum, higher by {value - ours:.4g}"
                for name, value in llf.drop(self.name).items()
                if value > ours + OPTIMUM_SLACK
            ]
        return problems or ["the fit did not converge"] * (not self.fitted.details.converged)

    def report(self) -> CrossCheck:
        names = self.process.spec.param_names[: len(self.fitted.shown_params)]
        table = report_table(self.columns, names)
        forecasts = pd.DataFrame(self.forecasts, pd.RangeIndex(1, self.steps + 1, name="step"))
        return CrossCheck(table, forecasts, tuple(self._problems(table)), self.skipped)


Result = TypeVar("Result")


def _timed(function: Callable[[], Result]) -> tuple[Result, float]:
    start = time.perf_counter()
    return function(), time.perf_counter() - start
