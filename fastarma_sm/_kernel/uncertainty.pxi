# What a forecast's variance owes to the ARMA coefficients being estimates, by the delta method.
#
# An innovation's derivative in a coefficient is u = -B^lag e / factor(B). Within the sample its
# products are the information. Past the end, where the innovations are expected to be zero, it
# drives the model, and the response is the forecast's gradient.

# That of a coefficient spread evenly from -1 to 1. Where AR and MA roots cancel, the data alone
# would leave the variance infinite.
cdef double LEAST_PRECISION = 3


cdef bint quadratic_forms(
    double* matrix, index k, double* vectors, index count, double* out
) noexcept nogil:
    """x' matrix^-1 x for each vector x. Both are used up; false unless it is positive definite."""
    cdef index t, i
    if not cholesky(matrix, k):
        return False
    for t in range(count):
        for i in range(k):
            vectors[i] = (vectors[i] - dot(matrix + i * k, vectors, i)) / matrix[i * k + i]
        out[t] = dot(vectors, vectors, k)
        vectors += k
    return True


cdef int of_coefficients(
    const Orders* orders, const double* coefs, const double* errors, index n, const double* ar,
    index degree, const double* ma, index steps, double nobs, double* out, vector[double]& memory,
) except -1 nogil:
    cdef index k = orders.size, length = n + steps, used = 0, f, i, j, t, lag
    cdef double* u = doubles(memory, (k + 1) * length + k * (k + steps))
    cdef double* rows = u + length
    cdef double* precision = rows + k * length
    cdef double* gradients = precision + k * k
    cdef double* row
    cdef double value
    clear(rows, k * length)
    for f in range(orders.factors):
        for t in range(length if orders.count[f] else 0):
            value = errors[t] if t < n and not isnan(errors[t]) else 0
            for j in range(orders.first[f], orders.first[f] + orders.count[f]):
                lag = orders.lags[j] * orders.step[f]
                if lag <= t:
                    value += (-coefs[j] if is_ma(f) else coefs[j]) * u[t - lag]
                    if t >= n or not isnan(errors[t]):
                        rows[j * length + t] = u[t - lag]
            u[t] = value
    for t in range(n):
        used += not isnan(errors[t])
    for i in range(k):
        for j in range(i + 1):
            value = numerics.dot(rows + i * length, rows + j * length, n)
            precision[i * k + j] = value * nobs / max(used, 1) + LEAST_PRECISION * (i == j)
        row = rows + i * length + n
        for t in range(steps - 1, 0, -1):
            for j in range(orders.ma_count):
                if orders.ma_terms[j] <= t:
                    row[t] += ma[orders.ma_terms[j]] * row[t - orders.ma_terms[j]]
        for t in range(steps):
            numerics.add_multiple(row + t + 1, -row[t], ar + 1, min(degree, steps - t - 1))
            gradients[t * k + i] = row[t]
    return quadratic_forms(precision, k, gradients, steps, out)


def arma_uncertainty(
    Arma model not None, const double[::1] coefs, const double[::1] errors,
    const double[::1] ar, const double[::1] ma, index steps, double nobs,
):
    cdef const double* values = model.checked(coefs)
    if ma.shape[0] <= model.orders.q or not ar.shape[0] or steps < 0:
        raise ValueError("The polynomials are the model's, and the steps are a count.")
    out = np.zeros(steps)
    cdef double* variance = entries(out)
    cdef vector[double] memory
    with nogil:
        of_coefficients(&model.orders, values, address(errors), errors.shape[0], address(ar),
                        ar.shape[0] - 1, address(ma), steps, nobs, variance, memory)
    return out
