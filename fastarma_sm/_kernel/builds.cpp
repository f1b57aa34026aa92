// The routines for one series, for each set of vector instructions, and the choice among them.

#include "targets.h"

namespace fa {

namespace portable {
#define FA_LANES FA_PORTABLE_LANES
#include "numerics/routines.h"
#undef FA_LANES
}  // namespace portable

#if FA_HAS_TARGETS

FA_BEGIN("avx2,fma")
namespace avx2 {
#define FA_LANES 4
#include "numerics/routines.h"
#undef FA_LANES
}  // namespace avx2
FA_END

FA_BEGIN("avx512f,avx512dq,avx512vl,avx2,fma")
namespace avx512 {
#define FA_LANES 8
#include "numerics/likelihood.h"
#undef FA_LANES

// The widest vectors are the slower ones, so they serve only where they save a second pass.
inline void evaluate_many(const Orders &orders, const Data &data, Plan plan, const double *points,
                          int count, double *beta, bool given, Outcome &out, Workspace &space) {
    if (count <= avx2::LANES)
        return avx2::evaluate(orders, data, plan, points, count, beta, given, out, space);
    FlushSubnormals flush;
    space.reset();
    evaluate_as<Lanes, Lanes>(orders, data, plan, points, count, beta, given, out, space);
}
}  // namespace avx512
FA_END

const Routines *routines(int instructions) {
    static Routines widest = avx2::ROUTINES;
    widest.lanes = avx512::LANES, widest.evaluate = avx512::evaluate_many;
    if (instructions == FA_PORTABLE) return &portable::ROUTINES;
    return instructions == FA_AVX2 ? &avx2::ROUTINES : &widest;
}

#else
const Routines *routines(int) { return &portable::ROUTINES; }
#endif

}  // namespace fa
