"""Quick fits of one model with different sets of outliers."""

from collections.abc import Iterable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...arrays import Floats
from ...estimators import solve
from ...estimators.outliers import have_little_influence
from ...estimators.problem import Precision, Problem, read_fixed
from ...fitted.fit import Fitted
from ...fitted.outliers.rule import OutlierRule
from ...fitted.outliers.tuning import TUNING
from ...likelihood.outliers.effects import INNOVATIONAL, Outlier
from ...likelihood.process import Process
from ...likelihood.samples.preparation import refuse_scale
from .scan import Scan


class Trial(NamedTuple):
    """A fit with one set of outliers.

    ``scan`` holds the series and the estimates, and ``llf`` is the log-likelihood. A fit
    ``is_deterministic`` if it leaves no noise, so that no t-value can be computed.
    """

    scan: Scan
    llf: float
    is_deterministic: bool

    @property
    def process(self) -> Process:
        """The model at its estimates."""
        return self.scan.process

    @property
    def outliers(self) -> tuple[Outlier, ...]:
        """The outliers of this fit, in order of time."""
        return self.scan.outliers


class TrialFitter:
    """The data and the model of a fit, to be estimated again with other outliers.

    ``y`` is the series after any transform. ``spec`` has any intercept recast as a regression, and
    the ``rule`` says which kinds of outlier to look for.
    """

    def __init__(self, fitted: Fitted, rule: OutlierRule) -> None:
        """Take the fit's data and model, and raise ValueError if the values are too large."""
        (self.y, self.exog), spec = fitted.observations, fitted.config.spec
        refuse_scale(max(np.nanmax(self.y), -np.nanmin(self.y)), "endog", small=False)
        self.spec, self._rule, self._labels = spec.as_regression(), rule, fitted.axis.labels
        self._invertible = fitted.config.settings.enforce_invertibility
        # An intercept's parameters mean something else in a regression, so they cannot stay fixed.
        trend = spec.regression_names[: len(spec.powers)] if spec.intercept else ()
        self._fixed = {name: value for name, value in fitted.fixed.items() if name not in trend}

    def fit(self, outliers: Iterable[Outlier], start: Floats, y: Floats | None = None) -> Trial:
        """Return a rough fit with these outliers, from the ARMA coefficients ``start``.

        If ``outliers`` is a dictionary of sizes and each has little influence, they are subtracted
        at those sizes and not estimated. A given ``y`` replaces the series in the estimation, but
        not in the trial's scan.

        Innovational outliers then take the response at the new coefficients, unless the one that
        they have fits clearly better. If the new one does, the model is estimated again.
        """
        trial = self._fit(outliers, start, y)
        for turn in range(TUNING.response_rounds, 0, -1):
            if trial.is_deterministic or all(each.kind != INNOVATIONAL for each in trial.outliers):
                break
            renewed = _with_own_response(trial.scan)
            before, after = (each.innovations @ each.innovations for each in (trial.scan, renewed))
            tolerance = TUNING.response_tolerance * trial.process.sigma2
            if after > before + tolerance:
                break
            if after > before - tolerance or turn == 1:
                return trial._replace(scan=renewed)
            trial = self._fit(renewed.process.outlier_sizes, renewed.process.coefs, y)
        return trial

    def _fit(self, outliers: Iterable[Outlier], start: Floats, y: Floats | None) -> Trial:
        """Return what `fit` does, but with every outlier's decay as it is given."""
        whole, y = self.spec.with_outliers(outliers), self.y if y is None else y
        spec, sizes = whole, np.empty(0)
        if isinstance(outliers, dict) and have_little_influence(whole, len(y)):
            spec, sizes = whole.with_outliers(()), np.array([outliers[o] for o in whole.outliers])
            y = y - whole.outlier_effects(sizes, 0, len(y))
        fixed = read_fixed(spec, self._fixed)
        problem = Problem(spec, y, self.exog, fixed, start, None, self._invertible)
        solution = solve(replace(problem, precision=Precision.ROUGH), "fastar", {})
        aliased = solution.aliased.positions if solution.aliased else ()
        held = {*read_fixed(whole, self._fixed), *aliased}
        free = [j for j in range(whole.k_regression) if j not in held]
        process = Process(whole, np.insert(solution.params, spec.k_regression, sizes))
        scan = Scan(self.y, self.exog, self._labels, self._rule, process, free)
        return Trial(scan, solution.llf, solution.details.route == "deterministic")

    def refit(self, trial: Trial, outliers: Iterable[Outlier]) -> Trial | None:
        """Return a fit with these outliers in place of the trial's, or None if it is refused.

        That happens when the series has too few observations for so many terms.
        """
        try:
            return self.fit(outliers, trial.process.coefs)
        except ValueError:
            return None


def _with_own_response(scan: Scan) -> Scan:
    """Return the scan with its innovational outliers following the present ARMA coefficients."""
    process = scan.process
    spec = process.spec.with_outliers(
        each._replace(decay=process.shock_response) if each.kind == INNOVATIONAL else each
        for each in scan.outliers
    )
    return replace(scan, process=Process(spec, process.params))
