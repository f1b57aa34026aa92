# A quasi-Newton search. It knows nothing of any model: a Criterion is all that it sees.

cpdef enum:
    CONVERGED
    ITERATION_LIMIT
    STALLED     # no step helps, though the slope is not zero
    BLOCKED     # the way down leads out of bounds
    HOPELESS    # slowing down far above the best value known
    REPEATED    # heading for an end that has been found before
    NO_START

cdef struct Effort:
    double tolerance  # the gain in log-likelihood at which a descent stops
    index maxiter
    bint precise      # with central differences and measured curvature
    index max_lags     # for the criterion: the most lags that a point may need
    double barrier_weight       # and how hard it keeps coefficients off a boundary that has no map

cdef enum:
    NEWTON_SIZE = 24  # beyond this a numerical Hessian costs more than it saves
    MOST_MARKS = 256

cdef double LONGEST_STEP = 0.5
# A descent has joined an earlier one if it comes within a standard error of it, roughly, or within
# a share of the way that the earlier one still had to go.
cdef double TRAIL_SHARE = 0.5, WIDEST_TRAIL = 0.3
# A descent gets the root of n steps at its present pace to overtake the best, within these bounds.
cdef double LEAST_PATIENCE = 30, MOST_PATIENCE = 150


cdef class Criterion:
    """A function of unconstrained x, per observation, which is infinite where x is invalid."""

    cdef index size, n
    cdef index coefficients  # of a start or an end, as the caller sees them
    cdef double noise        # the rounding error of the last value
    cdef readonly index blocked  # how many points have been out of bounds
    cdef bint is_differentiable  # or else the search takes differences among neighbours

    cdef index at(self, const double* points, index count, double* values) except -1 nogil:
        """At the first point, and at as many neighbours after it as come free. Returns how many."""
        return 0

    cdef int near(self, const double* points, index count, double* values) except -1 nogil:
        """At neighbours of the last first point."""
        return 0

    cdef void differentiate(self, double* gradient) noexcept nogil:
        """At the last first point."""

    cdef int prepare(self, const Effort* effort) except -1 nogil:
        return 0

    cdef int encode(self, const double* start, index attempt, double* x) except -2 nogil:
        """1 for an x, which is safer at each attempt; 0 to try again; -1 to give up."""
        return -1

    cdef int decode(self, const double* x, double* out) except -1 nogil:
        return 0

    cdef int guess_inverse_hessian(self, const double* x, double* inverse) except -1 nogil:
        """Improve on the identity matrix that is given, if the model says how."""
        return 0

    cdef double spent(self) noexcept nogil:
        return 0


