// The headers and macros that compile the same routines for several sets of vector instructions.
//
// Each build defines FA_LANES, the number of doubles in a vector, and includes numerics/ inside a
// namespace of its own. The headers there therefore include no system header themselves.
//
// A pragma chooses each set. A compiler flag would also apply to the inline functions that all the
// builds share, and the linker might then keep a copy that the processor cannot run.
#ifndef FASTARMA_TARGETS_H
#define FASTARMA_TARGETS_H

#include <float.h>
#include <math.h>
#include <string.h>
#if defined(__aarch64__)
#include <arm_neon.h>
#endif

#include <initializer_list>
#include <new>
#include <type_traits>
#include <utility>

#include "../contract.h"
#include "../platform.h"
#include "../vector_contract.h"

// The functions between FA_BEGIN(set) and FA_END are compiled for that set of instructions.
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

#endif
