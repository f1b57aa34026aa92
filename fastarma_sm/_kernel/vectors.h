/* The filters' two inner loops, with wider instructions for long states where there are any. */
#ifndef FASTARMA_VECTORS_H
#define FASTARMA_VECTORS_H

#include "products.h"

#define FA_ADD_MULTIPLE for (ptrdiff_t t = 0; t < n; t++) y[t] += factor * x[t]
#define FA_ROTATE                                                                              \
    for (ptrdiff_t i = 1; i < m; i++) {                                                        \
        double gain = k[i], change = w[i];                                                     \
        k[i] = gain - shrink * change;                                                         \
        w[i - 1] = change - ratio * gain;                                                      \
    }

#if defined(__GNUC__) && defined(__x86_64__)
#define FA_WIDE __attribute__((target("avx2,fma"), noinline))
#else
#define FA_WIDE
#endif

static int fa_wide_vectors = 0; /* set once, when the module loads */

FA_WIDE static void fa_add_multiple_wide(double *__restrict y, double factor,
                                         const double *__restrict x, ptrdiff_t n) {
    FA_ADD_MULTIPLE;
}

static inline void fa_add_multiple(double *__restrict y, double factor,
                                   const double *__restrict x, ptrdiff_t n) {
    if (n >= 8 && fa_wide_vectors) fa_add_multiple_wide(y, factor, x, n);
    else FA_ADD_MULTIPLE;
}

FA_WIDE static void fa_rotate_wide(double *__restrict k, double *__restrict w, double shrink,
                                   double ratio, ptrdiff_t m) {
    FA_ROTATE
}

static inline void fa_rotate(double *__restrict k, double *__restrict w, double shrink,
                             double ratio, ptrdiff_t m) {
    if (m >= 8 && fa_wide_vectors) fa_rotate_wide(k, w, shrink, ratio, m);
    else FA_ROTATE
}

#endif
