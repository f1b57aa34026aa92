# The bindings of the statistics that need no model: lagged products, STL, KPSS, medians, GARCH.

# Lagged products are taken about a centre that need only be near the mean. So many values give it.
cdef index CENTRE_SAMPLE = 1024

LAG_GROUP = LAG_GROUP_SIZE


def rough_centre(const double[::1] y):
    # An odd stride is out of step with most seasons.
    cdef index n = y.shape[0], stride = n // CENTRE_SAMPLE | 1, t = 0, count = 0
    cdef double first = y[0], total = 0
    while t < n:
        total += y[t] - first
        count += 1
        t += stride
    return first + total / count


def lagged_products(
    const double[::1] y, double centre, index first, index last, index start, index stop
):
    cdef index n = y.shape[0]
    if not (0 <= first < last and first % LAG_GROUP_SIZE == last % LAG_GROUP_SIZE == 0):
        raise ValueError("Lags come in whole groups.")
    if start < 0 or start % 8 or (stop < n and stop % 8):
        raise ValueError("A part of the series begins and ends on a multiple of 8.")
    if stop >= n:
        stop = (n + last + 7) // 8 * 8
    out = np.zeros(last - first)
    cdef double* products = entries(out)
    cdef double total
    cdef Workspace space
    with nogil:
        total = numerics.lagged_products(
            Rows(address(y), 1, n, n), centre, first, last, start, stop, products, space)
    return out, total


def wide_products(const double[:, ::1] rows, index ones, index lags):
    if lags < 0 or not 0 <= ones < rows.shape[0]:
        raise ValueError("The lags or the row of ones are out of range.")
    out = np.zeros((2, rows.shape[0], rows.shape[0], lags + 1))
    cdef double[:, :, :, ::1] view = out
    cdef Workspace space
    space.interrupted = interrupted
    with nogil:
        numerics.wide_products(
            rows_of(rows), ones, lags, &view[0, 0, 0, 0], &view[1, 0, 0, 0], space)
    return out[0], out[1]


def best_predictor(const double[::1] gamma):
    if not gamma.shape[0]:
        raise ValueError("The autocovariances begin with the variance.")
    polynomial = np.empty(gamma.shape[0])
    cdef double* out = entries(polynomial)
    cdef cpp.PredictionErrors errors
    with nogil:
        errors = cpp.durbin_levinson(address(gamma), gamma.shape[0] - 1, out)
    return polynomial, errors.variance, errors.logdet


def stl_variances(const double[::1] y, index period, index seasonal, index trend):
    if not 2 <= period <= y.shape[0] // 2 or min(seasonal, trend) < 3:
        raise ValueError("STL takes two cycles, and windows of three or more.")
    cdef cpp.StlVariances found = cpp.stl_variances(address(y), y.shape[0], period, seasonal, trend)
    return found.remainder, found.detrended, found.series


def kpss_statistic(const double[::1] x, index lags):
    return cpp.kpss_statistic(address(x), x.shape[0], lags)


def level_and_season(const double[::1] x, index period, index window, index cycles):
    cdef index n = x.shape[0]
    if not (0 < period <= n and 0 < window < 2 * n and cycles > 0 and window & cycles & 1):
        raise ValueError("The windows are odd, and like the period lie within the series.")
    out = np.empty((2, n))
    cdef double* level = entries(out)
    with nogil:
        cpp.write_level_and_season(address(x), n, period, window, cycles, level, level + n)
    return out


def interquartile_means(const double[:, ::1] rows, const double[::1] weights):
    if not 0 < rows.shape[1] == weights.shape[0]:
        raise ValueError("There is a weight for each column.")
    out = np.empty(rows.shape[0])
    cpp.write_interquartile_means(rows_of(rows), address(weights), entries(out))
    return out


def garch_variances(
    const double[::1] squares, double omega, double alpha, double beta, double first
):
    out = np.empty(squares.shape[0] + 1)
    cdef cpp.Garch model = cpp.Garch(omega, alpha, beta)
    cpp.write_garch_variances(model, address(squares), squares.shape[0], first, entries(out))
    return out


def garch_deviance(
    const double[::1] squares, double omega, double alpha, double beta, double backcast
):
    cdef cpp.Garch model = cpp.Garch(omega, alpha, beta)
    cdef cpp.GarchDeviance found
    with nogil:
        found = cpp.garch_deviance(model, address(squares), squares.shape[0], backcast)
    return found.value, found.by_omega, found.by_alpha, found.by_beta
