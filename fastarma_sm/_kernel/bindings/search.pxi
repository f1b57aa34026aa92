# The bindings of the optimiser, of its criteria and of its further starts.

CONVERGED, ITERATION_LIMIT = cpp.CONVERGED, cpp.ITERATION_LIMIT
BLOCKED, REPEATED, NO_START = cpp.BLOCKED, cpp.REPEATED, cpp.NO_START

End = namedtuple("End", "value status coefs")
ShortFit = namedtuple("ShortFit", "params llf status is_inside iterations evaluations starts ends")


cdef object end_of(const cpp.End& end):
    """Return the end of a descent as Python has it."""
    return End(end.value, <int>end.status, vector_as_array(end.coefs))


cdef class Criterion:
    cdef cpp.Criterion* own
    cdef object kept

    def __init__(self, *arguments, **keywords):
        if self.own == NULL:
            raise TypeError("Only the subclasses of Criterion can be made.")

    def __dealloc__(self):
        del self.own


cdef class ArmaCriterion(Criterion):
    def __cinit__(self, Likelihood likelihood not None, vector[int] is_free, double tail_slack):
        if <index>is_free.size() != likelihood.model.own.size():
            raise ValueError(f"The model has {likelihood.model.own.size()} coefficients.")
        cdef cpp.ArmaCriterion* own = new cpp.ArmaCriterion(likelihood.own[0])
        self.own, self.kept, own.tail_slack = own, likelihood, tail_slack
        own.reset(is_free.data(), True, False)  # invertible, and not mapped to the PACF


cdef class LinearCriterion(Criterion):
    def __cinit__(self, Likelihood likelihood not None, const double[::1] centre not None,
                  const double[:, ::1] basis not None, confined, bint is_bounded):
        cdef const double* origin = likelihood.model.checked(centre)
        cdef vector[index] factors = confined
        if basis.shape[1] != centre.shape[0] or not all(
                [0 <= f < likelihood.model.own.orders.factors for f in confined]):
            raise ValueError("The basis has a column for each coefficient, of the model's factors.")
        self.kept = likelihood, centre, basis
        self.own = new cpp.LinearCriterion(
            likelihood.own[0], origin, rows_of(basis), factors, is_bounded)


cdef int borrow_curvature(cpp.QuasiNewton& search, const double[:, ::1] inverse_hessian) except -1:
    """Make the next descent begin with an inverse Hessian, which must have the right shape."""
    cdef index size = search.inverse_hessian.rows
    if not inverse_hessian.shape[0] == inverse_hessian.shape[1] == size:
        raise ValueError(f"The search has {size} dimensions.")
    search.borrow_curvature(rows_of(inverse_hessian).data)
    return 0


cdef class Search:
    cdef cpp.QuasiNewton* own
    cdef Criterion criterion

    def __cinit__(self, Criterion criterion not None):
        self.criterion, self.own = criterion, new cpp.QuasiNewton(criterion.own[0])

    def __dealloc__(self):
        del self.own

    @property
    def iterations(self):
        return self.own.iterations

    @property
    def inverse_hessian(self):
        return matrix_as_array(self.own.inverse_hessian)

    def begin_with(self, const double[:, ::1] inverse_hessian):
        borrow_curvature(self.own[0], inverse_hessian)

    def run(self, const double[::1] start not None, double tolerance, index maxiter, bint precise,
            index max_lags, double barrier_weight=0, double best_known=INFINITY):
        if start.shape[0] != self.criterion.own.coefficients:
            raise ValueError(f"A start has {self.criterion.own.coefficients} values.")
        cdef cpp.End end
        self.own.prepare(cpp.Effort(tolerance, maxiter, precise, max_lags, barrier_weight))
        with nogil:
            end = self.own.descend_from(address(start), best_known)
        return end_of(end)


