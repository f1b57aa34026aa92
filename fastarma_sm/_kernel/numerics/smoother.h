// The Kalman smoother of a series whose levels before the sample are zero.
//
// Let K be the inverse covariance of the observed values. The smoother gives K y, the variance of
// each gap given all the data, and x'K x for each pattern x = (0, ..., 0, 1, decay, decay^2, ...).
//
// T and F are as in kalman.h, v is the innovation, G = T P e_0 / F is the gain, and L = T - G e_0'.
// The vector r is a weighted sum of the later innovations, and N is its covariance. The number g is
// x'K x for the pattern that starts at the present time, and h is its cross term with the state.
// Backwards in time, they follow
//
//     r <- e_0 v / F + L'r,    N <- e_0 e_0' / F + L'N L,
//     g <- 1 / F + G'N G + 2 decay G'h + decay^2 g,    h <- L'(N G + decay h) - e_0 / F.

// The part of the backward pass that does not depend on the values: L, G and N. A SIZE other than 0
// is the state's length, and lets the compiler unroll the loops.
template <class T, int SIZE> struct Backwards {
    index size;
    const T *phi;
    T *column, *gain, *N, *by_column, *by_gain;  // L's first column; G; N; N times each
    T inverse = {}, own = {};                    // 1 / F, and 1 / F + G'N G
    bool settled = false;

    Backwards(const Kalman<T> &filter, Workspace &space) : size(filter.size), phi(filter.phi) {
        column = space.zeros<T>(4 * size), N = space.zeros<T>(size * size);
        gain = column + size, by_column = gain + size, by_gain = by_column + size;
    }

    // Replaces x by L'x + first e_0.
    FA_INLINE void pull(T *__restrict x, T first) const {
        const index size = SIZE ? SIZE : this->size;
        first += dot<SIZE>(column, x, size);
        for (index i = 0; i < size; i++) std::swap(x[i], first);
    }

    // Takes N back over one time, at which the state's covariance has the first column k. `repeats`
    // says that k is the same as at the time after, so that N may have settled.
    void step(const T *k, bool missing, bool repeats, Workspace &space) {
        inverse = missing ? T{} : 1 / k[0];
        for (index i = 0; i < size; i++) {
            column[i] = missing ? phi[i] : -(k[i + 1] * inverse);
            gain[i] = phi[i] - column[i];
        }
        for (index i = 0; i < size; i++)
            by_column[i] = dot<SIZE>(N + i * size, column, size),
            by_gain[i] = dot<SIZE>(N + i * size, gain, size);
        own = inverse + dot<SIZE>(gain, by_gain, size);
        T corner = inverse + dot<SIZE>(column, by_column, size);
        double change = fabs(lead(corner - N[0]));
        for (index i = size - 1; i > 0; i--) {
            change += fabs(lead(N[(i - 1) * (size + 1)] - N[i * (size + 1)]));
            memcpy(N + i * size + 1, N + (i - 1) * size, (size - 1) * sizeof(T));
            N[i * size] = by_column[i - 1];
        }
        for (index j = 1; j < size; j++) N[j] = by_column[j - 1];
        N[0] = corner;
        settled = repeats && change < 1e-15 * lead(corner);
        space.spend(20 + 0.5 * size * size);
    }
};

