// A vector model's likelihood in double-double, for the ridges where its coefficients are large.
//
// The filter's covariance cancels S S' at every row, and the powers of the MA part carry each
// rounding error on to all later rows.

// Returns about how many times epsilon the log-likelihood of n rows is off by in doubles.
inline double rounding_growth(const VectorModel &model, index n, Workspace &space) {
    const VectorOrders &orders = model.params.orders;
    const index size = model.k * orders.q;
    Matrix power = companion(model.params, orders.p + 1, orders.q, -1, size, space);
    double largest = 0, pivot = INFINITY;
    // The powers of so small a matrix grow far only if the model is not invertible.
    if (power.norm() < 4) return 0;
    for (index reach = 1; reach <= n && power.norm() > 0.1; reach *= 2)
        largest = most(largest, power.norm()), power = product(power, size, power, space);
    for (index i = 0; i < model.k; i++) pivot = least(pivot, fabs(model.root[i][i]));
    const double growth = largest * model.shocks.norm() / pivot;
    return n * growth * growth;
}

// Returns minus the log-likelihood, by a plain Kalman filter in double-double.
inline double wide_loss(const VectorModel &model, VectorData data, Workspace &space) {
    // `size` adds zeros for the shift to bring in.
    const index k = model.k, m = model.m, size = m + k;
    const FirstState first(model, data, nullptr, space);
    Wide *mean = space.zeros<Wide>(size), *cov = space.zeros<Wide>(size * size);
    Wide *noise = space.zeros<Wide>(m * m), *moved = space.zeros<Wide>(size * size);
    Wide *column = space.take<Wide>(size), squares = {};
    Determinant<Wide> determinant;
    index observed = 0;
    for (index i = 0; i < m; i++) {
        mean[i] = {first.mean[0][i], 0};
        for (index j = 0; j < m; j++) {
            cov[i * size + j] = {first.cov[i][j], 0};
            for (index l = 0; l < k; l++)
                noise[i * m + j] += Wide{model.shocks[i][l], 0} * model.shocks[j][l];
        }
    }
    auto advance = [&](const Wide *x, Wide *out) {
        for (index i = 0; i < m; i++) out[i] = x[i + k];
        for (index j = 0; j < k; j++) add_multiple(out, x[j], model.columns[j], m);
    };
    for (index t = 0; t < data.n; t++) {
        const double *row = data.rows + t * (k + model.params.orders.regressors);
        for (index i = 0; i < k; i++) mean[i] = mean[i] + model.params.regression(i, row);
        for (index i = 0; i < k; i++) {
            if (t < data.given) {
                mean[i] = {row[i], 0};
                for (index j = 0; j < m; j++) cov[i * size + j] = cov[j * size + i] = {};
            }
            if (t < data.given || isnan(row[i])) continue;
            memcpy(column, cov + i * size, m * sizeof(Wide));
            const Wide inverse = 1 / if_positive(column[i], column[i]), error = row[i] - mean[i];
            squares += error * error * inverse, determinant.times(column[i]), observed++;
            add_multiple(mean, error * inverse, column, m);
            for (index j = 0; j < m; j++)
                add_multiple(cov + j * size, -(column[j] * inverse), column, m);
        }
        advance(mean, column), memcpy(mean, column, m * sizeof(Wide));
        for (index i = 0; i < m; i++) {
            advance(cov + i * size, column);
            for (index j = 0; j < m; j++) moved[j * size + i] = column[j];
        }
        for (index i = 0; i < m; i++) {
            advance(moved + i * size, column);
            for (index j = i; j < m; j++)
                cov[i * size + j] = cov[j * size + i] = column[j] + noise[i * m + j];
        }
        space.spend(20 * k * m * m);
    }
    return 0.5 * (lead(squares) + lead(determinant.total_log()) + observed * LOG_TWO_PI);
}
