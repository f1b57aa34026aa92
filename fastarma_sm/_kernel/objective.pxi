# The criteria of fit on a sample, with the regression and the variance concentrated out.
#
# Each evaluation takes the cheapest plan that keeps the promise. It tries lagged products in double
# precision, and moves on to double-double or to the whole series if the outcome shows too much
# cancellation.

cpdef enum:
    EXACT, UNCONDITIONAL, CONDITIONAL, AUTOREGRESSIVE, FOLDED

cpdef enum:
    BY_PRODUCTS, BY_RECURSION, BY_KALMAN, BY_PULSES, BY_CHAMPERNOWNE

# Start-up cancels numbers the size of the variance down to about 1. Measured against wider
# arithmetic, the log-likelihood is off by up to this many times epsilon times that loss.
cdef double START_UP_ERROR = 1e3
# A search stays well inside WIDE_LOSS, so that every later use of its estimate can be computed.
cdef double WIDE_LOSS_IN_SEARCH = 1e21
cdef double PIVOT_MARGIN = 100
cdef double WIDE_EPSILON = 1e-29  # of the products, whose low parts are summed in double

cdef enum:
    WIDE_LAG_COST = 100  # observations that one lag in double-double costs as much as
    LONGEST_LANE_STATE = 128  # a longer state fills the vectors by itself
    MOST_LANE_VALUES = 200_000  # and more than this would leave the cache


