# A quasi-Newton search over the free ARMA coefficients.
#
# A full factor is searched through its reflections: tanh(x) for AR, whose boundary is never an
# optimum, and sin(x) for MA, whose boundary often is and so must lie at a finite x. A factor
# with skipped lags or fixed coefficients has no such map and is searched directly.

cpdef enum:
    CONVERGED, ITERATION_LIMIT, STALLED, BLOCKED, NO_START

cdef enum:
    NEWTON_SIZE = 24  # beyond this a numerical Hessian costs more than it saves

cdef double LARGEST_REFLECTION = 1 - 1e-10
cdef double LONGEST_STEP = 0.5


cdef class Search:
    cdef Objective objective
    cdef Arma model
    cdef index size
    cdef index* free_positions
    cdef bint[4] reflected
    cdef bint[4] confined  # a directly searched MA factor that must stay invertible
    cdef double* coefs
    cdef double* anchor
    cdef double* x
    cdef double* best
    cdef double* trial
    cdef double* gradient
    cdef double* previous
    cdef double* step
    cdef double* product
    cdef double* poly
    cdef double* inverse  # of the Hessian
    cdef double* hessian
    cdef double noise
    cdef readonly index iterations
    cdef Scratch memory, position_memory, start_memory

    def __cinit__(self, Objective objective not None, tuple is_free, bint invertible):
        cdef Arma model = objective.model
        cdef index f, k, m = model.size
        cdef Factor* factor
        if len(is_free) != m:
            raise ValueError(f"The model has {m} coefficients.")
        self.objective, self.model = objective, model
        self.free_positions = <index*>reserve(&self.position_memory, m * sizeof(index))
        k = 0
        for f in range(m):
            if is_free[f]:
                self.free_positions[k] = f
                k += 1
        self.size = k
        for f in range(4):
            factor = &model.factors[f]
            own = is_free[factor.first:factor.first + factor.count]
            self.reflected[f] = factor.count == factor.degree and all(own)
            self.confined[f] = invertible and f % 2 and any(own) and not self.reflected[f]
        self.coefs = doubles(&self.memory, 3 * m + 1 + 7 * k + 2 * k * k)
        self.anchor, self.poly = self.coefs + m, self.coefs + 2 * m
        self.x = self.poly + m + 1
        self.trial, self.gradient, self.previous = self.x + k, self.x + 2 * k, self.x + 3 * k
        self.step, self.product, self.inverse = self.x + 4 * k, self.x + 5 * k, self.x + 6 * k
        self.hessian, self.best = self.inverse + k * k, self.inverse + 2 * k * k
        for f in range(k):
            self.best[f] = NAN

    def __dealloc__(self):
        free(self.memory.memory)
        free(self.position_memory.memory)
        free(self.start_memory.memory)

    cdef double decode(self, const double* x) except -1 nogil:
        """Coefficients from x; returns a penalty for having had to pull an MA factor back."""
        cdef index f, j
        cdef double penalty = 0
        cdef double* own
        cdef Factor* factor
        for j in range(self.size):
            self.coefs[self.free_positions[j]] = x[j]
        for f in range(4):
            factor = &self.model.factors[f]
            own = self.coefs + factor.first
            if self.reflected[f]:
                for j in range(factor.count):
                    step_up(self.poly, j + 1,
                            LARGEST_REFLECTION * (sin(own[j]) if f % 2 else tanh(own[j])))
                for j in range(factor.count):
                    own[j] = factor.sign * self.poly[j + 1]
        for f in range(4):
            if self.confined[f]:
                penalty += self.pull_back(f)
        return penalty

    cdef double pull_back(self, index f) except -1 nogil:
        """Move a factor that is not invertible towards the start, as far as the boundary."""
        cdef Factor* factor = &self.model.factors[f]
        cdef double* own = self.coefs + factor.first
        cdef double* anchor = self.anchor + factor.first
        cdef double inside = 0, outside = 1, share
        cdef index halving, j
        self.model.assign(self.coefs)
        if self.model.factor_within(f, 1):
            return 0
        copy(self.poly, own, factor.count)
        for halving in range(51):
            share = (inside + outside) / 2 if halving < 50 else inside
            for j in range(factor.count):
                own[j] = anchor[j] + share * (self.poly[j] - anchor[j])
            self.model.assign(self.coefs)
            if self.model.factor_within(f, 1):
                inside = share
            else:
                outside = share
        return (1 - inside) * (1 - inside)

    cdef int encode(self) except -1 nogil:
        """x from the coefficients; false if a searched factor is outside its region."""
        cdef index f, j
        cdef Factor* factor
        cdef double reflection
        self.model.assign(self.coefs)
        copy(self.anchor, self.coefs, self.model.size)
        for f in range(4):
            factor = &self.model.factors[f]
            if self.confined[f] and not self.model.factor_within(f, 1):
                return False
            if self.reflected[f]:
                copy(self.poly, factor.poly, factor.degree + 1)
                if not step_down(self.poly, factor.degree):
                    return False
                for j in range(factor.count):
                    reflection = self.poly[j + 1] / LARGEST_REFLECTION
                    reflection = max(min(reflection, 1 - 1e-15), -1 + 1e-15)
                    self.anchor[factor.first + j] = asin(reflection) if f % 2 else atanh(reflection)
        for j in range(self.size):
            self.x[j] = self.anchor[self.free_positions[j]]
        return True

    cdef double at(self, const double* x) except? -2 nogil:
        cdef double penalty = self.decode(x)
        return self.objective.value(self.coefs) + penalty

    cdef double begin(self, const double* start) except? -2 nogil:
        """The value at the start, once its roots have been drawn in far enough to be valid."""
        cdef double shrinkage = 0, value
        cdef index j, position, f
        cdef bint[4] valid
        copy(self.coefs, start, self.model.size)
        self.model.assign(start)
        for f in range(4):
            valid[f] = self.model.factor_within(f, 1)
        while True:
            copy(self.coefs, start, self.model.size)
            f = 0
            for j in range(self.size):
                position = self.free_positions[j]
                while position >= self.model.factors[f].first + self.model.factors[f].count:
                    f += 1
                if not valid[f] or f % 2 or shrinkage > 0.2:
                    self.coefs[position] *= (1 - shrinkage) ** <double>self.model.lags[position]
            if self.encode():
                value = self.at(self.x)
                if isfinite(value):
                    return value
            if shrinkage == 1:
                return INFINITY
            shrinkage = min(1, 2 * shrinkage + 0.01)

    cdef double shifted(self, index i, double by, index j, double and_by) except? -2 nogil:
        copy(self.trial, self.x, self.size)
        self.trial[i] += by
        self.trial[j] += and_by
        return self.at(self.trial)

    cdef int differentiate(self, double value, bint central) except -1 nogil:
        """The gradient at x, which must be the point evaluated last."""
        cdef index j
        cdef double h, up, down
        self.noise = min(self.objective.noise, 1e-6)
        h = 0.5 * cbrt(self.noise) if central else sqrt(self.noise)
        self.objective.hold = True  # a change of route or of r would show as a jump
        if self.objective.collapse() and not central:
            value = self.at(self.x)
        for j in range(self.size):
            up = self.shifted(j, h, j, 0)
            down = self.shifted(j, -h, j, 0) if central or not isfinite(up) else INFINITY
            if isfinite(up) and isfinite(down):
                self.gradient[j] = (up - down) / (2 * h)
            else:
                self.gradient[j] = ((up - value) / h if isfinite(up)
                                    else (value - down) / h if isfinite(down) else 0)
        self.objective.expand()
        self.objective.hold = False
        return 0

    cdef void forget_curvature(self) noexcept nogil:
        """Start from the information that a pure AR or MA model has about x."""
        cdef index j, k = self.size, position
        cdef bint autoregressive
        clear(self.inverse, k * k)
        for j in range(k):
            position = self.free_positions[j]
            autoregressive = (
                (self.reflected[AR] and position < self.model.factors[MA].first)
                or (self.reflected[SEASONAL_AR] and self.model.factors[SEASONAL_AR].first
                    <= position < self.model.factors[SEASONAL_MA].first))
            self.inverse[j * k + j] = (
                1 / max(1 - tanh(self.x[j]) ** 2, 1.0 / self.objective.n) if autoregressive else 1)

    cdef int measure_curvature(self, double value) except -1 nogil:
        """Invert a numerical Hessian, damped until it is positive definite."""
        cdef index k = self.size, i, j
        cdef double h = sqrt(sqrt(self.noise)), damping = 0
        self.objective.hold = True
        for i in range(k):
            self.product[i] = self.shifted(i, h, i, 0)
            self.hessian[i * k + i] = (
                self.product[i] - 2 * value + self.shifted(i, -h, i, 0)) / (h * h)
            for j in range(i):
                self.hessian[j * k + i] = (
                    self.shifted(i, h, j, h) - self.product[i] - self.product[j] + value) / (h * h)
        self.objective.hold = False
        for i in range(k):
            self.product[i] = self.hessian[i * k + i]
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
        cdef index k = self.size, i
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
            add_multiple(self.inverse + i * k, weight * self.step[i] - self.product[i], self.step, k)
            add_multiple(self.inverse + i * k, -self.step[i], self.product, k)

    cdef double along_step(self, double length) except? -2 nogil:
        copy(self.trial, self.x, self.size)
        add_multiple(self.trial, length, self.step, self.size)
        return self.at(self.trial)

    cdef double line_search(self, double value, double slope) except? -2 nogil:
        """Move x downhill and return the new value; if none is lower, return `value`."""
        cdef double largest = 0, length, lower, further
        cdef index j, attempt
        for j in range(self.size):
            largest = max(largest, fabs(self.step[j]))
        length = min(1, LONGEST_STEP / largest)
        for attempt in range(30):
            lower = self.along_step(length)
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
            further = self.along_step(2.5 * length)
            if not further < lower:
                lower = self.along_step(length)
                break
            lower, length = further, 2.5 * length
        for j in range(self.size):
            self.step[j] *= length
        copy(self.x, self.trial, self.size)
        return lower

    cdef bint near_best(self) noexcept nogil:
        """Whether x is within a fraction of a standard error of the best end so far."""
        cdef index j
        for j in range(self.size):
            if not fabs(self.x[j] - self.best[j]) * sqrt(self.objective.n) < 0.5:
                return False
        return True

    cdef int descend(
        self, double* value, double tolerance, index maxiter, bint precise, double rival
    ) except -1 nogil:
        cdef index k = self.size, j, iteration = 0, blocked, blocked_steps = 0
        cdef double slope, lower, gain = 0, n = self.objective.n
        cdef bint fresh = True
        self.differentiate(value[0], precise)
        self.forget_curvature()
        if precise and k <= NEWTON_SIZE:
            self.measure_curvature(value[0])
        while True:
            for j in range(k):
                self.step[j] = -dot(self.inverse + j * k, self.gradient, k)
            slope = dot(self.step, self.gradient, k)
            if 0 <= -slope < max(tolerance / n, self.noise) and (
                    precise or gain < max(30 * tolerance / n, self.noise)):
                return CONVERGED
            if iteration >= maxiter:
                return CONVERGED if 0 <= -slope * n < 1e-4 else ITERATION_LIMIT
            # Give up on a start that is slowing down far above the best value known.
            if iteration > 2 * k + 4 and value[0] - rival > 300 * max(gain, -slope):
                return STALLED
            blocked = self.objective.blocked
            lower = self.line_search(value[0], slope) if slope < 0 else value[0]
            iteration += 1
            self.iterations += 1
            gain, value[0] = value[0] - lower, lower
            blocked_steps += self.objective.blocked > blocked
            if self.objective.blocked > blocked and (blocked_steps >= 4 or gain == 0):
                return BLOCKED
            if gain > 0 and lower > rival and self.near_best():
                return STALLED
            if gain > 0:
                copy(self.previous, self.gradient, k)
                self.differentiate(lower, precise)
                self.learn_curvature()
                fresh = False
            elif 0 <= -slope < max(1e-4 / n, 30 * self.noise):
                return CONVERGED
            elif fresh:
                return STALLED
            else:
                self.forget_curvature()
                fresh = True

    def run(self, starts, double tolerance, index maxiter, bint precise=False, index barrier=0,
            double rival=INFINITY):
        cdef index m = self.model.size, count = len(starts), j
        cdef double value, margin = tolerance / self.objective.n
        cdef int status, best_status = NO_START
        cdef double* given = doubles(&self.start_memory, count * m)
        cdef const double[::1] start
        for j in range(count):
            start = starts[j]
            self.model.load(start)
            copy(given + j * m, address(start), m)
        out = np.empty(m)
        cdef double* best_coefs = <double*>address(out)
        self.objective.hold, self.objective.barrier = False, barrier
        self.model.allowed_error, self.objective.rough = 1e-5 if precise else 1e-3, not precise
        cdef unsigned saved = fa_flush_subnormals()
        try:
            with nogil:
                for j in range(count):
                    value = self.begin(given + j * m)
                    if not isfinite(value):
                        continue
                    status = self.descend(&value, tolerance, maxiter, precise, rival)
                    if value < rival - margin:
                        rival, best_status = value, status
                        self.decode(self.x)
                        copy(best_coefs, self.coefs, m)
                        copy(self.best, self.x, self.size)
        finally:
            fa_restore_subnormals(saved)
            self.model.allowed_error, self.objective.rough = REPORTING_ERROR, False
            self.objective.expand()
        return None if best_status == NO_START else (rival, best_status, out)
