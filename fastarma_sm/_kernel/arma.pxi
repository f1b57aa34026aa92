# The lags of a multiplicative seasonal ARMA model, and what follows from its coefficients alone.

cdef inline bint is_ma(index factor) noexcept nogil:
    return factor & 1


cdef inline double allowed_tail(double n, double cancellation) noexcept nogil:
    """How much of sum |g_k| may be left out, if the products are this many times the result."""
    return 0.25 * promised_error(n) / (n * cancellation)


cdef index multiply_terms(const Orders* orders, index plain, index* out) noexcept nogil:
    """The powers of B above 0 in a plain factor times its seasonal ones. Returns how many.

    ``out`` has room for every power up to the degree, and is all zeros.
    """
    cdef index f = plain, degree = 0, count = 0, i, j
    out[0] = 1
    while f < orders.factors:
        for i in range(degree, -1, -1):
            for j in range(orders.count[f] if out[i] else 0):
                out[i + orders.step[f] * orders.lags[orders.first[f] + j]] = 1
        degree += orders.step[f] * orders.degree[f]
        f += 2
    for i in range(1, degree + 1):
        if out[i]:
            out[count] = i
            count += 1
    return count


cdef class Arma:
    cdef Orders orders
    cdef Workspace space
    cdef vector[index] lags, terms
    cdef index size

    def __cinit__(self, tuple lags, *periods):
        cdef index f, lag, last, position = 0
        cdef index[MOST_FACTORS] counts
        self.orders.factors = len(lags)
        if not 4 <= len(lags) == 2 + 2 * len(periods) <= MOST_FACTORS:
            raise ValueError("A model has two plain factors, and two for each of its periods.")
        for f in range(self.orders.factors):
            counts[f] = len(lags[f])
            self.orders.step[f] = periods[f // 2 - 1] if f > MA and counts[f] else 1
            if self.orders.step[f] < 1:
                raise ValueError("Seasonal factors need a period.")
        cdef index* stored = self.make_room(counts)
        for f in range(self.orders.factors):
            last = 0
            for lag in lags[f]:
                if lag <= last:
                    raise ValueError("Lags are positive and increasing.")
                stored[position] = last = lag
                position += 1
        self.multiply_out()
        self.space.interrupted = interrupted

    cdef index* make_room(self, const index* counts) except NULL nogil:
        cdef index f
        self.size = 0
        for f in range(self.orders.factors):
            self.orders.count[f], self.orders.first[f] = counts[f], self.size
            self.size += counts[f]
        self.orders.size = self.size
        self.lags.resize(self.size + 1)
        self.orders.lags = self.lags.data()
        return self.lags.data()

    cdef int multiply_out(self) except -1 nogil:
        cdef Orders* orders = &self.orders
        cdef index f
        orders.p = orders.q = orders.ma_season = 0
        for f in range(orders.factors):
            orders.degree[f] = orders.count[f] and orders.lags[
                orders.first[f] + orders.count[f] - 1]
            if not is_ma(f):
                orders.p += orders.step[f] * orders.degree[f]
                continue
            orders.q += orders.step[f] * orders.degree[f]
            if f > MA and orders.count[f] and not 0 < orders.ma_season < orders.step[f]:
                orders.ma_season = orders.step[f]
        orders.m = max(orders.p, orders.q + 1)
        self.terms.assign(orders.p + orders.q + 2, 0)
        cdef index* terms = self.terms.data()
        orders.ar_terms, orders.ar_count = terms, multiply_terms(orders, AR, terms)
        terms += orders.p + 1
        orders.ma_terms, orders.ma_count = terms, multiply_terms(orders, MA, terms)
        return 0

    cdef int take_orders(
        self, const index* counts, const index* steps, index factors
    ) except -1 nogil:
        """Become the model that has every lag up to these orders, with a step for each factor."""
        self.orders.factors = factors
        cdef index* lags = self.make_room(counts)
        cdef index f, j
        for f in range(factors):
            self.orders.step[f] = steps[f]
            for j in range(counts[f]):
                lags[self.orders.first[f] + j] = j + 1
        return self.multiply_out()

    cdef const double* checked(self, const double[::1] coefs) except? NULL:
        if coefs.shape[0] != self.size:
            raise ValueError(f"The model has {self.size} coefficients, not {coefs.shape[0]}.")
        return address(coefs)

    cdef int within(self, const double* coefs, index f, double radius) except -1 nogil:
        if not self.orders.count[f]:
            return True
        return numerics.within(self.orders, coefs, f, radius, self.space)

    cdef int side_within(self, const double* coefs, index side, double radius) except -1 nogil:
        """The inverse roots of every AR factor, or of every MA factor."""
        cdef index f
        for f in range(side, self.orders.factors, 2):
            if not self.within(coefs, f, radius):
                return False
        return True

    cdef int all_within(self, const double* coefs, double radius) except -1 nogil:
        return self.side_within(coefs, AR, radius) and self.side_within(coefs, MA, radius)

    cdef int is_stationary(self, const double* coefs) except -1 nogil:
        return self.side_within(coefs, AR, 1)

    cdef int is_well_conditioned(self, const double* coefs) except -1 nogil:
        return numerics.is_well_conditioned(self.orders, coefs, self.space)

    def polynomials(self, const double[::1] coefs):
        a, b = np.empty(self.orders.p + 1), np.empty(self.orders.q + 1)
        numerics.polynomials(
            self.orders, self.checked(coefs), entries(a), entries(b), self.space)
        return a, b

    def apply(self, const double[::1] coefs, const double[::1] x):
        cdef index n = x.shape[0], q = self.orders.q
        out = np.empty(q + n)
        cdef double* filtered = entries(out)
        clear(filtered, q)
        numerics.apply(
            self.orders, self.checked(coefs), Rows(address(x), 1, n, n), filtered + q, self.space)
        return out[q:]

    def with_roots_inside(self, const double[::1] coefs):
        out = as_array(self.checked(coefs), self.size)
        self.space.reset()
        numerics.make_invertible(self.orders, entries(out), self.space)
        return out

    def roots_within(self, const double[::1] coefs, double radius):
        cdef const double* values = self.checked(coefs)
        return [bool(self.within(values, f, radius)) for f in range(self.orders.factors)]

    def autocovariances(self, const double[::1] coefs, index count):
        out = np.empty(max(count, 1))
        cdef bint valid = numerics.autocovariances(
            self.orders, self.checked(coefs), len(out), entries(out), self.space)
        return out[:count] if valid else None


def required_lags(Arma model not None, const double[::1] coefs, double n, double cancellation,
                  index limit):
    return numerics.memory(
        model.orders, model.checked(coefs), allowed_tail(n, cancellation), limit, model.space)
