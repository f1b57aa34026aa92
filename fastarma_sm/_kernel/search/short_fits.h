// Short series with at most a constant, from their values to their estimates and forecasts.
//
// The search is that of every other fit, whose preparation in Python would here take longer than
// it. A series that needs more, if only an error or a warning about its data, is declined.
#ifndef FASTARMA_SEARCH_SHORT_FITS_H
#define FASTARMA_SEARCH_SHORT_FITS_H

#include <float.h>

#include "../likelihoods/objective.h"
#include "../statistics/one_pass.h"
#include "local_optimizer.h"
#include "multistart.h"
#include "policy.h"

namespace fa {

// How the fit of one series has ended. The status of a series that is declined is NO_START.
struct ShortOutcome {
    Status status;
    double llf;
    bool is_inside;  // whether every root is further than `circle_margin` from the unit circle
};

class ShortFits {
  public:
    Arma &model;
    const index regression_count, parameter_count;
    Objective objective;
    LocalOptimizer optimizer;

    // `constant` is what differencing leaves of the one trend term, or 0 without any.
    ShortFits(Arma &model, const Indices &differences, double constant, bool is_invertible,
              index maxiter)
        : model(model), regression_count(constant != 0),
          parameter_count(regression_count + model.size() + 1), objective(model, EXACT, NAN),
          optimizer(objective, Vector(model.size(), NAN), is_invertible, maxiter),
          multistart(optimizer, objective), forecaster(model, differences), constant(constant) {}

    // Fits a series, and writes its parameters: any trend term, the coefficients and the variance.
    ShortOutcome fit(const double *y, index length, double *params) {
        if (!prepare(y, length)) return DECLINED;
        optimizer.reset();
        multistart.moments.write_start(model.orders, optimizer.add_start());
        optimizer.descend(policy.rough_gain, 0, INFINITY);
        if (multistart.may_have_several_optima())
            multistart.run(multistart.is_well_identified(), 0, multistart.budget());
        if (optimizer.best.status == NO_START) return DECLINED;
        optimizer.polish(policy.fine_gain);
        if (optimizer.maxiter && multistart.is_on_plateau()) return DECLINED;

        const double *coefs = optimizer.best.coefs.data();
        const Evaluation found = objective.evaluate(coefs, nullptr, nullptr);
        if (regression_count) params[0] = (centre + found.regression[0]) / constant;
        copy(params + regression_count, coefs, model.size());
        params[parameter_count - 1] = found.mean_square;
        if (!isfinite(found.llf)) return DECLINED;
        const bool is_inside = model.has_all_roots_within(coefs, 1 - circle_margin(objective.n));
        return {optimizer.best.status, found.llf, is_inside};
    }

    // Fits a series, and also writes its forecasts' means and variances. `trend` has a row for any
    // trend term, which runs on over the steps.
    ShortOutcome fit_and_forecast(const double *y, index length, Rows trend, index steps,
                                  double *params, double *mean, double *variance) {
        // A mean or a drift is the same from any origin, so leading gaps can be dropped.
        while (length && isnan(y[0])) y++, length--;
        const ShortOutcome outcome = fit(y, length, params);
        model.space.spend(objective.work());  // One fit is too short to look for Ctrl-C itself.
        const bool is_done = outcome.status != NO_START &&
                             forecaster.forecast(params, y, length, trend, steps, mean, variance);
        return is_done ? outcome : DECLINED;
    }

  private:
    static constexpr ShortOutcome DECLINED = {NO_START, NAN, false};
    // A series is declined if its squares might overflow or underflow, or if its differences vary
    // by little more than rounding.
    static constexpr double LEAST_SCALE = 1e-60, MOST_SCALE = 1e60, LEAST_NOISE = 1e3 * DBL_EPSILON;

    MultiStart multistart;
    OnePassForecaster forecaster;
    double constant, centre = 0;
    Vector differenced, products;
    Matrix rows;  // the differences about their `centre`, and a row of ones

    // Gives the objective and the starts their data. Returns false if the series is declined.
    bool prepare(const double *y, index length) {
        const Orders &orders = model.orders;
        const index n = length - forecaster.diff_degree;
        const index longest_period = *std::max_element(orders.step, orders.step + orders.factors);
        if (n <= parameter_count || n >= policy.short_series || length <= longest_period)
            return false;

        differenced.assign(y, y + length);
        double *x = differenced.data(), size = absolute_sum(y, length);
        for (index lag : forecaster.differences) {
            difference(x, length, lag, x);
            length -= lag, size *= 2;
        }
        double total = 0, change = 0;
        for (index t = 0; t < n; t++) total += x[t] - x[0], change = max(change, fabs(x[t] - x[0]));
        if (!(size < MOST_SCALE && change > max(LEAST_SCALE, LEAST_NOISE * size))) return false;
        centre = regression_count ? x[0] + total / n : 0;
        rows.reshape(2, n);
        for (index t = 0; t < n; t++) rows[0][t] = x[t] - centre, rows[1][t] = 1;

        const index longest = max(min(lags_for_start(orders), n), LONGEST_AUTOREGRESSION);
        const index lags = (longest / LAG_GROUP + 1) * LAG_GROUP;
        products.assign(lags, 0);
        model.space.reset();
        numerics->lagged_products({rows[0], 1, n, n}, 0, 0, lags, 0, (n + lags + 7) / 8 * 8,
                                  products.data(), model.space);
        objective.set_rows({rows[0], 1 + regression_count, n, n}, products[0] / n);
        multistart.moments.set_products(products.data(), lags, n);
        return true;
    }
};

}  // namespace fa

#endif
