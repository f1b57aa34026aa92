// The two ways in which a search for orders fits a candidate: on the exact likelihood, or on
// Whittle's.
#ifndef FASTARMA_SEARCH_FITTERS_H
#define FASTARMA_SEARCH_FITTERS_H

#include <stdexcept>

#include "../likelihoods/objective.h"
#include "arma_criterion.h"
#include "moment_starts.h"
#include "policy.h"
#include "quasi_newton.h"

namespace fa {

// The highest optimum that the descents of one candidate have reached.
struct CandidateFit {
    double llf;
    Status status;
    Vector coefs;
};

// A way to fit any orders to one series. It is set to those of one candidate at a time.
class Fitter {
  public:
    Arma &model;
    // What the criterion adds to -2 llf, by the number of ARMA coefficients.
    const double *penalties;

    Fitter(Arma &model, const double *penalties) : model(model), penalties(penalties) {}
    virtual ~Fitter() = default;

    // Takes the orders of each factor, which is a polynomial in B^step.
    virtual void set_orders(const index *orders, const index *steps, index factors) = 0;

    // Adds the starts that a new candidate gets besides the optimum of a model nested in it.
    virtual void add_starts(Matrix &starts) = 0;

    // Descends from each row of `starts`, and returns the highest optimum.
    virtual CandidateFit fit(const Matrix &starts) = 0;

    // Returns whether the roots are clear of the unit circle.
    virtual bool is_inside(const double *coefs) = 0;
};

// A fitter on the exact likelihood.
class ExactFitter : public Fitter {
  public:
    index max_lags = 0;  // If positive, a point that needs more lags is out of bounds.

    // `products` are the sample's lagged ones, at `count` lags from 0.
    ExactFitter(Objective &objective, const double *products, index count, const double *penalties)
        : Fitter(objective.model, penalties), objective(objective), criterion(objective),
          search(criterion) {
        criterion.correlates_pairs = true;
        moments.set_products(products, count, objective.n);
    }

    void set_orders(const index *orders, const index *steps, index factors) override {
        model.set_orders(orders, steps, factors);
        objective.choose_method();
        criterion.reset(nullptr, true, true);
        search.reset();
    }

    void add_starts(Matrix &starts) override {
        moments.write_start(model.orders, starts.append_row());
    }

    CandidateFit fit(const Matrix &starts) override {
        End best = {INFINITY, NO_START, {}};
        bool is_accurate = false;  // whether its value keeps the promise without a new evaluation
        for (index i = 0; i < starts.rows; i++) {
            search.prepare(
                {policy.candidate_gain, policy.candidate_iterations, false, max_lags, 0});
            End end = search.descend_from(starts[i], best.value);
            if (!(end.value < best.value)) continue;
            best = std::move(end);
            is_accurate = best.status == CONVERGED && !criterion.plan.lags &&
                          START_UP_ERROR * search.noise * objective.n < REPORTING_ERROR;
        }
        best.coefs.resize(model.size());  // They are zeros if no start was valid.
        const double llf =
            is_accurate ? objective.as_loglike(best.value) : objective.loglike(best.coefs.data());
        return {llf, best.status, std::move(best.coefs)};
    }

    bool is_inside(const double *coefs) override {
        return model.has_all_roots_within(coefs, candidate_radius(objective.n));
    }

  private:
    Objective &objective;
    ArmaCriterion criterion;
    QuasiNewton search;
    MomentStarts moments;
};

// The cells of a periodogram, with how far their tables of cosines and sines reach.
struct Periodogram {
    Cells cells;
    index pairs;                          // of factors that have tables
    index highest_lag[MOST_FACTORS / 2];  // in each pair's tables

    // Throws unless the tables serve this model.
    void check(const Orders &orders) const {
        for (index f = 0; f < orders.factors; f++)
            if (orders.count[f] && (f / 2 >= pairs || 2 * orders.degree[f] > highest_lag[f / 2]))
                throw std::invalid_argument(
                    "The waves must reach twice the degree of each factor.");
    }

