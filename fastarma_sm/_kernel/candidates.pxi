# The candidates of an order search, fitted in turn by one set of objects and without the GIL.
#
# A candidate takes some tens of microseconds. Building its objects in Python would take as long
# again, and threads would spend their time handing the GIL back and forth.

cpdef enum:
    USABLE
    AT_BOUNDARY
    UNCONVERGED
    UNCONFIRMED   # a closer look at it has not borne out its lead
    REFUSED       # the data or the limits do not allow the model
    UNEVALUABLE

cdef enum:
    MOST_FIELDS = MOST_FACTORS + 1  # an order for each factor, and the constant

# A root at the boundary is mostly a chance peak, but not if it leads the criterion by this much.
# The walk never follows one, since its neighbours are dear to fit and add more such roots.
cdef double FAR_AHEAD = 40
BOUNDARY_HANDICAP = FAR_AHEAD
cdef index[8][2] STEPS = [[-1, 0], [0, -1], [1, 0], [0, 1], [-1, -1], [-1, 1], [1, -1], [1, 1]]

cdef struct Trial:
    index[MOST_FIELDS] orders
    index size, offset  # of its coefficients, among those of all
    int state
    bint blocked, converged
    double llf, score

Candidate = namedtuple("Candidate", "orders state blocked llf score coefs")


cdef inline double merit(Trial trial, double handicap) noexcept nogil:
    """Its score, with the handicap if it is at the boundary. Only a true optimum has one."""
    if not trial.converged:
        return INFINITY
    return trial.score + (handicap if trial.state == AT_BOUNDARY else 0)


