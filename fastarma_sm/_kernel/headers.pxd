# What the bindings use of the C++ headers, where each name is explained.

from libcpp.vector cimport vector

from .contract cimport *

cdef extern from "common/solvers.h" namespace "fa" nogil:
    Routines* numerics "const_cast<fa::Routines *>(fa::numerics)"
    VectorRoutines* vector_numerics "const_cast<fa::VectorRoutines *>(fa::vector_numerics)"
    void use_instructions(int)
    void copy(double*, const double*, index)
    void clear(double*, index)

    cppclass Matrix:
        index rows, columns
        double* data()

    struct PredictionErrors:
        double variance, logdet

    PredictionErrors durbin_levinson(const double*, index, double*)

cdef extern from "common/arma.h" namespace "fa" nogil:
    double allowed_tail(double, double)

    cppclass Arma:
        Orders orders
        Workspace space
        index size()
        void set_lags(const vector[vector[index]]&, const index*) except +
        bint has_roots_within(const double*, index, double) except +

cdef extern from "likelihoods/folded_likelihood.h" namespace "fa" nogil:
    enum CriterionKind: EXACT, UNCONDITIONAL, CONDITIONAL, AUTOREGRESSIVE, FOLDED
    enum Route: BY_PRODUCTS, BY_RECURSION, BY_KALMAN, BY_PULSES, BY_CHAMPERNOWNE

    cppclass Likelihood:
        index n, evaluations
        double work()

    cppclass CalledLikelihood(Likelihood):
        CalledLikelihood(Arma&, index, double, void*,
                         int (*)(void*, const double*, double*) except -1 nogil) except +

    cppclass FoldedLikelihood(Likelihood):
        FoldedLikelihood(Arma&, Rows) except +
        double value(const double*) except +

    struct SampleDescription:
        index nobs, row_count
        double mean_square
        index lag_reach
        bint in_memory
        index gap_count, diff_degree
        double pulses_from, pulse_offset

    struct StoredData:
        Data data
        index lags

    struct DataSource:
        void* owner
        int (*fetch)(void*, index, int, StoredData*) except -1 nogil

    cppclass Champernowne:
        const double* matrices
        index size

    cppclass Evaluation:
        double llf, mean_square
        vector[double] regression
        Route route
        index lags

    cppclass Objective(Likelihood):
        SampleDescription sample
        Champernowne champernowne
        Objective(Arma&, CriterionKind, double) except +
        void set_sample(const SampleDescription&, DataSource) except +
        Evaluation evaluate(const double*, const double*, const double*) except +

cdef extern from "likelihoods/long_memory.h" namespace "fa" nogil:
    double LARGEST_D

    struct FastConvolution:
        void* owner
        int (*apply)(void*, const double*, index, double*, index) except -1 nogil

    cppclass FractionalProcess:
        index n, p, q, m
        double d
        vector[double] u, scale
        Matrix startup_matrix
        Workspace space
        FractionalProcess(index, index, index, FastConvolution) except +
        bint set_point(double, const double*, const double*) except +
        void write_autocovariances(double*)
        void write_startup(double*) except +
        double write_gram(Rows, double*) except +

    cppclass FractionalLikelihood(Likelihood):
        FractionalLikelihood(Arma&, FractionalProcess&, Rows, double, double) except +

    cppclass WhittleLikelihood(Likelihood):
        WhittleLikelihood(Arma&, index, Rows, double) except +

cdef extern from "search/policy.h" namespace "fa" nogil:
    struct Policy:
        double rough_gain, fine_gain, longest_step
        double[5] barrier_weights
        double clear_of_barrier, trail_share, widest_trail, least_patience, most_patience
        index short_series, narrow_from, very_long, cancelling_frequencies
        double clear_separation, widest_circle_margin, boundary_start
        double circle_slack_alone, circle_slack_last, on_boundary, retreat_from_boundary
        double least_exploration, plateau_variance
        double candidate_gain, boundary_handicap, widest_candidate_margin, candidate_margin_rows
        index candidate_iterations, score_weights
        double correlation_shrinkage

    Policy policy
    double circle_margin(index)
    double candidate_radius(index)
    double resolved_radius(index, index)

cdef extern from "search/local_optimizer.h" namespace "fa" nogil:
    enum Status: CONVERGED, ITERATION_LIMIT, BLOCKED, REPEATED, NO_START

    struct Effort:
        double tolerance
        index maxiter
        bint is_precise
        index max_lags
        double barrier_weight

    cppclass End:
        double value
        Status status
        vector[double] coefs

    cppclass Criterion:
        index coefficients, blocked

    cppclass ArmaCriterion(Criterion):
        double tail_slack
        ArmaCriterion(Likelihood&) except +
        void reset(const int*, bint, bint) except +

    cppclass QuasiNewton:
        index iterations
        Matrix inverse_hessian
        QuasiNewton(Criterion&) except +
        void borrow_curvature(const double*)
        void prepare(const Effort&) except +
        End descend_from(const double*, double) except +

    cppclass LocalOptimizer:
        ArmaCriterion criterion
        QuasiNewton search
        End best
        bint is_finished
        index maxiter, start_count, other_iterations
        double barrier_weight
        Matrix starts, stops
        LocalOptimizer(Likelihood&, const vector[double]&, bint, index) except +
        index iterations()
        index evaluations()
        double* add_start() except +
        vector[End] descend(double, index, double) except +
        void resume(const Effort&) except +
        void polish(double) except +
        void count_as_own(const LocalOptimizer&) except +

