# The best point found so far on one likelihood, and the descents that improve it.

# The gains in log-likelihood at which a first descent and the final one stop.
cdef double ROUGH_GAIN = 1e-4, FINE_GAIN = 1e-9
ROUGH, FINE = ROUGH_GAIN, FINE_GAIN
# An MA factor that skips lags is kept invertible by a barrier, which costs about this much
# log-likelihood at an optimum on the unit circle. It is lowered in stages.
BARRIER_WEIGHTS = (3e-2, 3e-3, 3e-4, 3e-5, 3e-6)
cdef double[5] STAGES = BARRIER_WEIGHTS


cdef class LocalOptimizer:
    cdef readonly Likelihood likelihood
    cdef readonly ArmaCriterion criterion
    cdef readonly Search search
    cdef Arma model
    cdef public double value
    cdef public int status
    cdef public bint is_finished
    cdef public index maxiter, starts, other_iterations
    cdef readonly double barrier_weight
    cdef index size, other_evaluations
    cdef vector[double] best, fixed  # the second is NaN for each coefficient that is free
    cdef vector[double] gathered, found, stops  # starts, their ends, and all ends of their own

    def __init__(self, Likelihood likelihood not None, dict fixed not None, bint invertible,
                 index maxiter):
        cdef index j
        self.likelihood, self.model, self.maxiter = likelihood, likelihood.model, maxiter
        self.size = self.model.size
        self.fixed.assign(self.size + 1, NAN)
        for j, value in fixed.items():
            if not 0 <= j < self.size:
                raise ValueError(f"The model has {self.size} coefficients.")
            self.fixed[j] = value
        is_free = tuple([isnan(self.fixed[j]) for j in range(self.size)])
        self.criterion = ArmaCriterion(likelihood, is_free, invertible)
        self.search = Search(self.criterion)
        self.barrier_weight = STAGES[0] if self.criterion.has_barrier else 0
        self.forget()

    cdef int forget(self) except -1 nogil:
        self.value, self.status, self.is_finished = INFINITY, NO_START, False
        self.starts = self.other_iterations = self.other_evaluations = 0
        self.best.assign(self.size + 1, 0)
        self.hold_fixed(self.best.data(), 1)
        self.stops.clear()
        return 0

    cdef void hold_fixed(self, double* points, index count) noexcept nogil:
        cdef index i, j
        for j in range(self.size):
            for i in range(0 if isnan(self.fixed[j]) else count):
                points[i * self.size + j] = self.fixed[j]

    cdef double* new_start(self) except NULL nogil:
        """A copy of the best point, which lasts until the next."""
        cdef index at = self.gathered.size()
        self.gathered.reserve(2 * (at + self.size) + 1)
        self.gathered.resize(at + self.size)
        copy(self.gathered.data() + at, self.best.data(), self.size)
        return self.gathered.data() + at

    cdef void take(self, const double* end) noexcept nogil:
        self.value, self.status = end[0], <int>end[1]
        copy(self.best.data(), end + 2, self.size)

    cdef index from_gathered(
        self, index max_lags, double budget, double tolerance
    ) except -1 nogil:
        """Returns how many descents there were. Without coefficients, there is one."""
        cdef index size = self.size, count = self.gathered.size() // size if size else 1, i
        cdef double* end = doubles(self.found, count * (size + 2))
        self.hold_fixed(self.gathered.data(), count)
        self.search.effort = Effort(tolerance, self.maxiter, False, max_lags, self.barrier_weight)
        count = self.search.descend_from(self.gathered.data(), count, end, self.value, budget)
        self.starts += count
        self.is_finished &= not count
        self.gathered.clear()
        for i in range(count):
            if end[0] < self.value:
                self.take(end)
            if end[1] in (CONVERGED, HOPELESS, STALLED):
                self.stops.insert(self.stops.end(), end + 2, end + 2 + size)
            end += size + 2
        return count

    cdef int go_on(
        self, double tolerance, index maxiter, bint precise, double barrier_weight
    ) except -1 nogil:
        cdef double* end = doubles(self.found, self.size + 2)
        self.search.effort = Effort(tolerance, maxiter, precise, 0, barrier_weight)
        self.search.descend_from(self.best.data(), 1, end, INFINITY, INFINITY)
        if end[0] < INFINITY:
            self.take(end)
        return 0

    cdef int lower_barrier(self, index maxiter) except -1 nogil:
        """False as soon as the estimate is clear of the boundary and needs no barrier."""
        cdef bint converged = False
        cdef index stage
        for stage in range(1, 5):
            if self.model.side_within(self.best.data(), MA, 0.98):
                return False
            self.go_on(STAGES[stage] / 100, maxiter, True, STAGES[stage])
            # From such an optimum a lower barrier has next to nothing to gain, stalled or not.
            converged |= self.status == CONVERGED and STAGES[stage] < 1e-3
        self.status = CONVERGED if converged else self.status
        return True

    cdef int finish(self, double tolerance) except -1 nogil:
        if self.status == BLOCKED:
            self.go_on(ROUGH_GAIN, self.maxiter, False, self.barrier_weight)
        # A descent that used up its iterations gets no second allowance.
        cdef bint is_spent = self.status == ITERATION_LIMIT and self.maxiter < 200
        cdef index maxiter = 0 if is_spent else self.maxiter
        if not (self.barrier_weight and self.lower_barrier(maxiter)):
            self.go_on(tolerance, maxiter, True, 0)
        return 0

    @property
    def coefs(self):
        return as_array(self.best.data(), self.size)

    @coefs.setter
    def coefs(self, const double[::1] values not None):
        copy(self.best.data(), self.model.checked(values), self.size)

    @property
    def ends(self):
        cdef index count = self.stops.size()
        return as_array(self.stops.data(), count).reshape(count // max(self.size, 1), self.size)

    @ends.deleter
    def ends(self):
        self.stops.clear()

    @property
    def iterations(self):
        return self.search.iterations + self.other_iterations

    @property
    def evaluations(self):
        return self.likelihood.evaluations + self.other_evaluations

    def count(self, LocalOptimizer other not None):
        if other.size != self.size or other is self:
            raise ValueError("The other search is one of its own, on a like model.")
        self.starts += other.starts
        self.stops.insert(self.stops.end(), other.stops.begin(), other.stops.end())
        self.other_iterations += other.iterations
        self.other_evaluations += other.evaluations

    def descend(self, *starts, double tolerance=ROUGH, double budget=INFINITY):
        cdef index size = self.size, count = 0, j
        self.gathered.clear()
        for start in starts:
            point = np.ascontiguousarray(start, float)
            copy(self.new_start(), self.model.checked(point), size)
        if starts:
            with nogil:
                count = self.from_gathered(0, budget, tolerance)
        rows = as_array(self.found.data(), count * (size + 2)).reshape(count, size + 2)
        return [End(self.found[j * (size + 2)], <int>self.found[j * (size + 2) + 1], rows[j, 2:])
                for j in range(count)]

    def resume(self, double tolerance, index maxiter):
        with nogil:
            self.go_on(tolerance, maxiter, False, 0)

    def polish(self, double tolerance):
        with nogil:
            self.finish(tolerance)
