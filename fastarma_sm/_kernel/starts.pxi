# Starting values from autocovariances alone, so that their cost does not grow with the series.

cdef enum:
    LONGEST_AUTOREGRESSION = 47  # the products that every sample has at hand


cpdef inline index seasons_for_start(index p, index q) noexcept nogil:
    return max(p, q) + (5 if q else 0)


cdef int regress(
    const double* gamma, index known, const index* lags, index p, index k, index n, double* coefs,
    vector[double]& scratch,
) except -1 nogil:
    """The first p of the k lags are AR. Zeros if the `known` autocovariances do not suffice."""
    cdef index longest = max(lags[p - 1] if p else 0, lags[k - 1] if k else 0), i, j, gap
    cdef index order = longest
    if k > p:
        order = max(<index>(4 * log(n + 1)), 2 * longest)
        order = min(max(longest, min(n // 4, order, LONGEST_AUTOREGRESSION)), known - 1)
    clear(coefs, k)
    if k == 0 or longest >= known:
        return 0
    cdef double* poly = doubles(scratch, 2 * order + 2 + k * k)
    cdef double* psi = poly + order + 1
    cdef double* normal = psi + order + 1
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


def regression_start(const double[::1] gamma, tuple ar_lags, tuple ma_lags, index nobs):
    cdef vector[index] lags = ar_lags + ma_lags
    cdef index p = len(ar_lags), j
    for j in range(<index>lags.size()):
        if lags[j] <= (0 if j == 0 or j == p else lags[j - 1]):
            raise ValueError("Lags are positive and increasing.")
    out = np.empty(lags.size())
    cdef vector[double] scratch
    regress(address(gamma), gamma.shape[0], lags.data(), p, lags.size(), max(nobs, 0),
            entries(out), scratch)
    return out
