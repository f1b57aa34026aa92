# The candidates of an order search, fitted in turn by one set of objects and without the GIL.
#
# A candidate takes some tens of microseconds. Building its objects in Python would take as long
# again, and threads would spend their time handing the GIL back and forth.

cpdef enum:
    USABLE
    AT_BOUNDARY
    UNCONVERGED
    REFUSED       # the data or the limits do not allow the model
    UNEVALUABLE

cdef enum:
    CONSTANT = 4  # its place after the four orders, as 0 or 1
    FIELDS = 5
    CANDIDATE_ITERATIONS = 200

cdef double CANDIDATE_TOLERANCE = 3e-4
# A root at the boundary is mostly a chance peak, but not if it leads the criterion by this much.
# The walk never follows one, since its neighbours are dear to fit and add more such roots.
cdef double FAR_AHEAD = 40
cdef index[8][2] STEPS = [[-1, 0], [0, -1], [1, 0], [0, 1], [-1, -1], [-1, 1], [1, -1], [1, 1]]

cdef struct Trial:
    index[FIELDS] orders
    index size, offset  # of its coefficients, among those of all
    int state
    bint blocked, converged
    double llf, score

Candidate = namedtuple("Candidate", "orders state blocked llf score coefs")


cpdef double candidate_radius(index n) noexcept nogil:
    """A candidate with an inverse root beyond this is AT_BOUNDARY."""
    return 1 - min(0.01, 5.0 / n)


cdef inline double merit(Trial trial, double handicap) noexcept nogil:
    """Its score, with the handicap if it is at the boundary. Only a true optimum has one."""
    if not trial.converged:
        return INFINITY
    return trial.score + (handicap if trial.state == AT_BOUNDARY else 0)


cdef inline bint contains(const index* outer, const index* inner) noexcept nogil:
    cdef index f
    for f in range(FIELDS):
        if inner[f] > outer[f]:
            return False
    return True


cdef inline index coefficient_count(const index* orders) noexcept nogil:
    return orders[0] + orders[1] + orders[2] + orders[3]


cdef class Fitter:
    """For any orders, on one sample."""

    cdef Objective objective
    cdef ArmaCriterion criterion
    cdef Search search
    cdef const double[::1] gamma, penalties
    cdef vector[double] memory

    def __cinit__(self, sample, const double[::1] gamma not None,
                  const double[::1] penalties not None):
        self.objective = Objective(Arma(((), (), (), ()), 0), sample)
        self.criterion = ArmaCriterion(self.objective, (), True)
        self.search = Search(self.criterion)
        self.gamma, self.penalties = gamma, penalties

    cdef int aim(self, const index* orders, index period) except -1 nogil:
        self.objective.model.take_orders(orders, period)
        self.objective.choose_method()
        self.criterion.lay_out(NULL, True, True)
        return self.search.lay_out()

    cdef int moment_start(self, double* out) except -1 nogil:
        return moment_estimate(&self.objective.model.orders, address(self.gamma),
                               self.gamma.shape[0], self.objective.n, out, self.memory)


