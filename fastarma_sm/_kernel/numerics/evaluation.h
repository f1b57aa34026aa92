// One evaluation of the likelihood. It computes the sums by the method of its `Plan`, and then
// concentrates the regression out of them by generalised least squares.

// Returns a copy of the rows, followed by a differenced pulse for each gap.
inline Rows with_pulses(Rows rows, Gaps gaps, Workspace &space) {
    index n = rows.n, count = rows.count + gaps.count;
    double *data = space.zeros<double>(count * n);
    for (index c = 0; c < rows.count; c++)
        for (index t = 0; t < n; t++) data[c * n + t] = rows.data[c * rows.stride + t];
    for (index j = 0; j < gaps.count; j++)
        for (index i = 0; i <= gaps.d; i++) {
            index t = gaps.at[j] + i - gaps.d;
            if (0 <= t && t < n) data[(rows.count + j) * n + t] = gaps.delta[i];
        }
    return {data, count, n, n};
}

// Regresses the rows before `last` on row `last` within the Gram matrix, and returns that row's own
// sum of squares, the pivot.
template <class T> T sweep(Sums<T> &sums, index last) {
    T pivot = if_positive(sums.at(last, last), sums.at(last, last)), inverse = 1 / pivot;
    for (index i = 0; i < last; i++)
        add_multiple(&sums.at(i, 0), -(sums.at(last, i) * inverse), &sums.at(last, 0), i + 1);
    return pivot;
}

// Computes the sums of a series with gaps. `add(rows, sums)` computes those of rows without gaps,
// and its result is returned. The missing values are integrated out rather than estimated, so the
// pivots of their pulses join the determinant.
template <class T, class Add>
bool add_with_pulses(Add add, Data data, Sums<T> &sums, Workspace &space) {
    Rows rows = with_pulses(data.rows, data.gaps, space);
    Sums<T> all(rows.count, space);
    bool valid = add(rows, all);
    all.note_size();
    double *own = space.take<double>(rows.count);
    for (index j = 0; j < rows.count; j++) own[j] = lead(all.at(j, j));
    for (index last = rows.count - 1; last >= sums.count && valid; last--) {
        T pivot = sweep(all, last);
        all.determinant.times(pivot);
        sums.pivot_loss += own[last] / lead(pivot);  // Neighbouring pulses are nearly collinear.
    }
    for (index i = 0; i < sums.count; i++)
        for (index j = 0; j <= i; j++) sums.at(i, j) = all.at(i, j);
    sums.pivot_loss += all.pivot_loss;
    sums.determinant = all.determinant, sums.start_loss = all.start_loss,
    sums.largest = all.largest;
    return valid;
}

// Returns the residual sum of squares of row 0 on the other rows. The coefficients are `beta` if
// `given`. Otherwise they are estimated, and those of the first point are written to `beta`.
template <class T> T concentrate(Sums<T> &sums, double *beta, bool given) {
    if (given) {
        T squares = sums.at(0, 0);
        for (index i = 1; i < sums.count; i++) {
            T row = -2.0 * sums.at(i, 0) + beta[i - 1] * sums.at(i, i);
            for (index j = 1; j < i; j++) row += 2 * beta[j - 1] * sums.at(i, j);
            squares += beta[i - 1] * row;
        }
        return squares;
    }
    for (index last = sums.count - 1; last > 0; last--) sweep(sums, last);
    for (index i = 1; i < sums.count; i++) {
        T value = sums.at(i, 0);
        for (index j = 1; j < i; j++) value -= beta[j - 1] * sums.at(i, j);
        beta[i - 1] = lead(value) / lead(sums.at(i, i));
    }
    return sums.at(0, 0);
}

// Writes the outcome of `count` points from their sums. The squares are NaN unless `valid`.
template <class T>
void report(Sums<T> &sums, bool valid, int count, double *beta, bool given, Outcome &out) {
    sums.note_size();
    T squares = valid ? concentrate(sums, beta, given) : constant<T>(NAN);
    T logdet = sums.determinant.total_log();
    for (int j = 0; j < count; j++)
        out.squares[j] = lane(squares, j), out.logdet[j] = lane(logdet, j);
    out.start_loss = sums.start_loss, out.pivot_loss = sums.pivot_loss, out.largest = sums.largest;
}

