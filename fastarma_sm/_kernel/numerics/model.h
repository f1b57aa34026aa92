// A multiplicative seasonal ARMA model: its polynomials, filters, autocovariances and memory.
//
// The weights of a ratio such as 1 / b are the coefficients of its power series, and its
// autocovariances are those of white noise filtered by it. The persistence is the sum of the
// squared weights of 1 / b. It measures how far the filter 1 / b amplifies rounding errors.

// By measurement, rounding moves the log-likelihood by at most this constant times the product of
// epsilon, the persistence and the sum of the squared coefficients of b.
const double FEEDBACK = 30;
// The loss above which a first gain in double-double is refined. A filter never forgets an error in
// its first gain, and roots near the unit circle amplify that error.
const double REFINED_LOSS = 1e9;

// Does as `divide_plain` for the degree Q, with the last Q outputs kept in registers.
template <int Q, class T> inline void divide_short(const T *poly, T *x, index n) {
    T weights[Q], past[Q];
    for (int j = 0; j < Q; j++) weights[j] = poly[j + 1], past[j] = x[-1 - j];
    for (index t = 0; t < n; t++) {
        T value = x[t];
        for (int j = Q - 1; j >= 0; j--) value -= weights[j] * past[j];
        for (int j = Q - 1; j > 0; j--) past[j] = past[j - 1];
        x[t] = past[0] = value;
    }
}

// Replaces the n values of x by x / poly(B). x[-degree .. 0) must hold the earlier outputs.
template <class T> FA_APART void divide_plain(const T *poly, index degree, T *x, index n) {
    switch (degree) {
    case 0: return;
    case 1: return divide_short<1>(poly, x, n);
    case 2: return divide_short<2>(poly, x, n);
    case 3: return divide_short<3>(poly, x, n);
    case 4: return divide_short<4>(poly, x, n);
    case 5: return divide_short<5>(poly, x, n);
    }
    T last = x[-1];
    for (index t = 0; t < n; t++) {
        T value = x[t];
        for (index j = degree; j > 1; j--) value -= poly[j] * x[t - j];
        x[t] = last = value - poly[1] * last;
    }
}

// Writes factor f of `count` points into `poly`, which must be all zeros. The result has its
// leading 1, and is in powers of B^step. AR coefficients change their sign.
template <class T>
inline void read_factor(const Orders &orders, int f, const double *points, int count, T *poly) {
    double sign = f % 2 ? 1 : -1;
    poly[0] = constant<T>(1);
    for (index j = orders.first[f]; j < orders.first[f] + orders.count[f]; j++) {
        T value = {};
        for (int k = 0; k < WIDTH<T>; k++)  // Spare lanes repeat the first point.
            set_lane(value, k, sign * points[(k < count ? k : 0) * orders.size + j]);
        poly[orders.lags[j]] = value;
    }
}

// Returns a new array that holds factor f, as `read_factor` writes it.
template <class T>
T *factor_polynomial(const Orders &orders, int f, const double *points, int count,
                     Workspace &space) {
    T *poly = space.zeros<T>(orders.degree[f] + 1);
    read_factor(orders, f, points, count, poly);
    return poly;
}

