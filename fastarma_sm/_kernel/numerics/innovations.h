// Exact innovations of a stationary series without gaps, in O(n m) time and O(m) state.
//
// With P_t the state's prediction covariance, k = P_t e_0 and F = k[0], each change of P has rank
// one: P_{t+1} = P_t - mu w w'. The Chandrasekhar recursions carry k, w and mu, and never P:
//
//     k <- k - mu w[0] w,    w <- shift(w - k w[0] / F),    mu <- mu F_old / F_new.
//
// Given a(B) y, an innovation v is removed from the entries ahead of it with weights k / F.

// Rows of a(B) y on their way to becoming innovations, with room for m entries beyond n.
template <class T> struct Innovations {
    T *x;
    index count, stride, n;
    T *inverse;  // 1 / F for the first t steps
    index t = 0;
    bool settled = false;  // F is 1 from t on
};

template <class U> struct Gains {
    U *k, *w, mu;

    static Gains stationary(const Model<U> &model, double &loss, Workspace &space) {
        U *k = model.first_gain(loss, space), *w = space.zeros<U>(model.m + 1);
        for (index i = 0; i < model.m; i++) w[i] = k[i + 1] - model.a[i + 1] * k[0];
        return {k, w, 1 / k[0]};
    }

    // To `stop`, or if it may until P settles. Only the first m entries of k and w are not zero.
    template <class T>
    void advance(index m, Innovations<T> &out, index stop, bool may_settle,
                 Determinant<T> &determinant, Workspace &space) {
        U *__restrict gain = k, *__restrict change = w;
        U variance = gain[0], inverse = 1 / variance, weight = mu;
        for (index t = out.t; t < stop && !out.settled; out.t = ++t) {
            determinant.times(
                narrowed<T>(if_positive(variance + -0.5, variance)));  // exactly, F >= 1
            out.inverse[t] = narrowed<T>(inverse);
            for (index c = 0; c < out.count; c++) {
                T *__restrict x = out.x + c * out.stride + t;
                T scaled = x[0] * out.inverse[t];
                if (is_zero(scaled)) continue;  // as a pulse is, until its time
                for (index i = 1; i < m; i++) x[i] -= narrowed<T>(gain[i]) * scaled;
            }
            U shrink = weight * change[0], ratio = change[0] * inverse, before = variance;
            variance -= shrink * change[0];
            inverse = 1 / variance;
            for (index i = 1; i < m; i++) {
                U own = gain[i], moved = change[i];
                gain[i] = own - shrink * moved;
                change[i - 1] = moved - ratio * own;
            }
            change[m - 1] = U{};
            weight = weight * (before * inverse);
            if (t % 8 == 7) {
                space.spend(8 * (6 + 0.12 * m * (2 + out.count)));
                if (may_settle && fabs(lead(variance) - 1) < 1e-9)
                    out.settled =
                        is_negligible(weight * dot(change, change, m) * double(out.n - t));
            }
        }
        gain[0] = variance;
        mu = weight;
    }

    static bool is_negligible(U change) {
        for (int j = 0; j < WIDTH<U>; j++)
            if (lane(change, j) >= 1e-14) return false;
        return true;
    }

    // The first `size` rows of P - b b', by its displacement: the Riccati step and P - mu w w' are
    // the same matrix. The result is symmetric, in rows of `size`.
    void excess_covariance(const U *b, index size, U *out) const {
        U inverse = 1 / k[0];
        for (index i = size - 1; i >= 0; i--)
            for (index j = i; j < size; j++) {
                U value = mu * w[i] * w[j] + (b[i + 1] * b[j + 1] - k[i + 1] * k[j + 1] * inverse);
                if (j + 1 < size) value += out[(i + 1) * size + j + 1];
                out[i * size + j] = out[j * size + i] = value;
            }
    }
};

// The first p steps, in the precision U. After them only the moving average is uncertain, so k and
// w have q + 1 entries.
template <class T, class U>
Gains<T> start_up(const Model<U> &model, Gains<U> gains, Innovations<T> &out,
                  Determinant<T> &determinant, Workspace &space) {
    index m = model.m;
    gains.advance(m, out, least(model.p, out.n), false, determinant, space);
    Gains<T> rest = {space.zeros<T>(m + 1), space.zeros<T>(m + 1), narrowed<T>(gains.mu)};
    for (index i = 0; i < (out.t < model.p ? m : model.q + 1); i++)
        rest.k[i] = narrowed<T>(gains.k[i]), rest.w[i] = narrowed<T>(gains.w[i]);
    return rest;
}

// The steps after the start-up. The entries past n end as minus the final state.
template <class T>
void finish(const Model<T> &model, Gains<T> &gains, Innovations<T> &out,
            Determinant<T> &determinant, Workspace &space) {
    if (out.t == out.n) return;
    if (model.q) gains.advance(model.q + 1, out, out.n, true, determinant, space);
    else out.settled = true;
    if (!out.settled) return;
    index n = out.n, q = model.q;
    T *kept = space.take<T>(q);
    for (index c = 0; c < out.count; c++) {
        T *x = out.x + c * out.stride;
        // The innovations so far have already been removed from what follows.
        for (index j = 0; j < q; j++) kept[j] = x[out.t - 1 - j], x[out.t - 1 - j] = T{};
        model.invert_ma(x + out.t, n - out.t);
        for (index j = 0; j < q; j++) x[out.t - 1 - j] = kept[j];
        for (index t = most(out.t, n - q); t < n; t++)
            add_multiple(x + n, -x[t], model.b + n - t, q + 1 - (n - t));
    }
    space.spend(2.0 * out.count * (n - out.t));
}

template <class T>
void add_innovations(const Innovations<T> &done, index stop, Sums<T> &sums, Workspace &space) {
    T *scaled = space.take<T>(done.t);
    for (index i = 0; i < done.count; i++) {
        for (index t = 0; t < done.t; t++)
            scaled[t] = done.x[i * done.stride + t] * done.inverse[t];
        for (index j = 0; j <= i; j++)
            sums.at(i, j) += dot(scaled, done.x + j * done.stride, done.t);
    }
    if (stop > done.t) sums.add(1, done.x + done.t, done.stride, stop - done.t);
    space.spend(0.15 * done.count * done.count * stop);
}