// Runs the filter forwards and the smoother backwards, in the precision T. Returns false if the
// loss exceeds `limit`, the drift is too large for doubles, or the model is not stationary.
template <class T, int SIZE = 0>
bool smooth_as(const Orders &orders, const double *coefs, Rows y, Gaps gaps, Filtering start,
               Smoothing out, double limit, Workspace &space) {
    space.reset();
    Model<T> model(orders, coefs, 1, space);
    Kalman<T> filter(model, gaps, 1, space);
    const index n = y.n, count = y.count, size = SIZE ? SIZE : filter.size, width = size + 1;
    if (start.mean) filter.resume(start.mean, start.cov);
    else filter.start(nullptr, 0, space);
    T *states = space.zeros<T>(count * width), *errors = space.take<T>(n * count);
    for (index i = 0; i < size; i++) states[i] = filter.x[i];
    const T **columns = space.take<const T *>(n);
    T *gram = space.zeros<T>(count * count);
    Determinant<T> unused;
    bool was_settled = false;
    for (index t = 0; t < n; t++) {
        bool missing = isnan(y.data[t]);
        if (was_settled && filter.settled && !missing) {
            columns[t] = columns[t - 1];
        } else {
            T *k = space.take<T>(width);
            memcpy(k, filter.cov, width * sizeof(T));
            columns[t] = k;
        }
        was_settled = filter.settled && !missing;
        const T *k = columns[t], inverse = filter.settled ? constant<T>(1) : 1 / k[0];
        T *v = errors + t * count;  // the innovations, or at a gap the predictions
        for (index c = 0; c < count; c++) {
            T *__restrict x = states + c * width;
            if (missing) {
                v[c] = x[0], filter.shift(x);
                continue;
            }
            double value = y.data[c * y.stride + t];
            v[c] = value - x[0];
            T scaled = v[c] * inverse;
            for (index i = 0; i < size; i++)
                x[i] = x[i + 1] + k[i + 1] * scaled + filter.phi[i] * value;
            for (index j = 0; j <= c; j++) gram[c * count + j] += scaled * v[j];
        }
        T nothing = {};
        if (missing) filter.skip(space);
        else if (!filter.settled) filter.update(&nothing, unused, space);
        if (t % 1024 == 0) space.spend(1024.0 * count * (size + count));
    }
    if (!(filter.peak < limit) || isnan(lead(unused.product))) return false;
    const index longest = longest_gap({y.data, nullptr, 1, n});
    // A gap's variance is what the later values leave of one that has drifted.
    if (limit == DOUBLE_LOSS && !(filter.peak * filter.drift(longest, space) < DOUBLE_DRIFT))
        return false;
    for (index i = 0; i < count; i++)
        for (index j = 0; j <= i; j++)
            out.gram[i * count + j] = out.gram[j * count + i] = lead(gram[i * count + j]);

    Backwards<T, SIZE> back(filter, space);
    T *r = space.zeros<T>(count * size), *h = space.zeros<T>(out.patterns * size);
    T *g = space.zeros<T>(out.patterns);
    for (index t = n - 1; t >= 0; t--) {
        const T *k = columns[t], *v = errors + t * count;
        bool missing = isnan(y.data[t]);
        bool repeats = t + 1 < n && columns[t + 1] == k;
        if (!(back.settled && repeats)) back.step(k, missing, repeats, space);
        for (index c = 0; c < count; c++) {
            T *__restrict own = r + c * size, scaled = v[c] * back.inverse;
            T value = scaled - dot<SIZE>(back.gain, own, size);
            back.pull(own, scaled);
            out.values[c * n + t] = lead(missing ? v[c] + dot<SIZE>(k, own, size) : value);
        }
        for (index j = 0; j < out.patterns; j++) {
            T *__restrict own = h + j * size;
            double decay = out.decays[j];
            g[j] = back.own + 2 * decay * dot<SIZE>(back.gain, own, size) + decay * decay * g[j];
            out.sizes[j * n + t] = lead(g[j]);
            for (index i = 0; i < size; i++) own[i] = back.by_gain[i] + decay * own[i];
            back.pull(own, -back.inverse);
        }
        T variance = missing ? k[0] : T{};
        for (index i = 0; i < size && missing; i++)
            variance -= k[i] * dot<SIZE>(back.N + i * size, k, size);
        out.variance[t] = lead(variance);
        if (t % 1024 == 0) space.spend(3072.0 * (count + out.patterns) * size);
    }
    return true;
}

// Smooths in doubles if they suffice, and otherwise in double-double. See `Routines`.
inline bool smooth(const Orders &orders, const double *coefs, Rows y, Gaps gaps, Filtering start,
                   Smoothing out, Workspace &space) {
    FlushSubnormals flush;
    index size = most(orders.p + gaps.d, orders.q + 1);
    auto in_double = size == 2   ? smooth_as<double, 2 * UNROLLS>
                     : size == 3 ? smooth_as<double, 3 * UNROLLS>
                                 : smooth_as<double>;
    return in_double(orders, coefs, y, gaps, start, out, DOUBLE_LOSS, space) ||
           smooth_as<Wide>(orders, coefs, y, gaps, start, out, WIDE_LOSS, space);
}
