// Starting values by Hannan and Rissanen's regression of a series on its own past and on the past
// errors of a long autoregression. It is computed from autocovariances alone, so that its cost does
// not grow with the series.
#ifndef FASTARMA_SEARCH_MOMENT_STARTS_H
#define FASTARMA_SEARCH_MOMENT_STARTS_H

#include "../common/solvers.h"

namespace fa {

// Every sample has its lagged products at hand up to this lag.
const index LONGEST_AUTOREGRESSION = 47;

// Returns the number of seasonal lags that the start for these seasonal orders uses.
inline index seasons_for_start(index p, index q) { return max(p, q) + (q ? 5 : 0); }

// Returns the longest lag of the products that the start for a model must have.
inline index lags_for_start(const Orders &orders) {
    index most = max(orders.degree[AR], orders.degree[MA]);
    for (index f = SEASONAL_AR; f < orders.factors; f += 2)
        most = max(most, max(orders.step[f], orders.step[f + 1]) *
                             seasons_for_start(orders.degree[f], orders.degree[f + 1]));
    return most;
}

class MomentStarts {
  public:
    // Takes the lagged products of a series of n observations, at `count` lags from 0. The caller
    // keeps them.
    void set_products(const double *given, index count, index nobs) {
        products = given, known = count, n = nobs;
    }

    // Writes a start for all of a model's coefficients. Each pair of factors is estimated alone.
    void write_start(const Orders &orders, double *coefs) {
        const index usable = min(known, max(n, LONGEST_AUTOREGRESSION + 1));
        for (index f = 0; f < orders.factors; f += 2) {
            const index step = max(orders.step[f], orders.step[f + 1]);
            index count = (usable + step - 1) / step;
            if (f)
                count = min(count, 1 + seasons_for_start(orders.degree[f], orders.degree[f + 1]));
            regress(step, count, orders.lags + orders.first[f], orders.count[f],
                    orders.count[f + 1], coefs + orders.first[f]);
        }
    }

    // Writes a start for the plain ARMA(p, q) model.
    void write_plain_start(index p, index q, double *coefs) {
        plain_lags.resize(p + q);
        for (index j = 0; j < p + q; j++) plain_lags[j] = 1 + (j < p ? j : j - p);
        regress(1, known, plain_lags.data(), p, q, coefs);
    }

  private:
    const double *products = nullptr;
    index known = 0, n = 0;
    Indices plain_lags;
    Vector gamma, autoregression, with_errors;
    SymmetricSystem normal_equations;

    // Writes the coefficients at p AR lags and then q MA lags, which count steps. They are zeros if
    // the `count` products at multiples of the step are too few, or are not positive definite.
    void regress(index step, index count, const index *lags, index p, index q, double *coefs) {
        const index k = p + q, length = n / step;
        const index longest = max<index>(p ? lags[p - 1] : 0, k ? lags[k - 1] : 0);
        clear(coefs, k);
        if (!k || longest >= count) return;
        index order = longest;  // of the long autoregression
        if (q) {
            order = max(index(4 * log(double(length + 1))), 2 * longest);
            order = min(max(longest, min({length / 4, order, LONGEST_AUTOREGRESSION})), count - 1);
        }
        gamma.resize(order + 1), autoregression.resize(order + 1);
        for (index i = 0; i <= order; i++) gamma[i] = products[i * step];
        const double variance =
            durbin_levinson(gamma.data(), order, autoregression.data()).variance;
        if (!(variance > 0)) return;

        // With e the long autoregression's errors, Cov(y_t, e_{t-j}) is their variance times psi_j.
        with_errors.assign(longest + 1, 0);
        with_errors[0] = variance;
        for (index i = 1; i <= longest; i++)
            for (index j = 1; j <= i; j++) with_errors[i] -= autoregression[j] * with_errors[i - j];

        normal_equations.resize(k);
        for (index i = 0; i < k; i++) {
            double *row = normal_equations.matrix[i];
            for (index j = 0; j <= i; j++) {
                const index gap = lags[i] - lags[j];
                if (i < p) row[j] = gamma[gap];
                else row[j] = gap == 0 || (j < p && gap > 0) ? with_errors[gap] : 0;
            }
            row[i] += 1e-7 * variance;  // AR and MA terms of white noise are collinear.
        }
        if (!normal_equations.factorise()) return;
        for (index i = 0; i < k; i++) coefs[i] = i < p ? gamma[lags[i]] : with_errors[lags[i]];
        normal_equations.solve(coefs);
    }
};

}  // namespace fa

#endif
