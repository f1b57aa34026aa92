"""Confidence intervals from the profile likelihood.

The profile at a value of one parameter is the maximum of the likelihood over all the others. The
*likelihood root* there is sqrt(2 (maximum llf - profile llf)). A value is in the interval if its
root is below the normal quantile, so that a likelihood ratio test does not reject it.

Each limit is found by stepping outwards, with each fit starting from the one before. Such steps
follow one *branch* of local optima, so a limit is confirmed by a fit from all the usual starts.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from ...arrays import Floats
from ...estimators import solve
from ..fit import Fitted
from .covariance import covariance_of

# The three values below were set by judgement. An ARMA coefficient moves by at most this much in a
# step, so that the search keeps to its branch.
LONGEST_STEP = 0.25
# The outward search, and each narrowing of a bracket, stops after so many steps.
MOST_STEPS = 60
# A likelihood root this close to its limit counts as equal to it.
ROOT_TOLERANCE = 1e-4


class _Point(NamedTuple):
    """A point on a profile.

    ``value`` is that of the profiled parameter, or its log for sigma2. ``lr_root`` is the
    likelihood root, which is infinite if there is no valid model at that value. ``coefs`` are the
    ARMA coefficients that maximise the likelihood there.
    """

    value: float
    lr_root: float
    coefs: Floats


class _Profile:
    """The profile likelihood of one parameter, and the search for the limits of its interval."""

    def __init__(self, fitted: Fitted, position: int, peak: float, limit: float) -> None:
        """Prepare the profile of the parameter at ``position``.

        ``peak`` is the maximum log-likelihood on the model's scale, and ``limit`` is the likelihood
        root at the ends of the interval.
        """
        self.problem = fitted.problem()
        self.options = {**fitted.fit_options.options, "optimum": "best", "start": "auto"}
        self.position, self.peak, self.limit = position, peak, limit
        spec = self.problem.spec
        self.is_variance = position == spec.k_regression + spec.k_arma
        self.is_coefficient = position >= spec.k_regression and not self.is_variance

    def at(self, value: float, near: _Point, all_starts: bool = False) -> _Point:
        """Return the point of the profile at ``value``, which for sigma2 is a log.

        The fit climbs to the optimum next to the coefficients of ``near``. With ``all_starts`` it
        tries the usual starting points as well.
        """
        spec = self.problem.spec
        fixed = self.problem.fixed | {self.position: math.exp(value) if self.is_variance else value}
        start = {"hint": near.coefs} if all_starts else {"start": near.coefs, "stays": True}
        try:
            found = solve(replace(self.problem, fixed=fixed, **start), "fastar", self.options)  # type: ignore[arg-type]
        except ValueError:
            return _Point(value, math.inf, near.coefs)
        coefs = found.params[spec.k_regression : -1]
        is_valid = not self.problem.invertible or all(spec.arma().roots_within(coefs, 1 + 1e-9))
        lr_root = math.sqrt(max(2 * (self.peak - found.llf), 0))
        return _Point(value, lr_root if is_valid else math.inf, coefs)

    def bound(self, inside: _Point, step: float) -> float:
        """Return the interval's limit beyond ``inside``, in the direction of ``step``.

        The search moves outwards until the likelihood root exceeds its limit from every start, or
        until there is no valid model. The result is infinite if neither happens in `MOST_STEPS`.
        """
        for _ in range(MOST_STEPS):
            if self.is_coefficient:
                step = math.copysign(min(abs(step), LONGEST_STEP), step)
            point = self.at(inside.value + step, inside)
            if point.lr_root > self.limit:
                inside, outside = self._crossing(inside, point)
                if outside.lr_root == math.inf and abs(outside.value - inside.value) < 1e-6:
                    return inside.value
                # The trial lies just beyond the limit, so that only a better branch, and not
                # rounding, can bring it inside.
                point = self.at(outside.value + 0.01 * step, inside, all_starts=True)
                if point.lr_root > self.limit:
                    return inside.value if self._is_at_limit(inside) else outside.value
            elif point.lr_root - inside.lr_root < 0.5:
                step *= 2
            inside = point
        return math.copysign(math.inf, step)

    def _is_at_limit(self, point: _Point) -> bool:
        """Return whether the point's likelihood root equals the limit, within the tolerance."""
        return abs(point.lr_root - self.limit) < ROOT_TOLERANCE

    def _crossing(self, inside: _Point, outside: _Point) -> tuple[_Point, _Point]:
        """Return a closer pair of points, inside and outside the interval, around its limit.

        The likelihood root is nearly linear in the parameter, so the secant method is used. It
        gives way to bisection at every fourth turn, and whenever the outer point has no valid
        model.
        """
        for turn in range(MOST_STEPS):
            width = outside.value - inside.value
            is_narrow = abs(width) < (1e-7 if self.is_coefficient else 1e-12 * abs(inside.value))
            if is_narrow or self._is_at_limit(inside) or self._is_at_limit(outside):
                break
            share = (self.limit - inside.lr_root) / (outside.lr_root - inside.lr_root)
            share = 0.5 if outside.lr_root == math.inf or turn % 4 == 3 else share
            point = self.at(inside.value + share * width, inside)
            inside, outside = (inside, point) if point.lr_root > self.limit else (point, outside)
        return inside, outside


def profile_intervals(fitted: Fitted, alpha: float) -> Floats:
    """Return the 1 - ``alpha`` profile intervals, with shape (parameters, 2).

    Each runs from the lowest value that the likelihood ratio test admits to the highest, starting
    from the outermost local optima that it admits. A parameter that was not estimated has NaN.
    ValueError is raised unless the fit is the maximum likelihood fit to its own data.
    """
    fitted.whole_sample("A profile")
    if fitted.is_carried or fitted.details.method != "fastar":
        raise ValueError(
            "A profile is of the maximum likelihood fit to these data. Use method='fastar', and "
            "refit=True with new data."
        )
    out = np.full((len(fitted.shown_params), 2), np.nan)
    if fitted.details.route == "deterministic":
        return out
    spec, optima, limit = fitted.process.spec, fitted.local_optima(), -float(ndtri(alpha / 2))
    peak, points = optima["llf"].max(), optima.iloc[:, 2:].to_numpy()
    lr_roots = np.sqrt(2 * (peak - optima["llf"].to_numpy()))
    points, lr_roots = points[lr_roots < limit], lr_roots[lr_roots < limit]
    errors = np.sqrt(np.abs(covariance_of(fitted, "oim").matrix.diagonal()))
    for j in fitted.free:
        profile = _Profile(fitted, j, peak - fitted.log_jacobian, limit)
        values = np.log(points[:, j]) if profile.is_variance else points[:, j]
        step = math.sqrt(2 / fitted.filtered.nobs) if profile.is_variance else errors[j]
        step = step if 0 < step < math.inf else 0.01 * (abs(values[0]) or 1)
        for side, sign in enumerate((-1, 1)):
            row = np.argmax(sign * values)
            start = _Point(values[row], lr_roots[row], points[row, spec.k_regression : -1])
            out[j, side] = profile.bound(start, sign * step)
        if profile.is_variance:
            out[j] = np.exp(out[j])
    return out
