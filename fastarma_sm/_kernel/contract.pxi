# The declarations of contract.h, where each is explained.

ctypedef Py_ssize_t index

cdef extern from "Python.h":
    int check_signals "PyErr_CheckSignals"()
    void set_error "PyErr_SetNone"(object)

cdef extern from "contract.h" namespace "fa" nogil:
    enum: AR, MA, SEASONAL_AR, MOST_FACTORS
    enum: MOST_LANES, LAG_GROUP_SIZE "fa::LAG_GROUP"
    enum Method: STATIONARY, FROM_ZERO, BY_PAIRS, WITH_KALMAN, WITH_PULSES
    enum Precision: DOUBLE, WIDE_START, WIDE
    double WIDE_LOSS
    double promised_error(double)

    struct Orders:
        index[MOST_FACTORS] count, first, degree, step
        const index* lags
        index factors, size, p, q, m, ma_season
        const index* ar_terms
        const index* ma_terms
        index ar_count, ma_count

    bint is_factorable(const Orders&, index, index)
    double NEAR_ONE
    double log_near_one "FA_LOG_NEAR_ONE"(double)

    struct Rows:
        const double* data
        index count, stride, n

    struct Gaps:
        const index* at
        index count
        const double* delta
        index d

    struct Products:
        const double* high
        const double* low
        index stride

    struct Data:
        Rows rows
        Gaps gaps
        Products products
        Rows head, tail

    struct Plan:
        Method method
        index lags
        Precision precision
        double start_limit

    struct Outcome:
        double[MOST_LANES] squares, logdet
        double start_loss, pivot_loss, largest, weight

    struct Filtering:
        double* values
        double* variance
        double* mean
        double* cov

    struct Columns:
        const double* data
        const unsigned char* missing
        index count, n

    struct Differences:
        const index* lags
        index count

    struct Ahead:
        Differences differences
        index steps
        double* mean
        double* variance

    struct Smoothing:
        double* values
        double* gram
        double* variance
        const double* decays
        index patterns
        double* sizes

    struct Cells:
        index[2] size
        const index* first
        const index* seasonal_cell
        const double* power
        const double* share[2]
        const double* cosines[MOST_FACTORS // 2]
        const double* sines[MOST_FACTORS // 2]

    struct Minimum:
        double value
        bint converged

    cppclass Workspace:
        double work
        int (*interrupted)() noexcept nogil
        void reset() except +
        void spend(double amount) except +

    cppclass Routines:
        int lanes
        double dot(const double*, const double*, index)
        void add_multiple(double*, double, const double*, index)
        void step_up(double*, index, double)
        double step_down(double*, index)
        void evaluate(const Orders&, const Data&, Plan, const double*, int, double*, bint,
                      Outcome&, Workspace&) except +
        bint autocovariances(const Orders&, const double*, index, double*, Workspace&) except +
        bint whiten(const Orders&, const double*, Rows, Filtering, Workspace&) except +
        bint whiten_folded(const Orders&, const double*, Rows, Filtering, Workspace&) except +
        bint kalman(const Orders&, const double*, Columns, Gaps, Filtering, Filtering, index&,
                    Workspace&) except +
        bint whiten_columns(const Orders&, const double*, Columns, Gaps, Filtering, index&,
                            Workspace&) except +
        bint smooth(const Orders&, const double*, Rows, Gaps, Filtering, Smoothing,
                    Workspace&) except +
        void forecast(const Orders&, const double*, Rows, const double*, Ahead, Workspace&) except +
        bint forecast_from_origins(const Orders&, const double*, Columns, Gaps, const index*, index,
                                   Ahead, index&, Workspace&) except +
        void polynomials(const Orders&, const double*, double*, double*, Workspace&) except +
        void apply(const Orders&, const double*, Rows, double*, Workspace&) except +
        bint within(const Orders&, const double*, int, double, Workspace&) except +
        index memory(const Orders&, const double*, double, index, Workspace&) except +
        double lagged_products(Rows, double, index, index, index, index, double*,
                               Workspace&) except +
        void convolve(const double*, index, const double*, index, double*, Workspace&) except +
        void wide_products(Rows, index, index, double*, double*, Workspace&) except +
        bint transposed_folded(const Orders&, const double*, double*, index, index,
                               Workspace&) except +
        double whittle_value(const Orders&, const Cells&, const double*, Workspace&) except +
        void whittle_hessian(const Orders&, const Cells&, const double*, double*,
                             Workspace&) except +
        void make_invertible(const Orders&, double*, Workspace&) except +
        bint is_well_conditioned(const Orders&, const double*, Workspace&) except +
        Minimum minimise_whittle(const Orders&, const Cells&, double*, double, index,
                                 Workspace&) except +

    int best_instructions()
    Routines* routines "(fa::Routines*)fa::routines"(int instructions)


BEST_INSTRUCTIONS = best_instructions()
cdef int chosen_instructions = BEST_INSTRUCTIONS
cdef Routines* numerics = routines(chosen_instructions)


def use_instructions(int instructions):
    global chosen_instructions, numerics
    if not 0 <= instructions <= best_instructions():
        raise ValueError("This processor lacks those instructions.")
    chosen_instructions, numerics = instructions, routines(instructions)


cdef object this_thread = threading.local()


def stop_on(event):
    """Make this thread's work in the kernel raise KeyboardInterrupt once the event is set.

    Only the main thread gets signals, so this is how it passes Ctrl-C on to the others.
    """
    this_thread.event = event


cdef bint is_told_to_stop() noexcept:
    event = this_thread.__dict__.get("event")
    return event is not None and event.is_set()


cdef int interrupted() noexcept nogil:
    """Ctrl-C. The exception stays set, and Cython raises it when the C++ one arrives."""
    with gil:
        if not is_told_to_stop():
            return check_signals()
        set_error(KeyboardInterrupt)
        return -1


cdef inline Rows rows_of(const double[:, ::1] x) noexcept nogil:
    cdef Rows rows = Rows(NULL, x.shape[0], x.shape[1], x.shape[1])
    if rows.count and rows.n:
        rows.data = &x[0, 0]
    return rows
