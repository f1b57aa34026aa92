"""The results of an ARFIMA fit."""

from __future__ import annotations

from functools import cached_property
from typing import Any

import numpy as np
from scipy.linalg import block_diag
from statsmodels.base.wrapper import populate_wrapper
from statsmodels.iolib.summary import Summary
from statsmodels.stats.stattools import jarque_bera
from statsmodels.tools import eval_measures
from statsmodels.tsa.base.tsa_model import TimeSeriesModelResults, TimeSeriesResultsWrapper

from ..arrays import Floats
from ..data.arguments import whole_number
from ..data.regressors import Regressors
from ..estimators.problem import FitDetails
from ..likelihood.fractional import FractionalProcess
from ..likelihood.held import Held
from ..likelihood.information import fractional_information, invert
from ..notes import issue
from .diagnostics import portmanteau
from .prediction import (
    MAX_STEPS,
    anchor_position,
    forecast_end,
    labelled_span,
    prediction_results,
    simulation_output,
    span,
)
from .versions import random_source

MAX_HORIZON = 20_000  # exact variances take its square


class ARFIMAResults(TimeSeriesModelResults):
    """An ARFIMA fit. Standard errors come from the large-sample information matrix.

    Attributes
    ----------
    params, bse, pvalues, llf, aic, aicc, bic, hqic, nobs, fit_details
        As for ARIMA results.
    d : float
        The fractional difference.
    resid, fittedvalues
        The exact one-step errors and predictions.
    """

    cov_type = "asymptotic"

    def __init__(
        self, model: Any, params: Floats, llf: float, details: FitDetails, held: Held | None
    ) -> None:
        super().__init__(model, params, normalized_cov_params=None)
        self._llf, self.fit_details, self.nobs = llf, details, model.nobs
        self._held, self._axis = held, model._table.axis
        self._free = [j for j in range(len(params)) if not held or j not in held.positions]
        self.df_model, self.df_resid = len(self._free), model.nobs - len(self._free)
        self.mle_retvals = {"converged": details.converged, "iterations": details.iterations}
        self.d, self._short = model._split(params)

    llf = property(lambda self: self._llf)
    aic = property(lambda self: eval_measures.aic(self.llf, self.nobs, self.df_model))
    aicc = property(lambda self: eval_measures.aicc(self.llf, self.nobs, self.df_model))
    bic = property(lambda self: eval_measures.bic(self.llf, self.nobs, self.df_model))
    hqic = property(lambda self: eval_measures.hqic(self.llf, self.nobs, self.df_model))

    def _process(self, length: int) -> FractionalProcess:
        return FractionalProcess(self.d, self._short.ar, self._short.ma, length)

    def _mean(self, stop: int, future_exog: Any = None) -> Floats:
        """The regression from the first observation to ``stop``."""
        exog = self.model._table.exog
        if exog is not None and stop > self.nobs:
            design, steps = self.model._blueprint.design, stop - self.nobs
            future, notes = design.ahead(Regressors.read(future_exog), self._axis, steps)
            issue(notes)
            if self._held is not None:
                issue(
                    self._held.after(self._short.spec, future, self.nobs, np.ones(steps, bool))[1]
                )
            exog = np.vstack([exog, future])
        return self._short.regression(None if exog is None else exog[:stop], 0, stop) + np.zeros(
            stop
        )

    @cached_property
    def _noise(self) -> Floats:
        return self.model._table.y - self._mean(self.nobs)

    @cached_property
    def _innovations(self) -> tuple[Floats, Floats]:
        errors, variance = self._process(self.nobs).innovations(self._noise)
        return errors, self._short.sigma2 * variance

    @cached_property
    def resid(self) -> Floats:
        return self._innovations[0].copy()

    @cached_property
    def fittedvalues(self) -> Floats:
        return self.model._table.y - self._innovations[0]

    @cached_property
    def cov_params_default(self) -> Floats:
        short, n = self._short, self.nobs
        spec, exog = short.spec, self.model._table.exog
        columns = [spec.regression_column(j, exog, 0, n) for j in range(spec.k_regression)]
        regression = self._process(n).gram(np.array(columns).reshape(-1, n))[0] / short.sigma2
        shape = n * fractional_information(spec, short.coefs)
        information = block_diag(regression, shape, n / (2 * short.sigma2**2))
        covariance, free = np.full_like(information, np.nan), np.ix_(self._free, self._free)
        covariance[free] = invert(information[free])[0]
        return covariance

    def get_prediction(self, start: Any = None, end: Any = None, exog: Any = None) -> Any:
        """One-step predictions within the sample and forecasts past it, with exact variances."""
        where = span(self._axis, start, end)
        mean = variance = np.empty(0)
        if where.start < self.nobs:
            mean = self.fittedvalues[where.start : where.stop]
            variance = self._innovations[1][where.start : where.stop]
        if where.stop > self.nobs:
            whole_number(where.stop - self.nobs, "steps", 1, MAX_HORIZON)
            ahead, spread = self._process(where.stop).forecast(self._noise)
            ahead += self._mean(where.stop, exog)[self.nobs :]
            skipped = max(where.start - self.nobs, 0)
            mean = np.concatenate([mean, ahead[skipped:]])
            variance = np.concatenate([variance, self._short.sigma2 * spread[skipped:]])
        return prediction_results(self, mean, variance, where.labels)

    def predict(self, start: Any = None, end: Any = None, exog: Any = None) -> Any:
        """The means of `get_prediction`."""
        return self.get_prediction(start, end, exog).predicted_mean

    def get_forecast(self, steps: Any = 1, exog: Any = None) -> Any:
        """Forecasts and their intervals; ``steps`` is a number or the last date."""
        return self.get_prediction(self.nobs, forecast_end(self.nobs, steps), exog)

    def forecast(self, steps: Any = 1, exog: Any = None) -> Any:
        """The means of `get_forecast`."""
        return self.get_forecast(steps, exog).predicted_mean

    def simulate(
        self,
        nsimulations: int,
        *,
        anchor: Any = None,
        repetitions: int | None = None,
        exog: Any = None,
        rng: Any = None,
    ) -> Any:
        """Exact Gaussian paths, given the observations before ``anchor`` ("start" or "end")."""
        steps = whole_number(nsimulations, "nsimulations", 1, MAX_STEPS)
        count = 1 if repetitions is None else whole_number(repetitions, "repetitions", 1, MAX_STEPS)
        start = anchor_position(self._axis, anchor)
        where = labelled_span(self._axis, start, start + steps)
        draws = np.sqrt(self._short.sigma2) * random_source(rng).standard_normal((count, steps))
        paths = self._process(where.stop).simulate(self._noise[:start], draws)
        paths += self._mean(where.stop, exog)[start:]
        return simulation_output(self.model, paths.T, where, repetitions is not None)

    def summary(self, alpha: float = 0.05) -> Summary:
        """The estimates, the criteria and two tests of the residuals."""
        standardised = self._innovations[0] / np.sqrt(self._innovations[1])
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
        raise ValueError(
            "A long-memory forecast depends on every observation, so the data cannot be removed. "
            "Keep `params` if the estimates are all you need."
        )

    def __reduce__(self) -> tuple[Any, ...]:
        from .storage import reduce_results  # which builds these results in turn

        return reduce_results(self, wrapped=False)


def _rows(values: dict[str, float], digits: int) -> list[tuple[str, list[str]]]:
    return [(name, [f"{value:.{digits}f}"]) for name, value in values.items()]


class ARFIMAResultsWrapper(TimeSeriesResultsWrapper):
    def __reduce__(self) -> tuple[Any, ...]:
        from .storage import reduce_results

        return reduce_results(self, wrapped=True)


populate_wrapper(ARFIMAResultsWrapper, ARFIMAResults)
