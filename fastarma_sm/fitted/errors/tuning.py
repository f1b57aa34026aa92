"""The constants of the model of the errors."""

import math
from dataclasses import dataclass

from ...tuning import literature, speed, tuned

VALIDATION = "windows before the scored ones of 25 sets of real series, from hours to years"
HOURS_AND_DAYS = "nine real hourly and daily series, before their scored periods"
JUDGEMENT = "no data; set by judgement"


@dataclass(frozen=True)
class _ErrorTuning:
    """The constants that the model of the errors, its paths and the search for anomalies read."""

    # The model is estimated from at most so many of the latest rows.
    longest_history: int = tuned(20_000, VALIDATION, [1000])
    # With fewer errors than this, their variance is the fit's own and they have no GARCH part.
    fewest_errors: int = tuned(30, JUDGEMENT, [100])

    # The scale.

    # GARCH is kept if its quasi-likelihood ratio exceeds this multiple of log n, as BIC has it.
    garch_penalty: float = literature(2.0, "Schwarz's criterion", [math.inf, 1.0])
    # The ranks of the errors' sizes must also follow those of its variances, with at least this
    # normal score. A few huge errors can give any likelihood ratio.
    garch_rank_score: float = tuned(1.5, "simulated t errors and daily exchange rates", [-math.inf])
    # The variance before the first row is a mean of so many squares, discounted by this factor.
    backcast_rows: int = literature(75, "the package arch")
    backcast_discount: float = literature(0.94, "the package arch")
    # A season gets factors if Levene's test of equal spread rejects at this level.
    season_level: float = tuned(0.002, VALIDATION, [0.0, 0.02])
    # The test needs so many cycles.
    fewest_cycles: int = tuned(3, JUDGEMENT, [6])
    # A season of up to so many steps has a factor for each. A longer one is cut into parts.
    most_phases: int = tuned(48, JUDGEMENT, [24])
    # The number of those parts: at most this, with at least the next number of rows in each.
    most_parts: int = tuned(26, VALIDATION, [12])
    rows_per_part: int = tuned(4, VALIDATION, [2])
    # No factor is below this, so that an error at a quiet time cannot dominate all others.
    least_factor: float = tuned(0.02, JUDGEMENT, [0.2])
    # The excess of the errors one cycle ahead has a memory of so many cycles.
    excess_cycles: int = tuned(5, HOURS_AND_DAYS, [2, 15])
    # The deviation is multiplied by this power of it, which fades over so many times the memory.
    excess_power: float = tuned(0.8, HOURS_AND_DAYS, [0.5, 1.0])
    excess_fading: float = tuned(4, JUDGEMENT, [1])
    # It needs so many cycles, and must gain so much log-likelihood over GARCH.
    fewest_excess_cycles: int = tuned(30, JUDGEMENT, [100])
    excess_evidence: float = tuned(0.5, HOURS_AND_DAYS, [math.inf, 3.0])

    # The shape.

    # The t distribution has `least_degrees` + (n / `rows_per_degree`)^2 degrees of freedom for n
    # errors, but no more than the fit has. Real errors have heavier tails than a few of them show.
    least_degrees: int = tuned(6, "the ends of the training parts of M3 and M4", [1000])
    rows_per_degree: float = tuned(50, "normal errors, whose intervals are to be exact", [25])
    # Whether errors with heavy tails lower those degrees, down to the least.
    reference_follows_tails: bool = tuned(True, VALIDATION, [False])
    # The errors' own shape is used if their Jarque-Bera statistic exceeds this, or the scale
    # varies.
    abnormal_statistic: float = tuned(20, VALIDATION, [math.inf, 6])
    # Their quantiles are shrunk towards the t's by this multiple of the share that chance explains.
    shrinkage: float = tuned(0.5, VALIDATION, [4.0, 1.0])
    # Whether the runs of errors start at the forecast's own phase in the season.
    keeps_phase: bool = tuned(True, VALIDATION, [False])
    # A step with fewer runs than this has the t distribution.
    fewest_runs: int = tuned(8, JUDGEMENT, [30])
    # The most runs that are used, and the steps after which the shape stays as it is.
    most_runs: int = speed(2000, "more runs hardly move a quantile", [500])
    longest_run: int = speed(200, "the shape changes little so far ahead")
    # A tail goes on as a t distribution's from the quantile that has so many errors beyond it, but
    # not from within this share.
    errors_in_tail: int = tuned(10, "false alarms on simulated t errors", [1])
    widest_tail: float = tuned(0.025, JUDGEMENT, [0.1])
    # That t is fitted with this share of the errors, and at least two, cut down to the next
    # largest. A few gross values would otherwise hide every other anomaly.
    clipped_share: float = tuned(0.01, "simulated spikes and t errors", [0.001])

    # Outliers.

    # Outliers of one kind that are at most so many rows apart are one event.
    event_gap: int = tuned(3, JUDGEMENT, [0])
    # Two level shifts cancel if their sum is under this share of the larger.
    cancelled_share: float = tuned(0.25, JUDGEMENT, [0.0])
    # The variance from k events is multiplied by 1 + this / k.
    few_events_inflation: float = tuned(2.0, "the coverage for simulated jumps", [0.0])

    # The values that the series can take.

    # A series without negative values has a floor at zero if a normal sample of its mean and
    # variance would have at least so many.
    negatives_for_floor: float = tuned(1, JUDGEMENT, [math.inf])
    # Whole numbers get whole quantiles if their mean absolute change is below this.
    largest_count_change: float = tuned(3, "the hospitals, before the scored year", [0, 10])
    # Demand is intermittent if at least this share of its values is zero, which is a mean interval
    # of 1.32 periods between demands.
    intermittent_share: float = tuned(0.25, "car parts, before the scored year", [1.0])
    # Intermittent counts are negative binomial where their mean is under so many deviations.
    count_deviations: float = tuned(2, JUDGEMENT, [0])
    # That mean is at least this share of the whole series'.
    least_count_share: float = tuned(0.1, JUDGEMENT, [1e-9])

    # Paths.

    # At least so many paths are ranked, unless that would take more than the next number of values.
    ranked_paths: int = speed(1000, "more paths hardly change their dependence")
    most_ranked_values: int = speed(4_000_000, "the memory of a very long simulation")
    # Fewer paths than this are ranked over all their steps together.
    fewest_ranked: int = speed(200, "fewer ranks would make a path jagged")
    # Past times are drawn from the rows that all the series have, but from at least so many.
    fewest_shared_rows: int = tuned(100, JUDGEMENT, [20])

    # Anomalies.

    # A flagged value is taken as a gap if its p-value is below this too. Skipping ordinary errors
    # would make the next value look anomalous.
    skipped_below: float = tuned(0.01, "false alarms on simulated random walks", [1.0])
    # The scale still learns from such a value if its p-value is above this, as it must to follow a
    # volatile spell.
    scaled_above: float = tuned(1e-3, "simulated GARCH errors, and New York's taxis", [1.0])
    # A value is not skipped if its phase was flagged in so many cycles just before it, since the
    # season has then changed.
    changed_cycles: int = tuned(2, JUDGEMENT, [50])
    # A shift is accepted after so many flags on one side, or half the shortest season if that is
    # more, within the next multiple of that many rows.
    least_patience: int = tuned(4, JUDGEMENT, [2])
    patience_window: int = tuned(3, JUDGEMENT, [1])
    # Before new rows, so many of the sample's latest rows or cycles are screened too.
    warm_up_rows: int = speed(500, "an older anomaly has little echo")
    warm_up_cycles: int = speed(10, "an older anomaly has little echo")


TUNING = _ErrorTuning()
