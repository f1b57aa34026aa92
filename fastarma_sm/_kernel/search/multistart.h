// Further starts that may lead to a higher optimum than the one in hand, and the descents from
// them.
//
// An ARMA likelihood has several optima for two main reasons. A pair of AR and MA roots that nearly
// cancel can fit a chance peak or trough of the periodogram at any frequency. And a short series
// often has a second optimum with an MA root on the unit circle.
#ifndef FASTARMA_SEARCH_MULTISTART_H
#define FASTARMA_SEARCH_MULTISTART_H

#include "../likelihoods/objective.h"
#include "local_optimizer.h"
#include "moment_starts.h"
#include "policy.h"

namespace fa {

// An AR and an MA factor whose roots lie at one frequency, and so nearly cancel.
struct CancellingPair {
    double cosine;  // of the frequency
    double ar_radius, ma_radius;
};

class MultiStart {
  public:
    MomentStarts moments;  // It needs the sample's products only for the starts that cancel.

    // The optimiser works on this objective.
    MultiStart(LocalOptimizer &optimizer, Objective &objective)
        : optimizer(optimizer), objective(objective), model(objective.model), orders(model.orders) {
    }

    // Returns whether the model can have several optima. One AR factor alone has only one.
    bool may_have_several_optima() const {
        index weight = 0;
        for (index f = 0; f < orders.factors; f++) weight += orders.count[f] ? 1 + is_ma(f) : 0;
        return weight > 1;
    }

    // Returns whether the model is an MA(1) or an ARMA(1,1).
    bool has_one_root_a_side() const {
        return orders.q == 1 && orders.count[MA] == 1 && orders.p == orders.count[AR] &&
               orders.p <= 1;
    }

    // Returns whether the model has one root a side, and its estimate is well identified. That is
    // so if the roots are far from cancelling, and the MA root is far from the unit circle.
    bool is_well_identified() const {
        if (optimizer.best.status != CONVERGED || !has_one_root_a_side()) return false;
        const double n = objective.n, theta = best()[model.size() - 1];
        const double separation = orders.p ? best()[0] + theta : INFINITY, room = 1 - fabs(theta);
        // In a long series a narrow feature of the spectrum can be worth about the root of n.
        const double hidden = n > policy.narrow_from ? sqrt(n) : 0;
        return n * separation * separation > policy.clear_separation + 2 * hidden &&
               n * (room * room) > policy.clear_separation;
    }

    // Returns the count of work at which further starts should stop.
    double budget() const {
        const double spent = objective.work();
        return spent + max(policy.least_exploration, spent);
    }

    // Tries the further starts, unless the estimate `is_clear` of other optima. Then tries moving
    // each MA factor onto the unit circle, and off it.
    void run(bool is_clear, index max_lags, double budget) {
        if (!is_clear) try_further_starts(max_lags, budget);
        try_the_circle(is_clear ? policy.circle_slack_alone : policy.circle_slack_last);
        leave_boundary();
    }

    // Starts again from inside for each MA factor at the boundary. The likelihood is flat across an
    // MA unit root, so a descent can stop there by mistake.
    void leave_boundary() {
        bool is_inside[MOST_FACTORS];
        for (index f = MA; f < orders.factors; f += 2)
            is_inside[f] = model.has_roots_within(best(), f, policy.on_boundary);
        for (index f = MA; f < orders.factors; f += 2) {
            if (is_inside[f]) continue;
            model.scale_roots(optimizer.add_start(), f, policy.retreat_from_boundary);
            descend(0, INFINITY);
        }
    }

    // Returns whether a descent may have pushed one of several AR roots so near the unit circle
    // that its coordinate no longer moves it.
    bool is_on_plateau() {
        const bool has_converged = optimizer.best.status == CONVERGED;
        const double margin = has_converged ? max(circle_margin(objective.n), 3e-5) : 1e-2;
        index count = 0;
        ar_part.assign(orders.size, 0);
        for (index f = AR; f < orders.factors; f += 2) {
            count += orders.count[f];
            copy(ar_part.data() + orders.first[f], best() + orders.first[f], orders.count[f]);
        }
        if (count < 2 || model.side_has_roots_within(ar_part.data(), AR, 1 - margin)) return false;
        double variance;
        return !(numerics->autocovariances(orders, ar_part.data(), 1, &variance, model.space) &&
                 variance <= policy.plateau_variance);
    }

    // Estimates the plain part with `degree` fewer AR terms and as many fewer MA terms.
    void estimate_smaller_model(index degree) {
        const index p = orders.count[AR] - degree, q = orders.count[MA] - degree;
        smaller_degree = degree;
        smaller.resize(p + q);
        moments.write_plain_start(p, q, smaller.data());
    }

