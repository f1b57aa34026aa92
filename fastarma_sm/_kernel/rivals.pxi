# The starts that may lead to a better optimum than the one in hand, and the descents from them.

cpdef enum:  # the stages of a run, in their order
    FURTHER_STARTS = 1
    ON_THE_CIRCLE = 2
    OFF_THE_BOUNDARY = 4

# Observations: beyond the first the periodogram places narrow features, and beyond the second a
# plain MA root is not tried at the boundary.
cpdef enum:
    NARROW_FROM = 1000
    VERY_LONG = 100_000


cpdef double circle_margin(index n) noexcept nogil:
    return min(0.02, max(1.0 / n, 1e-6))


cdef void scale_roots(const Orders* orders, double* coefs, index f, double scale) noexcept nogil:
    cdef index j
    for j in range(orders.first[f], orders.first[f] + orders.count[f]):
        if coefs[j]:  # a zero at a long lag puts no bound on the scale, whose power may overflow
            coefs[j] *= pow(scale, <double>orders.lags[j])


cdef double largest_root(Arma model, const double* coefs, index f) except -1 nogil:
    """The modulus of one factor's largest inverse root."""
    cdef const double* own = coefs + model.orders.first[f]
    cdef index count = model.orders.count[f], degree = model.orders.degree[f], j
    cdef double low = 0, high = 1, square
    if count == 1:
        return pow(fabs(own[0]), 1.0 / degree)
    if degree == 2:
        square = own[0] * own[0] - (4 if is_ma(f) else -4) * own[1]
        return sqrt(fabs(own[1])) if square < 0 else (fabs(own[0]) + sqrt(square)) / 2
    high += absolute_sum(own, count)
    for j in range(45):
        if model.within(coefs, f, (low + high) / 2):
            high = (low + high) / 2
        else:
            low = (low + high) / 2
    return high


