// The transpose of folded.h's whitening. With W that whitening, W'W is the inverse covariance of
// the folded model, which gives the expected values of gaps and the sizes of outliers.

// Replaces each row x by W'x for one pair of factors, or returns false if it is not stationary. W
// applies a(B), and then subtracts each innovation from the entries ahead of it, so W' goes
// backwards in time and ends with a(1 / B).
inline bool transpose_pair(const Model<double> &model, const double *coefs, index step, double *x,
                           index rows, index n, Workspace &space) {
    const index m = model.m, cycles = (n + step - 1) / step;
    PairGains<double> gains(model, coefs, 1, cycles, space.take<double>(cycles), space);
    // Each cycle until the filter settles has 1 / sqrt(F), and then the weights k / F.
    double *weights = space.take<double>(cycles * m);
    index unsettled = 0;
    for (; unsettled < cycles && !gains.are_settled(); unsettled++, gains.advance(space)) {
        const double *k = gains.current();
        if (!(k[0] > 0.5)) return false;  // F >= 1 but for rounding.
        weights[unsettled * m] = 1 / sqrt(k[0]);
        for (index i = 1; i < m; i++) weights[unsettled * m + i] = k[i] / k[0];
    }
    for (index c = cycles - 1; c >= 0; c--) {
        const double *own = c < unsettled ? weights + c * m : model.b;
        const index from = c * step, terms = least(c < unsettled ? m : model.q + 1, cycles - c);
        for (double *row = x + from; row < x + rows * n; row += n) {
            if (step == 1) {
                double value = own[0] * row[0];
                for (index i = terms - 1; i > 0; i--) value -= own[i] * row[i];
                row[0] = value;
                continue;
            }
            for (index t = 0; t < least(step, n - from) && c < unsettled; t++) row[t] *= own[0];
            for (index i = 1; i < terms; i++)
                add_multiple(row, -own[i], row + i * step, least(step, n - from - i * step));
        }
    }
    double *before = space.take<double>(n);
    for (double *row = x; row < x + rows * n && model.p; row += n) {
        memcpy(before, row, n * sizeof(double));
        for (index j = 1; j <= model.p && j * step < n; j++)
            add_multiple(row, model.a[j], before + j * step, n - j * step);
    }
    space.spend(rows * n * (1.0 + model.p + model.q));
    return true;
}

// Replaces each row x of n values by W'x. Returns false if the model is not stationary.
inline bool transposed_folded(const Orders &orders, const double *coefs, double *x, index rows,
                              index n, Workspace &space) {
    FlushSubnormals flush;
    space.reset();
    for (int f = orders.factors - 2; f >= AR; f -= 2) {
        if (!orders.degree[f] && !orders.degree[f + 1]) continue;
        Orders pair = pair_of(orders, f, space);
        Model<double> model(pair, coefs, 1, space);
        index step = orders.step[orders.degree[f] ? f : f + 1];
        if (!transpose_pair(model, coefs, step, x, rows, n, space)) return false;
    }
    return true;
}
