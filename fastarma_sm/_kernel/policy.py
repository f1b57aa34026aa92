"""The thresholds of the kernel's searches, which it is given once, on import.

Gains and slacks are in units of the log-likelihood. A radius is the modulus of an inverse root, so
1 is the unit circle.
"""

import math
from dataclasses import asdict, dataclass

from ..tuning import literature, speed, tuned
from . import core

_HARD_FITS = "the reference fits and the random series of asv_bench/starts.py"
_M3 = "the ends of the training parts of M3"
_FIRST_CURVATURE = "the first guess at the curvature saves a seventh of the evaluations on M3"


@dataclass(frozen=True)
class Policy:
    """The fields of `Policy` in search/policy.h."""

    # A first descent stops at the rough gain, and the final one at the fine gain.
    rough_gain: float = speed(1e-4, "the final descent makes up for it", [1e-2])
    fine_gain: float = speed(1e-9, "it is far below the promised error")
    # No step moves a coordinate further than this.
    longest_step: float = tuned(0.5, _HARD_FITS, [2.0])
    # An MA factor that skips lags is kept invertible by a barrier, whose weight is lowered in these
    # stages. The weight is about what the barrier costs at an optimum on the unit circle.
    barrier_weights: tuple[float, ...] = speed(
        (3e-2, 3e-3, 3e-4, 3e-5, 3e-6), "the last costs about the promised error"
    )
    # The barrier is dropped once the MA roots are within this radius.
    clear_of_barrier: float = speed(0.98, "the descent that follows is free")

    # A descent is stopped once it comes near a point on the path of an earlier one. Near means
    # within this share of the way from that point to its end, and within the widest trail.
    trail_share: float = tuned(0.5, _HARD_FITS, [0.0])
    widest_trail: float = tuned(0.3, _HARD_FITS, [0.15])
    # A descent is given up unless sqrt(n) more steps at its present pace would overtake the best
    # value. That number of steps is kept between these bounds.
    least_patience: float = tuned(30.0, _HARD_FITS, [150.0])
    most_patience: float = tuned(150.0, _HARD_FITS, [75.0])

    # Below so many observations lagged products would save nothing, and `ShortFits` serves.
    short_series: int = speed(1000, "both routes run the same search")
    # Beyond so many observations, the periodogram places the starts for narrow spectral features.
    narrow_from: int = tuned(1000, _HARD_FITS, [2000])
    # Beyond so many, a plain MA factor is not started near the unit circle.
    very_long: int = speed(100_000, "such a descent takes a pass over the series at each step")
    # The number of frequencies at which a complex pair of cancelling roots is started.
    cancelling_frequencies: int = tuned(8, _HARD_FITS, [0, 4])
    # An MA(1) or ARMA(1,1) gets no further starts if n times the squared distance between its
    # roots, and that from its MA root to the circle, exceed this.
    clear_separation: float = tuned(9.0, _HARD_FITS, [math.inf])
    # A root counts as on the unit circle within 1 / n, but within at most this.
    widest_circle_margin: float = tuned(0.02, _HARD_FITS, [0.01])
    # The radius at which an MA factor is started near the circle.
    boundary_start: float = tuned(0.98, _HARD_FITS, [0.5])
    # A point on the MA unit circle gets a descent if it is at most so far below the best. The first
    # slack applies where no further starts have been tried, and the second after them.
    circle_slack_alone: float = tuned(20.0, _HARD_FITS, [-math.inf])
    circle_slack_last: float = tuned(2.0, _HARD_FITS, [-math.inf])
    # An MA factor that ends beyond the first radius starts again with its roots times the second.
    on_boundary: float = tuned(0.995, _HARD_FITS, [2.0])
    retreat_from_boundary: float = tuned(0.9, _HARD_FITS, [0.8])
    # Further starts get as much work as the first descent took, but at least this, which is roughly
    # nanoseconds.
    least_exploration: float = tuned(3e7, _HARD_FITS, [0.0])
    # From this variance of the AR part on, a partial autocorrelation may be too near 1 to move.
    plateau_variance: float = tuned(
        1e8, "the tests' models with several AR roots near 1", [math.inf]
    )

    # The gain at which the descent of a candidate in a search for orders stops, and its most steps.
    candidate_gain: float = speed(3e-4, "the chosen model is polished", [3e-2])
    candidate_iterations: int = speed(200, "few descents reach it")
    # A root at the boundary is mostly a chance peak, so such a candidate must lead by this much in
    # the information criterion.
    boundary_handicap: float = tuned(40.0, "seasons that never change, and " + _M3, [math.inf, 0.0])
    # A candidate is at the boundary with a root within so many rows over n of the unit circle, but
    # within at most the widest margin.
    widest_candidate_margin: float = literature(0.01, "R's auto.arima", [0.001])
    candidate_margin_rows: float = tuned(5.0, "long series with roots near 1", [math.inf])
    # A candidate's first guess at the curvature takes so many more of a score's weights than the
    # pair of factors has terms, and shrinks their correlations, which are 1 where roots cancel.
    score_weights: int = speed(5, _FIRST_CURVATURE)
    correlation_shrinkage: float = speed(0.98, _FIRST_CURVATURE, [0.0])

    def install(self) -> None:
        """Make these the thresholds of every search in the kernel."""
        core.set_policy(asdict(self))


POLICY = Policy()
POLICY.install()
