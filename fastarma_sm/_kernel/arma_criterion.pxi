# The free ARMA coefficients as unconstrained numbers.
#
# A full factor is searched through its reflections: tanh(x) for AR, whose boundary is never an
# optimum, and sin(x) for MA, whose boundary often is and so must lie at a finite x. A factor with
# skipped lags or fixed coefficients has no such map and is searched directly. If it is an MA factor
# that must stay invertible, a logarithmic barrier keeps it inside, and the caller lowers that.

cdef double LARGEST_REFLECTION = 1 - 1e-10
# The rounding that a first descent can stand, and a final one, in the log-likelihood.
cdef double ROUGH_ERROR = 1e-3, FINE_ERROR = 1e-5, ROUGH_SLACK = 100
# The first guess at the curvature takes so many more of a score's weights than the pair has terms,
# and shrinks their correlations, which are 1 where roots cancel. Both affect only speed: on M3's
# monthly series they save a seventh of an order search's evaluations.
cdef index SCORE_WEIGHTS = 5
cdef double CORRELATION_SHRINKAGE = 0.98


cdef inline void from_pacf(double* own, index count, bint keeps_sign) noexcept nogil:
    """In place, by the recursion of Durbin and Levinson."""
    cdef index order, j
    cdef double low, high
    for order in range(1, count):
        for j in range((order + 1) >> 1):
            low, high = own[j], own[order - 1 - j]
            own[j], own[order - 1 - j] = low + own[order] * high, high + own[order] * low
    for j in range(0 if keeps_sign else count):
        own[j] = -own[j]


