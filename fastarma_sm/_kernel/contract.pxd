# What the bindings use of contract.h and vector_contract.h, where each name is explained.

ctypedef Py_ssize_t index

cdef extern from "contract.h" namespace "fa" nogil:
    enum: AR, MA, MOST_FACTORS, LAG_GROUP_SIZE "fa::LAG_GROUP"

    struct Orders:
        index[MOST_FACTORS] count
        index factors, size, p, q, m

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

    cppclass Workspace:
        double work
        int (*interrupted)() noexcept nogil
        void reset() except +

    cppclass Routines:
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
        index memory(const Orders&, const double*, double, index, Workspace&) except +
        double lagged_products(Rows, double, index, index, index, index, double*,
                               Workspace&) except +
        void wide_products(Rows, index, index, double*, double*, Workspace&) except +
        bint transposed_folded(const Orders&, const double*, double*, index, index,
                               Workspace&) except +
        double whittle_value(const Orders&, const Cells&, const double*, Workspace&) except +
        void whittle_hessian(const Orders&, const Cells&, const double*, double*,
                             Workspace&) except +
        void make_invertible(const Orders&, double*, Workspace&) except +

    int best_instructions()


cdef extern from "vector_contract.h" namespace "fa" nogil:
    struct VectorOrders:
        index k, p, q, regressors

    const index STATIONARY_START

    struct VectorData:
        const double* rows
        index n, given
        const double* products
        index lags, stride, removed

    struct VectorFiltering:
        double* predicted
        double* error_cov
        double* innovations
        double* variance

    struct VectorState:
        double* mean
        double* cov

    struct VectorSlopes:
        const double* directions
        index count
        VectorState states
        double* scores
        double* moments

    cppclass VectorRoutines:
        bint filter(VectorOrders, const double*, VectorData, bint, VectorState, VectorFiltering,
                    Workspace&) except +
        bint slopes(VectorOrders, const double*, VectorData, bint, VectorState, VectorSlopes,
                    Workspace&) except +
