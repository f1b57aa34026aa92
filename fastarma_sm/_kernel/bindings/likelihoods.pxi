# The bindings of the likelihoods of an ARMA model.

EXACT, UNCONDITIONAL, CONDITIONAL = cpp.EXACT, cpp.UNCONDITIONAL, cpp.CONDITIONAL
AUTOREGRESSIVE, FOLDED = cpp.AUTOREGRESSIVE, cpp.FOLDED
BY_PRODUCTS, BY_RECURSION, BY_KALMAN = cpp.BY_PRODUCTS, cpp.BY_RECURSION, cpp.BY_KALMAN
BY_PULSES, BY_CHAMPERNOWNE = cpp.BY_PULSES, cpp.BY_CHAMPERNOWNE

Evaluation = namedtuple("Evaluation", "llf mean_square regression route lags")


cdef class Likelihood:
    cdef cpp.Likelihood* own
    cdef Arma model
    cdef object kept

    def __init__(self, *arguments, **keywords):
        if self.own == NULL:
            raise TypeError("Only the subclasses of Likelihood can be made.")

    def __dealloc__(self):
        del self.own

    @property
    def n(self):
        return self.own.n

    @property
    def evaluations(self):
        return self.own.evaluations

    @property
    def work(self):
        return self.own.work()


cdef int call_function(void* owner, const double* point, double* value) except -1 with gil:
    """Evaluate a `CalledLikelihood`'s function at one point."""
    cdef Likelihood self = <Likelihood>owner
    value[0] = self.kept(as_array(point, self.model.own.size()))
    return 0


cdef class CalledLikelihood(Likelihood):
    def __cinit__(self, Arma model not None, index n, function, double noise):
        self.model, self.kept = model, function
        self.own = new cpp.CalledLikelihood(model.own, n, noise, <void*>self, call_function)


cdef class FoldedLikelihood(Likelihood):
    def __cinit__(self, Arma model not None, const double[:, ::1] rows not None):
        if not rows.shape[0] or not rows.shape[1]:
            raise ValueError("The sample is too short.")
        self.model, self.kept = model, rows
        self.own = new cpp.FoldedLikelihood(model.own, rows_of(rows))

    def value(self, const double[::1] coefs not None):
        return (<cpp.FoldedLikelihood*>self.own).value(self.model.checked(coefs))


cdef int fetch_data(void* owner, index lags, int is_wide, cpp.StoredData* out) except -1 with gil:
    """Ask an `Objective`'s sample for its series or for so many lagged products, and check them."""
    cdef Objective self = <Objective>owner
    cdef cpp.SampleDescription* sample = &self.objective().sample
    cdef const double[:, ::1] rows, head, tail
    cdef const double[:, :, ::1] high, low
    cdef const index[::1] gaps
    cdef const double[::1] delta
    cdef Data data
    memset(&data, 0, sizeof(Data))
    given = self.sample.kernel_data(lags, bool(is_wide))
    cdef index stored = given.lags, count = sample.row_count
    cdef bint valid
    if given.rows is not None:
        rows = given.rows
        data.rows = rows_of(rows)
        valid = rows.shape[0] == count and (
            sample.gap_count > 0 if lags else rows.shape[1] >= self.own.n)
    else:
        head, tail = given.ends
        data.head, data.tail = rows_of(head), rows_of(tail)
        valid = head.shape[0] == tail.shape[0] == count and lags > 0 and not sample.gap_count
        valid = valid and head.shape[1] == tail.shape[1] >= stored
    if lags:
        high, low = given.products[0], given.products[is_wide]
        data.products = Products(&high[0, 0, 0], NULL, high.shape[2])
        if is_wide:
            data.products.low = &low[0, 0, 0]
        valid = valid and lags <= stored < high.shape[2] == low.shape[2]
        valid = valid and high.shape[0] == high.shape[1] == low.shape[0] == low.shape[1] == count
    if sample.gap_count:
        gaps, delta = given.gaps, self.sample.differencing
        data.gaps = Gaps(&gaps[0], gaps.shape[0], &delta[0], delta.shape[0] - 1)
        valid = valid and delta[0] == 1 and gaps[0] >= 0
    if not valid:
        raise ValueError("The sample's data have the wrong shape.")
    self.kept[lags > 0, is_wide] = given
    out[0] = cpp.StoredData(data, stored)
    return 0


cdef class Objective(Likelihood):
    cdef object sample
    cdef const double[:, :, ::1] champernowne

    def __cinit__(self, Arma model not None, sample, int criterion=EXACT, double variance=NAN,
                  champernowne=None):
        if is_told_to_stop():  # A run of short fits never works long enough to look for Ctrl-C.
            raise KeyboardInterrupt
        cdef cpp.SampleDescription described = cpp.SampleDescription(
            sample.nobs, sample.column_count, sample.mean_square, sample.lag_reach,
            sample.in_memory, 0, 0, 0, 0)
        cdef index count = described.row_count
        if count < 1 or described.nobs <= (criterion == cpp.CONDITIONAL) * model.own.orders.p:
            raise ValueError("The sample is too short.")
        if sample.has_gaps:
            if criterion != cpp.EXACT and criterion != cpp.UNCONDITIONAL:
                raise ValueError("This criterion takes no gaps.")
            described.gap_count, described.pulses_from = len(sample.gaps), sample.pulses_from
            described.diff_degree = len(sample.differencing) - 1
            described.pulse_offset = sample.pulse_offset
        self.model, self.sample, self.kept = model, sample, {}
        self.own = new cpp.Objective(model.own, <cpp.CriterionKind>criterion, variance)
        if criterion == cpp.AUTOREGRESSIVE:
            self.champernowne = champernowne
            if (self.champernowne.shape[0] != count * (count + 1) // 2
                    or not 0 < self.champernowne.shape[1] == self.champernowne.shape[2]):
                raise ValueError("Each pair of columns has one square Champernowne matrix.")
            self.objective().champernowne.matrices = &self.champernowne[0, 0, 0]
            self.objective().champernowne.size = self.champernowne.shape[1]
        self.objective().set_sample(described, cpp.DataSource(<void*>self, fetch_data))

    cdef inline cpp.Objective* objective(self) noexcept nogil:
        return <cpp.Objective*>self.own

    def evaluate(self, const double[::1] coefs, const double[::1] beta=None, variance=None):
        cdef index count = self.objective().sample.row_count
        if beta is not None and beta.shape[0] != count - 1:
            raise ValueError(f"The sample has {count - 1} regressors.")
        cdef const double* point = self.model.checked(coefs)
        cdef const double* given_beta = NULL
        cdef const double* given_variance = NULL
        cdef double value
        if beta is not None:
            given_beta = address(beta)
        if variance is not None:
            value, given_variance = variance, &value
        cdef cpp.Evaluation found
        if self.own.n * self.model.own.orders.m * count < SHORT_WORK:
            found = self.objective().evaluate(point, given_beta, given_variance)
        else:
            with nogil:
                found = self.objective().evaluate(point, given_beta, given_variance)
        return Evaluation(
            found.llf, found.mean_square, found.regression, <int>found.route, found.lags)
