"""statsmodels' VARMAX with the fast likelihood as its default."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from statsmodels.tools.sm_exceptions import EstimationWarning
from statsmodels.tsa.statespace import varmax
from statsmodels.tsa.statespace.mlemodel import MLEModel

from ...arrays import Floats
from ...data.arguments import one_of, whole_number
from ...estimators.vector.problem import VectorProblem
from ...estimators.vector.search import MAXITER
from ...estimators.vector.table import criteria_table
from ...likelihood.vector.sample import VectorLikelihood
from ...likelihood.vector.specification import MA_FORMS, MAX_SERIES, MAX_STATE, refuse_size
from ...notes import issue, silenced
from .. import internals
from ..arguments import cleaned_columns, index_warnings_deferred
from ..lineage import hand_down, is_statsmodels_refit, note_statsmodels_fit
from ..subclasses import warn_of_fallback
from .arguments import METHOD, run_fit
from .reading import outside_varma, read_settings, read_specification, table_of
from .results import VARMAXResults, wrap


class VARMAX(internals.FixesAnyParameter, varmax.VARMAX):
    """Vector ARMA with regressors, fitted by exact maximum likelihood in compiled code.

    A subclass of `statsmodels.tsa.statespace.varmax.VARMAX` with the same arguments, parameters
    and likelihood. `fit` defaults to ``method="fastar"``, and `loglike` and `score` are fast.

    Parameters
    ----------
    ma_form : {"full", "diagonal", "scalar"}
        Each MA matrix is unrestricted, diagonal, or a multiple of the identity. The last two
        identify the model, which the first does not. The parameters keep their full layout.

    Examples
    --------
    >>> res = VARMAX(frame, order=(1, 1), ma_form="diagonal").fit()
    >>> res.get_forecast(8).conf_int()
    """

    _likelihood: VectorLikelihood | None = None
    _in_statsmodels_fit = False

    def __init__(
        self,
        endog: Any,
        exog: Any = None,
        order: Any = (1, 0),
        trend: Any = "c",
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
        # Its warning about every VARMA model gives way to a note on those fits that deserve it.
        with silenced(EstimationWarning), index_warnings_deferred(endog, kwargs.get("freq")):
            super().__init__(
                endog, exog, order, trend, error_cov_type, measurement_error,
                enforce_stationarity, enforce_invertibility, trend_offset, **kwargs,
            )  # fmt: skip
        internals.keep_in_clones(self, "ma_form")

    def fit(
        self,
        start_params: Any = None,
        transformed: bool = True,
        includes_fixed: bool = False,
        cov_type: str | None = None,
        cov_kwds: Any = None,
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
        issue([*table.axis.notes, *([problem.held.note(spec.regression)] if problem.held else ())])
        return criteria_table(problem, whole_number(maxiter, "maxiter", 0, 10**9))

    def clone(self, endog: Any, exog: Any = None, **kwargs: Any) -> VARMAX:
        """The same model for other data."""
        kwargs.setdefault("trend_offset", self.trend_offset)
        return hand_down(self, super().clone(endog, exog, **kwargs))

    def _fast(self, params: Any, args: tuple, kwargs: dict[str, Any]) -> VectorLikelihood | None:
        """None for complex parameters and Kalman filter options, which go to statsmodels."""
        is_plain = not (args or set(kwargs) - {"transformed", "includes_fixed"})
        if (
            self._in_statsmodels_fit
            or not is_plain
            or np.iscomplexobj(params)
            or outside_varma(self)
        ):
            return None
        if self._likelihood is None and self.k_endog <= MAX_SERIES:
            spec, table = read_specification(self), table_of(self)
            self._likelihood = VectorLikelihood(spec, table.y, table.exog)
        return self._likelihood

    def _values(self, params: Any, kwargs: dict[str, Any]) -> Floats:
        values = self.handle_params(params, **kwargs).astype(float)
        if values.shape != (self.k_params,):
            raise ValueError(f"`params` needs a value for each of the {self.k_params} parameters.")
        return values

    def loglike(self, params: Any, *args: Any, **kwargs: Any) -> float:
        """The exact log-likelihood; ``-inf`` where the parameters are not stationary.

        After the first call, its cost does not depend on the length of the series unless gaps
        are dense or an MA root is very near the unit circle.
        """
        if (fast := self._fast(params, args, kwargs)) is None:
            return super().loglike(params, *args, **kwargs)
        return fast(self._values(params, kwargs))

    def score(self, params: Any, *args: Any, **kwargs: Any) -> Floats:
        """The gradient of `loglike`, computed analytically."""
        is_whole = not kwargs and not internals.fixed_params(self)
        if not is_whole or (fast := self._fast(params, args, kwargs)) is None:
            return super().score(params, *args, **kwargs)
        return fast.score(self._values(params, kwargs))

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_likelihood"}


def fit_model(model: varmax.VARMAX, return_params: bool = False, **arguments: Any) -> Any:
    """Of our class or statsmodels' own: results, or the parameters if those are asked for."""
    spec, fixed = read_specification(model), internals.fixed_params(model)
    if fixed:  # by our names, which a subclass may have changed
        ours = dict(zip(model.param_names, spec.param_names, strict=True))
        fixed = {ours[name]: value for name, value in fixed.items()}
    fitted = run_fit(
        spec, read_settings(model), table_of(model), fixed, model.handle_params, **arguments
    )
    if return_params:
        return fitted.params.copy()
    model.update(fitted.params, includes_fixed=True)
    model.data.param_names = model.param_names
    return wrap(fitted, VARMAX, model)
