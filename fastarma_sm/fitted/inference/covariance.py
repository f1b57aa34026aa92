"""The covariance of the estimates for one series, and the cautions that the summary prints."""

import numpy as np
from scipy.linalg import block_diag

from ...accepted import Options
from ...arrays import Floats
from ...data.arguments import one_of
from ...estimators.methods.log_periodogram import log_periodogram_covariance
from ...estimators.methods.moments import least_squares_covariance, moments_covariance
from ...estimators.search.boundary import is_narrow_peak, is_on_circle
from ...likelihood.information.asymptotic import invert
from ...likelihood.information.derivatives import Series
from ...likelihood.information.observed import Derivatives
from ...likelihood.outliers.gls import WhitenedRegression
from ...likelihood.process import NotStationaryError
from ...likelihood.specification import Specification
from ..base import Covariance
from ..fit import Fitted

ON_THE_BOUNDARY = "No standard errors: an AR root is on the boundary."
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
# Estimators that are less efficient than maximum likelihood have types named after their methods.
INEFFICIENT = {
    "moments": "Standard errors are those of the method of moments (Bartlett's formula), which "
    "with MA terms is less efficient than maximum likelihood.",
    "log_periodogram": "Standard errors are the large-sample ones of the log-periodogram "
    "estimator at this span.",
}
# These keywords choose among statsmodels' numerical derivatives. They are accepted and have no
# effect, since our derivatives are at least as accurate as any of those.
_DIFFERENCING_KEYWORDS = {"approx_complex_step", "approx_centered"}
_CUSTOM_KEYWORDS = {"custom_cov_type", "custom_cov_params", "custom_description"}


def read_covariance_options(
    cov_type: str | None, cov_kwds: Options | None, method: str, spec: Specification
) -> tuple[str, Covariance | None]:
    """Check ``cov_type`` and ``cov_kwds``, and return the type's name and any covariance.

    The second value is None unless the user has supplied a matrix through ``cov_type="custom"``. An
    inefficient ``method`` defaults to its own type, and refuses those of maximum likelihood.
    """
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


def covariance(fitted: Fitted) -> Covariance:
    """Return the covariance of the type that the fit asked for, computed on first use."""
    return fitted.kept_covariance(lambda fit: covariance_of(fit, fit.fit_options.cov_type))


def covariance_of(fitted: Fitted, kind: str) -> Covariance:
    """Compute the covariance of the type ``kind``, a key of `DESCRIPTIONS` or `INEFFICIENT`.

    The matrix has NaN for parameters that were not estimated. It is all NaN if the series has no
    noise, or if an AR root is on the boundary of stationarity.
    """
    matrix = np.full((len(fitted.shown_params),) * 2, np.nan)
    rank = np.nan
    if fitted.details.route == "deterministic":
        return Covariance(matrix, rank, "The series has no noise, so no standard errors.")
    description = (DESCRIPTIONS | INEFFICIENT)[kind]
    if kind != "none" and fitted.free:
        among = np.ix_(fitted.free, fitted.free)
        try:
            if kind in INEFFICIENT:
                matrix[among], rank = _inefficient_covariance(fitted, kind)
            else:
                matrix[among], rank, remark = _likelihood_covariance(fitted, kind)
                description += remark
        except NotStationaryError:
            return Covariance(matrix, rank, ON_THE_BOUNDARY)
    return Covariance(matrix, rank, description)


def _inefficient_covariance(fitted: Fitted, method: str) -> tuple[Floats, int]:
    """Return the covariance of the free parameters under an inefficient ``method``, and its rank.

    These methods estimate the regression by ordinary least squares.
    """
    process, nobs, free = fitted.process, fitted.filtered.nobs, fitted.free
    if method == "moments":
        shape = moments_covariance(process, nobs)
    else:
        shape = log_periodogram_covariance(
            process, nobs, fitted.fit_options.options.get("span", "auto")
        )
    regression = least_squares_covariance(process, fitted.observations[1], fitted.nobs, free)
    matrix = block_diag(regression, shape)[: len(free), : len(free)]
    return matrix, invert(matrix)[1]


