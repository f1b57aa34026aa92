# The bindings of the filters of one series at given coefficients, and of its forecasts.

def whiten(Arma model not None, const double[::1] coefs, y, bint with_cov):
    cdef const double[:, ::1] given = np.atleast_2d(y)
    cdef Rows rows = rows_of(given)
    cdef index n = rows.n, m = model.own.orders.m, q = model.own.orders.q
    cdef const double* values = model.checked(coefs)
    errors, mean = np.empty((rows.count, q + n + m)), np.empty((rows.count, m))
    variance, cov = np.empty(n + 1), np.empty(m * m if with_cov else 0)
    cdef Filtering out = Filtering(entries(errors) + q, entries(variance),
                                   entries(mean), entries(cov))
    cdef bint valid
    if n * m * rows.count < SHORT_WORK:
        valid = numerics.whiten(model.own.orders, values, rows, out, model.own.space)
    else:
        with nogil:
            valid = numerics.whiten(model.own.orders, values, rows, out, model.own.space)
    if not valid:
        return None
    if y.ndim == 1:
        return errors[0, q:q + n], variance[:n], mean[0], cov.reshape(-1, m)
    return errors[:, q:q + n], variance[:n], mean, cov.reshape(-1, m)


def whiten_folded(Arma model not None, const double[::1] coefs, const double[:, ::1] rows):
    cdef const double* values = model.checked(coefs)
    cdef Rows given = rows_of(rows)
    errors, variance = np.empty((given.count, given.n)), np.empty(given.n)
    cdef Filtering out = Filtering(entries(errors), entries(variance), NULL, NULL)
    cdef bint valid
    with nogil:
        valid = numerics.whiten_folded(model.own.orders, values, given, out, model.own.space)
    return (errors, variance) if valid else None


def transposed_folded(Arma model not None, const double[::1] coefs, const double[:, ::1] rows):
    cdef const double* values = model.checked(coefs)
    out = np.array(rows)
    cdef double* x = entries(out)
    cdef bint valid = True
    if x != NULL:
        with nogil:
            valid = numerics.transposed_folded(
                model.own.orders, values, x, rows.shape[0], rows.shape[1], model.own.space)
    return out if valid else None


cdef Differences differences_of(const vector[index]& lags) except *:
    cdef size_t j
    for j in range(lags.size()):
        if lags[j] < 1:
            raise ValueError("The lag of a difference is positive.")
    return Differences(lags.data(), lags.size())


def forecast(Arma model not None, const double[::1] coefs, vector[index] differences,
             const double[:, ::1] states, const double[:, ::1] cov, index steps):
    cdef const double* values = model.checked(coefs)
    cdef Rows given = rows_of(states)
    cdef const double* covariance = NULL
    if cov is not None:
        if not cov.shape[0] == cov.shape[1] == given.n > 0:
            raise ValueError(f"The state has {given.n} entries.")
        covariance = &cov[0, 0]
    mean, variance = np.empty((given.count, steps)), np.empty(0 if cov is None else steps)
    cdef Ahead out = Ahead(differences_of(differences), steps, entries(mean), entries(variance))
    if steps * given.n * given.n < SHORT_WORK:
        numerics.forecast(model.own.orders, values, given, covariance, out, model.own.space)
    else:
        with nogil:
            numerics.forecast(model.own.orders, values, given, covariance, out, model.own.space)
    return mean, variance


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
        self.size = max(model.own.orders.p + self.differencing.d, model.own.orders.q + 1)

    cdef Filtering start_at(self, const double[::1] mean, const double[:, ::1] cov) except *:
        """Return the state as the routines read it. The caller keeps the arrays alive."""
        if not mean.shape[0] == cov.shape[0] == cov.shape[1] == self.size:
            raise ValueError(f"The state has {self.size} entries.")
        return Filtering(NULL, NULL, <double*>&mean[0], <double*>&cov[0, 0])

    cdef int require_start(self, index n) except -1:
        if n < self.differencing.d:
            raise ValueError(f"Differencing needs {self.differencing.d} points.")
        return 0

    def filter(self, const double[::1] coefs, const double[::1] y, tuple state=None,
               bint with_cov=True):
        cdef index n = y.shape[0], unresolved = 0
        cdef const double* values = self.model.checked(coefs)
        cdef Filtering start = Filtering(NULL, NULL, NULL, NULL)
        cdef bint valid
        if state is None:
            self.require_start(n)
        else:
            state = np.ascontiguousarray(state[0], float), np.ascontiguousarray(state[1], float)
            start = self.start_at(state[0], state[1])
        predicted, variance = np.empty(n), np.empty(n)
        mean, cov = np.empty(self.size), np.empty((self.size * with_cov,) * 2)
        cdef Filtering out = Filtering(entries(predicted), entries(variance),
                                       entries(mean), entries(cov))
        cdef Columns levels = Columns(address(y), NULL, 1, n)
        if n * self.size * self.size < SHORT_WORK:
            valid = numerics.kalman(self.model.own.orders, values, levels, self.differencing, start,
                                    out, unresolved, self.model.own.space)
        else:
            with nogil:
                valid = numerics.kalman(self.model.own.orders, values, levels, self.differencing,
                                        start, out, unresolved, self.model.own.space)
        return (predicted, variance, mean, cov, unresolved) if valid else None

    def whiten_columns(self, const double[::1] coefs, const double[:, ::1] columns,
                       const unsigned char[::1] missing):
        cdef index n = columns.shape[0], count = columns.shape[1], unresolved = 0
        cdef const double* values = self.model.checked(coefs)
        cdef bint valid
        if missing.shape[0] != n or not count:
            raise ValueError("There is a column or more, and a flag for each row.")
        self.require_start(n)
        errors, means = np.empty((n, count)), np.empty((count, self.size))
        cdef Filtering out = Filtering(entries(errors), NULL, entries(means), NULL)
        cdef const unsigned char* flags = &missing[0] if n else NULL
        cdef Columns levels = Columns(rows_of(columns).data, flags, count, n)
        with nogil:
            valid = numerics.whiten_columns(self.model.own.orders, values, levels, self.differencing,
                                            out, unresolved, self.model.own.space)
        return (errors, means, unresolved) if valid else None

    def smooth(self, const double[::1] coefs, const double[:, ::1] rows, const double[::1] decays,
               tuple state):
        cdef index count = rows.shape[0], n = rows.shape[1]
        cdef const double* given = self.model.checked(coefs)
        cdef Filtering start = Filtering(NULL, NULL, NULL, NULL)
        cdef bint valid
        if not count:
            raise ValueError("The first row is the series.")
        if state is not None:
            state = np.ascontiguousarray(state[0], float), np.ascontiguousarray(state[1], float)
            start = self.start_at(state[0], state[1])
        values, gram = np.empty((count, n)), np.empty((count, count))
        variance, sizes = np.empty(n), np.empty((decays.shape[0], n))
        cdef Smoothing out = Smoothing(
            entries(values), entries(gram),
            entries(variance), address(decays), decays.shape[0],
            entries(sizes))
        with nogil:
            valid = numerics.smooth(self.model.own.orders, given, rows_of(rows), self.differencing,
                                    start, out, self.model.own.space)
        return (values, gram, variance, sizes) if valid else None

    def forecast_from_origins(
        self, const double[::1] coefs, vector[index] differences, const double[::1] y,
        const index[::1] origins, index horizon,
    ):
        cdef index count = origins.shape[0], n = y.shape[0], unresolved = 0, i
        cdef const double* values = self.model.checked(coefs)
        cdef bint valid
        self.require_start(n)
        for i in range(count):
            if not (origins[i - 1] if i else self.differencing.d) <= origins[i] <= n:
                raise ValueError("Origins increase and lie within the series, after its start-up.")
        mean, variance = np.empty((2, count, horizon))
        cdef Ahead out = Ahead(
            differences_of(differences), horizon, entries(mean), entries(variance))
        cdef const index* first = &origins[0] if count else NULL
        with nogil:
            valid = numerics.forecast_from_origins(
                self.model.own.orders, values, Columns(address(y), NULL, 1, n), self.differencing,
                first, count, out, unresolved, self.model.own.space)
        return (mean, variance, unresolved) if valid else None


