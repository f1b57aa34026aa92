// The Kalman filter's passes over series of levels, for residuals, states and backtests.
//
// The gains depend on where the gaps are and not on the values, so any number of series share them.
// A long state starts with the covariance in the form of displacement.h, and goes on with the whole
// matrix of kalman.h once the gaps have made that cheaper.

// Where a value goes to the user, a start-up whose loss exceeds this is run again in double-double.
const double DOUBLE_LOSS = 1e5;
// The same limit for the drift over a gap (see `Kalman::drift`), which nothing cancels afterwards.
const double DOUBLE_DRIFT = 1e6;
// Above this loss the stationary covariance alone is computed in double-double, which costs little
// beside a pass. Nearly cancelling AR and MA roots then leave the pass itself in doubles.
const double PRECISE_START_LOSS = 1e3;
// The displacement serves while the state has this many entries for each term, and for each of
// SPARE_TERMS more. Tuned on the time of a step, for states of 10 to 1,000 with AVX2.
const index ENTRIES_PER_TERM = 3, SPARE_TERMS = 2;
// With this many entries for each term, the displacement in double-double costs less than the whole
// matrix in doubles. Measured in the same way.
const index ENTRIES_PER_WIDE_TERM = 16;

// Returns whether the filter 1 / b amplifies rounding so much that, in doubles, the error of the
// log-likelihood could exceed a tenth of the promised error.
inline bool feeds_back(const Model<double> &model, double persistence, index n) {
    return FEEDBACK * DBL_EPSILON * persistence * model.ma_size() > promised_error(n) / 10;
}

// The states of `count` series, with each series' latest value and scaled error. The series lie
// side by side within each entry of the state, so that one vector spans several of them.
template <class T> struct States {
    index size, count, width;  // `width` is `count`, padded to whole vectors.
    T *x, *values, *errors;

    States(index size, index count, Workspace &space)
        : size(size), count(count), width(count > 1 ? (count + LANES - 1) / LANES * LANES : 1) {
        x = space.zeros<T>((size + 1) * width);
        values = space.zeros<T>(width), errors = space.zeros<T>(width);
    }

    // Adds the state that the first d levels leave, which is a(z) times what delta carries past
    // them. The levels are rows of `width` values that start `stride` apart.
    void add_levels(const Model<T> &model, Gaps gaps, const T *levels, index stride,
                    Workspace &space) {
        T *carried = space.zeros<T>(gaps.d * width);
        for (index j = 1; j <= gaps.d; j++)
            for (index i = 0; i < j && gaps.delta[j]; i++)
                add_multiple(carried + i * width, constant<T>(-gaps.delta[j]),
                             levels + (gaps.d + i - j) * stride, width);
        for (index j = 0; j <= model.p; j++)
            if (!is_zero(model.a[j]))
                add_multiple(x + j * width, model.a[j], carried, gaps.d * width);
    }

    // Takes one step, x <- S x + phi values + gain errors, where S is the shift.
    FA_INLINE void advance(const T *__restrict phi, const T *__restrict gain) {
        T *__restrict state = x;
        const index size = this->size, width = this->width;
        if (width == 1) {
            const T value = values[0], error = errors[0];
            for (index i = 0; i < size; i++)
                state[i] = plus_product(plus_product(state[i + 1], phi[i], value), gain[i], error);
            return;
        }
        for (index i = 0; i < size; i++)
            advance_entry(state + i * width, state + (i + 1) * width, phi[i], gain[i]);
    }

  private:
    FA_INLINE void advance_entry(T *__restrict entry, const T *__restrict next, T phi, T gain) {
        const T *__restrict value = values, *__restrict error = errors;
        for (index c = 0, stop = width; c < stop; c++)
            entry[c] = plus_product(plus_product(next[c], phi, value[c]), gain, error[c]);
    }
};

