// What it takes to compile the same routines for several sets of vector instructions.
//
// A pragma chooses each set. A flag would apply to the inline functions that all builds share too,
// and the linker might keep a copy that this processor cannot run.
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
