# The two ways in which an order search fits a candidate: on the exact likelihood, or on Whittle's.

cdef enum:
    MOST_STARTS = 6
    CANDIDATE_ITERATIONS = 200

cdef double CANDIDATE_TOLERANCE = 3e-4  # the gain in log-likelihood at which an exact fit stops


cpdef double candidate_radius(index n) noexcept nogil:
    """A candidate with an inverse root beyond this is AT_BOUNDARY."""
    return 1 - min(0.01, 5.0 / n)


cpdef double resolved_radius(index step, index n) noexcept nogil:
    """1 less a third of the distance from a unit root that n rows can tell at this step."""
    return 1 - min(<double>step / n, 0.1) / 3


cdef class Fitter:
    """It fits any orders to one series, and is aimed at those of one candidate at a time."""

    cdef Arma model
    cdef const double[::1] penalties

    def __init__(self, *arguments):
        if self.model is None:
            raise TypeError("A fitter is an ExactFitter or a WhittleFitter.")

    cdef int aim(self, const index* orders, const index* steps, index factors) except -1 nogil:
        return self.model.take_orders(orders, steps, factors)

    cdef index add_starts(self, double* starts, index count) except -1 nogil:
        """Add starts for a new candidate to the ``count`` that it has, and return the total."""
        return count

    cdef double fit(
        self, const double* starts, index count, double* best, int* status
    ) except? 2 nogil:
        """Return the highest log-likelihood that descents from the starts reach."""
        return NAN

    cdef int is_inside(self, const double* coefs) except -1 nogil:
        """Return whether the roots are clear of the unit circle."""
        return True


cdef class ExactFitter(Fitter):
    cdef Objective objective
    cdef ArmaCriterion criterion
    cdef Search search
    cdef const double[::1] gamma
    cdef public index max_lags
    cdef vector[double] memory

    def __cinit__(self, sample, const double[::1] gamma not None,
                  const double[::1] penalties not None):
        self.model = Arma(((), (), (), ()), 0)
        self.objective = Objective(self.model, sample)
        self.criterion = ArmaCriterion(self.objective, (), True)
        self.criterion.correlates_pairs = True
        self.search = Search(self.criterion)
        self.gamma, self.penalties = gamma, penalties

    cdef int aim(self, const index* orders, const index* steps, index factors) except -1 nogil:
        self.model.take_orders(orders, steps, factors)
        self.objective.choose_method()
        self.criterion.lay_out(NULL, True, True)
        return self.search.lay_out()

    cdef index add_starts(self, double* starts, index count) except -1 nogil:
        moment_estimate(&self.model.orders, address(self.gamma), self.gamma.shape[0],
                        self.objective.n, starts + count * self.model.size, self.memory)
        return count + 1

    cdef double fit(
        self, const double* starts, index count, double* best, int* status
    ) except? 2 nogil:
        cdef index size = self.model.size, i
        cdef double* end = doubles(self.memory, size + 2)
        cdef double lowest = INFINITY
        cdef bint is_exact = False
        self.search.effort = Effort(
            CANDIDATE_TOLERANCE, CANDIDATE_ITERATIONS, False, self.max_lags, 0)
        clear(best, size)
        status[0] = NO_START
        for i in range(count):
            self.search.descend_from(starts + i * size, 1, end, lowest, INFINITY)
            if end[0] < lowest:
                lowest, status[0] = end[0], <int>end[1]
                copy(best, end + 2, size)
                is_exact = status[0] == CONVERGED and not self.criterion.plan.lags and (
                    START_UP_ERROR * self.search.noise * self.objective.n < REPORTING_ERROR)
        return self.objective.as_loglike(lowest) if is_exact else self.objective.loglike(best)

    cdef int is_inside(self, const double* coefs) except -1 nogil:
        return self.model.all_within(coefs, candidate_radius(self.objective.n))


