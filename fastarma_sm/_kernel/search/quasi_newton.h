// The BFGS quasi-Newton method, with a line search. It knows nothing of a model but its
// `Criterion`.
#ifndef FASTARMA_SEARCH_QUASI_NEWTON_H
#define FASTARMA_SEARCH_QUASI_NEWTON_H

#include "../common/solvers.h"
#include "criterion.h"
#include "policy.h"
#include "trails.h"

namespace fa {

// Why a descent has ended.
enum Status {
    CONVERGED,
    ITERATION_LIMIT,
    STALLED,   // No step helps, though the slope is not zero.
    BLOCKED,   // The way down leads out of bounds.
    HOPELESS,  // It is slowing down far above the best value known.
    REPEATED,  // It is heading for an optimum that has been found before.
    NO_START,  // The criterion is infinite at the start, however that is moved.
};

// The end of a descent.
struct End {
    double value;
    Status status;
    Vector coefs;
};

class QuasiNewton {
  public:
    Criterion &criterion;
    index iterations = 0;    // of all the descents
    double noise = 0;        // the rounding error of the values in the last gradient
    Matrix inverse_hessian;  // as the last descent has left it

    explicit QuasiNewton(Criterion &criterion) : criterion(criterion) { reset(); }

    // Forgets the earlier descents, and takes the criterion's present size.
    void reset() {
        k = criterion.size, noise = 1e-15;
        index rows = 1;
        if (!criterion.is_differentiable) rows += 2 * k + (k <= NEWTON_SIZE ? k * (k + 1) / 2 : 0);
        for (Vector *each : {&x, &gradient, &previous_gradient, &step, &product}) each->resize(k);
        points.reshape(rows, k);
        values.resize(rows);
        inverse_hessian.reset(k, k);
        trails.reset(k);
    }

    // Makes the next descent begin with this inverse Hessian.
    void borrow_curvature(const double *inverse) {
        copy(inverse_hessian.data(), inverse, k * k);
        is_borrowed = true;
    }

    // Sets the effort of the descents that follow.
    void prepare(const Effort &wanted) {
        effort = wanted;
        criterion.prepare(effort);
    }

    // Descends from a start. The descent is given up if it will not beat `best_known`.
    End descend_from(const double *start, double best_known) {
        End end = {begin(start), NO_START, Vector(criterion.coefficients)};
        if (!isfinite(end.value)) return end;
        end.status = descend(end.value, best_known);
        // The slope may have been lost in one-sided differences.
        if (end.status == STALLED && k && neighbours() == k && end.value <= best_known) {
            effort.is_precise = true;
            end.value = try_step(0);
            end.status = descend(end.value, best_known);
            effort.is_precise = false;
        }
        criterion.decode(x.data(), end.coefs.data());
        bool leads_to_an_optimum =
            end.status == CONVERGED || end.status == REPEATED || end.status == HOPELESS;
        if (leads_to_an_optimum && !effort.barrier_weight)
            trails.keep_present(x.data(), end.value, criterion.n);
        else trails.discard_present();
        return end;
    }

  private:
    // Beyond this many coordinates, a numerical Hessian costs more than it saves.
    static const index NEWTON_SIZE = 24;
    // A descent that can go no further has converged if it expects a lower gain in log-likelihood.
    static constexpr double NEGLIGIBLE_GAIN = 1e-4;

    index k = 0;
    Effort effort = {};
    Vector x, gradient, previous_gradient, step, product;
    Matrix points;  // a trial point, and then its neighbours
    Vector values;
    index evaluated = 0;  // the number of those points that have their value
    double h = 0;         // the distance to the neighbours
    bool is_borrowed = false;
    SymmetricSystem hessian;
    Trails trails;

    // Returns the number of further points that a gradient takes.
    index neighbours() const {
        return criterion.is_differentiable ? 0 : effort.is_precise ? 2 * k : k;
    }

    // Places the neighbours of the trial point: one step up in each coordinate, and then one down.
    void place_neighbours() {
        h = effort.is_precise ? 0.5 * cbrt(noise) : sqrt(noise);
        const double *centre = points[0];
        for (index j = 0, count = neighbours(); j < count; j++) {
            double *own = points[1 + j];
            for (index i = 0; i < k; i++) own[i] = centre[i];
            own[j < k ? j : j - k] += j < k ? h : -h;
        }
    }

