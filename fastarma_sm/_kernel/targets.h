// The numerical routines for each set of vector instructions, and the choice among them.
#ifndef FASTARMA_TARGETS_H
#define FASTARMA_TARGETS_H

#include <float.h>
#include <math.h>
#include <string.h>
#if defined(__GNUC__) && defined(__x86_64__)
#include <immintrin.h>
#endif

#include <initializer_list>
#include <type_traits>

#include "contract.h"
#include "platform.h"
#include "products.h"

#define FA_PRAGMA(text) _Pragma(#text)
#if defined(__clang__)
#define FA_BEGIN(set)                                                                              \
    FA_PRAGMA(clang attribute push(__attribute__((target(set))), apply_to = function))
#define FA_END FA_PRAGMA(clang attribute pop)
#else
#define FA_BEGIN(set) FA_PRAGMA(GCC push_options) FA_PRAGMA(GCC target(set))
#define FA_END FA_PRAGMA(GCC pop_options)
#endif

namespace fa {

namespace portable {
#if defined(__GNUC__)
#define FA_LANES 2
#else
#define FA_LANES 1
#endif
#include "numerics/routines.h"
#undef FA_LANES
}  // namespace portable

#if defined(__GNUC__) && defined(__x86_64__)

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

inline const Routines *routines(int instructions) {
    static Routines widest = avx2::ROUTINES;
    widest.lanes = avx512::LANES, widest.evaluate = avx512::evaluate_many;
    if (instructions == FA_PORTABLE) return &portable::ROUTINES;
    return instructions == FA_AVX2 ? &avx2::ROUTINES : &widest;
}

#else
inline const Routines *routines(int) { return &portable::ROUTINES; }
#endif

}  // namespace fa

#endif
