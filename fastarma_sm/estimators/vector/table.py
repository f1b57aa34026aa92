"""Information criteria over a grid of vector ARMA orders, all fitted to one sample."""

import itertools
import math

import pandas as pd
from statsmodels.tools.eval_measures import aic, aicc, bic, hqic

from ..._kernel import core
from ...likelihood.vector.specification import Point
from .problem import VectorProblem
from .search import VectorSearch
from .starts import embedded, moments_of

CRITERIA = {"aic": aic, "aicc": aicc, "bic": bic, "hqic": hqic}


def criteria_table(largest: VectorProblem, maxiter: int) -> pd.DataFrame:
    """Return the criteria of every order (p, q) up to those of ``largest``, except (0, 0).

    The frame is indexed by p and q, and also has the columns llf, df_model and converged. Each
    model starts from the optima of the models that it contains, so its likelihood is no lower than
    theirs.
    """
    spec, nobs = largest.spec, len(largest.y) - largest.burn
    moments = moments_of(largest.searched, spec.p, spec.q)
    optima: dict[tuple[int, int], tuple[float, Point]] = {}
    rows = {}
    for p, q in list(itertools.product(range(spec.p + 1), range(spec.q + 1)))[1:]:
        problem = largest.with_orders(p, q)
        search = VectorSearch(problem, moments, maxiter)
        nested = [optima[orders] for orders in ((p - 1, q), (p, q - 1)) if orders in optima]
        search.explore([embedded(point, p, q) for _, point in nested])
        search.polish()
        # A barrier can leave a search a hair below where it began.
        found = [(search.solution().llf, search.point(search.best.x)), *nested]
        llf, point = max(found, key=lambda optimum: optimum[0])
        optima[p, q], size = (llf, embedded(point, p, q)), problem.restrictions.size
        rows[p, q] = {"llf": llf, "df_model": size} | {
            name: math.inf if name == "aicc" and nobs <= size + 1 else criterion(llf, nobs, size)
            for name, criterion in CRITERIA.items()
        }
        rows[p, q]["converged"] = search.best.status == core.CONVERGED
    return pd.DataFrame(list(rows.values()), pd.MultiIndex.from_tuples(rows, names=["p", "q"]))
