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
        shocks = Matrix::zeros(m, k, space);
        memcpy(shocks.x, root.x, k * root.stride * sizeof(double));
        for (index lag = 1; lag <= params.orders.q; lag++)
            Matrix{shocks[lag * k], k, k, shocks.stride}.add_product(1, params.ma(lag), root);
        noise = product(shocks, m, Matrix::copy(shocks.transposed(), k, m, space), space);
    }

    double regression(index i, const double *row) const {
        double sum = 0;
        for (index j = 0; j < params.orders.regressors; j++)
            sum += params.regression(i)[j] * row[k + j];
        return sum;
    }
};

// The state that the regressors of the first row would sustain.
struct StationaryState {
    Powers powers;
    Matrix mean, cov;

    StationaryState(const VectorModel &model, const double *row, Workspace &space)
        : powers(model.transition, model.m, space) {
        if (!powers.stable) return;
        Matrix push = Matrix::zeros(1, model.m, space);
        for (index i = 0; i < model.k; i++) push[0][i] = model.regression(i, row);
        mean = powers.sum_times(push, false, space);
        cov = Matrix::copy(model.noise, model.m, model.m, space);
        powers.sum_around(cov, false, space);
    }

    // Subtract from `gradient` what `slopes` come to in the parameters.
    void carry_back(const VectorModel &model, const double *row, StateSlopes slopes,
                    Gradient gradient, Workspace &space) const {
        const VectorOrders &orders = model.params.orders;
        index k = model.k, m = model.m;
        Matrix pull = powers.sum_times(slopes.mean, true, space);
        powers.sum_around(slopes.cov, true, space);
        Matrix moved = Matrix::zeros(k, m, space);
        moved.add_product(1, cov, Matrix::copy(model.transition.transposed(), m, m, space));
        slopes.columns.add_product(1, moved, slopes.cov);
        slopes.columns.add_product(1, mean.transposed(), pull);
        index moving = k * (orders.q + 1);
        Matrix shocks = product(slopes.noise, moving, model.shocks.top(moving), space);
        shocks.add_product(1, slopes.cov, model.shocks.top(moving));
        Matrix root = Matrix::copy(shocks, k, k, space);
        Matrix transposed = Matrix::copy(model.root.transposed(), k, k, space);
        Matrix ma = product(shocks, moving, transposed, space);
        for (index lag = 1; lag <= orders.q; lag++)
            root.add_product(1, model.params.ma(lag).transposed(),
                             {shocks[lag * k], k, k, shocks.stride});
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
