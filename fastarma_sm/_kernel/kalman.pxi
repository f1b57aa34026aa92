# The Kalman filter for series with gaps, and for continuing from a known state.
#
# It runs on levels: the state is that of whiten.pxi with A(B) = a(B) delta(B) in place of a(B),
# where delta is the differencing polynomial of degree d. The first d values are conditioned on.
# Each one missing among them is a direction of infinite variance, which a later value removes.

cdef struct Run:
    const double* data  # column c starts at data + c * stride; NaN in column 0 marks a gap
    index count, stride, n
    double* whitened    # unless NULL, the standardised innovations, packed, with the same stride
    double* predicted   # unless NULL, column 0's one-step predictions ...
    double* variance    # ... and their variances: infinite where nothing is known yet
    index t, used
    double logdet


cdef class Kalman:
    cdef Arma model
    cdef const double[::1] delta
    cdef index d, size  # size is the length of the state; arrays have one more entry, a zero
    cdef double* phi    # -A[1:]
    cdef double* b
    cdef double* x
    cdef double* cov    # the upper triangle
    cdef double* diffuse
    cdef index directions, unresolved
    cdef bint settled
    cdef Scratch poly_memory, x_memory, cov_memory, wide_memory, diffuse_memory, row_memory, work

    def __cinit__(self, Arma model not None, const double[::1] delta):
        if delta[0] != 1:
            raise ValueError("The differencing polynomial starts with 1.")
        self.model, self.delta, self.d = model, delta, delta.shape[0] - 1
        self.size = max(model.p + self.d, model.q + 1)
        self.phi = doubles(&self.poly_memory, 2 * self.size + 2)
        self.b = self.phi + self.size + 1
        self.cov = doubles(&self.cov_memory, (self.size + 1) * (self.size + 1))

    def __dealloc__(self):
        free(self.poly_memory.memory)
        free(self.x_memory.memory)
        free(self.cov_memory.memory)
        free(self.wide_memory.memory)
        free(self.diffuse_memory.memory)
        free(self.row_memory.memory)
        free(self.work.memory)

    cdef int reset(self, index count) except -1 nogil:
        """Take the model's current coefficients, and zero the state of `count` columns."""
        cdef index j, width = self.size + 1
        clear(self.phi, 2 * width)
        for j in range(self.d + 1):
            add_multiple(self.phi + j, -self.delta[j], self.model.a, self.model.p + 1)
        for j in range(self.size):
            self.phi[j] = self.phi[j + 1]
        self.phi[self.size] = 0
        copy(self.b, self.model.b, self.model.q + 1)
        self.x = doubles(&self.x_memory, count * width)
        clear(self.x, count * width)
        clear(self.cov, width * width)
        self.directions = self.unresolved = 0
        self.settled = False
        return 0

    cdef void add_initial_value(self, double* x, index t, double value) noexcept nogil:
        """What y_t, one of the first d, adds to the state at time d."""
        cdef index i
        for i in range(t + 1):
            if self.delta[self.d - t + i] != 0:
                add_multiple(x + i, -value * self.delta[self.d - t + i], self.model.a,
                             self.model.p + 1)

    cdef int from_start(self, Run* run) except -1 nogil:
        """Filter a whole series of at least d points. False if the model is not stationary."""
        cdef index t, c, width = self.size + 1
        self.reset(run.count)
        for t in range(self.d):
            self.directions += isnan(run.data[t])
        self.diffuse = doubles(&self.diffuse_memory, self.directions * width)
        clear(self.diffuse, self.directions * width)
        for t in range(self.d):
            if isnan(run.data[t]):
                self.add_initial_value(self.diffuse + self.unresolved * width, t, 1)
                self.unresolved += 1
            else:
                for c in range(run.count):
                    self.add_initial_value(self.x + c * width, t, run.data[c * run.stride + t])
            if run.predicted != NULL:
                run.predicted[t], run.variance[t] = 0, INFINITY
        run.t, run.used, run.logdet = self.d, 0, 0
        cdef int precision = self.model.covary(self.model.m, run.n), valid = False
        cdef void* gamma = self.model.gamma_memory.memory
        if precision == IN_DOUBLE:
            valid = kalman_start_up[double](self, <double*>gamma, run)
        elif precision == IN_EXTENDED:
            valid = kalman_start_up[extended](self, <extended*>gamma, run)
        elif precision == IN_WIDEST:
            valid = kalman_start_up[widest](self, <widest*>gamma, run)
        return valid and kalman_steps[double](self, self.cov, run, run.n)

    cdef int from_state(self, const double[::1] mean, const double[:, ::1] cov) except -1:
        cdef index i
        if not mean.shape[0] == cov.shape[0] == cov.shape[1] == self.size:
            raise ValueError(f"The state has {self.size} entries.")
        self.reset(1)
        copy(self.x, &mean[0], self.size)
        for i in range(self.size):
            copy(self.cov + i * (self.size + 1), &cov[i, 0], self.size)
        return 0

    def filter(self, const double[::1] coefs, const double[::1] y, tuple state=None):
        cdef index n = y.shape[0], width = self.size + 1
        cdef bint fresh = state is None, valid
        self.model.load(coefs)
        if not fresh:
            self.from_state(state[0], state[1])
        elif n < self.d:
            raise ValueError(f"Differencing needs {self.d} points.")
        out = np.empty((2, n + 1))
        cdef double[:, ::1] view = out
        cdef Run run = Run(address(y), 1, n, n, NULL, &view[0, 0], &view[1, 0], 0, 0, 0)
        cdef unsigned saved = fa_flush_subnormals()
        try:
            with nogil:
                valid = (self.from_start(&run) if fresh
                         else kalman_steps[double](self, self.cov, &run, n))
        finally:
            fa_restore_subnormals(saved)
        if not valid:
            return None
        upper = np.triu(np.asarray(<double[:width, :width]>self.cov)[:self.size, :self.size])
        mean = np.array(<double[:self.size]>self.x)
        return out[0, :n], out[1, :n], mean, upper + np.triu(upper, 1).T, self.unresolved

    def forecast_from_origins(
        self, const double[::1] coefs, const double[::1] y, tuple state, const index[::1] origins,
        index horizon,
    ):
        cdef index count = origins.shape[0], width = self.size + 1, i, h
        cdef Kalman ahead = Kalman(self.model, self.delta)
        self.model.load(coefs)
        self.from_state(state[0], state[1])
        ahead.reset(1)
        for i in range(count):
            if not (origins[i - 1] if i else 0) <= origins[i] <= y.shape[0]:
                raise ValueError("Origins increase and lie within the series.")
        out = np.empty((2, count, horizon))
        cdef double[:, :, ::1] view = out
        cdef double[::1] gaps = np.full(horizon, NAN)
        cdef Run run = Run(address(y), 1, 0, y.shape[0], NULL, NULL, NULL, 0, 0, 0), future
        cdef bint was_settled = False
        with nogil:
            for i in range(count):
                kalman_steps[double](self, self.cov, &run, origins[i])
                future = Run(&gaps[0], 1, 0, horizon, NULL, &view[0, i, 0], &view[1, i, 0], 0, 0, 0)
                copy(ahead.x, self.x, width)
                if self.settled and was_settled:
                    copy(future.variance, future.variance - horizon, horizon)
                    for h in range(horizon):
                        future.predicted[h] = ahead.x[0]
                        advance(ahead.x, self.phi, self.size)
                else:
                    copy(ahead.cov, self.cov, width * width)
                    kalman_steps[double](ahead, ahead.cov, &future, horizon)
                was_settled = self.settled
        return out[0], out[1]


