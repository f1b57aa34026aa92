// A stand-in for the exact likelihood, whose cost does not depend on the length of the seasons.
//
// Folded at a season, a series is that many short ones, each with that season's small ARMA model.
// Each pair of factors whitens the rows exactly in that way, the plain pair first. The result is a
// proper Gaussian likelihood, and differs from the exact one only in how the factors start
// together.

// One AR and one MA factor, as a plain model that reads the same rows of coefficients.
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

// Rows of n values become standardised innovations, in place. `variance` may be null.
template <class T>
void whiten_pair(const Model<T> &model, index step, T *x, index rows, index n, double *variance,
                 Determinant<T> &determinant, Workspace &space) {
    double loss;
    Gains<T> gains = Gains<T>::stationary(model, loss, space);
    index m = model.m, cycles = (n + step - 1) / step, from = 0;
    for (T *row = x; row < x + rows * n; row += n)
        for (index t = n - 1; t >= step && model.p; t--)
            for (index j = 1; j <= model.p && j * step <= t; j++)
                row[t] += model.a[j] * row[t - j * step];
    Innovations<T> cycle = {nullptr, 0, 0, cycles, space.take<T>(cycles)};
    Determinant<T> unused;
    auto remove = [&](index stop, index terms, T inverse, T scale) {
        for (T *row = x; row < x + rows * n; row += n)
            for (index t = from; t < stop; t++) {
                T scaled = row[t] * inverse;
                for (index i = 1; i < terms && t + i * step < n; i++)
                    row[t + i * step] -= gains.k[i] * scaled;
                row[t] = row[t] * scale;
            }
    };
    for (; from < n && !cycle.settled; from += step) {
        T spread = if_positive(gains.k[0] + -0.5, gains.k[0]), scale = 1 / square_root(spread);
        index stop = least(from + step, n);
        remove(stop, m, 1 / spread, scale);
        for (index t = from; t < stop; t++) determinant.times(spread);
        for (index t = from; t < stop && variance; t++) variance[t] *= lead(spread);
        gains.advance(m, cycle, cycle.t + 1, true, unused, space);
    }
    if (model.q) remove(n, model.q + 1, constant<T>(1), constant<T>(1));
    space.spend(rows * n * (1.0 + model.p + model.q));
}

template <class T>
void whiten_by_pairs(const Orders &orders, const double *points, int count, Rows rows, T *x,
                     double *variance, Determinant<T> &determinant, Workspace &space) {
    for (index c = 0; c < rows.count; c++)
        for (index t = 0; t < rows.n; t++) x[c * rows.n + t] = T{} + rows.data[c * rows.stride + t];
    for (int f = AR; f < orders.factors; f += 2) {
        if (!orders.degree[f] && !orders.degree[f + 1]) continue;
        Orders pair = pair_of(orders, f, space);
        Model<T> model(pair, points, count, space);
        index step = orders.step[orders.degree[f] ? f : f + 1];
        whiten_pair(model, step, x, rows.count, rows.n, variance, determinant, space);
    }
}

template <class T>
void add_folded(const Orders &orders, const double *points, int count, Rows rows, Sums<T> &sums,
                Workspace &space) {
    T *x = space.take<T>(rows.count * rows.n);
    whiten_by_pairs(orders, points, count, rows, x, nullptr, sums.determinant, space);
    sums.add(1, x, rows.n, rows.n);
}

inline bool whiten_folded(const Orders &orders, const double *coefs, Rows rows, Filtering out,
                          Workspace &space) {
    FlushSubnormals flush;
    space.reset();
    Determinant<double> determinant;
    for (index t = 0; t < rows.n; t++) out.variance[t] = 1;
    whiten_by_pairs(orders, coefs, 1, rows, out.values, out.variance, determinant, space);
    return !isnan(determinant.product);
}