// A Kalman filter on its way through some series of levels. `time` is the next row.
template <class T> struct Filter {
    const Model<T> &model;
    Gaps gaps;
    Columns series;
    Kalman<T> kalman;  // the covariance, or only its first row, and the unknown initial values
    States<T> states;  // the state of each series less its `offset`
    Displacement<T> *displacement = nullptr;
    T *offset, *feedback;
    index time = 0, highest_rank = 0;
    double residue = 0;  // the rounding errors of the displacement

    Filter(const Model<T> &model, Gaps gaps, Columns series, Workspace &space)
        : model(model), gaps(gaps), series(series), kalman(model, gaps, 0, space, false),
          states(kalman.size, series.count, space) {
        offset = space.zeros<T>(states.width), feedback = space.zeros<T>(kalman.width);
    }

    // Continues one series from a given state, with the whole covariance matrix.
    void resume(const double *mean, const double *cov, Workspace &space) {
        kalman.hold_covariance(space);
        kalman.resume(mean, cov);
        for (index i = 0; i < kalman.size; i++) states.x[i] = constant<T>(mean[i]);
    }

    // Conditions on the first d levels. Differencing removes a constant, so each series is taken
    // less its first value, which spares the digits that a high level would cost.
    // The covariance is carried as a displacement if `may_displace` and the state is long enough.
    void start(const double *coefs, bool may_displace, Workspace &space) {
        index *missing = space.take<index>(gaps.d), missing_count = 0;
        T *levels = space.zeros<T>(gaps.d * states.width);
        for (; time < gaps.d; time++) {
            if (is_missing()) missing[missing_count++] = time;
            for (index c = 0; c < series.count && !is_missing(); c++) {
                if (!time) offset[c] = constant<T>(row()[c]);
                levels[time * states.width + c] = row()[c] - offset[c];
            }
        }
        states.add_levels(model, gaps, levels, states.width, space);
        kalman.start_directions(missing, missing_count, space);
        const T *gain = first_gain(coefs, space);
        const index most_rank = kalman.size / ENTRIES_PER_TERM - SPARE_TERMS;
        if (may_displace && most_rank > 0) {
            for (index i = 0; i < model.m; i++) kalman.cov[i] = gain[i];
            displacement = new (space.take<Displacement<T>>(1))
                Displacement<T>(model, kalman.size, most_rank, kalman.b, kalman.cov, space);
        } else {
            kalman.hold_covariance(space);
            kalman.start_covariance(gain);
        }
    }

    const double *row() const { return series.data + time * series.count; }
    bool is_missing() const { return series.missing ? series.missing[time] : isnan(row()[0]); }
    bool is_settled() const { return displacement ? displacement->is_settled() : kalman.settled; }
    // These return the prediction of the next row of series c, and its variance F.
    double prediction(index c) const { return lead(states.x[c] + offset[c]); }
    double variance() const { return kalman.is_unknown() ? INFINITY : lead(kalman.cov[0]); }

    // Takes the next row. If it enters the likelihood, `states.errors` are its errors over F.
    FA_INLINE void step(Workspace &space) {
        const bool missing = is_missing(), resolves = !missing && kalman.is_unknown();
        const T *gain = resolves ? kalman.resolving_gain(space) : kalman.cov;
        const T scale = missing || resolves || kalman.settled ? constant<T>(1) : 1 / gain[0];
        for (index c = 0; c < series.count; c++) {
            states.values[c] = missing ? states.x[c] : row()[c] - offset[c];
            states.errors[c] = (states.values[c] - states.x[c]) * scale;
        }
        states.advance(kalman.phi, gain + 1);
        if (!missing && !resolves) observe(space);
        else skip(resolves ? gain : nullptr, space);
        if (displacement) highest_rank = most(highest_rank, displacement->rank);
        if (displacement && displacement->is_full()) hold_covariance(space);
        if (++time % 256 == 0)
            space.spend(256 * (5 + 0.2 * kalman.size * (series.count + kalman.unresolved)));
    }

    // Changes from the displacement to the whole covariance matrix.
    void hold_covariance(Workspace &space) {
        if (!displacement) return;
        kalman.hold_covariance(space);
        residue = displacement->unfold_whole(kalman.cov, kalman.width, space);
        displacement = nullptr;
    }

    // Measures the displacement's rounding errors, and writes the covariance unless `cov` is null.
    void finish(double *cov, Workspace &space) {
        const index size = kalman.size;
        if (cov) hold_covariance(space);
        if (displacement) residue = displacement->unfold_whole(nullptr, 0, space);
        for (index i = 0; i < size && cov; i++)
            for (index j = i; j < size; j++)
                cov[i * size + j] = cov[j * size + i] = lead(kalman.cov[i * kalman.width + j]);
    }

    // Writes each series' state as a row of `mean`, with its offset restored. No step can follow.
    void write_states(double *mean, Workspace &space) {
        states.add_levels(model, gaps, offset, 0, space);
        for (index c = 0; c < series.count; c++)
            for (index i = 0; i < kalman.size; i++)
                mean[c * kalman.size + i] = lead(states.x[i * states.width + c]);
    }

  private:
    // Returns the first column of the stationary covariance, and stores its loss in `kalman.peak`.
    const T *first_gain(const double *coefs, Workspace &space) {
        T *gain = model.first_gain(kalman.peak, space);
        if constexpr (std::is_same<T, double>::value)
            if (!(kalman.peak < PRECISE_START_LOSS)) {
                double loss;
                const Wide *wide =
                    Model<Wide>(model.orders, coefs, 1, space).first_gain(loss, space);
                for (index i = 0; i < model.m; i++) gain[i] = lead(wide[i]);
                kalman.peak = least(most(gain[0] * model.ar_size(), DBL_EPSILON * loss), loss);
            }
        return gain;
    }

    // Updates the covariance for an observation that enters the likelihood.
    FA_INLINE void observe(Workspace &space) {
        if (kalman.settled) return;
        if (!(lead(kalman.cov[0]) > 0.5)) kalman.peak = INFINITY;  // F >= 1 but for rounding.
        kalman.peak = most(kalman.peak, lead(kalman.cov[0]));
        kalman.shift_directions();
        if (displacement) displacement->step(nullptr, space);
        else kalman.update_covariance(1 / kalman.cov[0], space);
    }

    // Updates the covariance for a step that leaves the likelihood as it is. That is a gap if
    // `gain` is null, and otherwise an observation that resolves an initial value with that gain.
    void skip(const T *gain, Workspace &space) {
        if (!displacement) {
            if (gain) kalman.resolve_covariance(gain);
            return kalman.skip(space);
        }
        kalman.shift_directions();
        for (index i = 0; i < kalman.size && gain; i++) feedback[i] = -gain[i + 1];
        displacement->step(gain ? feedback : kalman.phi, space);
    }
};

