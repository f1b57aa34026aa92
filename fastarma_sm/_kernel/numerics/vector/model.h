// A vector ARMA model in state space form, and the way back from its matrices to its parameters.
//
// The first k entries of the state are y_t. Then state <- T state + S shock, with the Phi_i down
// the first columns of T and a shift in the rest, and S = (I, Theta_1, ..., Theta_q)' L. The
// regression B x_t is added to the first entries when their time comes.

// The parameters or their gradient, in the layout of `VectorOrders`.
template <class Number> struct Coefficients {
    VectorOrders orders;
    Number *x;

    index width() const { return orders.regressors + orders.k * (orders.p + orders.q); }
    index size() const { return orders.k * (width() + orders.k); }
    Number *regression(index i) const { return x + i * width(); }
    Number *ar(index lag, index i) const {
        return regression(i) + orders.regressors + (lag - 1) * orders.k;
    }
    Number *ma(index lag, index i) const { return ar(orders.p + lag, i); }
    Number *root(index i) const { return x + orders.k * (width() + i); }

    double regression(index i, const double *row) const {
        double sum = 0;
        for (index j = 0; j < orders.regressors; j++) sum += regression(i)[j] * row[orders.k + j];
        return sum;
    }

    View ar(index lag) const { return {ar(lag, 0), width(), 1}; }
    View ma(index lag) const { return {ma(lag, 0), width(), 1}; }
    View root() const { return {root(0), orders.k, 1}; }
};

typedef Coefficients<const double> Parameters;
typedef Coefficients<double> Gradient;

// The companion matrix of `sign` times the matrices at `count` lags from `first`.
inline Matrix companion(Parameters params, index first, index count, double sign, index size,
                        Workspace &space) {
    index k = params.orders.k;
    Matrix out = Matrix::zeros(size, size, space);
    for (index i = 0; i < size; i++) {
        for (index j = 0; j < k && i < k * count; j++)
            out[i][j] = sign * params.ar(first + i / k, i % k)[j];
        if (i + k < size) out[i][i + k] = 1;
    }
    return out;
}

// (I, Theta_1, ..., Theta_q)' root, in m rows.
inline Matrix shocks_of(Parameters params, Matrix root, index m, Workspace &space) {
    Matrix shocks = Matrix::zeros(m, root.rows, space);
    memcpy(shocks.x, root.x, root.rows * root.stride * sizeof(double));
    for (index lag = 1; lag <= params.orders.q; lag++)
        shocks.block(lag).add_product(1, params.ma(lag), root);
    return shocks;
}

// The derivatives of the log-likelihood in the state space form. Those in a covariance are doubled.
struct StateSlopes {
    Matrix columns, noise;  // of the first k columns of T, as rows; of S S'
    Matrix mean, cov;       // of the first state
};

struct VectorModel {
    Parameters params;
    index k, m;
    Matrix transition, columns;  // T, and its first k columns as rows
    Matrix root, shocks, noise;  // L, S and S S'

    VectorModel(Parameters params, Workspace &space)
        : params(params), k(params.orders.k), m(k * most(params.orders.p, params.orders.q + 1)) {
        transition = companion(params, 1, params.orders.p, 1, m, space);
        columns = Matrix::copy(transition.transposed(), k, m, space);
        root = Matrix::copy(params.root(), k, k, space);
        shocks = shocks_of(params, root, m, space);
        noise = product(shocks, m, Matrix::copy(shocks.transposed(), k, m, space), space);
    }
};

// What a step in one direction among the parameters does to a model's matrices.
struct ModelChange {
    Parameters params;
    Matrix columns, noise;

    ModelChange(const VectorModel &model, const double *direction, Workspace &space)
        : params{model.params.orders, direction} {
        const index k = model.k, m = model.m;
        columns = Matrix::copy(companion(params, 1, params.orders.p, 1, m, space).transposed(), k,
                               m, space);
        Matrix root = Matrix::copy(params.root(), k, k, space);
        Matrix shocks = shocks_of(model.params, root, m, space);
        for (index lag = 1; lag <= params.orders.q; lag++)
            shocks.block(lag).add_product(1, params.ma(lag), model.root);
        noise = product(shocks, m, Matrix::copy(model.shocks.transposed(), k, m, space), space);
        noise.add_transpose();
    }
};

// A state that is given; the one that the first row's regressors would sustain; or for a
// conditional likelihood that of the MA part alone, which the given rows then leave as it is.
struct FirstState {
    const VectorModel &model;
    const double *row;
    const bool is_stationary;
    bool exists = true;
    Powers powers;
    Matrix level, mean, cov;  // the mean with the first row's regression, and without

