// The part of the likelihood that lagged products give, and products in double-double.

// g_0, 2 g_1, ..., 2 g_r: the autocovariances of the model with a and b swapped. They are the
// impulse response of a / b, filtered by a / b once more, backwards in time.
template <class T> T *inverse_autocovariances(const Model<T> &model, index r, Workspace &space) {
    index stride;
    T *response = model.buffers(2, r + 1, stride, space), *g = response + stride;
    for (index k = 0; k <= r; k++) response[k] = k <= model.p ? model.a[k] : T{};
    model.invert_ma(response, r + 1);
    for (index k = 0; k <= r; k++) g[k] = response[r - k];
    model.apply_ar(g, r + 1, 0, r + 1, response);
    model.invert_ma(response, r + 1);
    for (index k = 0; k <= r; k++) g[k] = (k ? 2.0 : 1.0) * response[r - k];
    return g;
}

// Adds sum_k g_k C_k, and returns sum_k |g_k|.
template <class T>
double add_products(const Model<T> &model, Products table, index r, Sums<T> &sums,
                    Workspace &space) {
    const T *g = inverse_autocovariances(model, r, space);
    for (index i = 0; i < sums.count; i++)
        for (index j = 0; j <= i; j++) {
            index pair = (i * sums.count + j) * table.stride;
            sums.at(i, j) += dot(g, table.high + pair, r + 1);
            if (table.low) sums.at(i, j) += dot(g, table.low + pair, r + 1);
        }
    double weight = 0;
    for (index k = 0; k <= r; k++) weight += fabs(lead(g[k]));
    space.spend(r * (5 + 0.1 * sums.count * sums.count));
    return weight;
}

// The products count the series as if zeros went before and after it. Take off its errors from a
// zero state at the start, which the exact ones replace, and those over the zeros after its end.
template <class T>
void remove_ends(const Model<T> &model, Rows head, Rows tail, Sums<T> &sums, Workspace &space) {
    index r = head.n, stride;
    index run_out = least(r, (r + model.p + model.q) / 2 + 1);  // it enters squared
    if (std::is_same<T, Wide>::value) run_out = r;
    T *x = model.buffers(sums.count, r + run_out, stride, space);
    for (index c = 0; c < sums.count; c++) {
        model.apply_ar(head.data + c * head.stride, r, 0, r, x + c * stride);
        model.invert_ma(x + c * stride, r);
    }
    sums.add(-1, x, stride, r);
    for (index c = 0; c < sums.count; c++) {
        model.apply_ar(tail.data + c * tail.stride, r, 0, r + run_out, x + c * stride);
        model.invert_ma(x + c * stride, r + run_out);
    }
    sums.add(-1, x + r, stride, run_out);
    space.spend(5.0 * r * sums.count);
}

// x y + z with one rounding.
inline Lanes fused(Lanes x, Lanes y, Lanes z) {
#if FA_LANES == 4
    return _mm256_fmadd_pd(x, y, z);
#else
    for (int j = 0; j < LANES; j++) set_lane(z, j, fma(lane(x, j), lane(y, j), lane(z, j)));
    return z;
#endif
}

// Adds sum_t x_t y_{t+k} for four lags. Each sum starts at a constant so large that it rounds every
// term at one place, and a second sum collects exactly what that has dropped.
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

inline void add_wide_products(const double *x, const double *y, index n, index lags, Wide *out,
                              Workspace &space) {
    const index BLOCK = 1024;
    double *own = space.take<double>(BLOCK), *ahead = space.take<double>(BLOCK + lags + 4);
    for (index start = 0; start < n; start += BLOCK) {
        double own_size = 0, ahead_size = 0;
        for (index t = 0; t < BLOCK; t++) own[t] = start + t < n ? x[start + t] : 0;
        for (index t = 0; t < BLOCK + lags + 4; t++) ahead[t] = start + t < n ? y[start + t] : 0;
        own_size = dot(own, own, BLOCK), ahead_size = dot(ahead, ahead, BLOCK + lags + 4);
        double large = 4 * sqrt(own_size) * sqrt(ahead_size);
        for (index k = 0; k <= lags; k += 4) add_wide_block(own, ahead + k, BLOCK, large, out + k);
        space.spend(0.1 * BLOCK * lags);
    }
}

// Laid out as `Products`, with a stride of lags + 1. Row `ones`, if positive, is all ones.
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
