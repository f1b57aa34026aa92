// The table of routines for one series, and the few routines that have no header of their own. This
// file is included once for each set of vector instructions, each time in a namespace of its own.

#include "likelihood.h"
#include "lagged_products.h"
#include "transposed.h"
#include "whittle.h"
#include "displacement.h"
#include "forecasts.h"
#include "filtering.h"
#include "smoother.h"

// Writes the autocovariances at `count` lags from 0, in double-double if doubles lose too much.
// Returns false if the model is not stationary, or loses too much even so.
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

// Does as `whiten` in the precision T, with the start-up in the precision U. Returns false if the
// start-up's loss exceeds `limit`.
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

// Writes the exact innovations of rows without gaps, their variances and each row's final state, in
// the cheapest precision that suffices. Each row of `out.values` must have room for q entries
// before it and m after it. Returns false if no precision suffices or the model is not stationary.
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

// Writes the coefficients of a(B) and b(B).
inline void polynomials(const Orders &orders, const double *coefs, double *a, double *b,
                        Workspace &space) {
    space.reset();
    Model<double> model(orders, coefs, 1, space);
    for (index j = 0; j <= model.p; j++) a[j] = model.a[j];
    for (index j = 0; j <= model.q; j++) b[j] = model.b[j];
}

// Writes a(B) x / b(B) for one row, from a zero state. `out` must have q zeros before it.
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
    whiten_folded, kalman, whiten_columns, smooth, forecast, forecast_from_origins,
    polynomials, apply, within, memory,
    lagged_products, convolve, wide_products, transposed_folded, whittle_value, whittle_hessian,
    make_invertible, is_well_conditioned, minimise_whittle};
