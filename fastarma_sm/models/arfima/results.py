"""The results of an ARFIMA fit: statsmodels' interface over a `FittedLongMemory`."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from statsmodels.iolib.summary import Summary
from statsmodels.tools import eval_measures
from statsmodels.tsa.base.tsa_model import (
    TimeSeriesModel,
    TimeSeriesModelResults,
    TimeSeriesResultsWrapper,
)
from statsmodels.tsa.statespace.mlemodel import PredictionResultsWrapper

from ...accepted import Data, Rng, When
from ...arrays import Floats
from ...caching import cached_property
from ...data.arguments import whole_number
from ...data.regressors.design import Regressors
from ...fitted.base import unsound_estimates
from ...fitted.long_memory import FittedLongMemory, param_names
from ...fitted.residuals import jarque_bera, portmanteau
from ...notes import issue
from ..internals import random_source
from ..results import outputs
from ..results.predictions import prediction_output
from ..results.summaries import clear_unestimated
from ..results.wrapping import Labels, Wrapper, read_only, refuse_new_params, save

# The cost of exact forecast variances is quadratic in the horizon, so it is limited by judgement.
MAX_HORIZON = 20_000


def _criterion(formula: Callable[[float, int, int], float], doc: str) -> property:
    """Return a property for the information criterion ``formula(llf, nobs, df_model)``."""
    return property(lambda self: formula(self.llf, self.nobs, self.df_model), doc=doc)


class FastARFIMAResults(TimeSeriesModelResults):
    """ARFIMA results without pandas' labels, which `ARFIMAResults` adds."""

    cov_type = "asymptotic"

    def __init__(self, model: TimeSeriesModel, fitted: FittedLongMemory) -> None:
        super().__init__(model, read_only(fitted.params), normalized_cov_params=None)
        self.fitted, details = fitted, fitted.details
        self.fit_details, self.nobs, self.d = details, fitted.nobs, fitted.d
        self.df_model, self.df_resid = len(fitted.free), fitted.nobs - len(fitted.free)
        self.mle_retvals = {"converged": details.converged, "iterations": details.iterations}
        self.labels = Labels(fitted.table, fitted.table.axis.index, param_names(fitted.spec))

    def __setattr__(self, name: str, value: object) -> None:
        """Set an attribute, but refuse new ``params``, from which all else follows."""
        if name == "params" and "fitted" in vars(self):
            refuse_new_params(self, value)
        super().__setattr__(name, value)

    llf = property(lambda self: self.fitted.llf, doc="The log-likelihood at the estimates.")
    aic = _criterion(eval_measures.aic, "Akaike's information criterion.")
    aicc = _criterion(eval_measures.aicc, "Akaike's criterion, corrected for small samples.")
    bic = _criterion(eval_measures.bic, "The Bayesian information criterion.")
    hqic = _criterion(eval_measures.hqic, "Hannan and Quinn's information criterion.")

    @cached_property
    def resid(self) -> Floats:
        """The exact one-step prediction errors."""
        return self.fitted.innovations[0].copy()

    @cached_property
    def fittedvalues(self) -> Floats:
        """The exact one-step predictions."""
        return self.fitted.table.y - self.fitted.innovations[0]

    @cached_property
    def cov_params_default(self) -> Floats:
        """The covariance of the estimates, from the large-sample information matrix."""
        matrix = self.fitted.covariance()
        issue(unsound_estimates(matrix, self.fitted.free))
        return matrix

    def _regression(self, exog: Regressors | None, stop: int) -> Floats:
        """Return X beta at positions [0, stop), and issue any warnings about ``exog``."""
        mean, notes = self.fitted.regression(exog, stop)
        issue(notes)
        return mean

    def get_prediction(
        self, start: When = None, end: When = None, exog: Data | None = None
    ) -> PredictionResultsWrapper:
        """Return one-step predictions within the sample and forecasts past it, with variances.

        Parameters
        ----------
        start, end : int, str or datetime, optional
            The first and last positions or dates to predict, by default those of the sample.
        exog : array_like, optional
            The regressors for the steps past the sample, if the model has any.

        Returns
        -------
        PredictionResults
            statsmodels' object, with ``predicted_mean``, ``se_mean``, ``conf_int`` and
            ``summary_frame``. The variances take the parameters as known.

        Raises
        ------
        ValueError
            If ``end`` is before ``start`` or over 20,000 steps past the sample, or the future
            regressors are missing.

        Examples
        --------
        >>> import fastarma_sm as fa
        >>> from statsmodels.datasets import nile
        >>> flow = nile.load_pandas().data["volume"]
        >>> prediction = fa.ARFIMA(flow).fit().get_prediction(99, 101)
        >>> print(prediction.se_mean.round(-1).tolist())
        [140.0, 140.0, 150.0]
        """
        table = self.fitted.table
        (first, stop, labels), given, shown = outputs.span(table.axis, start, end, exog)
        names = self.fitted.spec.regression_names[len(self.fitted.spec.powers) :]
        outputs.warn_of_unused_rows(given, table, names, outputs.Span(first, stop, labels))
        mean = variance = np.empty(0)
        if first < self.nobs:
            errors, variance = (values[first:stop] for values in self.fitted.innovations)
            mean = table.y[first:stop] - errors
        if stop > self.nobs:
            whole_number(stop - self.nobs, "steps", 1, MAX_HORIZON)
            ahead, spread = self.fitted.forecast(self._regression(given, stop))
            skipped = max(first - self.nobs, 0)
            mean = np.concatenate([mean, ahead[skipped:]])
            variance = np.concatenate([variance, spread[skipped:]])
        observed = np.full(len(mean), np.nan)
        observed[: max(self.nobs - first, 0)] = table.y[first:stop]
        moments = mean[shown], variance[shown].copy()
        return prediction_output(table, moments, labels, observed[shown])

    def predict(
        self, start: When = None, end: When = None, exog: Data | None = None
    ) -> Floats | pd.Series:
        """Return one-step predictions within the sample and point forecasts past it.

        Parameters
        ----------
        start, end : int, str or datetime, optional
            The first and last positions or dates to predict, by default those of the sample.
        exog : array_like, optional
            The regressors for the steps past the sample, if the model has any.

        Returns
        -------
        Series or ndarray
            The means of `get_prediction`.

        Raises
        ------
        ValueError
            If ``end`` is before ``start`` or over 20,000 steps past the sample, or the future
            regressors are missing.

        Examples
        --------
        >>> import fastarma_sm as fa
        >>> from statsmodels.datasets import nile
        >>> flow = nile.load_pandas().data["volume"]
        >>> print(fa.ARFIMA(flow).fit().predict(99, 101).round(-1).tolist())
        [820.0, 810.0, 840.0]
        """
        return self.get_prediction(start, end, exog).predicted_mean

    def get_forecast(self, steps: When = 1, exog: Data | None = None) -> PredictionResultsWrapper:
        """Return the forecasts from the end of the sample, with their exact variances.

        Parameters
        ----------
        steps : int, str or datetime
            The number of steps after the sample, or the last date.
        exog : array_like, optional
            The regressors for those steps, if the model has any.

        Returns
        -------
        PredictionResults
            statsmodels' object, with ``predicted_mean``, ``se_mean``, ``conf_int`` and
            ``summary_frame``. The variances take the parameters as known.

        Raises
        ------
        ValueError
            If there are not from 1 to 20,000 steps, or the future regressors are missing.

        Examples
        --------
        >>> import fastarma_sm as fa
        >>> from statsmodels.datasets import nile
        >>> flow = nile.load_pandas().data["volume"]
        >>> limits = fa.ARFIMA(flow).fit().get_forecast(3).conf_int()
        >>> print(limits.iloc[0].round(-1).tolist())
        [540.0, 1090.0]
        """
        return self.get_prediction(self.nobs, outputs.forecast_end(self.nobs, steps), exog)

    def forecast(self, steps: When = 1, exog: Data | None = None) -> Floats | pd.Series:
        """Return the point forecasts from the end of the sample.

        Parameters
        ----------
        steps : int, str or datetime
            The number of steps after the sample, or the last date.
        exog : array_like, optional
            The regressors for those steps, if the model has any.

        Returns
        -------
        Series or ndarray
            The means of `get_forecast`.

        Raises
        ------
        ValueError
            If there are not from 1 to 20,000 steps, or the future regressors are missing.

        Examples
        --------
        >>> import fastarma_sm as fa
        >>> from statsmodels.datasets import nile
        >>> flow = nile.load_pandas().data["volume"]
        >>> print(fa.ARFIMA(flow).fit().forecast(3).round(-1).tolist())
        [810.0, 840.0, 850.0]
        """
        return self.get_forecast(steps, exog).predicted_mean

    def simulate(
        self,
        nsimulations: int,
        *,
        anchor: When = None,
        repetitions: int | None = None,
        exog: Data | None = None,
        rng: Rng = None,
    ) -> Floats | pd.Series | pd.DataFrame:
        """Simulate exact Gaussian paths from the fitted model, given the values before ``anchor``.

        Parameters
        ----------
        nsimulations : int
            The length of each path.
        anchor : int, str or datetime, optional
            Where the paths begin: "start" (the default), "end" for the step after the sample, or a
            position or date up to that step.
        repetitions : int, optional
            The number of paths. By default there is one, without an axis for the paths.
        exog : array_like, optional
            The regressors for the steps past the sample, if the model has any.
        rng : int or Generator, optional
            The seed or the source of the random numbers.

        Returns
        -------
        Series, DataFrame or ndarray
            A row for each step. With ``repetitions``, a frame has a column for each path, and an
            array has shape (nsimulations, 1, repetitions).

        Raises
        ------
        ValueError
            If ``anchor`` lies beyond the step after the sample, or future regressors are missing.

        Examples
        --------
        >>> import fastarma_sm as fa
        >>> from statsmodels.datasets import nile
        >>> flow = nile.load_pandas().data["volume"]
        >>> results = fa.ARFIMA(flow).fit()
        >>> results.simulate(5, anchor="end", repetitions=3, rng=0).shape
        (5, 3)
        """
        table = self.fitted.table
        where, given, shown = outputs.simulation_span(table.axis, anchor, nsimulations, exog)
        shape = outputs.path_count(repetitions), where.stop - where.start
        draws = random_source(rng).standard_normal(shape)
        paths = self.fitted.simulate(self._regression(given, where.stop), where.start, draws)
        return outputs.simulation_output(table, paths.T[shown], where, repetitions is not None)

    def summary(self, alpha: float = 0.05) -> Summary:
        """Return a summary of the estimates, the information criteria and two residual tests.

        The tests are Ljung and Box's at lag 1 and Jarque and Bera's, on the standardised residuals.

        Parameters
        ----------
        alpha : float
            The confidence intervals have level 1 - ``alpha``.

        Returns
        -------
        statsmodels.iolib.summary.Summary
            The tables, which ``print`` shows.

        Examples
        --------
        >>> import fastarma_sm as fa
        >>> from statsmodels.datasets import nile
        >>> flow = nile.load_pandas().data["volume"]
        >>> "ARFIMA(0, d, 0)" in str(fa.ARFIMA(flow).fit().summary())
        True
        """
        errors, variance = self.fitted.innovations
        standardised = errors / np.sqrt(variance)
        ljung_box = portmanteau(standardised, np.array([1]), True, 0)[:, 0]
        normality = jarque_bera(standardised)
        p, q = self.model.order
        left = [("Dep. Variable:", None), ("Model:", [f"ARFIMA({p}, d, {q})"]), ("Date:", None)]
        left += [("Estimated by:", [self.fit_details.route]), ("Covariance Type:", [self.cov_type])]
        criteria = {"Log Likelihood": self.llf, "AIC": self.aic, "BIC": self.bic, "HQIC": self.hqic}
        right = [("No. Observations:", [self.nobs]), *_rows(criteria, 3)]
        summary = Summary()
        summary.add_table_2cols(self, gleft=left, gright=right, title="ARFIMA Results")
        summary.add_table_params(self, alpha=alpha, xname=self.model.param_names, use_t=False)
        clear_unestimated(summary, self.model.param_names, self.fitted.free)
        summary.add_table_2cols(
            self,
            gleft=_rows({"Ljung-Box (L1) (Q):": ljung_box[0], "Prob(Q):": ljung_box[1]}, 2),
            gright=_rows({"Jarque-Bera (JB):": normality[0], "Prob(JB):": normality[1]}, 2),
            title="",
        )
        if not self.fit_details.converged:
            summary.add_extra_txt(["Warnings:", "The fit did not converge."])
        return summary

    def remove_data(self) -> None:
        """Raise ValueError, since a long-memory forecast needs every observation."""
        raise ValueError(
            "A long-memory forecast depends on every observation, so the data cannot be removed. "
            "Keep `params` if the estimates are all you need."
        )

    save = save


