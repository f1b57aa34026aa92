"""statsmodels' VARMAX with the fast likelihood as its default."""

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
from ..plugin.refits import hand_down, is_statsmodels_refit, note_statsmodels_fit
from ..plugin.subclasses import warn_of_fallback
from .arguments import COV_TYPES, METHOD, run_fit
from .building import Builder
from .reading import outside_varma, read_settings, read_specification, table_of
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
_PARAMS_KEYWORDS = {"transformed", "includes_fixed"}  # how to read the parameters


class VARMAX(internals.FixesAnyParameter, varmax.VARMAX):
    """Vector ARMA with regressors, fitted by exact maximum likelihood in compiled code.

    A subclass of `statsmodels.tsa.statespace.varmax.VARMAX` with the same arguments, parameters
    and likelihood. `fit` defaults to ``method="fastar"``, and `loglike` and `score` are fast.

    Parameters
    ----------
    ma_form : {"full", "diagonal", "scalar"}
        Each MA matrix is unrestricted, diagonal, or a multiple of the identity. The last two
        identify the model, which the first does not. The parameters keep their full layout.
    initialization : {"stationary", "conditional"}
        "conditional" gives the likelihood of the rows after the first p, given those. It assumes
        nothing about earlier regressors and does not enforce stationarity, so it also serves
        series in levels. For a VAR it is least squares.

    Examples
    --------
    >>> res = VARMAX(frame, order=(1, 1), ma_form="diagonal").fit()
    >>> res.get_forecast(8).conf_int()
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
        if endog.shape[1] * (p + q) > 10 * MAX_STATE:  # before statsmodels allocates
            refuse_size(endog.shape[1], p, q, 0)
        if isinstance(start := kwargs.get("initialization"), str):
            one_of(start, "initialization", _INITIALIZATIONS)
        if start == CONDITIONAL:
            self.conditional, enforce_stationarity, kwargs["initialization"] = True, False, None
        # Its warning about every VARMA model gives way to a note on those fits that deserve it.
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
        """Estimate the parameters. The arguments are those of statsmodels' ``VARMAX.fit``.

        Parameters
        ----------
        method : str, optional
            ``"fastar"`` (the default), or any of statsmodels' optimisers, which give statsmodels'
            own results.
        maxiter : int, optional
            For ``"fastar"``, the most steps from each starting point.
        """
        kwargs |= {"start_params": start_params, "transformed": transformed, "maxiter": maxiter}
        kwargs |= {"includes_fixed": includes_fixed, "cov_type": cov_type, "cov_kwds": cov_kwds}
        method = method or ("lbfgs" if is_statsmodels_refit(self, start_params) else METHOD)
        reason = outside_varma(self) if method == METHOD else f"method is {method!r}"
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
        """Fit every order up to (``max_p``, ``max_q``), by default this model's own.

        Returns
        -------
        DataFrame
            By (p, q): ``llf``, ``df_model``, ``aic``, ``aicc``, ``bic``, ``hqic`` and
            ``converged``. No model has a lower ``llf`` than one that it contains.

        Examples
        --------
        >>> order = VARMAX(frame, ma_form="diagonal").select_order(3, 2)["bic"].idxmin()
        """
        if reason := outside_varma(self) or (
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
        """The same model for other data."""
        kwargs.setdefault("trend_offset", self.trend_offset)
        if self.conditional:
            kwargs.setdefault("initialization", CONDITIONAL)
        return hand_down(self, super().clone(endog, exog, **kwargs))

    def _refuse_conditional(self, reason: str) -> None:
        if self.conditional:
            raise ValueError(
                f"statsmodels' filter has no initialization={CONDITIONAL!r}, and it is needed here "
                f"because {reason}. Use another initialization."
            )

    def _at(self, params: ArrayLike, args: tuple, kwargs: dict[str, object]) -> VARMAXResults:
        """What statsmodels' filter would give, for the initialization that it lacks."""
        cov_type = one_of(kwargs.pop("cov_type", None) or "opg", "cov_type", COV_TYPES[:-1])
        self._fast_likelihood(params, args, kwargs)
        spec, values = read_specification(self), self._values(params, kwargs)
        fitted = VectorFitted.at(spec, read_settings(self), table_of(self), values)
        fitted.fit_options = FitOptions(METHOD, {}, _fixed(self, spec), cov_type)
        self.update(values, includes_fixed=True)
        return wrap(fitted, Builder.like(self, VARMAX), self)

    def filter(self, params: ArrayLike, *args: object, **kwargs: object) -> MLEResults:
        """statsmodels' Kalman filter, or with a conditional start our results at ``params``."""
        if self.conditional:
            return self._at(params, args, kwargs)
        return super().filter(params, *args, **kwargs)

    def smooth(self, params: ArrayLike, *args: object, **kwargs: object) -> MLEResults:
        """statsmodels' Kalman smoother, or with a conditional start our results at ``params``."""
        if self.conditional:
            return self._at(params, args, kwargs)
        return super().smooth(params, *args, **kwargs)

    def loglikeobs(self, params: ArrayLike, *args: object, **kwargs: object) -> Floats:
        """The terms of `loglike`."""
        if self.conditional:
            return self._at(params, args, kwargs).fitted.filtered.likelihood_terms()
        return super().loglikeobs(params, *args, **kwargs)

    def simulate(
        self, params: ArrayLike, nsimulations: int, *args: object, **kwargs: object
    ) -> Cleaned:
        """statsmodels' simulation from given parameters."""
        return self._from_params("simulate", params, nsimulations, *args, **kwargs)

    def impulse_responses(self, params: ArrayLike, *args: object, **kwargs: object) -> Cleaned:
        """statsmodels' impulse responses at given parameters."""
        return self._from_params("impulse_responses", params, *args, **kwargs)

    def _from_params(
        self, member: str, params: ArrayLike, *args: object, **kwargs: object
    ) -> Cleaned:
        if not self.conditional:
            return getattr(super(), member)(params, *args, **kwargs)
        reading = {name: kwargs.pop(name) for name in _PARAMS_KEYWORDS & set(kwargs)}
        return getattr(self._at(params, (), reading), member)(*args, **kwargs)

    def _fast_likelihood(
        self, params: ArrayLike, args: tuple, kwargs: dict[str, object]
    ) -> VectorLikelihood | None:
        """None for complex parameters and Kalman filter options, which go to statsmodels."""
        if self._in_statsmodels_fit:
            return None
        is_plain = not (args or set(kwargs) - _PARAMS_KEYWORDS or np.iscomplexobj(params))
        reason = checked_once(self, outside_varma) if is_plain else "of the call's arguments"
        if reason:
            self._refuse_conditional(reason)
            return None
        if self._likelihood is None and self.k_endog <= MAX_SERIES:
            spec, table = read_specification(self), table_of(self)
            self._likelihood = VectorLikelihood(spec, table.y, table.exog)
        return self._likelihood

    def _values(self, params: ArrayLike, kwargs: dict[str, object]) -> Floats:
        values = self.handle_params(params, **kwargs).astype(float)
        if values.shape != (self.k_params,):
            raise ValueError(f"`params` needs a value for each of the {self.k_params} parameters.")
        return values

    def loglike(self, params: ArrayLike, *args: object, **kwargs: object) -> float:
        """The exact log-likelihood; ``-inf`` where a stationary start does not exist.

        After the first call, its cost does not depend on the length of the series unless gaps
        are dense or an MA root is very near the unit circle.
        """
        if (fast := self._fast_likelihood(params, args, kwargs)) is None:
            return super().loglike(params, *args, **kwargs)
        return fast(self._values(params, kwargs))

    def score(self, params: ArrayLike, *args: object, **kwargs: object) -> Floats:
        """The gradient of `loglike`, computed analytically."""
        is_whole = not kwargs and not internals.fixed_params(self)
        if not is_whole or (fast := self._fast_likelihood(params, args, kwargs)) is None:
            return super().score(params, *args, **kwargs)
        return fast.score(self._values(params, kwargs))

    def __getstate__(self) -> dict[str, object]:
        return {name: value for name, value in vars(self).items() if name != "_likelihood"}


def _fixed(model: varmax.VARMAX, spec: VectorSpecification) -> dict[str, float]:
    """By our names, which a subclass may have changed."""
    fixed = internals.fixed_params(model)
    ours = dict(zip(model.param_names, spec.param_names, strict=True)) if fixed else {}
    return {ours[name]: value for name, value in fixed.items()}


def fit_model(model: varmax.VARMAX, return_params: bool = False, **arguments: Any) -> Any:
    """Of our class or statsmodels' own: results, or the parameters if those are asked for."""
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