def _likelihood_covariance(fitted: Fitted, kind: str) -> tuple[Floats, int, str]:
    """Return the covariance of the free parameters under maximum likelihood, its rank and a remark.

    The remark, which may be empty, is added to the description. The robust kinds are the sandwich
    of the outer product of gradients between two inverses of the information.
    """
    series = Series(*fitted.observations, fitted.origin, fitted.filtered)
    spec = fitted.process.spec
    has_outliers = spec.outliers and fitted.free[0] < spec.k_regression
    if kind == "opg" and has_outliers and fitted.origin is None and not spec.intercept:
        return _opg_with_outliers(fitted, series)
    derivatives = Derivatives(fitted.process, series, fitted.free, fitted.is_concentrated)
    information = {
        "approx": derivatives.negative_hessian,
        "robust_approx": derivatives.negative_hessian,
        "asymptotic": derivatives.asymptotic,
    }.get(kind, derivatives.observed)
    if kind != "opg" and not kind.startswith("robust"):
        return *invert(information()), ""
    outer, mended = derivatives.corrected_outer_product()
    inverse, rank = invert(outer if kind == "opg" else information())
    names = ", ".join(fitted.process.spec.regression_names[j] for j in mended)
    remark = (
        f" The gradients say little of {names}, as happens with a dummy for a few rows, so "
        "the observed information is used there."
    )
    return inverse if kind == "opg" else inverse @ outer @ inverse, rank, remark * bool(mended)


def _opg_with_outliers(fitted: Fitted, series: Series) -> tuple[Floats, int, str]:
    """Return the "opg" covariance of a model with outliers, its rank and a remark.

    An outlier's gradient rests on a few residuals, which its own estimate has made small. So the
    regression's block is that of generalised least squares, and only the other parameters use the
    outer product of gradients.
    """
    process, first = fitted.process, fitted.process.spec.k_regression
    terms, others = [j for j in fitted.free if j < first], [j for j in fitted.free if j >= first]
    regression = WhitenedRegression(process, series.y, series.exog, terms)
    inverse, rank = np.empty((0, 0)), 0
    if others:
        inverse, rank = invert(
            Derivatives(process, series, others, fitted.is_concentrated).outer_product()
        )
    matrix = block_diag(process.sigma2 * regression.inverse, *[inverse] * bool(others))
    return matrix, rank + regression.rank, " The regression's is that of generalised least squares."


def cautions(fitted: Fitted) -> list[str]:
    """Return the sentences that the summary prints about how to read this fit."""
    remarks = [] if fitted.details.converged else ["The fit did not converge."]
    if fitted.aliased is not None:
        remarks.append(fitted.aliased.note(fitted.process.spec).message)
    spec, coefs, nobs = fitted.process.spec, fitted.process.coefs, fitted.nobs - fitted.burn
    if is_on_circle(spec, coefs, max(nobs, 50)):
        remarks.append(
            "An MA root is on the unit circle, where standard errors do not hold: use "
            "profile_conf_int()."
        )
        if is_narrow_peak(spec, coefs, max(nobs, 50)) and fitted.details.method == "fastar":
            remarks.append(
                "An AR root nearly cancels it. So narrow a peak of the likelihood is often chance: "
                "see `optima`, and method_kwargs={'optimum': 'interior'} for the best one off "
                "the circle."
            )
    if not fitted.is_carried and any(
        o.time - spec.trend_offset == fitted.nobs - 1 for o in spec.outliers
    ):
        remarks.append(
            "The last observation is an outlier, whose kind only later data can tell. Forecasts "
            "depend on it."
        )
    remarks += [remark for terms in fitted.config.dated if (remark := terms.remark)]
    if (power := fitted.config.transform.power) is not None:
        kind = "means" if fitted.config.transform.bias_adjust else "medians"
        remarks.append(
            f"Box-Cox transform with lambda = {power:.5g}: coefficients and residuals are on that "
            f"scale, the likelihood includes the Jacobian, and forecasts are {kind} in the "
            "data's units."
        )
    return remarks
