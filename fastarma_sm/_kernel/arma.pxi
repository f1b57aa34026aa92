# A multiplicative seasonal ARMA model: its polynomials, filters and autocovariances.

cdef enum:
    AR, MA, SEASONAL_AR, SEASONAL_MA

cdef enum:
    IN_DOUBLE, IN_EXTENDED, IN_WIDEST, NOT_STATIONARY

# Start-up cancels numbers the size of the variance down to about 1, and an MA root near the unit
# circle keeps feeding the error back. Measured against quadruple precision, the log-likelihood is
# off by up to a thousand times epsilon times the product of the two amplifications.
cdef double START_UP_ERROR = 1e3
cdef double REPORTING_ERROR = 2e-8  # the error allowed where the value is for the user


cdef struct Factor:
    index count   # coefficients
    index first   # where they start in the model's coefficient vector
    index degree  # in B for a plain factor, in B^period for a seasonal one
    double sign   # of a coefficient within the polynomial
    double* poly


cdef void multiply_out(
    const Factor* plain, const Factor* seasonal, index period, double* out
) noexcept nogil:
    cdef index j
    clear(out, plain.degree + period * seasonal.degree + 1)
    for j in range(seasonal.degree + 1):
        add_multiple(out + j * period, seasonal.poly[j], plain.poly, plain.degree + 1)


cdef void divide_plain(const double* poly, index q, double* x, index n) noexcept nogil:
    """x <- x / poly(B), from a zero state."""
    cdef index t, j
    cdef double last = 0, before = 0, value, first, second
    if q == 0:
        return
    first, second = poly[1], poly[2] if q > 1 else 0
    if q == 1:
        # Two steps at a time halve the chain of dependent operations.
        for t in range(0, n - 1, 2):
            value = x[t]
            x[t] = value - first * last
            last = (x[t + 1] - first * value) + first * first * last
            x[t + 1] = last
        if n % 2:
            x[n - 1] -= first * last
        return
    for t in range(n):
        value = x[t]
        for j in range(min(q, t), 2, -1):
            value -= poly[j] * x[t - j]
        value = (value - second * before) - first * last
        x[t], before, last = value, last, value


cdef void divide_seasonal(
    const double* poly, index q, index period, double* x, index n
) noexcept nogil:
    cdef index season = 1, j
    while q and season * period < n:
        for j in range(1, min(q, season) + 1):
            add_multiple(x + season * period, -poly[j], x + (season - j) * period,
                         min(period, n - season * period))
        season += 1


cdef double autocovariances(
    const double* a, index p, const double* b, index q, index count, real* gamma, real* work
) noexcept nogil:
    """gamma[0 .. count); returns how far the sums cancel, or infinity if not stationary.

    work holds 2p + count + 2q + 4 numbers.
    """
    cdef index size = count + q, k, j
    cdef real* poly = work
    cdef real* pure = work + p + 1  # autocovariances of the AR part alone
    cdef real variance = 1, value, reflection
    for j in range(p + 1):
        poly[j] = a[j]
    if not step_down[real](poly, p):
        return INFINITY
    for k in range(1, p + 1):
        variance /= (1 - poly[k]) * (1 + poly[k])
    pure[0] = variance
    for k in range(1, size):
        value = 0
        if k <= p:
            reflection = poly[k]
            for j in range(1, k):
                value -= poly[j] * pure[k - j]
            value -= reflection * variance
            if reflection != 0:
                step_up[real](poly, k, reflection)
                variance *= (1 - reflection) * (1 + reflection)
        else:
            for j in range(1, p + 1):
                if a[j] != 0:
                    value -= a[j] * pure[k - j]
        pure[k] = value
    cdef real* moving = pure + size  # and of the MA part alone
    for k in range(q + 1):
        moving[k] = 0
    for j in range(q + 1):
        if b[j] != 0:
            value = b[j]
            for k in range(q + 1 - j):
                moving[k] += value * b[j + k]
    for k in range(count):
        gamma[k] = moving[0] * pure[k]
    for j in range(1, q + 1):
        value = moving[j]
        if value != 0:
            for k in range(count):
                gamma[k] += value * (pure[k + j] + pure[k - j if k > j else j - k])
    return <double>(pure[0] * moving[0])


