// What it takes to compile the same routines for several sets of vector instructions.
//
// A pragma chooses each set. A flag would apply to the inline functions that all builds share too,
// and the linker might keep a copy that this processor cannot run.
#ifndef FASTARMA_TARGETS_H
#define FASTARMA_TARGETS_H

#include <float.h>
#include <math.h>
#include <string.h>

#include <initializer_list>
#include <type_traits>
#include <utility>

#include "../contract.h"
#include "../platform.h"
#include "../vector_contract.h"

#define FA_PRAGMA(text) _Pragma(#text)
#if defined(__clang__)
#define FA_BEGIN(set)                                                                              \
    FA_PRAGMA(clang attribute push(__attribute__((target(set))), apply_to = function))
#define FA_END FA_PRAGMA(clang attribute pop)
#else
#define FA_BEGIN(set) FA_PRAGMA(GCC push_options) FA_PRAGMA(GCC target(set))
#define FA_END FA_PRAGMA(GCC pop_options)
#endif

#if defined(__GNUC__)
#define FA_PORTABLE_LANES 2
#else
#define FA_PORTABLE_LANES 1
#endif
#if defined(__GNUC__) && defined(__x86_64__)
#define FA_HAS_TARGETS 1
#else
#define FA_HAS_TARGETS 0
#endif

// clang-format off
namespace fa {
namespace portable { extern const Routines ROUTINES; }
namespace avx2 { extern const Routines ROUTINES; }
namespace avx512 { void widen(Routines &); }
namespace vector_portable { extern const VectorRoutines ROUTINES; }
namespace vector_avx2 { extern const VectorRoutines ROUTINES; }
}
// clang-format on

#endif
