// The exact innovations of a stationary series without gaps, in O(n m) time and O(m) state.
//
// Let P_t be the covariance of the predicted state. Its first column k = P_t e_0 is called the
// gain, and F = k[0] is the variance of the innovation. Each change of P has rank one:
// P_{t+1} = P_t - mu w w', for a number mu and a vector w. The Chandrasekhar recursions carry k, w
// and mu, and never P:
//
//     k <- k - mu w[0] w,    w <- shift(w - k w[0] / F),    mu <- mu F_old / F_new.
//
// The filter works in place on a(B) y, and subtracts each innovation from the entries ahead of it
// with the weights k / F. It has settled once P no longer changes; F is then 1, and k is b.

// `count` rows of a(B) y, whose first t entries have been turned into innovations. Each row has
// room for m entries beyond its n.
template <class T> struct Innovations {
    T *x;
    index count, stride, n;
    T *inverse;  // 1 / F for the first t steps
    index t = 0;
    bool settled = false;  // F is 1 from t on
};

// The quantities k, w and mu of the Chandrasekhar recursions, in the precision U.
template <class U> struct Gains {
    U *k, *w, mu;

    // Returns their values at the first observation, and sets `loss` to the loss of computing them.
    static Gains stationary(const Model<U> &model, double &loss, Workspace &space) {
        U *k = model.first_gain(loss, space), *w = space.zeros<U>(model.m + 1);
        for (index i = 0; i < model.m; i++) w[i] = k[i + 1] - model.a[i + 1] * k[0];
        return {k, w, 1 / k[0]};
    }

    // Filters `out` up to the time `stop`, or only until P settles if `may_settle`. Multiplies the
    // determinant by each F. Only the first m entries of k and w may differ from zero.
    template <class T>
    void advance(index m, Innovations<T> &out, index stop, bool may_settle,
                 Determinant<T> &determinant, Workspace &space) {
        U *__restrict gain = k, *__restrict change = w;
        U variance = gain[0], inverse = 1 / variance, weight = mu;
        for (index t = out.t; t < stop && !out.settled; out.t = ++t) {
            determinant.times(
                narrowed<T>(if_positive(variance + -0.5, variance)));  // F >= 1 but for rounding.
            out.inverse[t] = narrowed<T>(inverse);
            for (index c = 0; c < out.count; c++) {
                T *__restrict x = out.x + c * out.stride + t;
                T scaled = x[0] * out.inverse[t];
                if (is_zero(scaled)) continue;  // A pulse is zero until its time.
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

    // Returns whether a bound on the remaining change of P is at the level of rounding in all
    // lanes.
    static bool is_negligible(U change) {
        for (int j = 0; j < WIDTH<U>; j++)
            if (lane(change, j) >= 1e-14) return false;
        return true;
    }

    // Writes the leading `size` by `size` block of the symmetric matrix P - b b'. It follows along
    // each diagonal from the fact that the Kalman filter's next P equals P - mu w w'.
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

// Takes the first p steps in the precision U, and returns the gains in the precision T. After those
// steps only the moving average is uncertain, so k and w have q + 1 entries.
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

// Takes the steps after the start-up. The entries past n end as minus the final state.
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

// Adds the products of the innovations before the time `stop`, each over its variance, to `sums`.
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