cdef class WhittleFitter(Fitter):
    """A value F of whittle.h stands for the log-likelihood ``offset`` - n F."""

    cdef PeriodogramCells periodogram
    cdef index n
    cdef double offset, tolerance
    cdef const double[::1] roots
    cdef Workspace space
    cdef vector[double] memory

    def __cinit__(self, PeriodogramCells periodogram not None, index n, double offset,
                  const double[::1] penalties not None, double tolerance,
                  const double[::1] roots not None):
        if roots.shape[0] > MOST_STARTS - 1:
            raise ValueError(f"A candidate takes at most {MOST_STARTS - 1} further starts.")
        self.model, self.periodogram = Arma(((), (), (), ()), 0), periodogram
        self.n, self.offset, self.penalties = n, offset, penalties
        self.tolerance, self.roots = tolerance, roots
        self.space.interrupted = interrupted

    cdef int aim(self, const index* orders, const index* steps, index factors) except -1 nogil:
        self.model.take_orders(orders, steps, factors)
        return self.periodogram.check(&self.model.orders)

    cdef index add_starts(self, double* starts, index count) except -1 nogil:
        """A new pair of AR and MA terms starts as a common factor, at each of the ``roots``.

        At zero, the usual start, the likelihood cannot show what such a pair would gain.
        """
        cdef const Orders* orders = &self.model.orders
        cdef index size = self.model.size, f, side, i, j
        cdef double* own
        cdef bint has_room
        if not count:
            clear(starts, size)
            count = 1
        for i in range(self.roots.shape[0]):
            own, has_room = starts + count * size, False
            copy(own, starts, size)
            for f in range(0, orders.factors, 2):
                if not (orders.count[f] and orders.count[f + 1]):
                    continue
                if own[orders.first[f + 1] - 1] and own[
                        orders.first[f + 1] + orders.count[f + 1] - 1]:
                    continue
                has_room = True
                for side in range(f, f + 2):  # the factor times 1 - root B, without its last term
                    for j in range(orders.first[side] + orders.count[side] - 1,
                                   orders.first[side], -1):
                        own[j] -= self.roots[i] * own[j - 1]
                    own[orders.first[side]] += -self.roots[i] if is_ma(side) else self.roots[i]
            count += has_room
        return count

    cdef double fit(
        self, const double* starts, index count, double* best, int* status
    ) except? 2 nogil:
        cdef index size = self.model.size, i
        cdef double* coefs = doubles(self.memory, 2 * size)
        cdef double lowest = INFINITY
        cdef Minimum found
        cdef int own
        clear(best, size)
        status[0] = NO_START
        for i in range(count):
            copy(coefs, starts + i * size, size)
            found = numerics.minimise_whittle(
                self.model.orders, self.periodogram.cells, coefs, self.tolerance / self.n,
                WHITTLE_ITERATIONS, self.space)
            if found.value < lowest or status[0] == BLOCKED:
                own = CONVERGED if found.converged else ITERATION_LIMIT
                own = own if self.is_well_conditioned(coefs, coefs + size) else BLOCKED
                if own != BLOCKED or (status[0] in (BLOCKED, NO_START) and found.value < lowest):
                    lowest, status[0] = found.value, own
                    copy(best, coefs, size)
        return self.offset - self.n * lowest

    cdef int is_well_conditioned(self, const double* coefs, double* drawn) except -1 nogil:
        """Whittle's optimum may have an AR root on the circle, so the roots are first drawn in."""
        cdef const Orders* orders = &self.model.orders
        cdef index f, j
        cdef double radius
        for f in range(orders.factors):
            radius = 1 if is_ma(f) else resolved_radius(orders.step[f], self.n)
            for j in range(orders.first[f], orders.first[f] + orders.count[f]):
                drawn[j] = coefs[j] * pow(radius, <double>orders.lags[j])
        return self.model.is_well_conditioned(drawn)

    cdef int is_inside(self, const double* coefs) except -1 nogil:
        """A seasonal MA root on the circle is a season that never changes, and so no fault."""
        cdef double radius = candidate_radius(self.n)
        return self.model.side_within(coefs, AR, radius) and self.model.within(coefs, MA, radius)
