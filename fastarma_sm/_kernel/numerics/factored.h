// The exact sums for small factors and one season, at a cost that does not depend on its period.
//
// In this file a, b, p and q belong to the plain (non-seasonal) pair of factors, except within
// `Season`. F is the lead operator, the inverse of B. A cycle is one period of the season, and a
// phase is a position within the cycle.
//
// A model's covariances are the same if its plain pair looks ahead: y = b(F) / a(F) v, where v
// follows the seasonal pair alone. So v consists of a short series for each phase, and these are
// independent. With M = n - p, the first M values of a(F) y determine v but for the q unknown
// values v[M .. M + q), each of which is a regression column to integrate out. That leaves the last
// p values of y, which depend on those unknowns and on the forecasts of v.

// The AR factor f and the MA factor after it, each padded with zeros to the degree MOST.
template <class T, int MOST> struct Pair {
    index p, q;
    T a[MOST + 1], b[MOST + 1];

    Pair(const Orders &orders, int f, const double *points, int count)
        : p(orders.degree[f]), q(orders.degree[f + 1]) {
        for (int j = 1; j <= MOST; j++) a[j] = b[j] = T{};
        read_factor(orders, f, points, count, a);
        read_factor(orders, f + 1, points, count, b);
    }

    // Fills x[from .. to) by the recursion a(B) x = 0, from the values before.
    void extend(T *x, index from, index to) const {
        T last = x[from - 1];
        for (index t = from; t < to; t++) {
            T value = {};
            for (index j = p; j > 1; j--) value -= a[j] * x[t - j];
            x[t] = last = value - a[1] * last;
        }
    }
};
template <class T> using Plain = Pair<T, MOST_PLAIN_DEGREE>;

// Writes v[0 .. n) = a(F) y / b(F) for ROWS rows. Also extends h backwards by b(F) h = 0, from its
// Q values after n. Q must be at least p and q.
template <int Q, int ROWS, class T>
void divide_backwards(const Plain<T> &model, Rows y, index n, T *v, index stride, T *h) {
    T a[Q], b[Q], past[ROWS + 1][Q];
    const double *ahead[Q];
    for (int j = 0; j < Q; j++) {
        a[j] = model.a[j + 1], ahead[j] = y.data + least<index>(j + 1, model.p);
        b[j] = model.b[j + 1], past[ROWS][j] = h[n + j];
        for (int c = 0; c < ROWS; c++) past[c][j] = T{};
    }
    auto divided = [&](T value, T *own) FA_INLINE {
        for (int j = Q - 1; j >= 0; j--) value -= b[j] * own[j];
        for (int j = Q - 1; j > 0; j--) own[j] = own[j - 1];
        return own[0] = value;
    };
    for (index t = n - 1; t >= 0; t--) {
        for (int c = 0; c < ROWS; c++) {
            T value = y.data[c * y.stride + t] - T{};
            for (int j = 0; j < Q; j++) value += a[j] * ahead[j][c * y.stride + t];
            v[c * stride + t] = divided(value, past[c]);
        }
        h[t] = divided(-T{}, past[ROWS]);
    }
}

// The running sums of the products of COUNT columns, in the order of a lower triangle's rows.
template <int COUNT, class T> struct Triangle {
    T sums[COUNT * (COUNT + 1) / 2];

    FA_INLINE Triangle() {
        for (T &sum : sums) sum = T{};
    }
    // Adds the products of one value from each column.
    FA_INLINE void add(const T *x) {
        for (int i = 0, k = 0; i < COUNT; i++)
            for (int j = 0; j <= i; j++) sums[k++] += x[i] * x[j];
    }
    // Writes `scale` times the sums to the lower triangle of a square matrix.
    FA_INLINE void write(T scale, T *gram) const {
        for (int i = 0, k = 0; i < COUNT; i++)
            for (int j = 0; j <= i; j++) gram[i * COUNT + j] = scale * sums[k++];
    }
};
// The most columns that the seasonal filter takes in one pass.
const int MOST_AT_ONCE = 5;

// Does as `gram_of` for COUNT columns, in one pass.
template <int COUNT, class T> void small_gram(const T *const *columns, index n, T *gram) {
    Triangle<COUNT, T> triangle;
    for (index t = 0; t < n; t++) {
        T x[COUNT];
        for (int c = 0; c < COUNT; c++) x[c] = columns[c][t];
        triangle.add(x);
    }
    triangle.write(constant<T>(1), gram);
}

