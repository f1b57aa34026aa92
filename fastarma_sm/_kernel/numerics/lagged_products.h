// Lagged products C_k = sum_t (y_t - centre)(y_{t+k} - centre), in double and in double-double.

// Adds the share of `count` values z in the products at the lags [first, last).
//
// Lag k + o + s LANES pairs z[t + o] with z[t - k - s LANES], so a tile of offsets o and strides s
// feeds eight sums from few loads. Which block gets a pair of values depends on LANES, but the sum
// over all blocks does not.
inline void add_block(const double *z, index count, index first, index last, double *out) {
    const int OFFSETS = LANES < 4 ? LANES : 4, STRIDES = 8 / OFFSETS;
    for (index k = first; k < last; k += STRIDES * LANES)
        for (int o = 0; o < LANES; o += OFFSETS) {
            Lanes sums[STRIDES][OFFSETS] = {}, past[STRIDES];
            for (int s = 1; s < STRIDES; s++) past[s] = loaded(z - k - s * LANES);
            for (index t = 0; t < count; t += LANES) {
                past[0] = loaded(z + t - k);
                for (int j = 0; j < OFFSETS; j++)
                    for (int s = 0; s < STRIDES; s++) sums[s][j] += loaded(z + t + o + j) * past[s];
                for (int s = STRIDES - 1; s; s--) past[s] = past[s - 1];
            }
            for (int s = 0; s < STRIDES; s++)
                for (int j = 0; j < OFFSETS; j++)
                    out[k - first + o + j + s * LANES] += total(sums[s][j]);
        }
}

// Adds the share of y[start:stop] in the products at the lags [first, last), and returns its share
// in the sum of y - centre. It stops early once a product is NaN. See `Routines` for the alignment.
inline double lagged_products(Rows y, double centre, index first, index last, index start,
                              index stop, double *out, Workspace &space) {
    const index BLOCK = 2048;  // A block and its lags stay in the first-level cache.
    double sum = 0, *z = space.take<double>(last + BLOCK + LAG_GROUP) + last;
    for (index origin = start; origin < stop && !isnan(out[0]); origin += BLOCK) {
        index count = least(BLOCK, stop - origin), low = most(-last, -origin);
        index high = most(low, least(count + LAG_GROUP, y.n - origin));
        for (index t = -last; t < low; t++) z[t] = 0;
        for (index t = low; t < high; t++) z[t] = y.data[origin + t] - centre;
        for (index t = high; t < count + LAG_GROUP; t++) z[t] = 0;
        Lanes sums[8 / LANES] = {};
        for (index t = 0; t < count; t += 8)
            for (int j = 0; j < 8 / LANES; j++) sums[j] += loaded(z + t + j * LANES);
        for (Lanes part : sums) sum += total(part);
        add_block(z, count, first, last, out);
    }
    return sum;
}

// Writes the first n terms of the convolution of x, which has `length` terms, with n `weights`.
//
// Term j + s LANES of x needs the same weights for vector i of the result as term j does for vector
// i - s, so each load serves twice.
inline void convolve(const double *x, index length, const double *weights, index n, double *out,
                     Workspace &space) {
    const int SUMS = 8, BLOCK = SUMS * LANES;
    space.reset();
    double *padded = space.zeros<double>(n + 4 * BLOCK) + 2 * BLOCK;
    double *terms = space.zeros<double>(length + 2 * LANES);
    memcpy(padded, weights, n * sizeof(double));
    memcpy(terms, x, length * sizeof(double));
    for (index from = 0; from < n; from += BLOCK) {
        Lanes sums[SUMS];
        for (Lanes &sum : sums) sum = Lanes{};
        for (index first = 0; first < least(length, from + BLOCK); first += 2 * LANES)
            for (index j = first; j < first + LANES; j++) {
                Lanes before = loaded(padded + from - j - LANES);
                for (int i = 0; i < SUMS; i++) {
                    Lanes own = loaded(padded + from - j + i * LANES);
                    sums[i] += terms[j] * own;
                    sums[i] += terms[j + LANES] * before;
                    before = own;
                }
            }
        double block[BLOCK];
        for (int i = 0; i < SUMS; i++) memcpy(block + i * LANES, sums + i, sizeof(Lanes));
        memcpy(out + from, block, least<index>(BLOCK, n - from) * sizeof(double));
    }
    space.spend(0.05 * n * length);
}

