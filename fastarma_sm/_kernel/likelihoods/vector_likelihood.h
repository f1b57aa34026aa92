// The likelihood of a vector ARMA model, with its analytic gradient.
#ifndef FASTARMA_LIKELIHOODS_VECTOR_LIKELIHOOD_H
#define FASTARMA_LIKELIHOODS_VECTOR_LIKELIHOOD_H

#include <float.h>

#include "../common/arrays.h"
#include "../vector_contract.h"

namespace fa {

// Returns the number of values in a point, whose layout is in vector_contract.h.
inline index point_size(VectorOrders orders) {
    return orders.k * (orders.regressors + orders.k * (orders.p + orders.q + 1));
}

// The sample's owner in Python, which keeps the arrays alive.
struct SpliceSource {
    void *owner;
    // It provides the rows near the ends and the gaps, and at least so many lagged products of the
    // others. It returns -1 if it has raised an exception.
    int (*fetch)(void *owner, index lags, VectorData *out);
};

class VectorLikelihood {
  public:
    const VectorOrders orders;
    const index n;  // the number of observed values
    index evaluations = 0;
    index lags = 0;    // that the last evaluation took, or 0 for the filter alone
    double noise = 0;  // the rounding error of the last value
    Workspace space;

    // `lag_reach` is the most lagged products that are worth asking for.
    VectorLikelihood(VectorOrders orders, VectorData whole, index n, index lag_reach,
                     SpliceSource source)
        : orders(orders), n(n), whole(whole), lag_reach(lag_reach), source(source) {}

    // Returns minus the log-likelihood, within `slack` times the promised error, and writes its
    // gradient unless that is null.
    double loss(const double *point, double slack, double *gradient) {
        const double allowed = slack * promised_error(n);
        double amplification = 0;
        evaluations++;
        lags = vector_numerics->memory(orders, point, 0.25 * allowed / n, lag_reach, space);
        if (lags > 0) {
            lags += max<index>(whole.given - orders.p, 0);
            // The rows that are kept grow with the lags, so far too many are replaced too.
            if (spliced.lags < lags || spliced.lags > 2 * lags + 16)
                checked_callback(source.fetch(source.owner, lags, &spliced));
            VectorData data = spliced;
            data.lags = lags;
            double value =
                vector_numerics->loss(orders, point, data, gradient, amplification, space);
            noise = DBL_EPSILON * n * (4 + amplification);
            if (noise < 2 * allowed) return value;  // That bound is far from being reached.
        }
        lags = 0, noise = 4 * DBL_EPSILON * n;
        return vector_numerics->loss(orders, point, whole, gradient, amplification, space);
    }

  private:
    VectorData whole, spliced = {};
    index lag_reach;
    SpliceSource source;
};

}  // namespace fa

#endif