// Writes the lower triangle of the Gram matrix of `count` columns of n values.
template <class T> void gram_of(const T *const *columns, index count, index n, T *gram) {
    switch (count) {
    case 2: return small_gram<2>(columns, n, gram);
    case 3: return small_gram<3>(columns, n, gram);
    case 4: return small_gram<4>(columns, n, gram);
    case 5: return small_gram<5>(columns, n, gram);
    }
    for (index i = 0; i < count; i++)
        for (index j = 0; j <= i; j++) gram[i * count + j] = dot(columns[i], columns[j], n);
}

// The Kalman filter of the seasonal pair, whose gains all phases and all columns share.
template <class T> struct Season {
    // The filter's variances in one cycle.
    struct Cycle {
        T x00, x01, x11;  // the covariance of the state's error, without the next innovation
        T inverse;        // the inverse of the innovation's variance, 1 + x00
    };
    Pair<T, MOST_SEASONAL_DEGREE> pair;
    // `step` is the period, and `depth` the pair's higher degree. n = whole_cycles step + rest.
    index step, n, depth, whole_cycles, rest;
    Cycle *cycles;
    double loss;

    // Computes each cycle's variances, and multiplies `determinant` by those of all n innovations.
    Season(const Orders &orders, int f, const double *points, int count, index n,
           Determinant<T> &determinant, Workspace &space)
        : pair(orders, f, points, count), step(orders.step[pair.p ? f : f + 1]), n(n),
          depth(most(pair.p, pair.q)), whole_cycles(n / step), rest(n - whole_cycles * step),
          cycles(space.take<Cycle>(whole_cycles + 2)) {
        const T *a = pair.a, *b = pair.b;
        T g0 = b[1] - a[1], g1 = b[2] - a[2], above = 1 + a[2], below = 1 - a[2];
        T edges = if_positive(below, below) * if_positive(above + a[1], above + a[1]) *
                  if_positive(above - a[1], above - a[1]);
        T x00 = (above * (g0 * g0 + g1 * g1) - 2 * a[1] * g0 * g1) / edges, x01 = {}, x11 = {};
        if (depth > 1)
            x01 = (a[1] * a[2] * x00 + g0 * g1) / above, x11 = a[2] * a[2] * x00 + g1 * g1;
        loss = lead(1 + g0 * g0 + g1 * g1) / lead(edges);
        if (pair.q > 1) {  // Two MA roots near the unit circle keep feeding an error back.
            double room = lead((1 - b[2]) * (1 + b[2] + b[1]) * (1 + b[2] - b[1]));
            loss *= 1 + least(1 / fabs(room), double(whole_cycles * whole_cycles * whole_cycles)) /
                            FEEDBACK;
        }
        Determinant<T> whole;
        for (index c = 0; c < whole_cycles + 2; c++) {
            if (!pair.q && c >= pair.p) {
                cycles[c] = {T{}, T{}, T{}, constant<T>(1)};
                continue;
            }
            T variance = 1 + x00, inverse = 1 / variance;
            cycles[c] = {x00, x01, x11, inverse};
            if (c < whole_cycles) whole.times(variance);
            if (depth == 1) {
                x00 = b[1] * b[1] * x00 * inverse;
                continue;
            }
            T y00 = x00 * inverse, y01 = x01 * inverse, y11 = x11 - x01 * y01;
            x00 = b[1] * b[1] * y00 + (y11 - 2 * b[1] * y01);
            x01 = b[1] * b[2] * y00 - b[2] * y01, x11 = b[2] * b[2] * y00;
        }
        determinant.times_power(whole.product, step);
        determinant.logs += double(step) * whole.logs;
        determinant.times_power(1 + cycles[whole_cycles].x00, rest);
    }

    // These return the weights of an innovation of cycle c in the predictions one and two cycles
    // on.
    T near_gain(index c) const { return (pair.b[1] + cycles[c].x01) * cycles[c].inverse; }
    T far_gain(index c) const { return pair.b[2] * cycles[c].inverse; }

    // Does as `whiten` for COUNT columns and the seasonal degrees P and Q. The running sums are
    // kept in units of the present cycle's variance.
    template <int P, int Q, int COUNT> void whiten_as(const T *const *v, T *e, T *gram) const {
        Triangle<COUNT, T> triangle;
        index c = 0;
        for (index from = 0; from < n; from += step, c++) {
            T on_v[2] = {}, on_e[2] = {};
            index lags[2] = {};
            for (int k = 0; k < 2 && k < c; k++) {
                on_v[k] = pair.a[k + 1], on_e[k] = k ? far_gain(c - 2) : near_gain(c - 1);
                lags[k] = (k + 1) * step;
            }
            if (c && (Q || c == 1))
                for (T &sum : triangle.sums) sum *= cycles[c - 1].inverse * (1 + cycles[c].x00);
            for (index t = from, stop = least(from + step, n); t < stop; t++) {
                T x[COUNT];
                for (int j = 0; j < COUNT; j++) {
                    x[j] = v[j][t];
                    for (int k = 0; k < P; k++) x[j] += on_v[k] * v[j][t - lags[k]];
                    if (c)
                        for (int k = Q - 1; k >= 0; k--)
                            x[j] -= on_e[k] * e[(t - (k < c ? lags[k] : step)) * COUNT + j];
                    e[t * COUNT + j] = x[j];
                }
                triangle.add(x);
            }
        }
        triangle.write(cycles[c - 1].inverse, gram);
    }

    // Calls the `whiten_as` that suits the seasonal degrees.
    template <int COUNT> void whiten_some(const T *const *v, T *e, T *gram) const {
        if (depth > 1) whiten_as<2, 2, COUNT>(v, e, gram);
        else if (!pair.q) whiten_as<1, 0, COUNT>(v, e, gram);
        else if (!pair.p) whiten_as<0, 1, COUNT>(v, e, gram);
        else whiten_as<1, 1, COUNT>(v, e, gram);
    }

    // Writes the innovations of up to MOST_AT_ONCE columns v side by side into e, and the Gram
    // matrix of the standardised innovations into `gram`.
    void whiten(const T *const *v, index count, T *e, T *gram) const {
        switch (count) {
        case 1: return whiten_some<1>(v, e, gram);
        case 2: return whiten_some<2>(v, e, gram);
        case 3: return whiten_some<3>(v, e, gram);
        case 4: return whiten_some<4>(v, e, gram);
        default: return whiten_some<MOST_AT_ONCE>(v, e, gram);
        }
    }

    // Scales the innovations of one column to the variance 1.
    void standardise(T *e) const {
        for (index from = 0, c = 0; from < n; from += step, c++) {
            T scale = square_root(cycles[c].inverse);
            for (index t = from; t < least(from + step, n); t++) e[t] *= scale;
        }
    }

    // Subtracts sum_j x[j] weights[i + j] from each of the p `errors`. x is the final state of the
    // column v, whose innovations e lie `stride` apart. The forecasts of v have the generating
    // function x(z) / a(z^step).
    void predict(const T *v, const T *e, index stride, const T *weights, index p, T *errors) const {
        for (index k = 1; k <= depth; k++)
            for (index c = most<index>(whole_cycles - k, 0); c <= whole_cycles; c++) {
                T gain = k > 1 ? far_gain(c) : near_gain(c), lagged = pair.a[k];
                index from = most(c * step, n - k * step), stop = least(n, (c + 1) * step);
                for (index i = 0; i < p; i += 2) {
                    const T *own = weights + i + k * step - n;
                    T first = {}, second = {};
                    for (index t = from; t < stop; t++) {
                        T x = gain * e[t * stride] - lagged * v[t];
                        first += x * own[t], second += x * own[t + 1];
                    }
                    errors[i] -= first;
                    if (i + 1 < p) errors[i + 1] -= second;
                }
            }
    }
};

