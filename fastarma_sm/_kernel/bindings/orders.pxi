# The bindings of a search for orders: its candidates, and the two ways of fitting them.

USABLE, AT_BOUNDARY, UNCONVERGED = cpp.USABLE, cpp.AT_BOUNDARY, cpp.UNCONVERGED
UNCONFIRMED, REFUSED, UNEVALUABLE = cpp.UNCONFIRMED, cpp.REFUSED, cpp.UNEVALUABLE

Candidate = namedtuple("Candidate", "orders state blocked llf score coefs")


def candidate_radius(index n):
    return cpp.candidate_radius(n)


def resolved_radius(index step, index n):
    return cpp.resolved_radius(step, n)


cdef class PeriodogramCells:
    cdef cpp.Periodogram own
    cdef list arrays

    def __cinit__(self, const double[::1] power not None, const index[::1] first not None,
                  const index[::1] seasonal_cell not None, tuple shares, tuple waves):
        cdef const double[::1] share
        cdef const double[:, :, ::1] table
        cdef index axis, pair, j, count = power.shape[0]
        cdef Cells* cells = &self.own.cells
        self.arrays, self.own.pairs = [power, first, seasonal_cell], len(waves)
        if len(shares) != 2 or not 0 < 2 * self.own.pairs <= MOST_FACTORS:
            raise ValueError("There are shares for two axes, and waves for each pair of factors.")
        for axis in range(2):
            share = shares[axis]
            cells.size[axis], cells.share[axis] = share.shape[0], &share[0]
            self.arrays.append(share)
        cdef bint is_valid = first.shape[0] == cells.size[0] + 1
        is_valid &= 0 < count == seasonal_cell.shape[0]
        for j in range(first.shape[0]):
            is_valid &= 0 <= first[j] <= count
        for j in range(seasonal_cell.shape[0]):
            is_valid &= 0 <= seasonal_cell[j] < cells.size[1]
        if not is_valid:
            raise ValueError("Each entry of the power has a band and a seasonal cell.")
        cells.power, cells.first = &power[0], &first[0]
        cells.seasonal_cell = &seasonal_cell[0]
        for pair in range(self.own.pairs):
            table = waves[pair]
            if table.shape[0] != 2 or not table.shape[1] or (
                    table.shape[2] != cells.size[pair > 0]):
                raise ValueError("Waves are cosines and sines, by the lag and the cell.")
            cells.cosines[pair], cells.sines[pair] = &table[0, 0, 0], &table[1, 0, 0]
            self.own.highest_lag[pair] = table.shape[1] - 1
            self.arrays.append(table)

    def value(self, Arma model not None, const double[::1] coefs not None):
        self.own.check(model.own.orders)
        return numerics.whittle_value(
            model.own.orders, self.own.cells, model.checked(coefs), model.own.space)

    def hessian(self, Arma model not None, const double[::1] coefs not None):
        self.own.check(model.own.orders)
        lower = np.zeros((model.own.size(), model.own.size()))
        numerics.whittle_hessian(
            model.own.orders, self.own.cells, model.checked(coefs), entries(lower), model.own.space)
        return (lower + np.tril(lower, -1).T) / 2

    def minimum(self, Arma model not None, const double[::1] start not None, double tolerance):
        self.own.check(model.own.orders)
        coefs = as_array(model.checked(start), model.own.size())
        self.own.minimise(model.own.orders, entries(coefs), tolerance, model.own.space)
        return coefs


cdef class Fitter:
    cdef cpp.Fitter* own
    cdef Arma model
    cdef const double[::1] penalties

    def __cinit__(self, *arguments):
        self.model = Arma(((), (), (), ()), 0)

    def __init__(self, *arguments):
        if self.own == NULL:
            raise TypeError("A fitter is an ExactFitter or a WhittleFitter.")

    def __dealloc__(self):
        del self.own


cdef class ExactFitter(Fitter):
    cdef Objective objective
    cdef const double[::1] gamma

    def __cinit__(self, sample, const double[::1] gamma not None,
                  const double[::1] penalties not None):
        self.objective, self.gamma, self.penalties = Objective(self.model, sample), gamma, penalties
        self.own = new cpp.ExactFitter(
            self.objective.objective()[0], address(gamma), gamma.shape[0], address(penalties))

    @property
    def max_lags(self):
        return (<cpp.ExactFitter*>self.own).max_lags

    @max_lags.setter
    def max_lags(self, index lags):
        (<cpp.ExactFitter*>self.own).max_lags = lags


