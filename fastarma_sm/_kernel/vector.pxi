# Vector ARMA: the likelihood with its gradient, a criterion for the search, and the filter.

cdef extern from "vector_contract.h" namespace "fa" nogil:
    struct VectorOrders:
        index k, p, q, regressors

    const index STATIONARY_START

    struct VectorData:
        const double* rows
        index n, given
        const double* products
        index lags, stride, removed

    struct VectorFiltering:
        double* predicted
        double* error_cov
        double* innovations
        double* variance

    struct VectorState:
        double* mean
        double* cov

    struct VectorSlopes:
        const double* directions
        index count
        VectorState states
        double* scores
        double* moments

    cppclass VectorRoutines:
        double loss(VectorOrders, const double*, VectorData, double*, double&, Workspace&) except +
        bint filter(VectorOrders, const double*, VectorData, bint, VectorState, VectorFiltering,
                    Workspace&) except +
        bint slopes(VectorOrders, const double*, VectorData, bint, VectorState, VectorSlopes,
                    Workspace&) except +
        index memory(VectorOrders, const double*, double, index, Workspace&) except +
        double ma_persistence(VectorOrders, const double*, double, double*, Workspace&) except +

    VectorRoutines* vector_routines "(fa::VectorRoutines*)fa::vector_routines"(int instructions)


cdef inline index point_size(VectorOrders orders) noexcept nogil:
    return orders.k * (orders.regressors + orders.k * (orders.p + orders.q + 1))


cdef VectorOrders checked_orders(tuple orders) except *:
    cdef VectorOrders own = VectorOrders(orders[0], orders[1], orders[2], orders[3])
    if own.k < 1 or min(orders) < 0:
        raise ValueError("A model has at least one series, and no negative order.")
    return own


cdef const double* checked_point(VectorOrders orders, const double[::1] point) except NULL:
    if point.shape[0] != point_size(orders):
        raise ValueError(f"A point has {point_size(orders)} values, not {point.shape[0]}.")
    return &point[0]


cdef VectorData checked_rows(VectorOrders orders, const double[:, ::1] rows, given) except *:
    if rows.shape[0] < 1 or rows.shape[1] != orders.k + orders.regressors:
        raise ValueError("There is at least one row, of the series and then their regressors.")
    if given is not None and not 0 <= given <= rows.shape[0]:
        raise ValueError("The rows that are given are among the rows.")
    return VectorData(&rows[0, 0], rows.shape[0], STATIONARY_START if given is None else given,
                      NULL, 0, 0, 0)


cdef VectorState checked_states(VectorOrders orders, tuple state, index count) except *:
    """The means and the covariances of so many states, which are about to be overwritten."""
    cdef index m = orders.k * max(orders.p, orders.q + 1)
    cdef double[:, ::1] mean = state[0]
    cdef double[:, :, ::1] cov = state[1]
    if state[0].shape != (count, m) or state[1].shape != (count, m, m) or count < 1:
        raise ValueError(f"There are {count} states of {m} entries.")
    return VectorState(&mean[0, 0], &cov[0, 0, 0])


cdef class VectorLikelihood:
    cdef VectorOrders orders
    cdef object sample, rows, splice
    cdef VectorData whole, spliced
    cdef index reach
    cdef readonly index n, evaluations, lags
    cdef double noise  # of the last value
    cdef Workspace space

    def __cinit__(self, tuple orders, sample):
        self.orders, self.sample, self.rows = checked_orders(orders), sample, sample.rows
        self.whole = checked_rows(self.orders, self.rows, sample.given)
        self.n, self.reach = sample.nobs, sample.lag_reach
        self.space.interrupted = interrupted

    @property
    def work(self):
        return self.space.work

    cdef int fetch(self, index lags) except -1 with gil:
        splice = self.sample.splice(lags)
        cdef const double[:, :, ::1] products = splice.products
        cdef VectorData data = checked_rows(self.orders, splice.rows, self.sample.given)
        cdef index columns = self.orders.k + self.orders.regressors
        data.lags, data.stride = products.shape[0] // 2, products.shape[2]
        if not (data.lags >= lags and products.shape[0] % 2 and data.stride % 4 == 0
                and products.shape[1] == columns <= data.stride):
            raise ValueError("The sample's products have the wrong shape.")
        data.products, data.removed = &products[data.lags, 0, 0], self.whole.n - data.n
        self.splice, self.spliced = splice, data
        return 0

    cdef double loss(self, const double* point, double slack, double* slopes) except? -2 nogil:
        """Minus the log-likelihood, within ``slack`` times the promise."""
        cdef VectorRoutines* routines = vector_routines(chosen_instructions)
        cdef double allowed = slack * promised_error(self.n), value, weight = 0
        cdef VectorData data
        self.evaluations += 1
        self.lags = max(0, routines.memory(
            self.orders, point, 0.25 * allowed / self.n, self.reach, self.space))
        if self.lags:
            self.lags += max(self.whole.given - self.orders.p, 0)
            # What a splice keeps grows with its lags, so one that is far too long is replaced too.
            if not self.lags <= self.spliced.lags <= 2 * self.lags + 16:
                self.fetch(self.lags)
            data = self.spliced
            data.lags = self.lags
            value = routines.loss(self.orders, point, data, slopes, weight, self.space)
            self.noise = DBL_EPSILON * self.n * (4 + weight)
            if self.noise < 2 * allowed:  # a bound that is far from being reached
                return value
        self.lags, self.noise = 0, 4 * DBL_EPSILON * self.n
        return routines.loss(self.orders, point, self.whole, slopes, weight, self.space)

    def evaluate(self, const double[::1] point, bint with_gradient=False):
        cdef const double* values = checked_point(self.orders, point)
        gradient = np.zeros(point.shape[0] if with_gradient else 0)
        cdef double* slopes = entries(gradient)
        cdef double value
        with nogil:
            value = self.loss(values, 1, slopes)
        return -value, -gradient