    // Minimises Whittle's criterion F of numerics/whittle.h, from `coefs` and in place.
    Minimum minimise(const Orders &orders, double *coefs, double tolerance,
                     Workspace &space) const {
        return numerics->minimise_whittle(orders, cells, coefs, tolerance,
                                          policy.candidate_iterations, space);
    }
};

// A fitter on Whittle's criterion.
class WhittleFitter : public Fitter {
  public:
    // A value F of Whittle's criterion stands for the log-likelihood `offset` - n F, and a descent
    // stops at a gain of `tolerance` in that. A new pair of AR and MA terms starts as a common
    // factor at each of the `roots`.
    WhittleFitter(Arma &model, const Periodogram &periodogram, index n, double offset,
                  const double *penalties, double tolerance, const Vector &roots)
        : Fitter(model, penalties), periodogram(periodogram), n(n), offset(offset),
          tolerance(tolerance), roots(roots) {
        space.interrupted = model.space.interrupted;
    }

    void set_orders(const index *orders, const index *steps, index factors) override {
        model.set_orders(orders, steps, factors);
        periodogram.check(model.orders);
    }

    // At zero, the usual start of a new pair of terms, the likelihood cannot show what they gain.
    void add_starts(Matrix &starts) override {
        if (!starts.rows) starts.append_row();
        for (double root : roots) {
            double *start = starts.append_row();
            copy(start, starts[0], starts.columns);
            bool has_changed = false;
            for (index f = AR; f < model.orders.factors; f += 2)
                has_changed |= add_common_factor(start, f, root);
            if (!has_changed) starts.rows--;
        }
    }

    // An optimum at which the exact filter would lose its digits counts as BLOCKED, and is taken
    // only if there is no other.
    CandidateFit fit(const Matrix &starts) override {
        End best = {INFINITY, NO_START, Vector(model.size())};
        for (index i = 0; i < starts.rows; i++) {
            coefs.assign(starts[i], starts[i] + model.size());
            const Minimum found =
                periodogram.minimise(model.orders, coefs.data(), tolerance / n, space);
            const bool is_lower = found.value < best.value;
            if (!is_lower && best.status != BLOCKED) continue;
            if (is_well_conditioned(coefs))
                best = {found.value, found.converged ? CONVERGED : ITERATION_LIMIT, coefs};
            else if (is_lower && (best.status == BLOCKED || best.status == NO_START))
                best = {found.value, BLOCKED, coefs};
        }
        return {offset - n * best.value, best.status, std::move(best.coefs)};
    }

    // A seasonal MA root on the circle is a season that never changes, and so no fault.
    bool is_inside(const double *given) override {
        const double radius = candidate_radius(n);
        return model.side_has_roots_within(given, AR, radius) &&
               model.has_roots_within(given, MA, radius);
    }

  private:
    const Periodogram &periodogram;
    index n;
    double offset, tolerance;
    Vector roots, coefs;
    Workspace space;

    // Multiplies factors f and f + 1 by 1 - root B, and drops their terms of too high a degree.
    // Returns false, and changes nothing, unless both have terms and the last of one is zero.
    bool add_common_factor(double *start, index f, double root) const {
        const Orders &orders = model.orders;
        if (!orders.count[f] || !orders.count[f + 1]) return false;
        auto last = [&](index factor) { return orders.first[factor] + orders.count[factor] - 1; };
        if (start[last(f)] && start[last(f + 1)]) return false;
        for (index factor : {f, f + 1}) {
            for (index j = last(factor); j > orders.first[factor]; j--)
                start[j] -= root * start[j - 1];
            start[orders.first[factor]] += is_ma(factor) ? -root : root;
        }
        return true;
    }

    // Whittle's optimum may have an AR root on the circle, so those roots are first moved inside.
    bool is_well_conditioned(Vector shrunk) {
        for (index f = AR; f < model.orders.factors; f += 2)
            model.scale_roots(shrunk.data(), f, resolved_radius(model.orders.step[f], n));
        return model.is_well_conditioned(shrunk.data());
    }
};

}  // namespace fa

#endif
