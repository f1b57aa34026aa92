// The criteria of fit on a sample, with the regression and the variance concentrated out.
//
// Each evaluation takes the cheapest plan that keeps the promised accuracy. It tries lagged
// products in double precision, and moves on to double-double or to the whole series if the outcome
// shows too much cancellation.
#ifndef FASTARMA_LIKELIHOODS_OBJECTIVE_H
#define FASTARMA_LIKELIHOODS_OBJECTIVE_H

#include <float.h>

#include "champernowne.h"
#include "likelihood.h"

namespace fa {

enum CriterionKind {
    EXACT,           // the Gaussian likelihood
    UNCONDITIONAL,   // its sum of squares alone
    CONDITIONAL,     // the sum of squares after the first p observations
    AUTOREGRESSIVE,  // the likelihood of champernowne.h
    FOLDED,          // the likelihood of numerics/folded.h
};

// How a value was computed, as `fit_details.route` reports it.
enum Route { BY_PRODUCTS, BY_RECURSION, BY_KALMAN, BY_PULSES, BY_CHAMPERNOWNE };

// The start-up cancels numbers the size of the variance down to about 1. Measured against wider
// arithmetic, the log-likelihood is off by up to this many times epsilon times that loss.
const double START_UP_ERROR = 1e3;
// A search stays well inside WIDE_LOSS, so that every later use of its estimate can be computed.
const double WIDE_LOSS_IN_SEARCH = 1e21;
// The bound on the loss in the pivots is rarely approached, so a search divides it by this.
const double PIVOT_MARGIN = 100;
// The relative error of products in double-double, whose low parts are summed in doubles.
const double WIDE_EPSILON = 1e-29;

// These affect only speed. The first concerns the lagged products in double-double.
const index WIDE_LAG_COST = 100;        // the observations that cost as much as one such lag
const index LONGEST_LANE_STATE = 128;   // A longer state fills the vectors by itself.
const index MOST_LANE_VALUES = 200000;  // More values than this in each lane leave the cache.
const index FETCHED_AT_ONCE = 5000;     // A shorter series takes less time than regaining the GIL.

// What an objective needs to know of a sample before it has any of the data.
struct SampleDescription {
    index nobs, row_count;  // The rows are the series and its regressors.
    double mean_square;     // a typical variance, which keeps the criterion near zero
    index lag_reach;        // the most lagged products that are worth asking for
    bool in_memory;         // whether the whole series is at hand, and not only its products
    index gap_count, diff_degree;
    double pulses_from;   // the length of the state from which gaps cost less as regressors
    double pulse_offset;  // the log-determinant that those regressors add at any model
};

// The data for one plan, with the number of lags that they reach. The whole series has none.
struct StoredData {
    Data data;
    index lags;
};

// The sample's owner in Python, which keeps the arrays alive.
struct DataSource {
    void *owner;
    // It provides the whole series for no lags, and otherwise the products for at least so many.
    // It returns -1 if it has raised an exception.
    int (*fetch)(void *owner, index lags, int is_wide, StoredData *out);
};

// The result of one evaluation for the user.
struct Evaluation {
    double llf, mean_square;
    Vector regression;
    Route route;
    index lags;
};

// One of the criteria on one sample.
class Objective : public Likelihood {
  public:
    SampleDescription sample = {};
    Champernowne champernowne;

    // `variance` is that of the innovations, or NaN to concentrate it out.
    Objective(Arma &model, CriterionKind kind, double variance)
        : Likelihood(model, 0), kind(kind), fixed_variance(variance) {
        space.interrupted = model.space.interrupted;
    }

    // Takes a sample whose data are fetched when a plan needs them.
    void set_sample(const SampleDescription &description, DataSource data_source) {
        sample = description, source = data_source, n = sample.nobs;
        if (kind == CONDITIONAL) n -= model.orders.p, method = FROM_ZERO, sample.lag_reach = 0;
        if (kind == FOLDED) method = BY_PAIRS, sample.lag_reach = 0;
        choose_method();
        beta.reset(2, sample.row_count);
        if (sample.in_memory && n < FETCHED_AT_ONCE) fetch(0, false, whole);
    }

