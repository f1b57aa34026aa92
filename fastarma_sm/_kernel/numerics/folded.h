// The folded likelihood, a surrogate for the exact one whose cost does not depend on the periods.
//
// Folding a series at a season of period s splits it into s short series, one for each place in the
// cycle, and each follows that season's small ARMA model. Each pair of factors whitens the rows
// exactly in that way, the plain pair first. The result is a proper Gaussian likelihood, and
// differs from the exact one only in how the factors start together. k and F are as in
// innovations.h.

// Returns the orders of the factors f and f + 1 as a non-seasonal model that reads the same points.
inline Orders pair_of(const Orders &orders, int f, Workspace &space) {
    Orders pair = {4};
    for (int j = 0; j < 4; j++) pair.step[j] = 1;
    for (int j = 0; j < 2; j++) {
        pair.count[j] = orders.count[f + j], pair.first[j] = orders.first[f + j];
        pair.degree[j] = orders.degree[f + j];
    }
    pair.lags = orders.lags, pair.size = orders.size;
    pair.p = pair.ar_count = pair.degree[AR], pair.q = pair.ma_count = pair.degree[MA];
    pair.m = most(pair.p, pair.q + 1);
    index *terms = space.take<index>(pair.m);
    for (index j = 0; j < pair.m; j++) terms[j] = j + 1;
    pair.ar_terms = pair.ma_terms = terms;
    return pair;
}

// A start-up whose loss exceeds this takes its first cycles in double-double. The recursions of
// innovations.h never forget an error, and would go on as if for a different MA factor.
const double FOLDED_LOSS = 1e4;

// The gains k of one pair's filter for each cycle in turn. Their first entry is the variance F.
template <class T> class PairGains {
    index m, prepared = 0;  // the length of k, and the cycles whose gains are in `first`
    T *first;
    Gains<T> gains;
    Innovations<T> cycle;
    Determinant<T> unused;

    // Computes the gains of the first p cycles in double-double, one lane at a time.
    void start_precisely(const Orders &pair, const double *points, int count, Workspace &space) {
        prepared = least(pair.p, cycle.n), first = space.take<T>(prepared * m);
        for (int j = 0; j < WIDTH<T>; j++) {
            double loss;
            Model<Wide> model(pair, points + (j < count ? j : 0) * pair.size, 1, space);
            Gains<Wide> own = Gains<Wide>::stationary(model, loss, space);
            Innovations<double> steps = {nullptr, 0, 0, cycle.n, space.take<double>(prepared)};
            Determinant<double> determinant;
            for (index c = 0; c < prepared; c++) {
                for (index i = 0; i < m; i++) set_lane(first[c * m + i], j, lead(own.k[i]));
                own.advance(m, steps, c + 1, false, determinant, space);
            }
            for (index i = 0; i < m; i++) {  // After p cycles only the MA part is uncertain.
                set_lane(gains.k[i], j, i > pair.q ? 0 : lead(own.k[i]));
                set_lane(gains.w[i], j, i > pair.q ? 0 : lead(own.w[i]));
            }
            set_lane(gains.mu, j, lead(own.mu));
        }
    }

  public:
    // Starts at the first cycle. `scratch` must have room for one value for each cycle.
    PairGains(const Model<T> &model, const double *points, int count, index cycles, T *scratch,
              Workspace &space)
        : m(model.m), cycle{nullptr, 0, 0, cycles, scratch} {
        double loss;
        gains = Gains<T>::stationary(model, loss, space);
        if (model.p && !(loss < FOLDED_LOSS)) start_precisely(model.orders, points, count, space);
    }

    // Returns whether F is 1 and k is b from this cycle on.
    bool are_settled() const { return cycle.settled; }
    const T *current() const { return cycle.t < prepared ? first + cycle.t * m : gains.k; }
    void advance(Workspace &space) {
        if (cycle.t < prepared) cycle.t++;
        else gains.advance(m, cycle, cycle.t + 1, true, unused, space);
    }
};

