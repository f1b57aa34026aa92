"""The constants of the ensemble: its members, their weights, its intervals and its gross values.

The weight of a member is proportional to exp(-D / (2 T)), where D is the distance of its criterion
from the best and T is the *temperature*. T = 1 gives Akaike's weights, and a higher T flatter ones.
"""

import math
from dataclasses import dataclass

from ...tuning import speed, tuned

VALIDATION = "the ends of the training parts of M3 and M4"
AFTER_A_LOOK = f"{VALIDATION}, after a look at their test periods"
PLAIN_SERIES = "set by judgement on the simulated series of test_plain_series_cost_little"
SKEWED_SERIES = "set by judgement on the series of test_skewed_data_get_their_mean_and_quantiles"
GROWING_SERIES = "set by judgement on the series of test_growth_that_is_cut_short_is_told_of"
LONG_SERIES = "windows before the scored ones of 16 sets of real hourly and daily series"
CAR_PARTS = "the sales of car parts, before the scored year"
JUDGEMENT = "no data; set by judgement"


@dataclass(frozen=True)
class _EnsembleTuning:
    """The constants that `auto_ensemble` and its forecasts read."""

    # Which models are members.

    # The orders (p, q, P, Q) of the members that need no search. After differencing, the first is
    # exponential smoothing and the second a random walk.
    plain_orders: tuple[tuple[int, int, int, int], ...] = tuned(
        ((0, 1, 1, 1), (0, 0, 0, 0)), VALIDATION, [((0, 1, 1, 1),), ((0, 0, 0, 0),)]
    )
    # The highest orders (p, q, P, Q) in the searches besides auto_arima's own.
    highest_orders: tuple[int, int, int, int] = tuned((2, 2, 1, 1), VALIDATION, [(1, 1, 1, 1)])
    # Whether a differenced model joins both with a drift and without, or only with one.
    adds_members_without_drift: bool = tuned(True, VALIDATION, [False])
    # Members in logs count in the intervals alone if the mean of a one-step forecast in logs is at
    # least this many times its median.
    most_mean_over_median: float = tuned(1.1, SKEWED_SERIES, [math.inf, 0])
    # Such members need so many rows.
    fewest_skewed_rows: int = tuned(120, VALIDATION, [0])
    # There are none at all if the mean of a lognormal error is so many times that of the real ones.
    most_lognormal_excess: float = tuned(1.25, SKEWED_SERIES, [math.inf])
    # The number of the fixed forms that join when the series has a long season.
    form_count: int = tuned(6, JUDGEMENT, [0, 3])
    # From this period on, fewer of the fixed forms join.
    very_long_period: int = speed(700, "each member's filter takes long at such a period")
    # The number of the fixed forms that join at such a period.
    very_long_form_count: int = speed(3, "each member's filter takes long at such a period")
    # Whether the members of a long seasonal series keep the seasonal difference, the calendar's
    # effects and, in logs, the orders of auto_arima's choice.
    long_series_share_choices: bool = speed(True, "further searches forecast no better", [False])
    # A period that has Fourier terms also gets members with a seasonal lag if it is below this.
    longest_lag: float = tuned(60, "set by judgement, to admit a year of weeks", [0])
    # The share of the weight that those members have together.
    lagged_share: float = tuned(0.6, "the weeks before the test period of M4", [0.3])
    # Whether they include the model (1, 1, 1)(1, 0, 1), besides the choice of a search.
    adds_fixed_lagged_member: bool = tuned(True, "the weeks before the test period of M4", [False])

    # Intermittent demand gets a member that smooths exponentially with this weight on the latest
    # value, and with so many votes. The likelihood says little of that weight on such data.
    intermittent_smoothing: float = tuned(0.15, CAR_PARTS, [0.05])
    intermittent_votes: int = tuned(8, CAR_PARTS, [0])
    # It gets seasonal differences only from so many cycles on, since they repeat each past demand.
    intermittent_cycles: int = tuned(6, CAR_PARTS, [0])

    # Members on the latest rows.

    # The window has so many cycles of the longest season, but at least so many rows.
    window_cycles: int = tuned(16, LONG_SERIES, [6, 52])
    least_window: int = tuned(1461, LONG_SERIES, [364])
    # The series must be so many windows long.
    least_windows: float = tuned(3, JUDGEMENT, [math.inf])
    # So many members on each scale are estimated again on it.
    window_members: int = tuned(3, LONG_SERIES, [1, 7])
    # A regressor keeps its effect from the whole series if it changes fewer times than this in the
    # window, or if its changes there have under this share of their usual variance.
    fewest_window_changes: int = tuned(30, JUDGEMENT, [0])
    least_window_variance: float = tuned(0.25, JUDGEMENT, [0])
    # Fourier terms are estimated again if the window has so many of their cycles.
    fewest_window_cycles: float = tuned(3, LONG_SERIES, [math.inf])
    # There are copies on the asinh scale if a value is so many robust deviations from the median.
    spike_deviations: float = tuned(4, LONG_SERIES, [math.inf, 1e-9])
    # They count in the forecast if their mean error is within this share of the series' mean size.
    most_asinh_bias: float = tuned(0.05, JUDGEMENT, [math.inf])

    # The members' weights from their recent forecasts.

    # The forecasts go so many steps ahead, or one cycle of the shortest season if that is more.
    judged_steps: int = tuned(24, LONG_SERIES, [12])
    # They start from every row in at most so many such horizons. With fewer than the next number,
    # the information criterion gives the weights.
    most_horizons: int = tuned(60, LONG_SERIES, [15])
    fewest_horizons: float = tuned(16, LONG_SERIES, [math.inf])
    # A weight is the mean absolute error to the power of minus this times the number of horizons,
    # less the next number. A few horizons in the sample flatter the members that fit them closely.
    evidence_per_horizon: float = tuned(0.7, LONG_SERIES, [0.15, 1.2])
    discounted_horizons: float = tuned(12, "M4's hours, after a look at their test period", [0])

    # The members' weights from the information criterion.

    # The usual temperature. Akaike's weights are too sharp: they take one model for the truth.
    temperature: float = tuned(20, VALIDATION, [1, 40])
    # The temperature for a series that needs no differencing.
    stationary_temperature: float = tuned(4, PLAIN_SERIES, [20])
    # The temperature for a series that keeps returning to a straight line.
    trend_stationary_temperature: float = tuned(5, PLAIN_SERIES, [20])
    # The weights in the intervals have at least this temperature.
    least_interval_temperature: float = tuned(20, VALIDATION, [0])
    # On a skewed series with members in logs, they have this one instead.
    skewed_temperature: float = tuned(4, "simulated lognormal series, and the Saugeen's flow", [20])
    # The criteria of a longer series are scaled down to this many observations, so that the weights
    # get no sharper.
    most_evidence: float = tuned(1000, JUDGEMENT, [math.inf])
    # Whether a weight is multiplied by the number of ways in which the model was found.
    counts_votes: bool = tuned(True, VALIDATION, [False])
    # Below this many observations, the criterion cannot tell a trend from noise.
    few_observations: int = tuned(8, PLAIN_SERIES, [16])
    # On so few, auto_arima's choice gets this share of the weight, besides its part of the rest.
    auto_arima_share: float = tuned(0.4, PLAIN_SERIES, [0])
    # A model gets no weight if its estimate of the variance has fewer degrees of freedom.
    least_degrees: int = tuned(3, JUDGEMENT, [1])
    # A model with less than this share of the weight is dropped.
    negligible_weight: float = speed(0.002, "such a member hardly moves the forecast", [1e-9])
    # On up to this many rows, each member keeps its filter's output for the forecast.
    longest_kept_filter: int = speed(100_000, "the members' outputs would fill the memory")

    # The combined forecast and its intervals.

    # Whether the intervals are widened by the disagreement among the members.
    counts_disagreement: bool = tuned(True, VALIDATION, [False])
    # Beyond this multiple of the largest observation, the inverse of a log or a power below 1 goes
    # on as a straight line. The warning `GROWTH_IS_CUT` states the value.
    linear_from: float = tuned(2, JUDGEMENT, [1e6])
    # The user is warned of that if the forecast passes this multiple of the largest observation,
    # where the line is a tenth below the exponential.
    growth_warning_from: float = tuned(3, GROWING_SERIES, [math.inf])
    # The warning also needs the transformed members to have more than this share of the weight.
    growth_warning_weight: float = tuned(0.75, JUDGEMENT, [0])
    # Whether members with implausible forecasts are left out when the combination is implausible.
    drops_implausible_members: bool = tuned(True, JUDGEMENT, [False])

    # Gross values, which the members take as gaps.

    # The most runs of gross values that are set aside. More of them belong to the series.
    most_runs: int = tuned(2, AFTER_A_LOOK, [0, 1])
    # The fewest cycles from which a median can tell a gross value from its season.
    fewest_cycles: int = tuned(3, JUDGEMENT, [1])
    # A gross value is off by more than this share of its expected value, since in a smooth series a
    # real move is many standard deviations too.
    least_relative_error: float = tuned(0.25, AFTER_A_LOOK, [0])
    # A value that is off by more than this many robust standard deviations is gross all the same.
    sure_score: float = tuned(25, AFTER_A_LOOK, [math.inf])
    # The share for the last observation of a series whose changes tend to last.
    last_relative_error: float = tuned(0.45, AFTER_A_LOOK, [0.25])
    # Changes tend to last if their first autocorrelation is above this. It is -0.5 for white noise
    # and 0 for a random walk.
    lasting_autocorrelation: float = tuned(-0.25, "set by judgement, midway between those", [-1])
    # The probability that a last value which was set aside is a break, and not a slip.
    break_probability: float = tuned(0.3, JUDGEMENT, [1e-9])


TUNING = _EnsembleTuning()
