// What goes into the numerical routines, and what comes out. There is no Python in them.
//
// a(B) and b(B) are the multiplied-out AR and MA polynomials, with their leading 1, and the
// innovation variance is 1.
#ifndef FASTARMA_CONTRACT_H
#define FASTARMA_CONTRACT_H

#include "workspace.h"

namespace fa {

// Further seasons follow, so that every odd factor is a moving average.
enum Factor { AR, MA, SEASONAL_AR, MOST_FACTORS = 10 };

struct Orders {
    index factors;                                   // at least four
    index count[MOST_FACTORS], first[MOST_FACTORS];  // each one's coefficients, among all
    index degree[MOST_FACTORS], step[MOST_FACTORS];  // a factor is a polynomial in B^step
    const index *lags;                               // of each coefficient, within its factor
    index size, p, q;
    index ma_season;                   // the least step of a seasonal MA factor, or 0 for none
    index m;                           // the length of the state, max(p, q + 1)
    const index *ar_terms, *ma_terms;  // the powers of B that a and b can have, above 0, rising
    index ar_count, ma_count;
};

const int MOST_PLAIN_DEGREE = 5, MOST_SEASONAL_DEGREE = 2;

// The AR factor of the one season that has coefficients; 0 for none, and -1 for several.
inline int only_season(const Orders &orders) {
    int found = 0;
    for (int f = SEASONAL_AR; f < orders.factors; f += 2)
        if (orders.count[f] || orders.count[f + 1]) found = found ? -1 : f;
    return found;
}

// Whether factored.h serves so many rows of n values. It stores them, which a long series feels.
inline bool is_factorable(const Orders &orders, index rows, index n) {
    const index *degree = orders.degree, f = only_season(orders);
    if (f < 0 || degree[AR] > MOST_PLAIN_DEGREE || degree[MA] > MOST_PLAIN_DEGREE) return false;
    if (f && (degree[f] > MOST_SEASONAL_DEGREE || degree[f + 1] > MOST_SEASONAL_DEGREE))
        return false;
    return n > degree[AR] && n * (rows + degree[MA]) <= (f ? 100000 : 5000);
}

// log(1 + x), to rounding if x is smaller than NEAR_ONE. A macro, so that it takes any vector.
const double NEAR_ONE = 1e-3;
#define FA_LOG_NEAR_ONE(x) ((x) - (x) * (x) * (0.5 - (x) * (1.0 / 3 - (x) * (0.25 - 0.2 * (x)))))

// Row 0 is a series and the others are its regressors, all differenced.
struct Rows {
    const double *data;
    index count, stride, n;
};

// Missing levels, where the rows are the differences of a series with anything filled in.
struct Gaps {
    const index *at;  // rising; the first d positions come before the first difference
    index count;
    const double *delta;  // the differencing polynomial
    index d;
};

// Symmetrised lagged products of each pair of rows. The sums are high + low, if there is a low.
struct Products {
    const double *high, *low;
    index stride;  // pair (i, j <= i) starts at (i * rows + j) * stride
};

struct Data {
    Rows rows;  // the series, or with gaps what a splice has left of it
    Gaps gaps;
    Products products;  // of the series, or of what the splice has cut out
    Rows head, tail;    // the ends of a series without gaps
};

enum Method {
    STATIONARY,   // no gaps
    FROM_ZERO,    // the errors after the first p observations, with earlier ones at zero
    BY_PAIRS,     // not exact: each season's factors on the series folded at it
    WITH_KALMAN,  // gaps, at the square of the state's length for each observation
    WITH_PULSES,  // gaps, each as a regressor
};

enum Precision { DOUBLE, WIDE_START, WIDE };

// The most by which a start-up may amplify rounding in double-double.
const double WIDE_LOSS = 1e28;

// Of the log-likelihood of n observed values.
inline double promised_error(double n) { return 1e-6 + 1e-10 * n; }

struct Plan {
    Method method;
    index lags;  // if positive, lagged products stand in for most of the series
    Precision precision;
    double start_limit;  // in DOUBLE, give up on a start-up that amplifies rounding more than this
};

const int MOST_LANES = 8, LAG_GROUP = 16;

struct Outcome {
    double squares[MOST_LANES], logdet[MOST_LANES];  // for each point; NaN if it is invalid
    // The rest is of the first point.
    double start_loss;  // the amplification of rounding errors in the start-up
    double pivot_loss;  // the same after it, by the moving average and by pulses
    double largest;     // the largest sum of squares that has had to cancel
    double weight;      // the sum of |g_k|
};

// A filter's output. The state x has y_t = x[0], and forecasts with the generating function
// x(z) / (a(z) delta(z)).
struct Filtering {
    double *values, *variance;  // for each observation
    double *mean, *cov;         // the final state; cov may be null
};

// Series of levels side by side, with the same gaps. A single one may mark them by NaN instead.
struct Columns {
    const double *data;            // n rows of `count` values
    const unsigned char *missing;  // for each row, or null
    index count, n;
};

// The differencing polynomial as the product of 1 - B^lag.
struct Differences {
    const index *lags;
    index count;
};

// Forecasts of a model with these differences.
struct Ahead {
    Differences differences;
    index steps;
    double *mean, *variance;  // rows of `steps`
};

// A smoother's output. K is the inverse covariance of the observed values.
struct Smoothing {
    double *values;    // for each row, K times it; at gaps, the row's estimate
    double *gram;      // of the rows, under K
    double *variance;  // at gaps
    const double *decays;
    index patterns;
    double *sizes;  // for each decay and time, x'K x of the pattern that starts then
};

// A periodogram summed within cells, whose axes are the band of frequencies and the seasonal cell.
struct Cells {
    index size[2];
    // Most combinations hold no frequency. Band i has the entries from first[i] to first[i + 1].
    const index *first, *seasonal_cell;
    const double *power;
    const double *share[2];  // of all the frequencies, along each axis
    // For each pair of factors, a row for each lag k from 0: cos(k w) and sin(k w) along its axis,
    // where w is the frequency times the pair's step.
    const double *cosines[MOST_FACTORS / 2], *sines[MOST_FACTORS / 2];
};

struct Minimum {
    double value;
    bool converged;
};

// The routines, compiled once for each set of vector instructions.
struct Routines {
    int lanes;
    double (*dot)(const double *x, const double *y, index n);
    void (*add_multiple)(double *y, double factor, const double *x, index n);
    void (*step_up)(double *poly, index order, double reflection);
    double (*step_down)(double *poly, index degree);
    // For up to `lanes` points, a row of coefficients each. The regression is `beta` if that is
    // `given`; otherwise it is concentrated out, and the first point's is left there.
    void (*evaluate)(const Orders &, const Data &, Plan, const double *points, int count,
                     double *beta, bool given, Outcome &, Workspace &);
    // These are false if the model is not stationary.
    bool (*autocovariances)(const Orders &, const double *coefs, index count, double *gamma,
                            Workspace &);
    bool (*whiten)(const Orders &, const double *coefs, Rows y, Filtering, Workspace &);
    // As BY_PAIRS does. The values are standardised, and there is no final state.
    bool (*whiten_folded)(const Orders &, const double *coefs, Rows, Filtering, Workspace &);
    // The predictions of one series, from `start` if that has a mean. This and the other routines
    // that take columns count the initial values that remain unknown.
    bool (*kalman)(const Orders &, const double *coefs, Columns, Gaps, Filtering start,
                   Filtering out, index &unresolved, Workspace &);
    // The standardised innovations, zero at gaps and in the start-up, and a row of means for each.
    bool (*whiten_columns)(const Orders &, const double *coefs, Columns, Gaps, Filtering out,
                           index &unresolved, Workspace &);
    // The first row has NaN at gaps. It alone starts from the given state, if that has a mean.
    bool (*smooth)(const Orders &, const double *coefs, Rows levels, Gaps, Filtering start,
                   Smoothing, Workspace &);
    // A row of means for each state, and one of variances unless their covariance is null.
    void (*forecast)(const Orders &, const double *coefs, Rows states, const double *cov, Ahead,
                     Workspace &);
    // A row of each for each origin. The unknown initial values are those at the first.
    bool (*forecast_from_origins)(const Orders &, const double *coefs, Columns, Gaps,
                                  const index *origins, index count, Ahead, index &unresolved,
                                  Workspace &);
    void (*polynomials)(const Orders &, const double *coefs, double *a, double *b, Workspace &);
    void (*apply)(const Orders &, const double *coefs, Rows x, double *out, Workspace &);
    bool (*within)(const Orders &, const double *coefs, int factor, double radius, Workspace &);
    index (*memory)(const Orders &, const double *coefs, double tail, index limit, Workspace &);
    // Adds the share of y[start:stop] in the products at lags [first, last), which are whole
    // groups, and returns its share in the sum. `start` and `stop` are multiples of 8.
    double (*lagged_products)(Rows y, double centre, index first, index last, index start,
                              index stop, double *out, Workspace &);
    // The first n terms of the product of a polynomial of `length` terms and one of n.
    void (*convolve)(const double *x, index length, const double *weights, index n, double *out,
                     Workspace &);
    void (*wide_products)(Rows, index constant, index lags, double *high, double *low, Workspace &);
    // The transpose of `whiten_folded`, in place.
    bool (*transposed_folded)(const Orders &, const double *coefs, double *x, index rows, index n,
                              Workspace &);
    double (*whittle_value)(const Orders &, const Cells &, const double *coefs, Workspace &);
    void (*whittle_hessian)(const Orders &, const Cells &, const double *coefs, double *hessian,
                            Workspace &);
    void (*make_invertible)(const Orders &, double *coefs, Workspace &);
    bool (*is_well_conditioned)(const Orders &, const double *coefs, Workspace &);
    // From `coefs` and in place, until a step promises to lower the value by less than `tolerance`.
    Minimum (*minimise_whittle)(const Orders &, const Cells &, double *coefs, double tolerance,
                                index maxiter, Workspace &);
};

int best_instructions();
const Routines *routines(int instructions);

}  // namespace fa

#endif
