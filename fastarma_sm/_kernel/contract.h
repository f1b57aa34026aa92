// The inputs and outputs of the numerical routines for one series. The routines contain no Python.
//
// B is the lag operator. a(B) and b(B) are the multiplied-out AR and MA polynomials, with their
// leading 1, of degrees p and q. delta(B) is the differencing polynomial, of degree d. The
// innovation variance is 1. These terms are used throughout the kernel:
//
//   point      One vector of ARMA coefficients, at which the likelihood is evaluated.
//   lanes      The entries of a processor's vector register. Each usually holds one point.
//   levels     The values of a series before differencing.
//   gap        A missing level.
//   pulse      A regressor that is 1 at one time and 0 elsewhere, differenced like the series.
//   splice     The rows near the ends and the gaps of a series, joined together. They are
//              filtered, and what was cut out enters through its lagged products.
//   start-up   The stationary covariance of the state, and the filter's first p steps from it.
//   loss       The factor by which a computation amplifies rounding errors. Only in the routines
//              for vector models does it mean minus the log-likelihood.
//   wide       In double-double arithmetic, which has about 32 digits.
//   folded     Split into one short series for each phase of a season. The folded likelihood is
//              a surrogate for the exact one; see numerics/folded.h.
//   promise    The bound on the error of the log-likelihood that `promised_error` gives.
#ifndef FASTARMA_CONTRACT_H
#define FASTARMA_CONTRACT_H

#include "workspace.h"

