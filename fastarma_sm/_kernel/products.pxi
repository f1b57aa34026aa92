# Lagged products C_k = sum_t (y_t - centre)(y_{t+k} - centre), without copying the series.

cdef index CENTRE_SAMPLE = 1024

LAG_GROUP = LAG_GROUP_SIZE


def rough_centre(const double[::1] y):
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
