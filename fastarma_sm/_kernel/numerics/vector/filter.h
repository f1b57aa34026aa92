// The Kalman filter of a vector model, and its adjoint, the backward pass that gives the gradient.
//
// A row's values are observed one at a time, so no matrix is inverted and any of them may be
// missing. F is the variance of one value given all those before it. The filter records each row's
// gains and errors on a tape, which the backward pass reads.
//
// In that pass, r is the derivative of the log-likelihood in the state's mean, and (r r' - N) / 2
// is the derivative in its covariance. r and N follow the recursions of the state smoother.

// One row's entry on the tape, which is all that the backward pass needs of that row.
struct Step {
    // An observed value i has the gain P e_i / F and then 1 / F. A missing one has T P e_i.
    double *gains;
    double *scaled, *values;  // error / F; the values, with estimates for the missing
    index first_missing;      // the first missing value's position, or k if none is missing
};

// The operations on arrays as long as the state, which the filter and its adjoint share. A VECTORS
// other than 0 is the number of vectors that hold the state, and lets the compiler unroll the
// loops.
template <int VECTORS> struct OverState {
    const VectorModel &model;
    const index k, m;

    explicit OverState(const VectorModel &model) : model(model), k(model.k), m(model.m) {}
    index width() const { return VECTORS ? VECTORS * LANES : padded(m); }
    index gain_stride() const { return width() + LANES; }

    // `add` adds factor x to y, and `set` sets y to factor x.
    FA_INLINE void add(double *y, double factor, const double *x) const {
        for (index j = 0; j < width(); j += LANES)
            store(y + j, loaded(y + j) + factor * loaded(x + j));
    }
    FA_INLINE void set(double *y, double factor, const double *x) const {
        for (index j = 0; j < width(); j += LANES) store(y + j, factor * loaded(x + j));
    }
    // Adds `value` to x[i] by writing a whole vector. A later load of that vector would have to
    // wait for a store of the one entry alone.
    FA_INLINE static void add_at(double *x, index i, double value) {
        static const struct Window {
            double values[2 * LANES] = {};
            constexpr Window() { values[LANES] = 1; }
        } window;
        double *vector = x + i / LANES * LANES;
        store(vector, loaded(vector) + value * loaded(window.values + LANES - i % LANES));
    }
    FA_INLINE double inner(const double *x, const double *y) const {
        return total(dot<VECTORS>((const Lanes *)x, (const Lanes *)y, width() / LANES));
    }

    // Returns whether the diagonal of x equals `before` up to rounding, and then stores it there.
    bool is_unchanged(Matrix x, double *before) const {
        bool same = true;
        for (index i = 0; i < m; i++) {
            same &= fabs(x[i][i] - before[i]) <= 2e-15 * fabs(before[i]);
            before[i] = x[i][i];
        }
        return same;
    }
};

