// The forecasts of a series without gaps, with all of their variance, from one pass of one filter.
//
// The parameters are the regression's coefficients, the ARMA coefficients and the innovations'
// variance. The regression's `columns` have a row for each term, which runs on over the steps.
#ifndef FASTARMA_STATISTICS_ONE_PASS_H
#define FASTARMA_STATISTICS_ONE_PASS_H

#include "../common/arma.h"
#include "delta_method.h"

namespace fa {

class OnePassForecaster {
  public:
    Arma &model;
    const Indices differences;  // the lag of each
    index diff_degree = 0;
    // The regression's terms whose columns are filtered too, as `write_uncertainty` needs.
    Indices estimated;

    OnePassForecaster(Arma &model, const Indices &differences)
        : model(model), differences(differences), orders(model.orders) {
        for (index lag : differences) diff_degree += lag;
    }

    // Writes the means and the variances given the parameters. Returns false where the Kalman
    // filter has to do it: for a gap, a model that is not stationary, or too much cancellation.
    bool forecast(const double *params, const double *y, index nobs, Rows columns, index horizon,
                  double *mean, double *variance) {
        if (horizon < 1 || !filter(params, y, nobs, columns, horizon, true)) return false;
        copy(mean, continued(0), steps);
        for (index j = 0; j < columns.count; j++)
            add_multiple(mean, params[j], columns.data + j * columns.stride + n, steps);
        if (!write_variances(variance)) return false;
        for (index t = 0; t < steps; t++) variance[t] *= sigma2();
        return true;
    }

    // Writes the variance that estimates from `nobs` observations add to the last forecast. It can
    // be called once for each. Returns false if the estimated terms are collinear.
    bool write_uncertainty(Rows columns, double nobs, double *added) {
        standardise();
        if (!write_regression_uncertainty(columns, added)) return false;
        const double scale = 1 / sqrt(sigma2());
        for (index t = 0; t < length(); t++) errors(0)[t] *= scale;
        integrate_ar();
        const EstimatedModel at = {&orders,   coefs, ar.data(), orders.p + diff_degree,
                                   ma.data(), nobs};
        weights.assign(steps, 0);
        write_arma_uncertainty(at, errors(0), length(), steps, weights.data());
        for (index t = 0; t < steps; t++)
            added[t] = sigma2() * (added[t] * length() / nobs + weights[t]);
        return true;
    }

    // Writes the log density of each observation after those that start the differencing off.
    // Returns false for a gap, or a model that is not stationary.
    bool write_log_densities(const double *params, const double *y, index nobs, Rows columns,
                             double *out) {
        estimated.clear();
        if (!filter(params, y, nobs, columns, 0, false)) return false;
        for (index t = 0; t < length(); t++) {
            const double variance = sigma2() * variances[t], error = errors(0)[t];
            out[diff_degree + t] = -0.5 * (log(2 * PI * variance) + error * error / variance);
        }
        return true;
    }

  private:
    // A variance may be at most so many times smaller than the terms that sum to it.
    static constexpr double MOST_CANCELLED = 1e6;

    const Orders &orders;
    const double *coefs = nullptr;
    index n = 0, steps = 0;
    // Row 0 is the series less its regression, and the others are the estimated terms' columns.
    index row_count = 0;
    Matrix stages;         // the rows after each difference, with room for their forecasts
    Matrix padded_errors;  // their innovations, with the room around them that the filter needs
    Matrix states, state_cov;
    Vector variances, ar, ma, weights, reversed_weights;
    Matrix gradients;
    SymmetricSystem gram;

    double sigma2() const { return coefs[model.size()]; }
    index length() const { return n - diff_degree; }
    double *stage(index differenced, index row) { return stages[differenced * row_count + row]; }
    double *errors(index row) { return padded_errors[row] + orders.q; }