    // Adds a start whose plain part is that smaller model times the `pair`, which restores the
    // degrees that were taken off.
    void add_cancelling_start(CancellingPair pair) {
        const index degree = smaller_degree;
        double *out = optimizer.add_start();
        const double *base = smaller.data();
        for (index f : {AR, MA}) {
            const index count = orders.count[f] - degree;
            const double radius = is_ma(f) ? pair.ma_radius : pair.ar_radius;
            const double leading = is_ma(f) ? 1 : -1;  // as the coefficients' signs have it
            const double factor[] = {1, -degree * pair.cosine * radius, radius * radius};
            clear(out, count + degree);
            for (index i = 0; i <= count; i++)
                for (index j = i ? 0 : 1; j <= degree; j++)
                    out[i + j - 1] += factor[j] * (i ? base[i - 1] : leading);
            out += count + degree, base += count;
        }
    }

  private:
    LocalOptimizer &optimizer;
    Objective &objective;
    Arma &model;
    const Orders &orders;
    Vector smaller, ar_part;
    index smaller_degree = 0;

    const double *best() const { return optimizer.best.coefs.data(); }

    void descend(index max_lags, double budget) {
        if (optimizer.starts.size()) optimizer.descend(policy.rough_gain, max_lags, budget);
        optimizer.starts.rows = 0;
    }

    // Adds a start whose factor f is scaled to this largest inverse root, and returns it.
    double *add_start_at_radius(index f, double radius) {
        double *start = optimizer.add_start();
        model.scale_roots(start, f, radius / max(model.largest_root(start, f), 1e-3));
        return start;
    }

    // Adds starts whose AR and MA roots nearly cancel, for each pair of factors that has both.
    void add_cancelling_starts() {
        // A seasonal pair starts as a persistent season, and as one that cancels exactly.
        const double seasonal_starts[][2] = {{0.95, -0.7}, {-0.5, 0.5}};
        for (index f = SEASONAL_AR; f < orders.factors; f += 2) {
            if (!orders.count[f] || !orders.count[f + 1]) continue;
            for (const auto &coefs : seasonal_starts) {
                double *start = optimizer.add_start();
                clear(start + orders.first[f], orders.count[f] + orders.count[f + 1]);
                start[orders.first[f]] = coefs[0], start[orders.first[f + 1]] = coefs[1];
            }
        }

        // A real pair makes a peak, a trough, or the narrowest trough that the series can show.
        const index shared = min(orders.count[AR], orders.count[MA]);
        const double n = objective.n;
        if (shared < 1) return;
        estimate_smaller_model(1);
        for (double cosine : {1.0, -1.0}) {
            add_cancelling_start({cosine, 0.9, 0.8});
            add_cancelling_start({cosine, 0.8, 0.97});
            if (10 < n && n <= policy.narrow_from)
                add_cancelling_start({cosine, 1 - 4 / n, 1 - 0.5 / n});
        }

        // Complex pairs lie at evenly spaced frequencies.
        if (shared < 2) return;
        estimate_smaller_model(2);
        for (index j = 0; j < policy.cancelling_frequencies; j++)
            add_cancelling_start({cos(PI * (j + 0.5) / policy.cancelling_frequencies), 0.9, 0.9});
    }

    // Descends from zeros, from cancelling roots, and from near each MA factor's boundary.
    void try_further_starts(index max_lags, double budget) {
        bool has_every_lag = true;
        for (index f = 0; f < orders.factors; f++)
            has_every_lag &= orders.count[f] == orders.degree[f];
        clear(optimizer.add_start(), orders.size);
        if (has_every_lag) add_cancelling_starts();
        for (index f = MA; f < orders.factors; f += 2)
            if (orders.count[f] && (f > MA || objective.n < policy.very_long))
                add_start_at_radius(f, policy.boundary_start);
        descend(max_lags, budget);
    }

    // Descends from those points on the MA unit circle that are at most `slack` below the best. A
    // peak there is only about 1 / n wide, so a descent from further in can miss it.
    void try_the_circle(double slack) {
        const index n = objective.n;
        if (n > policy.narrow_from || !objective.sample.in_memory) return;
        if (optimizer.best.status == NO_START) return;
        const double lowest = objective.loglike(best()) - slack;
        for (index f = MA; f < orders.factors; f += 2) {
            if (!orders.count[f] || !model.has_roots_within(best(), f, 1 - circle_margin(n)))
                continue;
            for (double sign : {1.0, -1.0}) {
                double *start = add_start_at_radius(f, 1 - 0.1 / n);
                model.scale_roots(start, f, sign);
                if (!(objective.loglike(start) > lowest)) optimizer.starts.rows--;
            }
        }
        descend(0, INFINITY);
    }
};

}  // namespace fa

#endif