def _rows(values: dict[str, float], digits: int) -> list[tuple[str, list[str]]]:
    """Return named values as rows for a summary table, with so many decimal places."""
    return [(name, [f"{value:.{digits}f}"]) for name, value in values.items()]


# The wrapper forwards members at run time. This base class shows them to editors and type checkers.
if TYPE_CHECKING:
    _Members = FastARFIMAResults
else:
    _Members = type("_Members", (), {})


class ARFIMAResults(Wrapper, _Members, TimeSeriesResultsWrapper, wraps=FastARFIMAResults):
    """The results of `ARFIMA.fit`.

    Standard errors come from the large-sample information matrix. The data cannot be removed, since
    a long-memory forecast depends on every observation.

    Attributes
    ----------
    params, bse, conf_int, pvalues, llf, aic, aicc, bic, hqic, nobs, fit_details
        These mean the same as in `ARIMAResults`.
    d : float
        The estimate of the fractional difference.
    resid, fittedvalues : Series or ndarray
        The exact one-step prediction errors, and the predictions.

    Examples
    --------
    >>> import fastarma_sm as fa
    >>> from statsmodels.datasets import nile
    >>> flow = nile.load_pandas().data["volume"]
    >>> results = fa.ARFIMA(flow).fit()
    >>> round(results.d, 2), round(float(results.bse["d"]), 2)
    (0.36, 0.08)
    """
