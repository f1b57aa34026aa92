// The candidates of a search for orders, and the stepwise moves among them.
//
// A candidate takes some tens of microseconds to fit. Building its objects in Python would take as
// long again, and threads would spend their time handing the GIL back and forth.
#ifndef FASTARMA_SEARCH_CANDIDATES_H
#define FASTARMA_SEARCH_CANDIDATES_H

#include "fitters.h"
#include "policy.h"

namespace fa {

// The states up to UNCONFIRMED are those of candidates that have been fitted.
enum CandidateState {
    USABLE,
    AT_BOUNDARY,  // It has a root near the unit circle.
    UNCONVERGED,
    UNCONFIRMED,  // A more exact likelihood has not borne out its lead.
    REFUSED,      // The data or the limits do not allow the model.
    UNEVALUABLE,
};

// The orders of a candidate are those of each factor, and then 1 for a constant or else 0.
const int MOST_ORDERS = MOST_FACTORS + 1;

// All that ranks a candidate.
struct Standing {
    index orders[MOST_ORDERS];
    index size;  // the number of its ARMA coefficients
    CandidateState state;
    bool is_blocked, has_converged;
    double llf, score;  // The score is the information criterion.

    bool is_fitted() const { return state < REFUSED; }
};

struct Candidate : Standing {
    Vector coefs;
};

// The owner in Python of a test that the orders of a candidate must pass.
struct OrderTest {
    void *owner;
    // It returns 1 if they pass, 0 if not, and -1 if it has raised an exception. It may be null.
    int (*accepts)(void *owner, const index *orders);
};

// The candidates that have been tried. None has a lower likelihood than a model that it contains,
// since each starts from the best of those.
class Candidates {
  public:
    const index factors;  // This is also the place of the constant among the orders.
    std::vector<Candidate> all;

    // `allowed` has the values that each order may take, in rising order.
    Candidates(const std::vector<Indices> &allowed, const Indices &periods, OrderTest test)
        : factors(allowed.size() - 1), allowed(allowed), test(test) {
        for (index f = 0; f < factors; f++) steps[f] = f > MA ? periods[f / 2 - 1] : 1;
    }

    // Returns whether there is an order for each factor and the constant, among those allowed.
    bool are_allowed(const Indices &orders) const {
        if (orders.size() != allowed.size()) return false;
        for (index f = 0; f <= factors; f++)
            if (place_among_allowed(f, orders[f]) < 0) return false;
        return true;
    }

    // Returns the position of the candidate with these orders, or -1 if it has not been tried.
    index find(const index *orders) const {
        for (index j = 0; j < count(); j++) {
            index f = 0;
            while (f <= factors && all[j].orders[f] == orders[f]) f++;
            if (f > factors) return j;
        }
        return -1;
    }

    // Takes these fitters, and fits every candidate again from its estimate.
    void refit(Fitter *without_constant, Fitter *with_constant) {
        fitters[0] = without_constant, fitters[1] = with_constant;
        for (index j = 0; j < count(); j++) {
            if (!all[j].is_fitted()) continue;
            all[j].llf = -INFINITY, all[j].score = INFINITY;
            improve(j, j);
        }
        for (index j = 0; j < count(); j++) lift_larger_models(j);
    }

    // Returns the fitter for these orders, set to them.
    Fitter &fitter_for(const index *orders) {
        Fitter &fitter = *fitters[orders[factors] > 0];
        fitter.set_orders(orders, steps, factors);
        return fitter;
    }

    // Fits the candidate with these orders, unless it has been tried.
    void visit(const index *orders) {
        if (find(orders) >= 0) return;
        index nested = -1;
        double highest = -INFINITY;
        for (index j = 0; j < count(); j++)
            if (all[j].llf > highest && contains(orders, all[j].orders))
                nested = j, highest = all[j].llf;
        const index j = add(orders);
        if (!is_accepted(orders)) return;
        all[j].state = UNEVALUABLE;
        improve(j, nested);
        lift_larger_models(j);
    }

