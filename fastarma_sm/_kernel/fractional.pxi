# The exact sums of an ARFIMA model.
#
# Fractional noise w has closed-form predictors: with pi the weights of (1 - B)^d and
# u_t = Gamma(t - d + 1) / Gamma(t + 1), its innovation at t is sum_j pi_j u_{t-j} w_{t-j} / u_t,
# which is one convolution. The series, filtered by a / b from a zero state, is w plus the echo of
# m = max(p, q) unknown start-up terms. Whitened as if it were w, it has covariance I + U M U' with
# 2m columns in U, and the Woodbury identity does the rest.

cdef double NODE_STEP = 0.25
cdef enum:
    NODES = 280
    LONGEST_DIRECT = 2500  # a convolution, beyond which the FFT is quicker


cdef double solve_system(double* rows, index n, index width) noexcept nogil:
    """The columns after the first n become the solutions. Returns the determinant."""
    cdef double determinant = 1, pivot, moved
    cdef double* own
    cdef index i, j, k, best
    for k in range(n):
        best, own = k, rows + k * width
        for i in range(k + 1, n):
            best = i if fabs(rows[i * width + k]) > fabs(rows[best * width + k]) else best
        pivot = rows[best * width + k]
        determinant *= pivot if best == k else -pivot
        for j in range(k, width):
            moved, rows[best * width + j] = rows[best * width + j], own[j]
            own[j] = moved / pivot
        for i in range(n):
            if i != k:
                add_multiple(rows + i * width + k, -rows[i * width + k], own + k, width - k)
    return determinant


