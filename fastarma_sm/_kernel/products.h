/* Lagged products of one cached block, with vector instructions chosen at run time.

   Each routine adds to out[0 .. last - first) the block's share of the products at lags
   first .. last - 1, both multiples of FA_LAG_GROUP. z is readable from z[-last] to
   z[count + FA_LAG_GROUP), and count is a multiple of 8. Which block owns a given pair of
   observations differs between the routines; the sum over all blocks does not. */
#ifndef FASTARMA_PRODUCTS_H
#define FASTARMA_PRODUCTS_H

#include <stddef.h>

#include "platform.h"

#define FA_LAG_GROUP 16

static inline double fa_dot(const double *x, const double *y, ptrdiff_t n) {
    double s[8] = {0};
    ptrdiff_t t = 0;
    for (; t + 8 <= n; t += 8)
        for (int j = 0; j < 8; j++) s[j] += x[t + j] * y[t + j];
    for (; t < n; t++) s[0] += x[t] * y[t];
    return ((s[0] + s[1]) + (s[2] + s[3])) + ((s[4] + s[5]) + (s[6] + s[7]));
}

static void fa_block_portable(const double *z, ptrdiff_t count, ptrdiff_t first, ptrdiff_t last,
                              double *out) {
    for (ptrdiff_t k = first; k < last; k++) out[k - first] += fa_dot(z, z - k, count);
}

#if defined(__GNUC__) && defined(__x86_64__)

/* Lag k + o + jW pairs z[t + o] with z[t - k - jW]. A tile of four offsets o and two strides j
   feeds eight accumulators from five loads. */
#define FA_DEFINE_BLOCK(NAME, TARGET, W)                                                           \
    __attribute__((target(TARGET))) static void NAME(                                              \
        const double *z, ptrdiff_t count, ptrdiff_t first, ptrdiff_t last, double *out) {          \
        typedef double vec __attribute__((vector_size(8 * W), aligned(8), may_alias));             \
        for (ptrdiff_t k = first; k < last; k += 2 * W)                                            \
            for (int o = 0; o < W; o += 4) {                                                       \
                vec sum[8] = {{0}};                                                                \
                vec older = *(const vec *)(z - k - W);                                             \
                for (ptrdiff_t t = 0; t < count; t += W) {                                         \
                    vec newer = *(const vec *)(z + t - k);                                         \
                    for (int j = 0; j < 4; j++) {                                                  \
                        vec ahead = *(const vec *)(z + t + o + j);                                 \
                        sum[j] += ahead * newer;                                                   \
                        sum[4 + j] += ahead * older;                                               \
                    }                                                                              \
                    older = newer;                                                                 \
                }                                                                                  \
                for (int j = 0; j < 8; j++) {                                                      \
                    double total = 0;                                                              \
                    for (int lane = 0; lane < W; lane++) total += sum[j][lane];                    \
                    out[k - first + o + j % 4 + j / 4 * W] += total;                               \
                }                                                                                  \
            }                                                                                      \
    }

FA_DEFINE_BLOCK(fa_block_avx2, "avx2,fma", 4)
FA_DEFINE_BLOCK(fa_block_avx512, "avx512f", 8)

#else

#define fa_block_avx2 fa_block_portable
#define fa_block_avx512 fa_block_portable

#endif

static void fa_block(int instructions, const double *z, ptrdiff_t count, ptrdiff_t first,
                     ptrdiff_t last, double *out) {
    if (instructions == FA_AVX512) fa_block_avx512(z, count, first, last, out);
    else if (instructions == FA_AVX2) fa_block_avx2(z, count, first, last, out);
    else fa_block_portable(z, count, first, last, out);
}

#endif