    // Moves to the first neighbour that is better than the best candidate, until there is none.
    //
    // It never follows a candidate at the boundary, whose neighbours are expensive to fit and add
    // more such roots.
    void walk() {
        while (count()) {
            const index centre = leader(INFINITY);
            const Standing best = all[centre];
            bool has_moved = false;
            for (index move = 0; move < move_count() && !has_moved; move++) {
                index orders[MOST_ORDERS];
                if (!write_neighbour(best.orders, move, orders) || find(orders) >= 0) continue;
                visit(orders);
                has_moved = ranks_before(all.back(), best, INFINITY);
            }
            // A visit can also lift a larger model into the lead.
            if (!has_moved && leader(INFINITY) == centre) return;
        }
    }

    // Goes on with the descent of candidate j from where it was stopped.
    void resume(index j) {
        improve(j, j);
        lift_larger_models(j);
    }

    // Takes an estimate that was made elsewhere as that of the candidate with these orders.
    void record(const index *orders, const CandidateFit &fit) {
        const index known = find(orders), j = known < 0 ? add(orders) : known;
        take(fitter_for(orders), j, fit);
        lift_larger_models(j);
    }

    // Makes candidate j UNCONFIRMED for good.
    void set_aside(index j) { all[j].state = UNCONFIRMED, all[j].has_converged = false; }

    // Returns the position of the best candidate.
    index best() const { return leader(policy.boundary_handicap); }

    // Returns the positions of all the candidates, the best first.
    Indices ranking() const {
        Indices places;
        for (index j = 0; j < count(); j++) {
            index i = j;
            places.push_back(j);
            for (; i && ranks_before(all[j], all[places[i - 1]], policy.boundary_handicap); i--)
                places[i] = places[i - 1];
            places[i] = j;
        }
        return places;
    }

  private:
    // The changes to the AR and the MA order of one pair of factors, in the order they are tried.
    static constexpr index PAIR_MOVES = 8;
    static constexpr index CHANGES[PAIR_MOVES][2] = {{-1, 0},  {0, -1}, {1, 0},  {0, 1},
                                                     {-1, -1}, {-1, 1}, {1, -1}, {1, 1}};

    std::vector<Indices> allowed;
    index steps[MOST_FACTORS];
    OrderTest test;
    Fitter *fitters[2] = {};
    Matrix starts;

    index count() const { return all.size(); }

    index place_among_allowed(index f, index order) const {
        for (size_t j = 0; j < allowed[f].size(); j++)
            if (allowed[f][j] == order) return j;
        return -1;
    }

    bool contains(const index *outer, const index *inner) const {
        for (index f = 0; f <= factors; f++)
            if (inner[f] > outer[f]) return false;
        return true;
    }

    // Returns whether no lag is in two factors of one side, and the orders pass the owner's test.
    bool is_accepted(const index *orders) const {
        for (index f = 0; f < factors; f++)
            for (index later = f + 2; later < factors; later += 2)
                if (orders[later] && orders[f] * steps[f] >= steps[later]) return false;
        return !test.accepts || checked_callback(test.accepts(test.owner, orders));
    }

    // Returns whether one candidate is better than the other. The `handicap` is added to the score
    // of a candidate at the boundary.
    bool ranks_before(const Standing &one, const Standing &other, double handicap) const {
        auto merit = [&](const Standing &own) -> double {
            if (!own.has_converged) return INFINITY;
            return own.score + (own.state == AT_BOUNDARY ? handicap : 0);
        };
        if (one.is_fitted() != other.is_fitted()) return one.is_fitted();
        if ((one.state == UNCONFIRMED) != (other.state == UNCONFIRMED))
            return other.state == UNCONFIRMED;
        if (merit(one) != merit(other)) return merit(one) < merit(other);
        if ((one.state == USABLE) != (other.state == USABLE)) return one.state == USABLE;
        if (one.score != other.score) return one.score < other.score;
        // With nothing else to go by, the mean alone is the choice.
        return one.size - one.orders[factors] < other.size - other.orders[factors];
    }

