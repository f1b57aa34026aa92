// The exact sum of squares and determinant for a series without gaps.
//
// After the start-up, the errors of the filter a / b from a zero state are e = innovations + H s.
// Here s is the unknown part of the state, with covariance Q, and the columns of H hold the weights
// h of 1 / b, delayed by 0 to q - 1 steps. With G = H'H and u = H'e, the sum of squares is
// e'e - u'(1/Q + G)^-1 u, and the determinant is |I + Q G|.
//
// Solving for the state in this way takes O(q^3) once, but only fixed filters for each observation.
// Unlike the recursions of innovations.h, it stays accurate with a root on the unit circle.

// Returns whether to solve for the state rather than run the recursions. That needs a series that
// is long beside q^2, and no MA root far inside the unit circle.
template <class T> bool solves_for_state(const Model<T> &model, index n, Workspace &space) {
    index rest = n - model.p;
    if (rest <= model.q || model.q * model.q > rest) return false;
    double radius = 1 + 1.0 / n;  // With larger inverse roots, h would grow too far.
    for (int f = MA; f < model.orders.factors; f += 2)
        if (!(model.ma_variance(f, radius, space) > 0)) return false;
    return true;
}

// The sums from which `solve_for_state` gets u and G.
template <class T> struct Loadings {
    T *u, *first_row, *last;  // H'e for each row; G's first row; h's last q values, latest first
};

// The size below which the weights h no longer matter, and are no longer computed.
template <class T> constexpr double FADED = std::is_same<T, Wide>::value ? 1e-24 : 1e-12;

// `add_zero_state` for the commonest models, with Q = q and ROWS rows, in one loop whose recursions
// overlap in registers. ALIVE says that h has not yet faded.
template <int Q, int ROWS, class T> struct Fused {
    T b[Q], e[ROWS][Q] = {}, h[Q] = {};  // latest first
    T gram[3] = {}, u[ROWS][Q] = {}, first_row[Q] = {};

    // Takes one step of 1 / b, and puts its output at the front of `past`.
    FA_INLINE void filter(T value, T *past) const {
        for (int j = Q - 1; j >= 0; j--) value -= b[j] * past[j];
        for (int j = Q - 1; j > 0; j--) past[j] = past[j - 1];
        past[0] = value;
    }

    // Takes one value of a(B) y for each row, and adds the errors' products to the sums.
    template <bool ALIVE> FA_INLINE void step(const T *inputs) {
        for (int c = 0; c < ROWS; c++) filter(inputs[c], e[c]);
        gram[0] += e[0][0] * e[0][0];
        if (ROWS > 1)
            gram[1] += e[ROWS - 1][0] * e[0][0], gram[2] += e[ROWS - 1][0] * e[ROWS - 1][0];
        for (int i = 0; i < Q && ALIVE; i++) {
            first_row[i] += h[i] * h[0];
            for (int c = 0; c < ROWS; c++) u[c][i] += h[i] * e[c][0];
        }
    }

    // Takes the steps at the times [from, to).
    template <bool ALIVE>
    FA_INLINE void run(const Model<T> &model, Rows rows, index from, index to) {
        for (index t = from; t < to; t++) {
            T inputs[ROWS];
            for (int c = 0; c < ROWS; c++) inputs[c] = rows.data[c * rows.stride + t] - T{};
            for (index j = 1; j <= model.p; j++)
                for (int c = 0; c < ROWS; c++)
                    inputs[c] += model.a[j] * rows.data[c * rows.stride + t - j];
            if (ALIVE) filter(-T{}, h);
            step<ALIVE>(inputs);
        }
    }

    // Adds e'e to `sums` and writes the loadings. x holds the first Q inputs after the start-up.
    static void add(const Model<T> &model, Rows rows, const T *x, index stride, Loadings<T> out,
                    Sums<T> &sums) {
        Fused s;
        for (int j = 0; j < Q; j++) s.b[j] = model.b[j + 1];
        for (int t = 0; t < Q; t++) {
            T inputs[2] = {x[t], x[(ROWS - 1) * stride + t]};
            s.filter(constant<T>(t == 0), s.h);
            s.template step<true>(inputs);
        }
        bool alive = true;
        for (index t = model.p + Q, to; t < rows.n; t = to) {
            to = least(rows.n, t + (alive ? 32 : 1024));
            if (alive) s.template run<true>(model, rows, t, to);
            else s.template run<false>(model, rows, t, to);
            double left = 0;
            for (int j = 0; j < Q; j++) left += fabs(lead(s.h[j]));
            alive = !(left < FADED<T>);
            for (int j = 0; j < 2 * ROWS - 1; j++)
                sums.gram[j + (j > 0)] += s.gram[j], s.gram[j] = T{};
        }
        for (int i = 0; i < Q; i++) {
            out.first_row[i] = s.first_row[i], out.last[i] = s.h[i];
            for (int c = 0; c < ROWS; c++) out.u[c * Q + i] = s.u[c][i];
        }
    }
};

