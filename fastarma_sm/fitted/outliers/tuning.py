"""The constants of the search for outliers, its screen, its scale and its updates.

A *run* is one or more consecutive values that the screen finds far from its running medians. A
*scan* computes the t-value of one more outlier of each kind at each row. A *batch* is the outliers
that are added between two fits. A *threshold* is the critical value times the scale of the
innovations at a row. `asv_bench/ablation/outliers.py` measures the effect of each field.
"""

import math
from dataclasses import dataclass

from ...tuning import speed, tuned

_NEVER = 10**9  # This count is never reached, so it turns a rule off.

# No record shows a value optimised on a data set. These name the cases, if any, that test a rule.
_JUDGEMENT = "judgement"
_RUNS = "judgement on simulated shutdowns and other runs in seasonal sales"
_SPOILT = "judgement on monthly histories with a spike, a dropout or a collapse"
_SIMULATED = "judgement on simulated outliers of each kind"
_APPENDED = "judgement on the simulated shocks of asv_bench/appended_outliers.py"


@dataclass(frozen=True)
class OutlierTuning:
    """The constants and switches of the search for outliers, in the order of its stages."""

    # --- The critical value and the cap ---

    # The two-sided chance, over all dates, that a t-value of one kind passes the critical value in
    # a series without outliers.
    false_alarm_rate: float = tuned(
        0.025, "judgement; false alarms match X-13's on simulated airline series", [0.05]
    )
    # The default cap allows one outlier for so many observations, a run counting as one.
    rows_per_outlier: int = tuned(10, _JUDGEMENT, [3])
    # The default cap also allows at most one for so many observations, counting every value of a
    # run.
    rows_per_outlier_with_runs: int = tuned(3, _JUDGEMENT, [1])
    # The default cap is never higher than this.
    largest_cap: int = speed(1000, "the Gram matrix grows with the square of the number")

    # --- Innovational outliers ---

    # A model's shocks fade if less than this share of one stays in the level for ever.
    fading_share: float = tuned(0.25, _SIMULATED, [0.0, 0.5])
    # In the choice between kinds, an innovational outlier must explain more than an additive one or
    # a temporary change by this share of the squared threshold, since the model's response may be
    # almost the same as theirs.
    innovational_penalty: float = tuned(0.1, _APPENDED, [0.0])
    # Where shocks fade, a level shift must likewise explain this share more. Its lead over an
    # innovational outlier is then about 11 in squared t-values, which chance gives once in 2,000.
    shift_penalty: float = tuned(0.7, _APPENDED, [0.0])
    # A level shift is fitted first unless an innovational outlier leads it by this share.
    close_contest: float = tuned(0.45, _SIMULATED, [0.0])
    # A temporary change at the model's slowest root has this penalty. It lies between those two, so
    # that in an AR(1), where it is the same term, the outlier is called innovational.
    slow_change_penalty: float = tuned(0.15, _APPENDED, [0.7])
    # An innovational outlier cannot enter if other terms leave less than this share of its sum of
    # squares. With additive outliers to cancel its start, a vast one could fit noise by its tail.
    innovational_floor: float = tuned(0.2, _RUNS, [1e-7])
    # An outlier with an earlier fit's decay is taken for a level shift if, at the last row, this
    # share more is left of it than would be of a shock.
    outlasting_share: float = tuned(0.5, _SIMULATED, [math.inf])
    # The number of rounds of pruning in which outliers can change to or from the innovational kind.
    kind_rounds: int = tuned(3, _APPENDED, [1])
    # After a fit, innovational outliers take the response at the new coefficients, unless that adds
    # so many variances to the sum of squares. A vast shock shows its decay better than the noise.
    response_tolerance: float = tuned(4.0, _APPENDED, [math.inf])
    # The response is renewed at most so many times in a trial. The model is fitted again as long
    # as a renewal lowers the sum of squares by more than `response_tolerance` variances.
    response_rounds: int = tuned(3, _SIMULATED, [1])

    # --- The screen by running medians ---

    # The screen's regression is estimated again without its largest residual, at most so many
    # times, while that is so many robust standard deviations in size.
    screen_refits: int = tuned(3, _JUDGEMENT, [0])
    screen_refit_score: float = tuned(10.0, _JUDGEMENT, [5.0])
    # A series with fewer observations is not screened.
    screen_min_rows: int = tuned(12, _JUDGEMENT, [_NEVER])
    # Only so many of the latest rows are screened.
    screen_max_rows: int = speed(20_000, "the screen's time is bounded")
    # The screen allows for a season if the series has so many cycles.
    screen_min_cycles: int = tuned(3, _JUDGEMENT, [1])
    # The least number of rows in a running median of the level. It spans two cycles if that is
    # more.
    level_window: int = tuned(15, _JUDGEMENT, [7])
    # The greatest number of cycles in a running median of the season.
    season_window: int = tuned(11, _JUDGEMENT, [5])
    # A second pass, for long runs, has a window so many times as wide.
    wide_window_ratio: int = tuned(4, _RUNS, [1])
    # The second pass reports only runs of at least so many values.
    wide_window_run: int = tuned(3, _JUDGEMENT, [1])
    # From this period on, gaps are filled from other cycles, since a straight line may miss a peak.
    seasonal_fill_period: int = tuned(24, _JUDGEMENT, [_NEVER])
    # Every value of a run is so many robust standard deviations from the medians.
    run_score: float = tuned(2.5, _RUNS, [5.0])
    # The worst value of a run is so many robust standard deviations from the medians.
    run_peak_score: float = tuned(5.0, _RUNS, [2.5])
    # A run begins or ends with a jump of so many robust standard deviations of the changes.
    run_edge_score: float = tuned(3.5, _RUNS, [0.0])
    # Values at the ends of a run are left out if they depart by less than this share of its worst.
    run_trim_share: float = tuned(0.15, _RUNS, [0.0])
    # In logs, the worst departure counts as at most this in that rule, since a zero's is arbitrary.
    run_trim_log_cap: float = tuned(1.5, _RUNS, [math.inf])
    # A non-negative series is also screened in logs if over this share of its values is positive.
    log_screen_positive_share: float = tuned(0.75, _RUNS, [1.0])
    # A zero is replaced by this share of the median before logs are taken.
    log_screen_zero: float = tuned(0.001, _RUNS, [0.002])
    # An isolated run, which an ensemble sets aside, is so many robust standard deviations out.
    isolated_score: float = tuned(7.0, _SPOILT, [0.0])
    # An isolated run is also so many times as far out as every ordinary value.
    isolated_lead: float = tuned(2.0, _SPOILT, [0.0])

    # --- The scale of the innovations ---

    # Longer series are thinned to fewer than so many innovations for a robust scale.
    scale_sample_size: int = speed(200_000, "more would hardly change a median")
    # How many times the trimmed standard deviation is computed, each from the one before.
    trimming_rounds: int = tuned(3, _JUDGEMENT, [0])
    # If over this share of the values or differences are equal, the scale comes from the others.
    tied_share: float = tuned(0.3, "judgement on simulated counts that are mostly zero", [1.0])
    # The share of tied values is estimated from at most so many values.
    tied_sample_size: int = speed(5000, "counting the distinct values takes a sort")
    # The windows of the local scale, as (rows, ratio). A window's scale counts if it is over that
    # ratio times the whole series'. Chance gives that once in some thousands, and the shortest
    # window's ratio also allows for the large innovations that follow an outlier.
    scale_windows: tuple[tuple[int, float], ...] = tuned(
        ((12, 2.6), (24, 1.8), (72, 1.45)),
        "judgement on simulated series whose variance jumps",
        [()],
    )
    # A series with more rows is long, for the local scale. The recent variance looks no further
    # back, and a long series gets no `echo_discount`.
    long_rows: int = speed(
        20_000, "the local scale of a longer series is computed once, on a coarser grid"
    )
    # The windows for a long series, in which chance has far more tries.
    long_scale_windows: tuple[tuple[int, float], ...] = tuned(
        ((72, 1.9),), "judgement on simulated series whose variance jumps", [()]
    )
    # A window is used if the series has so many other rows, or twice the window's if that is fewer.
    rows_outside_window: int = tuned(48, _JUDGEMENT, [24])
    # The number of windows of each length that hold a row.
    window_overlap: int = speed(4, "windows at every row would take longer")
    # The number of windows that hold a row of a long series.
    long_window_overlap: int = speed(2, "windows at every row would take longer")
    # A local scale is multiplied by this, to allow for the error of a median of so few values.
    local_scale_inflation: float = tuned(1.15, _JUDGEMENT, [1.0])
    # Windows of at least so many rows can also lower the scale, in a calm stretch.
    calm_window: int = tuned(72, "judgement on simulated series whose variance jumps", [_NEVER])
    # A calm stretch is compared with the standard deviation trimmed at so many times itself.
    calm_trim_limit: float = tuned(4.0, _JUDGEMENT, [8.0])
    # A local scale is at least this share of the whole series', since a stuck sensor has next to no
    # errors.
    local_scale_floor: float = tuned(0.25, _JUDGEMENT, [0.0])
    # In the first scan, the threshold of the largest statistic in its neighbourhood may fall to
    # this share, since the innovations that follow an outlier can raise the local scale.
    echo_discount: float = tuned(0.5, _JUDGEMENT, [1.0])
    # The number of rows in the neighbourhood of `echo_discount`.
    echo_window: int = tuned(49, _JUDGEMENT, [25])

    # --- Outliers for the screen's runs ---

    # Whether the search begins with terms for the screen's runs.
    starts_from_runs: bool = tuned(True, _RUNS, [False])
    # Beyond `INFLUENCE_ROWS`, only runs of at least so many values get those terms. Shorter ones
    # cannot mask themselves there.
    long_series_run: int = tuned(3, _JUDGEMENT, [1])
    # Whether a run that lasts to the end of the series is denied an additive outlier for each
    # value, since it may be a break.
    open_run_is_break: bool = tuned(True, _JUDGEMENT, [False])
    # Whether the few terms that describe a run by its ends are exchanged for better ones.
    exchanges_run_terms: bool = tuned(True, _RUNS, [False])
    # An additive outlier for each value of a run is penalised as at most so many terms.
    run_cost: int = tuned(3, _RUNS, [_NEVER])
    # For that penalty, outliers that are at most so many rows apart belong to one run.
    cluster_gap: int = tuned(2, _JUDGEMENT, [1])
    # Describing runs value by value is also let off so many terms, since that is as safe as leaving
    # the values out.
    run_discount: float = tuned(0.9, _RUNS, [0.0])

    # --- Adding outliers ---

    # The greatest number of new candidates in a batch.
    batch_candidates: int = speed(300, "a batch's time grows with the cube of the number")
    # The greatest number of values in those of their columns that span the whole series.
    batch_values: int = speed(1_000_000, "it bounds a batch's memory")
    # A candidate has the largest statistic within so many rows on each side.
    peak_radius: int = tuned(2, _JUDGEMENT, [0])
    # A batch takes t-values down to this share of its largest. Smaller ones wait for the next fit.
    batch_share: float = tuned(1 / 9, _JUDGEMENT, [0.0])
    # Among many outliers, a batch that changes their number by less than this share ends a stage.
    last_batch_share: float = speed(0.1, "further fits would change few outliers", [0.0])
    # With up to so many outliers, each can move the ARMA coefficients enough to be worth a fit of
    # its own.
    few_outliers: int = tuned(6, _JUDGEMENT, [12])
    # An outlier that is left out distorts the coefficients, and so masks itself. A level shift or
    # temporary change whose t-value reaches this share of the threshold is therefore fitted, and
    # judged by the likelihood ratio.
    near_miss_ratio: float = tuned(0.7, _SIMULATED, [math.inf])

    # --- Dropping and exchanging outliers ---

    # Another kind or date is tried in an outlier's place if its t-value reaches this share of the
    # threshold.
    alternative_ratio: float = tuned(0.5, _SIMULATED, [math.inf])
    # Whether two terms that add up to a third are replaced by it, where it suffices.
    merges_pairs: bool = tuned(
        True, "judgement on a shift that a batch had split into two terms", [False]
    )
    # Whether the two of three such terms with the smallest effects are kept, if no one suffices.
    keeps_smallest_pair: bool = tuned(
        True, "judgement on an additive outlier beside a level shift", [False]
    )
    # Whether terms are exchanged for candidates that explain more, before any is dropped.
    exchanges_terms: bool = tuned(True, _SIMULATED, [False])
    # Whether few outliers are dropped one at a time, with a fit after each.
    drops_singly: bool = tuned(True, _SIMULATED, [False])
    # With more outliers than this, `last_batch_share` also ends the dropping.
    many_outliers: int = speed(30, "further fits would drop few outliers", [_NEVER])

    # --- The end of the series ---

    # An outlier at the last observation is a level shift if it undoes the shifts within so many
    # rows.
    recent_shift_rows: int = tuned(24, _JUDGEMENT, [0])
    # The last outlier undoes those shifts if it leaves less than this share of their sum.
    undone_shift_share: float = tuned(0.5, _JUDGEMENT, [0.25])
    # The last outlier is also taken to last if most outliers, and at least so many, are level
    # shifts or innovational. It then gets the commoner of those two kinds.
    habitual_shifts: int = tuned(3, _JUDGEMENT, [_NEVER])
    # A level shift within so many of the last rows gets a warning, as any outlier in the last row
    # does.
    unsettled_shift_rows: int = tuned(3, _JUDGEMENT, [1])

    # --- Appended rows ---

    # New rows are searched only if one has a standardised innovation of at least this size.
    update_trigger: float = speed(3.0, "most updates then need no search", [0.0])
    # The greatest number of batches in the search of new rows.
    update_batches: int = tuned(4, _JUDGEMENT, [1])
    # Whether the outliers at the very end of the old rows are judged again.
    update_revisits_last: bool = tuned(True, _JUDGEMENT, [False])
    # Whether the search of new rows begins with the screen's runs among them.
    update_screens: bool = tuned(True, _SPOILT, [False])
    # New rows can revise the outliers within so many rows before them, and can show a level shift
    # there.
    revised_rows: int = tuned(50, _APPENDED, [0])
    # Where shocks fade, they can also revise so many of the latest level shifts, and as many
    # innovational outliers or slow temporary changes, however old those are.
    revised_shifts: int = tuned(5, _APPENDED, [0])
    # A revision keeps an outlier that reaches this share of the critical value, since it may have
    # been found on a smaller scale or among fewer rows.
    revision_keep_share: float = tuned(0.7, _JUDGEMENT, [1.0])
    # Sizes alone are revised only if one would move by so many of its standard errors.
    revision_move: float = tuned(1.0, _APPENDED, [math.inf])


TUNING = OutlierTuning()