// The distribution of the last p values of y, latest first, given v up to its end. `cov` is the
// lower triangle of their covariance.
template <class T> struct LastValues {
    const Plain<T> &model;
    index p;
    T *pi;      // the weights of 1 / a, after p zeros
    T *lambda;  // value i moves by lambda[i + j] for each unit of the seasonal state x[j]
    T cov[MOST_PLAIN_DEGREE * MOST_PLAIN_DEGREE];
    double loss;

    LastValues(const Plain<T> &model, const Season<T> *season, Workspace &space)
        : model(model), p(model.p) {
        index q = model.q, reach = season ? season->depth * season->step : 0;
        index length = reach + 2 * p + q + 1;
        pi = space.take<T>(2 * (p + length)) + p, lambda = pi + length;
        for (index j = 1; j <= p; j++) pi[-j] = T{};
        pi[0] = constant<T>(1);
        model.extend(pi, 1, most(q + 1, p + (season ? season->pair.p * season->step : 0)));
        for (index i = 0; i < p; i++) {  // the weights of b / a from lag q - p + 1
            T weight = {};
            for (index j = 0; j <= q && j <= q - p + 1 + i; j++)
                weight += model.b[j] * pi[q - p + 1 + i - j];
            lambda[i] = weight;
        }
        if (season && season->pair.p) divide_by_season(*season);
        model.extend(lambda, p, reach + 2 * p);
        of_innovations(season);
        if (season) add_state_errors(*season);
    }

    // Divides lambda by the seasonal AR factor in F^step. The result still follows the plain AR
    // recursion, and so is a combination of p shifts of pi, which a linear system gives.
    void divide_by_season(const Season<T> &season) {
        T system[MOST_PLAIN_DEGREE * (MOST_PLAIN_DEGREE + 1)];
        for (index i = 0; i < p; i++) {
            for (index j = 0; j < p; j++) {
                system[i * (p + 1) + j] = pi[i - j];
                for (index k = 1; k <= season.pair.p; k++)
                    system[i * (p + 1) + j] += season.pair.a[k] * pi[i - j + k * season.step];
            }
            system[i * (p + 1) + p] = lambda[i];
        }
        gauss_jordan(system, p, p + 1);
        for (index i = 0; i < p; i++) {
            lambda[i] = system[i * (p + 1) + p];
            for (index j = 0; j < i; j++) lambda[i] += system[j * (p + 1) + p] * pi[i - j];
        }
    }

    // Sets `cov` to the part that is due to the innovations after the end of v. Value i takes them
    // through a filter K_i(F) / a(F), so that part is K Gamma K', where Gamma holds the
    // autocovariances of 1 / a.
    void of_innovations(const Season<T> *season) {
        const int MOST = MOST_PLAIN_DEGREE;
        T mu[2 * MOST], K[MOST][MOST], gamma[MOST], poly[MOST + 1], row[MOST];
        for (index j = 0; j <= p; j++) poly[j] = model.a[j];
        pure_autocovariances(poly, p, p, gamma);
        for (index j = 0; j < 2 * p - 1; j++) {
            mu[j] = lambda[j];
            for (index k = 1; season && k <= season->pair.q; k++)
                mu[j] += season->pair.b[k] * lambda[j + k * season->step];
        }
        double size = 1;
        for (index i = 0; i < p; i++) {
            for (index j = 0; j < p; j++) {
                T value = mu[i + j];
                for (index k = 1; k <= j; k++) value += model.a[k] * mu[i + j - k];
                K[i][j] = value, size += lead(value) * lead(value);
            }
            for (index j = 0; j < p; j++) {
                T value = {};
                for (index k = 0; k < p; k++) value += K[i][k] * gamma[j > k ? j - k : k - j];
                row[j] = value;
            }
            for (index j = 0; j <= i; j++) {
                T value = {};
                for (index k = 0; k < p; k++) value += row[k] * K[j][k];
                cov[i * p + j] = value;
            }
        }
        loss = lead(gamma[0]) * size;
    }

    // Adds the part of `cov` that is due to the error in the final seasonal state. The phases that
    // have had one more cycle come last.
    void add_state_errors(const Season<T> &season) {
        index step = season.step, ends[] = {0, step - season.rest, step};
        for (int part = 0; part < 2; part++) {
            const auto &x = season.cycles[season.whole_cycles + part];
            index count = ends[part + 1] - ends[part];
            const T *near = lambda + ends[part], *far = near + step;
            for (index i = 0; i < p && count; i++)
                for (index j = 0; j <= i; j++) {
                    T value = x.x00 * few_products(near + i, near + j, count);
                    if (season.depth > 1)
                        value += x.x11 * few_products(far + i, far + j, count) +
                                 x.x01 * (few_products(near + i, far + j, count) +
                                          few_products(far + i, near + j, count));
                    cov[i * p + j] += value;
                }
        }
    }

    // Returns a dot product by a plain loop, which suits short arrays.
    static T few_products(const T *x, const T *y, index n) {
        T sum = {};
        for (index t = 0; t < n; t++) sum += x[t] * y[t];
        return sum;
    }
};