cdef class OnePassForecaster:
    cdef cpp.OnePassForecaster* own
    cdef Arma model

    def __cinit__(self, Arma model not None, vector[index] differences):
        differences_of(differences)
        self.model, self.own = model, new cpp.OnePassForecaster(model.own, differences)

    def __dealloc__(self):
        del self.own

    cdef Rows checked(
        self, const double[::1] params, const double[:, ::1] columns, index n
    ) except *:
        """Return the regression's columns, which must have n entries and suit the parameters."""
        if params.shape[0] != columns.shape[0] + self.model.own.size() + 1 or columns.shape[1] < n:
            raise ValueError("The parameters are the columns', the model's and the variance.")
        return rows_of(columns)

    def ahead(self, const double[::1] params, const double[::1] y, const double[:, ::1] columns,
              index steps, estimated, double nobs):
        cdef Rows terms = self.checked(params, columns, y.shape[0] + steps)
        if not all([0 <= j < terms.count for j in estimated]):
            raise ValueError(f"There are {terms.count} columns.")
        self.own.estimated = estimated
        out = np.zeros((3, max(steps, 0)))
        cdef double* mean = entries(out)
        if not self.own.forecast(
                address(params), address(y), y.shape[0], terms, steps, mean, mean + steps):
            return None
        if nobs and not self.own.write_uncertainty(terms, nobs, mean + 2 * steps):
            return None
        return out[0], out[1], out[2]

    def log_densities(self, const double[::1] params, const double[::1] y,
                      const double[:, ::1] columns):
        cdef Rows terms = self.checked(params, columns, y.shape[0])
        out = np.zeros(y.shape[0])
        valid = self.own.write_log_densities(
            address(params), address(y), y.shape[0], terms, entries(out))
        return out if valid else None


def arma_uncertainty(
    Arma model not None, const double[::1] coefs, const double[::1] errors,
    const double[::1] ar, const double[::1] ma, index steps, double nobs,
):
    if ma.shape[0] <= model.own.orders.q or not ar.shape[0] or steps < 0:
        raise ValueError("The polynomials are the model's, and the steps are a count.")
    cdef cpp.EstimatedModel estimated = cpp.EstimatedModel(
        &model.own.orders, model.checked(coefs), address(ar), ar.shape[0] - 1, address(ma), nobs)
    out = np.zeros(steps)
    cdef double* variance = entries(out)
    with nogil:
        cpp.write_arma_uncertainty(estimated, address(errors), errors.shape[0], steps, variance)
    return out