// The passes follow. Each takes a started filter through the series, and finishes it. A pass's
// `tolerance` is the relative error that it allows in each of n innovations and variances.

// The pass that writes one series' predictions, their variances and the final state.
struct Predicting {
    Filtering out;
    index &unresolved;

    static double tolerance(index n) { return promised_error(n) / most<index>(n, 1); }

    template <class T> void run(Filter<T> &filter, Workspace &space) {
        for (index t = 0; t < filter.time; t++)
            out.values[t] = lead(filter.offset[0]), out.variance[t] = INFINITY;
        for (index t = filter.time; t < filter.series.n; t++) {
            out.values[t] = filter.prediction(0), out.variance[t] = filter.variance();
            filter.step(space);
        }
        filter.finish(out.cov, space);
        filter.write_states(out.mean, space);
        unresolved = filter.kalman.unresolved;
    }
};

// The pass that writes several series' standardised innovations and final states.
struct Whitening {
    Filtering out;
    index &unresolved;

    // An error in a regression's columns reaches the maximised likelihood only as its square.
    static double tolerance(index) { return sqrt(DBL_EPSILON); }

    template <class T> void run(Filter<T> &filter, Workspace &space) {
        const index count = filter.series.count;
        for (index j = 0; j < filter.time * count; j++) out.values[j] = 0;
        for (index t = filter.time; t < filter.series.n; t++) {
            const double variance = filter.variance();
            const double deviation = isinf(variance) ? 0 : sqrt(variance);
            filter.step(space);
            for (index c = 0; c < count; c++)
                out.values[t * count + c] = lead(filter.states.errors[c]) * deviation;
        }
        filter.finish(nullptr, space);
        filter.write_states(out.mean, space);
        unresolved = filter.kalman.unresolved;
    }
};

// The pass that writes one series' forecasts and their variances from each of `count` origins.
struct Backtesting {
    const double *coefs;
    const index *origins;
    index count;
    Ahead out;
    index &unresolved;

    static double tolerance(index n) { return Predicting::tolerance(n); }