cdef int kalman_start_up(Kalman kalman, const real* gamma, Run* run) except -1 nogil:
    """From the stationary covariance, in the precision of gamma, until it has shrunk."""
    cdef index m = kalman.model.m, width = kalman.size + 1, i, j
    cdef const double* a = kalman.model.a
    cdef real* k = <real*>reserve(&kalman.model.gain_memory, (m + 1) * sizeof(real))
    cdef real* cov
    cdef double trace
    if real is double:
        cov = kalman.cov
    else:
        cov = <real*>reserve(&kalman.wide_memory, width * width * sizeof(real))
        memset(cov, 0, width * width * sizeof(real))
    first_gain[real](kalman.model, gamma, k)
    for i in range(m - 1, -1, -1):  # P = T P T' + b b'
        for j in range(i, m):
            cov[i * width + j] = (
                cov[(i + 1) * width + j + 1] + <real>kalman.b[i] * kalman.b[j]
                + (k[0] * a[i + 1] - k[i + 1]) * a[j + 1] - a[i + 1] * k[j + 1])
    if real is not double:
        while run.t < run.n:
            trace = 0
            for i in range(kalman.size):
                trace += <double>cov[i * width + i]
            if trace < 1e3 * dot(kalman.b, kalman.b, m) and run.used > kalman.model.p:
                break
            if not kalman_steps[real](kalman, cov, run, run.t + 1):
                return False
        narrow[real](cov, kalman.cov, width * width)
    return True


cdef int resolve_direction(Kalman kalman, real* cov, Run* run, double weight) except -1 nogil:
    """Spend the observation on the unknown initial values that it depends on."""
    cdef index size = kalman.size, width = size + 1, i, j, c
    cdef double* gain = doubles(&kalman.work, width)
    cdef double* x
    cdef real* k = <real*>kalman.row_memory.memory
    clear(gain, width)
    for j in range(kalman.directions):
        add_multiple(gain, kalman.diffuse[j * width] / weight, kalman.diffuse + j * width, size)
    for j in range(kalman.directions):
        add_multiple(kalman.diffuse + j * width, -kalman.diffuse[j * width], gain, size)
    for c in range(run.count):
        x = kalman.x + c * width
        add_multiple(x, run.data[c * run.stride + run.t] - x[0], gain, size)
    for i in range(size):
        k[i] = cov[i]
    for i in range(size):
        for j in range(i, size):
            cov[i * width + j] += (k[0] * gain[i] - k[i]) * gain[j] - gain[i] * k[j]
    kalman.unresolved -= 1
    return 0