cdef class Arma:
    cdef Factor[4] factors
    cdef index* lags
    cdef readonly index size
    cdef index period, p, q
    cdef index m  # the length of the state, max(p, q + 1)
    cdef double* a  # both are padded with zeros to m + 1 coefficients
    cdef double* b
    cdef double allowed_error, rounding  # in the log-likelihood: at worst, and typically
    cdef Scratch lag_memory, poly_memory, gamma_memory, work, gain_memory, narrowed

    def __cinit__(self, tuple lags, index period):
        cdef index f, lag, position = 0, total = 0
        if len(lags) != 4 or period < 0 or (period == 0 and (lags[2] or lags[3])):
            raise ValueError("A model has four factors, and seasonal ones need a period.")
        self.size = sum([len(group) for group in lags])
        self.period, self.allowed_error = period, REPORTING_ERROR
        self.lags = <index*>reserve(&self.lag_memory, self.size * sizeof(index))
        for f in range(4):
            self.factors[f] = Factor(len(lags[f]), position, 0, 1 if f % 2 else -1, NULL)
            for lag in lags[f]:
                if lag <= self.factors[f].degree:
                    raise ValueError("Lags are positive and increasing.")
                self.lags[position] = self.factors[f].degree = lag
                position += 1
            total += self.factors[f].degree + 1
        self.p = self.factors[AR].degree + period * self.factors[SEASONAL_AR].degree
        self.q = self.factors[MA].degree + period * self.factors[SEASONAL_MA].degree
        self.m = max(self.p, self.q + 1)
        self.a = doubles(&self.poly_memory, 2 * self.m + 2 + total)
        clear(self.a, 2 * self.m + 2 + total)
        self.b = self.a + self.m + 1
        position = self.m + 1
        for f in range(4):
            self.factors[f].poly = self.b + position
            self.factors[f].poly[0] = 1
            position += self.factors[f].degree + 1

    def __dealloc__(self):
        free(self.lag_memory.memory)
        free(self.poly_memory.memory)
        free(self.gamma_memory.memory)
        free(self.work.memory)
        free(self.gain_memory.memory)
        free(self.narrowed.memory)

    cdef void assign(self, const double* coefs) noexcept nogil:
        cdef index f, j
        cdef Factor* factor
        for f in range(4):
            factor = &self.factors[f]
            for j in range(factor.first, factor.first + factor.count):
                factor.poly[self.lags[j]] = factor.sign * coefs[j]
        multiply_out(&self.factors[AR], &self.factors[SEASONAL_AR], self.period, self.a)
        multiply_out(&self.factors[MA], &self.factors[SEASONAL_MA], self.period, self.b)

    cdef int load(self, const double[::1] coefs) except -1:
        if coefs.shape[0] != self.size:
            raise ValueError(f"The model has {self.size} coefficients, not {coefs.shape[0]}.")
        self.assign(address(coefs))
        return 0

    cdef void apply_ar(
        self, const double* x, index available, double* out, index n
    ) noexcept nogil:
        """out[0 .. n) = a(B) x, where x is zero outside [0, available)."""
        cdef index start = 0, stop, j, low, high
        while start < n:
            stop = min(start + BLOCK, n)
            high = max(start, min(stop, available))
            copy(out + start, x + start, high - start)
            clear(out + high, stop - high)
            for j in range(1, self.p + 1):
                if self.a[j] != 0:
                    low, high = max(start, j), min(stop, available + j)
                    add_multiple(out + low, self.a[j], x + low - j, high - low)
            start = stop

    cdef void invert_ma(self, double* x, index n) noexcept nogil:
        """x <- x / b(B) from a zero state, a factor at a time."""
        cdef Factor* seasonal = &self.factors[SEASONAL_MA]
        divide_plain(self.factors[MA].poly, self.factors[MA].degree, x, n)
        divide_seasonal(seasonal.poly, seasonal.degree, self.period, x, n)

    cdef int factor_within(self, index f, double radius) except -1 nogil:
        """Whether every inverse root of one factor is smaller than `radius`."""
        cdef Factor* factor = &self.factors[f]
        cdef extended* poly = <extended*>reserve(
            &self.work, (factor.degree + 1) * sizeof(extended))
        cdef extended scale = 1
        cdef index j
        for j in range(factor.degree + 1):
            poly[j] = factor.poly[j] * scale
            scale /= radius
        return step_down[extended](poly, factor.degree)

    cdef double persistence(self, index n) except -1 nogil:
        """About the sum of the first n squared weights of 1 / b."""
        cdef double total = 1
        cdef double* poly
        cdef index f, j, degree
        for f in range(1, 4, 2):
            degree = self.factors[f].degree
            poly = doubles(&self.work, degree + 1)
            copy(poly, self.factors[f].poly, degree + 1)
            if not step_down(poly, degree):
                total *= <double>n * n
                continue
            for j in range(1, degree + 1):
                total /= max(1 - poly[j] * poly[j], 1.0 / (n + 1))
        return total

    cdef int covary(self, index count, index n) except -1 nogil:
        """Autocovariances into gamma_memory, in the cheapest precision that will do for n steps."""
        cdef double feedback = self.persistence(n) if self.p else 1
        cdef void* gamma = reserve(&self.gamma_memory, count * sizeof(widest))
        cdef void* work = reserve(
            &self.work, (2 * self.p + 2 * self.q + count + 4) * sizeof(widest))
        cdef double size = autocovariances(
            self.a, self.p, self.b, self.q, count, <double*>gamma, <double*>work)
        self.rounding = DBL_EPSILON * size * feedback
        if START_UP_ERROR * self.rounding < self.allowed_error:
            return IN_DOUBLE
        self.rounding *= LDBL_EPSILON / DBL_EPSILON
        if START_UP_ERROR * self.rounding < self.allowed_error:
            size = autocovariances[extended](
                self.a, self.p, self.b, self.q, count, <extended*>gamma, <extended*>work)
            return IN_EXTENDED if isfinite(size) else NOT_STATIONARY
        if not (self.factor_within(AR, 1) and self.factor_within(SEASONAL_AR, 1)):
            return NOT_STATIONARY
        size = autocovariances[widest](
            self.a, self.p, self.b, self.q, count, <widest*>gamma, <widest*>work)
        self.rounding = (DBL_EPSILON + 1e-33 * size) * feedback
        # A search stays well inside, so that every later use of its estimate can be computed.
        cdef bint searching = self.allowed_error > REPORTING_ERROR
        return IN_WIDEST if size < (1e21 if searching else 1e28) else NOT_STATIONARY

    cdef int covary_in_double(self, index count, double* out) except -1 nogil:
        cdef int precision = self.covary(count, count)
        cdef void* gamma = self.gamma_memory.memory
        if precision == IN_DOUBLE:
            copy(out, <double*>gamma, count)
        elif precision == IN_EXTENDED:
            narrow[extended](<extended*>gamma, out, count)
        elif precision == IN_WIDEST:
            narrow[widest](<widest*>gamma, out, count)
        return precision != NOT_STATIONARY

    def polynomials(self, const double[::1] coefs):
        self.load(coefs)
        return (np.array(<double[:self.p + 1]>self.a), np.array(<double[:self.q + 1]>self.b))

    def apply(self, const double[::1] coefs, const double[::1] x):
        self.load(coefs)
        out = np.empty(x.shape[0])
        cdef double* filtered = <double*>address(out)
        cdef unsigned saved = fa_flush_subnormals()
        self.apply_ar(address(x), x.shape[0], filtered, x.shape[0])
        self.invert_ma(filtered, x.shape[0])
        fa_restore_subnormals(saved)
        return out

    def roots_within(self, const double[::1] coefs, double radius):
        self.load(coefs)
        return [bool(self.factor_within(f, radius)) for f in range(4)]

    def autocovariances(self, const double[::1] coefs, index count):
        self.load(coefs)
        out = np.empty(count)
        cdef double[::1] view = out
        return out if self.covary_in_double(count, &view[0]) else None


cdef inline void narrow(const real* source, double* target, index n) noexcept nogil:
    cdef index j
    for j in range(n):
        target[j] = <double>source[j]


cdef void first_gain(Arma model, const real* gamma, real* gain) noexcept nogil:
    """Cov(state, y) in the stationary state: the first m terms of a(z) sum_k gamma_k z^k."""
    cdef index i, j
    for i in range(model.m):
        gain[i] = gamma[i]
    gain[model.m] = 0
    for j in range(1, model.p + 1):
        if model.a[j] != 0:
            for i in range(j, model.m):
                gain[i] += model.a[j] * gamma[i - j]
