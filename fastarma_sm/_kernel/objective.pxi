# Criteria of fit, with the regression and the variance concentrated out.
#
# Column 0 of a sample is the series and the others are regressors. Every route produces the
# Gram matrix of the whitened columns and a log-determinant; one small solve finishes the job.

cpdef enum:
    EXACT, UNCONDITIONAL, CONDITIONAL, AUTOREGRESSIVE

cpdef enum:
    BY_PRODUCTS, BY_RECURSION, BY_KALMAN, BY_CHAMPERNOWNE

cdef enum:
    INVALID, DONE, OUT_OF_REACH, TOO_NOISY


cdef index factor_memory(
    const Factor* factor, double tail, index limit, double* norm, Scratch* scratch
) except -2 nogil:
    """The lags after which h = 1 / factor has |h|_1 sum|h_k| < tail; -1 beyond `limit`."""
    cdef index q = factor.degree, t = 0, j, size = 64
    cdef double spread = absolute_sum(factor.poly + 1, q)
    cdef double* h
    norm[0] = 1
    if spread == 0:
        return q
    while True:
        size = min(size, limit) + q
        h = doubles(scratch, size)
        clear(h, size)
        h[0] = 1
        divide_plain(factor.poly, q, h, size)
        while t + 1 < size:
            t += 1
            norm[0] += fabs(h[t])
            # What is left of h is the response of 1 / factor to its last q values.
            if t >= q and fabs(h[t]) < tail:
                if absolute_sum(h + t + 1 - q, q) * spread * norm[0] * norm[0] < tail:
                    return t
        if size >= limit or not norm[0] < 1e12:
            return -1
        size *= 3