    // Returns the value at so many times `step` from x. Most steps are taken, so the neighbours for
    // the gradient are evaluated along with it where they come free.
    double try_step(double length) {
        copy(points[0], x.data(), k);
        if (length) add_multiple(points[0], length, step.data(), k);
        place_neighbours();
        evaluated = criterion.evaluate(points.data(), 1 + neighbours(), values.data());
        return values[0];
    }

    // Moves x to the start, made safer until it is valid. Returns its value, or else infinity.
    double begin(const double *start) {
        for (index attempt = 0;; attempt++) {
            Encoding found = criterion.encode(start, attempt, x.data());
            if (found == Encoding::GIVE_UP) return INFINITY;
            if (found == Encoding::FOUND && isfinite(try_step(0))) return values[0];
        }
    }

    // Computes the gradient at the point that was tried last.
    void differentiate() {
        const double new_noise = min(criterion.noise, 1e-6), value = values[0];
        const bool were_steps_right = 0.01 * noise < new_noise && new_noise < 100 * noise;
        const index done = were_steps_right ? evaluated : 1;
        noise = new_noise;
        if (criterion.is_differentiable) return criterion.write_gradient(gradient.data());
        if (done == 1) place_neighbours();
        criterion.evaluate_neighbours(points[done], 1 + neighbours() - done, values.data() + done);
        for (index j = 0; j < k; j++) {
            double up = values[1 + j], down = effort.is_precise ? values[1 + k + j] : INFINITY;
            if (!isfinite(up) && !effort.is_precise) {
                points[1 + j][j] -= 2 * h;
                criterion.evaluate_neighbours(points[1 + j], 1, &down);
            }
            if (isfinite(up))
                gradient[j] = isfinite(down) ? (up - down) / (2 * h) : (up - value) / h;
            else gradient[j] = isfinite(down) ? (value - down) / h : 0;
        }
    }

    void set_identity() {
        inverse_hessian.reset(k, k);
        for (index j = 0; j < k; j++) inverse_hessian[j][j] = 1;
    }

    // Replaces the inverse Hessian by the criterion's first guess.
    void forget_curvature() {
        set_identity();
        criterion.guess_inverse_hessian(x.data(), inverse_hessian);
    }

    // Inverts a Hessian by differences at x, damped until it is positive definite.
    void measure_curvature(double value) {
        // The points are a step up in each coordinate, a step down, and a step up in each pair.
        const double delta = sqrt(sqrt(noise)), squared = delta * delta;
        const index count = 2 * k + k * (k - 1) / 2;
        for (index row = 0; row < count; row++) copy(points[row], x.data(), k);
        for (index i = 0, pair = 2 * k; i < k; i++) {
            points[i][i] += delta, points[k + i][i] -= delta;
            for (index j = 0; j < i; j++, pair++)
                points[pair][i] += delta, points[pair][j] += delta;
        }
        criterion.evaluate_neighbours(points.data(), count, values.data());
        for (index i = 0; i < k; i++)
            product[i] = (values[i] - 2 * value + values[k + i]) / squared;
        if (!isfinite(absolute_sum(product.data(), k))) return;

        hessian.resize(k);
        for (double damping = 0; damping < 10; damping = 4 * damping + 1e-7) {
            for (index i = 0, pair = 2 * k; i < k; i++) {
                for (index j = 0; j < i; j++, pair++)
                    hessian.matrix[i][j] = (values[pair] - values[i] - values[j] + value) / squared;
                hessian.matrix[i][i] = product[i] + damping + 4 * delta * delta;
            }
            if (!hessian.factorise()) continue;
            set_identity();
            for (index i = 0; i < k; i++) hessian.solve(inverse_hessian[i]);
            return;
        }
    }

