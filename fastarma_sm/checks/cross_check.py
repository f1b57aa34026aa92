"""`cross_check`, which fits the same model by other estimators and compares the results."""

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
    """Fit the same model by other estimators, and compare estimates, likelihoods and forecasts.

    The check fails if our log-likelihood differs from that of statsmodels' Kalman filter at the
    same parameters, if another estimator's is more than 0.01 above our maximum, or if our fit did
    not converge. An estimator that cannot fit the model is skipped, and the report says why.

    Parameters
    ----------
    results : ARIMAResults, SARIMAXResults or VARMAXResults
        A fit by one of this package's methods. A vector model is compared only with the Kalman
        filter.
    methods : sequence of str
        The other estimators: ``"statespace"`` (statsmodels' Kalman filter), ``"hannan_rissanen"``,
        or any ``method`` of this package.
    steps : int
        The horizon over which forecasts are compared.
    exog : array_like, optional
        The future regressors. By default their last values are repeated.
    truncated : bool
        Whether to add the forecast that takes all values and errors before the sample to be zero.
    max_bytes : float
        The Kalman filter is skipped if statsmodels' fit would take more memory than this.

    Returns
    -------
    CrossCheck
        The report. Print it, or read its ``ok``.

    Raises
    ------
    TypeError
        If ``results`` are of another kind, such as ARFIMA's or statsmodels' own.
    ValueError
        If a method is unknown, or the results have lost their data or come from ``extend``.

    Examples
    --------
    >>> import fastarma_sm as fa
    >>> from statsmodels.datasets import nile
    >>> flow = nile.load_pandas().data["volume"]
    >>> check = fa.cross_check(fa.ARIMA(flow, order=(1, 0, 0)).fit())
    >>> check.ok
    True
    >>> print(check.table.loc['ar.L1'].round(2).to_dict())
    {'fastar': 0.51, 'statespace': 0.51, 'hannan_rissanen': 0.5}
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
    """The cross-check of a fit of one series, to which estimators are added one at a time.

    ``columns``, ``forecasts`` and ``skipped`` collect the parts of the report by the estimator's
    name. ``kalman`` is statsmodels' filter, or None for the reason in ``no_kalman``. ``again`` is a
    fresh fit by our own method, and ``deviation`` holds our forecasts' standard errors.
    """

    def __init__(self, fitted: Fitted, steps: int, exog: object, max_bytes: float) -> None:
        """Prepare the Kalman filter, time a fresh fit by our method, and record our column."""
        self.fitted, self.steps, self.name = fitted, steps, fitted.details.method
        self.process, (self.y, self.exog) = fitted.process, fitted.observations
        count, given = len(fitted.config.design.names), fitted.table.exog
        if exog is None and count and given is not None:
            exog = np.tile(given[-1, :count], (steps, 1))
        self.future, notes = future_regressors(fitted, Regressors.read(exog), steps)
        # Notes on effects that could not be estimated hold for every estimator, so are not issued.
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
        # Options that may have cut the fit short must not cut the fresh fit short too.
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
        """Return our llf, forecasts and variances at ``params``, on the model's scale."""
        process = Process(self.process.spec, params)
        filtered = process.filter(self.y, self.exog)
        ahead = process.forecast(filtered.state, self.steps, self.future, len(self.y))
        return filtered.loglike(process.sigma2), *ahead

    def _fit(self, method: str) -> Floats:
        """Return the estimates of ``method``, or raise `SkippedError` if it does not apply."""
        if method == HANNAN_RISSANEN:
            return hannan_rissanen(self.data)
        if method != KALMAN:
            return solve(self.problem, method, {}).params
        if self.kalman is None:
            raise SkippedError(self.no_kalman)
        return self.kalman.fit()

    def add(self, method: str) -> None:
        """Fit the model by ``method`` and record its column, or the reason why it was skipped."""
        name = f"{method} (refit)" if method == self.name else method
        try:
            self._record(name, *_timed(lambda: self._fit(method)))
        except NotStationaryError:
            self.skipped[name] = "its estimate is not stationary"
        except (SkippedError, ValueError, NotImplementedError, MemoryError, IndexError) as error:
            self.skipped[name] = str(error).rstrip(".")

    def _record(self, name: str, params: Floats, seconds: float, llf: float | None = None) -> None:
        """Record an estimator's forecasts, and its column in the order of `report_table`.

        ``llf`` is the log-likelihood to show, without the Jacobian. By default it is our exact one
        at ``params``.
        """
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
        """Record the forecast that takes all values and errors before the sample to be zero."""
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
        """Return the reasons why the check fails, given the report's ``table``.

        Only a maximum likelihood fit to these data must have the best likelihood. If its options
        restrict the optimum, it is compared only with a fresh fit under the same options.
        """
        llf = table.loc["llf"]
        gamma = self.process.spec.arma().autocovariances(self.process.coefs, 1)
        # The tolerance covers the accuracy that we promise, and the rounding of statsmodels'
        # filter, which grows with the variance of the process.
        tolerance = 1e-5 + 2e-10 * len(self.y) + 1e-12 * (np.inf if gamma is None else gamma[0])
        problems = mismatch(table[self.name], tolerance)
        if self.fitted.is_carried:  # Parameters from other data need not be these data's best.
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
        """Return the report on the estimators that have been added."""
        names = self.process.spec.param_names[: len(self.fitted.shown_params)]
        table = report_table(self.columns, names)
        forecasts = pd.DataFrame(self.forecasts, pd.RangeIndex(1, self.steps + 1, name="step"))
        return CrossCheck(table, forecasts, tuple(self._problems(table)), self.skipped)


Result = TypeVar("Result")


def _timed(function: Callable[[], Result]) -> tuple[Result, float]:
    """Call ``function``, and return its result and the seconds that it took."""
    start = time.perf_counter()
    return function(), time.perf_counter() - start
