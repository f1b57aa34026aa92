# What a search for an ARFIMA model minimises: the exact likelihood, or Whittle's.

# To a search, d over this is one more MA coefficient, whose boundary can be reached.
cdef double D_BOUND = 0.4999
LARGEST_D = D_BOUND


cdef class FractionalLikelihood(PlainLikelihood):
    """Points are the AR and the MA coefficients, and then d / LARGEST_D."""

    cdef Fractional process
    cdef const double[:, ::1] rows
    cdef double unit
    cdef vector[double] memory

    def __cinit__(self, Arma model not None, Fractional process not None,
                  const double[:, ::1] rows not None, double unit, double noise):
        self.model, self.process, self.rows = model, process, rows
        self.n, self.unit, self.noise = process.n, unit, noise
        if rows.shape[1] != self.n or not rows.shape[0] or model.size != process.p + process.q + 1:
            raise ValueError("The rows and the model are those of the process.")

    cdef int call(self, const double* points, index count, double* values) except -1 nogil:
        cdef index k = self.rows.shape[0], size = self.model.size, c, i, j
        cdef double* gram = doubles(self.memory, k * k)
        cdef double logdet
        for c in range(count):
            values[c] = INFINITY
            if self.process.stand_at(D_BOUND * points[size - 1], points, points + self.process.p):
                logdet = self.process.gram_of(rows_of(self.rows), gram)
                for i in range(k - 1, 0, -1):  # regress the series on the other rows
                    for j in range(i):
                        add_multiple(
                            gram + j * k, -gram[j * k + i] / gram[i * k + i], gram + i * k, i)
                values[c] = 0.5 * (
                    1 + log(2 * M_PI * gram[0] / (self.n * self.unit)) + logdet / self.n)
            points += size
        return 0


cdef class WhittleLikelihood(PlainLikelihood):
    """At the same points. A band's row has its power, weight, log |1 - z|^2, and then z^k."""

    cdef const double[:, ::1] bands
    cdef index p, q

    def __cinit__(self, Arma model not None, index n, const double[:, ::1] bands not None,
                  double noise):
        self.model, self.n, self.bands, self.noise = model, n, bands, noise
        self.p, self.q = model.orders.count[0], model.orders.count[1]
        if bands.shape[1] < 3 + 2 * max(self.p, self.q) or model.size != self.p + self.q + 1:
            raise ValueError("Each band has a cosine and a sine for each lag.")

    cdef int call(self, const double* points, index count, double* values) except -1 nogil:
        cdef double squares, logdet, inverse
        cdef const double* band
        cdef index c, j
        for c in range(count):
            squares = logdet = 0
            for j in range(self.bands.shape[0]):
                band = rows_of(self.bands).data + j * self.bands.shape[1]
                inverse = D_BOUND * points[self.p + self.q] * band[2] + log(
                    gain(points, self.p, -1, band + 3) / gain(points + self.p, self.q, 1, band + 3))
                squares, logdet = squares + band[0] * exp(inverse), logdet - band[1] * inverse
            values[c], points = 0.5 * (log(squares) + logdet), points + self.model.size
        return 0


cdef inline double gain(
    const double* coefs, index count, double sign, const double* z
) noexcept nogil:
    cdef double real = sign, imaginary = 0
    cdef index j
    for j in range(count):
        real, imaginary = real + coefs[j] * z[2 * j], imaginary + coefs[j] * z[2 * j + 1]
    return real * real + imaginary * imaginary
