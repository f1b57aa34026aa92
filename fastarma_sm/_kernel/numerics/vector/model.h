// A vector ARMA model in state space form, and the chain rule from its matrices to its parameters.
//
// The state has m = k max(p, q + 1) entries, of which the first k are y_t. A step is
//
//     state <- T state + S shock,
//
// where the shock is standard normal. T has the Phi_i down its first k columns and a shift in the
// rest, and S stacks L, Theta_1 L, ..., Theta_q L. The regression B x_t is added to the first k
// entries at time t. P is the state's covariance.

// A view of the parameters or of their gradient, in the layout that `VectorOrders` describes.
template <class Number> struct Coefficients {
    VectorOrders orders;
    Number *x;

    // Returns the length of a row of (B, Phi_1, ..., Theta_q).
    index width() const { return orders.regressors + orders.k * (orders.p + orders.q); }
    index size() const { return orders.k * (width() + orders.k); }
    // These return row i of B, of Phi_lag, of Theta_lag and of L.
    Number *regression(index i) const { return x + i * width(); }
    Number *ar(index lag, index i) const {
        return regression(i) + orders.regressors + (lag - 1) * orders.k;
    }
    Number *ma(index lag, index i) const { return ar(orders.p + lag, i); }
    Number *root(index i) const { return x + orders.k * (width() + i); }

    // Returns entry i of B x_t, given a row of the data.
    double regression(index i, const double *row) const {
        double sum = 0;
        for (index j = 0; j < orders.regressors; j++) sum += regression(i)[j] * row[orders.k + j];
        return sum;
    }

    // These return the whole of Theta_lag and of L.
    View ma(index lag) const { return {ma(lag, 0), width(), 1}; }
    View root() const { return {root(0), orders.k, 1}; }
};

typedef Coefficients<const double> Parameters;
typedef Coefficients<double> Gradient;

// Returns the companion matrix, of the given size, of `sign` times `count` coefficient matrices
// from number `first`. Phi_1 is number 1, and Theta_1 is number p + 1.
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

// Returns root, Theta_1 root, ..., Theta_q root stacked, and padded with zeros to m rows.
inline Matrix shocks_of(Parameters params, Matrix root, index m, Workspace &space) {
    Matrix shocks = Matrix::zeros(m, root.rows, space);
    memcpy(shocks.x, root.x, root.rows * root.stride * sizeof(double));
    for (index lag = 1; lag <= params.orders.q; lag++)
        shocks.block(lag).add_product(1, params.ma(lag), root);
    return shocks;
}

// The derivatives of the log-likelihood in the matrices of the state space form. Those with respect
// to a covariance are doubled.
struct StateSlopes {
    Matrix columns, noise;  // in the first k columns of T, as rows; in S S'
    Matrix mean, cov;       // in the mean and covariance of the first state
};

// The matrices of the state space form at one point.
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

// The derivatives of a model's `columns` and `noise` along one direction in the parameters.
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

// The mean and covariance of the state at the first row.
//
// They are copied from `given` unless that is null. For the exact likelihood they are the
// stationary ones, as if the regressors had always had their first values; `exists` is false if the
// model is not stationary. For a conditional likelihood they are those of the MA part alone, which
// the rows that are conditioned on then leave as it is.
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

    // Returns B x of the first row, padded to a state. It is zero for a conditional likelihood.
    Matrix regression(Parameters params, Workspace &space) const {
        Matrix regression_term = Matrix::zeros(1, model.m, space);
        for (index i = 0; i < model.k && is_stationary; i++)
            regression_term[0][i] = params.regression(i, row);
        return regression_term;
    }

    // Returns the first k rows of P T'.
    Matrix moved(Workspace &space) const {
        const index m = model.m;
        return product(cov, model.k, Matrix::copy(model.transition.transposed(), m, m, space),
                       space);
    }

    // Writes the derivatives of the mean and the covariance along one direction.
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

    // Converts `slopes` to derivatives in the parameters by the chain rule, and subtracts those
    // from `gradient`, which is that of the loss. `slopes` is overwritten.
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

// Returns the log of the summed squares of all powers of the MA part's companion matrix, and adds
// `weight` times its gradient to `slopes`. It rises to infinity where the model stops being
// invertible, and so serves as a barrier.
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
