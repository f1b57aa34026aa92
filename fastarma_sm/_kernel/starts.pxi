# Starting values from autocovariances alone, so that their cost does not grow with the series.

def regression_start(const double[::1] gamma, tuple ar_lags, tuple ma_lags):
    cdef index order = gamma.shape[0] - 1, p = len(ar_lags), k = p + len(ma_lags), i, j, gap
    cdef tuple all_lags = ar_lags + ma_lags
    out = np.zeros(k)
    if k == 0 or min(all_lags) < 1 or max(all_lags) > order:
        return out
    if any([group != tuple(sorted(group)) for group in (ar_lags, ma_lags)]):
        raise ValueError("Lags increase.")
    cdef double[::1] coefs = out
    cdef Scratch scratch = Scratch(NULL, 0)
    cdef double* poly = doubles(&scratch, 2 * order + 2 + k * k + k)
    cdef double* psi = poly + order + 1
    cdef double* normal = psi + order + 1
    cdef index* lags = <index*>(normal + k * k)
    for i in range(k):
        lags[i] = all_lags[i]
    cdef double logdet, variance = levinson(&gamma[0], order, poly, &logdet)
    # With e the long autoregression's errors, Cov(y_t, e_{t-j}) = variance psi_j.
    clear(psi, order + 1)
    psi[0] = variance
    for i in range(1, order + 1):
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
        cholesky_solve(normal, k, &coefs[0])
    else:
        clear(&coefs[0], k)
    free(scratch.memory)
    return out
