// The inputs and outputs of the routines for vector models. contract.h defines the shared terms.
#ifndef FASTARMA_VECTOR_CONTRACT_H
#define FASTARMA_VECTOR_CONTRACT_H

#include "contract.h"

namespace fa {

// The dimensions of a model of k series y_t with the regressors x_t:
//
//     y_t = B x_t + sum Phi_i y_{t-i} + e_t + sum Theta_j e_{t-j},    Var(e) = L L'.
//
// Here B is the matrix of regression coefficients, and L is lower triangular. A point consists of
// the k rows of (B, Phi_1, ..., Phi_p, Theta_1, ..., Theta_q), and then the k rows of L.
struct VectorOrders {
    index k, p, q, regressors;
};

// The value of `VectorData::given` that asks for the exact likelihood, from the stationary state.
const index STATIONARY_START = -1;

// The sample of a vector model. Each of its n rows is one time.
struct VectorData {
    const double *rows;  // each y_t and then x_t, with NaN at gaps; or what a splice has left
    index n;
    index given;  // how many complete first rows are conditioned on, or STATIONARY_START
    // If `lags` is positive, these are the lagged products of the `removed` rows that the splice
    // has cut out, as one matrix for each lag from -lags to lags. The pointer is to lag 0. The rows
    // of each matrix start `stride` apart, and are padded with zeros.
    const double *products;
    index lags, stride, removed;
};

// The mean and covariance of the state that predicts the next row, without that row's regression.
struct VectorState {
    double *mean, *cov;
};

// The filter's output for each row.
struct VectorFiltering {
    // The predictions given the earlier rows, and their errors' covariance, which may be null.
    double *predicted, *error_cov;
    // The errors given the earlier values of the same row too, and their variances. Gaps have NaN.
    double *innovations, *variance;
};

// The filter's derivatives along `count` directions in the parameters, which are laid out as points
// are. Each array has a block for each direction.
struct VectorSlopes {
    const double *directions;
    index count;
    VectorState states;  // the derivatives of the state
    double *scores;      // the derivatives of each row's log-likelihood
    // For each row and series, the derivatives of the prediction and its k covariances, or null.
    double *moments;
};

// The table of routines for vector models, compiled once for each set of vector instructions.
struct VectorRoutines {
    // Returns minus the log-likelihood, or infinity at an invalid point, and writes its gradient
    // unless `slopes` is null. Sets `weight` to the factor that amplifies the products' rounding.
    double (*loss)(VectorOrders, const double *point, VectorData, double *slopes, double &weight,
                   Workspace &);
    // Runs the Kalman filter, from the given state if `resumed`, and leaves the last state there.
    // Returns false if the model has no first state, because it is not stationary.
    bool (*filter)(VectorOrders, const double *point, VectorData, bool resumed, VectorState,
                   VectorFiltering, Workspace &);
    // Does as `filter`, but writes derivatives. Those of the state are resumed and left likewise.
    bool (*slopes)(VectorOrders, const double *point, VectorData, bool resumed, VectorState,
                   VectorSlopes, Workspace &);
    // Returns the number of lagged products after which the remaining weights sum to less than
    // `tail`, or -1 if that number exceeds `limit`.
    index (*memory)(VectorOrders, const double *point, double tail, index limit, Workspace &);
    // Returns a barrier that rises to infinity where the MA part stops being invertible, and adds
    // `weight` times its gradient to `slopes`.
    double (*ma_persistence)(VectorOrders, const double *point, double weight, double *slopes,
                             Workspace &);
};

// Returns the routines for a set of instructions. AVX-512 gets those for AVX2.
const VectorRoutines *vector_routines(int instructions);

}  // namespace fa

#endif
