"""The constants of the search for the maximum of one model's likelihood.

A *gain* is a rise in log-likelihood. The starts that the kernel makes have their constants there.
`asv_bench/ablation/multistart.py` has the cases on which the effect of each field is measured.
"""

import math
from dataclasses import dataclass

from ...tuning import speed, tuned

_LONG = "set by judgement on simulated long series"
_NARROW = "set by judgement on simulated narrow features, as in tests/estimators/test_optima.py"
_PLATEAU = "set by judgement on repeated AR roots near 1, as in tests/estimators/test_fastar.py"
_SEASONS = "set by judgement on real daily and hourly series"
_TOLERANCE = "a tolerance, set by judgement"

Pair = tuple[float, float]


@dataclass(frozen=True)
class _Tuning:
    """The constants, grouped by the stage of the search that uses them."""

    # --- The first start

    # Whether a model with several seasons starts from the optimum of the folded likelihood.
    has_folded_pilot: bool = speed(True, "such evaluations are cheaper", [False])
    # Whether a very long series whose evaluations are expensive starts from a fit to its beginning.
    has_partial_pilot: bool = speed(True, "up to 9 times as fast on ten million rows", [False])
    # That beginning has at least this many rows,
    pilot_rows: int = speed(20_000, _LONG)
    # at least the series' length divided by this number,
    pilot_divisor: int = speed(50, _LONG)
    # and at least this many cycles of the longest season.
    pilot_cycles: int = speed(50, _LONG)

    # --- Whether further starts are needed

    # Sample autocovariances are trusted while the series' variance is below this multiple of the
    # innovations'. Beyond that, the ends of the series distort them.
    most_variance_ratio: float = tuned(1000, _LONG, [math.inf])
    # Above this many observations, the tests of this group can spare a fit its further starts.
    long_series: int = tuned(4000, _LONG, [10**9])
    # A model is adequate if a long autoregression gains what chance would give, to within this
    # many times the square root of the degrees of freedom.
    chance_deviations: float = tuned(6, _LONG, [0])
    # That test takes the lagged products of the series, and not of its innovations, if the
    # likelihood needs at most this many lags.
    most_tested_lags: int = speed(2000, "it spares a pass over the series", [0])
    # A model is well identified if its information matrix has no eigenvalue below this.
    least_information: float = tuned(100, _LONG, [math.inf])

    # --- Starts at narrow features of the periodogram

    # The gain that a feature must promise for each pair of roots that it takes.
    feature_gain: float = tuned(1, _NARROW, [math.inf])
    # The same on a very long series, where a descent is expensive and chance gains a few units.
    very_long_feature_gain: float = tuned(8, _NARROW, [math.inf, 1])
    # A feature must also win back this share of what the smaller model loses. The share is low
    # because that model is only a moment estimate, and its optimum may lose far less.
    loss_share: float = speed(0.1, "it spares descents that cannot win", [0])
    # Two smaller models share a periodogram if their log-likelihoods per observation are so close.
    same_fit: float = speed(5e-5, "it spares a Fourier transform", [0])
    # The periodogram is that of the first rows alone: at least this many,
    shortest_part: int = speed(1 << 16, "it shortens the Fourier transform", [10**9])
    # and enough for a feature that is worth a descent to gain this much in them.
    visible_gain: float = speed(30, _NARROW)
    # The number of the periodogram's peaks that are tried.
    feature_peaks: int = tuned(2, _NARROW, [0, 1])
    # The least distance between those peaks, in radians.
    peak_separation: float = tuned(0.03, _NARROW, [0])
    # The greatest distance of a feature's inverse roots from the unit circle.
    widest_feature: float = tuned(0.15, _NARROW, [0.075])
    # The number of bands, for each doubling of the distance from a feature, in which the
    # periodogram is summed.
    bands_per_octave: int = speed(4, _NARROW)

    # --- Spare AR and MA terms on a long series

    # A further descent stops when an evaluation needs more lags than the largest of this number,
    least_lag_cap: int = speed(380, "evaluations slow down near the unit circle", [10**8])
    # this multiple of the lags at the best point so far,
    lag_cap_multiple: int = speed(2, _LONG)
    # and this multiple of the degree of the seasonal MA part.
    lag_cap_cycles: int = speed(60, _LONG)
    # Whether an adequate but poorly identified model is followed along its ridge.
    follows_ridges: bool = tuned(True, _LONG, [False])
    # On a very long series, that descent stops when an evaluation needs this many lags.
    ridge_lags: int = speed(20_000, "a very narrow bump would take minutes to reach")
    # It then also loosens the bound on the omitted lags, by this multiple of the square root of n.
    ridge_slack: float = speed(10, _LONG)
    # It measures the curvature anew after this many steps,
    ridge_steps: int = speed(25, _LONG)
    # and ends when a step promises less than this gain.
    ridge_gain: float = speed(1e-6, _TOLERANCE)

    # --- AR roots that a descent has pushed onto the unit circle

    # Whether such an estimate gets new descents.
    leaves_plateaus: bool = tuned(True, _PLATEAU, [False])
    # The share by which a factor's inverse roots are shrunk to give a start.
    plateau_pull: float = tuned(0.01, _PLATEAU, [0.005])
    # Whether Burg's estimate is one more start.
    tries_burg: bool = tuned(True, _PLATEAU, [False])

    # --- Gaps and many regressors

    # The series with its gaps filled in is searched first if they are at most this share of it,
    most_filled: float = speed(0.03, "the filled series needs no Kalman filter", [0])
    # and if its length times the square of the state's length is above this.
    expensive_filter: int = speed(30_000, "set by judgement")
    # The regression and the ARMA part are estimated in turn if there are this many rows for each
    # regressor. The first number is for up to twice `MANY_REGRESSORS`, and the second for more.
    rows_per_regressor: tuple[float, ...] = speed(
        (200, 20), "set by judgement", [(math.inf, math.inf)]
    )
    # The most turns that they take.
    alternations: int = speed(8, "a joint descent takes over")
    # If a coefficient ends this far from the pilot's, the further starts are tried again.
    close_to_pilot: float = tuned(0.03, "set by judgement", [math.inf])
    # A descent from a pilot's optimum stops at this gain for every 10,000 rows,
    refinement_gain: float = speed(1e-7, "a tenth of the likelihood's promised accuracy")
    # or after this many steps and two more for each coefficient.
    refinement_steps: int = speed(12, "the usual polish takes over")

    # --- Descents on the folded likelihood

    # The typical first AR and MA coefficients of the plain factors, without and with a difference.
    plain_starts: tuple[Pair, Pair] = speed(((0.8, 0), (0.3, -0.5)), _SEASONS)
    # The same for the factors of a season.
    seasonal_starts: tuple[Pair, Pair] = speed(((0.9, -0.7), (0.2, -0.85)), _SEASONS)
    # The gain at which a descent stops. It is worth about 0.15 standard errors.
    folded_gain: float = speed(0.01, _TOLERANCE)
    # The most turns between estimating the ARMA coefficients, and the regression and gaps.
    most_turns: int = speed(10, "it bounds the passes over the series")
    # The most steps of one descent.
    most_steps: int = speed(48, "it bounds the passes over the series")
    # After this many steps, a descent takes new coordinates from the curvature that it has learnt.
    steps_in_one_basis: int = tuned(6, "hourly counts, whose fixed season is a ridge", [48])
    # The gain at which the last descent, on the exact likelihood, stops.
    exact_gain: float = speed(1e-7, _TOLERANCE)
    # The same where the budget pays for few steps.
    limited_gain: float = speed(1e-4, _TOLERANCE)
    # The gain at which that descent stops taking turns with the regression.
    settled_gain: float = speed(1e-3, _TOLERANCE)
    # Its budget under `Precision.NEAR`, in the kernel's units of work, which are about nanoseconds.
    near_budget: float = speed(3e7, "about what the rest of a search on a year of hours takes")


TUNING = _Tuning()