cdef class VectorCriterion(Criterion):
    cdef VectorLikelihood likelihood
    cdef vector[index] slots
    cdef vector[double] point, slopes
    cdef double barrier_weight, slack

    def __cinit__(self, VectorLikelihood likelihood not None, const double[::1] known,
                  const index[::1] slots):
        cdef index j, count = point_size(likelihood.orders)
        cdef const double* values = checked_point(likelihood.orders, known)
        if slots.shape[0] != count:
            raise ValueError("Each value of a point has a slot.")
        self.likelihood, self.n, self.is_differentiable = likelihood, likelihood.n, True
        self.point.assign(values, values + count)
        self.slopes.resize(count)
        for j in range(count):
            self.slots.push_back(slots[j])
            self.size = self.coefficients = max(self.size, slots[j] + 1)

    cdef double spent(self) noexcept nogil:
        return self.likelihood.space.work

    cdef int prepare(self, const Effort* effort) except -1 nogil:
        self.barrier_weight = effort.barrier_weight
        self.slack = max(1, effort.tolerance / promised_error(self.n))
        return 0

    cdef int encode(self, const double* start, index attempt, double* x) except -2 nogil:
        copy(x, start, self.size)
        return -1 if attempt else 1

    cdef int decode(self, const double* x, double* out) except -1 nogil:
        copy(out, x, self.size)
        return 0

    cdef index at(self, const double* points, index count, double* values) except -1 nogil:
        cdef VectorRoutines* routines = vector_routines(chosen_instructions)
        cdef index j
        for j in range(<index>self.slots.size()):
            if self.slots[j] >= 0:
                self.point[j] = points[self.slots[j]]
        values[0] = self.likelihood.loss(self.point.data(), self.slack, self.slopes.data())
        if self.barrier_weight:
            values[0] += self.barrier_weight * routines.ma_persistence(
                self.likelihood.orders, self.point.data(), self.barrier_weight, self.slopes.data(),
                self.likelihood.space)
        values[0] /= self.n
        self.noise = self.likelihood.noise / self.n
        return 1

    cdef void differentiate(self, double* gradient) noexcept nogil:
        cdef index j
        clear(gradient, self.size)
        for j in range(<index>self.slots.size()):
            if self.slots[j] >= 0:
                gradient[self.slots[j]] += self.slopes[j] / self.n


def vector_filter(tuple orders, const double[::1] point, const double[:, ::1] rows, given,
                  bint resumed, tuple state, bint with_cov):
    cdef VectorOrders own = checked_orders(orders)
    cdef const double* values = checked_point(own, point)
    cdef VectorData data = checked_rows(own, rows, given)
    cdef VectorState last = checked_states(own, state, 1)
    cdef bint valid
    predicted, innovations, variance = np.empty((3, data.n, own.k))
    error_cov = np.empty((data.n if with_cov else 0, own.k, own.k))
    cdef VectorFiltering out = VectorFiltering(
        entries(predicted), entries(error_cov),
        entries(innovations), entries(variance))
    cdef VectorRoutines* routines = vector_routines(chosen_instructions)
    cdef Workspace space
    space.interrupted = interrupted
    with nogil:
        valid = routines.filter(own, values, data, resumed, last, out, space)
    return (predicted, error_cov, innovations, variance) if valid else None


def vector_slopes(tuple orders, const double[::1] point, const double[:, ::1] rows, given,
                  bint resumed, tuple state, const double[:, ::1] directions, tuple changes,
                  bint with_moments):
    cdef VectorOrders own = checked_orders(orders)
    cdef const double* values = checked_point(own, point)
    cdef VectorData data = checked_rows(own, rows, given)
    cdef VectorState last = checked_states(own, state, 1)
    cdef index count = directions.shape[0]
    cdef VectorState states = checked_states(own, changes, count)
    cdef bint valid
    scores = np.empty((count, data.n))
    moments = np.empty((count, data.n if with_moments else 0, own.k, own.k + 1))
    cdef VectorSlopes out = VectorSlopes(
        checked_point(own, directions[0]), count, states, entries(scores),
        entries(moments))
    cdef VectorRoutines* routines = vector_routines(chosen_instructions)
    cdef Workspace space
    space.interrupted = interrupted
    with nogil:
        valid = routines.slopes(own, values, data, resumed, last, out, space)
    return (scores, moments) if valid else None