    template <class T> void run(Filter<T> &filter, Workspace &space) {
        const index size = filter.kalman.size, steps = out.steps;
        Forecaster forecaster(filter.model.orders, coefs, out.differences, size, steps, space);
        const index rows = forecaster.rows;
        T *block = space.take<T>(rows * rows);
        bool was_settled = false;
        for (index i = 0; i < count; i++) {
            double *mean = out.mean + i * steps, *variance = out.variance + i * steps;
            while (filter.time < origins[i]) filter.step(space);
            if (!i) unresolved = filter.kalman.unresolved;
            const double *path = forecaster.continued(filter.states.x, size, space);
            for (index h = 0; h < steps; h++) mean[h] = path[h] + lead(filter.offset[0]);
            if (filter.is_settled() && was_settled) {
                for (index h = 0; h < steps; h++) variance[h] = variance[h - steps];
            } else if (filter.displacement) {
                filter.displacement->unfold(rows, block, rows, space);
                forecaster.variances(block, rows, variance, space);
            } else {
                forecaster.variances(filter.kalman.cov, filter.kalman.width, variance, space);
            }
            was_settled = filter.is_settled();
        }
        filter.finish(nullptr, space);
    }
};

// Returns the length of the longest run of missing rows.
inline index longest_gap(Columns series) {
    index longest = 0;
    for (index t = 0, run = 0; t < series.n; t++) {
        bool missing = series.missing ? series.missing[t] : isnan(series.data[t]);
        longest = most(longest, run = missing ? run + 1 : 0);
    }
    return longest;
}

// Runs a pass in the precision T, with the displacement first, and again with the whole matrix if
// that was too inaccurate. Returns false if the loss exceeds `limit`, or if the pass is better run
// in double-double.
template <class T, class Pass>
bool run_as(const Orders &orders, const double *coefs, Columns series, Gaps gaps, Filtering start,
            Pass pass, double persistence, double limit, Workspace &space) {
    const bool in_doubles = std::is_same<T, double>::value;
    for (bool may_displace : {true, false}) {
        space.reset();
        Model<T> model(orders, coefs, 1, space);
        Filter<T> filter(model, gaps, series, space);
        if (in_doubles && !(filter.kalman.drift(longest_gap(series), space) < DOUBLE_DRIFT))
            return false;
        if (start.mean) filter.resume(start.mean, start.cov, space);
        else filter.start(coefs, may_displace, space);
        if (!(filter.kalman.peak < limit)) return false;
        pass.run(filter, space);
        // An error in the moving average's autocovariances moves each row's term of the likelihood
        // by up to about the persistence times as much. That bound is reached only by a model that
        // fits badly; otherwise the rows' errors differ in sign, and mostly cancel.
        if (filter.residue * persistence <= Pass::tolerance(series.n))
            return filter.kalman.peak < limit;
        if (in_doubles && filter.highest_rank * ENTRIES_PER_WIDE_TERM < filter.kalman.size) break;
    }
    return false;
}

// Runs a pass in doubles if they keep the promise, and otherwise in double-double.
template <class Pass>
bool run(const Orders &orders, const double *coefs, Columns series, Gaps gaps, Filtering start,
         Pass pass, Workspace &space) {
    FlushSubnormals flush;
    space.reset();
    Model<double> model(orders, coefs, 1, space);
    const double persistence = model.persistence(most<index>(series.n, 1), space);
    if (!feeds_back(model, persistence, series.n) &&
        run_as<double>(orders, coefs, series, gaps, start, pass, persistence, DOUBLE_LOSS, space))
        return true;
    return run_as<Wide>(orders, coefs, series, gaps, start, pass, persistence, WIDE_LOSS, space);
}

// The entry points of the three passes follow. `Routines` in ../contract.h describes them.
inline bool kalman(const Orders &orders, const double *coefs, Columns series, Gaps gaps,
                   Filtering start, Filtering out, index &unresolved, Workspace &space) {
    return run(orders, coefs, series, gaps, start, Predicting{out, unresolved}, space);
}

inline bool whiten_columns(const Orders &orders, const double *coefs, Columns series, Gaps gaps,
                           Filtering out, index &unresolved, Workspace &space) {
    return run(orders, coefs, series, gaps, {}, Whitening{out, unresolved}, space);
}

inline bool forecast_from_origins(const Orders &orders, const double *coefs, Columns series,
                                  Gaps gaps, const index *origins, index count, Ahead out,
                                  index &unresolved, Workspace &space) {
    const Backtesting pass = {coefs, origins, count, out, unresolved};
    return run(orders, coefs, series, gaps, {}, pass, space);
}