cdef class Rivals:
    """``gamma`` holds lagged products, and ``fixed`` is NaN for each coefficient that is free."""

    cdef Search search
    cdef Objective objective
    cdef Arma model
    cdef const double[::1] gamma, fixed
    cdef Effort effort
    cdef index size, tried
    cdef vector[double] best, starts, ends, all_ends, smaller, memory

    def __cinit__(self, Search search not None, Objective objective not None,
                  const double[::1] gamma not None, const double[::1] fixed not None):
        self.search, self.objective, self.model = search, objective, objective.model
        self.gamma, self.fixed, self.size = gamma, fixed, objective.model.size
        if fixed.shape[0] != self.size or search.criterion.coefficients != self.size:
            raise ValueError(f"The model has {self.size} coefficients.")
        self.best.resize(self.size + 2)

    cdef double* new_start(self) except NULL nogil:
        """A copy of the best point, which lasts until the next."""
        cdef index at = self.starts.size()
        self.starts.reserve(2 * (at + self.size) + 1)
        self.starts.resize(at + self.size)
        copy(self.starts.data() + at, self.best.data() + 2, self.size)
        return self.starts.data() + at

    cdef int descend(self, index barrier, double budget) except -1 nogil:
        """From the starts that have been gathered."""
        cdef index size = self.size, count = self.starts.size() // size, i, j
        cdef double* end = doubles(self.ends, count * (size + 2))
        for i in range(count * size):
            if not isnan(self.fixed[i % size]):
                self.starts[i] = self.fixed[i % size]
        self.search.effort = self.effort
        self.search.effort.barrier = barrier
        count = self.search.descend_from(self.starts.data(), count, end, self.best[0], budget)
        self.tried += count
        self.starts.clear()
        for i in range(count):
            if end[0] < self.best[0]:
                copy(self.best.data(), end, size + 2)
            for j in range(size if end[1] in (CONVERGED, HOPELESS, STALLED) else 0):
                self.all_ends.push_back(end[2 + j])
            end += size + 2
        return 0

    cdef double* at_boundary(self, index f, double radius) except NULL nogil:
        """In short series the likelihood often has a second peak on the MA unit circle."""
        cdef double* start = self.new_start()
        cdef double largest = largest_root(self.model, start, f)
        scale_roots(&self.model.orders, start, f, radius / max(largest, 1e-3))
        return start

    cdef int fit_smaller(self, index degree) except -1 nogil:
        """The moment estimate of the plain part, less that many AR and MA terms."""
        cdef const Orders* orders = &self.model.orders
        cdef index p = orders.count[0] - degree, q = orders.count[1] - degree, j
        cdef vector[index] lags
        for j in range(p + q):
            lags.push_back(1 + (j if j < p else j - p))
        return regress(address(self.gamma), self.gamma.shape[0], lags.data(), p, p + q,
                       self.objective.n, doubles(self.smaller, p + q), self.memory)

    cdef int times_smaller(self, index degree, double cosine, double ar, double ma) except -1 nogil:
        """That estimate times an AR and an MA factor at one frequency, with these radii."""
        cdef double* out = self.new_start()
        cdef const double* base = self.smaller.data()
        cdef double[3] factor
        cdef double radius, leading
        cdef index f, i, j, count
        for f in range(2):
            count = self.model.orders.count[f] - degree
            radius, leading = ma if f else ar, 1 if f else -1
            factor[0], factor[1], factor[2] = 1, -degree * cosine * radius, radius * radius
            clear(out, count + degree)
            for i in range(count + 1):
                for j in range(i == 0, degree + 1):
                    out[i + j - 1] += factor[j] * (base[i - 1] if i else leading)
            out, base = out + count + degree, base + count
        return 0

    cdef int add_cancelling(self) except -1 nogil:
        """Rival optima differ mostly in the frequency at which a pair that nearly cancels lies."""
        cdef const Orders* orders = &self.model.orders
        cdef index f = 2, j, most = min(orders.count[0], orders.count[1])
        cdef double n = self.objective.n, cosine
        cdef double* start
        while f < orders.factors:
            for j in range(2 if orders.count[f] and orders.count[f + 1] else 0):
                start = self.new_start()
                clear(start + orders.first[f], orders.count[f] + orders.count[f + 1])
                start[orders.first[f]] = -0.5 if j else 0.95
                start[orders.first[f + 1]] = 0.5 if j else -0.7
            f += 2
        if most > 0:
            self.fit_smaller(1)
            for j in range(2):
                cosine = 1 - 2 * j
                self.times_smaller(1, cosine, 0.9, 0.8)
                self.times_smaller(1, cosine, 0.8, 0.97)
                if 10 < n <= NARROW_FROM:  # the narrowest feature that the series can show
                    self.times_smaller(1, cosine, 1 - 4 / n, 1 - 0.5 / n)
        if most > 1:
            self.fit_smaller(2)
            for j in range(8):
                self.times_smaller(2, cos(M_PI * (j + 0.5) / 8), 0.9, 0.9)
        return 0

    cdef int try_further(self, index barrier, double budget) except -1 nogil:
        cdef const Orders* orders = &self.model.orders
        cdef index f
        cdef bint has_plain_lags = True
        for f in range(orders.factors):
            has_plain_lags &= orders.count[f] == orders.degree[f]
        clear(self.new_start(), self.size)
        if has_plain_lags:
            self.add_cancelling()
        for f in range(1, orders.factors, 2):
            if orders.count[f] and (f > 1 or self.objective.n < VERY_LONG):
                self.at_boundary(f, 0.98)
        return self.descend(barrier, budget)

    cdef int try_the_circle(self, double slack) except -1 nogil:
        """A peak there is only about 1 / n wide, so a descent from further in can miss it."""
        cdef const Orders* orders = &self.model.orders
        cdef index n = self.objective.n, f, side
        if n > NARROW_FROM or not self.objective.in_memory or self.best[1] == NO_START:
            return 0
        cdef double bar = self.objective.loglike(self.best.data() + 2) - slack
        cdef double* start
        for f in range(1, orders.factors, 2):
            if orders.count[f] and self.model.within(self.best.data() + 2, f, 1 - circle_margin(n)):
                for side in range(2):
                    start = self.at_boundary(f, 1 - 0.1 / n)
                    scale_roots(orders, start, f, 1 - 2 * side)
                    if not self.objective.loglike(start) > bar:
                        self.starts.resize(self.starts.size() - self.size)
        return self.descend(0, INFINITY)

    cdef int leave_boundary(self) except -1 nogil:
        """The likelihood is flat across an MA unit root, so a search can stop there by mistake."""
        cdef bint[MOST_FACTORS] is_inside
        cdef index f
        for f in range(1, self.model.orders.factors, 2):
            is_inside[f] = self.model.within(self.best.data() + 2, f, 0.995)
        for f in range(1, self.model.orders.factors, 2):
            if not is_inside[f]:
                scale_roots(&self.model.orders, self.new_start(), f, 0.9)
                self.descend(0, INFINITY)
        return 0

    cdef int stand_at(self, best) except -1:
        self.best[0], self.best[1] = best[0], best[1]
        copy(self.best.data() + 2, self.model.checked(best[2]), self.size)
        self.tried = 0
        self.starts.clear()
        self.all_ends.clear()
        return 0

    cdef object as_rows(self, vector[double]& values):
        out = np.empty((values.size() // max(self.size, 1), self.size))
        copy(entries(out), values.data(), values.size())
        return out

    def paired(self, coefs, index degree, pairs):
        if not 0 < degree <= min(self.model.orders.count[0], self.model.orders.count[1], 2):
            raise ValueError("The model has too few terms for such a pair.")
        self.stand_at((0, 0, coefs))
        self.fit_smaller(degree)
        for cosine, ar, ma in pairs:
            self.times_smaller(degree, cosine, ar, ma)
        return self.as_rows(self.starts)

    def run(self, int stages, best, double tolerance, index maxiter, double push, double slack,
            index barrier, double budget):
        self.stand_at(best)
        self.effort = Effort(tolerance, maxiter, False, 0, push)
        if self.size:
            with nogil:
                if stages & FURTHER_STARTS:
                    self.try_further(barrier, budget)
                if stages & ON_THE_CIRCLE:
                    self.try_the_circle(slack)
                if stages & OFF_THE_BOUNDARY:
                    self.leave_boundary()
        coefs = np.empty(self.size)
        copy(entries(coefs), self.best.data() + 2, self.size)
        return End(self.best[0], <int>self.best[1], coefs), self.tried, self.as_rows(self.all_ends)
