// The table of routines for vector models. This file is included once for each set of vector
// instructions, each time in a namespace of its own. In this folder, "loss" means minus the
// log-likelihood, and "slopes" are derivatives.

const double LOG_TWO_PI = 1.8378770664093453;

#include "../numbers.h"
#include "matrices.h"
#include "model.h"
#include "filter.h"
#include "tangent.h"
#include "wide.h"
#include "products.h"

// Returns the loss, or infinity at an invalid point, and writes its gradient unless `slopes` is
// null. Sets `weight` as `products_loss` does, or to 0 if there are no lagged products.
inline double vector_loss(VectorOrders orders, const double *point, VectorData data, double *slopes,
                          double &weight, Workspace &space) {
    FlushSubnormals flush;
    space.reset();
    VectorModel model({orders, point}, space);
    if (slopes) memset(slopes, 0, model.params.size() * sizeof(double));
    static constexpr decltype(&filter_loss<0>) by_vectors[] = {
        filter_loss<0>, filter_loss<UNROLLS>, filter_loss<2 * UNROLLS>, filter_loss<3 * UNROLLS>,
        filter_loss<4 * UNROLLS>};
    index vectors = padded(model.m) / LANES;
    double loss = by_vectors[vectors <= 4 ? vectors : 0](model, data, slopes, space);
    weight = 0;
    // Double-double is only for a value alone. A search, which takes the gradient, can do without.
    if (!slopes && !data.lags && isfinite(loss) &&
        DBL_EPSILON * rounding_growth(model, data.n, space) > promised_error(data.n))
        loss = wide_loss(model, data, space);
    if (data.lags && isfinite(loss))
        loss += products_loss(model.params, data, slopes, weight, space);
    return isfinite(loss) ? loss : INFINITY;
}

extern const VectorRoutines ROUTINES = {vector_loss, vector_filter, vector_slopes, vector_memory,
                                        ma_persistence};
