# Lagged products C_k = sum_t (y_t - centre)(y_{t+k} - centre), without copying the series.

cdef enum:
    BLOCK = 2048  # with its lags, stays in the first-level cache
    CENTRE_SAMPLE = 1024

LAG_GROUP = FA_LAG_GROUP
BEST_INSTRUCTIONS = best_instructions()
cdef int chosen_instructions = BEST_INSTRUCTIONS
cdef Routines* numerics = routines(chosen_instructions)


def use_instructions(int instructions):
    global chosen_instructions, numerics
    if not 0 <= instructions <= best_instructions():
        raise ValueError("This processor lacks those instructions.")
    chosen_instructions, numerics = instructions, routines(instructions)


def rough_centre(const double[::1] y):
    cdef index n = y.shape[0], stride = n // CENTRE_SAMPLE | 1, t = 0, count = 0
    cdef double first = y[0], total = 0
    while t < n:
        total += y[t] - first
        count += 1
        t += stride
    return first + total / count


cdef double block_sum(const double* z, index count) noexcept nogil:
    cdef double[8] lanes
    cdef index t, j
    clear(lanes, 8)
    for t in range(0, count, 8):
        for j in range(8):
            lanes[j] += z[t + j]
    for j in range(1, 8):
        lanes[0] += lanes[j]
    return lanes[0]


def lagged_products(
    const double[::1] y, double centre, index first, index last, index start, index stop,
    int instructions=BEST_INSTRUCTIONS,
):
    cdef index n = y.shape[0], origin, count, low, high, t
    if not (0 <= first < last and first % FA_LAG_GROUP == last % FA_LAG_GROUP == 0):
        raise ValueError("Lags come in whole groups.")
    if start < 0 or start % 8 or (stop < n and stop % 8):
        raise ValueError("A part of the series begins and ends on a multiple of 8.")
    if not 0 <= instructions <= best_instructions():
        raise ValueError("This processor lacks those instructions.")
    if stop >= n:
        stop = (n + last + 7) // 8 * 8
    out = np.zeros(last - first)
    cdef double[::1] products = out
    cdef const double* data = address(y)
    cdef double total = 0
    cdef double* z
    cdef Scratch scratch = Scratch(NULL, 0)
    with nogil:
        z = doubles(&scratch, last + BLOCK + FA_LAG_GROUP + 8)
        z += last + (64 - <size_t>z % 64) % 64 // 8
        origin = start
        while origin < stop and not isnan(products[0]):
            count = min(<index>BLOCK, stop - origin)
            low = max(-last, -origin)
            high = max(low, min(count + FA_LAG_GROUP, n - origin))
            clear(z - last, low + last)
            for t in range(low, high):
                z[t] = data[origin + t] - centre
            clear(z + high, count + FA_LAG_GROUP - high)
            total += block_sum(z, count)
            fa_block(instructions, z, count, first, last, &products[0])
            origin += count
        free(scratch.memory)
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
