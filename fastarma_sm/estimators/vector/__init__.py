"""Maximum likelihood for vector ARMA."""

from ...arrays import Floats
from ..problem import Solution
from .problem import VectorProblem
from .search import VectorSearch
from .starts import moments_of
from .startup import startup_notes


def solve_vector(
    problem: VectorProblem, maxiter: int, start: Floats | None = None, hint: Floats | None = None
) -> Solution:
    """The parameters ``start`` replace the usual starts, and ``hint`` joins them."""
    spec, units = problem.spec, problem.sample.units
    search = VectorSearch(problem, moments_of(problem.searched, spec.p, spec.q), maxiter)
    given = [units.standard(spec, spec.point(p)) for p in (start, hint) if p is not None]
    if start is None:
        search.explore(given)
    else:
        search.descend(given[:1])
    search.polish()
    solution = search.solution()
    return solution._replace(notes=[*solution.notes, *startup_notes(search)])
