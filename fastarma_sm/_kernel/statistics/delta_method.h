// What a forecast's variance owes to the ARMA coefficients being estimates, by the delta method.
//
// The derivative of an innovation in a coefficient is u = -B^lag e / factor(B). Within the sample,
// the products of those derivatives are the information. Past its end, where the innovations are
// expected to be zero, u drives the model, and the response is the gradient of the forecast.
#ifndef FASTARMA_STATISTICS_DELTA_METHOD_H
#define FASTARMA_STATISTICS_DELTA_METHOD_H

#include "../common/arma.h"
#include "../common/solvers.h"

namespace fa {

// The precision of a coefficient that is spread evenly from -1 to 1, which is added to the
// information. Where AR and MA roots cancel, the data alone would leave the variance infinite.
const double PRIOR_PRECISION = 3;

// A model at its estimates, with the polynomials multiplied out.
struct EstimatedModel {
    const Orders *orders;
    const double *coefs;
    const double *integrated_ar;  // a(B) times the differences
    index integrated_degree;
    const double *ma;
    double nobs;  // that gave the estimates
};

// Writes g' A^-1 g for each row g of the `gradients`, which are used up. Returns false unless the
// `precision` A is positive definite.
inline bool write_delta_variances(SymmetricSystem &precision, Matrix &gradients, double *out) {
    if (!precision.factorise()) return false;
    for (index t = 0; t < gradients.rows; t++) out[t] = precision.inverse_form(gradients[t]);
    return true;
}

// Returns a row for each coefficient, with the derivatives of n innovations and of so many further
// `steps`, up to their signs. The standardised `errors` are NaN at gaps.
inline Matrix innovation_derivatives(const EstimatedModel &model, const double *errors, index n,
                                     index steps) {
    const Orders &orders = *model.orders;
    Matrix derivatives(orders.size, n + steps);
    Vector u(n + steps);
    for (index f = 0; f < orders.factors; f++)
        for (index t = 0; t < n + steps && orders.count[f]; t++) {
            const bool is_gap = t < n && isnan(errors[t]);
            double value = t < n && !is_gap ? errors[t] : 0;
            for (index j = orders.first[f]; j < orders.first[f] + orders.count[f]; j++) {
                const index lag = orders.lags[j] * orders.step[f];
                if (lag > t) continue;
                value += (is_ma(f) ? -model.coefs[j] : model.coefs[j]) * u[t - lag];
                if (!is_gap) derivatives[j][t] = u[t - lag];
            }
            u[t] = value;
        }
    return derivatives;
}

// Writes the variance that the estimates add at each step, in units of the innovations' variance.
// It writes nothing if the information is not finite.
inline void write_arma_uncertainty(const EstimatedModel &model, const double *errors, index n,
                                   index steps, double *out) {
    const Orders &orders = *model.orders;
    const index k = orders.size;
    Matrix derivatives = innovation_derivatives(model, errors, n, steps), gradients(steps, k);
    index used = 0;
    for (index t = 0; t < n; t++) used += !isnan(errors[t]);
    SymmetricSystem precision;
    precision.resize(k);
    for (index i = 0; i < k; i++) {
        for (index j = 0; j <= i; j++)
            precision.matrix[i][j] = numerics->dot(derivatives[i], derivatives[j], n) * model.nobs /
                                         max<index>(used, 1) +
                                     (i == j ? PRIOR_PRECISION : 0);

        // The future derivatives are multiplied by b(B), and divided by a(B) and the differences.
        double *future = derivatives[i] + n;
        for (index t = steps - 1; t > 0; t--)
            for (index j = 0; j < orders.ma_count; j++)
                if (const index lag = orders.ma_terms[j]; lag <= t)
                    future[t] += model.ma[lag] * future[t - lag];
        for (index t = 0; t < steps; t++) {
            numerics->add_multiple(future + t + 1, -future[t], model.integrated_ar + 1,
                                   min(model.integrated_degree, steps - t - 1));
            gradients[t][i] = future[t];
        }
    }
    write_delta_variances(precision, gradients, out);
}

}  // namespace fa

#endif
