// What differs between compilers and processors, apart from vector instructions.
#ifndef FASTARMA_PLATFORM_H
#define FASTARMA_PLATFORM_H

#if defined(__GNUC__)
#define FA_INLINE __attribute__((always_inline))
#define FA_APART __attribute__((noinline))
#else
#define FA_INLINE
#define FA_APART
#endif

enum { FA_PORTABLE, FA_AVX2, FA_AVX512 };

// Decaying filters pass through subnormal numbers, and some stick there; x86 then takes a hundred
// cycles an operation. They are far below anything that reaches a likelihood.
#if defined(__SSE2__) || defined(_M_X64)
#include <xmmintrin.h>
struct FlushSubnormals {
    unsigned saved = _mm_getcsr();
    FlushSubnormals() { _mm_setcsr(saved | 0x8040); }
    ~FlushSubnormals() { _mm_setcsr(saved); }
};
#else
struct FlushSubnormals {
    FlushSubnormals() {}
};
#endif

#endif