// In the next two functions, an N other than 0 equals `degree`, and lets the compiler unroll.

// Replaces x by a(B^step) x. It works backwards, so that each input is read before it is replaced.
template <int N, class T, class X>
void apply_at_step(const T *__restrict a, index degree, index step, X *__restrict x, index n) {
    index p = N ? N : degree, t = n - 1;
    for (; t >= p * step; t--) {
        X sum = x[t];
        for (index j = 1; j <= p; j++) sum += a[j] * x[t - j * step];
        x[t] = sum;
    }
    for (; t >= step; t--)
        for (index j = 1; j * step <= t; j++) x[t] += a[j] * x[t - j * step];
}

// Replaces x by x / b(B^step). The nearest lag comes last, since the sum must wait for it.
template <int N, class T, class X>
void invert_at_step(const T *__restrict b, index degree, index step, X *__restrict x, index n) {
    index q = N ? N : degree, t = step;
    for (; t < least(q * step, n); t++)
        for (index j = 1; j * step <= t; j++) x[t] -= b[j] * x[t - j * step];
    if (step == 1 && t < n) {  // The last value stays in a register.
        for (X last = x[t - 1]; t < n; t++) {
            X sum = x[t];
            for (index j = q; j > 1; j--) sum -= b[j] * x[t - j];
            x[t] = last = sum - b[1] * last;
        }
    }
    for (; t < n; t++) {
        X sum = x[t];
        for (index j = q; j > 0; j--) sum -= b[j] * x[t - j * step];
        x[t] = sum;
    }
}

// Calls `routine` with a degree of 1 or 2 as a compile-time constant, and with 0 for a degree that
// is not unrolled. It does nothing if the degree is zero.
template <class Routine> inline void by_degree(index degree, Routine routine) {
    if (UNROLLS && degree == 1) routine(std::integral_constant<int, 1>());
    else if (UNROLLS && degree == 2) routine(std::integral_constant<int, 2>());
    else if (degree) routine(std::integral_constant<int, 0>());
}

// Replaces rows of n values by their standardised innovations under one pair of factors, and
// multiplies `determinant`, and `variance` unless that is null, by the variances. X is T, or else
// Lanes that hold rows which share one model.
template <class T, class X>
void whiten_pair(const Model<T> &model, PairGains<T> gains, index step, X *x, index rows, index n,
                 double *variance, Determinant<T> &determinant, Workspace &space) {
    index m = model.m, from = 0;
    X *end = x + rows * n;
    by_degree(model.p, [&](auto degree) {
        for (X *row = x; row < end; row += n)
            apply_at_step<decltype(degree)::value>(model.a, model.p, step, row, n);
    });
    // The places of a cycle do not depend on each other, and have the same gains and variance.
    Determinant<T> of_a_place;
    for (; from < n && !gains.are_settled(); from += step) {
        const T *k = gains.current();
        T spread = if_positive(k[0] + -0.5, k[0]), inverse = 1 / spread;
        T scale = square_root(inverse);
        index stop = least(from + step, n);
        for (X *row = x; row < end; row += n) {
            for (index i = 1; i < m; i++) {
                T gain = k[i] * inverse;
                index ahead = i * step, last = least(stop, n - ahead);
                for (index t = from; t < last; t++) row[t + ahead] -= gain * row[t];
            }
            for (index t = from; t < stop; t++) row[t] = row[t] * scale;
        }
        if (stop - from == step) of_a_place.times(spread);
        else determinant.logs += double(stop - from) * logarithm(spread);
        for (index t = from; t < stop && variance; t++) variance[t] *= lead(spread);
        gains.advance(space);
    }
    determinant.logs += double(step) * of_a_place.total_log();
    by_degree(from < n ? model.q : 0, [&](auto degree) {
        for (X *row = x; row < end; row += n)
            invert_at_step<decltype(degree)::value>(model.b, model.q, step, row + from, n - from);
    });
    space.spend(rows * n * (1.0 + model.p + model.q));
}

