# The bindings of an ARMA model's lags, and of what follows from its coefficients alone.

cdef class Arma:
    cdef cpp.Arma own

    def __cinit__(self, tuple lags, *periods):
        cdef vector[vector[index]] given = lags
        cdef index[MOST_FACTORS] steps
        cdef size_t f, j
        if not 4 <= len(lags) == 2 + 2 * len(periods) <= MOST_FACTORS:
            raise ValueError("A model has two plain factors, and two for each of its periods.")
        for f in range(given.size()):
            steps[f] = periods[f // 2 - 1] if f > 1 and given[f].size() else 1
            if steps[f] < 1:
                raise ValueError("Seasonal factors need a period.")
            for j in range(given[f].size()):
                if given[f][j] <= (given[f][j - 1] if j else 0):
                    raise ValueError("Lags are positive and increasing.")
        self.own.set_lags(given, steps)
        self.own.space.interrupted = interrupted

    cdef const double* checked(self, const double[::1] coefs) except? NULL:
        """Return the address of coefficients, which must be as many as the model has."""
        if coefs.shape[0] != self.own.size():
            raise ValueError(f"The model has {self.own.size()} coefficients, not {coefs.shape[0]}.")
        return address(coefs)

    def polynomials(self, const double[::1] coefs):
        a, b = np.empty(self.own.orders.p + 1), np.empty(self.own.orders.q + 1)
        numerics.polynomials(
            self.own.orders, self.checked(coefs), entries(a), entries(b), self.own.space)
        return a, b

    def apply(self, const double[::1] coefs, const double[::1] x):
        cdef index n = x.shape[0], q = self.own.orders.q
        out = np.empty(q + n)
        cdef double* filtered = entries(out)
        clear(filtered, q)
        numerics.apply(self.own.orders, self.checked(coefs), Rows(address(x), 1, n, n),
                       filtered + q, self.own.space)
        return out[q:]

    def with_roots_inside(self, const double[::1] coefs):
        out = as_array(self.checked(coefs), self.own.size())
        self.own.space.reset()
        numerics.make_invertible(self.own.orders, entries(out), self.own.space)
        return out

    def roots_within(self, const double[::1] coefs, double radius):
        cdef const double* given = self.checked(coefs)
        return [self.own.has_roots_within(given, f, radius) for f in range(self.own.orders.factors)]

    def autocovariances(self, const double[::1] coefs, index count):
        out = np.empty(max(count, 1))
        cdef bint valid = numerics.autocovariances(
            self.own.orders, self.checked(coefs), len(out), entries(out), self.own.space)
        return out[:count] if valid else None


def required_lags(Arma model not None, const double[::1] coefs, double n, double cancellation,
                  index limit):
    return numerics.memory(model.own.orders, model.checked(coefs),
                           cpp.allowed_tail(n, cancellation), limit, model.own.space)
