"""The record that `estimate` returns."""

from __future__ import annotations

from dataclasses import dataclass

from ..arrays import Floats
from .problem import FitDetails


@dataclass(frozen=True, eq=False)
class Estimate:
    """A fit without a statsmodels model around it.

    Attributes
    ----------
    params : ndarray
        In statsmodels' order and signs, ending with ``sigma2``. Read-only.
    param_names : tuple of str
    llf : float
        The log-likelihood.
    nobs : int
        The length of the series.
    nobs_effective : int
        The observations in the likelihood: without gaps and those that differencing takes.
    converged : bool
    fit_details : FitDetails
        The route, its number of lags, and the effort spent.
    """

    params: Floats
    param_names: tuple[str, ...]
    llf: float
    nobs: int
    nobs_effective: int
    converged: bool
    fit_details: FitDetails