cdef index memory(Arma model, double tail, index limit, Scratch* scratch) except -2 nogil:
    """An r beyond which the inverse model's autocovariances sum to less than `tail`, or -1."""
    cdef double plain_norm, seasonal_norm
    cdef index seasons = 0, plain
    tail /= absolute_sum(model.a, model.p + 1) ** 2
    plain = factor_memory(&model.factors[MA], tail, limit, &plain_norm, scratch)
    if plain >= 0 and model.factors[SEASONAL_MA].degree:
        seasons = factor_memory(&model.factors[SEASONAL_MA], tail / (2 * plain_norm ** 2),
                                limit // model.period, &seasonal_norm, scratch)
        if seasons >= 0:
            plain = factor_memory(&model.factors[MA], tail / (2 * seasonal_norm ** 2), limit,
                                  &plain_norm, scratch)
    if plain < 0 or seasons < 0 or model.p + plain + model.period * seasons > limit:
        return -1
    return max(1, model.p + plain + model.period * seasons)


cdef inline double promised_error(double n) noexcept nogil:
    return 1e-6 + 1e-10 * n


def required_lags(Arma model not None, const double[::1] coefs, double n, double cancellation,
                  index limit):
    cdef Scratch scratch = Scratch(NULL, 0)
    model.load(coefs)
    try:
        return memory(model, 0.25 * promised_error(n) / (n * cancellation), limit, &scratch)
    finally:
        free(scratch.memory)


cdef class Objective:
    cdef Arma model
    cdef Kalman kalman
    cdef object sample
    cdef int criterion
    cdef index n, count
    cdef double unit           # a typical variance, which keeps the criterion near zero
    cdef double fixed_variance
    cdef const double[:, ::1] data, head, tail
    cdef const double[:, :, ::1] products
    cdef const double[:, :, ::1] champernowne
    cdef index stored          # lags in products, head and tail
    cdef index reach           # the most lags worth asking of the sample
    cdef index barrier         # if positive, points that need more lags are invalid
    cdef bint has_data, hold, given, rough
    cdef const double* rows    # the columns being filtered: data, or their one residual
    cdef double cancellation, last_cancellation  # C_0 / S with a margin: a guess, the last seen
    cdef double noise          # the rounding error of the last value
    cdef double* gram
    cdef double* beta
    cdef double squares, logdet
    cdef readonly int route
    cdef readonly index lags, evaluations, blocked
    cdef readonly double work  # roughly, nanoseconds spent
    cdef double next_signal_check
    cdef Scratch gram_memory, factor_scratch, weights, columns, second

    def __cinit__(self, Arma model not None, sample, int criterion=EXACT, double variance=NAN,
                  champernowne=None):
        self.model, self.sample, self.criterion = model, sample, criterion
        self.n, self.count, self.unit = sample.nobs, sample.column_count, sample.mean_square
        self.reach, self.has_data = sample.lag_reach, sample.in_memory
        self.fixed_variance = variance
        if self.n < 1 or self.count < 1 or (criterion == CONDITIONAL and self.n <= model.p):
            raise ValueError("The sample is too short.")
        if sample.gappy_differencing is not None:
            self.kalman = Kalman(model, sample.gappy_differencing)
        if criterion == AUTOREGRESSIVE:
            self.champernowne = champernowne
            if (self.champernowne.shape[0] != self.count * (self.count + 1) // 2
                    or self.champernowne.shape[1] != self.champernowne.shape[2]):
                raise ValueError("Each pair of columns has one square Champernowne matrix.")
        self.gram = doubles(&self.gram_memory, self.count * (self.count + 1))
        clear(self.gram, self.count * (self.count + 1))
        self.beta = self.gram + self.count * self.count
        self.last_cancellation = self.cancellation = 4 if self.has_data else 1
        # Fetching in mid-search would mean waiting for the GIL, which takes longer than this.
        if self.has_data and self.n < 5000:
            self.fetch_data()
            if self.reach and self.count <= 2 and criterion != CONDITIONAL:
                self.fetch_products(1)

    def __dealloc__(self):
        free(self.gram_memory.memory)
        free(self.factor_scratch.memory)
        free(self.weights.memory)
        free(self.columns.memory)
        free(self.second.memory)

    cdef int fetch_products(self, index lags) except -1 with gil:
        self.stored = 0
        self.products, self.head, self.tail = self.sample.lag_table(lags)
        if not (self.products.shape[0] == self.products.shape[1] == self.head.shape[0]
                == self.tail.shape[0] == self.count
                and lags <= self.head.shape[1] == self.tail.shape[1] < self.products.shape[2]):
            raise ValueError("The sample's lagged products have the wrong shape.")
        self.stored = self.head.shape[1]
        return 0

    cdef int fetch_data(self) except -1 with gil:
        self.data = self.sample.columns()
        if self.data.shape[0] != self.count or self.data.shape[1] < (
                self.n if self.kalman is None else self.kalman.d):
            raise ValueError("The sample's columns have the wrong shape.")
        self.rows = &self.data[0, 0]
        return 0

    cdef int collapse(self) except -1 nogil:
        """Keep the last regression and filter only its residual, if that saves work.

        At the best coefficients the criterion is flat in them, so its gradient is unchanged.
        """
        cdef index length, j
        if self.count < 3 or (self.route != BY_RECURSION and self.route != BY_KALMAN):
            return False
        length = self.data.shape[1]
        cdef double* residual = doubles(&self.second, length)
        copy(residual, self.rows, length)
        for j in range(1, self.count):
            add_multiple(residual, -self.beta[j - 1], self.rows + j * length, length)
        self.rows, self.count = residual, 1
        return True

    cdef void expand(self) noexcept nogil:
        if self.rows != NULL and self.count < self.data.shape[0]:
            self.rows, self.count = &self.data[0, 0], self.data.shape[0]

    cdef int regress(self) except -1 nogil:
        """The sum of squares at the given or else the best regression coefficients."""
        cdef index k = self.count - 1, i, j
        cdef double* factor = doubles(&self.factor_scratch, k * k)
        if not self.given:
            for i in range(k):
                copy(factor + i * k, self.gram + (i + 1) * self.count + 1, i + 1)
                self.beta[i] = self.gram[(i + 1) * self.count]
            if not cholesky(factor, k):
                return False
            cholesky_solve(factor, k, self.beta)
        self.squares = self.gram[0]
        for i in range(k):
            self.squares -= 2 * self.beta[i] * self.gram[(i + 1) * self.count]
            for j in range(i + 1):
                self.squares += ((1 if i == j else 2) * self.beta[i] * self.beta[j]
                                 * self.gram[(i + 1) * self.count + j + 1])
        return True

    cdef void accumulate(self, double sign, double* x, index stride, index n) noexcept nogil:
        cdef index i, j, start = 0
        while start < n:
            for i in range(self.count):
                for j in range(i + 1):
                    self.gram[i * self.count + j] += sign * dot(
                        x + i * stride + start, x + j * stride + start,
                        min(<index>BLOCK, n - start))
            start += BLOCK

    cdef int regress_whitened(self, double* x, index stride, index n) except -1 nogil:
        cdef index j
        clear(self.gram, self.count * self.count)
        self.accumulate(1, x, stride, n)
        if not self.regress():
            return INVALID
        if self.squares < 0.01 * self.gram[0]:  # too much has cancelled: sum the residuals
            for j in range(1, self.count):
                add_multiple(x, -self.beta[j - 1], x + j * stride, n)
            self.squares = dot(x, x, n)
        # Filtering loses as many digits as the series exceeds its innovations by.
        self.noise = DBL_EPSILON * (4 + sqrt(self.unit / self.squares) * 4)
        if self.criterion != CONDITIONAL:
            self.noise += self.model.rounding / n
        return DONE

    cdef int by_recursion(self) except -1 nogil:
        cdef index n = self.n, stride = n + self.model.m, c, skipped = 0
        cdef double* x = doubles(&self.columns, self.count * stride)
        cdef Columns columns = Columns(x, self.count, stride, n, NULL)
        cdef Progress progress = Progress(0, 0, 0, False)
        self.route, self.lags = BY_RECURSION, 0
        for c in range(self.count):
            self.model.apply_ar(self.rows + c * self.data.shape[1], n, x + c * stride, stride)
        if self.criterion == CONDITIONAL:
            skipped = self.model.p
            if not (self.model.factor_within(AR, 1) and self.model.factor_within(SEASONAL_AR, 1)):
                return INVALID
            for c in range(self.count):
                self.model.invert_ma(x + c * stride + skipped, n - skipped)
        elif not whiten_filtered(self.model, &columns, &progress):
            return INVALID
        self.logdet = progress.logdet
        self.work += (5.0 * n * self.count + progress.t * (20 + self.model.q)
                      + 2.0 * self.model.p * self.model.m)
        return self.regress_whitened(x + skipped, stride, n - skipped)

    cdef int by_kalman(self) except -1 nogil:
        cdef index length = self.data.shape[1], size = self.kalman.size
        cdef double* x = doubles(&self.columns, self.count * length)
        cdef Run run = Run(self.rows, self.count, length, length, x, NULL, NULL, 0, 0, 0)
        self.route, self.lags = BY_KALMAN, 0
        if not self.kalman.from_start(&run) or run.used != self.n:
            return INVALID
        self.logdet = run.logdet
        self.work += length * (15 + (4 + size) * self.count + 0.4 * size * size)
        return self.regress_whitened(x, length, self.n)

    cdef int by_champernowne(self) except -1 nogil:
        cdef index size = self.champernowne.shape[1], i, j, row, pair = 0
        cdef double* gamma = doubles(&self.weights, 2 * size)
        cdef double* poly = gamma + size
        cdef double total
        self.route, self.lags = BY_CHAMPERNOWNE, size - 1
        if not (self.model.covary_in_double(size, gamma)
                and levinson(gamma, size - 1, poly, &self.logdet) > 0):
            return INVALID
        for i in range(self.count):
            for j in range(i + 1):
                total = 0
                for row in range(size):
                    total += poly[row] * dot(&self.champernowne[pair, row, 0], poly, size)
                self.gram[i * self.count + j] = total
                pair += 1
        self.work += size * (40 + size * (1 + 0.5 * pair))
        if not self.regress():
            return INVALID
        self.noise = DBL_EPSILON * (4 + dot(poly, poly, size) * self.n * self.unit / self.squares)
        return DONE

    cdef double gram_by_products(self, Arma model, index r) except? -2 nogil:
        """sum_k g_k C_k - |run-out|^2 + start-up. Returns sum |g_k|, or -1 if not stationary."""
        cdef index stride = 2 * r + model.m, c, i, j
        cdef index run_out = min(r, (r + model.p + model.q) // 2 + 1)  # enters squared
        cdef double* g = doubles(&self.weights, 2 * r + 2)
        cdef double* reversed_g = g + r + 1
        cdef double* x = doubles(&self.columns, self.count * stride)
        cdef double* zero_state = doubles(&self.second, self.count * r)
        cdef Columns columns = Columns(x, self.count, stride, r, NULL)
        cdef Progress progress
        # g is the impulse response of a / b, filtered by a / b once more, backwards in time.
        copy(reversed_g, model.a, model.p + 1)
        clear(reversed_g + model.p + 1, r - model.p)
        model.invert_ma(reversed_g, r + 1)
        for i in range(r + 1):
            g[i] = reversed_g[r - i]
        model.apply_ar(g, r + 1, reversed_g, r + 1)
        model.invert_ma(reversed_g, r + 1)
        for i in range(r + 1):
            g[i] = 2 * reversed_g[r - i]
        g[0] /= 2
        for i in range(self.count):
            for j in range(i + 1):
                self.gram[i * self.count + j] = dot(g, &self.products[i, j, 0], r + 1)
        for c in range(self.count):
            model.apply_ar(&self.tail[c, self.stored - r], r, x + c * stride, r + run_out)
            model.invert_ma(x + c * stride, r + run_out)
        self.accumulate(-1, x + r, stride, run_out)
        for c in range(self.count):
            model.apply_ar(&self.head[c, 0], r, x + c * stride, r + model.m)
            copy(zero_state + c * r, x + c * stride, r)
            model.invert_ma(zero_state + c * r, r)
        if not whiten_filtered(model, &columns, &progress):
            return -1
        self.accumulate(1, x, stride, r)
        self.accumulate(-1, zero_state, r, r)
        self.logdet = progress.logdet
        self.work += (r * (10.0 + 18 * self.count) + progress.t * (20 + model.q)
                      + 2.0 * model.p * model.m)
        return absolute_sum(g, r + 1)

    cdef int by_products(self) except -1 nogil:
        cdef double allowed = promised_error(self.n) / self.n, weight, size, variance, actual
        cdef index limit = min(self.reach, self.barrier) if self.barrier else self.reach, r, j
        while True:
            r = self.lags if self.hold else memory(
                self.model, 0.25 * allowed / self.cancellation, limit, &self.weights)
            if r < 0:
                self.cancellation = min(self.cancellation, self.last_cancellation)
                return OUT_OF_REACH
            if r > self.stored:
                self.fetch_products(r)
            weight = self.gram_by_products(self.model, r)
            if weight < 0:
                return INVALID
            self.route, self.lags = BY_PRODUCTS, r
            if not (self.regress() and self.squares > 0):
                return TOO_NOISY
            if self.hold:
                return DONE
            size = sqrt(self.products[0, 0, 0])
            for j in range(1, self.count):
                size += fabs(self.beta[j - 1]) * sqrt(self.products[j, j, 0])
            variance = self.squares / self.n
            if self.fixed_variance < variance:
                variance = max(self.fixed_variance, 1e-3 * variance)
            actual = size * size / (self.n * variance)
            self.noise = DBL_EPSILON * (4 + actual * weight)
            # A first descent only has to get close, so it can stand more rounding.
            if not 2 * self.noise < allowed * (100 if self.rough and self.has_data else 1):
                return TOO_NOISY
            self.noise += self.model.rounding / self.n
            if actual <= self.cancellation:
                self.last_cancellation = self.cancellation = max(1, 1.5 * actual)
                return DONE
            self.cancellation = 1.5 * actual

    cdef double value(self, const double* coefs) except? -2 nogil:
        """Minus the log-likelihood per observation, up to a constant; infinite if invalid."""
        cdef int status = OUT_OF_REACH
        cdef index n = self.n - self.model.p if self.criterion == CONDITIONAL else self.n
        cdef double result
        self.evaluations += 1
        self.work += 300
        if self.work > self.next_signal_check:
            self.next_signal_check = self.work + 1e8
            if self.evaluations > 1:
                with gil:
                    PyErr_CheckSignals()
        self.model.assign(coefs)
        if self.criterion == AUTOREGRESSIVE:
            status = self.by_champernowne()
        elif self.reach and self.criterion != CONDITIONAL and not (self.hold and not self.lags):
            status = self.by_products()
            if (status != DONE and status != INVALID and not self.has_data) or (
                    status == OUT_OF_REACH and 0 < self.barrier <= self.reach):
                self.blocked += 1
                return INFINITY
        if status == OUT_OF_REACH or status == TOO_NOISY:
            if self.rows == NULL:
                self.fetch_data()
            status = self.by_recursion() if self.kalman is None else self.by_kalman()
        if status != DONE or not self.squares > 0:
            return INFINITY
        if isnan(self.fixed_variance):
            result = 0.5 * (1 + log(self.squares / (n * self.unit)))
        else:
            result = 0.5 * (log(self.fixed_variance / self.unit)
                            + self.squares / (n * self.fixed_variance))
        if self.criterion != UNCONDITIONAL:
            result += 0.5 * self.logdet / n
        return result if isfinite(result) else INFINITY

    def evaluate(self, const double[::1] coefs, const double[::1] beta=None, variance=None):
        cdef double value, own_variance = self.fixed_variance
        cdef index n = self.n - self.model.p if self.criterion == CONDITIONAL else self.n
        self.model.load(coefs)
        if beta is not None:
            if beta.shape[0] != self.count - 1:
                raise ValueError(f"The sample has {self.count - 1} regressors.")
            copy(self.beta, address(beta), self.count - 1)
        if variance is not None:
            self.fixed_variance = variance
        # A fixed first guess keeps the result independent of earlier calls.
        self.cancellation = 4 if self.has_data else 1
        self.given, self.hold, self.barrier = beta is not None, False, 0
        cdef unsigned saved = fa_flush_subnormals()
        try:
            if self.n * self.model.m * self.count < 20_000:  # quicker than regaining the GIL
                value = self.value(address(coefs))
            else:
                with nogil:
                    value = self.value(address(coefs))
        finally:
            fa_restore_subnormals(saved)
            self.given, self.fixed_variance = False, own_variance
        return (-n * (value + 0.5 * log(2 * M_PI * self.unit)), self.squares / n,
                [self.beta[j] for j in range(self.count - 1)])
