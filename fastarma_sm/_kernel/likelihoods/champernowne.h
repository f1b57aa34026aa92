// McLeod and Zhang's likelihood, which is that of the best AR(r) approximation to the model.
//
// Its sum of squares is a quadratic form in the approximation's polynomial. The matrix of that form
// is Champernowne's, which depends only on the data.
#ifndef FASTARMA_LIKELIHOODS_CHAMPERNOWNE_H
#define FASTARMA_LIKELIHOODS_CHAMPERNOWNE_H

#include "../common/arma.h"
#include "../common/solvers.h"

namespace fa {

class Champernowne {
  public:
    // A square matrix of r + 1 rows for each pair (i, j <= i) of the series and its regressors.
    const double *matrices = nullptr;
    index size = 0;

    // Evaluates one point on so many `rows`, the series and its regressors. The regression is
    // `beta` if that `is_given`; otherwise it is concentrated out and left there. `total_squares`
    // is the series' own sum of squares, from which the outcome says how much has cancelled.
    void evaluate(const Orders &orders, const double *point, index rows, double total_squares,
                  double *beta, bool is_given, Outcome &outcome, Workspace &space) {
        outcome.squares[0] = outcome.logdet[0] = NAN;
        outcome.start_loss = outcome.pivot_loss = 1, outcome.weight = 0;
        gamma.resize(size), polynomial.resize(size);
        if (!numerics->autocovariances(orders, point, size, gamma.data(), space)) return;
        PredictionErrors errors = durbin_levinson(gamma.data(), size - 1, polynomial.data());
        if (!(errors.variance > 0)) return;
        outcome.logdet[0] = errors.logdet;
        outcome.largest = numerics->dot(polynomial.data(), polynomial.data(), size) * total_squares;

        gram.reshape(rows, rows);
        index pair = 0;
        for (index i = 0; i < rows; i++)
            for (index j = 0; j <= i; j++) gram[i][j] = gram[j][i] = quadratic_form(pair++);
        space.spend(size * (40 + size * (1 + 0.5 * pair)));

        const index k = rows - 1;
        const double *cross = gram[0] + 1;  // of the series with each regressor
        if (!is_given) {
            normal_equations.resize(k);
            for (index i = 0; i < k; i++) copy(normal_equations.matrix[i], gram[i + 1] + 1, k);
            copy(beta, cross, k);
            if (!normal_equations.factorise()) return;
            normal_equations.solve(beta);
        }
        outcome.squares[0] = gram[0][0];
        for (index i = 0; i < k; i++)
            outcome.squares[0] +=
                beta[i] * (numerics->dot(gram[i + 1] + 1, beta, k) - 2 * cross[i]);
    }

  private:
    Vector gamma, polynomial;
    Matrix gram;
    SymmetricSystem normal_equations;

    double quadratic_form(index pair) const {
        const double *matrix = matrices + pair * size * size;
        double total = 0;
        for (index row = 0; row < size; row++)
            total += polynomial[row] * numerics->dot(matrix + row * size, polynomial.data(), size);
        return total;
    }
};

}  // namespace fa

#endif