// The limit on the weights of 1 / b. Larger ones cost too many digits, so stationary.h takes over.
const double LARGEST_WEIGHT = 300;

// Points `columns` at the part of v that each row gives, and then at the part that each of the q
// unknowns gives. Returns false if the latter grow beyond LARGEST_WEIGHT.
template <class T>
bool plain_columns(const Plain<T> &model, Rows rows, const T **columns, Workspace &space) {
    static constexpr decltype(&divide_backwards<1, 1, T>) routines[][2] = {
        {divide_backwards<1, 1, T>, divide_backwards<1, 2, T>},
        {divide_backwards<2, 1, T>, divide_backwards<2, 2, T>},
        {divide_backwards<3, 1, T>, divide_backwards<3, 2, T>},
        {divide_backwards<5, 1, T>, divide_backwards<5, 2, T>}};
    auto &routine = routines[least<index>(most<index>(most(model.p, model.q), 1), 4) - 1];
    index q = model.q, known = rows.n - model.p, n = known + q;
    T *v = space.take<T>((rows.count + 1) * n + MOST_PLAIN_DEGREE + q), *h = v + rows.count * n;
    for (index t = known; t < n + MOST_PLAIN_DEGREE; t++) h[t] = T{};
    for (index t = n - 1; t >= known; t--) {
        T value = constant<T>(t == n - 1);
        for (index j = 1; t + j < n; j++) value -= model.b[j] * h[t + j];
        h[t] = value;
        for (index c = 0; c < rows.count; c++) v[c * n + t] = T{};
    }
    for (index c = 0; c < rows.count; c += 2) {
        Rows some = {rows.data + c * rows.stride, 2, rows.stride, rows.n};
        routine[c + 1 < rows.count](model, some, known, v + c * n, n, h);
    }
    for (index c = 0; c < rows.count; c++) columns[c] = v + c * n;
    double size = 0;
    for (index k = 0; k < q; k++) columns[rows.count + k] = h + k, size += fabs(lead(h[k]));
    return size < LARGEST_WEIGHT;
}