    // Applies the BFGS update for the last step s and the change y in the gradient.
    void learn_curvature() {
        const index k = this->k;
        double *__restrict y = previous_gradient.data(), *__restrict scaled = product.data();
        const double *__restrict s = step.data();
        for (index i = 0; i < k; i++) y[i] = gradient[i] - y[i];
        const double along = dot(s, y, k);
        if (!(along > 1e-10 * sqrt(dot(y, y, k) * dot(s, s, k)))) return;
        for (index i = 0; i < k; i++) scaled[i] = dot(inverse_hessian[i], y, k) / along;
        const double weight = (1 + dot(y, scaled, k)) / along;
        for (index i = 0; i < k; i++) {
            double *__restrict row = inverse_hessian[i];
            const double of_step = weight * s[i] - scaled[i], of_scaled = -s[i];
            if (k > SHORT_VECTOR)
                add_multiple(row, of_step, s, k), add_multiple(row, of_scaled, scaled, k);
            else
                for (index j = 0; j < k; j++)
                    row[j] = row[j] + of_step * s[j] + of_scaled * scaled[j];
        }
    }

    // Moves x along `step`, whose slope is negative, and returns the new value. If no point is
    // lower, x stays and the result is `value`.
    double line_search(double value, double slope) {
        double largest = 0;
        for (double each : step) largest = max(largest, fabs(each));
        double length = min(1.0, policy.longest_step / largest), lower;

        // Armijo's condition is met by backtracking to the minimum of a parabola.
        index attempt = 0;
        while (!((lower = try_step(length)) < value + 1e-4 * length * slope)) {
            if (-slope * length < noise || ++attempt == 30) return value;
            double share = -0.5 * slope * length / (lower - value - slope * length);
            length *= isfinite(lower) ? max(0.1, min(0.5, share)) : 0.3;
        }

        // A fall this close to linear means that the minimum lies well beyond.
        while (!attempt && lower < value + 0.8 * length * slope &&
               2.5 * length * largest < 2 * policy.longest_step) {
            double further = try_step(2.5 * length);
            if (!(further < lower)) {
                lower = try_step(length);
                break;
            }
            lower = further, length *= 2.5;
        }
        for (double &each : step) each *= length;
        copy(x.data(), points[0], k);
        return lower;
    }

    // Iterates from x, which was the last point tried, and keeps `value` that of x.
    Status descend(double &value, double best_known) {
        const double n = criterion.n, enough = effort.tolerance / n;
        // A descent gets about the root of n steps at its present pace to overtake the best.
        const double patience = min(max(sqrt(n), policy.least_patience), policy.most_patience);
        const index learning_steps = k + 2;
        const bool is_curvature_known = effort.is_precise || is_borrowed;
        bool is_fresh = !is_borrowed;  // whether the inverse Hessian has had no update

        differentiate();
        if (is_fresh) {
            forget_curvature();
            if (effort.is_precise && k <= NEWTON_SIZE && neighbours()) measure_curvature(value);
        }
        is_borrowed = false;

        double gain = 0;
        for (index iteration = 0, blocked_steps = 0;; iteration++) {
            for (index j = 0; j < k; j++) step[j] = -dot(inverse_hessian[j], gradient.data(), k);
            const double slope = dot(step.data(), gradient.data(), k);
            auto promises_less_than = [&](double bound) { return 0 <= -slope && -slope < bound; };

            if (promises_less_than(max(enough, noise)) &&
                (is_curvature_known || gain < max(30 * enough, noise)))
                return CONVERGED;
            if (iteration >= effort.maxiter)
                return promises_less_than(NEGLIGIBLE_GAIN / n) ? CONVERGED : ITERATION_LIMIT;
            if (iteration > learning_steps && value - best_known > patience * max(gain, -slope))
                return HOPELESS;

            const index blocked_before = criterion.blocked;
            const double lower = slope < 0 ? line_search(value, slope) : value;
            iterations++;
            gain = value - lower, value = lower;
            if (criterion.blocked > blocked_before && (++blocked_steps >= 4 || gain == 0))
                return BLOCKED;
            if (gain > 0 && isfinite(best_known) && trails.is_joined(x.data(), value))
                return REPEATED;
            trails.add(x.data());

            if (gain > 0) {
                previous_gradient.swap(gradient);
                differentiate();
                learn_curvature();
                is_fresh = false;
            } else if (promises_less_than(max(NEGLIGIBLE_GAIN / n, 30 * noise))) {
                return CONVERGED;
            } else if (is_fresh) {
                return STALLED;
            } else {
                forget_curvature();
                is_fresh = true;
            }
        }
    }
};

}  // namespace fa

#endif
