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

#if defined(__GNUC__) && defined(__x86_64__)
#define FA_HAS_TARGETS 1
#else
#define FA_HAS_TARGETS 0
#endif

enum { FA_PORTABLE, FA_AVX2, FA_AVX512 };

// Decaying filters pass through subnormal numbers, and some stick there; some processors then take
// a hundred cycles an operation. They are far below anything that reaches a likelihood.
#if defined(__SSE2__) || defined(_M_X64)
#include <xmmintrin.h>
struct FlushSubnormals {
    unsigned saved = _mm_getcsr();
    FlushSubnormals() { _mm_setcsr(saved | 0x8040); }
    ~FlushSubnormals() { _mm_setcsr(saved); }
};
#elif defined(__aarch64__)
struct FlushSubnormals {
    unsigned long long saved;
    FlushSubnormals() {
        asm volatile("mrs %0, fpcr" : "=r"(saved));
        asm volatile("msr fpcr, %0" : : "r"(saved | 1 << 24) : "memory");
    }
    ~FlushSubnormals() { asm volatile("msr fpcr, %0" : : "r"(saved) : "memory"); }
};
#else
struct FlushSubnormals {
    FlushSubnormals() {}
};
#endif

#endif