    // Begins afresh on a short series without gaps, whose rows the caller keeps.
    void set_rows(Rows rows, double mean_square) {
        sample = {rows.n, rows.count, mean_square, 0, true};
        whole.data.rows = rows, n = rows.n, evaluations = 0, space.work = 0;
        beta.reset(2, rows.count);
    }

    // Chooses how gaps are handled, which depends on the model's present orders.
    void choose_method() {
        if (!sample.gap_count) return;
        const Orders &orders = model.orders;
        index state = max(orders.p + sample.diff_degree, orders.q + 1);
        index columns = sample.row_count + sample.gap_count;
        bool are_pulses_few = !sample.lag_reach && columns + orders.degree[MA] + 1 < state &&
                              is_factorable(orders, columns, n + sample.gap_count);
        method = state >= sample.pulses_from || are_pulses_few ? WITH_PULSES : WITH_KALMAN;
    }

    // Returns the log-likelihood that a value of the criterion stands for.
    double as_loglike(double value) const {
        return -n * (value + 0.5 * log(2 * PI * sample.mean_square));
    }

    // Returns the log-likelihood at one point, to the promised accuracy.
    double loglike(const double *point) {
        double value;
        evaluate_first(point, 1, first_request(REPORTING_ERROR, 1, 0), &value);
        return as_loglike(value);
    }

    // Returns that log-likelihood with the estimates and the route. The regression is concentrated
    // out if `given_beta` is null, and `variance` replaces the objective's own unless it is null.
    Evaluation evaluate(const double *point, const double *given_beta, const double *variance) {
        AccuracyRequest request = first_request(REPORTING_ERROR, 1, 0);
        request.beta = given_beta;
        if (variance) request.variance = *variance;
        double value;
        EvaluationReport report = evaluate_first(point, 1, request, &value);
        index lags = max<index>(report.plan.lags, 0);
        Route route = lags ? BY_PRODUCTS : BY_RECURSION;
        if (sample.gap_count) route = method == WITH_KALMAN ? BY_KALMAN : BY_PULSES;
        else if (kind == AUTOREGRESSIVE) route = BY_CHAMPERNOWNE, lags = champernowne.size - 1;
        Vector regression(beta[FIRST_POINT], beta[FIRST_POINT] + sample.row_count - 1);
        return {as_loglike(value), report.squares / n, std::move(regression), route, lags};
    }

    // The first guess at the cancellation is fixed, so that no result depends on earlier calls.
    AccuracyRequest first_request(double allowed_error, double slack,
                                  index max_lags) const override {
        if (!sample.in_memory) slack = 1;
        // A change of the lags shows as a jump, which must stay below a first descent's tolerance.
        double tail_slack = max(1.0, min(slack, 1e-4 / promised_error(n)));
        double cancellation = sample.in_memory ? 4 : 1;
        return {allowed_error, slack, tail_slack, max_lags, cancellation, fixed_variance, nullptr};
    }

    double work() const override { return space.work; }

