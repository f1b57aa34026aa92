// Solvers for small dense systems, and the Durbin-Levinson recursion for Toeplitz ones.
#ifndef FASTARMA_COMMON_SOLVERS_H
#define FASTARMA_COMMON_SOLVERS_H

#include <utility>

#include "arrays.h"

namespace fa {

namespace in_doubles {
inline double lead(double x) { return x; }
inline double if_positive(double test, double value) { return test > 0 ? value : NAN; }
#include "../numerics/dense.h"
}  // namespace in_doubles

// A symmetric positive definite matrix, which is filled in, factorised and then solved with.
class SymmetricSystem {
  public:
    Matrix matrix;  // Only the lower triangle is read, and `factorise` overwrites it.

    void resize(index n) { matrix.reshape(n, n); }

    // Returns false unless the matrix is positive definite.
    bool factorise() {
        struct {
            bool are_positive = true;
            void times(double pivot) { are_positive &= pivot > 0; }
        } pivots;
        scratch.resize(matrix.rows);
        in_doubles::factorise(matrix.data(), matrix.rows, scratch.data(), pivots);
        return pivots.are_positive;
    }

    // Replaces x by the inverse of the matrix times x.
    void solve(double *x) const { in_doubles::solve_factorised(matrix.data(), matrix.rows, x); }

    // Returns the quadratic form of the inverse at x, which is used up.
    double inverse_form(double *x) const {
        in_doubles::forward_substitute(matrix.data(), matrix.rows, x);
        double total = 0;
        for (index i = 0; i < matrix.rows; i++) total += x[i] * x[i] * matrix[i][i];
        return total;
    }

  private:
    Vector scratch;
};

// Solves a square system whose further columns are right-hand sides, and become the solutions.
// Returns the determinant.
inline double solve_in_place(Matrix &system) {
    return in_doubles::gauss_jordan(system.data(), system.rows, system.columns);
}

// The errors of the best linear predictor of a given order.
struct PredictionErrors {
    double variance;  // This is zero if the autocovariances are not positive definite.
    double logdet;    // log det(Gamma / variance) = -sum_k k log(1 - pacf_k^2)
};

// Writes the polynomial of the best linear predictor from `order` lags, with its leading 1, given
// the autocovariances at lags 0 to `order`.
inline PredictionErrors durbin_levinson(const double *gamma, index order, double *polynomial) {
    PredictionErrors errors = {gamma[0], 0};
    polynomial[0] = 1;
    clear(polynomial + 1, order);
    for (index k = 1; k <= order; k++) {
        double last = 0;  // the new coefficient, which is minus the partial autocorrelation
        for (index j = 0; j < k; j++) last -= polynomial[j] * gamma[k - j];
        last /= errors.variance;
        if (!(fabs(last) < 1)) return {0, errors.logdet};
        numerics->step_up(polynomial, k, last);
        errors.variance *= 1 - last * last;
        errors.logdet -= k * log(1 - last * last);
    }
    return errors;
}

}  // namespace fa

#endif
