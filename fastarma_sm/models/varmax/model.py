"""The `VARMAX` model: statsmodels' class, with our likelihood and estimator as its defaults."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from statsmodels.tools.sm_exceptions import EstimationWarning
from statsmodels.tsa.statespace import varmax
from statsmodels.tsa.statespace.mlemodel import MLEModel, MLEResults

from ...accepted import Cleaned, Data, Options, Order, Trend
from ...arrays import Floats
from ...data.arguments import one_of, whole_number
from ...estimators.vector.problem import VectorProblem
from ...estimators.vector.search import MAXITER
from ...estimators.vector.table import criteria_table
from ...fitted.fit import FitOptions
from ...fitted.vector.fit import VectorFitted
from ...likelihood.vector.sample import VectorLikelihood
from ...likelihood.vector.specification import (
    MA_FORMS,
    MAX_SERIES,
    MAX_STATE,
    VectorSpecification,
    refuse_size,
)
from ...notes import briefly_silenced, issue
from .. import internals
from ..arguments import cleaned_columns, index_warnings_deferred
from ..plugin.by_hand import checked_once
from ..plugin.refits import is_statsmodels_refit, mark_clone, note_statsmodels_fit
from ..plugin.subclasses import warn_of_fallback
from .arguments import COV_TYPES, METHOD, run_fit
from .building import Builder
from .reading import read_settings, read_specification, table_of, varmax_fallback_reason
from .results import VARMAXResults, wrap

CONDITIONAL = "conditional"
_INITIALIZATIONS = (
    CONDITIONAL,
    "stationary",
    "diffuse",
    "approximate_diffuse",
    "known",
    "components",
)
# These keywords say only how to read the parameters, so the fast likelihood can accept them.
_PARAMS_KEYWORDS = {"transformed", "includes_fixed"}


class VARMAX(internals.FixesAnyParameter, varmax.VARMAX):
    """A vector ARMA model with regressors, fitted by exact maximum likelihood in compiled code.

    The model for the k series is::

        y_t = B x_t + sum_i Phi_i y_(t-i) + e_t + sum_j Theta_j e_(t-j)

    where x_t holds the trend and the regressors, and the innovations e_t are normal. This is a
    subclass of `statsmodels.tsa.statespace.varmax.VARMAX` with the same arguments, parameters and
    likelihood. `fit` defaults to ``method="fastar"``, and `loglike` and `score` are fast.

    Parameters
    ----------
    endog : array_like
        The series, a column each. NaN marks a missing value in any column.
    exog : array_like, optional
        The regressors, a column each. Each enters every equation.
    order : (int, int)
        The AR and MA orders (p, q), of which at least one must be positive.
    trend : {"c", "n", "t", "ct"} or list
        The polynomial trend in each equation: a constant, none, a linear term, or both. A list
        has a 1 for each power of time to include, from the power 0, and a 0 for each other.
    error_cov_type : {"unstructured", "diagonal"}
        The form of the innovations' covariance matrix.
    measurement_error : bool
        Whether the series are observed with error. Such a model is fitted by statsmodels' Kalman
        filter, with a warning.
    enforce_stationarity : bool
        Whether to constrain the AR part to be stationary.
    enforce_invertibility : bool
        Whether to constrain the MA part to be invertible.
    trend_offset : int
        The time of the first row in the trend.
    ma_form : {"full", "diagonal", "scalar"}
        Each MA matrix is unrestricted, diagonal, or a multiple of the identity. The last two
        identify the model, which the first does not. The parameters keep their full layout.
    initialization : {"stationary", "conditional"}
        "conditional" gives the likelihood of the rows after the first p, given those. It assumes
        nothing about earlier regressors and does not enforce stationarity, so it also serves
        series in levels. For a VAR it is least squares.
    **kwargs
        statsmodels' other keywords, such as ``dates`` and ``freq``.

    Raises
    ------
    ValueError
        If ``order`` is not two whole numbers with a positive sum.
    TypeError
        If a keyword is unknown.

    References
    ----------
    Lütkepohl, H. (2007). *New Introduction to Multiple Time Series Analysis*. Berlin: Springer.

    Examples
    --------
    >>> import fastarma_sm as fa
    >>> from statsmodels.datasets import macrodata
    >>> growth = 100 * macrodata.load_pandas().data[["realgdp", "realcons"]].pct_change()[1:]
    >>> growth = growth.reset_index(drop=True)
    >>> results = fa.VARMAX(growth, order=(1, 1), ma_form="diagonal").fit()
    >>> print(results.forecast(2)["realgdp"].round(1).tolist())
    [0.4, 0.5]
    """

    _likelihood: VectorLikelihood | None = None
    _in_statsmodels_fit = conditional = False

    def __init__(
        self,
        endog: Data,
        exog: Data | None = None,
        order: Order = (1, 0),
        trend: Trend = "c",
        error_cov_type: str = "unstructured",
        measurement_error: bool = False,
        enforce_stationarity: bool = True,
        enforce_invertibility: bool = True,
        trend_offset: int = 1,
        ma_form: str = "full",
        **kwargs: Any,
    ) -> None:
        if np.shape(order) != (2,):
            raise ValueError(f"`order` must have two elements, (p, q); got {order!r}.")
        p, q = (whole_number(lags, "order") for lags in order)
        self.ma_form = one_of(ma_form, "ma_form", MA_FORMS)
        endog, exog = cleaned_columns(endog, exog, infer=kwargs.get("freq") is None)
        # An enormous model is refused now, before statsmodels allocates its matrices.
        if endog.shape[1] * (p + q) > 10 * MAX_STATE:
            refuse_size(endog.shape[1], p, q, 0)
        if isinstance(start := kwargs.get("initialization"), str):
            one_of(start, "initialization", _INITIALIZATIONS)
        if start == CONDITIONAL:
            self.conditional, enforce_stationarity, kwargs["initialization"] = True, False, None
        # statsmodels warns of every VARMA model. Our summary cautions only where there is cause.
        with (
            briefly_silenced(EstimationWarning),
            index_warnings_deferred(endog, kwargs.get("dates"), kwargs.get("freq")),
        ):
            super().__init__(
                endog, exog, order, trend, error_cov_type, measurement_error,
                enforce_stationarity, enforce_invertibility, trend_offset, **kwargs,
            )  # fmt: skip
        internals.keep_in_clones(self, "ma_form")
        internals.remember_dates(self, kwargs.get("dates"))

    def fit(
        self,
        start_params: ArrayLike | None = None,
        transformed: bool = True,
        includes_fixed: bool = False,
        cov_type: str | None = None,
        cov_kwds: Options | None = None,
        method: str | None = None,
        maxiter: int | None = None,
        **kwargs: Any,
    ) -> VARMAXResults:
        """Estimate the parameters by maximum likelihood.

        The arguments are those of statsmodels' ``VARMAX.fit``. A model that ``"fastar"`` cannot
        fit, such as one with measurement error, falls back to statsmodels' optimiser with a
        warning.

        Parameters
        ----------
        start_params : array_like, optional
            Starting values, which replace the usual starting points.
        transformed : bool
            False means that ``start_params`` are in statsmodels' unconstrained form.
        includes_fixed : bool
            Whether ``start_params`` include the parameters that ``fix_params`` has fixed.
        cov_type : str, optional
            The covariance of the estimates: ``"opg"`` (the default), ``"oim"``, ``"approx"``,
            ``"robust"``, ``"robust_oim"``, ``"robust_approx"``, ``"none"`` or ``"custom"``.
        cov_kwds : dict, optional
            statsmodels' keywords for the covariance. With ``"fastar"``, only those of ``"custom"``
            have an effect.
        method : str, optional
            ``"fastar"`` (the default), or any of statsmodels' optimisers, which give statsmodels'
            own results.
        maxiter : int, optional
            For ``"fastar"``, the most steps from each starting point, by default 3,000.
        **kwargs
            ``disp``, ``low_memory`` and ``return_params``, or options for statsmodels' optimiser.

        Returns
        -------
        VARMAXResults
            The results, or with ``return_params=True`` an array of the estimates.

        Raises
        ------
        ValueError
            If a series is constant or is determined exactly by the others, if the model is too
            large, or if an option is unknown. Also if statsmodels' optimiser is needed for a
            restricted ``ma_form`` or a conditional start, which it cannot fit.

        Examples
        --------
        >>> import fastarma_sm as fa
        >>> from statsmodels.datasets import macrodata
        >>> growth = 100 * macrodata.load_pandas().data[["realgdp", "realcons"]].pct_change()[1:]
        >>> growth = growth.reset_index(drop=True)
        >>> results = fa.VARMAX(growth, order=(1, 0)).fit()
        >>> round(float(results.params["L1.realcons.realgdp"]), 2)
        0.57
        """
        kwargs |= {"start_params": start_params, "transformed": transformed, "maxiter": maxiter}
        kwargs |= {"includes_fixed": includes_fixed, "cov_type": cov_type, "cov_kwds": cov_kwds}
        method = method or ("lbfgs" if is_statsmodels_refit(self, start_params) else METHOD)
        reason = varmax_fallback_reason(self) if method == METHOD else f"method is {method!r}"
        if reason is None:
            return fit_model(self, **kwargs)
        if self.ma_form != "full" and self.k_ma:
            raise ValueError(
                f"Only method={METHOD!r} fits ma_form={self.ma_form!r}, and it does not apply "
                f"because {reason}. Use ma_form='full'."
            )
        self._refuse_conditional(reason)
        internals.refuse_partly_fixed(self)
        if method == METHOD:
            warn_of_fallback(METHOD, reason)
            method, kwargs = "lbfgs", {"disp": 0} | kwargs
        note_statsmodels_fit(self)
        self._in_statsmodels_fit = True
        try:
            given = {name: value for name, value in kwargs.items() if value is not None}
            return MLEModel.fit(self, method=method, **given)
        finally:
            self._in_statsmodels_fit = False

    def select_order(
        self, max_p: int | None = None, max_q: int | None = None, maxiter: int = MAXITER
    ) -> pd.DataFrame:
        """Fit every order up to (``max_p``, ``max_q``), and return their information criteria.

        All are fitted to the same rows, with this model's other settings. No model has a lower
        ``llf`` than one that it contains.

        Parameters
        ----------
        max_p, max_q : int, optional
            The largest AR and MA orders, by default this model's own.
        maxiter : int
            The most steps from each starting point.

        Returns
        -------
        DataFrame
            A row for each (p, q) but (0, 0), with the columns ``llf``, ``df_model``, ``aic``,
            ``aicc``, ``bic``, ``hqic`` and ``converged``.

        Raises
        ------
        ValueError
            If both orders are 0 or the largest model is too large, or if this model has fixed
            parameters or is one that ``method="fastar"`` cannot fit.

        Examples
        --------
        >>> import fastarma_sm as fa
        >>> from statsmodels.datasets import macrodata
        >>> growth = 100 * macrodata.load_pandas().data[["realgdp", "realcons"]].pct_change()[1:]
        >>> growth = growth.reset_index(drop=True)
        >>> table = fa.VARMAX(growth).select_order(max_p=3, max_q=0)
        >>> [int(order) for order in table["bic"].idxmin()]
        [1, 0]
        """
        if reason := varmax_fallback_reason(self) or (
            internals.fixed_params(self) and "it has fixed parameters"
        ):
            raise ValueError(f"The orders of this model cannot be compared, because {reason}.")
        p = self.k_ar if max_p is None else whole_number(max_p, "max_p")
        q = self.k_ma if max_q is None else whole_number(max_q, "max_q")
        if not p + q:
            raise ValueError("There is no order to compare. Raise `max_p` or `max_q`.")
        refuse_size(self.k_endog, p, q, self.k_trend + self.k_exog)
        spec, table = replace(read_specification(self), p=p, q=q), table_of(self)
        problem = VectorProblem(spec, table.y, table.exog, {}, self.enforce_invertibility)
        issue(
            [
                *table.axis.notes,
                *([problem.aliased.note(spec.regression)] if problem.aliased else ()),
            ]
        )
        return criteria_table(problem, whole_number(maxiter, "maxiter", 0, 10**9))

    def clone(self, endog: Data, exog: Data | None = None, **kwargs: Any) -> VARMAX:
        """Return the same model for other data. Keywords replace the constructor's arguments."""
        kwargs.setdefault("trend_offset", self.trend_offset)
        if self.conditional:
            kwargs.setdefault("initialization", CONDITIONAL)
        return mark_clone(self, super().clone(endog, exog, **kwargs))

    def _refuse_conditional(self, reason: str) -> None:
        """Raise ValueError for a conditional start, since ``reason`` needs statsmodels' filter."""
        if self.conditional:
            raise ValueError(
                f"statsmodels' filter has no initialization={CONDITIONAL!r}, and it is needed here "
                f"because {reason}. Use another initialization."
            )

    def _at(self, params: ArrayLike, args: tuple, kwargs: dict[str, object]) -> VARMAXResults:
        """Return our results at the given parameters, without estimating them.

        They take the place of the output of statsmodels' filter, which has no conditional start.
        ``args`` and ``kwargs`` are the caller's, and ValueError is raised for any that need that
        filter.
        """
        cov_type = one_of(kwargs.pop("cov_type", None) or "opg", "cov_type", COV_TYPES[:-1])
        self._fast_likelihood(params, args, kwargs)
        spec, values = read_specification(self), self._values(params, kwargs)
        fitted = VectorFitted.at(spec, read_settings(self), table_of(self), values)
        fitted.fit_options = FitOptions(METHOD, {}, _fixed(self, spec), cov_type)
        self.update(values, includes_fixed=True)
        return wrap(fitted, Builder.like(self, VARMAX), self)

    def filter(self, params: ArrayLike, *args: object, **kwargs: object) -> MLEResults:
        """Run statsmodels' Kalman filter at ``params``; a conditional start gives our results."""
        if self.conditional:
            return self._at(params, args, kwargs)
        return super().filter(params, *args, **kwargs)

    def smooth(self, params: ArrayLike, *args: object, **kwargs: object) -> MLEResults:
        """Run statsmodels' smoother at ``params``; a conditional start gives our results."""
        if self.conditional:
            return self._at(params, args, kwargs)
        return super().smooth(params, *args, **kwargs)

    def loglikeobs(self, params: ArrayLike, *args: object, **kwargs: object) -> Floats:
        """Return each row's term of the log-likelihood at ``params``."""
        if self.conditional:
            return self._at(params, args, kwargs).fitted.filtered.likelihood_terms()
        return super().loglikeobs(params, *args, **kwargs)

    def simulate(
        self, params: ArrayLike, nsimulations: int, *args: object, **kwargs: object
    ) -> Cleaned:
        """Simulate the series at ``params``, with the arguments of statsmodels' ``simulate``."""
        return self._from_params("simulate", params, nsimulations, *args, **kwargs)

    def impulse_responses(self, params: ArrayLike, *args: object, **kwargs: object) -> Cleaned:
        """Return the impulse responses at ``params``, with the arguments that statsmodels takes."""
        return self._from_params("impulse_responses", params, *args, **kwargs)

    def _from_params(
        self, member: str, params: ArrayLike, *args: object, **kwargs: object
    ) -> Cleaned:
        """Call statsmodels' method ``member``, or with a conditional start that of our results."""
        if not self.conditional:
            return getattr(super(), member)(params, *args, **kwargs)
        reading = {name: kwargs.pop(name) for name in _PARAMS_KEYWORDS & set(kwargs)}
        return getattr(self._at(params, (), reading), member)(*args, **kwargs)

    def _fast_likelihood(
        self, params: ArrayLike, args: tuple, kwargs: dict[str, object]
    ) -> VectorLikelihood | None:
        """Return the cached fast likelihood, or None if this call must go to statsmodels.

        That is so for complex parameters, options of the Kalman filter, too many series, a model
        that `varmax_fallback_reason` rejects, and any call during statsmodels' own fit.
        """
        if self._in_statsmodels_fit:
            return None
        is_plain = not (args or set(kwargs) - _PARAMS_KEYWORDS or np.iscomplexobj(params))
        reason = (
            checked_once(self, varmax_fallback_reason) if is_plain else "of the call's arguments"
        )
        if reason:
            self._refuse_conditional(reason)
            return None
        if self._likelihood is None and self.k_endog <= MAX_SERIES:
            spec, table = read_specification(self), table_of(self)
            self._likelihood = VectorLikelihood(spec, table.y, table.exog)
        return self._likelihood

    def _values(self, params: ArrayLike, kwargs: dict[str, object]) -> Floats:
        """Return the full, constrained parameter vector, or raise ValueError for a wrong length."""
        values = self.handle_params(params, **kwargs).astype(float)
        if values.shape != (self.k_params,):
            raise ValueError(f"`params` needs a value for each of the {self.k_params} parameters.")
        return values

    def loglike(self, params: ArrayLike, *args: object, **kwargs: object) -> float:
        """Return the exact log-likelihood at the given parameters.

        After the first call, its cost does not depend on the length of the series unless gaps are
        dense or an MA root is very near the unit circle.

        Parameters
        ----------
        params : array_like
            The parameters, in the order of ``param_names``.
        *args, **kwargs
            ``transformed`` and ``includes_fixed`` are as for `fit`. Any other argument sends the
            call to statsmodels' Kalman filter, as do complex parameters.

        Returns
        -------
        float
            The log-likelihood, which is ``-inf`` if the start is stationary and the AR part is not.

        Raises
        ------
        ValueError
            If ``params`` has the wrong length.

        Examples
        --------
        >>> import fastarma_sm as fa
        >>> from statsmodels.datasets import macrodata
        >>> growth = 100 * macrodata.load_pandas().data[["realgdp", "realcons"]].pct_change()[1:]
        >>> growth = growth.reset_index(drop=True)
        >>> model = fa.VARMAX(growth)
        >>> results = model.fit()
        >>> bool(abs(model.loglike(results.params) - results.llf) < 1e-6)
        True
        """
        if (fast := self._fast_likelihood(params, args, kwargs)) is None:
            return super().loglike(params, *args, **kwargs)
        return fast(self._values(params, kwargs))

    def score(self, params: ArrayLike, *args: object, **kwargs: object) -> Floats:
        """Return the gradient of `loglike` at the given parameters, computed analytically.

        Parameters
        ----------
        params : array_like
            The parameters, in the order of ``param_names``.
        *args, **kwargs
            Any further argument sends the call to statsmodels' numerical derivative, as do fixed
            parameters.

        Returns
        -------
        ndarray
            The derivative in each parameter, or NaN where the log-likelihood is ``-inf``.

        Raises
        ------
        ValueError
            If ``params`` has the wrong length.

        Examples
        --------
        >>> import fastarma_sm as fa
        >>> from statsmodels.datasets import macrodata
        >>> growth = 100 * macrodata.load_pandas().data[["realgdp", "realcons"]].pct_change()[1:]
        >>> growth = growth.reset_index(drop=True)
        >>> model = fa.VARMAX(growth)
        >>> bool(abs(model.score(model.fit().params)).max() < 0.1)
        True
        """
        is_whole = not kwargs and not internals.fixed_params(self)
        if not is_whole or (fast := self._fast_likelihood(params, args, kwargs)) is None:
            return super().score(params, *args, **kwargs)
        return fast.score(self._values(params, kwargs))

    def __getstate__(self) -> dict[str, object]:
        """Return the attributes to pickle, without the cached likelihood."""
        return {name: value for name, value in vars(self).items() if name != "_likelihood"}


def _fixed(model: varmax.VARMAX, spec: VectorSpecification) -> dict[str, float]:
    """Return the model's fixed parameters by our names, which a subclass may have changed."""
    fixed = internals.fixed_params(model)
    ours = dict(zip(model.param_names, spec.param_names, strict=True)) if fixed else {}
    return {ours[name]: value for name, value in fixed.items()}


def fit_model(model: varmax.VARMAX, return_params: bool = False, **arguments: Any) -> Any:
    """Fit a VARMAX, ours or statsmodels' own, by our estimator, and return the results.

    With ``return_params``, only the array of estimates is returned. ``arguments`` are those of
    `run_fit`.
    """
    spec = read_specification(model)
    fixed = _fixed(model, spec)
    fitted = run_fit(
        spec, read_settings(model), table_of(model), fixed, model.handle_params, **arguments
    )
    if return_params:
        return fitted.params.copy()
    model.update(fitted.params, includes_fixed=True)
    model.data.param_names = model.param_names
    return wrap(fitted, Builder.like(model, VARMAX), model)