    EvaluationReport evaluate_first(const double *points, index count,
                                    const AccuracyRequest &request, double *values) override {
        const double limit = request.allowed_error / (START_UP_ERROR * DBL_EPSILON);
        const bool has_plans = kind != AUTOREGRESSIVE;
        EvaluationReport report = {{method, 0, DOUBLE, limit}, 1,  false, 0,
                                   request.cancellation,       NAN};
        Plan &plan = report.plan;
        bool by_products = sample.lag_reach > 0 && has_plans;

        auto out_of_bounds = [&] {
            values[0] = INFINITY;
            report.blocked = true, report.done = 1, report.cancellation = request.cancellation;
            return report;
        };
        auto widen = [&](Precision precision) {
            plan.precision = precision;
            plan.start_limit = is_for_search(request) ? WIDE_LOSS_IN_SEARCH : WIDE_LOSS;
        };
        auto take_whole_series = [&] { by_products = false, plan = {method, 0, DOUBLE, limit}; };

        values[0] = INFINITY;
        if (method == FROM_ZERO && !model.is_stationary(points)) return report;
        while (true) {
            if (by_products) {
                plan.lags = lags_for(points, request, report.cancellation);
                bool is_capped = 0 < request.max_lags && request.max_lags <= sample.lag_reach;
                if (plan.lags < 0 && is_capped) return out_of_bounds();
                if (plan.lags < 0 || (plan.precision == WIDE && WIDE_LAG_COST * plan.lags > n))
                    take_whole_series();
            }
            if (!plan.lags && !sample.in_memory && has_plans) return out_of_bounds();

            Outcome outcome;
            report.done = min(count, lanes_for(plan));
            carry_out(plan, points, report.done, request, beta[FIRST_POINT], outcome, values);
            report.squares = outcome.squares[0];

            // The start-up has failed, because the model is not stationary or for lack of digits.
            if (!(outcome.start_loss < plan.start_limit && isfinite(outcome.logdet[0]))) {
                values[0] = INFINITY;
                if (plan.precision == WIDE || !model.is_stationary(points)) return report;
                if (plan.precision == WIDE_START &&
                    !(sample.in_memory && outcome.start_loss < plan.start_limit))
                    return report;
                widen(plan.precision == DOUBLE ? WIDE_START : WIDE);
                continue;
            }

            // The sums have cancelled too many digits.
            Rounding rounding = rounding_of(plan, outcome, request);
            report.noise = rounding.noise;
            if (!(2 * report.noise < request.slack * promised_error(n) / n)) {
                if (plan.precision != WIDE && has_plans) {
                    if (!sample.in_memory) return out_of_bounds();
                    widen(WIDE);
                    continue;
                }
                if (by_products) {
                    take_whole_series();
                    continue;
                }
            }

            // The guess at the cancellation was too low, so too few lags were taken.
            if (by_products && !(rounding.cancellation <= report.cancellation)) {
                report.cancellation = 1.5 * rounding.cancellation;
                continue;
            }
            report.noise += unavoidable_noise(plan, outcome);
            report.cancellation =
                by_products ? max(1.0, 1.5 * rounding.cancellation) : request.cancellation;
            return report;
        }
    }

    void evaluate_neighbours(Plan plan, const double *points, index count,
                             const AccuracyRequest &request, double *values) override {
        const index lanes = lanes_for(plan);
        Outcome outcome;
        plan.start_limit = WIDE_LOSS;
        for (index start = 0; start < count; start += lanes)
            carry_out(plan, points + start * model.size(), min(lanes, count - start), request,
                      beta[NEIGHBOURS], outcome, values + start);
    }

  private:
    enum { FIRST_POINT, NEIGHBOURS };  // the rows of `beta`

    struct Rounding {
        double noise;         // the error in a value that more digits would remove
        double cancellation;  // the ratio of the lagged products to the sum of squares
    };

    CriterionKind kind;
    double fixed_variance;
    Method method = STATIONARY;
    DataSource source = {};
    StoredData whole = {}, products = {}, wide_products = {};
    Matrix beta;
    Workspace space;

    static bool is_for_search(const AccuracyRequest &request) {
        return request.allowed_error > REPORTING_ERROR;
    }

    void fetch(index lags, bool is_wide, StoredData &stored) {
        checked_callback(source.fetch(source.owner, lags, is_wide, &stored));
    }

    // Returns the data that a plan takes, which are fetched unless they are at hand.
    const Data &data_for(Plan plan) {
        if (!plan.lags) {
            if (!whole.data.rows.data) fetch(0, false, whole);
            return whole.data;
        }
        StoredData &stored = plan.precision == WIDE ? wide_products : products;
        // With gaps the rows that are kept grow with the lags, so far too many are replaced too.
        bool is_too_long = method != STATIONARY && stored.lags > 8 * plan.lags + 128;
        if (plan.lags > stored.lags || is_too_long)
            fetch(plan.lags, plan.precision == WIDE, stored);
        return stored.data;
    }

    // Returns the lags that a point needs, or -1 if they are more than is allowed.
    index lags_for(const double *point, const AccuracyRequest &request, double cancellation) {
        index limit = request.max_lags ? min(sample.lag_reach, request.max_lags) : sample.lag_reach;
        double tail = request.tail_slack * allowed_tail(n, cancellation);
        return numerics->memory(model.orders, point, tail, limit, space);
    }

    // Returns how many points this plan should evaluate side by side.
    index lanes_for(Plan plan) const { return gains_from_lanes(plan) ? numerics->lanes : 1; }

