// The Kalman filter, for series with gaps and for continuing from a known state.
//
// The state is that of innovations.h with A(B) = a(B) delta(B) in place of a(B). Its transition T
// shifts it up by one entry, and adds phi = -A[1:] times its first entry. P is its covariance, k
// the first column of P, and F = k[0].
//
// The likelihood is conditional on the first d levels, the initial values. Each one that is missing
// gives the state a diffuse direction, one of infinite variance. A later level that depends on such
// a direction resolves it: that level removes the direction, and does not enter the likelihood.

// These two functions update a row of the covariance in double-double, one product at a time. The
// compiler vectorises such loops, and most of a seasonal model's multipliers are zero.
FA_APART inline void shift_row(Wide *__restrict row, const Wide *__restrict below, Wide factor,
                               const Wide *__restrict x, index n) {
    for (index j = 0; j < n; j++) row[j] = plus_product(below[j], factor, x[j]);
}
FA_APART inline void add_to_row(Wide *__restrict row, Wide factor, const Wide *__restrict x,
                                index n) {
    if (is_zero(factor)) return;
    for (index j = 0; j < n; j++) row[j] = plus_product(row[j], factor, x[j]);
}

// The filter of `count` rows that share one model, one set of gaps, and so one covariance.
template <class T> struct Kalman {
    const Model<T> &model;
    Gaps gaps;
    // `size` is the state's length. Arrays have width = size + 1 entries, of which the last is
    // zero.
    index size, width, count;
    T *phi, *b;  // -A[1:], and the MA polynomial
    T *x, *cov;  // a state for each row; the upper triangle of P
    // `k` is scratch for P's first column, `diffuse` holds the directions, and `inverse` is 1 / F.
    T *k, *diffuse = nullptr, inverse = constant<T>(1);
    index directions = 0, unresolved = 0;  // the initial values missing, and those still unknown
    bool settled = false;                  // whether P has reached b b'
    // P counts as settled when its trace exceeds that of b b' by less than `floor`. `peak` is the
    // largest variance that an observation has had to cancel, and serves as the filter's loss.
    double floor, peak = 1;

    // Allocates the filter. Unless `holds` is true, there is room only for the first row of P.
    Kalman(const Model<T> &model, Gaps gaps, index count, Workspace &space, bool holds = true)
        : model(model), gaps(gaps), size(most(model.p + gaps.d, model.q + 1)), width(size + 1),
          count(count) {
        phi = space.zeros<T>(width + 1), b = space.zeros<T>(width), k = space.zeros<T>(width);
        x = space.zeros<T>(count * width), cov = space.zeros<T>(holds ? width * width : width);
        for (index j = 0; j <= gaps.d; j++)
            if (gaps.delta[j])
                add_multiple(phi + j, constant<T>(-gaps.delta[j]), model.a, model.p + 1);
        phi++;
        for (index j = 0; j <= model.q; j++) b[j] = model.b[j];
        floor = 1e-14 * lead(dot(b, b, size));
    }

    // Makes room for the whole covariance, at zero.
    void hold_covariance(Workspace &space) { cov = space.zeros<T>(width * width); }

    // Continues from a given covariance, and from a given mean for the first row if there is one.
    void resume(const double *mean, const double *covariance) {
        for (index i = 0; i < size; i++) {
            if (count) x[i] = constant<T>(mean[i]);
            for (index j = i; j < size; j++)
                cov[i * width + j] = constant<T>(covariance[i * size + j]);
        }
    }

    // Starts from the stationary covariance. `missing` lists the gaps among the first d levels.
    void start(const index *missing, index missing_count, Workspace &space) {
        start_covariance(model.first_gain(peak, space));
        start_directions(missing, missing_count, space);
    }

    // Sets P to the stationary covariance whose first column is `gain`, from P = T P T' + b b'.
    void start_covariance(const T *gain) {
        const T *a = model.a;
        for (index i = model.m - 1; i >= 0; i--)
            for (index j = i; j < model.m; j++)
                cov[i * width + j] = cov[(i + 1) * width + j + 1] + b[i] * b[j] +
                                     (gain[0] * a[i + 1] - gain[i + 1]) * a[j + 1] -
                                     a[i + 1] * gain[j + 1];
    }

    // Creates a diffuse direction for each missing initial value.
    void start_directions(const index *missing, index missing_count, Workspace &space) {
        directions = unresolved = missing_count;
        diffuse = space.zeros<T>(directions * width);
        for (index j = 0; j < directions; j++) add_initial_value(diffuse + j * width, missing[j]);
    }

    // Adds to a state at time d the effect of a unit at level t, which is one of the first d.
    void add_initial_value(T *state, index t) const {
        for (index i = 0; i <= t; i++)
            if (double weight = gaps.delta[gaps.d - t + i])
                add_multiple(state + i, constant<T>(-weight), model.a, model.p + 1);
    }

    // Returns the squared dependence of the next level on the initial values that are still
    // unknown.
    T diffuse_variance() const {
        T weight = {};
        for (index j = 0; j < directions && unresolved; j++)
            weight += diffuse[j * width] * diffuse[j * width];
        return weight;
    }
    // Returns whether the next level has an infinite variance.
    bool is_unknown() const { return unresolved && lead(diffuse_variance()) > 1e-12; }

    // Returns whether the trace of P - b b' is below `floor` in every valid lane.
    bool is_nothing(T excess) const {
        bool nothing = fabs(lead(excess)) < floor;
        for (int j = 1; j < WIDTH<T> && nothing; j++) nothing = !(fabs(lane(excess, j)) >= floor);
        return nothing;
    }

    // Multiplies a state by the transition T.
    void shift(T *state) const {
        T first = state[0];
        for (index i = 0; i < size; i++) state[i] = state[i + 1] + phi[i] * first;
    }

    void shift_directions() {
        for (index j = 0; j < directions && unresolved; j++) shift(diffuse + j * width);
    }

    // Spends an observation, with these errors, on the unknown initial values that it depends on.
    void resolve(const T *errors, Workspace &space) {
        const T *gain = resolving_gain(space);
        for (index c = 0; c < count; c++) add_multiple(x + c * width, errors[c], gain, size);
        resolve_covariance(gain);
    }

    // Returns the gain of such an observation, and removes the direction that it reveals.
    const T *resolving_gain(Workspace &space) {
        T *gain = space.zeros<T>(width), scale = 1 / diffuse_variance();
        for (T *own = diffuse; own < diffuse + directions * width; own += width)
            if (!is_zero(own[0])) add_multiple(gain, own[0] * scale, own, size);
        for (T *own = diffuse; own < diffuse + directions * width; own += width)
            if (!is_zero(own[0])) add_multiple(own, -own[0], gain, size);
        unresolved--;
        return gain;
    }

    // Updates P for such an observation: P <- (I - gain e_0') P (I - gain e_0')'.
    void resolve_covariance(const T *gain) {
        for (index i = 0; i < size; i++) k[i] = cov[i];
        for (index i = 0; i < size; i++)
            for (index j = i; j < size; j++)
                cov[i * width + j] += (k[0] * gain[i] - k[i]) * gain[j] - gain[i] * k[j];
    }

    // Takes a step without an observation: P <- T P T' + b b'.
    void skip(Workspace &space) {
        settled = false;
        shift_directions();
        for (index c = 0; c < count; c++) shift(x + c * width);
        for (index i = 0; i < width; i++) k[i] = cov[i];
        for (index i = 0; i < size; i++) {
            T *__restrict row = cov + i * width, gain = k[0] * phi[i] + k[i + 1];
            const T *__restrict below = row + width + 1, own = phi[i], noise = b[i];
            if constexpr (std::is_same<T, Wide>::value) {
                shift_row(row + i, below + i, gain, phi + i, size - i);
                add_to_row(row + i, own, k + i + 1, size - i);
                add_to_row(row + i, noise, b + i, size - i);
            } else {
                for (index j = i; j < size; j++)
                    row[j] = below[j] + gain * phi[j] + own * k[j + 1] + noise * b[j];
            }
        }
        space.spend(10 + 0.2 * size * size);
    }

    // Returns the drift, the factor by which `skips` consecutive gaps amplify rounding errors. It
    // is the sum of that many squared weights of 1 / A.
    double drift(index skips, Workspace &space) const {
        T *pulse = space.zeros<T>(width);
        double sum = 0;
        pulse[0] = constant<T>(1);
        for (index t = 0; t < skips; t++) sum += lead(pulse[0]) * lead(pulse[0]), shift(pulse);
        return sum;
    }

    // Takes a step that observes zero in every row, given the rows' prediction errors. Multiplies
    // the determinant by F, and leaves 1 / F in `inverse`.
    void update(const T *errors, Determinant<T> &determinant, Workspace &space) {
        const index size = this->size, width = size + 1;
        const T *__restrict cov = this->cov;
        inverse = constant<T>(1);
        if (!settled) {
            peak = most(peak, lead(cov[0]));
            determinant.times(if_positive(cov[0] + -0.5, cov[0]));  // F >= 1 but for rounding.
            inverse = 1 / cov[0];
        }
        for (index c = 0; c < count; c++) {
            T *state = x + c * width, scaled = errors[c] * inverse;
            for (index i = 0; i < size; i++) state[i] = state[i + 1] + cov[i + 1] * scaled;
        }
        if (settled) return;
        shift_directions();
        update_covariance(inverse, space);
    }

    // Updates P for an observation, given 1 / F, and notes whether it has settled.
    void update_covariance(T inverse, Workspace &space) {
        const index size = this->size, width = size + 1;
        T *__restrict cov = this->cov, *__restrict k = this->k;
        for (index i = 0; i < width; i++) k[i] = cov[i];
        T excess = {};
        for (index i = 0; i < size; i++) {  // P <- shift(P - k k' / F) + b b'
            T *__restrict row = cov + i * width, gain = k[i + 1] * inverse;
            const T *__restrict below = row + width + 1, noise = b[i];
            excess += below[i] - gain * k[i + 1];
            if constexpr (std::is_same<T, Wide>::value) {
                shift_row(row + i, below + i, -gain, k + i + 1, size - i);
                add_to_row(row + i, noise, b + i, size - i);
            } else {
                for (index j = i; j < size; j++) row[j] = below[j] - gain * k[j + 1] + noise * b[j];
            }
        }
        settled = !unresolved && is_nothing(excess);
        space.spend(10 + 0.15 * size * (size + 2 * count));
    }

    // Replaces n inputs of one row by their errors once the filter has settled, when it is just
    // 1 / b. `e` is scratch with q zeros before it.
    void run_settled(index row, T *inputs, index n, T *e) {
        T *state = x + row * width;
        for (index t = 0; t < n; t++) e[t] = t < size ? inputs[t] - state[t] : inputs[t];
        model.invert_ma(e, n);
        for (index t = 0; t < n; t++) inputs[t] = e[t];
        for (index i = 0; i < size; i++) state[i] = i + n < size ? state[i + n] : T{};
        for (index back = 1; back <= least(n, model.q); back++)
            add_multiple(state, e[n - back], b + back, model.q + 1 - back);
    }
};

