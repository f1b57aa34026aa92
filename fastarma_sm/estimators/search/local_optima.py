"""The table of the local optima that a search has met, computed only if it is asked for."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from ...accepted import Options
from ...arrays import Floats
from .. import solve
from ..problem import Problem, Solution
from .boundary import is_on_circle

# Two optima are one if their log-likelihoods and their coefficients are both this close. The
# distances were set by judgement.
SAME_LLF, SAME_COEFFICIENTS = 0.01, 0.1


def _distinct(problem: Problem, options: Options, own: Solution) -> list[Solution]:
    """Return the distinct optima, the best first, among the fit's ``own`` and those near its ends.

    A search gives up early on descents that cannot win, so each is finished here.
    """
    found, coefs = [own], slice(problem.spec.k_regression, -1)
    options = {**options, "optimum": "best"}

    def is_near(point: Floats, other: Solution, distance: float) -> bool:
        """Return whether no coefficient differs from the other's by ``distance`` or more."""
        return bool(np.abs(point - other.params[coefs]).max(initial=0) < distance)

    for end in own.ends:
        if any(is_near(end, other, 1e-3) for other in found):
            continue
        with suppress(ValueError):
            new = solve(replace(problem, start=end, stays=True), "fastar", options)
            is_known = (
                abs(new.llf - other.llf) < SAME_LLF
                and is_near(new.params[coefs], other, SAME_COEFFICIENTS)
                for other in found
            )
            if new.details.converged and not any(is_known):
                found.append(new)
    return sorted(found, key=lambda solution: -solution.llf)


@dataclass(eq=False)
class Optima:
    """The table of a fit's local optima, which is made on first use.

    Until then, ``pending`` holds the problem, the options and the solution. The ``offset`` is added
    to each log-likelihood.
    """

    table: pd.DataFrame | None
    pending: tuple[Problem, Options, Solution] | None = None
    offset: float = 0

    def computed(self) -> pd.DataFrame:
        """Return the table, with each optimum's ``llf``, ``on_circle`` and parameters."""
        if (pending := self.pending) is not None:
            problem, _, own = pending
            spec, found = problem.spec, _distinct(*pending)
            coefs = [each.params[spec.k_regression : -1] for each in found]
            self.table = pd.concat(
                [
                    pd.DataFrame({"llf": [each.llf + self.offset for each in found]}),
                    pd.DataFrame({"on_circle": [is_on_circle(spec, c, own.nobs) for c in coefs]}),
                    pd.DataFrame([each.params for each in found], columns=spec.param_names),
                ],
                axis=1,
            )
            self.pending = None
        assert self.table is not None
        return self.table