    bool gains_from_lanes(Plan plan) const {
        const Orders &orders = model.orders;
        if (plan.precision != DOUBLE || kind == AUTOREGRESSIVE) return false;
        if (method == BY_PAIRS) return n * sample.row_count < 5 * MOST_LANE_VALUES;
        if (method == WITH_KALMAN) return orders.m + sample.diff_degree < LONGEST_LANE_STATE / 2;
        const Data &data = whole.data;
        if (!plan.lags && method != FROM_ZERO &&
            is_factorable(orders, sample.row_count + data.gaps.count,
                          data.rows.n ? data.rows.n : n))
            return true;
        index length = plan.lags && method == STATIONARY ? plan.lags : n;
        if (orders.q * orders.q < length - orders.p) return orders.p < LONGEST_LANE_STATE;
        return orders.m < LONGEST_LANE_STATE && length * sample.row_count < MOST_LANE_VALUES;
    }

    // Evaluates as many points as a plan takes at once, and leaves the first's regression in `own`.
    void carry_out(Plan plan, const double *points, index count, const AccuracyRequest &request,
                   double *own, Outcome &outcome, double *values) {
        const double unit = sample.mean_square;
        if (request.beta) copy(own, request.beta, sample.row_count - 1);
        if (kind == AUTOREGRESSIVE)
            champernowne.evaluate(model.orders, points, sample.row_count, n * unit, own,
                                  request.beta, outcome, space);
        else
            numerics->evaluate(model.orders, data_for(plan), plan, points, count, own, request.beta,
                               outcome, space);
        evaluations += count;

        const double offset = method == WITH_PULSES ? sample.pulse_offset : 0;
        const double share = 1.0 / n, inverse = 1 / outcome.squares[0];
        const double first = log(outcome.squares[0] * share / unit);
        for (index j = 0; j < count; j++) {
            double variance = outcome.squares[j] * share, value;
            double change = (outcome.squares[j] - outcome.squares[0]) * inverse;
            if (!isnan(request.variance))
                value = 0.5 * (log(request.variance / unit) + variance / request.variance);
            else if (fabs(change) < NEAR_ONE) value = 0.5 * (1 + first + FA_LOG_NEAR_ONE(change));
            else value = 0.5 * (1 + log(variance / unit));
            if (kind != UNCONDITIONAL) value += 0.5 * (outcome.logdet[j] - offset) * share;
            bool is_valid = isfinite(value) && variance > 0 && isfinite(outcome.logdet[j]);
            values[j] = is_valid ? value : INFINITY;
        }
    }

    // Returns what rounding has done to the first point's value.
    Rounding rounding_of(Plan plan, const Outcome &outcome, const AccuracyRequest &request) {
        double squares = outcome.squares[0], size = 0;
        if (!(squares > 0)) return {INFINITY, 0};
        if (request.variance * n < squares) squares = max(request.variance * n, 1e-3 * squares);
        if (plan.lags) {  // `size` bounds the norm of the series less its regression
            const Products &sums = data_for(plan).products;
            for (index j = 0; j < sample.row_count; j++)
                size += (j ? fabs(beta[FIRST_POINT][j - 1]) : 1) *
                        sqrt(fabs(sums.high[j * (sample.row_count + 1) * sums.stride]));
        }
        double pivot_loss = outcome.pivot_loss / (is_for_search(request) ? PIVOT_MARGIN : 1);
        // Filtering also loses as many digits as the series exceeds its innovations by.
        double loss = (size * size * outcome.weight + outcome.largest) / squares + pivot_loss / n +
                      4 * sqrt(sample.mean_square / squares);
        double epsilon = plan.precision == WIDE ? WIDE_EPSILON : DBL_EPSILON;
        return {epsilon * loss, size * size / squares};
    }

    // Returns the rounding error from the start-up, and from the coefficients being doubles.
    double unavoidable_noise(Plan plan, const Outcome &outcome) const {
        double epsilon = plan.precision == DOUBLE ? DBL_EPSILON : WIDE_EPSILON;
        return epsilon * outcome.start_loss / n +
               DBL_EPSILON * (4 + 4 * sqrt(sample.mean_square / outcome.squares[0]));
    }
};

}  // namespace fa

#endif
