# The forecasts of a series without gaps, and all of their variance, from one pass of one filter.

cdef double MOST_CANCELLED = 1e6  # of a variance, against the terms that sum to it


cdef void difference(const double* x, index n, index lag, double* out) noexcept nogil:
    cdef index t
    for t in range(n - lag):
        out[t] = x[t + lag] - x[t]


cdef class OnePassForecaster:
    """Row 0 is the series less its regression, and the others are the estimated terms' columns."""

    cdef Arma model
    cdef vector[index] differences, estimated
    cdef index diff_degree, n, steps, count, stride
    cdef const double* coefs
    cdef Filtering filtered
    cdef double* stages  # the rows after each difference, with room for their forecasts
    cdef double* ar      # a(B), and later a(B) delta(B)
    cdef double* ma
    cdef vector[double] memory, scratch

    def __cinit__(self, Arma model not None, differences):
        self.model, self.differences = model, differences
        self.diff_degree = sum(differences)
        if min(differences, default=1) < 1:
            raise ValueError("The lag of a difference is positive.")

    cdef inline double* stage(self, index j, index row) noexcept nogil:
        return self.stages + (j * self.count + row) * (self.n + self.steps)

    cdef int filter(
        self, const double* params, const double* y, index n, Rows columns, index steps,
        bint with_cov,
    ) except -1 nogil:
        """False for a gap, or if the model is not stationary."""
        cdef const Orders* orders = &self.model.orders
        cdef index count = 1 + self.estimated.size(), last = self.differences.size()
        cdef index m = orders.m, length = n, c, j
        self.n, self.steps, self.count, self.stride = n, steps, count, orders.q + n - self.diff_degree + m
        self.coefs = params + columns.count
        self.stages = doubles(self.memory, count * ((last + 1) * (n + steps) + self.stride + m)
                              + n + with_cov * m * m + 2 * m + self.diff_degree + 2)
        cdef Filtering* out = &self.filtered
        out.values = self.stage(last + 1, 0) + orders.q
        out.variance = out.values - orders.q + count * self.stride
        out.mean, out.cov = out.variance + n, out.variance + n + count * m
        self.ma = out.cov + with_cov * m * m
        self.ar = self.ma + m
        out.cov = out.cov if with_cov else NULL
        numerics.polynomials(orders[0], self.coefs, self.ar, self.ma, self.model.space)
        copy(self.stages, y, n)
        for j in range(columns.count):
            add_multiple(self.stages, -params[j], columns.data + j * columns.stride, n)
        if n <= self.diff_degree or not isfinite(absolute_sum(self.stages, n)):
            return False
        for c in range(1, count):
            copy(self.stage(0, c), columns.data + self.estimated[c - 1] * columns.stride, n)
        for j in range(last):
            for c in range(count):
                difference(self.stage(j, c), length, self.differences[j], self.stage(j + 1, c))
            length -= self.differences[j]
        return numerics.whiten(orders[0], self.coefs, Rows(
            self.stage(last, 0), count, n + steps, length), out[0], self.model.space)

    cdef void divide_by_ar(self, double* x) noexcept nogil:
        cdef const Orders* orders = &self.model.orders
        cdef index t, i
        for t in range(self.steps):
            for i in range(orders.ar_count):
                if orders.ar_terms[i] <= t:
                    x[t] -= self.ar[orders.ar_terms[i]] * x[t - orders.ar_terms[i]]

    cdef const double* continued(self, index row) noexcept nogil:
        """The forecasts of one row."""
        cdef index j = self.differences.size(), length = self.n - self.diff_degree, t
        cdef index m = self.model.orders.m
        cdef double* ahead = self.stage(j, row) + length
        cdef double* levels
        clear(ahead, self.steps)
        copy(ahead, self.filtered.mean + row * m, min(m, self.steps))
        self.divide_by_ar(ahead)
        while j:
            j -= 1
            length += self.differences[j]
            levels = self.stage(j, row) + length
            for t in range(self.steps):
                levels[t] = levels[t - self.differences[j]] + ahead[t]
            ahead = levels
        return ahead

    cdef int variances(self, double* out) except -1 nogil:
        """Of the state's error through 1 / (a delta), and of the innovations to come."""
        cdef index steps = self.steps, m = self.model.orders.m, t, i, lag, known
        cdef double* weights = doubles(self.scratch, 2 * steps)
        cdef const double* latest  # among the same weights, backwards
        cdef double future = 0, own, size
        clear(weights, steps)
        weights[0] = 1
        self.divide_by_ar(weights)
        for lag in self.differences:
            for t in range(lag, steps):
                weights[t] += weights[t - lag]
        for t in range(steps):
            weights[2 * steps - 1 - t] = weights[t]
        for t in range(steps):
            latest, known, own = weights + 2 * steps - 1 - t, min(t + 1, m), 0
            for i in range(known):
                own += latest[i] * numerics.dot(self.filtered.cov + i * m, latest, known)
            out[t] = future + own
            size = self.filtered.cov[0] * weights[t] * weights[t]
            if not size < MOST_CANCELLED * out[t]:
                return False
            own = numerics.dot(self.ma, latest, min(known, self.model.orders.q + 1))
            future += own * own
        return True

    cdef int forecast(
        self, const double* params, const double* y, index n, Rows columns, index steps,
        double* mean, double* variance,
    ) except -1 nogil:
        """False where the Kalman filter has to do it."""
        cdef index j
        if steps < 1 or not self.filter(params, y, n, columns, steps, True):
            return False
        copy(mean, self.continued(0), steps)
        for j in range(columns.count):
            add_multiple(mean, params[j], columns.data + j * columns.stride + n, steps)
        if not self.variances(variance):
            return False
        for j in range(steps):
            variance[j] *= self.coefs[self.model.size]
        return True

    cdef void standardise(self) noexcept nogil:
        cdef index t, c
        cdef double scale
        for t in range(self.n - self.diff_degree):
            scale = 1 / sqrt(self.filtered.variance[t])
            for c in range(self.count):
                self.filtered.values[c * self.stride + t] *= scale

    cdef int of_regression(self, Rows columns, double* out) except -1 nogil:
        """A term's gradient is what the noise model fails to foresee of that term's column."""
        cdef index k = self.count - 1, steps = self.steps, i, j, t
        cdef double* gram = doubles(self.scratch, k * (k + steps))
        cdef double* gradients = gram + k * k
        cdef const double* errors = self.filtered.values + self.stride
        cdef const double* foreseen
        for i in range(k):
            for j in range(i + 1):
                gram[i * k + j] = numerics.dot(
                    errors + i * self.stride, errors + j * self.stride, self.n - self.diff_degree)
            foreseen = self.continued(1 + i)
            for t in range(steps):
                gradients[t * k + i] = (
                    columns.data[self.estimated[i] * columns.stride + self.n + t] - foreseen[t])
        return quadratic_forms(gram, k, gradients, steps, out)

    cdef int of_arma(self, double nobs, double* out) except -1 nogil:
        cdef index degree = self.model.orders.p, n = self.n - self.diff_degree, lag, t
        cdef double scale = 1 / sqrt(self.coefs[self.model.size])
        clear(self.ar + degree + 1, self.diff_degree)
        for lag in self.differences:
            degree += lag
            for t in range(degree, lag - 1, -1):
                self.ar[t] -= self.ar[t - lag]
        for t in range(n):
            self.filtered.values[t] *= scale
        return of_coefficients(&self.model.orders, self.coefs, self.filtered.values, n, self.ar,
                               degree, self.ma, self.steps, nobs, out, self.scratch)

    cdef Rows checked(
        self, const double[::1] params, const double[:, ::1] columns, index n
    ) except *:
        if params.shape[0] != columns.shape[0] + self.model.size + 1 or columns.shape[1] < n:
            raise ValueError("The parameters are the columns', the model's and the variance.")
        return rows_of(columns)

    cdef int choose(self, estimated, Rows columns) except -1:
        if not all([0 <= j < columns.count for j in estimated]):
            raise ValueError(f"There are {columns.count} columns.")
        self.estimated = estimated
        return 0

    def ahead(self, const double[::1] params, const double[::1] y, const double[:, ::1] columns,
              index steps, estimated=(), double nobs=0):
        cdef index n = y.shape[0]
        cdef Rows terms = self.checked(params, columns, n + steps)
        self.choose(estimated, terms)
        out = np.zeros((4, max(steps, 0)))
        cdef double* rows = entries(out)
        cdef double* added = rows + 2 * steps
        cdef index t
        if not self.forecast(address(params), address(y), n, terms, steps, rows, rows + steps):
            return None
        if nobs:
            self.standardise()
            if not self.of_regression(terms, added):
                return None
            self.of_arma(nobs, added + steps)
            for t in range(steps):
                added[t] = self.coefs[self.model.size] * (
                    added[t] * (n - self.diff_degree) / nobs + added[steps + t])
        return out[0], out[1], out[2]

    def log_densities(self, const double[::1] params, const double[::1] y,
                      const double[:, ::1] columns):
        cdef index n = y.shape[0], t
        self.estimated.clear()
        if not self.filter(address(params), address(y), n, self.checked(params, columns, n), 0,
                           False):
            return None
        out = np.zeros(n)
        cdef double* terms = entries(out) + self.diff_degree
        cdef double sigma2 = self.coefs[self.model.size], variance, error
        for t in range(n - self.diff_degree):
            variance, error = sigma2 * self.filtered.variance[t], self.filtered.values[t]
            terms[t] = -0.5 * (log(2 * M_PI * variance) + error * error / variance)
        return out
