"""The constants that choose the calendar's terms: holidays, harmonics, months and the clock."""

import math
from dataclasses import dataclass

from ...tuning import literature, speed, tuned

REAL_SERIES = "set by judgement on daily and hourly series of births, transport and electricity"
VALIDATION = "15 real daily and hourly series, before their scored periods"
GENERATED = "the generated businesses of asv_bench/businesses.py"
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
    # Whether the dates from 20 December to 6 January have terms.
    has_turn_terms: bool = tuned(True, VALIDATION, [False])
    # They need a series of more days than this. A single turn cannot be told from the weather.
    turn_days: int = tuned(365, VALIDATION, [0])
    # The dates from this many days before 1 January up to that day also have a term in common.
    days_before_new_year: int = tuned(8, "set by judgement, to begin on 24 December", [4])
    # Whether a working day between a holiday and a weekend, a bridge day, has terms.
    has_bridge_terms: bool = tuned(True, REAL_SERIES, [False])
    # The share of a holiday's own effect, other than that of a day off, which a substitute day is
    # expected to have. It is also the prior standard deviation of that share.
    substitute_share: float = tuned(0.5, "set by judgement, midway between none and all", [0.01])

    # The windows over which an effect lasts.

    # A window of days lies within so many days of its holiday, which admits Ramadan.
    window_days: int = tuned(31, JUDGEMENT, [0, 14])
    # One of hours lies within so many hours before and after the beginning of an event.
    window_hours: tuple[int, int] = tuned((6, 30), JUDGEMENT, [(0, 1)])
    # A window needs this t-value, which chance seldom gives among all that are tried.
    window_t_value: float = tuned(4.5, GENERATED, [3.5, 6])
    # The noise of the series counts as so many degrees of freedom in that t-value.
    window_prior_degrees: float = tuned(4, JUDGEMENT, [1, 20])
    # Each holiday gets at most so many windows, from at most so many of its latest occurrences.
    window_rounds: int = speed(4, "further windows gain little", [2, 8])
    most_occurrences: int = speed(30, "more hardly change a median")
    # A window waits if more than this share of it is in another that has just been taken.
    most_window_overlap: float = tuned(0.3, JUDGEMENT, [1.0])
    # In weeks and months a window must lower the deviance by this much, after a penalty for each
    # day between its edges and the holiday. There are at most so many.
    sum_window_deviance: float = tuned(13, "false alarms on simulated monthly series", [20])
    window_distance_penalty: float = tuned(0.05, JUDGEMENT, [0])
    most_sum_windows: int = speed(6, "few series have more")
    # Its whitened regressor needs this sum of squares, in days. Less is the work of leap years.
    least_window_information: float = tuned(3, JUDGEMENT, [1e-6])
    # A holiday moves if its day of the year has at least this standard deviation.
    least_movement: float = tuned(1.5, "set by judgement, to admit a fixed weekday", [4])

    # Closures.

    # A day is usually open if its usual value is over this share of the mean one.
    least_open_share: float = tuned(0.1, JUDGEMENT, [0.3])
    # It is closed if it has under this share of its usual value.
    closure_share: float = tuned(0.02, JUDGEMENT, [-1])
    # A holiday is a closure if it was closed on this share of its days, and chance would give that
    # with under the next probability.
    closure_majority: float = tuned(0.8, JUDGEMENT, [1.0])
    closure_level: float = tuned(0.01, JUDGEMENT, [1e-4])
    # After k closures, the intervals allow for an opening with this probability to the power k.
    closure_doubt: float = tuned(0.2, JUDGEMENT, [1e-9])
    # A holiday's value is gross if it lies beyond what is usual, with the holiday's effect or
    # without, by so many times the range of the middle 90% of the series,
    gross_ranges: float = tuned(1.0, JUDGEMENT, [math.inf])
    # and by so many times the median distance of that holiday's effects from their median.
    gross_deviations: float = tuned(8.0, JUDGEMENT, [4.0])

    # The ridge regression that estimates those terms.

    # The prior mean of a public holiday's effect, as a share of the effect of a day of rest.
    rest_day_share: float = tuned(0.7, REAL_SERIES, [0])
    # The prior standard deviation of that share.
    rest_day_share_spread: float = tuned(0.4, REAL_SERIES, [0.8])
    # The first prior standard deviation of a term for all holidays, over that of the series.
    common_spread: float = tuned(0.3, VALIDATION, [2])
    # The same for every other term of the holidays.
    specific_spread: float = tuned(0.1, VALIDATION, [0.5])
    # The same for the effect of another regressor, which is so wide that it is hardly shrunk.
    regressor_spread: float = tuned(100, JUDGEMENT, [200])
    # The degrees of freedom of a term's prior, which is Student's t.
    prior_degrees: float = tuned(1, GENERATED, [4, 1000])
    # The variance between the years of all holidays counts as so many degrees of freedom in that of
    # each.
    class_prior_degrees: float = tuned(3, GENERATED, [1, 1000])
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