// The forward pass, which holds the state and the sums of the likelihood.
template <int VECTORS> struct VectorFilter : OverState<VECTORS> {
    typedef OverState<VECTORS> Base;
    using Base::add, Base::gain_stride, Base::k, Base::m, Base::model, Base::set, Base::width;
    // The covariance and then the mean, with k zeros beyond their ends for the shift to bring in.
    Matrix cov, shifted;
    double *mean, *diagonal;
    double *settled = nullptr;  // the gains, once they no longer change
    index unsettled = 0;        // rows since the last gap
    index given;                // rows still to come that count as lags alone, with no gain
    double squares = 0, observed = 0;
    Determinant<double> determinant;

    VectorFilter(const VectorModel &model, const FirstState &first, index given, Workspace &space)
        : Base(model), given(given) {
        cov = Matrix::zeros(m + k + 1, width() + k, space), mean = cov[m + k];
        shifted = Matrix::zeros(k, m, space), diagonal = space.zeros<double>(m);
        for (index i = 0; i < m; i++) {
            mean[i] = first.mean[0][i];
            for (index j = 0; j < m; j++) cov[i][j] = first.cov[i][j];
        }
    }

    void save(VectorState out) const {
        for (index i = 0; i < m; i++) {
            out.mean[i] = mean[i];
            for (index j = 0; j < m; j++) out.cov[i * m + j] = cov[least(i, j)][most(i, j)];
        }
    }

    // Returns the number of doubles that one row takes on the tape.
    index tape_length() const { return k * gain_stride() + padded(2 * k); }
    Step step_at(double *tape) const {
        return {tape, tape + k * gain_stride(), tape + k * gain_stride() + k, k};
    }

    // Takes P through a row's observed values and on to the next row, and writes the step's gains.
    void advance_covariance(const double *row, Step step) {
        for (index i = 0; i < k; i++) {
            if (isnan(row[i])) continue;
            double *gain = step.gains + i * gain_stride();
            gain[width()] = given > 0 ? 0 : 1 / if_positive(cov[i][i], cov[i][i]);
            set(gain, gain[width()], cov[i]);
            for (index l = step.first_missing; l < i; l++) add(cov[l], -gain[l], cov[i]);
            for (index l = i + 1; l < m; l++) add(cov[l], -gain[l], cov[i]);
        }
        for (index j = step.first_missing; j < k; j++) {
            if (!isnan(row[j])) continue;
            double *moved = step.gains + j * gain_stride();
            set(shifted[j], 1, cov[j] + k), set(moved, 1, shifted[j]);
            // One triangle serves for both, or rounding's skew part would grow like Phi_1^t.
            for (index l = step.first_missing; l < k; l++)
                if (isnan(row[l])) add(moved, cov[least(j, l)][most(j, l)], model.columns[l]);
        }
        for (index i = 0; i < m; i++)
            for (index j = 0; j < width(); j += LANES)
                store(cov[i] + j, loaded(cov[i + k] + k + j) + loaded(model.noise[i] + j));
        for (index j = step.first_missing; j < k; j++)
            for (index i = 0; i < m && isnan(row[j]); i++) {
                add(cov[i], model.columns[j][i], step.gains + j * gain_stride());
                add(cov[i], shifted[j][i], model.columns[j]);
            }
    }

    // Adds the row's B x_t to the state's mean.
    void add_regression(const double *row) {
        for (index i = 0; i < k; i++) this->add_at(mean, i, model.params.regression(i, row));
    }

    // Filters one row and fills in `step`. `add_regression` must come first. Once the filter has
    // settled, `step.gains` is pointed at the gains of an earlier row.
    void observe(const double *row, Step &step, Workspace &space) {
        step.first_missing = 0;
        while (step.first_missing < k && !isnan(row[step.first_missing])) step.first_missing++;
        if (step.first_missing < k || given > 0) settled = nullptr, unsettled = 0;
        if (settled) {
            step.gains = settled;
        } else {
            advance_covariance(row, step);
            if (++unsettled % 4 == 0 && this->is_unchanged(cov, diagonal) && unsettled > 4)
                settled = step.gains;
            space.spend(30 + 0.3 * k * m * m);
        }
        for (index i = 0; i < k; i++) {
            if (isnan(row[i])) continue;
            const double *gain = step.gains + i * gain_stride();
            double error = row[i] - mean[i];
            squares += error * (step.scaled[i] = error * gain[width()]);
            if (given <= 0) determinant.times(gain[width()]), observed++;
            add(mean, error, gain);
        }
        for (index i = 0; i < k; i++) step.values[i] = isnan(row[i]) ? mean[i] : row[i];
        for (index j = 0; j < width(); j += LANES) {
            Lanes next = loaded(mean + k + j);
            for (index i = 0; i < k; i++) next += step.values[i] * loaded(model.columns[i] + j);
            store(mean + j, next);
        }
        given--, space.spend(20 + 2 * k * m);
    }

    // Returns minus the log-likelihood of the rows so far. `determinant` is the product of 1 / F.
    double loss() const {
        return 0.5 * (squares - lead(determinant.total_log()) + observed * LOG_TWO_PI);
    }
};

