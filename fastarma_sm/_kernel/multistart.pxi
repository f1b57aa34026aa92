# The starts that may lead to a better optimum than the one in hand, and the descents from them.

# Observations: beyond the first the periodogram places narrow features, and beyond the second a
# plain MA root is not tried at the boundary. Below the third, lagged products would save nothing.
cpdef enum:
    NARROW_FROM = 1000
    VERY_LONG = 100_000
    SHORT_SERIES = 1000

# How much lower a point on the MA unit circle may be and still get a descent: where no other start
# has been tried, and where they have.
cdef double CIRCLE_ALONE = 20, CIRCLE_LAST = 2
# Further starts stop once the count of work passes this multiple of the first descent's, kept
# between these bounds. A fit that is slow already gets as much again.
cdef double EXPLORATION_MULTIPLE = 4, LEAST_EXPLORATION = 3e7, MOST_EXPLORATION = 4e8
# The variance of the AR part from which a reflection may be too near 1 to move.
cdef double PLATEAU_VARIANCE = 1e8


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


cdef class MultiStart:
    """``products`` are the sample's lagged ones."""

    cdef LocalOptimizer optimizer
    cdef Objective objective
    cdef Arma model
    cdef const double[::1] products
    cdef const double* gamma
    cdef index known
    cdef vector[double] smaller, memory

    def __cinit__(self, LocalOptimizer optimizer not None, const double[::1] products):
        self.optimizer, self.objective = optimizer, <Objective?>optimizer.likelihood
        self.model = self.objective.model
        if products is not None:
            self.products, self.gamma, self.known = products, address(products), products.shape[0]

    cdef inline double* new_start(self) except NULL nogil:
        return self.optimizer.new_start()

    cdef inline const double* best(self) noexcept nogil:
        return self.optimizer.best.data()

    cdef int descend(self, index max_lags, double budget) except -1 nogil:
        if not self.optimizer.gathered.empty():
            self.optimizer.from_gathered(max_lags, budget, ROUGH_GAIN)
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
        return regress(self.gamma, 1, self.known, lags.data(), p, p + q, self.objective.n,
                       doubles(self.smaller, p + q), self.memory)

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

    cdef int try_further(self, index max_lags, double budget) except -1 nogil:
        cdef const Orders* orders = &self.model.orders
        cdef index f
        cdef bint has_plain_lags = True
        for f in range(orders.factors):
            has_plain_lags &= orders.count[f] == orders.degree[f]
        clear(self.new_start(), orders.size)
        if has_plain_lags:
            self.add_cancelling()
        for f in range(1, orders.factors, 2):
            if orders.count[f] and (f > 1 or self.objective.n < VERY_LONG):
                self.at_boundary(f, 0.98)
        return self.descend(max_lags, budget)

    cdef int try_the_circle(self, double slack) except -1 nogil:
        """A peak there is only about 1 / n wide, so a descent from further in can miss it."""
        cdef const Orders* orders = &self.model.orders
        cdef index n = self.objective.n, f, side
        if n > NARROW_FROM or not self.objective.in_memory or self.optimizer.status == NO_START:
            return 0
        cdef double bar = self.objective.loglike(self.best()) - slack
        cdef double* start
        for f in range(1, orders.factors, 2):
            if orders.count[f] and self.model.within(self.best(), f, 1 - circle_margin(n)):
                for side in range(2):
                    start = self.at_boundary(f, 1 - 0.1 / n)
                    scale_roots(orders, start, f, 1 - 2 * side)
                    if not self.objective.loglike(start) > bar:
                        self.optimizer.gathered.resize(self.optimizer.gathered.size() - orders.size)
        return self.descend(0, INFINITY)

    cdef int off_the_boundary(self) except -1 nogil:
        """The likelihood is flat across an MA unit root, so a search can stop there by mistake."""
        cdef bint[MOST_FACTORS] is_inside
        cdef index f
        for f in range(1, self.model.orders.factors, 2):
            is_inside[f] = self.model.within(self.best(), f, 0.995)
        for f in range(1, self.model.orders.factors, 2):
            if not is_inside[f]:
                scale_roots(&self.model.orders, self.new_start(), f, 0.9)
                self.descend(0, INFINITY)
        return 0

    cdef bint may_exist(self) noexcept nogil:
        """One AR factor alone has one optimum."""
        cdef index f, weight = 0
        for f in range(self.model.orders.factors):
            weight += (1 + is_ma(f)) * (self.model.orders.count[f] > 0)
        return weight > 1

    cdef bint has_one_root_a_side(self) noexcept nogil:
        cdef const Orders* orders = &self.model.orders
        return orders.q == orders.count[1] == 1 and orders.p == orders.count[0] <= 1

    cdef bint has_clear_roots(self) noexcept nogil:
        """Rivals arise where those nearly cancel, or where the MA root is in reach of the circle.

        A narrow feature of the spectrum can be worth about the root of n.
        """
        cdef double n = self.objective.n, theta = self.best()[self.model.size - 1]
        cdef double gap = self.best()[0] + theta if self.model.orders.p else INFINITY
        cdef double hidden = sqrt(n) if n > NARROW_FROM else 0
        return n * gap * gap > 9 + 2 * hidden and n * (1 - fabs(theta)) ** 2 > 9

    cdef bint is_plainly_clear(self) noexcept nogil:
        return (self.optimizer.status == CONVERGED and self.has_one_root_a_side()
                and self.has_clear_roots())

    cdef double allowance(self) noexcept nogil:
        cdef double spent = self.objective.spent()
        return spent + max(
            LEAST_EXPLORATION, spent, min(EXPLORATION_MULTIPLE * spent, MOST_EXPLORATION))

    cdef int try_all(self, bint is_clear, index max_lags, double budget) except -1 nogil:
        if not is_clear:
            self.try_further(max_lags, budget)
        self.try_the_circle(CIRCLE_ALONE if is_clear else CIRCLE_LAST)
        return self.off_the_boundary()

    cdef int explore_short(self) except -1 nogil:
        return self.may_exist() and self.try_all(self.is_plainly_clear(), 0, self.allowance())

    cdef int stands_on_plateau(self) except -1 nogil:
        """With several AR roots near the circle, a descent may push one onto it."""
        cdef const Orders* orders = &self.model.orders
        cdef double margin = max(circle_margin(self.objective.n), 3e-5), variance
        cdef double* own = doubles(self.memory, orders.size)
        cdef index f, count = 0
        margin = margin if self.optimizer.status == CONVERGED else 1e-2
        clear(own, orders.size)
        for f in range(0, orders.factors, 2):
            count += orders.count[f]
            copy(own + orders.first[f], self.best() + orders.first[f], orders.count[f])
        return count > 1 and not self.model.side_within(own, AR, 1 - margin) and not (
            numerics.autocovariances(orders[0], own, 1, &variance, self.model.space)
            and variance <= PLATEAU_VARIANCE)

    @property
    def are_possible(self):
        return self.may_exist()

    @property
    def is_clear(self):
        return self.is_plainly_clear() if self.has_one_root_a_side() else None

    @property
    def is_on_plateau(self):
        return bool(self.stands_on_plateau())

    @property
    def budget(self):
        return self.allowance()

    def paired(self, index degree, pairs):
        if not 0 < degree <= min(self.model.orders.count[0], self.model.orders.count[1], 2):
            raise ValueError("The model has too few terms for such a pair.")
        self.fit_smaller(degree)
        for cosine, ar, ma in pairs:
            self.times_smaller(degree, cosine, ar, ma)
        starts = as_array(self.optimizer.gathered.data(), self.optimizer.gathered.size())
        self.optimizer.gathered.clear()
        return starts.reshape(-1, self.model.size)

    def run(self, bint is_clear, index max_lags=0, double budget=INFINITY):
        with nogil:
            self.try_all(is_clear, max_lags, budget)

    def leave_boundary(self):
        with nogil:
            self.off_the_boundary()