cdef class Candidates:
    """Orders are those of each factor, and then 1 for a constant or else 0."""

    cdef Fitter without_constant, with_constant
    cdef vector[vector[index]] allowed
    cdef vector[Trial] trials
    cdef vector[double] coefs
    cdef index factors  # which is also the place of the constant among the orders
    cdef index[MOST_FACTORS] steps
    cdef object accepts
    cdef vector[double] memory

    def __cinit__(self, fitters, allowed, periods, accepts):
        cdef index f
        self.allowed, self.factors, self.accepts = allowed, 2 + 2 * len(periods), accepts
        if not 4 <= self.factors == len(allowed) - 1 <= MOST_FACTORS:
            raise ValueError("A search has two plain orders, two for each period, and a constant.")
        if min(periods) < 1 or min(map(min, allowed)) < 0:
            raise ValueError("Periods are positive, and orders are not negative.")
        for f in range(self.factors):
            self.steps[f] = periods[f // 2 - 1] if f > MA else 1
        self.refit(fitters)

    def refit(self, fitters):
        cdef index j
        if any([fitters[k] is None for k in self.allowed[self.factors]]):
            raise ValueError("Each choice of the constant has its fitter.")
        self.without_constant, self.with_constant = fitters
        with nogil:
            for j in range(<index>self.trials.size()):
                if self.trials[j].state < REFUSED:
                    self.trials[j].llf, self.trials[j].score = -INFINITY, INFINITY
                    self.improve(j, j)
            for j in range(<index>self.trials.size()):
                self.lift_supersets(j)

    cdef Fitter aimed_at(self, const index* orders):
        cdef Fitter fitter = self.with_constant if orders[self.factors] else self.without_constant
        fitter.aim(orders, self.steps, self.factors)
        return fitter

    cdef inline bint contains(self, const index* outer, const index* inner) noexcept nogil:
        cdef index f
        for f in range(self.factors + 1):
            if inner[f] > outer[f]:
                return False
        return True

    cdef index find(self, const index* orders) noexcept nogil:
        cdef index j
        for j in range(<index>self.trials.size()):
            if memcmp(self.trials[j].orders, orders, (self.factors + 1) * sizeof(index)) == 0:
                return j
        return -1

    cdef bint ranks_before(self, Trial one, Trial other, double handicap) noexcept nogil:
        if (one.state >= REFUSED) != (other.state >= REFUSED):
            return one.state < REFUSED
        if (one.state == UNCONFIRMED) != (other.state == UNCONFIRMED):
            return other.state == UNCONFIRMED
        if merit(one, handicap) != merit(other, handicap):
            return merit(one, handicap) < merit(other, handicap)
        if (one.state == USABLE) != (other.state == USABLE):
            return one.state == USABLE
        if one.score != other.score:
            return one.score < other.score
        # With nothing to go by, the mean is the choice.
        return one.size - one.orders[self.factors] < other.size - other.orders[self.factors]

    cdef index leader(self, double handicap) noexcept nogil:
        cdef index j, best = 0
        for j in range(1, <index>self.trials.size()):
            if self.ranks_before(self.trials[j], self.trials[best], handicap):
                best = j
        return best

    cdef index add(self, const index* orders) except -1 nogil:
        cdef Trial trial
        cdef index f
        memcpy(trial.orders, orders, (self.factors + 1) * sizeof(index))
        trial.size, trial.offset = 0, self.coefs.size()
        for f in range(self.factors):
            trial.size += orders[f]
        trial.state, trial.llf, trial.score = REFUSED, NAN, INFINITY
        trial.blocked = trial.converged = False
        self.coefs.resize(trial.offset + trial.size)
        self.trials.push_back(trial)
        return self.trials.size() - 1

    cdef int is_accepted(self, const index* orders) except -1 nogil:
        cdef index f, later
        for f in range(self.factors):
            for later in range(f + 2, self.factors, 2):
                if orders[later] and orders[f] * self.steps[f] >= self.steps[later]:
                    return False
        if self.accepts is None:
            return True
        with gil:
            return bool(self.accepts(tuple([orders[f] for f in range(self.factors + 1)])))

    cdef int try_orders(self, const index* orders) except -1 nogil:
        cdef index j, nested = -1
        cdef double highest = -INFINITY
        if self.find(orders) >= 0:
            return 0
        for j in range(<index>self.trials.size()):
            if self.trials[j].llf > highest and self.contains(orders, self.trials[j].orders):
                nested, highest = j, self.trials[j].llf
        j = self.add(orders)
        if self.is_accepted(orders):
            self.trials[j].state = UNEVALUABLE
            self.improve(j, nested)
            self.lift_supersets(j)
        return 0

    cdef int improve(self, index j, index nested) except -1 nogil:
        if self.trials[j].orders[self.factors]:
            return self.improve_by(self.with_constant, j, nested)
        return self.improve_by(self.without_constant, j, nested)

    cdef int improve_by(self, Fitter fitter, index j, index nested) except -1 nogil:
        """Descend from the optimum of ``nested``, and if it is new from the fitter's starts too."""
        cdef Trial trial = self.trials[j]
        cdef index size = trial.size, count = 0
        cdef double* starts = doubles(self.memory, (MOST_STARTS + 1) * size)
        cdef double* best = starts + MOST_STARTS * size
        cdef int status
        fitter.aim(trial.orders, self.steps, self.factors)
        if nested >= 0:
            self.embed(self.trials[nested], trial, starts)
            count += 1
        if trial.state == UNEVALUABLE:
            count = fitter.add_starts(starts, count)
        cdef double llf = fitter.fit(starts, count, best, &status)
        if nested >= 0 and not llf >= self.trials[nested].llf:  # which is a point of this model too
            if llf < self.trials[nested].llf - 0.01 or self.trials[nested].blocked:
                status = BLOCKED
            llf = self.trials[nested].llf
            copy(best, starts, size)
        if isfinite(llf) and not llf < trial.llf:
            self.note(fitter, j, best, llf, status)
        return 0

    cdef void embed(self, Trial inner, Trial outer, double* out) noexcept nogil:
        cdef const double* given = self.coefs.data() + inner.offset
        cdef index f
        clear(out, outer.size)
        for f in range(self.factors):
            copy(out, given, inner.orders[f])
            out, given = out + outer.orders[f], given + inner.orders[f]

    cdef int note(
        self, Fitter fitter, index j, const double* coefs, double llf, int status
    ) except -1 nogil:
        """The fitter has been aimed at this candidate."""
        cdef Trial* trial = &self.trials[j]
        copy(self.coefs.data() + trial.offset, coefs, trial.size)
        trial.llf, trial.score = llf, fitter.penalties[trial.size] - 2 * llf
        trial.blocked, trial.converged = status == BLOCKED, status == CONVERGED
        if trial.state == UNCONFIRMED:
            trial.converged = False
            return 0
        trial.state = USABLE if trial.converged else UNCONVERGED
        if trial.blocked or not fitter.is_inside(coefs):
            trial.state = AT_BOUNDARY
        return 0

    cdef int lift_supersets(self, index j) except -1 nogil:
        """No model may score below one that it contains."""
        cdef index other
        for other in range(<index>self.trials.size()):
            if self.trials[other].llf < self.trials[j].llf and self.contains(
                    self.trials[other].orders, self.trials[j].orders):
                self.improve(other, j)
                self.lift_supersets(other)
        return 0

    cdef bint step(self, index* orders, index field, index by) noexcept nogil:
        """To the next value allowed, if there is one."""
        cdef index j, count = self.allowed[field].size()
        for j in range(max(-by, 0), min(count - by, count)):
            if self.allowed[field][j] == orders[field]:
                orders[field] = self.allowed[field][j + by]
                return True
        return False

    cdef bint neighbour(self, const index* centre, index move, index* out) noexcept nogil:
        """One step in either or both orders of a pair, the last pair first; then the constant."""
        cdef index first = self.factors - 2 - 2 * (move // 8)
        memcpy(out, centre, (self.factors + 1) * sizeof(index))
        if first < 0:
            return self.step(out, self.factors, -1 if move % 8 else 1)
        return self.step(out, first, STEPS[move % 8][0]) and self.step(
            out, first + 1, STEPS[move % 8][1])

    cdef int walk(self) except -1 nogil:
        cdef index[MOST_FIELDS] orders
        cdef index move, centre
        cdef Trial bar
        while not self.trials.empty():
            centre = self.leader(INFINITY)
            bar = self.trials[centre]
            for move in range(4 * self.factors + 2):
                if self.neighbour(bar.orders, move, orders) and self.find(orders) < 0:
                    self.try_orders(orders)
                    if self.ranks_before(self.trials.back(), bar, INFINITY):
                        break
            else:
                if self.leader(INFINITY) == centre:  # a visit can also lift another candidate
                    break
        return 0

    cdef vector[index] checked(self, orders) except *:
        cdef vector[index] own = orders
        cdef index f, k, found = 0
        for f in range(self.factors + 1 if <index>own.size() == self.factors + 1 else 0):
            for k in self.allowed[f]:
                found += k == own[f]
        if found != self.factors + 1:
            raise ValueError(f"{orders} are not among the orders allowed.")
        return own

    cdef object described(self, index j):
        if not 0 <= j < <index>self.trials.size():
            raise ValueError("There is no such candidate.")
        cdef Trial trial = self.trials[j]
        coefs = as_array(self.coefs.data() + trial.offset, trial.size)
        orders = tuple([trial.orders[f] for f in range(self.factors + 1)])
        return Candidate(orders, trial.state, trial.blocked, trial.llf, trial.score, coefs)

    def visit(self, wanted, bint stepwise):
        cdef vector[vector[index]] given = [self.checked(orders) for orders in wanted]
        cdef index j
        with nogil:
            for j in range(<index>given.size()):
                self.try_orders(given[j].data())
            if stepwise:
                self.walk()

    def resume(self, orders):
        cdef index j = self.find(self.checked(orders).data())
        if j < 0 or self.trials[j].state >= REFUSED:
            raise ValueError(f"{orders} have not been fitted.")
        with nogil:
            self.improve(j, j)
            self.lift_supersets(j)

    def record(self, orders, const double[::1] coefs, double llf, int status):
        cdef vector[index] own = self.checked(orders)
        cdef Fitter fitter = self.aimed_at(own.data())
        cdef index j = self.find(own.data())
        cdef const double* values = fitter.model.checked(coefs)
        j = self.add(own.data()) if j < 0 else j
        self.note(fitter, j, values, llf, status)
        self.lift_supersets(j)

    def set_aside(self, orders):
        cdef index j = self.find(self.checked(orders).data())
        if j < 0 or self.trials[j].state >= REFUSED:
            raise ValueError(f"{orders} have not been fitted.")
        self.trials[j].state, self.trials[j].converged = UNCONFIRMED, False

    def at(self, orders):
        return self.described(self.find(self.checked(orders).data()))

    def evaluation(self, candidate):
        cdef vector[index] own = self.checked(candidate.orders)
        cdef ExactFitter fitter = self.aimed_at(own.data())
        return fitter.objective.evaluate(candidate.coefs)

    def best(self):
        return self.described(self.leader(FAR_AHEAD))

    def ranked(self):
        cdef vector[index] places
        cdef index j, i
        for j in range(<index>self.trials.size()):
            i = j
            while i and self.ranks_before(self.trials[j], self.trials[places[i - 1]], FAR_AHEAD):
                i -= 1
            places.insert(places.begin() + i, j)
        return [self.described(j) for j in places]

    def blocked(self):
        return [self.described(j) for j in range(self.trials.size()) if self.trials[j].blocked]