// Adds e'e for the observations from `start` on, a block at a time, and returns the loadings, which
// are zero unless `with_loadings`. x holds a(B) y from `start` up to `ready`, with any corrections
// from the start-up, and each of its rows has room for `room` values.
template <class T>
Loadings<T> add_zero_state(const Model<T> &model, Rows rows, index start, T *x, index stride,
                           index ready, index room, bool with_loadings, Sums<T> &sums,
                           Workspace &space) {
    index q = model.q, unused;
    Loadings<T> out = {space.zeros<T>(rows.count * q), space.zeros<T>(q), space.zeros<T>(q)};
    if constexpr (UNROLLS && !std::is_same<T, Wide>::value)
        if (with_loadings && q && q <= 3 && rows.count <= 2 && model.p == model.orders.ar_count) {
            static constexpr decltype(&Fused<1, 1, T>::add) routines[3][2] = {
                {Fused<1, 1, T>::add, Fused<1, 2, T>::add},
                {Fused<2, 1, T>::add, Fused<2, 2, T>::add},
                {Fused<3, 1, T>::add, Fused<3, 2, T>::add}};
            routines[q - 1][rows.count - 1](model, rows, x, stride, out, sums);
            space.spend(rows.n * (2 + 0.2 * rows.count * model.orders.size));
            return out;
        }
    T *h = model.buffers(1, room, unused, space);
    bool alive = with_loadings && q;
    for (index t = start, size = most(ready - start, least<index>(room, 48 + q)); t < rows.n;) {
        index length = least(size, rows.n - t), kept = most<index>(least(ready - t, length), 0);
        for (index c = 0; c < rows.count; c++) {
            model.apply_ar(rows.data + c * rows.stride, rows.n, t + kept, t + length,
                           x + c * stride + kept);
            model.invert_ma(x + c * stride, length);
        }
        sums.add(1, x, stride, length);
        if (alive) {
            for (index j = 0; j < length; j++) h[j] = constant<T>(t + j == start);
            model.invert_ma(h, length);
            for (index i = 0; i < q; i++) {
                out.first_row[i] += dot(h - i, h, length);
                for (index c = 0; c < rows.count; c++)
                    out.u[c * q + i] += dot(h - i, x + c * stride, length);
            }
            double left = 0;
            for (index j = 0; j < q; j++) left += fabs(lead(h[j - q] = h[length + j - q]));
            alive = !(left < FADED<T>);
        }
        for (index c = 0; c < rows.count; c++)
            for (index j = -q; j < 0; j++) x[c * stride + j] = x[c * stride + length + j];
        space.spend(length * (rows.count + alive) *
                    (1.5 + 0.15 * (model.orders.size + rows.count + alive * q)));
        t += length;
        size = alive ? least(room, size + size / 2) : room;
    }
    for (index j = 0; j < q && alive; j++) out.last[j] = h[-1 - j];
    return out;
}

