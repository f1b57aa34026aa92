# The bindings of the ARFIMA model and its two likelihoods.

LARGEST_D = cpp.LARGEST_D


cdef int convolve_rows(
    void* owner, const double* weights, index n, double* rows, index count
) except -1 with gil:
    """Convolve each row with the weights, by the function that a `Fractional` was given."""
    cdef const double[::1] found
    cdef index row
    convolved = (<Fractional>owner).convolve(as_array(weights, n))
    for row in range(count):
        found = convolved(as_array(rows + row * n, n))
        copy(rows + row * n, address(found), min(n, found.shape[0]))
    return 0


cdef class Fractional:
    cdef cpp.FractionalProcess* own
    cdef object convolve

    def __cinit__(self, index n, index p, index q, convolve not None):
        if min(p, q) < 0 or n < 1:
            raise ValueError("The orders and the length are counts.")
        self.convolve = convolve
        self.own = new cpp.FractionalProcess(
            n, p, q, cpp.FastConvolution(<void*>self, convolve_rows))
        self.own.space.interrupted = interrupted

    def __dealloc__(self):
        del self.own

    def at(self, double d, const double[::1] a not None, const double[::1] b not None):
        if a.shape[0] != self.own.p + 1 or b.shape[0] != self.own.q + 1:
            raise ValueError("The polynomials have the model's degrees.")
        cdef const double[::1] ar = np.negative(a)
        return self.own.set_point(d, address(ar) + 1, address(b) + 1)

    cdef int require_a_point(self) except -1:
        if isnan(self.own.d):
            raise ValueError("It has been set to no point yet.")
        return 0

    def parts(self):
        self.require_a_point()
        rows = np.empty((2 * self.own.m, self.own.n))
        self.own.write_startup(entries(rows))
        return (vector_as_array(self.own.u), vector_as_array(self.own.scale), rows,
                matrix_as_array(self.own.startup_matrix))

    def autoregressive_covariances(self):
        self.require_a_point()
        out = np.empty(self.own.n + self.own.m)
        self.own.write_autocovariances(entries(out))
        return out

    def gram(self, const double[:, ::1] rows not None):
        self.require_a_point()
        if rows.shape[1] != self.own.n:
            raise ValueError(f"The rows have {self.own.n} values.")
        out = np.empty((rows.shape[0], rows.shape[0]))
        return out, self.own.write_gram(rows_of(rows), entries(out))


cdef class FractionalLikelihood(Likelihood):
    def __cinit__(self, Arma model not None, Fractional process not None,
                  const double[:, ::1] rows not None, double unit, double noise):
        if (rows.shape[1] != process.own.n or not rows.shape[0]
                or model.own.size() != process.own.p + process.own.q + 1):
            raise ValueError("The rows and the model are those of the process.")
        self.model, self.kept = model, (process, rows)
        self.own = new cpp.FractionalLikelihood(
            model.own, process.own[0], rows_of(rows), unit, noise)


cdef class WhittleLikelihood(Likelihood):
    def __cinit__(self, Arma model not None, index n, const double[:, ::1] bands not None,
                  double noise):
        cdef index p = model.own.orders.count[<int>AR], q = model.own.orders.count[<int>MA]
        if bands.shape[1] < 3 + 2 * max(p, q) or model.own.size() != p + q + 1:
            raise ValueError("Each band has a cosine and a sine for each lag.")
        self.model, self.kept = model, bands
        self.own = new cpp.WhittleLikelihood(model.own, n, rows_of(bands), noise)
