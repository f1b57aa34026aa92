# The lags of a multiplicative seasonal ARMA model, and what follows from its coefficients alone.

cdef inline bint is_ma(index factor) noexcept nogil:
    return factor == MA or factor == SEASONAL_MA


cdef inline double promised_error(double n) noexcept nogil:
    return 1e-6 + 1e-10 * n


cdef inline double allowed_tail(double n, double cancellation) noexcept nogil:
    """How much of sum |g_k| may be left out, if the products are this many times the result."""
    return 0.25 * promised_error(n) / (n * cancellation)


cdef list multiplied_terms(tuple plain, tuple seasonal, index period):
    if not seasonal:
        return list(plain)
    return sorted({i + period * j for i in (0, *plain) for j in (0, *seasonal)})[1:]


cdef class Arma:
    cdef Orders orders
    cdef Workspace space
    cdef Scratch lag_memory
    cdef readonly index size

    def __cinit__(self, tuple lags, index period):
        cdef index f, lag, position = 0
        cdef Orders* orders = &self.orders
        if len(lags) != 4 or period < 0 or (period == 0 and (lags[2] or lags[3])):
            raise ValueError("A model has four factors, and seasonal ones need a period.")
        ar_terms = multiplied_terms(lags[AR], lags[SEASONAL_AR], period)
        ma_terms = multiplied_terms(lags[MA], lags[SEASONAL_MA], period)
        self.size = orders.size = len(lags[0]) + len(lags[1]) + len(lags[2]) + len(lags[3])
        orders.period, orders.ar_count, orders.ma_count = period, len(ar_terms), len(ma_terms)
        cdef index* stored = <index*>reserve(
            &self.lag_memory, (self.size + orders.ar_count + orders.ma_count) * sizeof(index))
        for f in range(4):
            orders.count[f], orders.first[f], orders.degree[f] = len(lags[f]), position, 0
            for lag in lags[f]:
                if lag <= orders.degree[f]:
                    raise ValueError("Lags are positive and increasing.")
                stored[position] = orders.degree[f] = lag
                position += 1
        for lag in ar_terms + ma_terms:
            stored[position] = lag
            position += 1
        orders.lags, orders.ar_terms = stored, stored + self.size
        orders.ma_terms = orders.ar_terms + orders.ar_count
        orders.p = orders.degree[<int>AR] + period * orders.degree[<int>SEASONAL_AR]
        orders.q = orders.degree[<int>MA] + period * orders.degree[<int>SEASONAL_MA]
        orders.m = max(orders.p, orders.q + 1)
        self.space.interrupted = interrupted

    def __dealloc__(self):
        free(self.lag_memory.memory)

    cdef const double* checked(self, const double[::1] coefs) except? NULL:
        if coefs.shape[0] != self.size:
            raise ValueError(f"The model has {self.size} coefficients, not {coefs.shape[0]}.")
        return address(coefs)

    cdef int within(self, const double* coefs, index f, double radius) except -1 nogil:
        if not self.orders.count[f]:
            return True
        return numerics.within(self.orders, coefs, f, radius, self.space)

    cdef int is_stationary(self, const double* coefs) except -1 nogil:
        return self.within(coefs, AR, 1) and self.within(coefs, SEASONAL_AR, 1)

    def polynomials(self, const double[::1] coefs):
        a, b = np.empty(self.orders.p + 1), np.empty(self.orders.q + 1)
        numerics.polynomials(
            self.orders, self.checked(coefs), <double*>address(a), <double*>address(b), self.space)
        return a, b

    def apply(self, const double[::1] coefs, const double[::1] x):
        cdef index n = x.shape[0], q = self.orders.q
        out = np.empty(q + n)
        cdef double* filtered = <double*>address(out)
        clear(filtered, q)
        numerics.apply(
            self.orders, self.checked(coefs), Rows(address(x), 1, n, n), filtered + q, self.space)
        return out[q:]

    def roots_within(self, const double[::1] coefs, double radius):
        cdef const double* values = self.checked(coefs)
        return [bool(self.within(values, f, radius)) for f in range(4)]

    def autocovariances(self, const double[::1] coefs, index count):
        out = np.empty(max(count, 1))
        cdef bint valid = numerics.autocovariances(
            self.orders, self.checked(coefs), len(out), <double*>address(out), self.space)
        return out[:count] if valid else None


def required_lags(Arma model not None, const double[::1] coefs, double n, double cancellation,
                  index limit):
    return numerics.memory(
        model.orders, model.checked(coefs), allowed_tail(n, cancellation), limit, model.space)
