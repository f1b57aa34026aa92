// The GARCH(1,1) recursion for the variance of errors e,
//
//     h[t + 1] = omega + alpha e[t]^2 + beta h[t].
//
// A square that is NaN marks a gap, at which its expectation h[t] takes its place.
#ifndef FASTARMA_STATISTICS_GARCH_H
#define FASTARMA_STATISTICS_GARCH_H

#include "../common/arrays.h"

namespace fa {

struct Garch {
    double omega, alpha, beta;

    double next(double square, double h) const {
        return omega + alpha * (isnan(square) ? h : square) + beta * h;
    }
};

// Minus twice the Gaussian log-likelihood, less its constant, and the derivatives of that.
struct GarchDeviance {
    double value, by_omega, by_alpha, by_beta;
};

// Writes the n + 1 variances h[0], ..., h[n], of which h[0] is `first`.
inline void write_garch_variances(Garch model, const double *squares, index n, double first,
                                  double *h) {
    h[0] = first;
    for (index t = 0; t < n; t++) h[t + 1] = model.next(squares[t], h[t]);
}

// Returns the sum of log h + e^2 / h. The square and the variance before the first row are both
// taken to be `backcast`.
inline GarchDeviance garch_deviance(Garch model, const double *squares, index n, double backcast) {
    GarchDeviance total = {};
    double h = model.next(backcast, backcast);
    double by_omega = 1, by_alpha = backcast, by_beta = backcast;  // the derivatives of h
    for (index t = 0; t < n; t++) {
        const bool is_gap = isnan(squares[t]);
        if (!is_gap) {
            const double ratio = squares[t] / h, slope = (1 - ratio) / h;
            total.value += log(h) + ratio;
            total.by_omega += slope * by_omega;
            total.by_alpha += slope * by_alpha;
            total.by_beta += slope * by_beta;
        }
        const double carried = is_gap ? model.alpha + model.beta : model.beta;
        by_omega = 1 + carried * by_omega;
        by_alpha = (is_gap ? h : squares[t]) + carried * by_alpha;
        by_beta = h + carried * by_beta;
        h = model.next(squares[t], h);
    }
    return total;
}

}  // namespace fa

#endif