// Filters one block of `add_with_kalman` for a state of length SIZE and ROWS rows, with the whole
// filter in registers. `next` is the number of the next gap, and is advanced.
template <int SIZE, int ROWS, class T>
void add_short_block(Kalman<T> &kalman, const T *input, index stride, index start, index length,
                     index &next, Sums<T> &sums) {
    const Gaps gaps = kalman.gaps;
    T x[ROWS][SIZE + 1], cov[SIZE + 1][SIZE + 1], k[SIZE + 1], phi[SIZE], b[SIZE], gram[3] = {};
    for (int i = 0; i <= SIZE; i++) {
        for (int c = 0; c < ROWS; c++) x[c][i] = kalman.x[c * (SIZE + 1) + i];
        for (int j = i; j <= SIZE; j++) cov[i][j] = kalman.cov[i * (SIZE + 1) + j];
        if (i < SIZE) phi[i] = kalman.phi[i], b[i] = kalman.b[i];
    }
    Determinant<T> determinant = sums.determinant;
    bool settled = kalman.settled;
    for (index t = 0; t < length; t++) {
        T errors[ROWS];
        for (int c = 0; c < ROWS; c++) errors[c] = input[c * stride + t] - x[c][0];
        for (int i = 0; i <= SIZE; i++) k[i] = i < SIZE ? cov[0][i] : T{};
        if (next < gaps.count && gaps.at[next] == start + t + gaps.d) {
            next++, settled = false;
            for (int i = 0; i < SIZE; i++) {
                for (int c = 0; c < ROWS; c++) x[c][i] = x[c][i + 1] - phi[i] * errors[c];
                for (int j = i; j < SIZE; j++)
                    cov[i][j] = cov[i + 1][j + 1] + (k[0] * phi[i] + k[i + 1]) * phi[j] +
                                phi[i] * k[j + 1] + b[i] * b[j];
            }
            continue;
        }
        T inverse = constant<T>(1), excess = {};
        if (!settled) {
            kalman.peak = most(kalman.peak, lead(k[0]));
            determinant.times(if_positive(k[0] + -0.5, k[0]));
            inverse = 1 / k[0];
            for (int i = 0; i < SIZE; i++) {
                excess += cov[i + 1][i + 1] - k[i + 1] * k[i + 1] * inverse;
                for (int j = i; j < SIZE; j++)
                    cov[i][j] = cov[i + 1][j + 1] - k[i + 1] * k[j + 1] * inverse + b[i] * b[j];
            }
            settled = kalman.is_nothing(excess);
        }
        for (int c = 0; c < ROWS; c++) {
            T scaled = errors[c] * inverse;
            for (int i = 0; i < SIZE; i++)
                x[c][i] = i + 1 < SIZE ? x[c][i + 1] + k[i + 1] * scaled : T{};
            for (int j = 0; j <= c; j++) gram[c + j] += scaled * errors[j];
        }
    }
    for (int i = 0; i < SIZE; i++) {
        for (int c = 0; c < ROWS; c++) kalman.x[c * (SIZE + 1) + i] = x[c][i];
        for (int j = i; j < SIZE; j++) kalman.cov[i * (SIZE + 1) + j] = cov[i][j];
    }
    for (int c = 0; c < ROWS; c++)
        for (int j = 0; j <= c; j++) sums.at(c, j) += gram[c + j];
    sums.determinant = determinant, kalman.settled = settled;
}

