// The two routines that gain from AVX-512, whose vectors have eight lanes: the evaluation of the
// likelihood, and the lagged products.

#include "targets.h"

#if FA_HAS_TARGETS
FA_BEGIN("avx512f,avx512dq,avx512vl,avx2,fma")
#define FA_LANES 8
namespace fa::avx512 {
#include "../numerics/likelihood.h"
#include "../numerics/lagged_products.h"

// Evaluates the likelihood at up to eight points. The widest vectors are slower than those of AVX2,
// so they are used only where AVX2 would need a second pass.
inline void evaluate_many(const Orders &orders, const Data &data, Plan plan, const double *points,
                          int count, double *beta, bool given, Outcome &out, Workspace &space) {
    if (const Routines *narrow = routines(FA_AVX2); count <= narrow->lanes)
        return narrow->evaluate(orders, data, plan, points, count, beta, given, out, space);
    FlushSubnormals flush;
    space.reset();
    evaluate_as<Lanes, Lanes>(orders, data, plan, points, count, beta, given, out, space);
}

// Puts the two routines into a table that holds those for AVX2.
void widen(Routines &own) {
    own.lanes = LANES, own.evaluate = evaluate_many, own.lagged_products = lagged_products;
}
}  // namespace fa::avx512
FA_END
#endif
