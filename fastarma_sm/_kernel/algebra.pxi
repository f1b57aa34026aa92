# Scratch memory, small dense solves and the Durbin-Levinson recursions.

cdef enum:
    SHORT_WORK = 100_000  # operations that take less time than regaining the GIL may
    SHORT_VECTOR = 8      # and entries that take less than a call


cdef inline double* doubles(vector[double]& store, index count) except NULL nogil:
    """Room for so many, with arbitrary contents, which lasts until the next call on ``store``."""
    if <index>store.size() <= count:
        store.resize(count + 1)
    return store.data()


cdef inline const double* address(const double[::1] x) noexcept nogil:
    return &x[0] if x.shape[0] else NULL


cdef double* entries(array) except? NULL:
    """Of a new array of doubles, whatever its shape; NULL if it is empty."""
    cdef Py_buffer view
    PyObject_GetBuffer(array, &view, PyBUF_C_CONTIGUOUS | PyBUF_WRITABLE)
    cdef double* first = <double*>view.buf if view.len else NULL
    PyBuffer_Release(&view)
    return first


cdef inline void copy(double* target, const double* source, index n) noexcept nogil:
    if n > 0:
        memcpy(target, source, n * sizeof(double))


cdef object as_array(const double* values, index count):
    out = np.empty(count)
    copy(entries(out), values, count)
    return out


cdef inline double dot(const double* x, const double* y, index n) noexcept nogil:
    if n > SHORT_VECTOR:
        return numerics.dot(x, y, n)
    cdef double total = 0
    cdef index t
    for t in range(n):
        total += x[t] * y[t]
    return total


cdef inline void add_multiple(double* y, double factor, const double* x, index n) noexcept nogil:
    cdef index t
    if n > SHORT_VECTOR:
        numerics.add_multiple(y, factor, x, n)
        return
    for t in range(n):
        y[t] += factor * x[t]


cdef inline void clear(double* x, index n) noexcept nogil:
    if n > 0:
        memset(x, 0, n * sizeof(double))


cdef inline double absolute_sum(const double* x, index n) noexcept nogil:
    cdef double total = 0
    cdef index t
    for t in range(n):
        total += fabs(x[t])
    return total


cdef bint cholesky(double* matrix, index n) noexcept nogil:
    """Overwrite the lower triangle with its factor; false unless positive definite."""
    cdef index i, j, k
    cdef double value
    for i in range(n):
        for j in range(i + 1):
            value = matrix[i * n + j]
            for k in range(j):
                value -= matrix[i * n + k] * matrix[j * n + k]
            if j < i:
                matrix[i * n + j] = value / matrix[j * n + j]
            elif value > 0:
                matrix[i * n + i] = sqrt(value)
            else:
                return False
    return True


cdef void cholesky_solve(const double* factor, index n, double* x) noexcept nogil:
    cdef index i, k
    for i in range(n):
        for k in range(i):
            x[i] -= factor[i * n + k] * x[k]
        x[i] /= factor[i * n + i]
    for i in range(n - 1, -1, -1):
        for k in range(i + 1, n):
            x[i] -= factor[k * n + i] * x[k]
        x[i] /= factor[i * n + i]


cdef double levinson(
    const double* gamma, index order, double* poly, double* logdet
) noexcept nogil:
    """The best predictor's polynomial; returns its error variance v, or 0 if there is none.

    logdet is log det(Gamma_order / v) = -sum_j j log(1 - zeta_j^2).
    """
    cdef double variance = gamma[0], reflection
    cdef index k, j
    poly[0] = 1
    clear(poly + 1, order)
    logdet[0] = 0
    for k in range(1, order + 1):
        reflection = 0
        for j in range(k):
            reflection -= poly[j] * gamma[k - j]
        reflection /= variance
        if not fabs(reflection) < 1:
            return 0
        numerics.step_up(poly, k, reflection)
        variance *= 1 - reflection * reflection
        logdet[0] -= k * log(1 - reflection * reflection)
    return variance


def best_predictor(const double[::1] gamma):
    cdef double logdet, variance
    poly = np.empty(gamma.shape[0])
    cdef double[::1] view = poly
    with nogil:
        variance = levinson(&gamma[0], gamma.shape[0] - 1, &view[0], &logdet)
    return poly, variance, logdet


def interquartile_means(const double[:, ::1] rows, const double[::1] weights):
    cdef index count = weights.shape[0], t, i, j
    if rows.shape[1] != count or not count:
        raise ValueError("There is a weight for each column.")
    out = np.empty(rows.shape[0])
    cdef double* means = entries(out)
    cdef vector[index] order = range(count)  # kept from row to row, where it changes little
    cdef double above, total, least
    cdef const double* row
    for t in range(rows.shape[0]):
        row = &rows[t, 0]
        for j in range(1, count):
            i = j
            while i and (row[order[i]] < row[order[i - 1]] or isnan(row[order[i - 1]])):
                order[i], order[i - 1] = order[i - 1], order[i]
                i -= 1
        above, total, least = 0, 0, NAN
        for j in order:
            above += weights[j]
            if above > 0.25 and above - weights[j] < 0.75:
                least = row[j] if isnan(least) else least  # which is exact where all agree
                total += (min(above, 0.75) - max(above - weights[j], 0.25)) * (row[j] - least)
        means[t] = least + 2 * total
    return out
