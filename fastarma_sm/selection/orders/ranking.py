"""What a search asks of the likelihood that ranks its candidates, and which one a series gets."""

from __future__ import annotations

from typing import Protocol

from ..._kernel import core
from ...arrays import Floats
from ...estimators.problem import Precision, Solution
from .exact_ranking import ExactRanking
from .family import Family
from .tuning import TUNING
from .whittle_ranking import WhittleRanking


class Ranking(Protocol):
    """A likelihood for the candidates of one family."""

    @property
    def fitters(self) -> tuple[core.Fitter | None, core.Fitter | None]:
        """The kernel's fitters for the candidates without the constant, and with it."""

    def complete(self, candidates: core.Candidates, stepwise: bool) -> None:
        """Go on with any candidates whose first fit was cut short."""

    def is_settled(self, best: core.Candidate) -> bool:
        """Return whether the best candidate needs no further examination."""

    def examine(self, candidates: core.Candidates, best: core.Candidate) -> Floats | None:
        """Correct the ranking near the best, and return its innovations if they are known."""

    def finish(
        self, candidates: core.Candidates, best: core.Candidate, precision: Precision
    ) -> Solution:
        """Return the final estimates of a candidate, and record what that shows of its rank."""

    def solution(self, candidates: core.Candidates, candidate: core.Candidate) -> Solution:
        """Return a candidate's estimates as the search has left them, without notes."""


def ranking_for(family: Family) -> Ranking:
    """Return the exact likelihood where it is cheap, and otherwise Whittle's."""
    sample, space = family.samples[max(family.samples)], family.space
    if not sample.in_memory or family.is_deterministic:
        return ExactRanking(family)
    if space.has_long_season:
        return WhittleRanking(family)
    is_plain = sample.column_count < 3 and not sample.has_gaps
    # Without a season, lagged products already make the cost independent of the length.
    is_cheap = is_plain and (space.period == 1 or family.nobs <= TUNING.exact_plain_rows)
    # Where most values would be filled in, those would decide the ranking.
    is_sparse = len(getattr(sample, "gaps", ())) > TUNING.most_gaps * sample.nobs
    if (
        is_cheap
        or is_sparse
        or family.nobs <= max(TUNING.exact_rows, TUNING.exact_rows_per_column * sample.column_count)
    ):
        return ExactRanking(family)
    return WhittleRanking(family)