// The backward pass, which holds r and N and accumulates the derivatives in the model's matrices.
template <int VECTORS> struct VectorAdjoint : OverState<VECTORS> {
    typedef OverState<VECTORS> Base;
    using Base::add, Base::gain_stride, Base::inner, Base::k, Base::m, Base::model, Base::set,
        Base::width;
    // N and r have k zeros before them. What the shift pushes past m only ever meets zeros.
    Matrix N;
    double *r, *diagonal;
    Matrix columns, noise, pulled;  // two of the `StateSlopes`, and scratch
    double *regression;
    const double *settled = nullptr;  // gains under which N no longer changes
    index same = 0, repeats = 0;      // rows with the last gains, and with N as it is

    VectorAdjoint(const VectorModel &model, Workspace &space) : Base(model) {
        index margin = padded(k);
        Matrix all = Matrix::zeros(k + m + 1, margin + width(), space);
        N = {all[k] + margin, m, m, all.stride}, r = N[m], diagonal = space.zeros<double>(m);
        columns = Matrix::zeros(k, m, space), noise = Matrix::zeros(m, m, space);
        pulled = Matrix::zeros(k + 1, m, space);
        regression = space.zeros<double>(k * model.params.orders.regressors + k);
    }

    // Returns the number of the state's entries that the shocks reach.
    index moving() const { return k * (model.params.orders.q + 1); }

    // Subtracts N from `noise` once for each row over which N has stayed the same.
    void count_repeats() {
        for (index i = 0; i < moving(); i++) add(noise[i], -double(repeats), N[i]);
        repeats = 0;
    }

    // Copies an array k entries further along, which is the transpose of the shift in T.
    FA_INLINE void shift(double *to, const double *from) const {
        for (index j = width() - LANES; j >= 0; j -= LANES) store(to + j, loaded(from - k + j));
    }

    // Writes N x to `out`, taking the entries of x before `first` as zero.
    FA_INLINE void multiply(const double *x, index first, double *out) const {
        for (index j = 0; j < width(); j += LANES) {
            Lanes even = {}, odd = {};
            index l = first;
            for (; l + 1 < m; l += 2)
                even += x[l] * loaded(N[l] + j), odd += x[l + 1] * loaded(N[l + 1] + j);
            store(out + j, l < m ? even + odd + x[l] * loaded(N[l] + j) : even + odd);
        }
    }

    // Takes N back over one row.
    void step_back_covariance(const double *row, Step step) {
        double *scratch = pulled[k];
        for (index j = step.first_missing; j < k; j++) {
            if (!isnan(row[j])) continue;
            multiply(step.gains + j * gain_stride(), 0, scratch), add(columns[j], -1, scratch);
            multiply(model.columns[j], 0, pulled[j]);
        }
        for (index i = m - 1; i >= 0; i--) shift(N[i], N[i - k]);
        for (index j = step.first_missing; j < k; j++) {
            if (!isnan(row[j])) continue;
            for (index l = k; l < m; l++) N[j][l] = N[l][j] = pulled[j][l - k];
            for (index l = step.first_missing; l <= j; l++)
                if (isnan(row[l])) N[j][l] = N[l][j] = inner(model.columns[l], pulled[j]);
        }
        for (index i = k - 1; i >= 0; i--) {
            if (isnan(row[i])) continue;
            const double *gain = step.gains + i * gain_stride();
            index first = least(step.first_missing, i + 1);
            multiply(gain, first, scratch);
            double own = gain[width()] + inner(gain, scratch);
            set(N[i], -1, scratch);
            for (index l = first; l < m; l++) this->add_at(N[l], i, l == i ? 0 : -scratch[l]);
            this->add_at(N[i], i, own);
        }
    }

    // Takes r and N back over one row, and adds that row's share of the derivatives. `later` points
    // to the gains of the row after, which are the same array if the filter had settled.
    void step_back(const double *row, Step step, const double *later, Workspace &space) {
        const index count = model.params.orders.regressors;
        double *missing = regression + k * count;
        for (index i = 0; i < moving(); i++) add(noise[i], r[i], r);
        for (index j = 0; j < k; j++) {
            double weight = step.values[j];
            missing[j] = 0;
            if (isnan(row[j])) {
                weight += inner(r, step.gains + j * gain_stride());
                missing[j] = inner(r, model.columns[j]);
            }
            add(columns[j], weight, r);
        }
        repeats++;
        if (step.gains != later) settled = nullptr, same = 0;
        if (!settled) {
            count_repeats(), step_back_covariance(row, step);
            if (++same % 4 == 0 && this->is_unchanged(N, diagonal) && same > 4)
                settled = step.gains;
            space.spend(30 + 0.4 * k * m * m);
        }
        shift(r, r);
        for (index j = step.first_missing; j < k; j++) r[j] = missing[j];
        for (index i = k - 1; i >= 0; i--)
            if (!isnan(row[i]))
                this->add_at(r, i, step.scaled[i] - inner(step.gains + i * gain_stride(), r));
        for (index i = 0; i < k; i++)
            for (index j = 0; j < count; j++) regression[i * count + j] += r[i] * row[k + j];
        space.spend(20 + 3 * k * m);
    }

    // Returns the derivatives in the state space form, once the pass has reached the first row. The
    // regression's share goes straight into `gradient`.
    StateSlopes slopes(Gradient gradient, Workspace &space) {
        const index count = model.params.orders.regressors;
        count_repeats();
        for (index i = 0; i < k; i++)
            for (index j = 0; j < count; j++)
                gradient.regression(i)[j] -= regression[i * count + j];
        Matrix cov = Matrix::zeros(m, m, space);
        for (index i = 0; i < m; i++)
            for (index j = 0; j < m; j++) cov[i][j] = r[i] * r[j] - N[i][j];
        return {Matrix::copy(columns, k, m, space), noise, Matrix::copy({r, 0, 1}, 1, m, space),
                cov};
    }
};

