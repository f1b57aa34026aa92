# A criterion of fit as a function of the ARMA coefficients: a demand goes in, a verdict comes out.
#
# Values are minus the log-likelihood per observation, up to a constant, and infinite at points
# that are invalid. Points are rows of coefficients. No function here that can raise returns a
# struct: Cython would take the GIL after every call to look for an exception.

cdef struct AccuracyRequest:
    double allowed_error  # in the log-likelihood, from the start-up
    double slack          # how many times the promised error other rounding may come to
    double tail_slack     # the same for the bound on what the lags leave out
    index max_lags         # if positive, a point that needs more lags is out of bounds
    double cancellation   # a guess at how many times the products exceed the sum of squares
    double variance       # NaN to concentrate it out
    const double* beta    # NULL to concentrate the regression out

cdef struct EvaluationReport:
    Plan plan
    index done            # how many of the points have been evaluated
    bint blocked          # the first is valid, but out of bounds or beyond the stored lags
    double noise          # the rounding error of a value
    double cancellation   # the guess for the next demand
    double squares

cdef double REPORTING_ERROR = 2e-8  # the error allowed where the value is for the user


cdef class Likelihood:
    cdef Arma model
    cdef readonly index n, evaluations

    cdef int appraise(
        self, const double* points, index count, const AccuracyRequest* request, double* values,
        EvaluationReport* report,
    ) except -1 nogil:
        """Choose a plan for the first point. Evaluate it, and as many others as come free."""
        with gil:
            raise NotImplementedError

    cdef int follow(
        self, Plan plan, const double* points, index count, const AccuracyRequest* request, double* values
    ) except -1 nogil:
        """Points near one that has been appraised. A change of plan would show as a jump."""
        with gil:
            raise NotImplementedError

    cdef AccuracyRequest first_request(
        self, double allowed_error, double slack, index max_lags
    ) noexcept nogil:
        return AccuracyRequest(allowed_error, slack, 1, max_lags, 1, NAN, NULL)

    cdef double spent(self) noexcept nogil:
        return 0

    @property
    def work(self):
        return self.spent()


cdef class PlainLikelihood(Likelihood):
    """One that has no plans to choose among."""

    cdef double noise

    cdef int call(self, const double* points, index count, double* values) except -1 nogil:
        with gil:
            raise NotImplementedError

    def value(self, const double[::1] coefs not None):
        cdef double found
        self.call(self.model.checked(coefs), 1, &found)
        return found if isfinite(found) else INFINITY

    cdef int appraise(
        self, const double* points, index count, const AccuracyRequest* request, double* values,
        EvaluationReport* report,
    ) except -1 nogil:
        report[0] = EvaluationReport(Plan(STATIONARY, 0, DOUBLE, 0), 1, False, self.noise, 1, NAN)
        return self.follow(report.plan, points, 1, request, values)

    cdef int follow(
        self, Plan plan, const double* points, index count, const AccuracyRequest* request, double* values
    ) except -1 nogil:
        cdef index j
        self.call(points, count, values)
        self.evaluations += count
        for j in range(count):
            values[j] = values[j] if isfinite(values[j]) else INFINITY
        return 0


cdef class CalledLikelihood(PlainLikelihood):
    cdef object function

    def __cinit__(self, Arma model not None, index n, function, double noise):
        self.model, self.n, self.function, self.noise = model, n, function, noise

    cdef int call(self, const double* points, index count, double* values) except -1 with gil:
        cdef index j
        for j in range(count):
            values[j] = self.function(as_array(points + j * self.model.size, self.model.size))
        return 0
