// Included once for each set of vector instructions, each time in a namespace of its own.

#include "likelihood.h"
#include "lagged_products.h"

// Where a value goes to the user, a start-up that amplifies rounding more than this is run again
// in double-double.
const double DOUBLE_LOSS = 1e5;
// The same for the drift of a variance over a gap or a horizon, which nothing cancels afterwards.
const double DOUBLE_DRIFT = 1e6;

inline index longest_gap(Rows y) {
    index longest = 0;
    for (index t = 0, run = 0; t < y.n; t++)
        longest = most(longest, run = isnan(y.data[t]) ? run + 1 : 0);
    return longest;
}

inline bool autocovariances(const Orders &orders, const double *coefs, index count, double *out,
                            Workspace &space) {
    space.reset();
    double loss,
        *gamma = Model<double>(orders, coefs, 1, space).autocovariances(count, loss, space);
    for (index k = 0; k < count; k++) out[k] = gamma[k];
    if (loss < DOUBLE_LOSS) return true;
    Wide *wide = Model<Wide>(orders, coefs, 1, space).autocovariances(count, loss, space);
    for (index k = 0; k < count; k++) out[k] = lead(wide[k]);
    return loss < WIDE_LOSS;
}

// Whether the filter of the moving average needs double-double to keep a tenth of the promise.
inline bool feeds_back(const Model<double> &model, double persistence, index n) {
    return FEEDBACK * DBL_EPSILON * persistence * model.ma_size() > promised_error(n) / 10;
}

// False if the start-up amplifies rounding more than `limit`.
template <class T, class U>
bool whiten_as(const Orders &orders, const double *coefs, Rows y, Filtering out, double limit,
               Workspace &space) {
    Model<T> model(orders, coefs, 1, space);
    Model<U> precise(orders, coefs, 1, space);
    index n = y.n, m = model.m;
    double loss;
    Gains<U> first = Gains<U>::stationary(precise, loss, space);
    if (!(loss < limit)) return false;
    auto place = [&](double *own, index before, index count) {
        if constexpr (std::is_same<T, double>::value) return own;
        else return space.take<T>(before + count) + before;
    };
    index stride = model.q + n + m;
    Innovations<T> done = {place(out.values, model.q, y.count * stride), y.count, stride, n,
                           place(out.variance, 0, n)};
    for (index c = 0; c < y.count; c++)
        model.apply_ar(y.data + c * y.stride, n, 0, n + m, done.x + c * stride);
    Determinant<T> determinant;
    Gains<T> gains = start_up(precise, first, done, determinant, space);
    finish(model, gains, done, determinant, space);
    for (index c = 0; c < y.count; c++) {
        for (index t = c * stride; t < c * stride + n; t++) out.values[t] = lead(done.x[t]);
        for (index i = 0; i < m; i++) out.mean[c * m + i] = -lead(done.x[c * stride + n + i]);
    }
    for (index t = 0; t < n; t++) out.variance[t] = t < done.t ? 1 / lead(done.inverse[t]) : 1;
    if (out.cov) {
        T *cov = place(out.cov, 0, m * m);
        if (done.settled)
            for (index i = 0; i < m * m; i++) cov[i] = T{};
        else gains.excess_covariance(model.b, m, cov);
        for (index i = 0; i < m; i++) add_multiple(cov + i * m, model.b[i], model.b, m);
        for (index i = 0; i < m * m; i++) out.cov[i] = lead(cov[i]);
    }
    return !isnan(lead(determinant.product));
}

// Each row of `values` has room for q entries before it and m after, and each has its own mean.
inline bool whiten(const Orders &orders, const double *coefs, Rows y, Filtering out,
                   Workspace &space) {
    FlushSubnormals flush;
    space.reset();
    Model<double> model(orders, coefs, 1, space);
    double persistence = model.persistence(y.n, space);
    if (feeds_back(model, persistence, y.n))
        return whiten_as<Wide, Wide>(orders, coefs, y, out, WIDE_LOSS, space);
    double feedback = model.p && model.q ? model.ar_size() * persistence * persistence : 1;
    return whiten_as<double, double>(orders, coefs, y, out, DOUBLE_LOSS / feedback, space) ||
           whiten_as<double, Wide>(orders, coefs, y, out, WIDE_LOSS, space);
}

template <class T> void load_state(Kalman<T> &filter, Filtering state) {
    for (index i = 0; i < filter.size; i++) {
        filter.x[i] = constant<T>(state.mean[i]);
        for (index j = i; j < filter.size; j++)
            filter.cov[i * filter.width + j] = constant<T>(state.cov[i * filter.size + j]);
    }
}