cdef class WhittleFitter(Fitter):
    cdef PeriodogramCells periodogram

    def __cinit__(self, PeriodogramCells periodogram not None, index n, double offset,
                  const double[::1] penalties not None, double tolerance, vector[double] roots):
        self.periodogram, self.penalties = periodogram, penalties
        self.own = new cpp.WhittleFitter(
            self.model.own, periodogram.own, n, offset, address(penalties), tolerance, roots)


cdef int test_orders(void* owner, const index* orders) except -1 with gil:
    """Return whether the test that `Candidates` was given accepts these orders."""
    cdef Candidates self = <Candidates>owner
    return bool(self.accepts(tuple([orders[f] for f in range(self.own.factors + 1)])))


cdef class Candidates:
    cdef cpp.Candidates* own
    cdef object accepts, constants
    cdef tuple fitters
    cdef index most_coefficients

    def __cinit__(self, fitters, allowed, periods, accepts):
        cdef cpp.OrderTest test = cpp.OrderTest(<void*>self, test_orders)
        if not 4 <= 2 + 2 * len(periods) == len(allowed) - 1 <= MOST_FACTORS:
            raise ValueError("A search has two plain orders, two for each period, and a constant.")
        if min(periods) < 1 or min(map(min, allowed)) < 0:
            raise ValueError("Periods are positive, and orders are not negative.")
        if accepts is None:
            test.accepts = NULL
        *orders, self.constants = allowed
        self.accepts, self.most_coefficients = accepts, sum(map(max, orders))
        self.own = new cpp.Candidates(allowed, periods, test)
        self.refit(fitters)

    def __dealloc__(self):
        del self.own

    def refit(self, fitters):
        cdef cpp.Fitter* given[2]
        cdef Fitter fitter
        given[0] = given[1] = NULL
        for constant in self.constants:
            fitter = fitters[constant]
            if fitter is None or fitter.penalties.shape[0] <= self.most_coefficients:
                raise ValueError("Each choice of the constant has its fitter, with all penalties.")
            given[<bint>constant] = fitter.own
        self.fitters = tuple(fitters)
        with nogil:
            self.own.refit(given[0], given[1])

    cdef vector[index] checked(self, orders) except *:
        """Return the orders as a vector. They must be among those allowed."""
        cdef vector[index] given = orders
        if not self.own.are_allowed(given):
            raise ValueError(f"{orders} are not among the orders allowed.")
        return given

    cdef index position_of_fitted(self, orders) except -1:
        """Return the position of the candidate with these orders, which must have been fitted."""
        cdef index j = self.own.find(self.checked(orders).data())
        if j < 0 or not self.own.all[j].is_fitted():
            raise ValueError(f"{orders} have not been fitted.")
        return j

    cdef Fitter fitter_for(self, const vector[index]& orders):
        """Return the fitter of a candidate, set to its orders."""
        self.own.fitter_for(orders.const_data())
        return self.fitters[orders[self.own.factors]]

    cdef object described(self, index j):
        """Return the candidate at a position as Python has it."""
        if not 0 <= j < <index>self.own.all.size():
            raise ValueError("There is no such candidate.")
        cdef cpp.Candidate* own = &self.own.all[j]
        orders = tuple([own.orders[f] for f in range(self.own.factors + 1)])
        return Candidate(
            orders, <int>own.state, own.is_blocked, own.llf, own.score, vector_as_array(own.coefs))

    def visit(self, wanted, bint stepwise):
        cdef vector[vector[index]] given
        cdef size_t j
        for orders in wanted:
            given.push_back(self.checked(orders))
        with nogil:
            for j in range(given.size()):
                self.own.visit(given[j].data())
            if stepwise:
                self.own.walk()

    def resume(self, orders):
        cdef index j = self.position_of_fitted(orders)
        with nogil:
            self.own.resume(j)

    def record(self, orders, const double[::1] coefs, double llf, int status):
        cdef vector[index] given = self.checked(orders)
        cdef const double* values = self.fitter_for(given).model.checked(coefs)
        cdef cpp.CandidateFit fit
        fit.llf, fit.status = llf, <cpp.Status>status
        fit.coefs.assign(values, values + coefs.shape[0])
        self.own.record(given.data(), fit)

    def set_aside(self, orders):
        self.own.set_aside(self.position_of_fitted(orders))

    def at(self, orders):
        return self.described(self.own.find(self.checked(orders).data()))

    def evaluation(self, candidate):
        cdef ExactFitter fitter = self.fitter_for(self.checked(candidate.orders))
        return fitter.objective.evaluate(candidate.coefs)

    def best(self):
        return self.described(self.own.best())

    def ranked(self):
        cdef vector[index] places = self.own.ranking()
        return [self.described(j) for j in places]

    def blocked(self):
        return [self.described(j) for j in range(self.own.all.size()) if self.own.all[j].is_blocked]
