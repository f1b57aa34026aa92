"""The constants by which `auto_arima` chooses the periods, the differences and the orders.

`asv_bench/ablation/orders.py` has the cases on which the effect of each field is measured.
Thresholds that only decide whether to warn are kept beside their warnings.
"""

import math
from dataclasses import dataclass

from ...tuning import literature, speed, tuned

_JUDGED = "set by judgement"
_SHORT = "set by judgement on short series, as in tests/selection/test_auto.py and test_seasons.py"
_HOURS = "set by judgement on real hourly and half-hourly series"
_FORMS = "the hourly series of the calendar's benchmark"
_LONG = "the AICc of the chosen model on the tuning series of asv_bench/search_quality.py"
_PASSES = "it bounds the passes over the series"
_LINES = "set by judgement on simulated trend-stationary series and random walks"


@dataclass(frozen=True)
class _Tuning:
    """The constants, in the order of the choices that they govern."""

    # --- Periods

    # A season that the dates imply gets Fourier terms, not ARIMA factors, above this period.
    longest_automatic: int = speed(
        288, "a state is as long as the season; this is five-minute data"
    )
    # A second season gets Fourier terms alone if it is longer than this.
    longest_second: int = speed(672, "a state is as long as the season; this is quarter hours")
    # A second season of at least this period keeps its Fourier terms beside its factors. At so fine
    # a step, a smooth difference between the days hides in the noise and the factors miss it.
    fine_week: int = tuned(336, _HOURS, [10**9])
    # The number of cycles from which a season's AR and MA factors are tried.
    cycles_for_a_factor: int = tuned(3, _SHORT, [6])
    # The number of years from which "auto" adds Fourier terms for the year.
    fewest_years: int = tuned(2, _JUDGED, [10**6])
    # The most harmonics that are tried for a period.
    most_harmonics: int = tuned(16, _JUDGED, [8])
    # The same for a year of steps that are shorter than a day,
    most_harmonics_of_long_year: int = speed(6, "each harmonic is two long columns")
    # which is taken to be a year of at least this many rows.
    rows_of_a_daily_year: int = speed(400, "a round number above 366")
    # The observations that each harmonic needs.
    rows_per_harmonic: int = tuned(8, _SHORT, [1])

    # --- Differences

    # A season is differenced if its strength is above this.
    strong_season: float = literature(0.64, "`nsdiffs` in R's forecast package", [1.0])
    # The span, in cycles, of the seasonal smoother of the decomposition that gives the strength.
    seasonal_window: int = literature(11, "`mstl` in R's forecast package")
    # The strength is measured on at most this many of the latest cycles.
    most_cycles: int = speed(200, "the strength is a ratio that has long settled by then")
    # The KPSS statistic of n values has this number times sqrt(n) / 13 lags.
    kpss_lags: float = literature(3, "`ndiffs` in R's forecast package", [6])
    # A test of differencing needs this many observations.
    fewest_to_test: int = tuned(5, _SHORT, [10])
    # A series returns to its line only if n (1 - r) reaches this, for the first autocorrelation r
    # of its deviations' ranks. A random walk gives about 10. Only ensembles ask.
    fewest_returns: float = tuned(18, _LINES, [math.inf])
    # It has left its line if one of this many latest values
    latest_values: int = tuned(3, _LINES, [1])
    # is more than this many robust standard deviations away.
    departure: float = tuned(3, _LINES, [math.inf])

    # --- The form of a model with a long season

    # Above this period, candidates are always ranked on Whittle's likelihood.
    long_season: int = speed(168, "an exact likelihood for each candidate would take too long")
    # A form is fitted to this many of the latest rows,
    form_rows: int = tuned(3000, _FORMS, [1500])
    # or to this many of its longest cycles if that is more.
    form_cycles: int = tuned(6, _FORMS, [0])
    # The gain in log-likelihood at which that fit stops.
    form_gain: float = speed(0.05, "a tolerance, tuned on " + _FORMS)
    # Whether the regression and the gaps are estimated again, at Whittle's estimates, before it.
    refits_noise: bool = tuned(True, _HOURS, [False])

    # --- The stepwise search

    # The first models, as p, q, then P and Q for every season, and 1 for a constant.
    first_visits: tuple[tuple[int, ...], ...] = literature(
        ((0, 0, 0, 0, 0), (0, 0, 0, 0, 1), (1, 0, 1, 0, 1), (0, 1, 0, 1, 1), (2, 2, 1, 1, 1)),
        "Hyndman and Khandakar's stepwise search",
    )
    # Orders are capped so that the series has this many rows for each lag that a factor reaches.
    rows_per_lag: int = tuned(3, _SHORT, [1])
    # Whether one seasonal AR and MA term are tried despite that cap, from `cycles_for_a_factor`
    # cycles of the series or two of its differences.
    tries_early_season: bool = tuned(True, _SHORT, [False])
    # With fewer observations than this, a model without differences always has a mean. AICc would
    # penalise the mean so hard that the forecasts dropped to zero.
    few_observations: int = tuned(8, _SHORT, [0])
    # The fall in AIC that the residuals must promise for a far higher order to be fitted. Chance
    # seldom gives so much.
    promising_gain: float = tuned(10, "set by judgement on an EEG series", [math.inf])
    # That order must also explain this share of the variance.
    promising_share: float = speed(
        0.005,
        "on six years of hourly prices, orders that explained 0.001 quadrupled the time",
        [0],
    )
    # The end of a range is always tried if it is above this, the highest order of the defaults.
    usual_highest: int = tuned(5, "set by judgement on an EEG series", [99])

    # --- Ranking on the exact likelihood

    # Candidates are ranked exactly up to this many rows,
    exact_rows: int = speed(300, "a search then takes about as long either way", [0])
    # up to this many without gaps or regressors,
    exact_plain_rows: int = speed(1000, "a search then takes about as long either way", [0])
    # up to this many for each column of the sample,
    exact_rows_per_column: int = tuned(5, _JUDGED, [0])
    # and with more than this many gaps for each observation, since the values filled in would
    # otherwise decide the ranking.
    most_gaps: float = tuned(1, _JUDGED, [math.inf])
    # On a long series, spare AR and MA terms drift in pairs towards the unit circle, where each
    # evaluation takes ever more lags. A candidate is stopped at the first of these numbers of lags,
    max_lags: tuple[int, int] = speed((700, 8000), _JUDGED, [(8000, 8000)])
    # and goes on to the second if one that was stopped leads the criterion by more than this.
    clear_lead: float = tuned(10, "set by judgement, as more than chance gives", [math.inf])

    # --- Ranking on Whittle's likelihood

    # The orders p and q of the first reference model.
    reference_orders: tuple[int, int] = tuned((2, 1), _LONG, [(1, 0)])
    # The gain in log-likelihood at which a fit on Whittle's likelihood stops.
    whittle_gain: float = speed(0.05, "a tolerance, tuned on " + _LONG)
    # The same for the descent of a reference model on the folded likelihood.
    reference_gain: float = speed(0.1, "a tolerance, tuned on " + _LONG)
    # The inverse roots at which a candidate tries a new pair of AR and MA terms.
    common_roots: tuple[float, ...] = tuned((0.9,), _LONG, [()])
    # The most candidates that get a descent on the folded likelihood.
    most_examined: int = speed(6, _PASSES, [1])
    # The most of those that may fail to confirm their lead.
    most_rejected: int = speed(2, "it saves a sixth of the time on five-minute calls", [6])
    # The most narrow peaks that the periodogram's cells are refined for.
    most_peaks: int = speed(6, _PASSES, [0])
    # The gain that a further turn between the gaps and a reference must promise. A reference that
    # is short of its optimum fills the gaps so that spare terms seem to help.
    settled_gaps: float = tuned(0.2, "set by judgement on simulated days with gaps", [math.inf])
    # Whether the first reference's turns also stop once their gains rise.
    stops_swings: bool = speed(True, "it saves a seventh of the time on five-minute calls", [False])
    # Whether a reference keeps Whittle's estimates if the folded ones have an AR unit root.
    avoids_lines: bool = tuned(True, "set by judgement on seasons that never change", [False])

    # --- Around the search

    # Whether the model in levels is searched again with the differences of the one in logs, so that
    # their criteria can be compared.
    matches_differences: bool = tuned(True, _JUDGED, [False])
    # The most times that the orders are chosen again after a search for outliers.
    outlier_rounds: int = tuned(3, _JUDGED, [0, 1])
    # Whether a short series' first choice is made again if it left out runs that are no outliers.
    confirms_runs: bool = tuned(True, "judgement on the airline passengers", [False])
    # Whether outliers of an earlier round stay if they pass a likelihood ratio test.
    keeps_confirmed_outliers: bool = tuned(True, "judgement on the airline passengers", [False])
    # Whether a model with an implausible forecast gives way to a milder one.
    avoids_implausible: bool = tuned(True, _JUDGED, [False])


TUNING = _Tuning()
