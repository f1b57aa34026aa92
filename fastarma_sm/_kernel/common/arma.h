// The lags of a multiplicative seasonal ARMA model, and the questions about its roots.
//
// A model's factors alternate between AR and MA: first the plain pair, and then a pair for each
// season. Its coefficients are one array, factor after factor, with statsmodels' signs.
#ifndef FASTARMA_COMMON_ARMA_H
#define FASTARMA_COMMON_ARMA_H

#include "arrays.h"

namespace fa {

inline bool is_ma(index factor) { return factor & 1; }

// Returns how much of sum |g_k| an evaluation on n observations may leave out and still keep the
// promised accuracy, if the lagged products are `cancellation` times as large as their result.
inline double allowed_tail(double n, double cancellation) {
    return 0.25 * promised_error(n) / (n * cancellation);
}

class Arma {
  public:
    Orders orders = {};
    Workspace space;

    Arma() = default;
    Arma(const Arma &) = delete;  // `orders` points into this object

    index size() const { return orders.size; }

    // Becomes the model with these lags in each factor, which is a polynomial in B^step.
    void set_lags(const std::vector<Indices> &lags_by_factor, const index *steps) {
        lags.clear();
        orders.factors = lags_by_factor.size();
        for (index f = 0; f < orders.factors; f++) {
            orders.count[f] = lags_by_factor[f].size(), orders.step[f] = steps[f];
            for (index lag : lags_by_factor[f]) lags.push_back(lag);
        }
        describe();
    }

    // Becomes the model whose factors have every lag up to these orders.
    void set_orders(const index *counts, const index *steps, index factors) {
        lags.clear();
        orders.factors = factors;
        for (index f = 0; f < factors; f++) {
            orders.count[f] = counts[f], orders.step[f] = steps[f];
            for (index lag = 1; lag <= counts[f]; lag++) lags.push_back(lag);
        }
        describe();
    }

    // Returns whether all the inverse roots of factor f are smaller than `radius`.
    bool has_roots_within(const double *coefs, index f, double radius) {
        return !orders.count[f] || numerics->within(orders, coefs, f, radius, space);
    }

    // Returns whether that holds for every factor of one side, which is AR or MA.
    bool side_has_roots_within(const double *coefs, Factor side, double radius) {
        for (index f = side; f < orders.factors; f += 2)
            if (!has_roots_within(coefs, f, radius)) return false;
        return true;
    }

    // Returns whether that holds for every factor.
    bool has_all_roots_within(const double *coefs, double radius) {
        return side_has_roots_within(coefs, AR, radius) && side_has_roots_within(coefs, MA, radius);
    }

    bool is_stationary(const double *coefs) { return side_has_roots_within(coefs, AR, 1); }

    // Returns whether the exact filter of this model keeps enough of its digits.
    bool is_well_conditioned(const double *coefs) {
        return numerics->is_well_conditioned(orders, coefs, space);
    }

    // Multiplies the inverse roots of factor f by `scale`.
    void scale_roots(double *coefs, index f, double scale) const {
        // A zero at a long lag puts no bound on the scale, whose power may then overflow.
        for (index j = orders.first[f]; j < orders.first[f] + orders.count[f]; j++)
            if (coefs[j]) coefs[j] *= pow(scale, double(orders.lags[j]));
    }

    // Returns the modulus of the largest inverse root of factor f, which has coefficients.
    double largest_root(const double *coefs, index f) {
        const double *own = coefs + orders.first[f];
        if (orders.count[f] == 1) return pow(fabs(own[0]), 1.0 / orders.degree[f]);
        if (orders.degree[f] == 2) {
            double discriminant = own[0] * own[0] - (is_ma(f) ? 4 : -4) * own[1];
            return discriminant < 0 ? sqrt(fabs(own[1])) : (fabs(own[0]) + sqrt(discriminant)) / 2;
        }
        // Bisection starts from Cauchy's bound, and ends near the precision of a double.
        double low = 0, high = 1 + absolute_sum(own, orders.count[f]);
        for (int bisection = 0; bisection < 45; bisection++) {
            double middle = (low + high) / 2;
            (has_roots_within(coefs, f, middle) ? high : low) = middle;
        }
        return high;
    }

  private:
    Indices lags, ar_terms, ma_terms;

    // Fills in the rest of `orders` from the counts, the steps and the lags.
    void describe() {
        orders.lags = lags.data();
        orders.size = orders.p = orders.q = orders.ma_season = 0;
        for (index f = 0; f < orders.factors; f++) {
            orders.first[f] = orders.size;
            orders.size += orders.count[f];
            orders.degree[f] = orders.count[f] ? lags[orders.size - 1] : 0;
            (is_ma(f) ? orders.q : orders.p) += orders.step[f] * orders.degree[f];
            bool is_seasonal_ma = is_ma(f) && f > MA && orders.count[f];
            if (is_seasonal_ma && (!orders.ma_season || orders.step[f] < orders.ma_season))
                orders.ma_season = orders.step[f];
        }
        orders.m = max(orders.p, orders.q + 1);
        orders.ar_count = list_terms(AR, orders.p, ar_terms), orders.ar_terms = ar_terms.data();
        orders.ma_count = list_terms(MA, orders.q, ma_terms), orders.ma_terms = ma_terms.data();
    }

    // Lists the powers of B above 0 in the product of one side's factors, and returns their number.
    index list_terms(Factor side, index total_degree, Indices &terms) const {
        // Each entry first says whether its power occurs, and the list then overwrites those flags.
        terms.assign(total_degree + 1, 0);
        terms[0] = 1;
        for (index f = side, degree = 0; f < orders.factors; f += 2) {
            for (index power = degree; power >= 0; power--)
                for (index j = 0; j < orders.count[f] && terms[power]; j++)
                    terms[power + orders.step[f] * lags[orders.first[f] + j]] = 1;
            degree += orders.step[f] * orders.degree[f];
        }
        index count = 0;
        for (index power = 1; power <= total_degree; power++)
            if (terms[power]) terms[count++] = power;
        return count;
    }
};

}  // namespace fa

#endif