    // Differences and filters the rows. Returns false for a gap, or a model that is not stationary.
    bool filter(const double *params, const double *y, index nobs, Rows columns, index horizon,
                bool with_cov) {
        if (nobs <= diff_degree) return false;
        const index last = differences.size(), m = orders.m;
        n = nobs, steps = horizon, row_count = 1 + estimated.size(), coefs = params + columns.count;
        stages.reshape((last + 1) * row_count, n + steps);
        copy(stage(0, 0), y, n);
        for (index j = 0; j < columns.count; j++)
            add_multiple(stage(0, 0), -params[j], columns.data + j * columns.stride, n);
        if (!isfinite(absolute_sum(stage(0, 0), n))) return false;
        for (index row = 1; row < row_count; row++)
            copy(stage(0, row), columns.data + estimated[row - 1] * columns.stride, n);
        for (index j = 0, left = n; j < last; left -= differences[j++])
            for (index row = 0; row < row_count; row++)
                difference(stage(j, row), left, differences[j], stage(j + 1, row));

        ar.resize(orders.p + diff_degree + 1), ma.resize(orders.q + 1);
        numerics->polynomials(orders, coefs, ar.data(), ma.data(), model.space);
        padded_errors.reshape(row_count, orders.q + length() + m);
        variances.resize(length() + 1);
        states.reshape(row_count, m);
        if (with_cov) state_cov.reshape(m, m);
        const Filtering out = {errors(0), variances.data(), states.data(),
                               with_cov ? state_cov.data() : nullptr};
        const Rows rows = {stage(last, 0), row_count, n + steps, length()};
        return numerics->whiten(orders, coefs, rows, out, model.space);
    }

    void divide_by_ar(double *x) const {
        for (index t = 0; t < steps; t++)
            for (index i = 0; i < orders.ar_count; i++)
                if (const index lag = orders.ar_terms[i]; lag <= t) x[t] -= ar[lag] * x[t - lag];
    }

    // Multiplies a(B) by the differences.
    void integrate_ar() {
        index degree = orders.p;
        clear(ar.data() + degree + 1, diff_degree);
        for (index lag : differences)
            for (index t = degree += lag; t >= lag; t--) ar[t] -= ar[t - lag];
    }

    // Returns the forecasts of one row, from its final state and then through each difference.
    const double *continued(index row) {
        index end = length();
        double *ahead = stage(differences.size(), row) + end;
        clear(ahead, steps);
        copy(ahead, states[row], min(orders.m, steps));
        divide_by_ar(ahead);
        for (index j = index(differences.size()) - 1; j >= 0; j--) {
            end += differences[j];
            double *levels = stage(j, row) + end;
            for (index t = 0; t < steps; t++) levels[t] = levels[t - differences[j]] + ahead[t];
            ahead = levels;
        }
        return ahead;
    }

    // Writes the variances in units of sigma2: that of the final state's error through the weights
    // of 1 / (a delta), and that of the innovations to come. Returns false if they cancel too much.
    bool write_variances(double *out) {
        weights.assign(steps, 0);
        weights[0] = 1;
        divide_by_ar(weights.data());
        for (index lag : differences)
            for (index t = lag; t < steps; t++) weights[t] += weights[t - lag];
        reversed_weights.assign(weights.rbegin(), weights.rend());
        double of_innovations = 0;
        for (index t = 0; t < steps; t++) {
            const double *latest = reversed_weights.data() + steps - 1 - t;
            const index known = min(t + 1, orders.m);
            double of_state = 0;
            for (index i = 0; i < known; i++)
                of_state += latest[i] * numerics->dot(state_cov[i], latest, known);
            out[t] = of_innovations + of_state;
            if (!(state_cov[0][0] * weights[t] * weights[t] < MOST_CANCELLED * out[t]))
                return false;
            const double psi = numerics->dot(ma.data(), latest, min(known, orders.q + 1));
            of_innovations += psi * psi;
        }
        return true;
    }

    // Scales every row's innovations to the same variance.
    void standardise() {
        for (index t = 0; t < length(); t++) {
            const double scale = 1 / sqrt(variances[t]);
            for (index row = 0; row < row_count; row++) errors(row)[t] *= scale;
        }
    }

    // Writes the variance that the estimated terms add, in units of sigma2. A term's gradient is
    // the part of its column that the ARIMA model fails to forecast.
    bool write_regression_uncertainty(Rows columns, double *out) {
        const index k = row_count - 1;
        gram.resize(k);
        gradients.reshape(steps, k);
        for (index i = 0; i < k; i++) {
            for (index j = 0; j <= i; j++)
                gram.matrix[i][j] = numerics->dot(errors(1 + i), errors(1 + j), length());
            const double *future = columns.data + estimated[i] * columns.stride + n;
            const double *foreseen = continued(1 + i);
            for (index t = 0; t < steps; t++) gradients[t][i] = future[t] - foreseen[t];
        }
        return write_delta_variances(gram, gradients, out);
    }
};

}  // namespace fa

#endif
