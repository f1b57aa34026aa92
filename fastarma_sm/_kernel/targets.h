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

#else
namespace avx2 = portable;
#endif

inline const Routines *routines(int instructions) {
    return instructions == FA_PORTABLE ? &portable::ROUTINES : &avx2::ROUTINES;
}

}  // namespace fa

#endif
