# Exact innovations of a stationary series without gaps, in O(n m) time and O(m) state.
#
# The state x_t has y_t = x_t[0], and its forecasts have the generating function x_t(z) / a(z).
# With P_t its prediction covariance, k = P_t e_0 and F = k[0], each change of P has rank one:
# P_{t+1} = P_t - mu w w'. The Chandrasekhar recursions carry k, w and mu, and never P:
#
#     k <- k - mu w[0] w,    w <- shift(w - k w[0] / F),    mu <- mu F_old / F_new.
#
# Given a(B) y, an innovation v is removed from the entries ahead of it with weights k / F.

cdef struct Columns:
    double* data      # column c starts at data + c * stride, with room for m entries beyond n
    index count, stride, n
    double* variance  # receives F, unless NULL


cdef struct Progress:
    index t
    double mu, logdet
    bint settled


cdef bint chandrasekhar(
    real* k, real* w, real* mu, index m, Columns* columns, index stop, Progress* progress
) noexcept nogil:
    """Advance to `stop`, or until P settles. False if rounding has destroyed F."""
    cdef index t = progress.t, i, c
    cdef real inverse = 1 / k[0], weight = mu[0], shrink, ratio, variance
    cdef double determinant = 1, scaled, root, change
    cdef double* x
    while t < stop:
        variance = k[0]
        if not variance > 0.5:  # the exact value is at least 1
            return False
        determinant *= <double>variance
        if determinant > 1e100:
            progress.logdet += log(determinant)
            determinant = 1
        if columns.variance != NULL:
            columns.variance[t] = <double>variance
        root = sqrt(<double>inverse)
        for c in range(columns.count):
            x = columns.data + c * columns.stride + t
            scaled = x[0] * <double>inverse
            x[0] *= root
            if real is double:
                add_multiple(x + 1, -scaled, k + 1, m - 1)
            else:
                for i in range(1, m):
                    x[i] -= <double>k[i] * scaled
        shrink, ratio = weight * w[0], w[0] * inverse
        k[0] = variance - shrink * w[0]
        inverse = 1 / k[0]
        if real is double:
            rotate(k, w, shrink, ratio, m)
        else:
            for i in range(1, m):
                k[i], w[i - 1] = k[i] - shrink * w[i], w[i] - ratio * k[i]
        w[m - 1] = 0
        weight *= variance * inverse
        t += 1
        if real is double:
            if t % 8 == 0 and fabs(k[0] - 1) < 1e-9:
                change = weight * dot(w, w, m)
                if change * (columns.n - t) < 1e-14:
                    progress.settled = True
                    break
    progress.t = t
    progress.logdet += log(determinant)
    mu[0] = weight
    return True


cdef int start_up(
    Arma model, const real* gamma, Columns* columns, Progress* progress
) except -1 nogil:
    """The first p steps, in the precision of gamma; k and w are then left in model.narrowed."""
    cdef index m = model.m, i
    cdef real* k = <real*>reserve(&model.gain_memory, (2 * m + 1) * sizeof(real))
    cdef real* w = k + m + 1
    first_gain[real](model, gamma, k)
    for i in range(m):
        w[i] = k[i + 1] - model.a[i + 1] * k[0]
    cdef real mu = 1 / k[0]
    if not chandrasekhar[real](k, w, &mu, m, columns, min(model.p, columns.n), progress):
        return False
    progress.mu = <double>mu
    narrow[real](k, doubles(&model.narrowed, 2 * m + 1), 2 * m + 1)
    return True


cdef int whiten_filtered(Arma model, Columns* columns, Progress* progress) except -1 nogil:
    """Turn columns that hold a(B) y into standardised innovations. False if not stationary."""
    cdef int precision = model.covary(model.m, columns.n), valid = False
    cdef void* gamma = model.gamma_memory.memory
    cdef index c, t, i
    cdef double* x
    progress[0] = Progress(0, 0, 0, False)
    if precision == IN_DOUBLE:
        valid = start_up[double](model, <double*>gamma, columns, progress)
    elif precision == IN_EXTENDED:
        valid = start_up[extended](model, <extended*>gamma, columns, progress)
    elif precision == IN_WIDEST:
        valid = start_up[widest](model, <widest*>gamma, columns, progress)
    if not valid:
        return False
    cdef double* k = <double*>model.narrowed.memory
    # After p observations only the moving average is uncertain, so k and w have q + 1 entries.
    if progress.t < columns.n:
        clear(k + model.q + 1, model.m - model.q)
        clear(k + model.m + model.q + 2, model.m - model.q - 1)
        if model.q == 0:
            progress.settled = True
        elif not chandrasekhar[double](
            k, k + model.m + 1, &progress.mu, model.q + 1, columns, columns.n, progress
        ):
            return False
    if progress.settled:
        for c in range(columns.count):
            x = columns.data + c * columns.stride
            model.invert_ma(x + progress.t, columns.n - progress.t)
            for t in range(max(progress.t, columns.n - model.q), columns.n):
                i = columns.n - t
                add_multiple(x + columns.n, -x[t], model.b + i, model.q + 1 - i)
        if columns.variance != NULL:
            for t in range(progress.t, columns.n):
                columns.variance[t] = 1
    return True


cdef void final_covariance(Arma model, Progress* progress, double* cov) noexcept nogil:
    """P from its displacement: the Riccati step and P - mu w w' are the same matrix."""
    cdef index m = model.m, i, j
    cdef double* k = <double*>model.narrowed.memory
    cdef double* w = k + m + 1
    cdef double value
    for i in range(m - 1, -1, -1):
        for j in range(i, m):
            value = model.b[i] * model.b[j]
            if not progress.settled:
                value += progress.mu * w[i] * w[j]
                if j + 1 < m:
                    value += cov[(i + 1) * m + j + 1] - k[i + 1] * k[j + 1] / k[0]
            cov[i * m + j] = cov[j * m + i] = value


def whiten(Arma model not None, const double[::1] coefs, const double[::1] y, bint with_state):
    model.load(coefs)
    cdef index n = y.shape[0], m = model.m
    innovations, variance = np.empty(n + m), np.empty(n + 1)
    cov = np.empty((m, m)) if with_state else np.empty((1, 1))
    cdef double[::1] x = innovations, f = variance
    cdef double[:, ::1] p = cov
    cdef Columns columns = Columns(&x[0], 1, n + m, n, &f[0])
    cdef Progress progress
    cdef bint valid
    cdef unsigned saved = fa_flush_subnormals()
    try:
        with nogil:
            model.apply_ar(address(y), n, columns.data, n + m)
            valid = whiten_filtered(model, &columns, &progress)
            if valid and with_state:
                final_covariance(model, &progress, &p[0, 0])
    finally:
        fa_restore_subnormals(saved)
    if not valid:
        return None
    return innovations[:n], variance[:n], -innovations[n:], cov