// The polynomials of a model at one point, or at one point in each lane.
template <class T> struct Model {
    const Orders &orders;
    index p, q, m;
    T *factors[MOST_FACTORS];
    T *a, *b;  // padded with zeros to m + 2 coefficients

    FA_APART Model(const Orders &orders, const double *points, int count, Workspace &space)
        : orders(orders), p(orders.p), q(orders.q), m(orders.m) {
        for (int f = 0; f < orders.factors; f++)
            factors[f] = factor_polynomial<T>(orders, f, points, count, space);
        a = multiplied_out(AR, space);
        b = multiplied_out(MA, space);
    }

    // Returns the product of all the AR factors if `plain` is AR, or of all the MA factors if MA.
    T *multiplied_out(int plain, Workspace &space) const {
        T *out = space.zeros<T>(m + 2);
        index degree = orders.degree[plain];
        for (index j = 0; j <= degree; j++) out[j] = factors[plain][j];
        for (int f = plain + 2; f < orders.factors; f += 2) {
            for (index i = orders.degree[f] ? degree : -1; i >= 0; i--)  // downwards, so in place
                for (index j = 1; j <= orders.degree[f]; j++)
                    out[i + j * orders.step[f]] += factors[f][j] * out[i];
            degree += orders.degree[f] * orders.step[f];
        }
        return out;
    }

    // Writes a(B) x at the times [start, stop) to `out`, taking x as zero outside [0, available).
    template <class X>
    FA_APART void apply_ar(const X *x, index available, index start, index stop, T *out) const {
        const index BLOCK = 2048 / WIDTH<T>;  // A block stays in the first-level cache.
        for (index from = start; from < stop; from += BLOCK) {
            index to = least(from + BLOCK, stop), known = most(from, least(to, available));
            for (index t = from; t < known; t++) out[t - start] = T{} + x[t];
            for (index t = known; t < to; t++) out[t - start] = T{};
            for (index i = 0; i < orders.ar_count; i++) {
                index j = orders.ar_terms[i], low = most(from, j), high = least(to, available + j);
                if (low < high) add_multiple(out + low - start, a[j], x + low - j, high - low);
            }
        }
    }

    // Replaces the n values of x by x / b(B). x[-q .. 0) must hold the earlier outputs.
    FA_APART void invert_ma(T *x, index n) const {
        index plain = orders.degree[MA], season = orders.ma_season;
        if (!season) return divide_plain(b, q, x, n);
        // Terms of a season or more are known a whole season ahead.
        index near = 0;
        while (orders.ma_terms[near] < season) near++;
        for (index start = 0; start < n; start += season) {
            index length = least(season, n - start);
            for (index i = near; i < orders.ma_count; i++)
                add_multiple(x + start, -b[orders.ma_terms[i]], x + start - orders.ma_terms[i],
                             length);
            divide_plain(b, least(plain, season - 1), x + start, length);
        }
    }

    // Returns room for `rows` series of n values, each with q zeros before it for `invert_ma`, and
    // sets `stride` to the distance between them.
    T *buffers(index rows, index n, index &stride, Workspace &space) const {
        stride = q + n;
        T *x = space.take<T>(rows * stride) + q;
        for (index c = 0; c < rows; c++)
            for (index j = 1; j <= q; j++) x[c * stride - j] = T{};
        return x;
    }

    // Returns the autocovariances of 1 / a at the lags below `size`.
    T *ar_autocovariances(index size, Workspace &space) const {
        T *poly = space.take<T>(p + 1), *pure = space.take<T>(size);
        for (index j = 0; j <= p; j++) poly[j] = a[j];
        pure_autocovariances(poly, p, least(size, p + 1), pure);
        for (index k = p + 1; k < size; k++) {
            T value = {};
            for (index i = orders.ar_count - 1; i >= 0; i--)
                value -= a[orders.ar_terms[i]] * pure[k - orders.ar_terms[i]];
            pure[k] = value;
        }
        return pure;
    }

    // Returns the autocovariances of b at the lags up to `last`, which must be at least q.
    T *ma_autocovariances(index last, Workspace &space) const {
        T *moving = space.take<T>(last + 1);
        for (index k = 0; k <= last; k++) moving[k] = k <= q ? b[k] : T{};
        for (index i = 0; i < orders.ma_count; i++) {
            index j = orders.ma_terms[i];
            add_multiple(moving, b[j], b + j, q + 1 - j);
        }
        return moving;
    }

    // Returns the model's autocovariances gamma at `count` lags from 0. Sets `loss` to the size of
    // the terms that cancel in their sums, or to NaN if the model is not stationary.
    T *autocovariances(index count, double &loss, Workspace &space) const {
        return autocovariances(ar_autocovariances(count + q, space), count, loss, space);
    }

    // Does the same, given the autocovariances `pure` of 1 / a at count + q lags.
    T *autocovariances(const T *pure, index count, double &loss, Workspace &space) const {
        T *moving = ma_autocovariances(q, space), *gamma = space.take<T>(count);
        for (index k = 0; k < count; k++) gamma[k] = moving[0] * pure[k];
        const bool *occurs = orders.ma_season ? ma_distances(space) : nullptr;
        for (index j = 1; j <= q; j++) {
            if (is_zero(moving[j]) || (occurs && !occurs[j])) continue;
            for (index k = 0; k < count; k++)
                gamma[k] += moving[j] * (pure[k + j] + pure[k > j ? k - j : j - k]);
        }
        space.spend(20 + 0.5 * p * p + 0.3 * count * (orders.ma_count + orders.ar_count));
        loss = lead(pure[0] * moving[0]);
        return gamma;
    }

    // Returns, for each lag up to q, whether two terms of b are that far apart. At other lags the
    // autocovariance of b is zero.
    const bool *ma_distances(Workspace &space) const {
        bool *occurs = space.zeros<bool>(q + 1);
        for (index i = 0; i < orders.ma_count; i++) {
            occurs[orders.ma_terms[i]] = true;
            for (index j = 0; j < i; j++) occurs[orders.ma_terms[i] - orders.ma_terms[j]] = true;
        }
        return occurs;
    }

    // Returns the filter's first gain, which is Cov(state, y) in the stationary distribution. It is
    // the first m terms of a(z) sum_k gamma_k z^k, and then a zero. Sets `loss` as above.
    T *first_gain(double &loss, Workspace &space) const {
        constexpr bool is_wide = std::is_same<T, Wide>::value;
        T *gain = space.take<T>(m + 1), *pure = ar_autocovariances(m + (is_wide ? m : q), space);
        apply_ar(autocovariances(pure, m, loss, space), m, 0, m, gain);
        gain[m] = T{};
        if (is_wide && loss > REFINED_LOSS) refine_first_gain(pure, gain, space);
        return gain;
    }

    // Improves the first gain by one step of iterative refinement. The gain k(z) solves
    //
    //     a(1/z) k(z) + a(z) k(1/z) - k(0) a(z) a(1/z) = b(z) b(1/z),
    //
    // so the residual of that equation acts as the autocovariances of one more moving average.
    void refine_first_gain(const T *pure, T *gain, Workspace &space) const {
        T *left = ma_autocovariances(m, space), *gamma = space.take<T>(m);
        T *change = space.take<T>(m);
        for (index term = -1; term < orders.ar_count; term++) {
            const index i = term < 0 ? 0 : orders.ar_terms[term];
            for (index j = 0; i + j <= m; j++) left[j] -= a[i] * (gain[i + j] - gain[0] * a[i + j]);
            for (index j = 0; j <= i; j++) left[j] -= a[i] * gain[i - j];
        }
        for (index k = 0; k < m; k++) gamma[k] = left[0] * pure[k];
        for (index j = 1; j <= m; j++)
            for (index k = 0; k < m; k++)
                gamma[k] += left[j] * (pure[k + j] + pure[k > j ? k - j : j - k]);
        apply_ar(gamma, m, 0, m, change);
        for (index k = 0; k < m; k++) gain[k] += change[k];
        space.spend(0.5 * m * m);
    }

    // Returns the variance of 1 / factor f after its inverse roots have been divided by `radius`,
    // or NaN unless they are then inside the unit circle.
    double ma_variance(int f, double radius, Workspace &space) const {
        double *poly = space.take<double>(orders.degree[f] + 1), scale = 1;
        for (index j = 0; j <= orders.degree[f]; j++, scale /= radius)
            poly[j] = lead(factors[f][j]) * scale;
        return step_down(poly, orders.degree[f]);
    }

    // Returns the persistence over n steps, which is about the sum of the first n squared weights
    // of 1 / b.
    double persistence(index n, Workspace &space) const {
        double *poly = space.take<double>(q + 1);
        // Rounding scatters repeated roots, so that they may seem to lie outside.
        for (double margin : {1, 30}) {
            double scale = 1, shrinkage = n / (n + margin);
            for (index j = 0; j <= q; j++, scale *= shrinkage) poly[j] = lead(b[j]) * scale;
            double variance = step_down(poly, q);
            if (variance > 0) return variance * margin * margin * margin;
        }
        return n;  // The model is not invertible.
    }

    // These return the sums of the squared coefficients of a and of b.
    double ar_size() const { return lead(dot(a, a, p + 1)); }
    double ma_size() const { return lead(dot(b, b, q + 1)); }
};