    index leader(double handicap) const {
        index best = 0;
        for (index j = 1; j < count(); j++)
            if (ranks_before(all[j], all[best], handicap)) best = j;
        return best;
    }

    // Adds a candidate that counts as refused until it is fitted, and returns its position.
    index add(const index *orders) {
        Standing standing = {{}, 0, REFUSED, false, false, NAN, INFINITY};
        for (index f = 0; f <= factors; f++) standing.orders[f] = orders[f];
        for (index f = 0; f < factors; f++) standing.size += orders[f];
        all.push_back({standing, Vector(standing.size)});
        return count() - 1;
    }

    // Fits candidate j from the optimum of candidate `nested`, unless that is -1. A new candidate
    // gets the fitter's own starts too. It keeps its earlier estimate if that is higher.
    void improve(index j, index nested) {
        const Candidate &candidate = all[j];
        Fitter &fitter = fitter_for(candidate.orders);
        starts.reshape(0, candidate.size);
        if (nested >= 0) embed(all[nested], candidate, starts.append_row());
        if (candidate.state == UNEVALUABLE) fitter.add_starts(starts);
        CandidateFit fit = fitter.fit(starts);
        // The nested optimum is a point of this model too. A descent ends below it only if the
        // roots of that start had to be moved.
        if (nested >= 0 && !(fit.llf >= all[nested].llf)) {
            if (fit.llf < all[nested].llf - 0.01 || all[nested].is_blocked) fit.status = BLOCKED;
            fit.llf = all[nested].llf;
            copy(fit.coefs.data(), starts[0], candidate.size);
        }
        if (isfinite(fit.llf) && !(fit.llf < candidate.llf)) take(fitter, j, fit);
    }

    // Writes the coefficients of `inner` among the zeros of a start for `outer`.
    void embed(const Candidate &inner, const Candidate &outer, double *start) const {
        const double *given = inner.coefs.data();
        for (index f = 0; f < factors; f++) {
            copy(start, given, inner.orders[f]);
            start += outer.orders[f], given += inner.orders[f];
        }
    }

    // Makes a fit the estimate of candidate j, to whose orders the fitter has been set.
    void take(Fitter &fitter, index j, const CandidateFit &fit) {
        Candidate &own = all[j];
        copy(own.coefs.data(), fit.coefs.data(), own.size);
        own.llf = fit.llf, own.score = fitter.penalties[own.size] - 2 * fit.llf;
        own.is_blocked = fit.status == BLOCKED;
        own.has_converged = fit.status == CONVERGED && own.state != UNCONFIRMED;
        if (own.state == UNCONFIRMED) return;
        if (own.is_blocked || !fitter.is_inside(own.coefs.data())) own.state = AT_BOUNDARY;
        else own.state = own.has_converged ? USABLE : UNCONVERGED;
    }

    // Fits again, from the optimum of candidate j, each model that contains it and is lower.
    void lift_larger_models(index j) {
        for (index other = 0; other < count(); other++)
            if (all[other].llf < all[j].llf && contains(all[other].orders, all[j].orders)) {
                improve(other, j);
                lift_larger_models(other);
            }
    }

    // The moves change one pair of orders, the last pair first, and then add or drop the constant.
    index move_count() const { return PAIR_MOVES * (factors / 2) + 2; }

    // Writes the orders that a move leads to. Returns false if it leaves those that are allowed.
    bool write_neighbour(const index *centre, index move, index *orders) const {
        auto change = [&](index f, index by) {
            const index place = place_among_allowed(f, orders[f]) + by;
            if (place < 0 || place >= index(allowed[f].size())) return false;
            return orders[f] = allowed[f][place], true;
        };
        const index f = factors - 2 - 2 * (move / PAIR_MOVES), *by = CHANGES[move % PAIR_MOVES];
        std::copy_n(centre, factors + 1, orders);
        if (f < 0) return change(factors, move % PAIR_MOVES ? -1 : 1);
        return change(f, by[0]) && change(f + 1, by[1]);
    }
};

}  // namespace fa

#endif
