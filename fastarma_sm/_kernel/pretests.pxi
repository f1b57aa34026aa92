# The statistics by which a search chooses its differences.


cdef double loess(
    const double* y, index n, index window, bint is_linear, index at, double* weights
) noexcept nogil:
    """Cleveland's tricube smoother at one position, which may be just outside the series."""
    cdef index count = min(window, n), first = max(min(at - window // 2, n - count), 0), j
    cdef double reach = max(at - first, first + count - 1 - at) + (window - count) // 2
    cdef double total = 0, level = 0, centre = 0, spread = 0, slope = 0, share, inverse = 1 / reach
    for j in range(count):
        share = fabs(first + j - at) * inverse
        share = 1 if share <= 0.001 else 1 - share * share * share if share <= 0.999 else 0
        weights[j] = share * share * share
        total, centre = total + weights[j], centre + weights[j] * j
        level += weights[j] * y[first + j]
    level, centre = level / total, centre / total
    for j in range(count if is_linear else 0):
        spread += weights[j] * (j - centre) * (j - centre)
        slope += weights[j] * (j - centre) * y[first + j]
    if sqrt(spread / total) > 0.001 * (n - 1):
        level += slope / spread * (at - first - centre)
    return level


cdef void smooth(
    const double* y, index n, index window, bint is_linear, index jump, double* out, double* weights
) noexcept nogil:
    """At every ``jump``, with straight lines between."""
    cdef index last = 0, at, t
    out[0] = loess(y, n, window, is_linear, 0, weights)
    while last < n - 1:
        at = min(last + jump, n - 1)
        out[at] = loess(y, n, window, is_linear, at, weights)
        for t in range(last + 1, at):
            out[t] = out[last] + (out[at] - out[last]) * (t - last) / (at - last)
        last = at


cdef void running_means(double* x, index n, index window) noexcept nogil:
    """In place, which leaves window - 1 fewer."""
    cdef double total = 0, leaving
    cdef index t
    for t in range(n):
        total += x[t]
        if t >= window - 1:
            leaving, x[t + 1 - window] = x[t + 1 - window], total / window
            total -= leaving


cdef double variance_of(const double* x, index n) noexcept nogil:
    cdef double mean = 0, total = 0
    cdef index t
    for t in range(n):
        mean += x[t] / n
    for t in range(n):
        total += (x[t] - mean) * (x[t] - mean)
    return total / n


def stl_variances(const double[::1] y, index period, index seasonal, index trend):
    cdef index n = y.shape[0], longer = n + 2 * period, phase, count, t, turn
    if not 2 <= period <= n // 2 or min(seasonal, trend) < 3:
        raise ValueError("STL takes two cycles, and windows of three or more.")
    cdef vector[double] memory
    cdef double* season = doubles(memory, 2 * n + 4 * longer)
    cdef double* level = season + n
    cdef double* cycles = level + n
    cdef double* given = cycles + longer
    cdef double* smoothed = given + longer
    cdef double* weights = smoothed + longer
    clear(level, n)
    for turn in range(2):
        for phase in range(period):
            count = (n - phase - 1) // period + 1
            for t in range(count):
                given[t] = y[phase + t * period] - level[phase + t * period]
            smooth(given, count, seasonal, False, (seasonal + 9) // 10, smoothed + 1, weights)
            smoothed[0] = loess(given, count, seasonal, False, -1, weights)
            smoothed[count + 1] = loess(given, count, seasonal, False, count, weights)
            for t in range(count + 2):
                cycles[phase + t * period] = smoothed[t]
        copy(given, cycles, longer)
        running_means(given, longer, period)
        running_means(given, n + period + 1, period)
        running_means(given, n + 2, 3)
        smooth(given, n, (period + 1) | 1, True, (period + 9) // 10, smoothed, weights)
        for t in range(n):
            season[t] = cycles[period + t] - smoothed[t]
            given[t] = y[t] - season[t]
        smooth(given, n, trend, True, (trend + 9) // 10, level, weights)
    for t in range(n):
        given[t], level[t] = given[t] - level[t], y[t] - level[t]
    return variance_of(given, n), variance_of(level, n), variance_of(address(y), n)


def kpss_statistic(const double[::1] x, index lags):
    cdef index n = x.shape[0], t
    cdef vector[double] memory
    cdef double* centred = doubles(memory, n)
    cdef double mean = 0, partial = 0, squares = 0, long_run = 0, weight
    for t in range(n):
        mean += x[t] - x[0]
    for t in range(n):
        centred[t] = x[t] - x[0] - mean / n
        partial += centred[t]
        squares += partial * partial
    for t in range(min(lags + 1, n)):
        weight = 2 - 2.0 * t / (lags + 1) if t else 1
        long_run += weight * numerics.dot(centred, centred + t, n - t)
    return squares / (n * long_run)