cdef inline void advance(double* x, const double* phi, index size) noexcept nogil:
    cdef double first = x[0]
    cdef index i
    for i in range(size):
        x[i] = x[i + 1] + phi[i] * first


cdef void settled_stretch(Kalman kalman, Run* run, index n) noexcept nogil:
    """Once P has settled, n > size observations in a row are just the filter A / b."""
    cdef index size = kalman.size, c, i, j
    cdef const double* y
    cdef double* errors
    cdef double* x
    for c in range(run.count):
        y, errors = run.data + c * run.stride + run.t, run.whitened + c * run.stride + run.used
        x = kalman.x + c * (size + 1)
        copy(errors, y, n)
        add_multiple(errors, -1, x, size)
        for j in range(size):
            if kalman.phi[j] != 0:
                add_multiple(errors + j + 1, -kalman.phi[j], y, n - j - 1)
        kalman.model.invert_ma(errors, n)
        clear(x, size)
        for i in range(size):
            add_multiple(x, y[n - 1 - i], kalman.phi + i, size - i)
            add_multiple(x, errors[n - 1 - i], kalman.b + i + 1, size - i)
    run.t += n
    run.used += n


cdef int kalman_steps(Kalman kalman, real* cov, Run* run, index stop) except -1 nogil:
    cdef index size = kalman.size, width = size + 1, i, j, c, t
    cdef real* k = <real*>reserve(&kalman.row_memory, width * sizeof(real))
    cdef const double* phi = kalman.phi
    cdef const double* b = kalman.b
    cdef real inverse = 1, gain, excess
    cdef real* row
    cdef double* x
    cdef double value, error, weight, root = 1, determinant = 1
    cdef double floor = 1e-14 * dot(b, b, size)
    cdef bint informative
    cdef index next_gap = 0
    while run.t < stop:
        t = run.t
        if kalman.settled and run.whitened != NULL and t >= next_gap:
            next_gap = t
            while next_gap < stop and not isnan(run.data[next_gap]):
                next_gap += 1
            if next_gap - t >= size + 8:
                settled_stretch(kalman, run, next_gap - t)
                continue
        informative = not isnan(run.data[t])
        if run.predicted != NULL:
            run.predicted[t], run.variance[t] = kalman.x[0], <double>cov[0]
        if kalman.unresolved:
            weight = 0
            for j in range(kalman.directions):
                weight += kalman.diffuse[j * width] * kalman.diffuse[j * width]
            if weight > 1e-12:
                if run.predicted != NULL:
                    run.variance[t] = INFINITY
                if informative:
                    resolve_direction[real](kalman, cov, run, weight)
                    informative = False
            for j in range(kalman.directions):
                advance(kalman.diffuse + j * width, phi, size)
        run.t += 1
        if not informative:
            kalman.settled = False
            for c in range(run.count):
                advance(kalman.x + c * width, phi, size)
            for i in range(width):
                k[i] = cov[i]
            for i in range(size):  # P <- T P T' + b b'
                row = cov + i * width
                gain = k[0] * phi[i] + k[i + 1]
                for j in range(i, size):
                    row[j] = row[width + j + 1] + gain * phi[j] + phi[i] * k[j + 1] + b[i] * b[j]
            continue
        if not kalman.settled:
            if not cov[0] > 0.5:
                return False
            inverse = 1 / cov[0]
            root = sqrt(<double>inverse)
            determinant *= <double>cov[0]
            if determinant > 1e100:
                run.logdet += log(determinant)
                determinant = 1
        for c in range(run.count):
            x, value = kalman.x + c * width, run.data[c * run.stride + t]
            error = value - x[0]
            if run.whitened != NULL:
                run.whitened[c * run.stride + run.used] = error * root
            error *= <double>inverse
            for i in range(size):
                x[i] = x[i + 1] + phi[i] * value + <double>cov[i + 1] * error
        run.used += 1
        if not kalman.settled:
            for i in range(width):
                k[i] = cov[i]
            excess = 0
            for i in range(size):  # P <- shift(P - k k' / F) + b b'
                row, gain = cov + i * width, k[i + 1] * inverse
                excess += row[width + i + 1] - gain * k[i + 1]
                for j in range(i, size):
                    row[j] = row[width + j + 1] - gain * k[j + 1] + b[i] * b[j]
            if -floor < excess < floor and not kalman.unresolved:
                kalman.settled, inverse, root = True, 1, 1
    run.logdet += log(determinant)
    return True