// Applies `whiten_pair` for each pair of factors in turn. Each of the n times has `width`
// neighbouring entries in a row, which belong to different series.
template <class T, class X>
void whiten_by_pairs(const Orders &orders, const double *points, int count, X *x, index rows,
                     index n, index width, double *variance, T *scratch,
                     Determinant<T> &determinant, Workspace &space) {
    for (int f = AR; f < orders.factors; f += 2) {
        if (!orders.degree[f] && !orders.degree[f + 1]) continue;
        Orders pair = pair_of(orders, f, space);
        Model<T> model(pair, points, count, space);
        index step = width * orders.step[orders.degree[f] ? f : f + 1];
        PairGains<T> gains(model, points, count, (width * n + step - 1) / step, scratch, space);
        whiten_pair(model, gains, step, x, rows, width * n, variance, determinant, space);
    }
}

// Adds the sums of the folded likelihood of the rows.
template <class T>
void add_folded(const Orders &orders, const double *points, int count, Rows rows, Sums<T> &sums,
                Workspace &space) {
    T *x = space.take<T>(rows.count * rows.n), *scratch = space.take<T>(rows.n);
    for (index c = 0; c < rows.count; c++)
        for (index t = 0; t < rows.n; t++) x[c * rows.n + t] = T{} + rows.data[c * rows.stride + t];
    whiten_by_pairs(orders, points, count, x, rows.count, rows.n, 1, nullptr, scratch,
                    sums.determinant, space);
    sums.add(1, x, rows.n, rows.n);
}

// A recursion waits on its own last value, so this many rows are filtered side by side.
const int ROWS_AT_ONCE = 8;
// Those rows are separated again in pieces of this length, which stay in the first-level cache.
const index TIMES_AT_ONCE = 256;

// Writes the rows' standardised innovations under the folded model, and their variances. Returns
// false if the model is not stationary.
inline bool whiten_folded(const Orders &orders, const double *coefs, Rows rows, Filtering out,
                          Workspace &space) {
    FlushSubnormals flush;
    space.reset();
    const index n = rows.n, width = ROWS_AT_ONCE / LANES;
    // At least the first row goes alone, and gives the variances.
    const index alone = (rows.count - 1) % ROWS_AT_ONCE + 1;
    Determinant<double> determinant, unused;
    double *scratch = space.take<double>(n);
    for (index t = 0; t < n; t++) out.variance[t] = 1;
    for (index c = 0; c < alone; c++)
        memcpy(out.values + c * n, rows.data + c * rows.stride, n * sizeof(double));
    whiten_by_pairs(orders, coefs, 1, out.values, alone, n, 1, out.variance, scratch, determinant,
                    space);
    Lanes *block = space.take<Lanes>(alone < rows.count ? n * width : 0);
    for (index c = alone; c < rows.count; c += ROWS_AT_ONCE) {
        const double *given = rows.data + c * rows.stride;
        for (index t = 0; t < n; t++)
            for (index i = 0; i < width; i++) {
                Lanes values = {};
                for (int j = 0; j < LANES; j++)
                    set_lane(values, j, given[(i * LANES + j) * rows.stride + t]);
                block[t * width + i] = values;
            }
        whiten_by_pairs(orders, coefs, 1, block, 1, n, width, nullptr, scratch, unused, space);
        for (index from = 0; from < n; from += TIMES_AT_ONCE)
            for (int j = 0; j < ROWS_AT_ONCE; j++)
                for (index t = from; t < least(from + TIMES_AT_ONCE, n); t++)
                    out.values[(c + j) * n + t] = lane(block[t * width + j / LANES], j % LANES);
    }
    return !isnan(determinant.total_log());
}