    FirstState(const VectorModel &model, VectorData data, const VectorState *given,
               Workspace &space)
        : model(model), row(data.rows), is_stationary(data.given == STATIONARY_START) {
        const index m = model.m;
        if (given) {
            mean = Matrix::copy({given->mean, 0, 1}, 1, m, space);
            cov = Matrix::copy({given->cov, m, 1}, m, m, space);
            return;
        }
        powers = {is_stationary ? model.transition : companion(model.params, 1, 0, 1, m, space), m,
                  space};
        if (!(exists = powers.stable)) return;
        cov = Matrix::copy(model.noise, m, m, space), powers.sum_around(cov, false, space);
        Matrix regression_term = regression(model.params, space);
        level = powers.sum_times(regression_term, false, space),
        mean = Matrix::copy(level, 1, m, space);
        add_multiple(mean[0], -1.0, regression_term[0], m);
    }

    Matrix regression(Parameters params, Workspace &space) const {
        Matrix regression_term = Matrix::zeros(1, model.m, space);
        for (index i = 0; i < model.k && is_stationary; i++)
            regression_term[0][i] = params.regression(i, row);
        return regression_term;
    }

    // The first k rows of P T'.
    Matrix moved(Workspace &space) const {
        const index m = model.m;
        return product(cov, model.k, Matrix::copy(model.transition.transposed(), m, m, space),
                       space);
    }

    void change(const ModelChange &change, VectorState out, Workspace &space) const {
        const index m = model.m;
        Matrix regression_term = regression(change.params, space),
               source = Matrix::zeros(m, m, space);
        Matrix drive = Matrix::copy(regression_term, 1, m, space);
        if (is_stationary) {
            drive.add_product(1, level, change.columns);
            source.add_product(1, change.columns.transposed(), moved(space));
            source.add_transpose();
        }
        for (index i = 0; i < m; i++) add_multiple(source[i], 1.0, change.noise[i], m);
        powers.sum_around(source, false, space), drive = powers.sum_times(drive, false, space);
        for (index i = 0; i < m; i++) {
            out.mean[i] = drive[0][i] - regression_term[0][i];
            memcpy(out.cov + i * m, source[i], m * sizeof(double));
        }
    }

    // Subtract from `gradient` what `slopes` come to in the parameters.
    void carry_back(StateSlopes slopes, Gradient gradient, Workspace &space) const {
        const VectorOrders &orders = model.params.orders;
        const index k = model.k;
        Matrix pull = slopes.mean;
        powers.sum_around(slopes.cov, true, space);
        if (is_stationary) {
            pull = powers.sum_times(slopes.mean, true, space);
            slopes.columns.add_product(1, moved(space), slopes.cov);
            slopes.columns.add_product(1, level.transposed(), pull);
        }
        index moving = k * (orders.q + 1);
        Matrix shocks = product(slopes.noise, moving, model.shocks.top(moving), space);
        shocks.add_product(1, slopes.cov, model.shocks.top(moving));
        Matrix root = Matrix::copy(shocks, k, k, space);
        Matrix transposed = Matrix::copy(model.root.transposed(), k, k, space);
        Matrix ma = product(shocks, moving, transposed, space);
        for (index lag = 1; lag <= orders.q; lag++)
            root.add_product(1, model.params.ma(lag).transposed(), shocks.block(lag));
        for (index i = 0; i < k; i++) {
            for (index j = 0; j < orders.regressors; j++)
                gradient.regression(i)[j] -= (pull[0][i] - slopes.mean[0][i]) * row[k + j];
            for (index j = 0; j < k; j++) {
                for (index lag = 1; lag <= orders.p; lag++)
                    gradient.ar(lag, i)[j] -= slopes.columns[j][(lag - 1) * k + i];
                for (index lag = 1; lag <= orders.q; lag++)
                    gradient.ma(lag, i)[j] -= ma[lag * k + i][j];
                gradient.root(i)[j] -= root[i][j];
            }
        }
    }
};

// The log of the summed squares of the powers of the MA part's companion matrix. It rises to
// infinity where the model stops being invertible. Adds `weight` times its gradient.
inline double ma_persistence(VectorOrders orders, const double *point, double weight,
                             double *slopes, Workspace &space) {
    FlushSubnormals flush;
    space.reset();
    index k = orders.k, size = k * orders.q;
    Matrix transition = companion({orders, point}, orders.p + 1, orders.q, -1, size, space);
    Powers powers(transition, size, space);
    if (!powers.stable) return INFINITY;
    Matrix right = Matrix::zeros(size, size, space), left = Matrix::zeros(size, size, space);
    for (index i = 0; i < size; i++) right[i][i] = left[i][i] = 1;
    powers.sum_around(right, false, space), powers.sum_around(left, true, space);
    Matrix slope = product(left, size, product(transition, size, right, space), space);
    double sum = 0;
    for (index i = 0; i < size; i++) sum += right[i][i];
    for (index i = 0; i < size; i++)
        for (index j = 0; j < k; j++)
            Gradient{orders, slopes}.ma(1 + i / k, i % k)[j] -= 2 * weight * slope[i][j] / sum;
    return log(sum);
}