cdef extern from "search/linear_criterion.h" namespace "fa" nogil:
    cppclass LinearCriterion(Criterion):
        LinearCriterion(Likelihood&, const double*, Rows, const vector[index]&, bint) except +

cdef extern from "search/vector_criterion.h" namespace "fa" nogil:
    index point_size(VectorOrders)

    struct SpliceSource:
        void* owner
        int (*fetch)(void*, index, VectorData*) except -1 nogil

    cppclass VectorLikelihood:
        VectorOrders orders
        index n, evaluations, lags
        Workspace space
        VectorLikelihood(VectorOrders, VectorData, index, index, SpliceSource) except +
        double loss(const double*, double, double*) except +

    cppclass VectorCriterion(Criterion):
        VectorCriterion(VectorLikelihood&, const double*, const index*) except +

cdef extern from "search/multistart.h" namespace "fa" nogil:
    index seasons_for_start(index, index)
    index lags_for_start(const Orders&)

    cppclass MomentStarts:
        void set_products(const double*, index, index)
        void write_start(const Orders&, double*) except +

    struct CancellingPair:
        double cosine, ar_radius, ma_radius

    cppclass MultiStart:
        MomentStarts moments
        MultiStart(LocalOptimizer&, Objective&) except +
        bint may_have_several_optima()
        bint has_one_root_a_side()
        bint is_well_identified()
        double budget()
        void run(bint, index, double) except +
        void leave_boundary() except +
        bint is_on_plateau() except +
        void estimate_smaller_model(index) except +
        void add_cancelling_start(CancellingPair) except +

cdef extern from "search/short_fits.h" namespace "fa" nogil:
    struct ShortOutcome:
        Status status
        double llf
        bint is_inside

    cppclass ShortFits:
        index regression_count, parameter_count
        LocalOptimizer optimizer
        ShortFits(Arma&, const vector[index]&, double, bint, index) except +
        ShortOutcome fit(const double*, index, double*) except +
        ShortOutcome fit_and_forecast(const double*, index, Rows, index, double*, double*,
                                      double*) except +

cdef extern from "search/candidates.h" namespace "fa" nogil:
    enum CandidateState: USABLE, AT_BOUNDARY, UNCONVERGED, UNCONFIRMED, REFUSED, UNEVALUABLE

    cppclass CandidateFit:
        double llf
        Status status
        vector[double] coefs

    cppclass Fitter:
        pass

    cppclass ExactFitter(Fitter):
        index max_lags
        ExactFitter(Objective&, const double*, index, const double*) except +

    cppclass Periodogram:
        Cells cells
        index pairs
        index[MOST_FACTORS // 2] highest_lag
        void check(const Orders&) except +
        void minimise(const Orders&, double*, double, Workspace&) except +

    cppclass WhittleFitter(Fitter):
        WhittleFitter(Arma&, const Periodogram&, index, double, const double*, double,
                      const vector[double]&) except +

    cppclass Candidate:
        index* orders
        CandidateState state
        bint is_blocked
        double llf, score
        vector[double] coefs
        bint is_fitted()

    struct OrderTest:
        void* owner
        int (*accepts)(void*, const index*) except -1 nogil

    cppclass Candidates:
        index factors
        vector[Candidate] all
        Candidates(const vector[vector[index]]&, const vector[index]&, OrderTest) except +
        bint are_allowed(const vector[index]&)
        index find(const index*)
        void refit(Fitter*, Fitter*) except +
        void fitter_for(const index*) except +
        void visit(const index*) except +
        void walk() except +
        void resume(index) except +
        void record(const index*, const CandidateFit&) except +
        void set_aside(index)
        index best()
        vector[index] ranking() except +

cdef extern from "statistics/one_pass.h" namespace "fa" nogil:
    struct EstimatedModel:
        const Orders* orders
        const double* coefs
        const double* integrated_ar
        index integrated_degree
        const double* ma
        double nobs

    void write_arma_uncertainty(const EstimatedModel&, const double*, index, index,
                                double*) except +

    cppclass OnePassForecaster:
        vector[index] estimated
        OnePassForecaster(Arma&, const vector[index]&) except +
        bint forecast(const double*, const double*, index, Rows, index, double*, double*) except +
        bint write_uncertainty(Rows, double, double*) except +
        bint write_log_densities(const double*, const double*, index, Rows, double*) except +

cdef extern from "statistics/differencing.h" namespace "fa" nogil:
    struct StlVariances:
        double remainder, detrended, series

    StlVariances stl_variances(const double*, index, index, index, index) except +
    double kpss_statistic(const double*, index, index) except +

cdef extern from "statistics/order_statistics.h" namespace "fa" nogil:
    void write_level_and_season(const double*, index, index, index, index, double*,
                                double*) except +
    void write_interquartile_means(Rows, const double*, double*) except +

cdef extern from "statistics/garch.h" namespace "fa" nogil:
    ctypedef struct Garch:
        double omega, alpha, beta
    ctypedef struct GarchDeviance:
        double value, by_omega, by_alpha, by_beta
    void write_garch_variances(Garch, const double*, index, double, double*)
    GarchDeviance garch_deviance(Garch, const double*, index, double)
