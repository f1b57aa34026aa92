# Running medians, which the screen for shocks takes two dozen times of each series.

cdef inline index place_in(const double* ranked, index count, double value) noexcept nogil:
    """The first entry that is not below the value."""
    cdef index low = 0, half
    while count > 1:  # without a branch on the values, which no processor can predict
        half = count >> 1
        low += half * (ranked[low + half - 1] < value)
        count -= half
    return low + (count > 0 and ranked[low] < value)


cdef inline void put_in(double* ranked, index count, double value) noexcept nogil:
    cdef index at = place_in(ranked, count, value)
    memmove(ranked + at + 1, ranked + at, (count - at) * sizeof(double))
    ranked[at] = value


cdef inline index mirrored(index t, index n) noexcept nogil:
    return -t if t < 0 else 2 * (n - 1) - t if t >= n else t


cdef void slide(
    const double* x, index step, index n, index window, double* out, double* ranked
) noexcept nogil:
    """Of every ``step``-th value, in an odd window that is mirrored at the ends."""
    cdef index half = window // 2, t, old, new
    cdef double value
    for t in range(window):
        put_in(ranked, t, x[step * mirrored(t - half, n)])
    out[0] = ranked[half]
    for t in range(1, n):
        value = x[step * mirrored(t + half, n)]
        old = min(place_in(ranked, window, x[step * mirrored(t - 1 - half, n)]), window - 1)
        new = place_in(ranked, window, value)
        if new > old:
            new -= 1
            memmove(ranked + old, ranked + old + 1, (new - old) * sizeof(double))
        else:
            memmove(ranked + new + 1, ranked + new, (old - new) * sizeof(double))
        ranked[new] = value
        out[step * t] = ranked[half]


def level_and_season(const double[::1] x, index period, index window, index cycles):
    cdef index n = x.shape[0], turn, phase, count, t
    if not (0 < period <= n and 0 < window < 2 * n and cycles > 0 and window & cycles & 1):
        raise ValueError("The windows are odd, and like the period lie within the series.")
    out = np.zeros((2, n))
    cdef double* level = entries(out)
    cdef double* season = level + n
    cdef vector[double] memory
    cdef double* left = doubles(memory, n + max(window, cycles))
    cdef double* ranked = left + n
    with nogil:
        for turn in range(3 if period > 1 else 1):
            for t in range(n):
                left[t] = x[t] - season[t]
            slide(left, 1, n, window, level, ranked)
            for t in range(n):
                left[t] = x[t] - level[t]
            for phase in range(period if period > 1 and turn < 2 else 0):
                count = (n - phase - 1) // period + 1
                if count > cycles:
                    slide(left + phase, period, count, cycles, season + phase, ranked)
                    continue
                for t in range(count):
                    put_in(ranked, t, left[phase + t * period])
                for t in range(count):
                    season[phase + t * period] = (ranked[(count - 1) // 2] + ranked[count // 2]) / 2
    return out