namespace fa {

// The positions of a model's factors. The plain (non-seasonal) pair comes first, and an AR and an
// MA factor follow for each season, so every odd position is a moving average.
enum Factor { AR, MA, SEASONAL_AR, MOST_FACTORS = 10 };

// The structure of a multiplicative seasonal ARMA model, without the values of its coefficients.
struct Orders {
    index factors;  // the number of factors, at least four
    // The number of each factor's coefficients, and the position of its first one in a point.
    index count[MOST_FACTORS], first[MOST_FACTORS];
    index degree[MOST_FACTORS], step[MOST_FACTORS];  // a factor is a polynomial in B^step
    const index *lags;                               // each coefficient's lag in its factor
    index size, p, q;                                // the number of coefficients; the degrees
    index ma_season;  // the least step of a seasonal MA factor, or 0 for none
    index m;          // the length of the state, max(p, q + 1)
    // The positive powers of B that a and b can have, in increasing order, and their numbers.
    const index *ar_terms, *ma_terms;
    index ar_count, ma_count;
};

// The highest degrees of the factors that numerics/factored.h handles. They size its fixed arrays.
const int MOST_PLAIN_DEGREE = 5, MOST_SEASONAL_DEGREE = 2;

// Returns the position of the AR factor of the only season that has coefficients. Returns 0 if no
// season has any, and -1 if several do.
inline int only_season(const Orders &orders) {
    int found = 0;
    for (int f = SEASONAL_AR; f < orders.factors; f += 2)
        if (orders.count[f] || orders.count[f + 1]) found = found ? -1 : f;
    return found;
}

// Returns whether numerics/factored.h should evaluate this model on `rows` series of n values. That
// method stores whole filtered series, which makes it slow on long ones, so their size is limited.
inline bool is_factorable(const Orders &orders, index rows, index n) {
    const index *degree = orders.degree, f = only_season(orders);
    if (f < 0 || degree[AR] > MOST_PLAIN_DEGREE || degree[MA] > MOST_PLAIN_DEGREE) return false;
    if (f && (degree[f] > MOST_SEASONAL_DEGREE || degree[f + 1] > MOST_SEASONAL_DEGREE))
        return false;
    return n > degree[AR] && n * (rows + degree[MA]) <= (f ? 100000 : 5000);
}

// FA_LOG_NEAR_ONE(x) is the Taylor series of log(1 + x) to five terms, which is exact to rounding
// if |x| < NEAR_ONE. It is a macro so that it accepts any vector type.
const double NEAR_ONE = 1e-3;
#define FA_LOG_NEAR_ONE(x) ((x) - (x) * (x) * (0.5 - (x) * (1.0 / 3 - (x) * (0.25 - 0.2 * (x)))))

// A matrix of `count` rows of n values, which start `stride` apart. In a likelihood, row 0 is the
// series and the others are its regressors, all differenced.
struct Rows {
    const double *data;
    index count, stride, n;
};

// The positions of the missing levels, and the differencing. The `Rows` that go with them are the
// differences of a series whose gaps have been filled with arbitrary values.
struct Gaps {
    const index *at;  // increasing; the first d positions come before the first difference
    index count;
    const double *delta;  // the d + 1 coefficients of the differencing polynomial
    index d;
};

// The symmetrised lagged products of each pair of rows x and y, which at lag k are
// C_k = sum_t (x_t y_{t+k} + y_t x_{t+k}) / 2. Each is high + low, or high alone if `low` is null.
struct Products {
    const double *high, *low;
    index stride;  // pair (i, j <= i) starts at (i * rows + j) * stride
};

// Everything that an evaluation of the likelihood reads of the sample.
struct Data {
    Rows rows;  // the series, or with gaps what a splice has left of it
    Gaps gaps;
    Products products;  // of the series, or of what the splice has cut out
    Rows head, tail;    // the ends of a series without gaps
};

// The ways to compute the sum of squares and the determinant.
enum Method {
    STATIONARY,   // the exact likelihood of a series without gaps
    FROM_ZERO,    // conditional on the first p observations, with earlier errors at zero
    BY_PAIRS,     // the folded likelihood, which is not exact
    WITH_KALMAN,  // exact with gaps, by the Kalman filter, at O(m^2) for each observation
    WITH_PULSES,  // exact with gaps, by integrating out the coefficient of a pulse at each
};

// The arithmetic of an evaluation: doubles throughout, double-double for the start-up alone, or
// double-double throughout.
enum Precision { DOUBLE, WIDE_START, WIDE };

// The largest loss that a start-up may have in double-double. It leaves about 4 of the 32 digits.
const double WIDE_LOSS = 1e28;

// Returns the largest error that the package allows in the log-likelihood of n observed values.
inline double promised_error(double n) { return 1e-6 + 1e-10 * n; }

// The choices for one evaluation of the likelihood.
struct Plan {
    Method method;
    index lags;  // if positive, products up to this lag replace most of the series
    Precision precision;
    double start_limit;  // in DOUBLE, a start-up whose loss exceeds this is given up
};

// MOST_LANES is the number of doubles in the widest vector, that of AVX-512. Lagged products are
// computed in groups of LAG_GROUP lags.
const int MOST_LANES = 8, LAG_GROUP = 16;

// The result of an evaluation, with the quantities from which its rounding error is estimated.
struct Outcome {
    // Each point's sum of squares and log-determinant of the covariance. NaN marks an invalid
    // point.
    double squares[MOST_LANES], logdet[MOST_LANES];
    // The remaining fields describe the first point.
    double start_loss;  // the amplification of rounding errors in the start-up
    double pivot_loss;  // their amplification after it, by the moving average and by pulses
    double largest;     // the largest sum of squares that has had to cancel
    double weight;      // the sum of |g_k|, the weights of the lagged products (products.h)
};

// A filter's output, or the state from which it starts. The state x has y_t = x[0], and its
// forecasts have the generating function x(z) / (a(z) delta(z)).
struct Filtering {
    double *values, *variance;  // each observation's innovation or prediction, and variance
    double *mean, *cov;         // the final state; cov may be null
};

// Several series of levels side by side, with the same gaps. A single series may mark its gaps by
// NaN instead of by `missing`.
struct Columns {
    const double *data;            // n rows of `count` values
    const unsigned char *missing;  // whether each row is missing, or null
    index count, n;
};

// The differencing polynomial, as the product of 1 - B^lag over `count` lags.
struct Differences {
    const index *lags;
    index count;
};

// A request for forecasts `steps` ahead under the given differencing, and the arrays that get them.
struct Ahead {
    Differences differences;
    index steps;
    double *mean, *variance;  // rows of `steps` values
};

// A smoother's output, and the patterns to measure. K is the inverse covariance of the observed
// values. A pattern is the shape x = (0, ..., 0, 1, decay, decay^2, ...) of a possible outlier.
struct Smoothing {
    double *values;        // for each row, K times it; at gaps, the row's estimate
    double *gram;          // the products y_i'K y_j of the rows
    double *variance;      // the variance of each gap's estimate, and 0 elsewhere
    const double *decays;  // the decay of each pattern
    index patterns;
    double *sizes;  // for each decay and time, x'K x of the pattern that starts then
};

// A periodogram summed within cells, for Whittle's likelihood. A cell has two coordinates: on axis
// 0 its band of frequencies, and on axis 1 its seasonal cell, which groups the frequencies at which
// the seasonal factors take nearly the same values.
struct Cells {
    index size[2];  // the numbers of bands and of seasonal cells
    // Most combinations hold no frequency, so only the others have entries. Band i has the entries
    // from first[i] to first[i + 1]. Each entry has a seasonal cell and a sum of the periodogram.
    const index *first, *seasonal_cell;
    const double *power;
    const double *share[2];  // the share of all frequencies at each position of each axis
    // Each pair of factors has a row for each lag k from 0. It holds cos(k w) or sin(k w) along the
    // pair's axis, where w is the frequency times the pair's step.
    const double *cosines[MOST_FACTORS / 2], *sines[MOST_FACTORS / 2];
};

// The value at which a minimisation ended, and whether it met its tolerance.
struct Minimum {
    double value;
    bool converged;
};

// The table of routines, which are compiled once for each set of vector instructions.
//
// `coefs` is one point. Unless its comment says otherwise, a routine that returns a bool returns
// false if the model is not stationary, or is too near that boundary even for double-double.
struct Routines {
    int lanes;  // the most points that `evaluate` takes at once
    double (*dot)(const double *x, const double *y, index n);
    // Adds factor x to y.
    void (*add_multiple)(double *y, double factor, const double *x, index n);
    // Raises a polynomial to the degree `order` by one step of the Durbin-Levinson recursion. The
    // reflection coefficient is minus the partial autocorrelation.
    void (*step_up)(double *poly, index order, double minus_pacf);
    // Replaces poly[1:] by minus its partial autocorrelations. Returns the variance of the process
    // 1 / poly, or NaN if that is not stationary.
    double (*step_down)(double *poly, index degree);
    // Evaluates the likelihood at up to `lanes` points, which are consecutive rows of `points`. If
    // `given` is true, `beta` holds the regression coefficients. Otherwise they are concentrated
    // out, and the first point's estimates are written to `beta`.
    void (*evaluate)(const Orders &, const Data &, Plan, const double *points, int count,
                     double *beta, bool given, Outcome &, Workspace &);
    // Writes the model's autocovariances at the first `count` lags from 0.
    bool (*autocovariances)(const Orders &, const double *coefs, index count, double *gamma,
                            Workspace &);
    // Writes the exact innovations of rows without gaps, their variances and the final states.
    bool (*whiten)(const Orders &, const double *coefs, Rows y, Filtering, Workspace &);
    // Writes the standardised innovations of the folded model, as in BY_PAIRS, and their variances.
    // There is no final state.
    bool (*whiten_folded)(const Orders &, const double *coefs, Rows, Filtering, Workspace &);
    // Writes the one-step predictions of one series of levels, their variances and the final state.
    // The filter begins at `start` if that has a mean. This routine and the others that take
    // `Columns` set `unresolved` to the number of the first d levels that remain unknown.
    bool (*kalman)(const Orders &, const double *coefs, Columns, Gaps, Filtering start,
                   Filtering out, index &unresolved, Workspace &);
    // Writes each column's standardised innovations, and its final state as a row of `out.mean`.
    // The innovations are zero at gaps and at the values that only determine the initial levels.
    bool (*whiten_columns)(const Orders &, const double *coefs, Columns, Gaps, Filtering out,
                           index &unresolved, Workspace &);
    // Runs the Kalman smoother on rows of levels. The first row marks the gaps by NaN. That row
    // alone begins at `start`, if that has a mean.
    bool (*smooth)(const Orders &, const double *coefs, Rows levels, Gaps, Filtering start,
                   Smoothing, Workspace &);
    // Writes a row of forecasts for each state, and one row of variances unless `cov`, the states'
    // common covariance, is null.
    void (*forecast)(const Orders &, const double *coefs, Rows states, const double *cov, Ahead,
                     Workspace &);
    // Writes a row of forecasts and a row of variances for each of `count` increasing origins.
    // `unresolved` refers to the first origin.
    bool (*forecast_from_origins)(const Orders &, const double *coefs, Columns, Gaps,
                                  const index *origins, index count, Ahead, index &unresolved,
                                  Workspace &);
    // Writes the p + 1 coefficients of a(B) and the q + 1 coefficients of b(B).
    void (*polynomials)(const Orders &, const double *coefs, double *a, double *b, Workspace &);
    // Writes a(B) x / b(B) for one row, from a zero state. `out` must have q zeros before it.
    void (*apply)(const Orders &, const double *coefs, Rows x, double *out, Workspace &);
    // Returns whether every inverse root of one factor has a modulus below `radius`.
    bool (*within)(const Orders &, const double *coefs, int factor, double radius, Workspace &);
    // Returns the number of lagged products after which the remaining weights sum to less than
    // `tail`, or -1 if that number exceeds `limit`.
    index (*memory)(const Orders &, const double *coefs, double tail, index limit, Workspace &);
    // Adds to `out` the share of y[start:stop], less `centre`, in the products at the lags
    // [first, last), which must be whole groups. Returns its share in the sum of the centred
    // values. `start` and `stop` must be multiples of 8.
    double (*lagged_products)(Rows y, double centre, index first, index last, index start,
                              index stop, double *out, Workspace &);
    // Writes the first n terms of the product of x, a polynomial of `length` terms, and `weights`,
    // a polynomial of n terms.
    void (*convolve)(const double *x, index length, const double *weights, index n, double *out,
                     Workspace &);
    // Writes the `Products` of all pairs of rows in double-double, with a stride of lags + 1. If
    // `ones` is positive, the row of that number is all ones.
    void (*wide_products)(Rows, index ones, index lags, double *high, double *low, Workspace &);
    // Applies the transpose of `whiten_folded` to rows of n values, in place.
    bool (*transposed_folded)(const Orders &, const double *coefs, double *x, index rows, index n,
                              Workspace &);
    // Returns minus Whittle's log-likelihood per observation, up to a constant.
    double (*whittle_value)(const Orders &, const Cells &, const double *coefs, Workspace &);
    // Writes the lower triangle of the Hessian of twice that value.
    void (*whittle_hessian)(const Orders &, const Cells &, const double *coefs, double *hessian,
                            Workspace &);
    // Moves the roots of each AR and MA factor that skips no lag out of the unit circle, in place.
    void (*make_invertible)(const Orders &, double *coefs, Workspace &);
    // Returns whether the exact filter can run on this model without losing its digits.
    bool (*is_well_conditioned)(const Orders &, const double *coefs, Workspace &);
    // Minimises `whittle_value` from `coefs`, in place, until a step is predicted to lower the
    // value by less than `tolerance`.
    Minimum (*minimise_whittle)(const Orders &, const Cells &, double *coefs, double tolerance,
                                index maxiter, Workspace &);
};

// Returns the best of FA_PORTABLE, FA_AVX2 and FA_AVX512 that this processor supports.
int best_instructions();
// Returns the routines for one of those instruction sets, which the processor must support.
const Routines *routines(int instructions);

}  // namespace fa

#endif