cdef class Fractional:
    """The model of n observations, at one point after another."""

    cdef index n, p, q, m, count  # the last is of the covariances
    cdef double d, noise_logdet
    cdef double* a  # both padded with zeros to m + 1
    cdef double* b
    cdef double* first    # for v = w / a(B): Cov(v_t, v_{t+k}) for k <= p, and for k < m
    cdef double* cross    # and Cov(v_t, w_{t+k})
    cdef double* weights  # M = [[Cov(s), I], [I, 0]] for the start-up terms s
    cdef vector[double] gamma, u, scale, pi, of_ones  # these follow from d alone
    cdef vector[double] memory, scratch, rows
    cdef double[NODES] nodes, points, logs, factors, shapes
    cdef object convolve
    cdef Workspace space

    def __cinit__(self, index n, index p, index q, convolve not None):
        cdef index m = max(p, q), j
        if min(p, q) < 0 or n < 1:
            raise ValueError("The orders and the length are counts.")
        self.n, self.p, self.q, self.m, self.count, self.d = n, p, q, m, n + m, NAN
        self.memory.assign(3 * m + 3 + self.count + p + 4 * m * m, 0)
        self.a, self.convolve = self.memory.data(), convolve
        self.b, self.first, self.cross = self.a + m + 1, self.a + 2 * m + 2, self.a + 3 * m + 3
        self.weights = self.cross + self.count + p
        self.space.interrupted = interrupted
        for j in range(NODES if p else 0):
            self.nodes[j] = 50.0 / self.count * exp(NODE_STEP * (j - NODES))
            self.points[j], self.logs[j] = exp(-self.nodes[j]), log(-expm1(-self.nodes[j]))
            self.factors[j] = self.nodes[j] * exp(-self.count * self.nodes[j])

    cdef int take_d(self, double d) except -1 nogil:
        cdef index n = self.n, t
        cdef double* gamma = doubles(self.gamma, self.count)
        cdef double* u = doubles(self.u, n)
        cdef double* scale = doubles(self.scale, n)  # 1 / (u_t times the innovation's deviation)
        cdef double* pi = doubles(self.pi, n)
        cdef double* of_ones = doubles(self.of_ones, n if n <= LONGEST_DIRECT else 1)
        cdef double variance = tgamma(1 - 2 * d) / tgamma(1 - d) ** 2, inverse, product = 1
        self.d, self.noise_logdet = d, 0
        gamma[0], u[0], pi[0], of_ones[0], scale[0] = variance, 1, 1, 1, 1 / sqrt(variance)
        for t in range(1, self.count):
            inverse = 1 / (t - d)
            gamma[t] = gamma[t - 1] * ((t - 1 + d) * inverse)
            if t >= n:
                continue
            product *= variance
            if not 1e-100 < product < 1e100:
                self.noise_logdet, product = self.noise_logdet + log(product), 1
            variance *= 1 - (d * inverse) * (d * inverse)
            inverse = 1.0 / t
            u[t], pi[t] = u[t - 1] * ((t - d) * inverse), pi[t - 1] * ((t - 1 - d) * inverse)
            scale[t] = 1 / (u[t] * sqrt(variance))
            if n <= LONGEST_DIRECT:  # pi times u is (1 - B)^(2 d - 1)
                of_ones[t] = of_ones[t - 1] * ((t - 2 * d) * inverse)
        self.noise_logdet += log(product * variance)
        for t in range(NODES if self.p else 0):
            self.shapes[t] = self.factors[t] * exp(-d * (2 * self.logs[t] + self.nodes[t]))
        return 0

    cdef void far_covariances(self, double* out) noexcept nogil:
        """sum_l h_l gamma_{k+l} for h = 1 / a, however slowly h decays, at p lags from `count`.

        For k > 0, gamma_k is sin(pi d) / pi times the integral of x^(k+d-1) (1 - x)^(-2d) over
        (0, 1), so the sum only divides the integrand by a(x). With x = exp(-exp(u)) the integrand
        is analytic within pi / 2 of the real line, where the trapezoidal rule is exact to rounding.
        """
        cdef index i, j
        cdef double value, term
        clear(out, self.p)
        for i in range(NODES):
            value = self.a[self.p]
            for j in range(self.p - 1, -1, -1):
                value = value * self.points[i] + self.a[j]
            term = self.shapes[i] / value
            if i == 0:  # with the further nodes, a geometric series
                term += term / expm1((1 - 2 * self.d) * NODE_STEP)
            for j in range(self.p):
                out[j], term = out[j] + term, term * self.points[i]
        for j in range(self.p):
            out[j] *= sin(M_PI * self.d) / M_PI * NODE_STEP

    cdef int stand_at(self, double d, const double* ar, const double* ma) except -1 nogil:
        """False unless it is stationary."""
        cdef index p = self.p, j, k
        cdef double* a = self.a
        cdef double* cross = self.cross
        cdef double* system = doubles(self.scratch, (p + 1) * (p + 2))
        cdef double value
        a[0] = self.b[0] = 1
        for j in range(p):
            a[j + 1] = -ar[j]
        copy(self.b + 1, ma, self.q)
        copy(system, a, p + 1)
        if not (fabs(d) < 0.5 and numerics.step_down(system, p) > 0):
            return False
        if d != self.d:
            self.take_d(d)
        copy(cross, self.gamma.data(), self.count)
        if p:
            self.far_covariances(cross + self.count)
        # sum_j a_j cross_{k+j} = gamma_k, which is stable backwards.
        for k in range(self.count - 1 if p else -1, -1, -1):
            value = cross[k]
            for j in range(p, 0, -1):
                value -= a[j] * cross[k + j]
            cross[k] = value
        clear(system, (p + 1) * (p + 2))
        for k in range(p + 1):
            system[k * (p + 2) + p + 1] = cross[k]
            for j in range(p + 1):
                system[k * (p + 2) + (k - j if k > j else j - k)] += a[j]
        solve_system(system, p + 1, p + 2)
        for k in range(p + 1):
            self.first[k] = system[k * (p + 2) + p + 1]
        self.carry_on(self.first, self.m)
        return True

    cdef void carry_on(self, double* own, index count) noexcept nogil:
        """The autocovariances of v after lag p, from a(B) Cov(v_t, v_{t+k}) = cross_k."""
        cdef index k, j
        for k in range(self.p + 1, count):
            own[k] = self.cross[k]
            for j in range(1, self.p + 1):
                own[k] -= self.a[j] * own[k - j]

    cdef void divide_by_ma(self, double* x) noexcept nogil:
        cdef index t, j
        for t in range(self.n if self.q else 0):
            for j in range(min(t, self.q), 0, -1):
                x[t] -= self.b[j] * x[t - j]
            x[t] = x[t] if fabs(x[t]) > 1e-200 else 0  # or it would pass through subnormal numbers

    cdef int start_up(self, double* rows) except -1 nogil:
        """The weights, and the rows of U' before they are whitened."""
        cdef index m = self.m, n = self.n, i, j, k, other
        cdef double* reach = doubles(self.scratch, m * m)
        # s_i = sum_{j > i} (b_j w_{i-j} - a_j z_{i-j}) = sum_l reach[i, l] v_{-1-l}, as z = b(B) v.
        clear(reach, m * m)
        clear(rows, 2 * m * n)
        clear(self.weights, 4 * m * m)
        for i in range(m):
            for k in range(m):
                for j in range(min(k + 1, m - i)):
                    reach[i * m + k] += (
                        self.b[i + 1 + j] * self.a[k - j] - self.a[i + 1 + j] * self.b[k - j])
                numerics.add_multiple(rows + (m + i) * n, reach[i * m + k], self.cross + 1 + k, n)
            if i < n:
                rows[i * n + i] = 1
                self.divide_by_ma(rows + i * n)
            self.weights[2 * m * i + m + i] = self.weights[2 * m * (m + i) + i] = 1
        for i in range(m):
            for other in range(m):
                for j in range(m):
                    for k in range(m):
                        self.weights[2 * m * i + other] += (
                            reach[i * m + j] * reach[other * m + k]
                            * self.first[j - k if j > k else k - j])
        return 0

    cdef int whiten(self, double* rows, index count) except -1 nogil:
        """In place, as if they were fractional noise. One that levels off needs only its start."""
        cdef index n = self.n, c, t, length
        cdef double* given = doubles(self.scratch, n)
        cdef double* row
        cdef double level
        if n > LONGEST_DIRECT:
            with gil:
                self.whiten_by_fft(rows, count)
            return 0
        for c in range(count):
            row, level, length = rows + c * n, rows[c * n + n - 1], n
            while length and fabs(row[length - 1] - level) <= 1e-18 * fabs(row[min(n - 1, self.m)]):
                length -= 1
            for t in range(length):
                given[t] = (row[t] - level) * self.u[t]
            numerics.convolve(given, length, self.pi.data(), n, row, self.space)
            for t in range(n):
                row[t] = (row[t] + level * self.of_ones[t]) * self.scale[t]
        return 0

    cdef int whiten_by_fft(self, double* rows, index count) except -1:
        cdef index n = self.n, c, t
        cdef const double[::1] found
        convolved = self.convolve(as_array(self.pi.data(), n))
        for c in range(count):
            for t in range(n):
                rows[c * n + t] *= self.u[t]
            found = convolved(as_array(rows + c * n, n))
            for t in range(min(n, found.shape[0])):
                rows[c * n + t] = found[t] * self.scale[t]
        return 0

    cdef double gram_of(self, Rows given, double* gram) except? -2 nogil:
        """rows Gamma^-1 rows'. Returns log det Gamma, or NaN."""
        cdef index n = self.n, rank = 2 * self.m, count = given.count, width = rank + count, i, j, k
        cdef double* rows = doubles(self.rows, width * (n + width) + rank * width)
        cdef double* products = rows + width * n
        cdef double* system = products + width * width
        self.start_up(rows)
        for i in range(count):
            copy(rows + (rank + i) * n, given.data + i * given.stride, n)
            for j in range(1, min(self.p + 1, n)):
                numerics.add_multiple(
                    rows + (rank + i) * n + j, self.a[j], given.data + i * given.stride, n - j)
            self.divide_by_ma(rows + (rank + i) * n)
        self.whiten(rows, width)
        for i in range(width):
            for j in range(i + 1):
                products[i * width + j] = numerics.dot(rows + i * n, rows + j * n, n)
                products[j * width + i] = products[i * width + j]
        clear(system, rank * width)  # (I + M U'U) x = M U' rows
        for i in range(rank):
            system[i * width + i] = 1
            for k in range(rank):
                add_multiple(
                    system + i * width, self.weights[i * rank + k], products + k * width, width)
        cdef double determinant = solve_system(system, rank, width)
        for i in range(count):
            for j in range(count):
                gram[i * count + j] = products[(rank + i) * width + rank + j]
                for k in range(rank):
                    gram[i * count + j] -= (
                        products[k * width + rank + i] * system[k * width + rank + j])
        return self.noise_logdet + log(determinant) if determinant > 0 else NAN

    def at(self, double d, const double[::1] a not None, const double[::1] b not None):
        if a.shape[0] != self.p + 1 or b.shape[0] != self.q + 1:
            raise ValueError("The polynomials have the model's degrees.")
        cdef const double[::1] ar = np.negative(a)
        return bool(self.stand_at(d, address(ar) + 1, address(b) + 1))

    cdef int require_a_point(self) except -1:
        if isnan(self.d):
            raise ValueError("It stands at no point yet.")
        return 0

    def parts(self):
        self.require_a_point()
        rows = np.empty((2 * self.m, self.n))
        self.start_up(entries(rows))
        weights = as_array(self.weights, 4 * self.m * self.m).reshape(2 * self.m, 2 * self.m)
        return as_array(self.u.data(), self.n), as_array(self.scale.data(), self.n), rows, weights

    def autoregressive_covariances(self):
        self.require_a_point()
        out = np.empty(self.count)
        copy(entries(out), self.first, self.p + 1)
        self.carry_on(entries(out), self.count)
        return out

    def gram(self, const double[:, ::1] rows not None):
        self.require_a_point()
        if rows.shape[1] != self.n:
            raise ValueError(f"The rows have {self.n} values.")
        out = np.empty((rows.shape[0], rows.shape[0]))
        return out, self.gram_of(rows_of(rows), entries(out))