cdef class LocalOptimizer:
    cdef cpp.LocalOptimizer* own
    cdef readonly Likelihood likelihood

    def __init__(self, Likelihood likelihood not None, dict fixed not None, bint invertible,
                 index maxiter):
        cdef vector[double] values = vector[double](likelihood.model.own.size(), NAN)
        if self.own != NULL or not all([0 <= j < values.size() for j in fixed]):
            raise ValueError(f"An optimiser is set up once, on {values.size()} coefficients.")
        for j, value in fixed.items():
            values[j] = value
        self.likelihood = likelihood
        self.own = new cpp.LocalOptimizer(likelihood.own[0], values, invertible, maxiter)

    def __dealloc__(self):
        del self.own

    @property
    def value(self):
        return self.own.best.value

    @value.setter
    def value(self, double value):
        self.own.best.value = value

    @property
    def status(self):
        return <int>self.own.best.status

    @status.setter
    def status(self, int status):
        self.own.best.status = <cpp.Status>status

    @property
    def coefs(self):
        return vector_as_array(self.own.best.coefs)

    @coefs.setter
    def coefs(self, const double[::1] values not None):
        copy(self.own.best.coefs.data(), self.likelihood.model.checked(values), values.shape[0])

    @property
    def ends(self):
        return matrix_as_array(self.own.stops)

    @ends.deleter
    def ends(self):
        self.own.stops.rows = 0

    @property
    def is_finished(self):
        return self.own.is_finished

    @is_finished.setter
    def is_finished(self, bint is_finished):
        self.own.is_finished = is_finished

    @property
    def maxiter(self):
        return self.own.maxiter

    @property
    def starts(self):
        return self.own.start_count

    @starts.setter
    def starts(self, index count):
        self.own.start_count = count

    @property
    def other_iterations(self):
        return self.own.other_iterations

    @other_iterations.setter
    def other_iterations(self, index count):
        self.own.other_iterations = count

    @property
    def iterations(self):
        return self.own.iterations()

    @property
    def evaluations(self):
        return self.own.evaluations()

    @property
    def barrier_weight(self):
        return self.own.barrier_weight

    @property
    def blocked(self):
        return self.own.criterion.blocked

    @property
    def inverse_hessian(self):
        return matrix_as_array(self.own.search.inverse_hessian)

    def begin_with(self, const double[:, ::1] inverse_hessian):
        borrow_curvature(self.own.search, inverse_hessian)

    def count(self, LocalOptimizer other not None):
        if other.own.stops.columns != self.own.stops.columns or other is self:
            raise ValueError("The other search is one of its own, on a like model.")
        self.own.count_as_own(other.own[0])

    def descend(self, *starts, tolerance=None, double budget=INFINITY):
        cdef double gain = cpp.policy.rough_gain if tolerance is None else tolerance
        cdef vector[cpp.End] ends
        cdef const double* given
        self.own.starts.rows = 0
        for start in starts:
            point = np.ascontiguousarray(start, float)
            given = self.likelihood.model.checked(point)
            copy(self.own.add_start(), given, self.own.starts.columns)
        with nogil:
            ends = self.own.descend(gain, 0, budget)
        return [end_of(ends[j]) for j in range(ends.size())]

    def resume(self, double tolerance, index maxiter):
        with nogil:
            self.own.resume(cpp.Effort(tolerance, maxiter, False, 0, 0))

    def polish(self, double tolerance):
        with nogil:
            self.own.polish(tolerance)


def circle_margin(index n):
    return cpp.circle_margin(n)


def seasons_for_start(index p, index q):
    return cpp.seasons_for_start(p, q)


def moment_start(Arma model not None, products, index nobs):
    cdef const double[::1] gamma = products(cpp.lags_for_start(model.own.orders))
    cdef cpp.MomentStarts moments
    out = np.empty(model.own.size())
    moments.set_products(address(gamma), gamma.shape[0], max(nobs, 0))
    moments.write_start(model.own.orders, entries(out))
    return out