cdef class Candidates:
    cdef Fitter without_constant, with_constant
    cdef vector[vector[index]] allowed
    cdef vector[Trial] trials
    cdef vector[double] coefs
    cdef index period
    cdef public index barrier
    cdef object accepts
    cdef vector[double] memory

    def __cinit__(self, Fitter without_constant, Fitter with_constant, allowed, index period,
                  accepts):
        self.without_constant, self.with_constant = without_constant, with_constant
        self.allowed, self.period, self.accepts = allowed, period, accepts
        if len(allowed) != FIELDS or period < 1 or min(map(min, allowed)) < 0:
            raise ValueError("A search has four orders, a constant and a period.")
        if any([(without_constant, with_constant)[k] is None for k in allowed[CONSTANT]]):
            raise ValueError("Each choice of the constant has its fitter.")

    cdef index find(self, const index* orders) noexcept nogil:
        cdef index j
        for j in range(<index>self.trials.size()):
            if memcmp(self.trials[j].orders, orders, FIELDS * sizeof(index)) == 0:
                return j
        return -1

    cdef bint ranks_before(self, Trial one, Trial other, double handicap) noexcept nogil:
        if (one.state >= REFUSED) != (other.state >= REFUSED):
            return one.state < REFUSED
        if merit(one, handicap) != merit(other, handicap):
            return merit(one, handicap) < merit(other, handicap)
        if (one.state == USABLE) != (other.state == USABLE):
            return one.state == USABLE
        if one.score != other.score:
            return one.score < other.score
        # With nothing to go by, the mean is the choice.
        return one.size - one.orders[CONSTANT] < other.size - other.orders[CONSTANT]

    cdef index leader(self, double handicap) noexcept nogil:
        cdef index j, best = 0
        for j in range(1, <index>self.trials.size()):
            if self.ranks_before(self.trials[j], self.trials[best], handicap):
                best = j
        return best

    cdef index add(self, const index* orders) except -1 nogil:
        cdef Trial trial
        memcpy(trial.orders, orders, FIELDS * sizeof(index))
        trial.size, trial.offset = coefficient_count(orders), self.coefs.size()
        trial.state, trial.llf, trial.score = REFUSED, NAN, INFINITY
        trial.blocked = trial.converged = False
        self.coefs.resize(trial.offset + trial.size)
        self.trials.push_back(trial)
        return self.trials.size() - 1

    cdef int is_accepted(self, const index* orders) except -1 nogil:
        cdef index f
        for f in range(2):
            if orders[f + 2] and orders[f] >= self.period:
                return False
        if self.accepts is None:
            return True
        with gil:
            return bool(self.accepts(tuple([orders[f] for f in range(FIELDS)])))

    cdef int try_orders(self, const index* orders) except -1 nogil:
        cdef index j, nested = -1
        cdef double highest = -INFINITY
        if self.find(orders) >= 0:
            return 0
        for j in range(<index>self.trials.size()):
            if self.trials[j].llf > highest and contains(orders, self.trials[j].orders):
                nested, highest = j, self.trials[j].llf
        j = self.add(orders)
        if self.is_accepted(orders):
            self.trials[j].state = UNEVALUABLE
            self.improve(j, nested)
            self.lift_supersets(j)
        return 0

    cdef int improve(self, index j, index nested) except -1 nogil:
        if self.trials[j].orders[CONSTANT]:
            return self.improve_by(self.with_constant, j, nested)
        return self.improve_by(self.without_constant, j, nested)

    cdef int improve_by(self, Fitter fitter, index j, index nested) except -1 nogil:
        """Descend from the optimum of ``nested``, and for a new candidate from its moments too."""
        cdef Trial trial = self.trials[j]
        cdef index size = trial.size, count = 0, i
        cdef double* starts = doubles(self.memory, 5 * (size + 2))
        cdef double* ends = starts + 2 * size
        cdef double* best = ends + 2 * (size + 2)
        fitter.aim(trial.orders, self.period)
        if nested >= 0:
            self.embed(self.trials[nested], trial.orders, starts)
            count += 1
        if trial.state == UNEVALUABLE:
            fitter.moment_start(starts + count * size)
            count += 1
        cdef index barrier = self.barrier * max(1, self.period // 2 if trial.orders[3] else 1)
        fitter.search.effort = Effort(CANDIDATE_TOLERANCE, CANDIDATE_ITERATIONS, False, barrier, 0)
        fitter.search.descend_from(starts, count, ends, INFINITY, INFINITY)
        best[0], best[1] = INFINITY, NO_START
        clear(best + 2, size)
        for i in range(count):
            if ends[i * (size + 2)] < best[0]:
                copy(best, ends + i * (size + 2), size + 2)
        cdef double llf = fitter.objective.loglike(best + 2)
        cdef int status = <int>best[1]
        if nested >= 0 and not llf >= self.trials[nested].llf:  # which is a point of this model too
            if llf < self.trials[nested].llf - 0.01 or self.trials[nested].blocked:
                status = BLOCKED
            llf = self.trials[nested].llf
            copy(best + 2, starts, size)
        if isfinite(llf) and not llf < trial.llf:
            self.note(fitter, j, best + 2, llf, status)
        return 0

    cdef void embed(self, Trial inner, const index* outer, double* out) noexcept nogil:
        cdef const double* given = self.coefs.data() + inner.offset
        cdef index f
        clear(out, coefficient_count(outer))
        for f in range(4):
            copy(out, given, inner.orders[f])
            out, given = out + outer[f], given + inner.orders[f]

    cdef int note(
        self, Fitter fitter, index j, const double* coefs, double llf, int status
    ) except -1 nogil:
        """The fitter has been aimed at this candidate."""
        cdef Trial* trial = &self.trials[j]
        cdef double radius = candidate_radius(fitter.objective.n)
        copy(self.coefs.data() + trial.offset, coefs, trial.size)
        trial.llf, trial.score = llf, fitter.penalties[trial.size] - 2 * llf
        trial.blocked, trial.converged = status == BLOCKED, status == CONVERGED
        trial.state = USABLE if trial.converged else UNCONVERGED
        if trial.blocked or not fitter.objective.model.all_within(coefs, radius):
            trial.state = AT_BOUNDARY
        return 0

    cdef int lift_supersets(self, index j) except -1 nogil:
        """No model may score below one that it contains."""
        cdef index other
        for other in range(<index>self.trials.size()):
            if self.trials[other].llf < self.trials[j].llf and contains(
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
        """One step in P or Q or both, then in p or q or both, then the constant."""
        cdef index first = SEASONAL_AR if move < 8 else AR
        memcpy(out, centre, FIELDS * sizeof(index))
        if move >= 16:
            return self.step(out, CONSTANT, 1 if move == 16 else -1)
        return self.step(out, first, STEPS[move % 8][0]) and self.step(
            out, first + 1, STEPS[move % 8][1])

    cdef int walk(self) except -1 nogil:
        cdef index[FIELDS] orders
        cdef index move, centre
        cdef Trial bar
        while not self.trials.empty():
            centre = self.leader(INFINITY)
            bar = self.trials[centre]
            for move in range(18):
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
        for f in range(FIELDS if own.size() == FIELDS else 0):
            for k in self.allowed[f]:
                found += k == own[f]
        if found != FIELDS:
            raise ValueError(f"{orders} are not among the orders allowed.")
        return own

    cdef object described(self, index j):
        if not 0 <= j < <index>self.trials.size():
            raise ValueError("There is no such candidate.")
        cdef Trial trial = self.trials[j]
        coefs = as_array(self.coefs.data() + trial.offset, trial.size)
        return Candidate(
            tuple(trial.orders), trial.state, trial.blocked, trial.llf, trial.score, coefs)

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
        cdef Fitter fitter = self.with_constant if own[CONSTANT] else self.without_constant
        cdef index j = self.find(own.data())
        fitter.aim(own.data(), self.period)
        cdef const double* values = fitter.objective.model.checked(coefs)
        j = self.add(own.data()) if j < 0 else j
        self.note(fitter, j, values, llf, status)
        self.lift_supersets(j)

    def at(self, orders):
        return self.described(self.find(self.checked(orders).data()))

    def evaluation(self, candidate):
        cdef vector[index] own = self.checked(candidate.orders)
        cdef Fitter fitter = self.with_constant if own[CONSTANT] else self.without_constant
        fitter.objective.model.take_orders(own.data(), self.period)
        fitter.objective.choose_method()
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