cdef class Objective(Likelihood):
    cdef object sample
    cdef int criterion
    cdef Method method
    cdef index count, reach  # the rows, and the most lags worth asking of the sample
    cdef double unit         # a typical variance, which keeps the criterion near zero
    cdef double fixed_variance
    cdef index diff_degree, gaps    # the first to differencing
    cdef double pulses_from, pulse_offset
    cdef bint in_memory, has_gaps
    cdef Workspace space
    # The data as fetched so far: the whole series, and what stands in for it in each precision.
    cdef Data whole, reduced, wide
    cdef index reduced_lags, wide_lags
    cdef dict arrays         # that keep those alive
    cdef const double[:, :, ::1] champernowne
    cdef double* beta
    cdef double mean_square  # at the last `loglike`, as is the first half of beta
    cdef vector[double] beta_memory, champernowne_memory

    def __cinit__(self, Arma model not None, sample, int criterion=EXACT, double variance=NAN,
                  champernowne=None):
        self.model, self.sample, self.criterion, self.arrays = model, sample, criterion, {}
        self.fixed_variance, self.method = variance, STATIONARY
        self.space.interrupted = interrupted
        if is_told_to_stop():  # since a run of short fits never works long enough to ask
            raise KeyboardInterrupt
        if sample is None:  # it will `take` its rows
            return
        self.n, self.count, self.unit = sample.nobs, sample.column_count, sample.mean_square
        self.reach, self.in_memory = sample.lag_reach, sample.in_memory
        if criterion == CONDITIONAL:
            self.n, self.method, self.reach = self.n - model.orders.p, FROM_ZERO, 0
        if criterion == FOLDED:
            self.method, self.reach = BY_PAIRS, 0
        if self.n < 1 or self.count < 1:
            raise ValueError("The sample is too short.")
        self.has_gaps = sample.has_gaps
        if self.has_gaps:
            if criterion != EXACT and criterion != UNCONDITIONAL:
                raise ValueError("This criterion takes no gaps.")
            self.method, self.diff_degree = WITH_KALMAN, len(sample.differencing) - 1
            self.pulses_from, self.pulse_offset = sample.pulses_from, sample.pulse_offset
            self.gaps = len(sample.gaps)
            self.choose_method()
        if criterion == AUTOREGRESSIVE:
            self.champernowne = champernowne
            if (self.champernowne.shape[0] != self.count * (self.count + 1) // 2
                    or self.champernowne.shape[1] != self.champernowne.shape[2]):
                raise ValueError("Each pair of columns has one square Champernowne matrix.")
        self.beta = doubles(self.beta_memory, 2 * self.count)
        clear(self.beta, 2 * self.count)
        # Fetching in mid-search would mean waiting for the GIL, which takes longer than this.
        if self.in_memory and self.n < 5000:
            self.fetch(0, False)

    cdef int take(self, Rows rows, double unit) except -1 nogil:
        """Begin afresh on a short series, whose rows the caller keeps."""
        self.whole.rows, self.n, self.count, self.unit = rows, rows.n, rows.count, unit
        self.in_memory, self.evaluations, self.space.work = True, 0, 0
        self.beta = doubles(self.beta_memory, 2 * self.count)
        clear(self.beta, 2 * self.count)
        return 0

    cdef double spent(self) noexcept nogil:
        return self.space.work

    cdef void choose_method(self) noexcept nogil:
        cdef index state = max(self.model.orders.p + self.diff_degree, self.model.orders.q + 1)
        cdef index columns = self.count + self.gaps
        if self.method != WITH_KALMAN and self.method != WITH_PULSES:
            return
        self.method = WITH_PULSES if state >= self.pulses_from else WITH_KALMAN
        if not self.reach and columns + self.model.orders.degree[1] + 1 < state and is_factorable(
                self.model.orders, columns, self.n + self.gaps):
            self.method = WITH_PULSES

    cdef int fetch(self, index lags, bint wide) except -1 with gil:
        """The whole series for no lags; otherwise what stands in for it, for at least so many."""
        cdef const double[:, ::1] rows, head, tail
        cdef const double[:, :, ::1] high, low
        cdef const index[::1] gaps
        cdef const double[::1] delta
        cdef Data data
        memset(&data, 0, sizeof(Data))
        given = self.sample.kernel_data(lags, wide)
        cdef index stored = given.lags
        if given.rows is not None:
            rows = given.rows
            data.rows = rows_of(rows)
            valid = rows.shape[0] == self.count and (lags or rows.shape[1] >= self.n)
        else:
            head, tail = given.ends
            data.head, data.tail = rows_of(head), rows_of(tail)
            valid = head.shape[0] == tail.shape[0] == self.count and lags > 0
            valid = valid and head.shape[1] == tail.shape[1] >= stored
        if lags:
            high, low = given.products[0], given.products[wide]
            data.products = Products(&high[0, 0, 0], NULL, high.shape[2])
            if wide:
                data.products.low = &low[0, 0, 0]
            valid = valid and lags <= stored < high.shape[2] == low.shape[2]
            valid = valid and high.shape[0] == high.shape[1] == self.count
            valid = valid and low.shape[0] == low.shape[1] == self.count
        if self.has_gaps:
            gaps, delta = given.gaps, self.sample.differencing
            data.gaps = Gaps(&gaps[0], gaps.shape[0], &delta[0], delta.shape[0] - 1)
            valid = valid and given.rows is not None and delta[0] == 1 and gaps[0] >= 0
        if not valid or (self.method == STATIONARY and lags and given.rows is not None):
            raise ValueError("The sample's data have the wrong shape.")
        self.arrays[lags > 0, wide] = given
        if not lags:
            self.whole = data
        elif wide:
            self.wide, self.wide_lags = data, stored
        else:
            self.reduced, self.reduced_lags = data, stored
        return 0

    cdef const Data* data_for(self, Plan plan) except NULL nogil:
        cdef bint wide = plan.precision == WIDE
        cdef index stored = self.wide_lags if wide else self.reduced_lags
        if not plan.lags:
            if self.whole.rows.data == NULL:
                self.fetch(0, False)
            return &self.whole
        # What a splice keeps grows with its lags, so one that is far too long is replaced too.
        if plan.lags > stored or (self.method != STATIONARY and stored > 8 * plan.lags + 128):
            self.fetch(plan.lags, wide)
        return &self.wide if wide else &self.reduced

    cdef index lanes_for(self, Plan plan) noexcept nogil:
        cdef const Orders* orders = &self.model.orders
        cdef index length = plan.lags if plan.lags and self.method == STATIONARY else self.n
        if plan.precision != DOUBLE or self.criterion == AUTOREGRESSIVE:
            return 1
        if self.method == BY_PAIRS:
            return numerics.lanes if self.n * self.count < 5 * MOST_LANE_VALUES else 1
        if self.method == WITH_KALMAN:
            return numerics.lanes if orders.m + self.diff_degree < LONGEST_LANE_STATE // 2 else 1
        if not plan.lags and self.method != FROM_ZERO and is_factorable(
                orders[0], self.count + self.whole.gaps.count, self.whole.rows.n or self.n):
            return numerics.lanes
        if orders.q * orders.q < length - orders.p:
            return numerics.lanes if orders.p < LONGEST_LANE_STATE else 1
        if orders.m < LONGEST_LANE_STATE and length * self.count < MOST_LANE_VALUES:
            return numerics.lanes
        return 1

    cdef int carry_out(
        self, Plan plan, const double* points, index count, const AccuracyRequest* request, double* beta,
        Outcome* outcome, double* values,
    ) except -1 nogil:
        cdef index j
        cdef double variance, offset = self.pulse_offset if self.method == WITH_PULSES else 0
        if request.beta != NULL:
            copy(beta, request.beta, self.count - 1)
        if self.criterion == AUTOREGRESSIVE:
            self.by_champernowne(points, beta, request.beta != NULL, outcome)
        else:
            numerics.evaluate(self.model.orders, self.data_for(plan)[0], plan, points, count, beta,
                              request.beta != NULL, outcome[0], self.space)
        self.evaluations += count
        cdef double share = 1.0 / self.n, inverse = 1 / outcome.squares[0], change
        cdef double first = log(outcome.squares[0] * share / self.unit)
        for j in range(count):
            variance = outcome.squares[j] * share
            change = (outcome.squares[j] - outcome.squares[0]) * inverse
            if not isnan(request.variance):
                values[j] = 0.5 * (log(request.variance / self.unit) + variance / request.variance)
            elif fabs(change) < NEAR_ONE:
                values[j] = 0.5 * (1 + first + log_near_one(change))
            else:
                values[j] = 0.5 * (1 + log(variance / self.unit))
            if self.criterion != UNCONDITIONAL:
                values[j] += 0.5 * (outcome.logdet[j] - offset) * share
            if not (isfinite(values[j]) and variance > 0 and isfinite(outcome.logdet[j])):
                values[j] = INFINITY
        return 0

    cdef int follow(
        self, Plan plan, const double* points, index count, const AccuracyRequest* request, double* values
    ) except -1 nogil:
        cdef index start = 0, lanes = self.lanes_for(plan), size = self.model.size
        cdef Outcome outcome
        plan.start_limit = WIDE_LOSS
        while start < count:
            self.carry_out(plan, points + start * size, min(lanes, count - start), request,
                           self.beta + self.count, &outcome, values + start)
            start += lanes
        return 0

    cdef int appraise(
        self, const double* points, index count, const AccuracyRequest* request, double* values,
        EvaluationReport* report,
    ) except -1 nogil:
        cdef double limit = request.allowed_error / (START_UP_ERROR * DBL_EPSILON), cancellation
        report[0] = EvaluationReport(
            Plan(self.method, 0, DOUBLE, limit), 1, False, 0, request.cancellation, NAN)
        cdef Plan* plan = &report.plan
        cdef Outcome outcome
        cdef bint by_products = self.reach > 0 and self.criterion != AUTOREGRESSIVE
        values[0] = INFINITY
        if self.method == FROM_ZERO and not self.model.is_stationary(points):
            return 0
        while True:
            plan.lags = 0
            if by_products:
                plan.lags = self.lags_for(points, request, report.cancellation)
                if plan.lags < 0 and 0 < request.max_lags <= self.reach:
                    return out_of_bounds(report, request, values)
                if plan.lags < 0 or (plan.precision == WIDE and WIDE_LAG_COST * plan.lags > self.n):
                    by_products, plan.lags = False, 0
                    plan.precision, plan.start_limit = DOUBLE, limit
            if not plan.lags and not self.in_memory and self.criterion != AUTOREGRESSIVE:
                return out_of_bounds(report, request, values)
            report.done = min(count, self.lanes_for(plan[0]))
            self.carry_out(plan[0], points, report.done, request, self.beta, &outcome, values)
            report.squares = outcome.squares[0]
            if not (outcome.start_loss < plan.start_limit and isfinite(outcome.logdet[0])):
                values[0] = INFINITY
                if plan.precision == WIDE or not self.model.is_stationary(points):
                    return 0
                if plan.precision == WIDE_START and not (
                        self.in_memory and outcome.start_loss < plan.start_limit):
                    return 0
                widen(plan, WIDE_START if plan.precision == DOUBLE else WIDE, request)
                continue
            cancellation = self.judge(report, &outcome, request)
            if not 2 * report.noise < request.slack * promised_error(self.n) / self.n:
                if plan.precision != WIDE and self.criterion != AUTOREGRESSIVE:
                    if not self.in_memory:
                        return out_of_bounds(report, request, values)
                    widen(plan, WIDE, request)
                    continue
                if by_products:
                    by_products, plan.precision, plan.start_limit = False, DOUBLE, limit
                    continue
            if not by_products or cancellation <= report.cancellation:
                self.add_other_noise(report, &outcome)
                report.cancellation = (
                    max(1, 1.5 * cancellation) if by_products else request.cancellation)
                return 0
            report.cancellation = 1.5 * cancellation

    cdef index lags_for(
        self, const double* point, const AccuracyRequest* request, double cancellation
    ) except -2 nogil:
        cdef index limit = min(self.reach, request.max_lags) if request.max_lags else self.reach
        cdef double tail = request.tail_slack * allowed_tail(self.n, cancellation)
        return numerics.memory(self.model.orders, point, tail, limit, self.space)

    cdef double judge(
        self, EvaluationReport* report, const Outcome* outcome, const AccuracyRequest* request
    ) except? -2 nogil:
        """Set the noise that more digits would remove. Returns how far the products cancel."""
        cdef const Products* products = NULL
        if report.plan.lags:
            products = &self.data_for(report.plan).products
        cdef double size = 0, squares = report.squares
        cdef index j
        if not squares > 0:
            report.noise = INFINITY
            return 0
        if request.variance * self.n < squares:
            squares = max(request.variance * self.n, 1e-3 * squares)
        for j in range(self.count if products != NULL else 0):
            size += (fabs(self.beta[j - 1]) if j else 1) * sqrt(
                fabs(products.high[j * (self.count + 1) * products.stride]))
        # The bound on the loss in the pivots is rarely approached, and a search can stand it if so.
        cdef double pivot_loss = outcome.pivot_loss / (
            PIVOT_MARGIN if request.allowed_error > REPORTING_ERROR else 1)
        # Filtering also loses as many digits as the series exceeds its innovations by.
        report.noise = (WIDE_EPSILON if report.plan.precision == WIDE else DBL_EPSILON) * (
            (size * size * outcome.weight + outcome.largest) / squares + pivot_loss / self.n
            + 4 * sqrt(self.unit / squares))
        return size * size / squares

    cdef void add_other_noise(self, EvaluationReport* report, const Outcome* outcome) noexcept nogil:
        """That of the start-up, and of the coefficients themselves being doubles."""
        cdef double epsilon = DBL_EPSILON if report.plan.precision == DOUBLE else WIDE_EPSILON
        report.noise += (epsilon * outcome.start_loss / self.n
                          + DBL_EPSILON * (4 + 4 * sqrt(self.unit / report.squares)))

    cdef int by_champernowne(
        self, const double* point, double* beta, bint given, Outcome* outcome
    ) except -1 nogil:
        """The sum of squares of the best AR(r) is a quadratic form in its polynomial."""
        cdef index size = self.champernowne.shape[1], k = self.count - 1, i, j, row, pair = 0
        cdef double* gamma = doubles(self.champernowne_memory, 2 * size + 2 * k * k + k)
        cdef double* poly = gamma + size
        cdef double* cross = poly + size  # of the regressors with the series, then with each other
        cdef double* gram = cross + k
        cdef double total
        outcome.squares[0], outcome.logdet[0] = NAN, NAN
        outcome.start_loss, outcome.pivot_loss, outcome.weight = 1, 1, 0
        if not (numerics.autocovariances(self.model.orders, point, size, gamma, self.space)
                and levinson(gamma, size - 1, poly, &total) > 0):
            return 0
        outcome.logdet[0] = total
        outcome.largest = numerics.dot(poly, poly, size) * self.n * self.unit
        for i in range(self.count):
            for j in range(i + 1):
                total = 0
                for row in range(size):
                    total += poly[row] * numerics.dot(&self.champernowne[pair, row, 0], poly, size)
                pair += 1
                if i == 0:
                    outcome.squares[0] = total
                elif j == 0:
                    cross[i - 1] = total
                else:
                    gram[(i - 1) * k + j - 1] = gram[(j - 1) * k + i - 1] = total
        self.space.spend(size * (40 + size * (1 + 0.5 * pair)))
        if not given:
            copy(gram + k * k, gram, k * k)
            copy(beta, cross, k)
            if not cholesky(gram + k * k, k):
                outcome.squares[0] = NAN
            cholesky_solve(gram + k * k, k, beta)
        for i in range(k):
            outcome.squares[0] += beta[i] * (numerics.dot(gram + i * k, beta, k) - 2 * cross[i])
        return 0

    cdef inline double as_loglike(self, double value) noexcept nogil:
        return -self.n * (value + 0.5 * log(2 * M_PI * self.unit))

    cdef double loglike(self, const double* point) except? 2 nogil:
        cdef AccuracyRequest request = self.first_request(REPORTING_ERROR, 1, 0)
        cdef double value
        cdef EvaluationReport report
        self.appraise(point, 1, &request, &value, &report)
        self.mean_square = report.squares / self.n
        return self.as_loglike(value)

    def evaluate(self, const double[::1] coefs, const double[::1] beta=None, variance=None):
        if beta is not None and beta.shape[0] != self.count - 1:
            raise ValueError(f"The sample has {self.count - 1} regressors.")
        cdef const double* point = self.model.checked(coefs)
        cdef AccuracyRequest request = self.first_request(REPORTING_ERROR, 1, 0)
        cdef double value
        cdef EvaluationReport report
        request.variance = request.variance if variance is None else variance
        if beta is not None:
            request.beta = address(beta)
        if self.n * self.model.orders.m * self.count < SHORT_WORK:
            self.appraise(point, 1, &request, &value, &report)
        else:
            with nogil:
                self.appraise(point, 1, &request, &value, &report)
        lags = max(report.plan.lags, 0)
        route = BY_PRODUCTS if lags else BY_RECURSION
        if self.method == WITH_KALMAN or self.method == WITH_PULSES:
            route = BY_KALMAN if self.method == WITH_KALMAN else BY_PULSES
        elif self.criterion == AUTOREGRESSIVE:
            route, lags = BY_CHAMPERNOWNE, self.champernowne.shape[1] - 1
        regression = [self.beta[j] for j in range(self.count - 1)]
        return Evaluation(self.as_loglike(value), report.squares / self.n, regression, route, lags)

    cdef AccuracyRequest first_request(
        self, double allowed_error, double slack, index max_lags
    ) noexcept nogil:
        """With a fixed first guess, which keeps a result independent of earlier calls."""
        slack = slack if self.in_memory else 1
        # A change of the lags shows as a jump, which must stay below a first descent's tolerance.
        cdef double tail_slack = max(1, min(slack, 1e-4 / promised_error(self.n)))
        return AccuracyRequest(allowed_error, slack, tail_slack, max_lags,
                      4 if self.in_memory else 1, self.fixed_variance, NULL)


Evaluation = namedtuple("Evaluation", "llf mean_square regression route lags")


cdef inline void widen(Plan* plan, Precision precision, const AccuracyRequest* request) noexcept nogil:
    plan.precision = precision
    plan.start_limit = WIDE_LOSS_IN_SEARCH if request.allowed_error > REPORTING_ERROR else WIDE_LOSS


cdef inline int out_of_bounds(
    EvaluationReport* report, const AccuracyRequest* request, double* values
) noexcept nogil:
    values[0] = INFINITY
    report.blocked, report.done, report.cancellation = True, 1, request.cancellation
    return 0
