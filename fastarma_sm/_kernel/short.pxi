# Short series with at most a constant, from their values to their estimates and forecasts.
#
# The search is that of every other fit, whose preparation in Python would here take longer than it.
# A series that needs more, if only an error or a warning about its data, is declined.

cdef double LEAST_SCALE = 1e-60, MOST_SCALE = 1e60, LEAST_NOISE = 1e3 * DBL_EPSILON

ShortFit = namedtuple("ShortFit", "params llf status is_inside iterations evaluations starts ends")


cdef class ShortFits:
    cdef Arma model
    cdef Objective objective
    cdef LocalOptimizer optimizer
    cdef MultiStart multistart
    cdef OnePassForecaster forecaster
    cdef double constant, llf
    cdef index terms, width, period  # of the regression, of all the parameters, and the longest
    cdef vector[double] memory, scratch

    def __cinit__(self, Arma model not None, differences, double constant, bint invertible,
                  index maxiter):
        cdef index f
        self.model, self.constant, self.terms = model, constant, constant != 0
        self.width, self.forecaster = self.terms + model.size + 1, OnePassForecaster(model, differences)
        self.period = max([model.orders.step[f] for f in range(model.orders.factors)])
        self.objective = Objective(model, None)
        self.optimizer = LocalOptimizer(self.objective, {}, invertible, maxiter)
        self.multistart = MultiStart(self.optimizer, None)

    cdef int prepare(self, const double* y, index length, double* centre) except -1 nogil:
        """The differences about their ``centre``, a row of ones, and the first's products."""
        cdef index n = length - self.forecaster.diff_degree, left = length, lag, t
        if not self.width < n < SHORT_SERIES or length <= self.period:
            return False
        cdef index lags = min(lags_for_start(&self.model.orders), n)
        lags = max(lags, LONGEST_AUTOREGRESSION) // LAG_GROUP_SIZE * LAG_GROUP_SIZE + LAG_GROUP_SIZE
        cdef double* x = doubles(self.memory, 2 * length + lags)
        cdef double* gamma = x + 2 * length
        cdef double size = absolute_sum(y, length), total = 0, change = 0
        copy(x, y, length)
        for lag in self.forecaster.differences:
            difference(x, left, lag, x)
            left, size = left - lag, 2 * size
        for t in range(n):
            total, change = total + (x[t] - x[0]), max(change, fabs(x[t] - x[0]))
        centre[0] = x[0] + total / n if self.terms else 0
        for t in range(n):
            x[t], x[n + t] = x[t] - centre[0], 1
        if not (size < MOST_SCALE and change > max(LEAST_SCALE, LEAST_NOISE * size)):
            return False
        clear(gamma, lags)
        self.model.space.reset()
        numerics.lagged_products(Rows(x, 1, n, n), 0, 0, lags, 0, (n + lags + 7) // 8 * 8, gamma,
                                 self.model.space)
        self.objective.take(Rows(x, 1 + self.terms, n, n), gamma[0] / n)
        self.multistart.gamma, self.multistart.known = gamma, lags
        return True

    cdef int fit(self, const double* y, index length, double* params) except -1 nogil:
        cdef double centre
        if not self.prepare(y, length, &centre):
            return False
        self.optimizer.criterion.n = self.objective.n
        self.optimizer.search.lay_out()
        self.optimizer.search.iterations = 0
        self.optimizer.forget()
        moment_estimate(&self.model.orders, self.multistart.gamma, self.multistart.known, self.objective.n,
                        self.optimizer.new_start(), self.scratch)
        self.optimizer.from_gathered(0, INFINITY, ROUGH_GAIN)
        self.multistart.explore_short()
        if self.optimizer.status == NO_START:
            return False
        self.optimizer.finish(FINE_GAIN)
        if self.optimizer.maxiter and self.multistart.stands_on_plateau():
            return False
        self.llf = self.objective.loglike(self.optimizer.best.data())
        if self.terms:
            params[0] = (centre + self.objective.beta[0]) / self.constant
        copy(params + self.terms, self.optimizer.best.data(), self.model.size)
        params[self.width - 1] = self.objective.mean_square
        return isfinite(self.llf)

    cdef bint is_inside(self) except -1 nogil:
        return self.model.all_within(self.optimizer.best.data(), 1 - circle_margin(self.objective.n))

    def one(self, const double[::1] y not None):
        params = np.empty(self.width)
        cdef double* out = entries(params)
        cdef bint is_done
        with nogil:
            is_done = self.fit(address(y), y.shape[0], out)
        if not is_done:
            return None
        cdef LocalOptimizer done = self.optimizer
        return ShortFit(params, self.llf, done.status, self.is_inside(), done.iterations,
                        done.evaluations, done.starts, done.ends)

    def many(self, const double[:, ::1] rows not None, const index[::1] lengths not None,
             const double[:, ::1] trend not None, index steps):
        cdef index count = rows.shape[0], j, n
        if lengths.shape[0] != count or not all([0 <= n <= rows.shape[1] for n in lengths]):
            raise ValueError("Each row has a length.")
        if trend.shape[0] != self.terms or not 0 < steps <= trend.shape[1] - rows.shape[1]:
            raise ValueError("The trend has a row for the constant, which runs on over the steps.")
        found = np.full((count, self.width), NAN), np.zeros((2, count, steps))
        outcomes = np.zeros((count, 2), np.intp)
        cdef double* params = entries(found[0])
        cdef double* mean = entries(found[1])
        cdef double* variance = mean + count * steps
        cdef index[:, ::1] outcome = outcomes
        cdef const double* y
        with nogil:
            for j in range(count):
                y, n, outcome[j, 0] = rows_of(rows).data + j * rows.shape[1], lengths[j], NO_START
                while n and isnan(y[0]):  # a mean or a drift is the same from any origin
                    y, n = y + 1, n - 1
                if self.fit(y, n, params) and self.forecaster.forecast(
                        params, y, n, rows_of(trend), steps, mean, variance):
                    outcome[j, 0], outcome[j, 1] = self.optimizer.status, self.is_inside()
                params, mean, variance = params + self.width, mean + steps, variance + steps
                self.model.space.spend(self.objective.spent())  # so that it hears of Ctrl-C
        return found[0], found[1], outcomes[:, 0], outcomes[:, 1] > 0