// Returns x y + z with one rounding.
inline Lanes fused(Lanes x, Lanes y, Lanes z) {
#if FA_LANES == 4 && !defined(__clang__)  // GCC would not make one instruction of the loop.
    return __builtin_ia32_vfmaddpd256(x, y, z);
#elif FA_LANES == 2 && defined(__aarch64__)
    return vfmaq_f64(z, x, y);
#endif
    for (int j = 0; j < LANES; j++) set_lane(z, j, fma(lane(x, j), lane(y, j), lane(z, j)));
    return z;
}

// Adds sum_t x_t y_{t+k} in double-double for k from 0 to 3. Each sum starts at `large`, a constant
// so large that every term is rounded at one place. A second sum collects what that rounding drops.
inline void add_wide_block(const double *x, const double *y, index n, double large, Wide *out) {
    Lanes sums[4], dropped[4] = {};
    for (int k = 0; k < 4; k++) sums[k] = constant<Lanes>(large);
    for (index t = 0; t < n; t += LANES)
        for (int k = 0; k < 4; k++) {
            Lanes own = loaded(x + t), ahead = loaded(y + t + k), next = fused(own, ahead, sums[k]);
            dropped[k] += fused(own, ahead, sums[k] - next);
            sums[k] = next;
        }
    for (int k = 0; k < 4; k++) {
        Wide total = {};
        for (int j = 0; j < LANES; j++)
            total.high += lane(sums[k], j) - large, total.low += lane(dropped[k], j);
        out[k] += total;
    }
}

// Adds sum_t x_t y_{t+k} in double-double for k from 0 to `lags`. `out` needs lags + 4 entries.
inline void add_wide_products(const double *x, const double *y, index n, index lags, Wide *out,
                              Workspace &space) {
    const index BLOCK = 1024;
    double *own = space.take<double>(BLOCK), *ahead = space.take<double>(BLOCK + lags + 4);
    for (index start = 0; start < n; start += BLOCK) {
        for (index t = 0; t < BLOCK; t++) own[t] = start + t < n ? x[start + t] : 0;
        for (index t = 0; t < BLOCK + lags + 4; t++) ahead[t] = start + t < n ? y[start + t] : 0;
        double own_size = dot(own, own, BLOCK), ahead_size = dot(ahead, ahead, BLOCK + lags + 4);
        double large = 4 * sqrt(own_size) * sqrt(ahead_size);
        for (index k = 0; k <= lags; k += 4) add_wide_block(own, ahead + k, BLOCK, large, out + k);
        space.spend(0.1 * BLOCK * lags);
    }
}

// Writes the lagged products of all pairs of rows in double-double, laid out as `Products` with a
// stride of lags + 1. If `ones` is positive, that row is all ones, and its products are plain sums.
inline void wide_products(Rows rows, index ones, index lags, double *high, double *low,
                          Workspace &space) {
    for (index i = 0; i < rows.count; i++)
        for (index j = 0; j <= i; j++) {
            space.reset();
            const double *x = rows.data + i * rows.stride, *y = rows.data + j * rows.stride;
            Wide *sums = space.zeros<Wide>(lags + 4);
            if (ones > 0 && (i == ones || j == ones)) {
                const double *z = i == ones ? y : x;
                if (i == j) sums[0] = {double(rows.n), 0};
                else add_wide_products(z, i == ones ? x : y, rows.n, 0, sums, space);
                for (index k = 1; k <= lags; k++)
                    sums[k] = k > rows.n ? Wide{}
                                         : sums[k - 1] - 0.5 * exact_sum(z[k - 1], z[rows.n - k]);
            } else {
                add_wide_products(x, y, rows.n, lags, sums, space);
                if (i != j) add_wide_products(y, x, rows.n, lags, sums, space);
                for (index k = 0; k <= lags && i != j; k++) sums[k] = 0.5 * sums[k];
            }
            index pair = (i * rows.count + j) * (lags + 1);
            for (index k = 0; k <= lags; k++)
                high[pair + k] = sums[k].high, low[pair + k] = sums[k].low;
        }
}
