"""The constants that choose the calendar's terms: holidays, harmonics, months and the clock."""

import math
from dataclasses import dataclass

from ...tuning import literature, speed, tuned

REAL_SERIES = "set by judgement on daily and hourly series of births, transport and electricity"
JUDGEMENT = "no data; set by judgement"


@dataclass(frozen=True)
class _CalendarTuning:
    """The constants that `CalendarChoice` and the functions under it read."""

    # With fewer observations, the calendar's effects are left out.
    fewest_observations: int = tuned(8, JUDGEMENT, [16])

    # The rough model of the noise, under which holidays and harmonics are weighed.

    # A season enters the rough model, or the airline model, if the series has this many cycles.
    fewest_cycles: int = tuned(3, JUDGEMENT, [6])
    # The longest period in the rough model for holidays. It is a week of five-minute steps.
    longest_noise_period: int = speed(2016, "a longer season makes the filter slow")
    # The first guesses of its coefficients with no season, with one and with two.
    noise_guesses: tuple[tuple[float, ...], ...] = tuned(
        ((0.2, -0.6), (0.8, -0.3, -0.85), (0.85, 0.3, -0.85)),
        JUDGEMENT,
        [((0.1, -0.3), (0.4, -0.15, -0.425), (0.425, 0.15, -0.425))],
    )
    # The coefficients are estimated on this many of the latest rows.
    noise_rows: int = speed(3000, "a rough model needs no more", [1500])
    # They are estimated on this many cycles instead, if that is more.
    noise_cycles: int = speed(5, "a rough model needs no more")
    # The most iterations in that estimation.
    noise_iterations: int = speed(30, "a rough model needs no more")
    # The gain in log-likelihood at which it stops.
    noise_tolerance: float = speed(0.1, "a rough model needs no more", [0.001])
    # The estimates are clipped to this size, which keeps the roots off the unit circle.
    largest_noise_coefficient: float = tuned(0.995, JUDGEMENT, [0.99])
    # The number of values whose gaps are filled in at a time.
    values_at_a_time: int = speed(2**16, "half a megabyte stays in the processor's cache")

    # The number of harmonics.

    # A period over this many times the shortest season is judged on the means of those seasons.
    slow_period_ratio: float = tuned(100, "set by judgement on the series vic_elec", [math.inf])
    # Whether the numbers are chosen a second time, after the rough model has been estimated.
    chooses_harmonics_twice: bool = tuned(True, JUDGEMENT, [False])

    # The terms that make up a holiday's effect.

    # The most holidays that get terms of their own. The most frequent come first.
    most_named: int = tuned(40, JUDGEMENT, [0])
    # The days on either side of a holiday that it can affect, in data with several rows a day.
    hourly_reach: int = tuned(1, REAL_SERIES, [0])
    # The same in daily data.
    daily_reach: int = tuned(3, REAL_SERIES, [0, 1])
    # The same in data whose rows are longer than a day.
    weekly_reach: int = tuned(7, JUDGEMENT, [0])
    # The days on either side that have terms common to all holidays.
    shared_reach: int = tuned(2, REAL_SERIES, [0])
    # Whether a working day between a holiday and a weekend, a bridge day, has terms.
    has_bridge_terms: bool = tuned(True, REAL_SERIES, [False])
    # Whether the dates from 20 December to 6 January have terms.
    has_turn_terms: bool = tuned(True, REAL_SERIES, [False])
    # The dates from this many days before 1 January up to that day also have a term in common.
    days_before_new_year: int = tuned(8, "set by judgement, to begin on 24 December", [4])
    # A holiday that mostly falls within this many days from the first of those dates gets no terms
    # of its own for the days around it, since those dates have theirs.
    turn_holiday_days: int = tuned(11, "set by judgement, to end on 3 January", [0])
    # Whether an effect in hourly data may be in proportion to the usual profile of the week.
    has_profile_shape: bool = tuned(True, REAL_SERIES, [False])

    # The ridge regression that estimates those terms.

    # The prior mean of a public holiday's effect, as a share of the effect of a day of rest.
    rest_day_share: float = tuned(0.7, REAL_SERIES, [0])
    # The prior standard deviation of that share.
    rest_day_share_spread: float = tuned(0.4, REAL_SERIES, [0.8])
    # The first prior standard deviation of a term for all holidays, over that of the series.
    common_spread: float = tuned(2, JUDGEMENT, [1])
    # The same for every other term of the holidays.
    specific_spread: float = tuned(0.5, JUDGEMENT, [0.25])
    # The same for the effect of another regressor, which is so wide that it is hardly shrunk.
    regressor_spread: float = tuned(100, JUDGEMENT, [200])
    # The times that the final regression is run, with the observations weighed anew after each.
    reweighting_rounds: int = tuned(2, JUDGEMENT, [1])
    # The updates of the prior variances in each such round.
    prior_updates: int = tuned(3, JUDGEMENT, [6])
    # The standard deviations beyond which a residual gets less weight, by Huber's rule.
    huber_threshold: float = tuned(2.5, JUDGEMENT, [math.inf])
    # The least prior variance of a family of terms, as a share of the variance of the noise.
    least_prior_variance: float = tuned(1e-4, JUDGEMENT, [2e-4])

    # The regressors that are made from the estimates.

    # The t-value from which a holiday's pattern has a coefficient to itself.
    clear_t_value: float = tuned(4, JUDGEMENT, [2])
    # The fewest observed holidays from which a lack of effect is believed, and all terms dropped.
    fewest_for_no_effect: float = tuned(5, JUDGEMENT, [math.inf])
    # The pooled holidays' coefficient is estimated only if they are over this share of those seen.
    least_pooled_share: float = tuned(0.5, JUDGEMENT, [0])
    # The lead in the criterion by which the data overrule the usual way of dating a week.
    week_dating_margin: float = tuned(4, JUDGEMENT, [math.inf])

    # The profile of the week, and the clock.

    # The latest weeks from which the profile is estimated, in data with several rows a day.
    hourly_profile_weeks: int = tuned(16, JUDGEMENT, [8])
    # The same in daily data.
    daily_profile_weeks: int = tuned(64, JUDGEMENT, [32])
    # A season can follow the wall clock if the step is shorter than this many days.
    longest_clock_step: float = tuned(0.1, "set by judgement, to admit steps of two hours", [0])
    # Twice the log of the likelihood ratio by which the data overrule the wall clock.
    solar_time_margin: float = tuned(6, JUDGEMENT, [math.inf])

    # Monthly and quarterly series.

    # The numbers of days before Easter over which its effect may be spread.
    easter_windows: tuple[int, ...] = literature((1, 8, 15), "X-13ARIMA-SEATS", [(8,)])


TUNING = _CalendarTuning()
