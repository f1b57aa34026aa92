# Innovations, predictions and states of one series at given coefficients.

def whiten(Arma model not None, const double[::1] coefs, y, bint with_cov):
    cdef const double[:, ::1] given = np.atleast_2d(y)
    cdef Rows rows = rows_of(given)
    cdef index n = rows.n, m = model.orders.m, q = model.orders.q
    cdef const double* values = model.checked(coefs)
    errors, mean = np.empty((rows.count, q + n + m)), np.empty((rows.count, m))
    variance, cov = np.empty(n + 1), np.empty(m * m if with_cov else 0)
    cdef Filtering out = Filtering(entries(errors) + q, entries(variance),
                                   entries(mean), entries(cov))
    cdef bint valid
    if n * m * rows.count < SHORT_WORK:
        valid = numerics.whiten(model.orders, values, rows, out, model.space)
    else:
        with nogil:
            valid = numerics.whiten(model.orders, values, rows, out, model.space)
    if not valid:
        return None
    if y.ndim == 1:
        return errors[0, q:q + n], variance[:n], mean[0], cov.reshape(-1, m)
    return errors[:, q:q + n], variance[:n], mean, cov.reshape(-1, m)


cdef double absorb(
    double* x, double weight, double* factor, index size, index active, bint updates
) noexcept nogil:
    """One row into R' D R by Gentleman's rotations, with D on the diagonal and the series last.

    Leaves the error of its prediction in the last entry, and returns the inverse of its variance.
    """
    cdef index i, last = size - 1
    cdef double* own
    cdef double entry, pivot, share
    for i in range(active):
        own, entry = factor + i * size, x[i]
        if entry == 0 or (own[i] == 0 and fabs(entry) < 1e-8):
            continue
        pivot = own[i] + weight * entry * entry
        share, weight = weight * entry / pivot, weight * own[i] / pivot
        numerics.add_multiple(x + i + 1, -entry, own + i + 1, active - i - 1)
        x[last] -= entry * own[last]
        if updates:
            numerics.add_multiple(own + i + 1, share, x + i + 1, active - i - 1)
            own[last] += share * x[last]
            own[i] = pivot
        if weight == 0:
            break
    return weight


def regress_in_turn(const double[:, :] rows, const double[::1] variance, const index[::1] times):
    cdef index count = times.shape[0], size = count + 1, n = rows.shape[1], active = 0, t, j
    if rows.shape[0] != size or variance.shape[0] != n:
        raise ValueError("There is a row more than there are times, and a variance a column.")
    errors, weights, factor, row = np.empty(n), np.empty(n), np.zeros((size, size)), np.empty(size)
    cdef double* error = entries(errors)
    cdef double* weight = entries(weights)
    cdef double* known = entries(factor)
    cdef double* x = entries(row)
    cdef bint is_gap
    with nogil:
        while active < count and times[active] < 0:
            active += 1
        for t in range(n):
            is_gap = active < count and times[active] == t
            for j in range(size):
                x[j] = rows[j, t]
            weight[t] = absorb(x, 1 / variance[t], known, size, active, not is_gap)
            error[t] = x[count]
            if is_gap:
                active += 1
                for j in range(size):
                    x[j] = rows[j, t]
                absorb(x, 1 / variance[t], known, size, active, True)
    return errors, weights, factor[:count]


def whiten_folded(Arma model not None, const double[::1] coefs, const double[:, ::1] rows):
    cdef const double* values = model.checked(coefs)
    cdef Rows given = rows_of(rows)
    errors, variance = np.empty((given.count, given.n)), np.empty(given.n)
    cdef Filtering out = Filtering(entries(errors), entries(variance), NULL, NULL)
    cdef bint valid
    with nogil:
        valid = numerics.whiten_folded(model.orders, values, given, out, model.space)
    return (errors, variance) if valid else None


cdef class Kalman:
    cdef Arma model
    cdef const double[::1] delta
    cdef Gaps differencing
    cdef index size

    def __cinit__(self, Arma model not None, const double[::1] delta):
        if delta[0] != 1:
            raise ValueError("The differencing polynomial starts with 1.")
        self.model, self.delta = model, delta
        self.differencing = Gaps(NULL, 0, &delta[0], delta.shape[0] - 1)
        self.size = max(model.orders.p + self.differencing.d, model.orders.q + 1)

    cdef tuple copied(self, tuple state):
        mean, cov = np.array(state[0], float), np.array(state[1], float, order="C")
        if mean.shape != (self.size,) or cov.shape != (self.size, self.size):
            raise ValueError(f"The state has {self.size} entries.")
        return mean, cov

    def filter(self, const double[::1] coefs, const double[::1] y, tuple state=None):
        cdef index n = y.shape[0], unresolved = 0
        cdef bint resumed = state is not None, valid
        cdef const double* values = self.model.checked(coefs)
        if not resumed and n < self.differencing.d:
            raise ValueError(f"Differencing needs {self.differencing.d} points.")
        if resumed:
            mean, cov = self.copied(state)
        else:
            mean, cov = np.empty(self.size), np.empty((self.size, self.size))
        predicted, variance = np.empty(n), np.empty(n)
        cdef Filtering out = Filtering(entries(predicted), entries(variance),
                                       entries(mean), entries(cov))
        cdef Rows levels = Rows(address(y), 1, n, n)
        if n * self.size * self.size < SHORT_WORK:
            valid = numerics.kalman(self.model.orders, values, levels, self.differencing, resumed,
                                    out, unresolved, self.model.space)
        else:
            with nogil:
                valid = numerics.kalman(self.model.orders, values, levels, self.differencing,
                                        resumed, out, unresolved, self.model.space)
        return (predicted, variance, mean, cov, unresolved) if valid else None

    def smooth(self, const double[::1] coefs, const double[:, ::1] rows, const double[::1] decays,
               tuple state=None):
        cdef index count = rows.shape[0], n = rows.shape[1]
        cdef const double* given = self.model.checked(coefs)
        cdef Filtering start = Filtering(NULL, NULL, NULL, NULL)
        cdef bint valid
        if not count:
            raise ValueError("The first row is the series.")
        if state is not None:
            mean, cov = self.copied(state)
            start.mean, start.cov = entries(mean), entries(cov)
        values, gram = np.empty((count, n)), np.empty((count, count))
        variance, sizes = np.empty(n), np.empty((decays.shape[0], n))
        cdef Smoothing out = Smoothing(
            entries(values), entries(gram),
            entries(variance), address(decays), decays.shape[0],
            entries(sizes))
        with nogil:
            valid = numerics.smooth(self.model.orders, given, rows_of(rows), self.differencing,
                                    start, out, self.model.space)
        return (values, gram, variance, sizes) if valid else None

    def forecast_from_origins(
        self, const double[::1] coefs, const double[::1] y, tuple state, const index[::1] origins,
        index horizon,
    ):
        cdef index count = origins.shape[0], n = y.shape[0], i
        cdef const double* values = self.model.checked(coefs)
        for i in range(count):
            if not (origins[i - 1] if i else 0) <= origins[i] <= n:
                raise ValueError("Origins increase and lie within the series.")
        mean, cov = self.copied(state)
        ahead, variance = np.empty((2, count, horizon))
        cdef Filtering out = Filtering(
            entries(ahead), entries(variance),
            entries(mean), entries(cov))
        cdef const index* first = &origins[0] if count else NULL
        with nogil:
            numerics.forecast_from_origins(
                self.model.orders, values, Rows(address(y), 1, n, n), self.differencing, first,
                count, horizon, out, self.model.space)
        return ahead, variance
