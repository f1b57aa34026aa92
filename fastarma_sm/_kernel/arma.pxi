# The lags of a multiplicative seasonal ARMA model, and what follows from its coefficients alone.

cdef inline bint is_ma(index factor) noexcept nogil:
    return factor == MA or factor == SEASONAL_MA


cdef inline double promised_error(double n) noexcept nogil:
    return 1e-6 + 1e-10 * n


cdef inline double allowed_tail(double n, double cancellation) noexcept nogil:
    """How much of sum |g_k| may be left out, if the products are this many times the result."""
    return 0.25 * promised_error(n) / (n * cancellation)


cdef index multiply_terms(const Orders* orders, index plain, index* out) noexcept nogil:
    """The powers of B above 0 in a plain factor times its seasonal one. Returns how many."""
    cdef index seasonal = plain + 2, count = 0, i, j, power, place
    for j in range(orders.count[seasonal] + 1):
        for i in range(j == 0, orders.count[plain] + 1):
            power = orders.lags[orders.first[plain] + i - 1] if i else 0
            power += orders.period * orders.lags[orders.first[seasonal] + j - 1] if j else 0
            place = count
            while place and out[place - 1] > power:
                place -= 1
            if not place or out[place - 1] < power:
                memmove(out + place + 1, out + place, (count - place) * sizeof(index))
                out[place] = power
                count += 1
    return count


cdef class Arma:
    cdef Orders orders
    cdef Workspace space
    cdef vector[index] lags, terms
    cdef readonly index size

    def __cinit__(self, tuple lags, index period):
        cdef index f, lag, last, position = 0
        if len(lags) != 4 or period < 0 or (period == 0 and (lags[2] or lags[3])):
            raise ValueError("A model has four factors, and seasonal ones need a period.")
        cdef index[4] counts = [len(lags[0]), len(lags[1]), len(lags[2]), len(lags[3])]
        cdef index* stored = self.make_room(counts)
        for f in range(4):
            last = 0
            for lag in lags[f]:
                if lag <= last:
                    raise ValueError("Lags are positive and increasing.")
                stored[position] = last = lag
                position += 1
        self.multiply_out(period)
        self.space.interrupted = interrupted

    cdef index* make_room(self, const index* counts) except NULL nogil:
        cdef index f
        self.size = 0
        for f in range(4):
            self.orders.count[f], self.orders.first[f] = counts[f], self.size
            self.size += counts[f]
        self.orders.size = self.size
        self.lags.resize(self.size + 1)
        self.orders.lags = self.lags.data()
        return self.lags.data()

    cdef int multiply_out(self, index period) except -1 nogil:
        cdef Orders* orders = &self.orders
        self.terms.resize((orders.count[0] + 1) * (orders.count[2] + 1)
                          + (orders.count[1] + 1) * (orders.count[3] + 1))
        cdef index* terms = self.terms.data()
        cdef index f
        for f in range(4):
            orders.degree[f] = orders.count[f] and orders.lags[orders.first[f] + orders.count[f] - 1]
        orders.period = period
        orders.ar_terms, orders.ar_count = terms, multiply_terms(orders, AR, terms)
        orders.ma_terms = terms + orders.ar_count
        orders.ma_count = multiply_terms(orders, MA, terms + orders.ar_count)
        orders.p = orders.degree[<int>AR] + period * orders.degree[<int>SEASONAL_AR]
        orders.q = orders.degree[<int>MA] + period * orders.degree[<int>SEASONAL_MA]
        orders.m = max(orders.p, orders.q + 1)
        return 0

    cdef int take_orders(self, const index* counts, index period) except -1 nogil:
        """Become the model that has every lag up to these orders."""
        cdef index* lags = self.make_room(counts)
        cdef index f, j
        for f in range(4):
            for j in range(counts[f]):
                lags[self.orders.first[f] + j] = j + 1
        return self.multiply_out(period if counts[2] or counts[3] else 0)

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

    def roots_within(self, const double[::1] coefs, double radius):
        cdef const double* values = self.checked(coefs)
        return [bool(self.within(values, f, radius)) for f in range(4)]

    def autocovariances(self, const double[::1] coefs, index count):
        out = np.empty(max(count, 1))
        cdef bint valid = numerics.autocovariances(
            self.orders, self.checked(coefs), len(out), entries(out), self.space)
        return out[:count] if valid else None


def required_lags(Arma model not None, const double[::1] coefs, double n, double cancellation,
                  index limit):
    return numerics.memory(
        model.orders, model.checked(coefs), allowed_tail(n, cancellation), limit, model.space)