cdef class MultiStart:
    cdef cpp.MultiStart* own
    cdef LocalOptimizer optimizer
    cdef const double[::1] products

    def __cinit__(self, LocalOptimizer optimizer not None, const double[::1] products):
        cdef Objective objective = <Objective?>optimizer.likelihood
        self.optimizer = optimizer
        self.own = new cpp.MultiStart(optimizer.own[0], objective.objective()[0])
        if products is not None:
            self.products = products
            self.own.moments.set_products(address(products), products.shape[0], objective.own.n)

    def __dealloc__(self):
        del self.own

    @property
    def are_possible(self):
        return self.own.may_have_several_optima()

    @property
    def is_clear(self):
        return self.own.is_well_identified() if self.own.has_one_root_a_side() else None

    @property
    def is_on_plateau(self):
        return self.own.is_on_plateau()

    @property
    def budget(self):
        return self.own.budget()

    def paired(self, index degree, pairs):
        cdef const Orders* orders = &self.optimizer.likelihood.model.own.orders
        if not 0 < degree <= min(orders.count[<int>AR], orders.count[<int>MA], 2):
            raise ValueError("The model has too few terms for such a pair.")
        self.own.estimate_smaller_model(degree)
        for cosine, ar_radius, ma_radius in pairs:
            self.own.add_cancelling_start(cpp.CancellingPair(cosine, ar_radius, ma_radius))
        starts = matrix_as_array(self.optimizer.own.starts)
        self.optimizer.own.starts.rows = 0
        return starts

    def run(self, bint is_clear, index max_lags=0, double budget=INFINITY):
        with nogil:
            self.own.run(is_clear, max_lags, budget)

    def leave_boundary(self):
        with nogil:
            self.own.leave_boundary()


cdef class ShortFits:
    cdef cpp.ShortFits* own
    cdef Arma model

    def __cinit__(self, Arma model not None, vector[index] differences, double constant,
                  bint invertible, index maxiter):
        if is_told_to_stop():
            raise KeyboardInterrupt
        differences_of(differences)
        self.model = model
        self.own = new cpp.ShortFits(model.own, differences, constant, invertible, maxiter)

    def __dealloc__(self):
        del self.own

    def one(self, const double[::1] y not None):
        params = np.empty(self.own.parameter_count)
        cdef double* out = entries(params)
        cdef cpp.ShortOutcome found
        with nogil:
            found = self.own.fit(address(y), y.shape[0], out)
        if found.status == cpp.NO_START:
            return None
        cdef cpp.LocalOptimizer* done = &self.own.optimizer
        return ShortFit(params, found.llf, <int>found.status, found.is_inside, done.iterations(),
                        done.evaluations(), done.start_count, matrix_as_array(done.stops))

    def many(self, const double[:, ::1] rows not None, const index[::1] lengths not None,
             const double[:, ::1] trend not None, index steps):
        cdef Rows series = rows_of(rows)
        cdef index count = series.count, width = self.own.parameter_count, j
        if lengths.shape[0] != count or not all([0 <= n <= series.n for n in lengths]):
            raise ValueError("Each row has a length.")
        if trend.shape[0] != self.own.regression_count or not 0 < steps <= trend.shape[1] - series.n:
            raise ValueError("The trend has a row for the constant, which runs on over the steps.")
        estimates, moments = np.full((count, width), NAN), np.zeros((2, count, steps))
        outcomes = np.zeros((count, 2), np.intp)
        cdef double* params = entries(estimates)
        cdef double* means = entries(moments)
        cdef index[:, ::1] outcome = outcomes
        cdef cpp.ShortOutcome found
        with nogil:
            for j in range(count):
                found = self.own.fit_and_forecast(
                    series.data + j * series.stride, lengths[j], rows_of(trend), steps,
                    params + j * width, means + j * steps, means + (count + j) * steps)
                outcome[j, 0], outcome[j, 1] = <int>found.status, found.is_inside
        return estimates, moments, outcomes[:, 0], outcomes[:, 1] > 0
