"""The other optima that a search has met, followed up only if they are asked for."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from ...arrays import Floats
from .. import solve
from ..problem import Problem, Solution

# Two optima are one if their log-likelihoods and their coefficients are both this close.
SAME_LLF, SAME_COEFFICIENTS = 0.01, 0.1


def distinct_optima(
    problem: Problem, options: Mapping[str, Any], own: Solution, ends: Iterable[Floats]
) -> list[Solution]:
    """Best first. A search gives up early on those that cannot win, so each is finished here."""
    found, coefs = [own], slice(problem.spec.k_regression, -1)
    options = {**options, "optimum": "best"}

    def is_near(point: Floats, other: Solution, distance: float) -> bool:
        return np.abs(point - other.params[coefs]).max(initial=0) < distance

    for end in ends:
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