// Corrects the sums for the unknown state s. With G = L D L' and M = 1/D + L'Q L, the determinant
// is |D| |M|.
template <class T>
void solve_for_state(const Model<T> &model, const Gains<T> &gains, Loadings<T> loadings,
                     Sums<T> &sums, Workspace &space) {
    index q = model.q;
    T *G = space.take<T>(q * q), *Q = space.take<T>(q * q), *M = space.take<T>(q * q),
      *scratch = space.take<T>(q);
    gains.excess_covariance(model.b, q, Q);
    for (index i = 0; i < q; i++) {
        G[i * q] = loadings.first_row[i];
        for (index j = 1; j <= i; j++)
            G[i * q + j] = G[(i - 1) * q + j - 1] - loadings.last[i - 1] * loadings.last[j - 1];
    }
    for (index i = 0; i < q; i++) sums.pivot_loss += FEEDBACK * lead(G[0]) * lead(Q[i * q + i]);
    factorise(G, q, scratch, sums.determinant);
    for (index i = 0; i < q; i++) {
        for (index j = 0; j < q; j++) scratch[j] = Q[i * q + j];  // row i of L'Q
        for (index k = i + 1; k < q; k++) add_multiple(scratch, G[k * q + i], Q + k * q, q);
        for (index j = 0; j <= i; j++) {
            T value = scratch[j];
            for (index k = j + 1; k < q; k++) value += scratch[k] * G[k * q + j];
            M[i * q + j] = j < i ? value : value + G[i * q + i];
        }
    }
    factorise(M, q, scratch, sums.determinant);
    sums.note_size();
    T *inner = space.take<T>(sums.count * q);
    for (index c = 0; c < sums.count; c++) {
        T *u = loadings.u + c * q, *v = inner + c * q;
        forward_substitute(G, q, u);
        for (index i = 0; i < q; i++) v[i] = u[i] * G[i * q + i];
        forward_substitute(M, q, v);
        for (index j = 0; j <= c; j++)
            for (index i = 0; i < q; i++)
                sums.at(c, j) += v[i] * M[i * q + i] * inner[j * q + i] -
                                 u[i] * G[i * q + i] * loadings.u[j * q + i];
    }
    space.spend(0.3 * q * q * (q + 2 * sums.count));
}

// Returns how many observations to filter at a time, when each number has `width` lanes.
inline index block_length(const Orders &orders, index n, int width) {
    return least(n, 2 * orders.q + (width > 1 ? 160 : 1024));
}

// Adds the exact sums of the rows. `precise` is the same model in the precision of the start-up.
// Returns false if the start-up's loss exceeds `limit`, or the model is not stationary.
template <class T, class U>
bool add_stationary(const Model<T> &model, const Model<U> &precise, Rows rows, double limit,
                    Sums<T> &sums, Workspace &space) {
    index p = model.p, n = rows.n, stride;
    bool solving = solves_for_state(model, n, space);
    Gains<U> first = Gains<U>::stationary(precise, sums.start_loss, space);
    // In the recursions, an MA root near the unit circle keeps feeding the error back.
    // Solving for the state meets that error only once.
    double persistence = model.persistence(n, space);
    if (p && model.q)
        sums.start_loss *= model.ar_size() * (solving ? least(persistence, 1e3) : persistence);
    if (!solving) sums.pivot_loss += FEEDBACK * persistence * model.ma_size();
    if (!(sums.start_loss < limit)) return false;
    index room = block_length(model.orders, n, WIDTH<T>), ready = solving ? p + model.q : n;
    T *x = model.buffers(rows.count, (solving ? p + room : n) + model.m, stride, space);
    for (index c = 0; c < rows.count; c++)
        model.apply_ar(rows.data + c * rows.stride, n, 0, (solving ? p : n) + model.m,
                       x + c * stride);
    Innovations<T> done = {x, rows.count, stride, n, space.take<T>(solving ? p : n)};
    Gains<T> gains = start_up(precise, first, done, sums.determinant, space);
    if (!solving) finish(model, gains, done, sums.determinant, space);
    add_innovations(done, solving ? p : n, sums, space);
    if (!solving) return true;
    for (index c = 0; c < rows.count; c++)
        for (index j = 1; j <= model.q; j++) x[c * stride + p - j] = T{};
    Loadings<T> loadings =
        add_zero_state(model, rows, p, x + p, stride, ready, room, true, sums, space);
    solve_for_state(model, gains, loadings, sums, space);
    return true;
}

// Adds the conditional sums of the observations after the first p, with all earlier errors at zero.
template <class T>
void add_from_zero(const Model<T> &model, Rows rows, Sums<T> &sums, Workspace &space) {
    index room = block_length(model.orders, rows.n, WIDTH<T>), stride;
    T *x = model.buffers(rows.count, room, stride, space);
    add_zero_state(model, rows, model.p, x, stride, model.p, room, false, sums, space);
}
