/* What differs between compilers and processors, apart from vector instructions. */
#ifndef FASTARMA_PLATFORM_H
#define FASTARMA_PLATFORM_H

#if defined(__SIZEOF_FLOAT128__) && defined(__x86_64__)
typedef __float128 fa_widest;
#else
typedef long double fa_widest;
#endif

/* Decaying filters pass through subnormal numbers, and some stick there; x86 then takes a
   hundred cycles an operation. They are far below anything that reaches a likelihood. */
#if defined(__SSE2__) || defined(_M_X64)
#include <xmmintrin.h>
static inline unsigned fa_flush_subnormals(void) {
    unsigned saved = _mm_getcsr();
    _mm_setcsr(saved | 0x8040);
    return saved;
}
static inline void fa_restore_subnormals(unsigned saved) { _mm_setcsr(saved); }
#else
static inline unsigned fa_flush_subnormals(void) { return 0; }
static inline void fa_restore_subnormals(unsigned saved) { (void)saved; }
#endif

#endif
