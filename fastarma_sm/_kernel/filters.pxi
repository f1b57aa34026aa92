# Innovations, predictions and states of one series at given coefficients.

def whiten(Arma model not None, const double[::1] coefs, const double[::1] y, bint with_cov):
    cdef index n = y.shape[0], m = model.orders.m, q = model.orders.q
    cdef const double* values = model.checked(coefs)
    errors, variance, mean = np.empty(q + n + m), np.empty(n + 1), np.empty(m)
    cov = np.empty(m * m if with_cov else 0)
    cdef Filtering out = Filtering(entries(errors) + q, entries(variance),
                                   entries(mean), entries(cov))
    cdef bint valid
    if n * m < SHORT_WORK:
        valid = numerics.whiten(model.orders, values, Rows(address(y), 1, n, n), out, model.space)
    else:
        with nogil:
            valid = numerics.whiten(
                model.orders, values, Rows(address(y), 1, n, n), out, model.space)
    if not valid:
        return None
    return errors[q:q + n], variance[:n], mean, cov.reshape(-1, m)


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
