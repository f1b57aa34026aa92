"""A fit's local optima as a table, made on first use."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import pandas as pd

from ..estimators.problem import Problem, Solution
from ..estimators.search.boundary import is_on_circle
from ..estimators.search.local_optima import distinct_optima


@dataclass(eq=False)
class Optima:
    """Until it has its table, it holds the fit's problem. ``offset`` is added to each ``llf``."""

    table: pd.DataFrame | None
    pending: tuple[Problem, Mapping[str, Any], Solution] | None = None
    offset: float = 0

    def computed(self) -> pd.DataFrame:
        if (pending := self.pending) is not None:
            problem, _, own = pending
            spec, found = problem.spec, distinct_optima(*pending, own.ends)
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