// Returns whether every inverse root of factor f has a modulus below `radius`.
inline bool within(const Orders &orders, const double *coefs, int f, double radius,
                   Workspace &space) {
    space.reset();
    Wide *poly = factor_polynomial<Wide>(orders, f, coefs, 1, space), scale = {1, 0};
    for (index j = 1; j <= orders.degree[f]; j++)
        poly[j] = poly[j] * (scale = scale * (1 / Wide{radius, 0}));
    return lead(step_down(poly, orders.degree[f])) > 0;
}

// Returns the lag r at which the weights h of 1 / poly satisfy |h|_1 sum_{k>r} |h_k| < tail, or -1
// if none is found by `limit`. Sets `norm` to |h|_1, the sum of all |h_k|. q is the degree.
inline index factor_memory(const double *poly, index q, double tail, index limit, double &norm,
                           Workspace &space) {
    const index STEP = 16 + q;
    double spread = 0, *h = space.zeros<double>(q + STEP) + q;
    for (index j = 1; j <= q; j++) spread += fabs(poly[j]);
    norm = spread == 0;
    if (spread == 0) return q;
    h[0] = 1;
    for (index done = 0; done <= limit && norm < 1e12; done += STEP) {
        divide_plain(poly, q, h, STEP);
        for (index t = 0; t < STEP; t++) norm += fabs(h[t]);
        // What is left of h is the response of 1 / poly to its last q values.
        for (index t = 0; fabs(h[STEP - 1]) < tail && t < STEP; t++) {
            double last = 0;
            for (index j = 0; j < q; j++) last += fabs(h[t - j]);
            if (done + t >= q && last * spread * norm * norm < tail) return done + t;
        }
        for (index j = 1; j <= q; j++) h[-j] = h[STEP - j];
        for (index t = 0; t < STEP; t++) h[t] = 0;
        space.spend(2 * STEP);
    }
    return -1;
}

