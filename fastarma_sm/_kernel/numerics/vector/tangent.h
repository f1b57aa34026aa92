// The derivatives of a vector model's filter at every row, with one direction in each lane.
//
// They are computed forwards, from the filter's tape (see filter.h). Let x be the state's mean, v
// the error of value i, p = P e_i and g = p / F, and let d mark a derivative. Observing value i
// gives
//
//     dx <- dx - dx_i g + (v / F) F dg,    dP <- dP - dp g' - g F dg',    F dg = dp - dF g.

// The derivatives of the filter's state along up to LANES directions. `count` is the number of
// regressors.
struct VectorTangent {
    const VectorModel &model;
    const index k, m, count, size;        // `size` adds k zeros, for the shift to bring in.
    Lanes *mean, *cov;                    // dx, and the upper triangle of dP
    Lanes *columns, *noise, *regression;  // the derivatives of the model's matrices
    Lanes *gains, *scratch;               // F dg and then dF, for each value observed
    index *terms, term_count = 0;         // the positions of the few non-zero entries of `columns`

    VectorTangent(const VectorModel &model, Workspace &space)
        : model(model), k(model.k), m(model.m), count(model.params.orders.regressors), size(m + k) {
        mean = space.zeros<Lanes>(size), cov = space.zeros<Lanes>(size * size);
        columns = space.zeros<Lanes>(k * m), noise = space.zeros<Lanes>(m * m);
        regression = space.zeros<Lanes>(k * count), gains = space.zeros<Lanes>(k * (m + 1));
        scratch = space.zeros<Lanes>(k * m), terms = space.take<index>(2 * k * m);
    }

    Lanes &at(index i, index j) const { return cov[least(i, j) * size + most(i, j)]; }

    // Returns whether every lane is zero.
    static bool is_nothing(Lanes x) {
        for (int j = 0; j < LANES; j++)
            if (lane(x, j)) return false;
        return true;
    }

    // Loads one direction into lane `own`: the derivatives of the model and of the first state.
    void set_direction(int own, const ModelChange &change, const double *first_mean,
                       const double *first_cov) {
        for (index i = 0; i < m; i++) {
            set_lane(mean[i], own, first_mean[i]);
            for (index j = 0; j < k; j++) {
                Lanes &entry = columns[j * m + i];
                if (change.columns[j][i] && is_nothing(entry))
                    terms[2 * term_count] = j, terms[2 * term_count++ + 1] = i;
                set_lane(entry, own, change.columns[j][i]);
            }
            for (index j = i; j < m; j++)
                set_lane(at(i, j), own, first_cov[i * m + j]),
                    set_lane(noise[i * m + j], own, change.noise[i][j]);
        }
        for (index j = 0; j < k * count; j++)
            set_lane(regression[j], own, change.params.regression(j / count)[j % count]);
    }

    // Takes dP through a row's observed values and on to the next row, and writes `gains`.
    void advance_covariance(const double *row, Step step, index stride) {
        for (index i = 0; i < k; i++) {
            if (isnan(row[i])) continue;
            const double *gain = step.gains + i * stride;
            Lanes *__restrict change = gains + i * (m + 1), *__restrict column = scratch;
            const index first = least(step.first_missing, i + 1);
            change[m] = at(i, i);
            for (index l = first; l < m; l++)
                column[l] = at(i, l), change[l] = column[l] - gain[l] * change[m];
            for (index l = first; l < m; l++) {
                Lanes *__restrict own = cov + l * size;
                const double share = gain[l];
                for (index j = l; j < m; j++) own[j] -= gain[j] * column[l] + share * change[j];
            }
        }
        // T dP T' is the shift of dP, plus c half' + half c' for each missing value's column c of
        // T.
        for (index j = step.first_missing; j < k; j++)
            for (index i = 0; i < m && isnan(row[j]); i++) {
                Lanes &half = scratch[j * m + i] = at(j, i + k);
                for (index l = step.first_missing; l < k; l++)
                    if (isnan(row[l])) half += 0.5 * model.columns[l][i] * at(j, l);
            }
        for (index i = 0; i < m; i++)
            for (index j = i; j < m; j++)
                cov[i * size + j] = cov[(i + k) * size + j + k] + noise[i * m + j];
        for (index l = step.first_missing; l < k; l++) {
            const double *column = model.columns[l], *moved = step.gains + l * stride;
            const Lanes *half = scratch + l * m, *change = columns + l * m;
            for (index i = 0; i < m && isnan(row[l]); i++)
                for (index j = i; j < m; j++)
                    cov[i * size + j] += column[i] * half[j] + column[j] * half[i] +
                                         moved[i] * change[j] + moved[j] * change[i];
        }
    }

