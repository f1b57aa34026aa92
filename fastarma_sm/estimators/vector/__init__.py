"""Maximum likelihood for vector ARMA."""

from ...arrays import Floats
from ..problem import Solution
from .problem import VectorProblem
from .search import VectorSearch
from .starts import moments_of
from .startup import startup_notes


def solve_vector(
    problem: VectorProblem, maxiter: int, start: Floats | None, hint: Floats | None
) -> Solution:
    """Return the maximum likelihood estimates of a vector model.

    ``start`` and ``hint`` are full parameter vectors. ``start`` replaces the usual starting points,
    and ``hint`` is tried besides them.
    """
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