// Writes the Gram matrix of `plain_columns` for q = Q >= p, and returns as that does. It makes one
// pass and stores no column: the products are summed while each recursion waits for its last value.
template <int Q, int ROWS, class T> bool plain_gram_as(const Plain<T> &model, Rows y, T *gram) {
    T a[Q], b[Q], past[ROWS + 1][Q];
    const double *ahead[Q];
    for (int j = 0; j < Q; j++) {
        a[j] = model.a[j + 1], b[j] = model.b[j + 1];
        ahead[j] = y.data + least<index>(j + 1, model.p);
        for (int c = 0; c <= ROWS; c++) past[c][j] = T{};
    }
    Triangle<ROWS + Q, T> triangle;
    auto step = [&](T *x) FA_INLINE {  // x is a(F) y for each row, and then a unit impulse.
        for (int c = 0; c <= ROWS; c++) {
            for (int j = Q - 1; j >= 0; j--) x[c] -= b[j] * past[c][j];
            for (int j = Q - 1; j > 0; j--) past[c][j] = past[c][j - 1];
            past[c][0] = x[c];
        }
        for (int j = 1; j < Q; j++) x[ROWS + j] = past[ROWS][j];
        triangle.add(x);
    };
    for (int j = 0; j < Q; j++) {
        T x[ROWS + Q] = {};
        x[ROWS] = constant<T>(j == 0);
        step(x);
    }
    for (index t = y.n - model.p - 1; t >= 0; t--) {
        T x[ROWS + Q];
        for (int c = 0; c < ROWS; c++) {
            x[c] = y.data[c * y.stride + t] - T{};
            for (int j = 0; j < Q; j++) x[c] += a[j] * ahead[j][c * y.stride + t];
        }
        x[ROWS] = -T{};
        step(x);
    }
    triangle.write(constant<T>(1), gram);
    double size = 0;
    for (int j = 0; j < Q; j++) size += fabs(lead(past[ROWS][j]));
    return size < LARGEST_WEIGHT;
}

// Calls the `plain_gram_as` that suits q and the number of rows, each of which must be 1 or 2.
template <class T> bool plain_gram(const Plain<T> &model, Rows rows, T *gram) {
    static constexpr decltype(&plain_gram_as<1, 1, T>) routines[][2] = {
        {plain_gram_as<1, 1, T>, plain_gram_as<1, 2, T>},
        {plain_gram_as<2, 1, T>, plain_gram_as<2, 2, T>}};
    return routines[model.q - 1][rows.count - 1](model, rows, gram);
}

