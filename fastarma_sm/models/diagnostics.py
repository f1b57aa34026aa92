"""The summary, residual tests and plots: statsmodels' own, fed with our innovations."""

from __future__ import annotations

from contextlib import suppress
from types import SimpleNamespace
from typing import Any

import numpy as np
from scipy.stats import chi2
from statsmodels.tsa.statespace.sarimax import SARIMAXResults

from ..arrays import Floats
from ..data.arguments import one_of
from ..likelihood.moments import measure
from ..notes import silenced
from .prediction import ForecastResults


def portmanteau(residuals: Floats, lags: np.ndarray, weighted: bool, fitted: int) -> Floats:
    """Ljung-Box (``weighted``) or Box-Pierce statistics and p-values at the given lags.

    statsmodels' version computes every autocorrelation, which is quadratic in the length.
    """
    n = len(residuals)
    if not len(lags) or lags.min() < 1 or lags.max() >= n:
        raise ValueError(f"`lags` must lie between 1 and {n - 1}, the residuals less one.")
    longest = int(lags.max())
    products = measure(np.ascontiguousarray(residuals), longest, residuals.mean()).products
    squares = (products[1 : longest + 1] / (products[0] or np.nan)) ** 2
    weights = (n + 2) / (n - np.arange(1, longest + 1)) if weighted else 1
    statistics = n * np.cumsum(weights * squares)[lags - 1]
    return np.array([statistics, chi2.sf(statistics, lags - fitted)])


class DiagnosticResults(ForecastResults):
    def _with_light_filter(self) -> Any:
        """A view of these results whose ``filter_results`` holds only what the tests read."""
        light = SimpleNamespace(
            standardized_forecasts_error=self.standardized_forecasts_error,
            filter_concentrated=self._concentrated,
            state_cov=np.full((1, 1, 1), self._process.sigma2),
        )
        view = object.__new__(type(self))
        view.__dict__.update(self.__dict__, filter_results=light)
        return view

    def _remembered(self, test: str, is_default: bool) -> Floats | None:
        """After remove_data, the summary's tests can still be had."""
        remains = self._fit.remains
        if remains is not None and is_default and test in remains.diagnostics:
            return remains.diagnostics[test].copy()
        self._require_table()
        return None

    def _summary_tests(self) -> dict[str, Floats]:
        tests = {
            "normality": lambda: self.test_normality(None),
            "heteroskedasticity": lambda: self.test_heteroskedasticity(None),
            "serial_correlation": lambda: self.test_serial_correlation(None, lags=[1]),
        }
        out = {}
        for name, test in tests.items():
            with silenced(), suppress(ValueError):  # too few residuals; the summary prints NaN
                out[name] = test()
        return out

    def test_normality(self, method: str | None = None) -> Floats:
        """The Jarque-Bera test of the standardised residuals, as in statsmodels."""
        stored = self._remembered("normality", method in (None, "jarquebera"))
        if stored is not None:
            return stored
        return SARIMAXResults.test_normality(self._with_light_filter(), method)

    def test_heteroskedasticity(
        self, method: str | None = None, alternative: str = "two-sided", use_f: bool = True
    ) -> Floats:
        """Compare the variance of the first and last thirds, as in statsmodels."""
        is_default = method in (None, "breakvar") and alternative == "two-sided" and use_f
        stored = self._remembered("heteroskedasticity", is_default)
        if stored is not None:
            return stored
        view = self._with_light_filter()
        return SARIMAXResults.test_heteroskedasticity(view, method, alternative, use_f)

    def test_serial_correlation(
        self, method: str | None = None, df_adjust: bool = False, lags: Any = None
    ) -> Floats:
        """The Ljung-Box or Box-Pierce test, as in statsmodels, in linear time."""
        method = one_of((method or "ljungbox").lower(), "method", ("ljungbox", "boxpierce"))
        if lags is None:
            lags = min(2 * self.model.seasonal_periods or 10, self.nobs_effective // 5)
        lags = np.arange(1, lags + 1) if np.ndim(lags) == 0 else np.asarray(lags, dtype=int)
        is_default = method == "ljungbox" and not df_adjust and lags.tolist() == [1]
        stored = self._remembered("serial_correlation", is_default)
        if stored is not None:
            return stored
        assert self.standardized_forecasts_error is not None
        residuals = self.standardized_forecasts_error[0, self.loglikelihood_burn :]
        fitted = max(0, self.df_model - 1) if df_adjust else 0
        return portmanteau(residuals, lags, method == "ljungbox", fitted)[None]

    def info_criteria(self, criteria: str, method: str = "standard") -> float:
        """An information criterion, as in statsmodels."""
        return SARIMAXResults.info_criteria(self._with_light_filter(), criteria, method)

    def summary(self, alpha: float = 0.05, start: int | None = None) -> Any:
        """statsmodels' summary, in time linear in the length of the series."""
        with np.errstate(invalid="ignore", divide="ignore"):
            summary = SARIMAXResults.summary(self._with_light_filter(), alpha, start)
        remarks = [] if self._fit.details.converged else ["The fit did not converge."]
        if self._fit.held is not None:
            remarks.append(self._fit.held.note(self._process.spec).message)
        if remarks:
            summary.add_extra_txt([summary.extra_txt or "Warnings:", *remarks])
        return summary

    def plot_diagnostics(
        self,
        variable: int | str = 0,
        lags: int = 10,
        fig: Any = None,
        figsize: tuple[float, float] | None = None,
        truncate_endog_names: int = 24,
        auto_ylims: bool = False,
        bartlett_confint: bool = False,
        acf_kwargs: dict[str, Any] | None = None,
    ) -> Any:
        """statsmodels' four plots of the standardised residuals."""
        self._require_table()
        view = self._with_light_filter()
        # statsmodels takes the first letter of a lone name for the name.
        view.model = SimpleNamespace(endog_names=[str(self.model.endog_names)])
        acf_kwargs = {"fft": True, **(acf_kwargs or {})}
        return SARIMAXResults.plot_diagnostics(
            view, variable, lags, fig, figsize, truncate_endog_names, auto_ylims,
            bartlett_confint, acf_kwargs,
        )  # fmt: skip