cdef class ArmaCriterion(Criterion):
    cdef Likelihood likelihood
    cdef Arma model
    cdef vector[index] free_positions, factors  # the second of each coefficient
    cdef bint[MOST_FACTORS] reflected, confined
    cdef bint has_barrier, correlates_pairs
    cdef double barrier_weight, central_room, tail_slack
    cdef AccuracyRequest request
    cdef Plan plan         # for the neighbours of the last point
    cdef double* begun  # the coefficients of the start, for those that are fixed
    cdef double* centre    # the last x, and then its reflections
    cdef double* slopes    # of those in x
    cdef double* poly
    cdef vector[double] memory, point_memory

    def __cinit__(self, Likelihood likelihood not None, tuple is_free, bint invertible,
                  bint mapped=True, double tail_slack=1):
        cdef vector[int] flags = is_free
        if len(is_free) != likelihood.model.size:
            raise ValueError(f"The model has {likelihood.model.size} coefficients.")
        self.likelihood, self.model, self.n = likelihood, likelihood.model, likelihood.n
        self.tail_slack = tail_slack
        self.lay_out(flags.data(), invertible, mapped)

    cdef int lay_out(self, const int* is_free, bint invertible, bint mapped) except -1 nogil:
        """For the model's present orders. Without ``is_free``, all the coefficients are."""
        cdef const Orders* orders = &self.model.orders
        cdef index f, j, free_count, m = orders.size
        self.coefficients, self.size, self.has_barrier = m, 0, False
        self.free_positions.resize(m)
        self.factors.resize(m)
        for f in range(orders.factors):
            free_count = 0
            for j in range(orders.first[f], orders.first[f] + orders.count[f]):
                self.factors[j] = f
                if is_free == NULL or is_free[j]:
                    self.free_positions[self.size + free_count] = j
                    free_count += 1
            self.size += free_count
            self.reflected[f] = mapped and free_count == orders.degree[f]
            self.confined[f] = invertible and is_ma(f) and free_count and not self.reflected[f]
            self.has_barrier |= self.confined[f]
        self.begun = doubles(self.memory, 4 * m + orders.p + orders.q + 1)
        self.centre, self.slopes, self.poly = self.begun + m, self.begun + 3 * m, self.begun + 4 * m
        for j in range(m):
            self.centre[j] = NAN
        return 0

    cdef double spent(self) noexcept nogil:
        return self.likelihood.spent()

    cdef int prepare(self, const Effort* effort) except -1 nogil:
        self.barrier_weight = effort.barrier_weight
        self.request = self.likelihood.first_request(
            FINE_ERROR if effort.precise else ROUGH_ERROR, 1 if effort.precise else ROUGH_SLACK,
            effort.max_lags)
        self.request.tail_slack *= self.tail_slack
        return 0

    cdef int guess_inverse_hessian(self, const double* x, double* inverse) except -1 nogil:
        """The diagonal follows from the information that a pure AR or MA model has about x."""
        cdef index f, j
        for j in range(self.size):
            f = self.factors[self.free_positions[j]]
            if self.reflected[f] and not is_ma(f):
                inverse[j * (self.size + 1)] = 1 / max(1 - tanh(x[j]) ** 2, 1.0 / self.n)
        for f in range(0, self.model.orders.factors if self.correlates_pairs else 0, 2):
            if self.model.orders.count[f] and self.model.orders.count[f + 1]:
                self.correlate_pair(x, f, inverse)
        return 0

    cdef int correlate_pair(self, const double* x, index f, double* inverse) except -1 nogil:
        """Add the correlations within one pair of AR and MA factors, whose terms are all free.

        The score of x[i] is the innovations filtered by (dc / dx[i]) / c, where c is its factor. So
        the correlations of the scores are those of these filters' weights.
        """
        cdef const Orders* orders = &self.model.orders
        cdef index k = self.size, first = orders.first[f], i, j, t, own
        cdef index m = orders.count[f] + orders.count[f + 1], length = m + SCORE_WEIGHTS
        cdef double* coefs = doubles(self.point_memory, 3 * k + m * (length + m + 1))
        cdef double* shifted = coefs + k
        cdef double* moved = shifted + k
        cdef double* scale = moved + k
        cdef double* correlation = scale + m
        cdef double* weights
        self.decode(x, coefs)
        for i in range(m):
            own, weights = self.factors[first + i], correlation + m * m + i * length
            copy(shifted, x, k)
            shifted[first + i] += 1e-5
            self.decode(shifted, moved)
            clear(weights, length)
            for j in range(orders.count[own]):
                weights[j] = moved[orders.first[own] + j] - coefs[orders.first[own] + j]
            for t in range(1, length):
                for j in range(min(t, orders.count[own])):
                    weights[t] += (-1 if is_ma(own) else 1) * coefs[
                        orders.first[own] + j] * weights[t - 1 - j]
            scale[i] = 1 / sqrt(dot(weights, weights, length) + 1e-30)
            for j in range(i):
                correlation[i * m + j] = CORRELATION_SHRINKAGE * scale[i] * scale[j] * dot(
                    weights, weights - (i - j) * length, length)
            correlation[i * m + i] = 1
        if not cholesky(correlation, m):
            return 0
        for i in range(m):
            scale[i] = sqrt(inverse[(first + i) * (k + 1)])
        for i in range(m):
            clear(moved, m)
            moved[i] = 1
            cholesky_solve(correlation, m, moved)
            for j in range(m):
                inverse[(first + i) * k + first + j] = moved[j] * scale[i] * scale[j]
        return 0

    cdef inline double mapped(self, double x, index f) noexcept nogil:
        if not self.reflected[f]:
            return x
        return LARGEST_REFLECTION * (sin(x) if is_ma(f) else tanh(x))

    cdef inline double mapped_near(self, double x, index j, index f) noexcept nogil:
        """By the addition formulas, since most points are neighbours of the centre."""
        cdef double h = x - self.centre[j], known = self.centre[self.size + j], odd
        if not self.reflected[f] or not fabs(h) < NEAR_ONE:
            return self.mapped(x, f)
        if is_ma(f):
            odd = h - h * h * h * (1.0 / 6 - h * h * (1.0 / 120))
            return known + (self.slopes[j] * odd - known * h * h * (0.5 - h * h * (1.0 / 24)))
        odd = h - h * h * h * (1.0 / 3 - h * h * (2.0 / 15))
        return known + self.slopes[j] * odd / (1 + known * odd * (1 / LARGEST_REFLECTION))

    cdef int decode(self, const double* x, double* out) except -1 nogil:
        cdef const Orders* orders = &self.model.orders
        cdef const double* centre = self.centre
        cdef const index* positions = self.free_positions.data()
        cdef index size = self.size, f, j
        if size < self.coefficients:
            copy(out, self.begun, self.coefficients)
        for j in range(size):
            out[positions[j]] = centre[size + j] if x[j] == centre[j] else self.mapped_near(
                x[j], j, self.factors[positions[j]])
        for f in range(orders.factors):
            if orders.count[f] and self.reflected[f]:
                from_pacf(out + orders.first[f], orders.count[f], is_ma(f))
        return 0

    cdef bint reflect(self, const double* coefs, index f) noexcept nogil:
        """Leave one factor's reflections in poly[1:]; false if a root is not inside."""
        cdef const Orders* orders = &self.model.orders
        cdef index j
        clear(self.poly, orders.degree[f] + 1)
        for j in range(orders.first[f], orders.first[f] + orders.count[f]):
            self.poly[orders.lags[j]] = coefs[j] if is_ma(f) else -coefs[j]
        return numerics.step_down(self.poly, orders.degree[f]) > 0

    cdef double room(self, const double* coefs, bint* inside) noexcept nogil:
        """The product of 1 - reflection^2, which passes smoothly through zero at the boundary."""
        cdef double product = 1
        cdef index f, j
        inside[0] = True
        for f in range(self.model.orders.factors if self.has_barrier else 0):
            if self.confined[f]:
                inside[0] &= self.reflect(coefs, f)
                for j in range(1, self.model.orders.degree[f] + 1):
                    product *= (1 - self.poly[j]) * (1 + self.poly[j])
        return product

    cdef int encode(self, const double* start, index attempt, double* x) except -2 nogil:
        """Draw in the MA roots and any that are outside, a little more each time; then all."""
        cdef const Orders* orders = &self.model.orders
        cdef double shrinkage = min(1, 0.01 * ((1 << attempt) - 1)), reflection
        cdef double* coefs = self.begun
        cdef index f, j, position
        cdef bint[MOST_FACTORS] drawn
        if attempt > 7:
            return -1
        copy(coefs, start, self.coefficients)
        for f in range(orders.factors):
            drawn[f] = attempt and (is_ma(f) or shrinkage > 0.2 or not self.reflect(start, f))
        for j in range(self.size):
            position = self.free_positions[j]
            if drawn[self.factors[position]]:
                coefs[position] *= pow(1 - shrinkage, <double>orders.lags[position])
        for j in range(self.size):
            position = self.free_positions[j]
            f, x[j] = self.factors[position], coefs[position]
            if position == orders.first[f] and self.reflected[f] and not self.reflect(coefs, f):
                return 0
            if self.reflected[f]:
                reflection = self.poly[position - orders.first[f] + 1] / LARGEST_REFLECTION
                reflection = max(min(reflection, 1 - 1e-15), -1 + 1e-15)
                x[j] = asin(reflection) if is_ma(f) else atanh(reflection)
        return 1

    cdef double* decoded(self, const double* points, index count) except NULL nogil:
        cdef double* coefs = doubles(self.point_memory, count * self.coefficients)
        cdef index j
        for j in range(count):
            self.decode(points + j * self.size, coefs + j * self.coefficients)
        return coefs

    cdef void penalise(self, const double* coefs, index count, double* values) noexcept nogil:
        """By the parabola of -log at the centre, since a neighbour may lie beyond the boundary."""
        cdef index j
        cdef bint inside
        cdef double change
        for j in range(count if self.barrier_weight else 0):
            change = self.room(coefs + j * self.coefficients, &inside) / self.central_room - 1
            values[j] += self.barrier_weight * (change * (change / 2 - 1) - log(self.central_room)) / self.n

    cdef index at(self, const double* points, index count, double* values) except -1 nogil:
        cdef index j, f
        cdef double value, fall
        for j in range(self.size):
            f, value = self.factors[self.free_positions[j]], points[j]
            self.centre[j] = value
            if self.reflected[f] and is_ma(f):
                value, self.slopes[j] = sin(value), LARGEST_REFLECTION * cos(value)
            elif self.reflected[f]:
                fall = exp(-2 * fabs(value))
                self.slopes[j] = LARGEST_REFLECTION * 4 * fall / ((1 + fall) * (1 + fall))
                value = copysign((1 - fall) / (1 + fall), value)
            self.centre[self.size + j] = LARGEST_REFLECTION * value if self.reflected[f] else value
        cdef double* coefs = self.decoded(points, count)
        cdef bint inside
        self.central_room = self.room(coefs, &inside)
        if not inside:
            values[0] = INFINITY
            return 1
        cdef EvaluationReport report
        self.likelihood.appraise(coefs, count, &self.request, values, &report)
        self.blocked += report.blocked
        if isfinite(values[0]):
            self.plan, self.noise = report.plan, report.noise
            self.request.cancellation = report.cancellation
        self.penalise(coefs, report.done, values)
        return report.done

    cdef int near(self, const double* points, index count, double* values) except -1 nogil:
        cdef double* coefs = self.decoded(points, count)
        if count:
            self.likelihood.follow(self.plan, coefs, count, &self.request, values)
        self.penalise(coefs, count, values)
        return 0
