# The bindings of the vector models: their likelihood, its criterion, and their filter.

cdef VectorOrders checked_orders(tuple orders) except *:
    cdef VectorOrders own = VectorOrders(orders[0], orders[1], orders[2], orders[3])
    if own.k < 1 or min(orders) < 0:
        raise ValueError("A model has at least one series, and no negative order.")
    return own


cdef const double* checked_point(VectorOrders orders, const double[::1] point) except NULL:
    if point.shape[0] != cpp.point_size(orders):
        raise ValueError(f"A point has {cpp.point_size(orders)} values, not {point.shape[0]}.")
    return &point[0]


cdef VectorData checked_rows(VectorOrders orders, const double[:, ::1] rows, given) except *:
    if rows.shape[0] < 1 or rows.shape[1] != orders.k + orders.regressors:
        raise ValueError("There is at least one row, of the series and then their regressors.")
    if given is not None and not 0 <= given <= rows.shape[0]:
        raise ValueError("The rows that are given are among the rows.")
    return VectorData(&rows[0, 0], rows.shape[0], STATIONARY_START if given is None else given,
                      NULL, 0, 0, 0)


cdef VectorState checked_states(VectorOrders orders, tuple state, index count) except *:
    """Return the means and the covariances of so many states, which a routine will overwrite."""
    cdef index m = orders.k * max(orders.p, orders.q + 1)
    cdef double[:, ::1] mean = state[0]
    cdef double[:, :, ::1] cov = state[1]
    if state[0].shape != (count, m) or state[1].shape != (count, m, m) or count < 1:
        raise ValueError(f"There are {count} states of {m} entries.")
    return VectorState(&mean[0, 0], &cov[0, 0, 0])


cdef int fetch_splice(void* owner, index lags, VectorData* out) except -1 with gil:
    """Ask a `VectorLikelihood`'s sample for at least so many lagged products, and check them."""
    cdef VectorLikelihood self = <VectorLikelihood>owner
    splice = self.sample.splice(lags)
    cdef const double[:, :, ::1] products = splice.products
    cdef VectorData data = checked_rows(self.own.orders, splice.rows, self.sample.given)
    cdef index columns = self.own.orders.k + self.own.orders.regressors
    data.lags, data.stride = products.shape[0] // 2, products.shape[2]
    if not (data.lags >= lags and products.shape[0] % 2 and data.stride % 4 == 0
            and products.shape[1] == columns <= data.stride):
        raise ValueError("The sample's products have the wrong shape.")
    data.products, data.removed = &products[data.lags, 0, 0], len(self.rows) - data.n
    self.splice, out[0] = splice, data
    return 0


cdef class VectorLikelihood:
    cdef cpp.VectorLikelihood* own
    cdef object sample, rows, splice

    def __cinit__(self, tuple orders, sample):
        cdef VectorOrders checked = checked_orders(orders)
        self.sample, self.rows = sample, sample.rows
        self.own = new cpp.VectorLikelihood(
            checked, checked_rows(checked, self.rows, sample.given), sample.nobs, sample.lag_reach,
            cpp.SpliceSource(<void*>self, fetch_splice))
        self.own.space.interrupted = interrupted

    def __dealloc__(self):
        del self.own

    @property
    def n(self):
        return self.own.n

    @property
    def evaluations(self):
        return self.own.evaluations

    @property
    def lags(self):
        return self.own.lags

    @property
    def work(self):
        return self.own.space.work

    def evaluate(self, const double[::1] point, bint with_gradient):
        cdef const double* values = checked_point(self.own.orders, point)
        gradient = np.zeros(point.shape[0] if with_gradient else 0)
        cdef double* slopes = entries(gradient)
        cdef double value
        with nogil:
            value = self.own.loss(values, 1, slopes)
        return -value, -gradient


cdef class VectorCriterion(Criterion):
    def __cinit__(self, VectorLikelihood likelihood not None, const double[::1] known,
                  const index[::1] slots):
        cdef const double* values = checked_point(likelihood.own.orders, known)
        if slots.shape[0] != known.shape[0]:
            raise ValueError("Each value of a point has a slot.")
        self.kept = likelihood
        self.own = new cpp.VectorCriterion(likelihood.own[0], values, &slots[0])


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
    cdef Workspace space
    space.interrupted = interrupted
    with nogil:
        valid = vector_numerics.filter(own, values, data, resumed, last, out, space)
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
    cdef Workspace space
    space.interrupted = interrupted
    with nogil:
        valid = vector_numerics.slopes(own, values, data, resumed, last, out, space)
    return (scores, moments) if valid else None