// Evaluates by the method of factored.h, and returns false if that does not apply. It always works
// in lanes, which take no longer than one point would unless there are many rows.
inline bool evaluate_factored(const Orders &orders, const Data &data, Plan plan,
                              const double *points, int count, double *beta, bool given,
                              Outcome &out, Workspace &space) {
    bool is_exact = plan.method == STATIONARY || plan.method == WITH_PULSES;
    if (!is_exact || plan.lags || (count == 1 && data.rows.count > 8) ||
        !is_factorable(orders, data.rows.count + data.gaps.count, data.rows.n))
        return false;
    auto add = [&](Rows own, Sums<Lanes> &to) {
        return add_factored(orders, points, count, own, to, space);
    };
    Sums<Lanes> sums(data.rows.count, space);
    if (!(data.gaps.count ? add_with_pulses(add, data, sums, space) : add(data.rows, sums)))
        return false;
    out.weight = 0;
    report(sums, sums.start_loss < plan.start_limit, count, beta, given, out);
    space.spend(100);
    return true;
}

// Evaluates in numbers of the type T, with the start-up in the type U.
template <class T, class U>
void evaluate_as(const Orders &orders, const Data &data, Plan plan, const double *points, int count,
                 double *beta, bool given, Outcome &out, Workspace &space) {
    if constexpr (!std::is_same<U, Wide>::value)
        if (evaluate_factored(orders, data, plan, points, count, beta, given, out, space)) return;
    Model<T> model(orders, points, count, space);
    Model<U> precise = [&] {
        if constexpr (std::is_same<T, U>::value) return model;
        else return Model<U>(orders, points, count, space);
    }();
    bool from_ends = plan.method == STATIONARY && plan.lags, valid = true;
    Rows rows = from_ends ? data.head : data.rows, tail = data.tail;
    Sums<T> sums(rows.count, space);
    if (from_ends) rows.n = plan.lags, tail.data += tail.n - plan.lags;
    auto add = [&](Rows own, Sums<T> &to) {
        if (plan.method != BY_PAIRS)
            return add_stationary(model, precise, own, plan.start_limit, to, space);
        return add_folded(orders, points, count, own, to, space), true;
    };
    if (plan.method == FROM_ZERO) add_from_zero(model, rows, sums, space);
    else if (plan.method != WITH_KALMAN)
        valid = data.gaps.count ? add_with_pulses(add, data, sums, space) : add(rows, sums);
    else if constexpr (std::is_same<T, U>::value)
        add_with_kalman(model, rows, data.gaps, sums, space);
    out.weight = 0;
    if (valid && from_ends) remove_ends(model, rows, tail, sums, space);
    sums.note_size();
    if (valid && plan.lags) out.weight = add_products(model, data.products, plan.lags, sums, space);
    report(sums, valid, count, beta, given, out);
    space.spend(150);
}

// Evaluates in the kind of number that the plan and the count of points call for. See `Routines`.
inline void evaluate(const Orders &orders, const Data &data, Plan plan, const double *points,
                     int count, double *beta, bool given, Outcome &out, Workspace &space) {
    FlushSubnormals flush;
    space.reset();
    double before = space.work;
    auto routine = evaluate_as<double, double>;
    if (plan.precision == WIDE || (plan.precision == WIDE_START && plan.method == WITH_KALMAN))
        routine = evaluate_as<Wide, Wide>;
    else if (plan.precision == WIDE_START) routine = evaluate_as<double, Wide>;
    else if (count > 1) routine = evaluate_as<Lanes, Lanes>;
    routine(orders, data, plan, points, count, beta, given, out, space);
    if (routine == evaluate_as<Wide, Wide>) space.spend(10 * (space.work - before));
}