    // Adds the derivative of the row's B x_t to dx.
    void add_regression(const double *row) {
        for (index i = 0; i < k; i++)
            for (index j = 0; j < count; j++) mean[i] += row[k + j] * regression[i * count + j];
    }

    // Takes dx through a row, and returns the derivative of that row's log-likelihood. Once the
    // filter has `settled`, the gains are zero beyond the entries that the shocks reach.
    Lanes observe(const double *row, Step step, index stride, bool settled) {
        const index k = this->k, m = this->m, stop = settled ? k * (model.params.orders.q + 1) : m;
        Lanes score = {}, *__restrict mean = this->mean, *__restrict own = scratch;
        for (index i = 0; i < k; i++) {
            if (isnan(row[i])) continue;
            const double *gain = step.gains + i * stride, scaled = step.scaled[i];
            const Lanes *change = gains + i * (m + 1), predicted = mean[i];
            score += scaled * predicted + 0.5 * (scaled * scaled - gain[padded(m)]) * change[m];
            for (index l = least(step.first_missing, i + 1); l < stop; l++)
                mean[l] += scaled * change[l] - gain[l] * predicted;
        }
        for (index j = step.first_missing; j < k; j++) own[j] = mean[j];
        for (index i = 0; i < m; i++) mean[i] = mean[i + k];
        for (const index *term = terms; term < terms + 2 * term_count; term += 2)
            mean[term[1]] += step.values[term[0]] * columns[term[0] * m + term[1]];
        for (index j = step.first_missing; j < k; j++)
            if (isnan(row[j])) add_multiple(mean, own[j], model.columns[j], m);
        return score;
    }
};

// Writes the derivatives along each direction of `out`. It starts from the states in `state` and
// `out` if `resumed`, and leaves the last ones there. Returns false if the model has no first
// state.
inline bool vector_slopes(VectorOrders orders, const double *point, VectorData data, bool resumed,
                          VectorState state, VectorSlopes out, Workspace &space) {
    FlushSubnormals flush;
    space.reset();
    const VectorModel model({orders, point}, space);
    const index k = model.k, m = model.m, width = k + orders.regressors, shape = k * (k + 1);
    const FirstState first(model, data, resumed ? &state : nullptr, space);
    if (!first.exists) return false;
    VectorFilter<0> filter(model, first, data.given, space);
    const index length = filter.tape_length(), stride = filter.gain_stride();
    double *tape = space.take<double>(data.n * length), *own = tape + data.n * k * stride;
    Step *steps = space.take<Step>(data.n);
    for (index t = 0; t < data.n; t++) {
        filter.add_regression(data.rows + t * width);
        // Settled rows share their gains, so the rest of the tape is kept together.
        steps[t] = {tape + t * k * stride, own + 2 * k * t, own + 2 * k * t + k, k};
        filter.observe(data.rows + t * width, steps[t], space);
    }
    filter.save(state);

    Workspace of_group;
    for (index start = 0; start < out.count; start += LANES) {
        of_group.reset();
        VectorTangent tangent(model, of_group);
        const int lanes = least<index>(LANES, out.count - start);
        double *means = out.states.mean + start * m, *covs = out.states.cov + start * m * m;
        for (int j = 0; j < lanes; j++) {
            ModelChange change(model, out.directions + (start + j) * model.params.size(), of_group);
            if (!resumed) first.change(change, {means + j * m, covs + j * m * m}, of_group);
            tangent.set_direction(j, change, means + j * m, covs + j * m * m);
        }
        auto put = [&](double *to, index apart, Lanes value) {
            for (int j = 0; j < lanes; j++) to[j * apart] = lane(value, j);
        };
        for (index t = 0; t < data.n; t++) {
            const double *row = data.rows + t * width;
            tangent.add_regression(row);
            for (index i = 0; i < k && out.moments; i++)
                for (index j = 0; j <= k; j++)
                    put(out.moments + (start * data.n + t) * shape + i * (k + 1) + j,
                        data.n * shape, j ? tangent.at(i, j - 1) : tangent.mean[i]);
            const bool settled = t && steps[t].gains == steps[t - 1].gains;
            if (!settled)
                tangent.advance_covariance(row, steps[t], stride), space.spend(0.5 * k * m * m);
            put(out.scores + start * data.n + t, data.n,
                tangent.observe(row, steps[t], stride, settled));
        }
        for (index i = 0; i < m; i++) {
            put(means + i, m, tangent.mean[i]);
            for (index j = 0; j < m; j++) put(covs + i * m + j, m * m, tangent.at(i, j));
        }
        space.spend(data.n * k * m);
    }
    return true;
}
