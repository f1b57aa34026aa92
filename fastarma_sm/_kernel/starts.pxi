# Starting values from autocovariances alone, so that their cost does not grow with the series.

cdef enum:
    LONGEST_AUTOREGRESSION = 47  # the products that every sample has at hand


cpdef inline index seasons_for_start(index p, index q) noexcept nogil:
    return max(p, q) + (5 if q else 0)


cdef int regress(
    const double* products, index step, index known, const index* lags, index p, index k, index n,
    double* coefs, vector[double]& scratch,
) except -1 nogil:
    """The first p of the k lags are AR. Zeros if the products `known` at that step are too few."""
    cdef index longest = max(lags[p - 1] if p else 0, lags[k - 1] if k else 0), i, j, gap
    cdef index order = longest
    if k > p:
        order = max(<index>(4 * log(n + 1)), 2 * longest)
        order = min(max(longest, min(n // 4, order, LONGEST_AUTOREGRESSION)), known - 1)
    clear(coefs, k)
    if k == 0 or longest >= known:
        return 0
    cdef double* gamma = doubles(scratch, 3 * order + 3 + k * k)
    cdef double* poly = gamma + order + 1
    cdef double* psi = poly + order + 1
    cdef double* normal = psi + order + 1
    for i in range(order + 1):
        gamma[i] = products[i * step]
    cdef double logdet, variance = levinson(gamma, order, poly, &logdet)
    # With e the long autoregression's errors, Cov(y_t, e_{t-j}) = variance psi_j.
    clear(psi, order + 1)
    psi[0] = variance
    for i in range(1, longest + 1):
        for j in range(1, i + 1):
            psi[i] -= poly[j] * psi[i - j]
    for i in range(k):
        coefs[i] = gamma[lags[i]] if i < p else psi[lags[i]]
        for j in range(i + 1):
            gap = lags[i] - lags[j]
            if i < p:
                normal[i * k + j] = gamma[gap]
            else:
                normal[i * k + j] = psi[gap] if gap == 0 or (j < p and gap > 0) else 0
        normal[i * k + i] += 1e-7 * variance
    if variance > 0 and cholesky(normal, k):
        cholesky_solve(normal, k, coefs)
    else:
        clear(coefs, k)
    return 0


cdef index lags_for_start(const Orders* orders) noexcept nogil:
    cdef index f, most = max(orders.degree[0], orders.degree[1])
    for f in range(2, orders.factors, 2):
        most = max(most, max(orders.step[f], orders.step[f + 1])
                   * seasons_for_start(orders.degree[f], orders.degree[f + 1]))
    return most


cdef int moment_estimate(
    const Orders* orders, const double* gamma, index known, index n, double* out,
    vector[double]& scratch,
) except -1 nogil:
    """Each pair of factors on its own."""
    cdef index f, step, own
    known = min(known, max(n, LONGEST_AUTOREGRESSION + 1))
    for f in range(0, orders.factors, 2):
        step = max(orders.step[f], orders.step[f + 1])
        own = (known + step - 1) // step
        if f:
            own = min(own, 1 + seasons_for_start(orders.degree[f], orders.degree[f + 1]))
        regress(gamma, step, own, orders.lags + orders.first[f], orders.count[f],
                orders.count[f] + orders.count[f + 1], n // step, out + orders.first[f], scratch)
    return 0


def moment_start(Arma model not None, products, index nobs):
    cdef const double[::1] gamma = products(lags_for_start(&model.orders))
    out = np.empty(model.size)
    cdef vector[double] scratch
    moment_estimate(
        &model.orders, address(gamma), gamma.shape[0], max(nobs, 0), entries(out), scratch)
    return out
