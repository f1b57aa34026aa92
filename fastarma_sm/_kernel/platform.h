// The differences between compilers and processors. Those in vector instructions are handled in
// builds/targets.h.
#ifndef FASTARMA_PLATFORM_H
#define FASTARMA_PLATFORM_H

// FA_INLINE forces a function to be inlined, and FA_APART keeps it from being inlined.
#if defined(__GNUC__)
#define FA_INLINE __attribute__((always_inline))
#define FA_APART __attribute__((noinline))
#else
#define FA_INLINE
#define FA_APART
#endif

// FA_HAS_TARGETS says whether the routines are also compiled for AVX2 and AVX-512.
#if defined(__GNUC__) && defined(__x86_64__)
#define FA_HAS_TARGETS 1
#else
#define FA_HAS_TARGETS 0
#endif

// The sets of vector instructions, from the narrowest to the widest.
enum { FA_PORTABLE, FA_AVX2, FA_AVX512 };

// While a FlushSubnormals exists, its thread treats subnormal numbers as zero. On processors other
// than x86 and 64-bit ARM it does nothing.
//
// The output of a decaying filter passes through subnormal numbers and can stay among them, and
// some processors then take a hundred cycles for each operation. Such numbers are far too small to
// affect a likelihood.
#if defined(__SSE2__) || defined(_M_X64)
#include <xmmintrin.h>
struct FlushSubnormals {
    unsigned saved = _mm_getcsr();
    // The two bits are flush-to-zero and denormals-are-zero.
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