// False, with the state left as it was, if rounding was amplified more than `limit`.
template <class T>
bool kalman_as(const Orders &orders, const double *coefs, Rows y, Gaps gaps, bool resumed,
               Filtering out, index &unresolved, double limit, Workspace &space) {
    space.reset();
    Model<T> model(orders, coefs, 1, space);
    Kalman<T> filter(model, gaps, 1, space);
    if (limit == DOUBLE_LOSS && !(filter.drift(longest_gap(y), space) < DOUBLE_DRIFT)) return false;
    if (resumed) {
        load_state(filter, out);
    } else {
        index *missing = space.take<index>(gaps.d), count = 0;
        for (index t = 0; t < gaps.d; t++) {
            out.values[t] = 0, out.variance[t] = INFINITY;
            if (isnan(y.data[t])) missing[count++] = t;
            else filter.add_initial_value(filter.x, t, y.data[t]);
        }
        filter.start(missing, count, space);
        if (!(filter.peak < limit)) return false;
    }
    filter.filter(y.data, resumed ? 0 : gaps.d, y.n, out.values, out.variance, space);
    if (!(filter.peak < limit)) return false;
    for (index i = 0; i < filter.size; i++) {
        out.mean[i] = lead(filter.x[i]);
        for (index j = i; j < filter.size; j++)
            out.cov[i * filter.size + j] = out.cov[j * filter.size + i] =
                lead(filter.cov[i * filter.width + j]);
    }
    unresolved = filter.unresolved;
    return true;
}

inline bool kalman(const Orders &orders, const double *coefs, Rows y, Gaps gaps, bool resumed,
                   Filtering out, index &unresolved, Workspace &space) {
    FlushSubnormals flush;
    space.reset();
    Model<double> model(orders, coefs, 1, space);
    bool in_double = !feeds_back(model, model.persistence(y.n, space), y.n);
    return (in_double && kalman_as<double>(orders, coefs, y, gaps, resumed, out, unresolved,
                                           DOUBLE_LOSS, space)) ||
           kalman_as<Wide>(orders, coefs, y, gaps, resumed, out, unresolved, WIDE_LOSS, space);
}

#include "smoother.h"

// False if rounding was amplified more than `limit`.
template <class T>
bool from_origins_as(const Orders &orders, const double *coefs, Rows y, Gaps gaps,
                     const index *origins, index count, index horizon, Filtering out, double limit,
                     Workspace &space) {
    space.reset();
    Model<T> model(orders, coefs, 1, space);
    Kalman<T> filter(model, gaps, 1, space), ahead(model, gaps, 1, space);
    if (limit == DOUBLE_LOSS && !(filter.drift(longest_gap(y) + horizon, space) < DOUBLE_DRIFT))
        return false;
    load_state(filter, out);
    bool was_settled = false;
    for (index i = 0; i < count; i++) {
        double *mean = out.values + i * horizon, *variance = out.variance + i * horizon;
        filter.filter(y.data, i ? origins[i - 1] : 0, origins[i], nullptr, nullptr, space);
        bool repeats = filter.settled && was_settled;  // the variances of the origin before
        for (index j = 0; j < filter.width; j++) ahead.x[j] = filter.x[j];
        for (index j = 0; j < filter.width * filter.width && !repeats; j++)
            ahead.cov[j] = filter.cov[j];
        for (index h = 0; h < horizon; h++) {
            mean[h] = lead(ahead.x[0]);
            variance[h] = repeats ? variance[h - horizon] : lead(ahead.cov[0]);
            if (repeats) ahead.shift(ahead.x);
            else ahead.skip(space);
        }
        was_settled = filter.settled;
        space.spend(horizon * filter.size);
    }
    return filter.peak < limit;
}

// From the state in `out`, a row of `horizon` values and variances for each origin.
inline void forecast_from_origins(const Orders &orders, const double *coefs, Rows y, Gaps gaps,
                                  const index *origins, index count, index horizon, Filtering out,
                                  Workspace &space) {
    FlushSubnormals flush;
    if (!from_origins_as<double>(orders, coefs, y, gaps, origins, count, horizon, out, DOUBLE_LOSS,
                                 space))
        from_origins_as<Wide>(orders, coefs, y, gaps, origins, count, horizon, out, WIDE_LOSS,
                              space);
}

inline void polynomials(const Orders &orders, const double *coefs, double *a, double *b,
                        Workspace &space) {
    space.reset();
    Model<double> model(orders, coefs, 1, space);
    for (index j = 0; j <= model.p; j++) a[j] = model.a[j];
    for (index j = 0; j <= model.q; j++) b[j] = model.b[j];
}

// `out` has q zeros before it.
inline void apply(const Orders &orders, const double *coefs, Rows x, double *out,
                  Workspace &space) {
    FlushSubnormals flush;
    space.reset();
    Model<double> model(orders, coefs, 1, space);
    model.apply_ar(x.data, x.n, 0, x.n, out);
    model.invert_ma(out, x.n);
}

// clang-format off
extern const Routines ROUTINES = {
    LANES, dot<0>, add_multiple, step_up, step_down, evaluate, autocovariances, whiten,
    whiten_folded, kalman, smooth, forecast_from_origins, polynomials, apply, within, memory,
    lagged_products, convolve, wide_products};
