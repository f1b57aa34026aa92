// The two routines that gain from AVX-512.

#include "targets.h"

#if FA_HAS_TARGETS
FA_BEGIN("avx512f,avx512dq,avx512vl,avx2,fma")
#define FA_LANES 8
namespace fa::avx512 {
#include "../numerics/likelihood.h"
#include "../numerics/lagged_products.h"

// The widest vectors are the slower ones, so they serve only where they save a second pass.
inline void evaluate_many(const Orders &orders, const Data &data, Plan plan, const double *points,
                          int count, double *beta, bool given, Outcome &out, Workspace &space) {
    if (const Routines *narrow = routines(FA_AVX2); count <= narrow->lanes)
        return narrow->evaluate(orders, data, plan, points, count, beta, given, out, space);
    FlushSubnormals flush;
    space.reset();
    evaluate_as<Lanes, Lanes>(orders, data, plan, points, count, beta, given, out, space);
}

void widen(Routines &own) {
    own.lanes = LANES, own.evaluate = evaluate_many, own.lagged_products = lagged_products;
}
}  // namespace fa::avx512
FA_END
#endif