cdef class Search:
    cdef Criterion criterion
    cdef index k
    cdef Effort effort
    cdef double* x
    cdef double* gradient
    cdef double* previous
    cdef double* step
    cdef double* product
    cdef double* inverse  # of the Hessian
    cdef double* hessian
    cdef double* points   # a trial point, then its neighbours
    cdef double* values
    cdef index evaluated  # how many of those have their value
    cdef double* trails   # marks, each an x, the value at the end of its descent, and a reach
    cdef index marks, marked  # how many there are, and how many belong to finished descents
    cdef double noise, h
    cdef bint borrowed    # the next descent begins with the inverse Hessian as it is
    cdef readonly index iterations
    cdef vector[double] memory

    def __cinit__(self, Criterion criterion not None):
        self.criterion = criterion
        self.lay_out()

    cdef int lay_out(self) except -1 nogil:
        """Begin afresh, for the criterion's present size."""
        cdef index k = self.criterion.size
        cdef index rows = 1
        if not self.criterion.is_differentiable:
            rows += 2 * k + (k * (k + 1) // 2 + k if k <= NEWTON_SIZE else 0)
        self.k, self.noise, self.marks, self.marked = k, 1e-15, 0, 0
        self.x = doubles(self.memory, 5 * k + 2 * k * k + (rows + MOST_MARKS) * (k + 2))
        self.gradient, self.previous, self.step = self.x + k, self.x + 2 * k, self.x + 3 * k
        self.product, self.inverse = self.x + 4 * k, self.x + 5 * k
        clear(self.inverse, k * k)
        self.hessian, self.points = self.inverse + k * k, self.inverse + 2 * k * k
        self.values = self.points + rows * k
        self.trails = self.values + rows
        return 0

    cdef inline index neighbours(self) noexcept nogil:
        if self.criterion.is_differentiable:
            return 0
        return 2 * self.k if self.effort.precise else self.k

    cdef void surround(self) noexcept nogil:
        """The points that the gradient at the trial point takes: one step up each, then down."""
        cdef index k = self.k, j
        self.h = 0.5 * cbrt(self.noise) if self.effort.precise else sqrt(self.noise)
        for j in range(self.neighbours()):
            copy(self.points + (1 + j) * k, self.points, k)
            self.points[(1 + j) * k + (j if j < k else j - k)] += self.h if j < k else -self.h

    cdef double try_point(self, double length, bint hopeful) except? -2 nogil:
        """The value a step away. If it is likely to be taken, its neighbours go along."""
        copy(self.points, self.x, self.k)
        if length:
            add_multiple(self.points, length, self.step, self.k)
        if hopeful:
            self.surround()
        self.evaluated = self.criterion.at(
            self.points, 1 + self.neighbours() if hopeful else 1, self.values)
        return self.values[0]

    cdef int differentiate(self) except -1 nogil:
        """The gradient at the point tried last."""
        cdef index k = self.k, j, done = self.evaluated
        cdef double noise = min(self.criterion.noise, 1e-6), up, down, value = self.values[0]
        if not 0.01 * self.noise < noise < 100 * self.noise:
            done = 1  # the steps were of the wrong size
        self.noise = noise
        if self.criterion.is_differentiable:
            self.criterion.differentiate(self.gradient)
            return 0
        if done == 1:
            self.surround()
        self.criterion.near(
            self.points + done * k, 1 + self.neighbours() - done, self.values + done)
        for j in range(k):
            up = self.values[1 + j]
            down = self.values[1 + k + j] if self.effort.precise else INFINITY
            if not isfinite(up) and not self.effort.precise:
                self.points[(1 + j) * k + j] -= 2 * self.h
                self.criterion.near(self.points + (1 + j) * k, 1, &down)
            if isfinite(up) and isfinite(down):
                self.gradient[j] = (up - down) / (2 * self.h)
            else:
                self.gradient[j] = ((up - value) / self.h if isfinite(up)
                                    else (value - down) / self.h if isfinite(down) else 0)
        return 0

    cdef int forget_curvature(self) except -1 nogil:
        cdef index j
        clear(self.inverse, self.k * self.k)
        for j in range(self.k):
            self.inverse[j * self.k + j] = 1
        return self.criterion.guess_inverse_hessian(self.x, self.inverse)

    cdef int measure_curvature(self, double value) except -1 nogil:
        """Invert a numerical Hessian, damped until it is positive definite."""
        cdef index k = self.k, i, j, count = 2 * k
        cdef double h = sqrt(sqrt(self.noise)), damping = 0
        cdef double* found = self.values
        for i in range(2 * k + k * (k - 1) // 2):
            copy(self.points + i * k, self.x, k)
        for i in range(k):
            self.points[i * k + i] += h
            self.points[(k + i) * k + i] -= h
            for j in range(i):
                self.points[count * k + i] += h
                self.points[count * k + j] += h
                count += 1
        self.criterion.near(self.points, count, found)
        count = 2 * k
        for i in range(k):
            self.product[i] = (found[i] - 2 * value + found[k + i]) / (h * h)
            for j in range(i):
                self.hessian[j * k + i] = (found[count] - found[i] - found[j] + value) / (h * h)
                count += 1
        while damping < 10:
            for i in range(k):
                for j in range(i):
                    self.hessian[i * k + j] = self.hessian[j * k + i]
                self.hessian[i * k + i] = self.product[i] + damping + 4 * h * h
            if isfinite(absolute_sum(self.product, k)) and cholesky(self.hessian, k):
                clear(self.inverse, k * k)
                for i in range(k):
                    self.inverse[i * k + i] = 1
                    cholesky_solve(self.hessian, k, self.inverse + i * k)
                break
            damping = 4 * damping + 1e-7
        return 0

    cdef void learn_curvature(self) noexcept nogil:
        """The BFGS update for the last step s and change of gradient y."""
        cdef index k = self.k, i
        cdef double* y = self.previous
        for i in range(k):
            y[i] = self.gradient[i] - y[i]
        cdef double along = dot(self.step, y, k), weight
        if not along > 1e-10 * sqrt(dot(y, y, k) * dot(self.step, self.step, k)):
            return
        for i in range(k):
            self.product[i] = dot(self.inverse + i * k, y, k) / along
        weight = (1 + dot(y, self.product, k)) / along
        for i in range(k):
            add_multiple(
                self.inverse + i * k, weight * self.step[i] - self.product[i], self.step, k)
            add_multiple(self.inverse + i * k, -self.step[i], self.product, k)

    cdef double line_search(self, double value, double slope) except? -2 nogil:
        """Move x downhill and return the new value; if none is lower, return `value`."""
        cdef double largest = 0, length, lower, further
        cdef index j, attempt
        for j in range(self.k):
            largest = max(largest, fabs(self.step[j]))
        length = min(1, LONGEST_STEP / largest)
        for attempt in range(30):
            lower = self.try_point(length, True)
            if lower < value + 1e-4 * length * slope:
                break
            if -slope * length < self.noise:
                return value
            length *= (max(0.1, min(0.5, -0.5 * slope * length / (lower - value - slope * length)))
                       if isfinite(lower) else 0.3)
        else:
            return value
        # A fall this close to linear means that the minimum lies well beyond.
        while attempt == 0 and lower < value + 0.8 * length * slope and (
                2.5 * length * largest < 2 * LONGEST_STEP):
            further = self.try_point(2.5 * length, True)
            if not further < lower:
                lower = self.try_point(length, True)
                break
            lower, length = further, 2.5 * length
        for j in range(self.k):
            self.step[j] *= length
        copy(self.x, self.points, self.k)
        return lower

    cdef bint joins_a_trail(self, double value) noexcept nogil:
        """Whether an earlier descent has passed close by, and ended lower."""
        cdef index i, j
        cdef const double* mark
        for i in range(self.marked):
            mark = self.trails + i * (self.k + 2)
            for j in range(self.k):
                if not fabs(self.x[j] - mark[j]) < mark[self.k + 1]:
                    break
            else:
                if value > mark[self.k]:
                    return True
        return False

    cdef void leave_mark(self) noexcept nogil:
        if self.marks < MOST_MARKS:
            copy(self.trails + self.marks * (self.k + 2), self.x, self.k)
            self.marks += 1

    cdef void close_trail(self, double value, bint leads_to_an_end) noexcept nogil:
        """Give each new mark the final value and a reach, which is wider far from the end."""
        cdef index i, j
        cdef double distance, error = 1 / sqrt(self.criterion.n)
        cdef double* mark
        if not leads_to_an_end:
            self.marks = self.marked
        for i in range(self.marked, self.marks):
            mark, distance = self.trails + i * (self.k + 2), 0
            for j in range(self.k):
                distance = max(distance, fabs(self.x[j] - mark[j]))
            mark[self.k] = value
            mark[self.k + 1] = max(error, min(TRAIL_SHARE * distance, WIDEST_TRAIL, 10 * error))
        self.marked = self.marks

    cdef double begin(self, const double* start) except? -2 nogil:
        cdef index attempt = 0
        cdef int found
        while True:
            found = self.criterion.encode(start, attempt, self.x)
            if found < 0:
                return INFINITY
            if found and isfinite(self.try_point(0, True)):
                return self.values[0]
            attempt += 1

    cdef int descend(self, double* value, double rival) except -1 nogil:
        cdef index k = self.k, j, iteration = 0, blocked, blocked_steps = 0
        cdef double slope, lower, gain = 0, n = self.criterion.n
        cdef double enough = self.effort.tolerance / n
        cdef bint fresh, precise = self.effort.precise
        cdef double patience = min(max(sqrt(n), LEAST_PATIENCE), MOST_PATIENCE)
        cdef index grace = k + 2  # iterations for the curvature to be learnt
        self.differentiate()
        if not self.borrowed:
            self.forget_curvature()
            if precise and k <= NEWTON_SIZE and self.neighbours():
                self.measure_curvature(value[0])
        cdef bint trusted = precise or self.borrowed
        fresh, self.borrowed = not self.borrowed, False
        while True:
            for j in range(k):
                self.step[j] = -dot(self.inverse + j * k, self.gradient, k)
            slope = dot(self.step, self.gradient, k)
            if 0 <= -slope < max(enough, self.noise) and (
                    trusted or gain < max(30 * enough, self.noise)):
                return CONVERGED
            if iteration >= self.effort.maxiter:
                return CONVERGED if 0 <= -slope * n < 1e-4 else ITERATION_LIMIT
            if iteration > grace and value[0] - rival > patience * max(gain, -slope):
                return HOPELESS
            blocked = self.criterion.blocked
            lower = self.line_search(value[0], slope) if slope < 0 else value[0]
            iteration += 1
            self.iterations += 1
            gain, value[0] = value[0] - lower, lower
            blocked_steps += self.criterion.blocked > blocked
            if self.criterion.blocked > blocked and (blocked_steps >= 4 or gain == 0):
                return BLOCKED
            if gain > 0 and isfinite(rival) and self.joins_a_trail(lower):
                return REPEATED
            self.leave_mark()
            if gain > 0:
                copy(self.previous, self.gradient, k)
                self.differentiate()
                self.learn_curvature()
                fresh = False
            elif 0 <= -slope < max(1e-4 / n, 30 * self.noise):
                return CONVERGED
            elif fresh:
                return STALLED
            else:
                self.forget_curvature()
                fresh = True

    @property
    def inverse_hessian(self):
        out = np.empty((self.k, self.k))
        copy(entries(out), self.inverse, self.k * self.k)
        return out

    def begin_with(self, const double[:, ::1] inverse_hessian):
        if not inverse_hessian.shape[0] == inverse_hessian.shape[1] == self.k:
            raise ValueError(f"The search has {self.k} dimensions.")
        copy(self.inverse, rows_of(inverse_hessian).data, self.k * self.k)
        self.borrowed = True

    cdef index descend_from(
        self, const double* starts, index count, double* ends, double rival, double budget
    ) except -1 nogil:
        """Each end is the value, the status and the coefficients. Returns how many there are."""
        cdef index size = self.criterion.coefficients, tried = 0
        cdef double* end
        self.criterion.prepare(&self.effort)
        while tried < count and not (tried and self.criterion.spent() > budget):
            end = ends + tried * (size + 2)
            end[0], end[1] = self.begin(starts + tried * size), NO_START
            tried += 1
            if not isfinite(end[0]):
                continue
            end[1] = self.descend(end, rival)
            if end[1] == STALLED and 0 < self.neighbours() == self.k and end[0] <= rival:
                self.effort.precise = True  # the slope may be lost in one-sided differences
                end[0] = self.try_point(0, True)
                end[1] = self.descend(end, rival)
                self.effort.precise = False
            self.criterion.decode(self.x, end + 2)
            rival = min(rival, end[0])
            self.close_trail(
                end[0], end[1] in (CONVERGED, REPEATED, HOPELESS) and not self.effort.barrier_weight)
        return tried

    def run(self, const double[::1] start not None, double tolerance, index maxiter, bint precise,
            index max_lags, double barrier_weight=0, double rival=INFINITY):
        if start.shape[0] != self.criterion.coefficients:
            raise ValueError(f"A start has {self.criterion.coefficients} values.")
        out = np.empty(start.shape[0] + 2)
        cdef double* end = entries(out)
        self.effort = Effort(tolerance, maxiter, precise, max_lags, barrier_weight)
        with nogil:
            self.descend_from(address(start), 1, end, rival, INFINITY)
        return End(end[0], <int>end[1], out[2:])


End = namedtuple("End", "value status coefs")
