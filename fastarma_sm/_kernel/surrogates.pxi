# Two likelihoods that stand in for the exact one while the orders of a long series are chosen.

cdef enum:
    WHITTLE_ITERATIONS = 200

# The least rounding error that a `LinearCriterion` reports. Where the Hessian is the identity, the
# step of a difference is then a thousandth of a standard error at a million observations.
cdef double LINEAR_NOISE = 1e-12


cdef class FoldedLikelihood(PlainLikelihood):
    """The likelihood of folded.h, for a series whose sum of squares is that of all the rows."""

    cdef const double[:, ::1] rows
    cdef Workspace space

    def __cinit__(self, Arma model not None, const double[:, ::1] rows not None):
        if not rows.shape[0] or not rows.shape[1]:
            raise ValueError("The sample is too short.")
        self.model, self.rows, self.n, self.noise = model, rows, rows.shape[1], 1e-14
        self.space.interrupted = interrupted

    cdef double spent(self) noexcept nogil:
        return self.space.work

    cdef index lanes(self) noexcept nogil:
        """Each lane takes a copy of the series, which a very long one has no room for."""
        return numerics.lanes if self.n < 5 * MOST_LANE_VALUES else 1

    cdef int appraise(
        self, const double* points, index count, const AccuracyRequest* request, double* values,
        EvaluationReport* report,
    ) except -1 nogil:
        count = min(count, self.lanes())
        report[0] = EvaluationReport(Plan(BY_PAIRS, 0, DOUBLE, WIDE_LOSS), count, False, self.noise, 1, NAN)
        return self.follow(report.plan, points, count, request, values)

    cdef int call(self, const double* points, index count, double* values) except -1 nogil:
        cdef index start = 0, lanes, row, j
        cdef double unused
        cdef double[MOST_LANES] squares
        cdef Outcome outcome
        cdef Data data
        memset(&data, 0, sizeof(Data))
        while start < count:
            lanes = min(self.lanes(), count - start)
            clear(squares, lanes)
            for row in range(self.rows.shape[0]):
                data.rows = Rows(&self.rows[row, 0], 1, self.n, self.n)
                numerics.evaluate(
                    self.model.orders, data, Plan(BY_PAIRS, 0, DOUBLE, WIDE_LOSS),
                    points + start * self.model.size, lanes, &unused, False, outcome, self.space)
                add_multiple(squares, 1.0 / self.n, outcome.squares, lanes)
            for j in range(lanes):
                values[start + j] = 0.5 * (log(squares[j]) + outcome.logdet[j] / self.n)
            start += lanes
        return 0


