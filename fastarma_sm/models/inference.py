"""The covariance of the parameters, computed on first use."""

from __future__ import annotations

from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np
from scipy.linalg import block_diag

from ..arrays import Floats
from ..data.arguments import one_of
from ..estimators.log_periodogram import log_periodogram_covariance
from ..estimators.moments import least_squares_covariance, moments_covariance
from ..likelihood.derivatives import Derivatives
from ..likelihood.information import invert
from ..likelihood.process import NotStationaryError
from ..likelihood.specification import Specification
from .base import BaseResults, Covariance

_QUASI = "Quasi-maximum likelihood covariance matrix, robust to some misspecifications; from the "
DESCRIPTIONS = {
    "opg": "Covariance matrix calculated using the outer product of gradients.",
    "oim": "Covariance matrix calculated using Harvey's observed information matrix.",
    "approx": "Covariance matrix calculated using the numerical Hessian.",
    "robust": _QUASI + "observed information matrix.",
    "robust_oim": _QUASI + "observed information matrix.",
    "robust_approx": _QUASI + "numerical Hessian.",
    "asymptotic": "Covariance matrix calculated using the large-sample information matrix.",
    "none": "Covariance matrix not calculated.",
}
# For estimators that are less efficient than maximum likelihood; each is named after its method.
INEFFICIENT = {
    "moments": "Standard errors are those of the method of moments (Bartlett's formula), which "
    "with MA terms is less efficient than maximum likelihood.",
    "log_periodogram": "Standard errors are the large-sample ones of the log-periodogram "
    "estimator at this span.",
}
# statsmodels' choices among approximations to the derivatives. Ours are at least as accurate as
# either, so every choice is met.
_DIFFERENCING_KEYWORDS = {"approx_complex_step", "approx_centered"}
_CUSTOM_KEYWORDS = {"custom_cov_type", "custom_cov_params", "custom_description"}


def read_covariance_options(
    cov_type: str | None, cov_kwds: Mapping[str, Any] | None, method: str, spec: Specification
) -> tuple[str, Covariance | None]:
    """The type's name, and the covariance itself if the caller has supplied one."""
    if method == "log_periodogram" or (method == "moments" and spec.lags[1]):
        if cov_type not in (None, method, "none", "custom"):
            raise ValueError(
                f"cov_type={cov_type!r} describes maximum likelihood and would understate the "
                f"errors of method={method!r}. Leave it out to get that method's own."
            )
        cov_type = cov_type or method
    else:
        cov_type = one_of(cov_type or "opg", "cov_type", (*DESCRIPTIONS, "custom"))
    given = set(cov_kwds or ()) - _DIFFERENCING_KEYWORDS
    if given != (_CUSTOM_KEYWORDS if cov_type == "custom" else set()):
        valid = _CUSTOM_KEYWORDS if cov_type == "custom" else _DIFFERENCING_KEYWORDS
        raise ValueError(f"With cov_type={cov_type!r}, `cov_kwds` takes {sorted(valid)}.")
    if cov_kwds is None or cov_type != "custom":
        return cov_type, None
    matrix = np.array(cov_kwds["custom_cov_params"], dtype=float)
    covariance = Covariance(
        matrix, invert(np.nan_to_num(matrix))[1], cov_kwds["custom_description"]
    )
    return cov_kwds["custom_cov_type"], covariance


class InferenceResults(BaseResults):
    @property
    def _covariance(self) -> Covariance:
        fit = self._fit
        if fit.covariance is None:
            fit.covariance = fit.inherit() if fit.inherit else self._covariance_of(fit.cov_type)
            fit.inherit = None
        return fit.covariance

    @property
    def _derivatives(self) -> Derivatives:
        """Not kept, since it holds arrays the length of the series."""
        y, exog = self._observations
        return Derivatives(self._process, y, exog, self._free, self._concentrated, self._fit.origin)

    def _inefficient_covariance(self, method: str) -> Floats:
        process, nobs = self._process, self._filtered.nobs
        if method == "moments":
            shape = moments_covariance(process, nobs)
        else:
            shape = log_periodogram_covariance(process, nobs, self._fit.options.get("span", "auto"))
        regression = least_squares_covariance(process, self._observations[1], self.nobs, self._free)
        return block_diag(regression, shape)[: len(self._free), : len(self._free)]

    def _free_covariance(self, kind: str) -> tuple[Floats, int]:
        if kind in INEFFICIENT:
            matrix = self._inefficient_covariance(kind)
            return matrix, invert(matrix)[1]
        derivatives = self._derivatives
        information = {
            "opg": derivatives.outer_product,
            "approx": derivatives.negative_hessian,
            "robust_approx": derivatives.negative_hessian,
            "asymptotic": derivatives.asymptotic,
        }.get(kind, derivatives.observed)
        inverse, rank = invert(information())
        if kind.startswith("robust"):
            inverse = inverse @ derivatives.outer_product() @ inverse
        return inverse, rank

    def _covariance_of(self, kind: str) -> Covariance:
        matrix, rank = np.full((len(self.params),) * 2, np.nan), np.nan
        if self._fit.details.route == "deterministic":
            return Covariance(matrix, rank, "The series has no noise, so no standard errors.")
        if kind != "none" and self._free:
            try:
                matrix[np.ix_(self._free, self._free)], rank = self._free_covariance(kind)
            except NotStationaryError:
                return Covariance(
                    matrix, rank, "No standard errors: an AR root is on the boundary."
                )
        return Covariance(matrix, rank, (DESCRIPTIONS | INEFFICIENT)[kind])

    @cached_property
    def cov_params_default(self) -> Floats:
        return self._covariance.matrix.copy()

    @cached_property
    def cov_kwds(self) -> dict[str, str]:
        return {"description": self._covariance.description}

    @property
    def _rank(self) -> float:
        return self._covariance.rank

    @cached_property
    def cov_params_opg(self) -> Floats:
        return self._covariance_of("opg").matrix

    @cached_property
    def cov_params_oim(self) -> Floats:
        return self._covariance_of("oim").matrix

    @cached_property
    def cov_params_approx(self) -> Floats:
        return self._covariance_of("approx").matrix

    @cached_property
    def cov_params_robust_oim(self) -> Floats:
        return self._covariance_of("robust_oim").matrix

    @cached_property
    def cov_params_robust_approx(self) -> Floats:
        return self._covariance_of("robust_approx").matrix
