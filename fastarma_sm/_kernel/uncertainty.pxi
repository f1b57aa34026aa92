# What a forecast's variance owes to the ARMA coefficients being estimates, by the delta method.
#
# An innovation's derivative in a coefficient is u = -B^lag e / factor(B). Within the sample its
# products are the information. Past the end, where the innovations are expected to be zero, it
# drives the model, and the response is the forecast's gradient.

def arma_uncertainty(
    Arma model not None, const double[::1] coefs, const double[::1] errors,
    const double[::1] ar, const double[::1] ma, index steps, double nobs, double least_precision,
):
    cdef const Orders* orders = &model.orders
    cdef const double* values = model.checked(coefs)
    cdef index n = errors.shape[0], k = model.size, length = n + max(steps, 0), used = 0
    cdef index f, i, j, t, lag
    out = np.zeros(max(steps, 0))
    cdef double* variance = entries(out)
    cdef vector[double] memory
    memory.assign((k + 1) * length + k * k + 2 * k + 1, 0)
    cdef double* u = memory.data()
    cdef double* rows = u + length
    cdef double* precision = rows + k * length
    cdef double* gradient = precision + k * k
    cdef double* row
    cdef double value
    with nogil:
        for f in range(orders.factors):
            for t in range(length if orders.count[f] else 0):
                value = errors[t] if t < n and not isnan(errors[t]) else 0
                for j in range(orders.first[f], orders.first[f] + orders.count[f]):
                    lag = orders.lags[j] * orders.step[f]
                    if lag <= t:
                        value += (-values[j] if is_ma(f) else values[j]) * u[t - lag]
                        if t >= n or not isnan(errors[t]):
                            rows[j * length + t] = u[t - lag]
                u[t] = value
        for t in range(n):
            used += not isnan(errors[t])
        for i in range(k):
            for j in range(i + 1):
                value = numerics.dot(rows + i * length, rows + j * length, n)
                precision[i * k + j] = value * nobs / max(used, 1) + least_precision * (i == j)
            row = rows + i * length + n
            for t in range(steps - 1, 0, -1):
                for j in range(1, min(t + 1, ma.shape[0])):
                    row[t] += ma[j] * row[t - j]
            for t in range(steps):
                numerics.add_multiple(row + t + 1, -row[t], address(ar) + 1,
                                      min(ar.shape[0] - 1, steps - t - 1))
        if not cholesky(precision, k):
            steps = 0
        for t in range(steps):
            for i in range(k):
                gradient[i] = gradient[k + i] = rows[i * length + n + t]
            cholesky_solve(precision, k, gradient + k)
            variance[t] = numerics.dot(gradient, gradient + k, k)
    return out
