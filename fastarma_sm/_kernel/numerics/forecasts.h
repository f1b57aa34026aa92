// Forecasts from a state, in time and memory that are linear in the horizon.
//
// With A(z) = a(z) delta(z), a state x has the forecasts x(z) / A(z). If its covariance is L L',
// the variance at step h is the sum of (l(z) / A(z))_h^2 over the columns l of L, plus the squares
// of the first h weights of b(z) / A(z). Squares cannot cancel, and each factor of A divides in
// turn, since rounding their product would move its unit roots. So doubles serve any horizon.

// The forecasts of one model and their variances, from any number of states of length `size`.
struct Forecaster {
    Model<double> model;
    Differences differences;
    index steps, rows;  // Only the first `rows` entries of the state reach the forecasts.
    // `path` holds the latest result, `of_innovations` the variances due to future innovations,
    // `root` the columns of L, and `unexplained` the diagonal that those columns have yet to cover.
    double *path, *of_innovations = nullptr, *root = nullptr, *unexplained = nullptr;

    Forecaster(const Orders &orders, const double *coefs, Differences differences, index size,
               index steps, Workspace &space)
        : model(orders, coefs, 1, space), differences(differences), steps(steps),
          rows(least(size, steps)) {
        const index lead_in = most<index>(orders.degree[AR], 1);  // `divide_plain` reads these.
        path = space.zeros<double>(lead_in + steps) + lead_in;
    }

    // Returns x(z) / A(z), where x has `count` terms.
    template <class T> const double *continued(const T *x, index count, Workspace &space) {
        const Orders &orders = model.orders;
        for (index t = 0; t < steps; t++) path[t] = t < count ? lead(x[t]) : 0;
        for (int f = AR; f < orders.factors; f += 2)
            divide(model.factors[f], orders.degree[f], orders.step[f]);
        const double difference[] = {1, -1};
        for (index j = 0; j < differences.count; j++) divide(difference, 1, differences.lags[j]);
        space.spend(20 + steps * (2.0 + orders.size + differences.count));
        return path;
    }

    // Writes the variances, given the upper triangle of the leading `rows` of the covariance.
    //
    // The columns of L come from Cholesky's method with the largest pivot first, which stops at the
    // rank: that is 1 once the filter has settled.
    template <class T> void variances(const T *cov, index stride, double *out, Workspace &space) {
        if (!root) prepare(space);
        for (index t = 0; t < steps; t++) out[t] = of_innovations[t];
        double floor = 0;
        for (index i = 0; i < rows; i++) {
            unexplained[i] = lead(cov[i * stride + i]);
            floor = most(floor, DBL_EPSILON * unexplained[i]);
        }
        for (index rank = 0; rank < rows; rank++) {
            index pivot = 0;
            for (index i = 1; i < rows; i++)
                pivot = unexplained[i] > unexplained[pivot] ? i : pivot;
            if (unexplained[pivot] <= floor) break;
            double *column = root + rank * rows, largest = sqrt(unexplained[pivot]);
            for (index i = 0; i < rows; i++)
                column[i] = lead(cov[least(i, pivot) * stride + most(i, pivot)]);
            for (index j = 0; j < rank; j++)
                if (double weight = root[j * rows + pivot])
                    add_multiple(column, -weight, root + j * rows, rows);
            // Only rounding errors can exceed the pivot's own entry, and they must not grow.
            for (index i = 0; i < rows; i++) {
                column[i] = most(-largest, least(largest, column[i] / largest));
                unexplained[i] -= column[i] * column[i];
            }
            unexplained[pivot] = 0;
            const double *error = continued(column, rows, space);
            for (index t = 0; t < steps; t++) out[t] += error[t] * error[t];
            space.spend(0.15 * rank * rows);
        }
    }

  private:
    // Allocates the arrays for variances, and sums the squared weights psi of b / A.
    void prepare(Workspace &space) {
        root = space.take<double>(rows * rows), unexplained = space.take<double>(rows);
        of_innovations = space.take<double>(steps);
        const double *psi = continued(model.b, model.q + 1, space);
        double sum = 0;
        for (index t = 0; t < steps; t++) of_innovations[t] = sum, sum += psi[t] * psi[t];
    }

    // Replaces `path` by path / poly(B^step).
    void divide(const double *poly, index degree, index step) {
        if (step == 1) return divide_plain(poly, degree, path, steps);
        for (index start = step; start < steps && degree; start += step)
            for (index j = 1; j <= degree && j * step <= start; j++)
                add_multiple(path + start, -poly[j], path + start - j * step,
                             least(step, steps - start));
    }
};

// Writes a row of forecasts for each state, and one row of variances unless `cov` is null.
inline void forecast(const Orders &orders, const double *coefs, Rows states, const double *cov,
                     Ahead out, Workspace &space) {
    FlushSubnormals flush;
    space.reset();
    Forecaster forecaster(orders, coefs, out.differences, states.n, out.steps, space);
    for (index c = 0; c < states.count; c++) {
        const double *path = forecaster.continued(states.data + c * states.stride, states.n, space);
        for (index t = 0; t < out.steps; t++) out.mean[c * out.steps + t] = path[t];
    }
    if (cov) forecaster.variances(cov, states.n, out.variance, space);
}