// The tape is kept for one block of rows at a time, so that memory stays small. A block fills
// TAPE_VALUES doubles (1 MB), but has at least SHORTEST_BLOCK rows. The backward pass filters each
// earlier block again from its first state.
const index TAPE_VALUES = 1 << 17, SHORTEST_BLOCK = 256;

// Returns the loss of the rows in `data`, or infinity if the model has no first state. Adds its
// gradient to `slopes` unless that is null.
template <int VECTORS>
double filter_loss(const VectorModel &model, VectorData data, double *slopes, Workspace &space) {
    const index k = model.k, stride = k + model.params.orders.regressors;
    const FirstState first(model, data, nullptr, space);
    if (!first.exists) return INFINITY;
    VectorFilter<VECTORS> filter(model, first, data.given, space);
    const index length = filter.tape_length(), state = filter.cov.rows * filter.cov.stride;
    const index block = least(data.n, most(TAPE_VALUES / length, SHORTEST_BLOCK));
    const index blocks = (data.n + block - 1) / block;
    double *tape = space.take<double>(block * length);
    double *kept = space.take<double>(slopes ? blocks * state : 0);
    Step *steps = space.take<Step>(block);
    auto run = [&](index start) {
        filter.settled = nullptr, filter.unsettled = 0;  // The tape is about to be overwritten.
        filter.given = data.given - start;
        for (index t = start; t < least(start + block, data.n); t++) {
            Step &step = steps[t - start] = filter.step_at(tape + (t - start) * length);
            filter.add_regression(data.rows + t * stride);
            filter.observe(data.rows + t * stride, step, space);
        }
    };
    for (index j = 0; j < blocks; j++) {
        if (slopes) memcpy(kept + j * state, filter.cov.x, state * sizeof(double));
        run(j * block);
    }
    double loss = filter.loss();
    if (!slopes || !isfinite(loss)) return loss;
    VectorAdjoint<VECTORS> adjoint(model, space);
    for (index j = blocks - 1; j >= 0; j--) {
        if (j < blocks - 1)
            memcpy(filter.cov.x, kept + j * state, state * sizeof(double)), run(j * block);
        const double *later = nullptr;
        for (index t = least(block, data.n - j * block) - 1; t >= 0; later = steps[t--].gains)
            adjoint.step_back(data.rows + (j * block + t) * stride, steps[t], later, space);
    }
    Gradient gradient = {model.params.orders, slopes};
    first.carry_back(adjoint.slopes(gradient, space), gradient, space);
    return loss;
}

// Writes each row's predictions and innovations, and leaves the last state in `state`. It starts
// from `state` if `resumed`. Returns false if the model has no first state.
inline bool vector_filter(VectorOrders orders, const double *point, VectorData data, bool resumed,
                          VectorState state, VectorFiltering out, Workspace &space) {
    FlushSubnormals flush;
    space.reset();
    VectorModel model({orders, point}, space);
    const index k = model.k;
    const FirstState first(model, data, resumed ? &state : nullptr, space);
    if (!first.exists) return false;
    VectorFilter<0> filter(model, first, data.given, space);
    double *tape = space.take<double>(filter.tape_length());
    for (index t = 0; t < data.n; t++) {
        const double *row = data.rows + t * (k + orders.regressors);
        Step step = filter.step_at(tape);
        filter.add_regression(row);
        for (index i = 0; i < k; i++) {
            out.predicted[t * k + i] = filter.mean[i];
            for (index j = 0; j < k && out.error_cov; j++)
                out.error_cov[(t * k + i) * k + j] = filter.cov[least(i, j)][most(i, j)];
        }
        filter.observe(row, step, space);
        for (index i = 0; i < k; i++) {
            double inverse =
                isnan(row[i]) ? NAN : step.gains[i * filter.gain_stride() + filter.width()];
            out.variance[t * k + i] = 1 / inverse;
            out.innovations[t * k + i] = isnan(row[i]) ? NAN : step.scaled[i] / inverse;
        }
    }
    filter.save(state);
    return true;
}
