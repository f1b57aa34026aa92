// Solvers for small dense systems, and the Durbin-Levinson recursion for Toeplitz ones.
#ifndef FASTARMA_COMMON_SOLVERS_H
#define FASTARMA_COMMON_SOLVERS_H

#include "arrays.h"

namespace fa {

// A symmetric positive definite matrix, which is filled in, factorised and then solved with.
class SymmetricSystem {
  public:
    Matrix matrix;  // Only the lower triangle is read, and `factorise` overwrites it.

    void resize(index n) { matrix.reshape(n, n); }

//BEGIN
    bool factorise() {
        for (index i = 0; i < matrix.rows; i++)
            for (index j = 0; j <= i; j++) {
                double value = matrix[i][j];
                for (index k = 0; k < j; k++) value -= matrix[i][k] * matrix[j][k];
                if (j < i) matrix[i][j] = value / matrix[j][j];
                else if (value > 0) matrix[i][i] = sqrt(value);
                else return false;
            }
        return true;
    }
    void solve(double *x) const {
        index n = matrix.rows;
        for (index i = 0; i < n; i++) {
            for (index k = 0; k < i; k++) x[i] -= matrix[i][k] * x[k];
            x[i] /= matrix[i][i];
        }
        for (index i = n - 1; i >= 0; i--) {
            for (index k = i + 1; k < n; k++) x[i] -= matrix[k][i] * x[k];
            x[i] /= matrix[i][i];
        }
    }
    double inverse_form(double *x) const {
        for (index i = 0; i < matrix.rows; i++) x[i] = (x[i] - dot(matrix[i], x, i)) / matrix[i][i];
        return dot(x, x, matrix.rows);
    }
//END
};

//BEGIN2
inline double solve_in_place(Matrix &system) {
    double determinant = 1;
    index n = system.rows, width = system.columns;
    for (index k = 0; k < n; k++) {
        index best = k;
        for (index i = k + 1; i < n; i++) if (fabs(system[i][k]) > fabs(system[best][k])) best = i;
        double pivot = system[best][k];
        determinant *= best == k ? pivot : -pivot;
        for (index j = k; j < width; j++) {
            double moved = system[best][j];
            system[best][j] = system[k][j];
            system[k][j] = moved / pivot;
        }
        for (index i = 0; i < n; i++)
            if (i != k) add_multiple(system[i] + k, -system[i][k], system[k] + k, width - k);
    }
    return determinant;
}
//END2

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
