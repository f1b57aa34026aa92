// The best point found so far on one likelihood, and the descents that improve it.
#ifndef FASTARMA_SEARCH_LOCAL_OPTIMIZER_H
#define FASTARMA_SEARCH_LOCAL_OPTIMIZER_H

#include "arma_criterion.h"
#include "policy.h"
#include "quasi_newton.h"

namespace fa {

class LocalOptimizer {
  public:
    ArmaCriterion criterion;
    QuasiNewton search;
    End best;
    bool is_finished = false;  // whether the best point needs no polish
    index maxiter;
    double barrier_weight = 0;  // of a first descent
    index start_count = 0;
    index other_iterations = 0, other_evaluations = 0;  // of other optimisers that count as its own
    Matrix starts;                                      // that wait for their descents
    Matrix stops;  // the points at which descents have stopped of themselves

    // `fixed` has the value of each coefficient that is fixed, and NaN for the others.
    LocalOptimizer(Likelihood &likelihood, const Vector &fixed, bool is_invertible, index maxiter)
        : criterion(likelihood), search(criterion), maxiter(maxiter), model(likelihood.model),
          fixed(fixed) {
        std::vector<int> is_free(fixed.size());
        for (size_t j = 0; j < fixed.size(); j++) is_free[j] = isnan(fixed[j]);
        criterion.reset(is_free.data(), is_invertible, true);
        if (criterion.has_barrier) barrier_weight = policy.barrier_weights[0];
        reset();
    }

    index iterations() const { return search.iterations + other_iterations; }
    index evaluations() const { return criterion.likelihood.evaluations + other_evaluations; }

    // Forgets all the descents, for a likelihood that has moved on to another series.
    void reset() {
        criterion.n = criterion.likelihood.n;
        search.reset();
        search.iterations = start_count = other_iterations = other_evaluations = 0;
        best.value = INFINITY, best.status = NO_START, is_finished = false;
        best.coefs.assign(model.size(), 0);
        hold_fixed(best.coefs.data());
        starts.reshape(0, model.size());
        stops.reshape(0, model.size());
    }

    // Adds a start at the best point, and returns it for the caller to change before the next.
    double *add_start() { return starts.append_row(best.coefs.data()); }

    // Descends from each waiting start in turn, and returns their ends. The starts after the first
    // are dropped once the likelihood's work has passed the `budget`.
    const std::vector<End> &descend(double tolerance, index max_lags, double budget) {
        const index count = model.size() ? starts.rows : min<index>(starts.rows, 1);
        starts.rows = 0;  // Their entries stay, and none is left waiting if a descent throws.
        ends.clear();
        search.prepare({tolerance, maxiter, false, max_lags, barrier_weight});
        for (index i = 0; i < count && !(i && criterion.work() > budget); i++) {
            hold_fixed(starts[i]);
            ends.push_back(search.descend_from(starts[i], best.value));
            const End &end = ends.back();
            start_count++, is_finished = false;
            if (end.value < best.value) best = end;
            if (model.size() &&
                (end.status == CONVERGED || end.status == HOPELESS || end.status == STALLED))
                stops.append_row(end.coefs.data());
        }
        return ends;
    }

    // Descends again from the best point, and takes the end unless that has no value.
    void resume(const Effort &effort) {
        search.prepare(effort);
        End end = search.descend_from(best.coefs.data(), INFINITY);
        if (end.value < INFINITY) best = std::move(end);
    }

    // Finishes the best point with central differences and Newton steps.
    void polish(double tolerance) {
        if (best.status == BLOCKED) resume({policy.rough_gain, maxiter, false, 0, barrier_weight});
        // A descent that has used up a low limit on its iterations gets no second allowance.
        const index allowed = best.status == ITERATION_LIMIT && maxiter < 200 ? 0 : maxiter;
        if (!(barrier_weight && lower_barrier(allowed))) resume({tolerance, allowed, true, 0, 0});
    }

    // Adds the starts, the stops and the work of another optimiser, on a model of the same size.
    void count_as_own(const LocalOptimizer &other) {
        start_count += other.start_count;
        for (index i = 0; i < other.stops.rows; i++) stops.append_row(other.stops[i]);
        other_iterations += other.iterations(), other_evaluations += other.evaluations();
    }

  private:
    Arma &model;
    Vector fixed;
    std::vector<End> ends;

    void hold_fixed(double *coefs) const {
        for (size_t j = 0; j < fixed.size(); j++)
            if (!isnan(fixed[j])) coefs[j] = fixed[j];
    }

    // Lowers the barrier in stages. Returns false as soon as the estimate is clear of the boundary,
    // and so needs no barrier.
    bool lower_barrier(index allowed) {
        bool has_converged = false;
        for (int stage = 1; stage < BARRIER_STAGES; stage++) {
            if (model.side_has_roots_within(best.coefs.data(), MA, policy.clear_of_barrier))
                return false;
            const double weight = policy.barrier_weights[stage];
            resume({weight / 100, allowed, true, 0, weight});
            // From such an optimum a lower barrier has next to nothing to gain, stalled or not.
            has_converged |= best.status == CONVERGED && weight < 1e-3;
        }
        if (has_converged) best.status = CONVERGED;
        return true;
    }
};

}  // namespace fa

#endif