// Adds the exact sums of a series with gaps.
//
// The rows are the differences w of levels whose gaps have been filled with arbitrary values. The
// true levels less the filled ones are zero wherever they are observed, and follow the model but
// for a known input -a(B) w. Filtering that difference never meets the size of the levels
// themselves.
template <class T>
void add_with_kalman(const Model<T> &model, Rows rows, Gaps gaps, Sums<T> &sums, Workspace &space) {
    const index BLOCK = 128, count = rows.count;
    Kalman<T> kalman(model, gaps, count, space);
    index next = 0;
    while (next < gaps.count && gaps.at[next] < gaps.d) next++;
    kalman.start(gaps.at, next, space);
    T *input = space.take<T>(count * BLOCK), *inverses = space.take<T>(BLOCK),
      *errors = space.take<T>(count);
    T *scaled = space.take<T>(BLOCK), *settled_errors = space.zeros<T>(model.q + BLOCK) + model.q;
    for (index start = 0; start < rows.n; start += BLOCK) {
        index length = least(BLOCK, rows.n - start);
        for (index c = 0; c < count; c++)
            model.apply_ar(rows.data + c * rows.stride, rows.n, start, start + length,
                           input + c * BLOCK);
        if constexpr (UNROLLS && !std::is_same<T, Wide>::value)
            if (2 <= kalman.size && kalman.size <= 3 && count <= 2 && !kalman.unresolved) {
                static constexpr decltype(&add_short_block<2, 1, T>) routines[2][2] = {
                    {add_short_block<2, 1, T>, add_short_block<2, 2, T>},
                    {add_short_block<3, 1, T>, add_short_block<3, 2, T>}};
                routines[kalman.size - 2][count - 1](kalman, input, BLOCK, start, length, next,
                                                     sums);
                space.spend(length * (3 + 2 * count));
                continue;
            }
        for (index t = 0; t < length; t++) {
            index clear =
                next < gaps.count ? least(length, gaps.at[next] - gaps.d - start) - t : length - t;
            if (kalman.settled && clear > 0) {
                for (index c = 0; c < count; c++)
                    kalman.run_settled(c, input + c * BLOCK + t, clear, settled_errors);
                for (index j = 0; j < clear; j++) inverses[t + j] = constant<T>(1);
                t += clear - 1;
                continue;
            }
            for (index c = 0; c < count; c++)
                errors[c] = input[c * BLOCK + t] -= kalman.x[c * kalman.width];
            bool missing = next < gaps.count && gaps.at[next] == start + t + gaps.d;
            if (missing || kalman.is_unknown()) {
                for (index c = 0; c < count; c++) kalman.x[c * kalman.width] = -errors[c];
                if (missing) next++;
                else kalman.resolve(errors, space);
                kalman.skip(space);
                inverses[t] = T{};
            } else {
                kalman.update(errors, sums.determinant, space);
                inverses[t] = kalman.inverse;
            }
        }
        for (index i = 0; i < count; i++) {
            for (index t = 0; t < length; t++) scaled[t] = input[i * BLOCK + t] * inverses[t];
            for (index j = 0; j <= i; j++) sums.at(i, j) += dot(scaled, input + j * BLOCK, length);
        }
        space.spend(length * count * (2 + 0.3 * model.orders.size + 0.1 * count));
    }
    sums.start_loss = kalman.peak;
    sums.pivot_loss += FEEDBACK * model.persistence(rows.n, space) * model.ma_size();
}