// Computes the exact sums of the rows. Returns false if the weights of 1 / b are too large for this
// method. `sums.start_loss` is NaN if the model is not stationary.
template <class T>
bool add_factored(const Orders &orders, const double *points, int count, Rows rows, Sums<T> &sums,
                  Workspace &space) {
    Plain<T> model(orders, AR, points, count);
    index p = model.p, q = model.q, n = rows.n - p + q, total = rows.count + q;
    int seasonal = only_season(orders);
    bool is_one_pass = !seasonal && most<index>(p, 1) <= q && q <= 2 && rows.count <= 2;
    T *gram = space.take<T>(total * (total + p)), *errors = gram + total * total;
    const T **columns = is_one_pass ? nullptr : space.take<const T *>(total);
    if (!(is_one_pass ? plain_gram(model, rows, gram) : plain_columns(model, rows, columns, space)))
        return false;
    Season<T> *season = nullptr;
    if (seasonal)
        season = new (space.take<Season<T>>(1))
            Season<T>(orders, seasonal, points, count, n, sums.determinant, space);
    auto *last =
        p ? new (space.take<LastValues<T>>(1)) LastValues<T>(model, season, space) : nullptr;
    sums.start_loss = (last ? last->loss : 1) * (season ? season->loss : 1);

    // `errors` gets each column's errors in predicting the last p values.
    for (index c = 0; c < total; c++)
        for (index i = 0; i < p; i++)
            errors[c * p + i] = c < rows.count
                                    ? constant<T>(rows.data[c * rows.stride + rows.n - 1 - i])
                                    : -last->pi[total - c - p + i];
    T *e = season ? space.take<T>(total * n) : nullptr;
    bool is_at_once = season && total <= MOST_AT_ONCE;
    if (is_at_once) season->whiten(columns, total, e, gram);
    for (index c = 0; c < total && season; c++) {
        T *own = e + (is_at_once ? c : c * n);
        if (!is_at_once) season->whiten(columns + c, 1, own, gram);
        if (p)
            season->predict(columns[c], own, is_at_once ? total : 1, last->lambda, p,
                            errors + c * p);
        if (!is_at_once) season->standardise(own), columns[c] = own;
    }
    if (!is_at_once && !is_one_pass) gram_of(columns, total, n, gram);
    sums.largest = lead(gram[0]);

    // The unknowns are integrated out, which leaves the last values less certain.
    double own[MOST_PLAIN_DEGREE];
    for (index k = 0; k < q; k++) own[k] = lead(gram[(rows.count + k) * (total + 1)]);
    for (index c = total - 1; c >= rows.count; c--) {
        const T *row = gram + c * total, *error = errors + c * p;
        T pivot = if_positive(row[c], row[c]), inverse = 1 / pivot;
        sums.determinant.times(pivot);
        double size = own[c - rows.count], estimate = lead(row[0] * inverse);
        sums.pivot_loss += FEEDBACK * size * lead(inverse);
        sums.largest += FEEDBACK * size * estimate * estimate;
        for (index i = 0; i < c; i++) {
            T share = row[i] * inverse;
            for (index j = 0; j <= i; j++) gram[i * total + j] -= share * row[j];
            for (index j = 0; j < p; j++) errors[i * p + j] -= share * error[j];
        }
        for (index i = 0; i < p; i++)
            for (index j = 0; j <= i; j++) last->cov[i * p + j] += error[i] * error[j] * inverse;
    }
    T scratch[MOST_PLAIN_DEGREE];
    for (index i = 0; i < p; i++) own[i] = lead(last->cov[i * (p + 1)]);
    if (p) factorise(last->cov, p, scratch, sums.determinant);
    for (index i = 0; i < p; i++)
        sums.pivot_loss += FEEDBACK * own[i] * lead(last->cov[i * (p + 1)]);
    for (index c = 0; c < rows.count; c++) {
        if (p) forward_substitute(last->cov, p, errors + c * p);
        for (index other = 0; other <= c; other++) {
            T sum = gram[c * total + other];
            for (index i = 0; i < p; i++)
                sum += errors[c * p + i] * errors[other * p + i] * last->cov[i * (p + 1)];
            sums.at(c, other) = sum;
        }
    }
    space.spend(n * (0.5 + total * ((season ? 1.0 : 0.4) + 0.1 * total)));
    return true;
}