// Does as `factor_memory` for the weights pi of a / b, in a model without a seasonal MA part. Where
// an AR root nearly cancels an MA root, this gives about half as many lags as h = 1 / b would.
inline index ratio_memory(const Model<double> &model, double tail, index limit, Workspace &space) {
    const index q = model.q, STEP = 32 + model.p + q;
    double *h = space.zeros<double>(q + STEP) + q, *pi = space.zeros<double>(q + STEP) + q;
    double spread = 0, h_norm = 0, pi_norm = 0;
    for (index j = 1; j <= q; j++) spread += fabs(model.b[j]);
    for (index j = 0; j <= model.p; j++) pi[j] = model.a[j];
    h[0] = 1;
    // h must have faded too, since the derivatives of pi follow it even where roots cancel exactly.
    bool faded = false;
    for (index done = 0; done <= limit && h_norm < 1e12; done += STEP) {
        for (double *x : {h, pi}) {
            if (x == h && faded) continue;
            divide_plain(model.b, q, x, STEP);
            for (index t = 0; t < STEP; t++) (x == h ? h_norm : pi_norm) += fabs(x[t]);
        }
        for (index t = done ? 0 : model.p + q; t < STEP; t++) {
            double last_h = 0, last_pi = 0;
            if (t < STEP - 1 && fabs(pi[STEP - 1]) >= tail) t = STEP - 1;
            for (index j = 0; j < q; j++) last_h += fabs(h[t - j]), last_pi += fabs(pi[t - j]);
            faded = faded || last_h * spread < 1e-4;
            if (faded && last_pi * spread * h_norm * pi_norm < tail)
                return done + t > limit ? -1 : done + t;
        }
        for (index j = 1; j <= q; j++) h[-j] = h[STEP - j], pi[-j] = pi[STEP - j];
        for (index t = 0; t < STEP; t++) h[t] = pi[t] = 0;
        space.spend(2 * STEP);
    }
    return -1;
}

// Returns the model's memory, a lag r beyond which the autocovariances of a / b sum to less than
// `tail`. Returns -1 if r would exceed `limit`.
inline index memory(const Orders &orders, const double *coefs, double tail, index limit,
                    Workspace &space) {
    FlushSubnormals flush;
    space.reset();
    Model<double> model(orders, coefs, 1, space);
    if (model.p && model.q && !orders.ma_season) return ratio_memory(model, tail, limit, space);
    double gain = 1, norms[MOST_FACTORS], all = 1;
    for (index i = 0; i < orders.ar_count; i++) gain += fabs(model.a[orders.ar_terms[i]]);
    tail /= gain * gain;
    auto lags_of = [&](int f, double share, double &norm) {
        return factor_memory(model.factors[f], orders.degree[f], share, limit / orders.step[f],
                             norm, space);
    };
    index total = orders.p, count = 0;
    for (int f = MA; f < orders.factors; f += 2) {
        if (!orders.degree[f]) continue;
        index lags = lags_of(f, tail, norms[f]);
        if (lags < 0) return -1;
        total += lags * orders.step[f], all *= norms[f], count++;
    }
    // Each factor's tail is amplified by the others.
    if (count > 1) total = orders.p;
    for (int f = MA; f < orders.factors && count > 1; f += 2) {
        if (!orders.degree[f]) continue;
        double others = all / norms[f], unused;
        index lags = lags_of(f, tail / (count * others * others), unused);
        if (lags < 0) return -1;
        total += lags * orders.step[f];
    }
    return total > limit ? -1 : most<index>(total, 1);
}
