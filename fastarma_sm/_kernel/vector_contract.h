// What goes into the routines for vector models, and what comes out.
#ifndef FASTARMA_VECTOR_CONTRACT_H
#define FASTARMA_VECTOR_CONTRACT_H

#include "contract.h"

namespace fa {

// y_t = B x_t + sum Phi_i y_{t-i} + e_t + sum Theta_j e_{t-j}, with Var(e) = L L'. A point is the k
// rows of (B, Phi_1, ..., Phi_p, Theta_1, ..., Theta_q), and then the k rows of L.
struct VectorOrders {
    index k, p, q, regressors;
};

const index STATIONARY_START = -1;

struct VectorData {
    const double *rows;  // each y_t and then x_t, with NaN at gaps; or what a splice has left
    index n;
    index given;  // the complete rows on which the likelihood is conditional, or STATIONARY_START
    // If `lags` is positive: the products that the splice has cut out, from lag -lags to lags. This
    // points at lag 0, and each matrix has its rows `stride` apart, with zeros between.
    const double *products;
    index lags, stride, removed;
};

// That of the next row, without its regression.
struct VectorState {
    double *mean, *cov;
};

struct VectorFiltering {
    double *predicted, *error_cov;   // given the rows before; the second may be null
    double *innovations, *variance;  // given the values before in the same row too; NaN at gaps
};

// Each array has an entry for each of `count` directions, which are laid out as points are.
struct VectorSlopes {
    const double *directions;
    index count;
    VectorState states;
    double *scores;   // of each row's log-likelihood
    double *moments;  // for each row and series, of the prediction and its covariances; or null
};

struct VectorRoutines {
    // Minus the log-likelihood, and its gradient unless `slopes` is null. `weight` is how far the
    // products' rounding is amplified.
    double (*loss)(VectorOrders, const double *point, VectorData, double *slopes, double &weight,
                   Workspace &);
    // These go on from the states if `resumed`, and leave the last ones there.
    bool (*filter)(VectorOrders, const double *point, VectorData, bool resumed, VectorState,
                   VectorFiltering, Workspace &);
    bool (*slopes)(VectorOrders, const double *point, VectorData, bool resumed, VectorState,
                   VectorSlopes, Workspace &);
    index (*memory)(VectorOrders, const double *point, double tail, index limit, Workspace &);
    double (*ma_persistence)(VectorOrders, const double *point, double weight, double *slopes,
                             Workspace &);
};

const VectorRoutines *vector_routines(int instructions);

}  // namespace fa

#endif