cdef class PeriodogramCells:
    """The `Cells` of contract.h, with the arrays that it points to."""

    cdef Cells cells
    cdef index pairs
    cdef index[MOST_FACTORS] lags  # the highest in each pair's tables
    cdef list arrays

    def __cinit__(self, const double[::1] power not None, const index[::1] first not None,
                  const index[::1] seasonal_cell not None, tuple shares, tuple waves):
        cdef const double[::1] share
        cdef const double[:, :, ::1] table
        cdef index axis, pair, j, count = power.shape[0]
        self.arrays, self.pairs = [power, first, seasonal_cell], len(waves)
        if len(shares) != 2 or not 0 < 2 * self.pairs <= MOST_FACTORS:
            raise ValueError("There are shares for two axes, and waves for each pair of factors.")
        for axis in range(2):
            share = shares[axis]
            self.cells.size[axis], self.cells.share[axis] = share.shape[0], &share[0]
            self.arrays.append(share)
        cdef bint is_valid = first.shape[0] == self.cells.size[0] + 1
        is_valid &= 0 < count == seasonal_cell.shape[0]
        for j in range(first.shape[0]):
            is_valid &= 0 <= first[j] <= count
        for j in range(seasonal_cell.shape[0]):
            is_valid &= 0 <= seasonal_cell[j] < self.cells.size[1]
        if not is_valid:
            raise ValueError("Each entry of the power has a band and a seasonal cell.")
        self.cells.power, self.cells.first = &power[0], &first[0]
        self.cells.seasonal_cell = &seasonal_cell[0]
        for pair in range(self.pairs):
            table = waves[pair]
            if table.shape[0] != 2 or not table.shape[1] or (
                    table.shape[2] != self.cells.size[pair > 0]):
                raise ValueError("Waves are cosines and sines, by the lag and the cell.")
            self.cells.cosines[pair], self.cells.sines[pair] = &table[0, 0, 0], &table[1, 0, 0]
            self.lags[pair] = table.shape[1] - 1
            self.arrays.append(table)

    cdef int check(self, const Orders* orders) except -1 nogil:
        cdef index f
        for f in range(orders.factors):
            if orders.count[f] and (
                    f // 2 >= self.pairs or 2 * orders.degree[f] > self.lags[f // 2]):
                with gil:
                    raise ValueError("The waves must reach twice the degree of each factor.")
        return 0

    def value(self, Arma model not None, const double[::1] coefs not None):
        self.check(&model.orders)
        return numerics.whittle_value(model.orders, self.cells, model.checked(coefs), model.space)

    def hessian(self, Arma model not None, const double[::1] coefs not None):
        self.check(&model.orders)
        lower = np.zeros((model.size, model.size))
        numerics.whittle_hessian(
            model.orders, self.cells, model.checked(coefs), entries(lower), model.space)
        return (lower + np.tril(lower, -1).T) / 2

    def minimum(self, Arma model not None, const double[::1] start not None, double tolerance):
        self.check(&model.orders)
        coefs = as_array(model.checked(start), model.size)
        numerics.minimise_whittle(
            model.orders, self.cells, entries(coefs), tolerance, WHITTLE_ITERATIONS, model.space)
        return coefs


cdef class LinearCriterion(Criterion):
    """A likelihood at the coefficients ``centre + x @ basis``, whose descents start at x = 0.

    The MA factors that are ``confined`` must be invertible. If it ``is_bounded``, a descent
    that starts at a well-conditioned model keeps to such models.
    """

    cdef Likelihood likelihood
    cdef const double[::1] centre
    cdef const double[:, ::1] basis
    cdef vector[index] confined
    cdef AccuracyRequest request
    cdef Plan plan
    cdef bint is_bounded
    cdef vector[double] memory

    def __cinit__(self, Likelihood likelihood not None, const double[::1] centre not None,
                  const double[:, ::1] basis not None, confined, bint is_bounded):
        likelihood.model.checked(centre)
        if basis.shape[1] != centre.shape[0] or not all(
                [0 <= f < likelihood.model.orders.factors for f in confined]):
            raise ValueError("The basis has a column for each coefficient, of the model's factors.")
        self.likelihood, self.centre, self.basis, self.confined = likelihood, centre, basis, confined
        self.is_bounded = is_bounded
        self.n, self.size, self.coefficients = likelihood.n, basis.shape[0], centre.shape[0]

    cdef double spent(self) noexcept nogil:
        return self.likelihood.spent()

    cdef int prepare(self, const Effort* effort) except -1 nogil:
        self.request = self.likelihood.first_request(ROUGH_ERROR, ROUGH_SLACK, 0)
        self.is_bounded &= self.likelihood.model.is_well_conditioned(address(self.centre))
        return 0

    cdef int encode(self, const double* start, index attempt, double* x) except -2 nogil:
        clear(x, self.size)
        return -1 if attempt else 1

    cdef int decode(self, const double* x, double* out) except -1 nogil:
        cdef index j
        copy(out, address(self.centre), self.coefficients)
        for j in range(self.size):
            add_multiple(out, x[j], &self.basis[j, 0], self.coefficients)
        return 0

    cdef double* decoded(self, const double* points, index count) except NULL nogil:
        cdef double* coefs = doubles(self.memory, count * self.coefficients)
        cdef index j
        for j in range(count):
            self.decode(points + j * self.size, coefs + j * self.coefficients)
        return coefs

    cdef index at(self, const double* points, index count, double* values) except -1 nogil:
        cdef double* coefs = self.decoded(points, count)
        cdef bint is_valid = self.likelihood.model.is_stationary(coefs)
        cdef EvaluationReport report
        cdef index f
        for f in self.confined:
            is_valid = is_valid and self.likelihood.model.within(coefs, f, 1)
        if is_valid and self.is_bounded and not self.likelihood.model.is_well_conditioned(coefs):
            is_valid, self.blocked = False, self.blocked + 1
        if not is_valid:
            values[0] = INFINITY
            return 1
        self.likelihood.appraise(coefs, count, &self.request, values, &report)
        if isfinite(values[0]):
            self.plan, self.noise = report.plan, max(report.noise, LINEAR_NOISE)
        return report.done

    cdef int near(self, const double* points, index count, double* values) except -1 nogil:
        if count:
            self.likelihood.follow(
                self.plan, self.decoded(points, count), count, &self.request, values)
        return 0


def transposed_folded(Arma model not None, const double[::1] coefs, const double[:, ::1] rows):
    cdef const double* values = model.checked(coefs)
    out = np.array(rows)
    cdef double* x = entries(out)
    cdef bint valid = True
    if x != NULL:
        with nogil:
            valid = numerics.transposed_folded(
                model.orders, values, x, rows.shape[0], rows.shape[1], model.space)
    return out if valid else None
