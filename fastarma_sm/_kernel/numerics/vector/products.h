// The part of a vector model's likelihood that lagged products give.
//
// With u_t a row of the series and its regressors, the errors are Theta(B) e = A(B) u, where
// A = (Phi(B), -B), or e_t = sum_j pi_j u_{t-j}. For C_l = sum_t u_{t+l} u_t', the sums
// D_j = sum_t e_t u_{t-j}' follow Theta(B) D = A(B) C, and sum_t e_t e_t' = sum_j D_j pi_j'.

// Returns the inverse of a lower triangular matrix.
inline Matrix inverse_of_lower(Matrix lower, Workspace &space) {
    Matrix out = Matrix::zeros(lower.rows, lower.rows, space);
    for (index i = 0; i < lower.rows; i++) {
        out[i][i] = 1 / lower[i][i];
        for (index j = 0; j < i; j++) add_multiple(out[i], -lower[i][j] / lower[i][i], out[j], i);
    }
    return out;
}

// Returns the coefficients A_0 to A_p, in a sequence of `count` matrices after `before` zero ones.
inline Sequence ar_side(Parameters params, index before, index count, Workspace &space) {
    const VectorOrders &orders = params.orders;
    index k = orders.k;
    Sequence out(k, k + orders.regressors, before, count, space);
    for (index i = 0; i < k; i++) {
        out[0][i][i] = 1;
        for (index j = 0; j < orders.regressors; j++) out[0][i][k + j] = -params.regression(i)[j];
        for (index lag = 1; lag <= orders.p; lag++)
            for (index j = 0; j < k; j++) out[lag][i][j] = -params.ar(lag, i)[j];
    }
    return out;
}

// Takes step j of dividing a sequence by Theta(B): x_j <- x_j - sum_l Theta_l x_{j-l}.
inline void undo_ma(Parameters params, const Sequence &x, index j) {
    for (index lag = 1; lag <= params.orders.q; lag++)
        x[j].add_product(-1, params.ma(lag), x[j - lag]);
}

// Returns a lag r beyond which the weights of the products sum to less than `tail`, or -1 if r
// would exceed `limit`.
inline index vector_memory(VectorOrders orders, const double *point, double tail, index limit,
                           Workspace &space) {
    FlushSubnormals flush;
    space.reset();
    const index STEP = 8 + orders.q, k = orders.k, q = orders.q;
    Parameters params = {orders, point};
    Matrix whitening = inverse_of_lower(Matrix::copy(params.root(), k, k, space), space);
    double gain = whitening.norm() * ar_side(params, 0, orders.p + 1, space).all.norm();
    double spread = Matrix::copy(params.ma(1), k, k * q, space).norm(), norm = 0;
    Sequence h(k, k, q, STEP, space);  // the weights of 1 / Theta, a block at a time
    for (index i = 0; i < k; i++) h[0][i][i] = 1;
    for (index done = 0; done + orders.p + q <= limit && norm < 1e12; done += STEP) {
        for (index t = 0; t < STEP; t++) undo_ma(params, h, t);
        norm += Matrix{h[0].x, k, STEP * padded(k), h.all.stride}.norm();
        Matrix last = {h[STEP - q].x, k, q * padded(k), h.all.stride};
        // What is left of h is the response of 1 / Theta to its last q values.
        if (q * last.norm() * spread * norm * norm * gain * gain < tail) {
            index lags = most<index>(orders.p + (q ? done + STEP : 0), 1);
            return lags > limit ? -1 : lags;
        }
        for (index i = 0; i < k; i++) {
            memcpy(h.all[i], last[i], last.columns * sizeof(double));
            memset(h[0][i], 0, STEP * padded(k) * sizeof(double));
        }
        space.spend(STEP * q * (10 + 0.3 * k * k * k));
    }
    return -1;
}

// Returns the share of the loss that belongs to the rows that the splice has cut out, and adds its
// gradient to `slopes` unless that is null. Sets `weight`, the factor that amplifies the products'
// rounding errors, to the square of the largest absolute row sum of L^-1 (pi_0, ..., pi_r).
inline double products_loss(Parameters params, VectorData data, double *slopes, double &weight,
                            Workspace &space) {
    const VectorOrders &orders = params.orders;
    const index k = orders.k, c = k + orders.regressors, q = orders.q, r = data.lags;
    const index length = (r + 1) * padded(c);
    Sequence a = ar_side(params, 0, orders.p + 1, space), pi = ar_side(params, q, r + 1, space);
    Sequence cross(k, c, r + q, r + 1, space);
    for (index j = 0; j <= r; j++) undo_ma(params, pi, j);
    for (index j = -r; j <= r; j++) {
        for (index lag = 0; lag <= orders.p && j - lag >= -r; lag++) {
            double *products = const_cast<double *>(data.products) + (j - lag) * c * data.stride;
            cross[j].add_product(1, a[lag], {products, lag ? k : c, c, data.stride});
        }
        undo_ma(params, cross, j);
    }
    Matrix root = Matrix::copy(params.root(), k, k, space), white = inverse_of_lower(root, space);
    Matrix precision = product(white.transposed(), k, white, space);
    Matrix sums = Matrix::zeros(k, k, space);
    double loss = 0;
    for (index i = 0; i < k; i++) {
        for (index j = 0; j <= i; j++) {
            sums[i][j] = sums[j][i] = dot(cross[0][i], pi[0][j], length);
            loss += (i == j ? 0.5 : 1) * precision[i][j] * sums[i][j];
        }
        loss += data.removed * (log(fabs(root[i][i])) + 0.5 * LOG_TWO_PI);
    }
    weight = product(white, k, {pi[0].x, k, length, pi.all.stride}, space).norm();
    weight *= weight;
    space.spend(r * (40 + 0.2 * k * k * c * (4 + 2 * orders.p + 5 * q)));
    if (!slopes) return loss;

    Gradient gradient = {orders, slopes};
    Sequence pull(k, c, 0, r + 1 + q, space);  // the derivatives in the inputs of pi's recursion
    Matrix{pull[0].x, k, length, pull.all.stride}.add_product(
        1, precision, {cross[0].x, k, length, cross.all.stride});
    for (index j = r; j >= 0; j--)
        for (index lag = 1; lag <= q; lag++)
            pull[j].add_product(-1, params.ma(lag).transposed(), pull[j + lag]);
    Matrix transposed = Matrix::copy(white.transposed(), k, k, space);
    Matrix in_root = product(precision, k, product(sums, k, transposed, space), space);
    for (index i = 0; i < k; i++) {
        for (index j = 0; j < orders.regressors; j++)
            gradient.regression(i)[j] -= pull[0][i][k + j];
        for (index j = 0; j < k; j++) {
            for (index lag = 1; lag <= orders.p; lag++) gradient.ar(lag, i)[j] -= pull[lag][i][j];
            for (index lag = 1; lag <= q; lag++)
                gradient.ma(lag, i)[j] -= dot(pull[0][i], pi[-lag][j], length);
            gradient.root(i)[j] -= in_root[i][j];
        }
        gradient.root(i)[i] += data.removed / root[i][i];
    }
    return loss;
}
