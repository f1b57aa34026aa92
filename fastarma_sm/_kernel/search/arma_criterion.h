// A likelihood as a function of unconstrained coordinates for the free ARMA coefficients.
//
// A factor with every lag is searched through its partial autocorrelations. They are tanh(x) for an
// AR factor, whose boundary is never an optimum, and sin(x) for an MA factor, whose boundary often
// is and so must lie at a finite x. A factor with skipped lags or fixed coefficients has no such
// map, and is searched in its coefficients. If it is an MA factor that must stay invertible, a
// logarithmic barrier keeps it inside, and the caller lowers the weight of that barrier.
#ifndef FASTARMA_SEARCH_ARMA_CRITERION_H
#define FASTARMA_SEARCH_ARMA_CRITERION_H

#include "../common/solvers.h"
#include "../likelihoods/likelihood.h"
#include "criterion.h"
#include "policy.h"

namespace fa {

// The maps are scaled by this, so that rounding cannot put a root on the unit circle.
const double LARGEST_PACF = 1 - 1e-10;
// The errors in the log-likelihood that a first descent and a final one can stand from the filter's
// start-up, and the multiple of the promised error that a first descent can stand from the rest.
const double ROUGH_ERROR = 1e-3, FINE_ERROR = 1e-5, ROUGH_SLACK = 100;

class ArmaCriterion : public Criterion {
  public:
    Likelihood &likelihood;
    bool has_barrier = false;
    // Whether the first guess at the curvature has the correlations of AR and MA terms. Every
    // coefficient must then be free.
    bool correlates_pairs = false;
    double tail_slack = 1;  // It loosens the bound on the products that an evaluation leaves out.
    Plan plan = {};         // of the last valid first point

    explicit ArmaCriterion(Likelihood &likelihood)
        : likelihood(likelihood), model(likelihood.model), orders(model.orders) {}

    // Lays out the coordinates for the model's present orders. All the coefficients are free if
    // `is_free` is null. Unless `uses_pacf`, every factor is searched in its coefficients.
    void reset(const int *is_free, bool is_invertible, bool uses_pacf) {
        n = likelihood.n, coefficients = orders.size, has_barrier = false;
        coordinates.clear();
        for (index f = 0; f < orders.factors; f++) {
            const index before = coordinates.size();
            for (index j = orders.first[f]; j < orders.first[f] + orders.count[f]; j++)
                if (!is_free || is_free[j]) coordinates.push_back({j, f, NAN, NAN, NAN});
            const index free_count = coordinates.size() - before;
            is_mapped[f] = uses_pacf && free_count == orders.degree[f];
            is_confined[f] = is_invertible && is_ma(f) && free_count && !is_mapped[f];
            has_barrier |= is_confined[f];
        }
        size = coordinates.size();
        first_coefs.resize(coefficients);
        pacf.resize(max(orders.p, orders.q) + 1);
    }

    double work() const override { return likelihood.work(); }

    void prepare(const Effort &effort) override {
        barrier_weight = effort.barrier_weight;
        request = effort.is_precise
                      ? likelihood.first_request(FINE_ERROR, 1, effort.max_lags)
                      : likelihood.first_request(ROUGH_ERROR, ROUGH_SLACK, effort.max_lags);
        request.tail_slack *= tail_slack;
    }

    // Each further attempt shrinks the inverse roots twice as much: at first those of the MA
    // factors and of any that is not stationary, and in the end all of them.
    Encoding encode(const double *start, index attempt, double *x) override {
        if (attempt > 7) return Encoding::GIVE_UP;
        const double shrinkage = min(1.0, 0.01 * ((1 << attempt) - 1));
        double *coefs = first_coefs.data();
        copy(coefs, start, coefficients);
        bool is_shrunk[MOST_FACTORS];
        for (index f = 0; f < orders.factors; f++)
            is_shrunk[f] = attempt && (is_ma(f) || shrinkage > 0.2 || !find_pacf(start, f));
        for (const Coordinate &each : coordinates)
            if (is_shrunk[each.factor])
                coefs[each.position] *= pow(1 - shrinkage, double(orders.lags[each.position]));

        for (index j = 0; j < size; j++) {
            const index f = coordinates[j].factor,
                        lag = coordinates[j].position - orders.first[f] + 1;
            x[j] = coefs[coordinates[j].position];
            if (!is_mapped[f]) continue;
            if (lag == 1 && !find_pacf(coefs, f)) return Encoding::TRY_AGAIN;
            const double inside = max(min(pacf[lag] / LARGEST_PACF, 1 - 1e-15), -1 + 1e-15);
            x[j] = is_ma(f) ? asin(inside) : atanh(inside);
        }
        return Encoding::FOUND;
    }

    void decode(const double *x, double *coefs) override { decode_rows(x, 1, coefs); }

    index evaluate(const double *points, index count, double *values) override {
        for (index j = 0; j < size; j++) move_centre(coordinates[j], points[j]);
        const double *coefs = decoded(points, count);
        const Room room = room_at(coefs);
        central_room = room.product;
        if (!room.is_inside) return values[0] = INFINITY, 1;
        const EvaluationReport report = likelihood.evaluate_first(coefs, count, request, values);
        blocked += report.blocked;
        if (isfinite(values[0]))
            plan = report.plan, noise = report.noise, request.cancellation = report.cancellation;
        add_barrier(coefs, report.done, values);
        return report.done;
    }

    void evaluate_neighbours(const double *points, index count, double *values) override {
        if (!count) return;
        const double *coefs = decoded(points, count);
        likelihood.evaluate_neighbours(plan, coefs, count, request, values);
        add_barrier(coefs, count, values);
    }

    // The diagonal follows from the information that a pure AR or MA model has about x, which is
    // 1 - pacf^2 under the one map and 1 under the other.
    void guess_inverse_hessian(const double *x, Matrix &inverse) override {
        for (index j = 0; j < size; j++)
            if (index f = coordinates[j].factor; is_mapped[f] && !is_ma(f)) {
                const double partial = tanh(x[j]);
                inverse[j][j] = 1 / max(1 - partial * partial, 1.0 / n);
            }
        for (index f = 0; f < orders.factors && correlates_pairs; f += 2)
            if (orders.count[f] && orders.count[f + 1]) correlate_pair(x, f, inverse);
    }

  private:
    // A free coefficient, with its map at the centre, which is the last first point.
    struct Coordinate {
        index position, factor;
        double x, value, slope;  // `value` is the partial autocorrelation if the factor is mapped.
    };

    // How far the confined factors are from the boundary of invertibility.
    struct Room {
        double product;  // of 1 - pacf^2, which passes smoothly through zero at the boundary
        bool is_inside;
    };

    Arma &model;
    const Orders &orders;
    std::vector<Coordinate> coordinates;
    bool is_mapped[MOST_FACTORS] = {}, is_confined[MOST_FACTORS] = {};
    AccuracyRequest request = {};
    double barrier_weight = 0, central_room = 1;
    Vector first_coefs;  // of the start, which gives those that are fixed
    Vector pacf;
    Matrix decoded_points, shifted_points, score_weights;
    Vector scales, column;
    SymmetricSystem correlations;

    // Leaves the partial autocorrelations of factor f in `pacf` from entry 1 on, with the signs of
    // its polynomial. Returns false if a root is not inside the unit circle.
    bool find_pacf(const double *coefs, index f) {
        clear(pacf.data(), orders.degree[f] + 1);
        for (index j = orders.first[f]; j < orders.first[f] + orders.count[f]; j++)
            pacf[orders.lags[j]] = is_ma(f) ? coefs[j] : -coefs[j];
        return numerics->step_down(pacf.data(), orders.degree[f]) > 0;
    }

    // Turns partial autocorrelations into coefficients in place, by the Durbin-Levinson recursion.
    static void from_pacf(double *own, index count, bool keeps_sign) {
        for (index order = 1; order < count; order++)
            for (index j = 0; j < (order + 1) / 2; j++) {
                const double low = own[j], high = own[order - 1 - j];
                own[j] = low + own[order] * high, own[order - 1 - j] = high + own[order] * low;
            }
        for (index j = 0; j < count && !keeps_sign; j++) own[j] = -own[j];
    }

    void move_centre(Coordinate &centre, double x) const {
        centre.x = centre.value = x;
        if (!is_mapped[centre.factor]) return;
        if (is_ma(centre.factor)) {
            centre.value = LARGEST_PACF * sin(x), centre.slope = LARGEST_PACF * cos(x);
            return;
        }
        const double fall = exp(-2 * fabs(x));
        centre.value = LARGEST_PACF * copysign((1 - fall) / (1 + fall), x);
        centre.slope = LARGEST_PACF * 4 * fall / ((1 + fall) * (1 + fall));
    }

    // Returns a coordinate's map at x. Most points are neighbours of the centre, where the addition
    // formulas and a few terms of a series spare a call of sin or tanh.
    double mapped(const Coordinate &centre, double x) const {
        if (!is_mapped[centre.factor]) return x;
        const double h = x - centre.x, known = centre.value;
        if (!(fabs(h) < NEAR_ONE)) return LARGEST_PACF * (is_ma(centre.factor) ? sin(x) : tanh(x));
        if (is_ma(centre.factor)) {
            const double sine = h - h * h * h * (1.0 / 6 - h * h * (1.0 / 120));
            return known + (centre.slope * sine - known * h * h * (0.5 - h * h * (1.0 / 24)));
        }
        const double tangent = h - h * h * h * (1.0 / 3 - h * h * (2.0 / 15));
        return known + centre.slope * tangent / (1 + known * tangent * (1 / LARGEST_PACF));
    }

    // Writes the coefficients of several points. The inner loops run over the points, which are
    // independent and take the same branches.
    void decode_rows(const double *points, index count, double *out) const {
        const index size = this->size, stride = coefficients;
        for (index row = 0; row < count && size < stride; row++)
            copy(out + row * stride, first_coefs.data(), stride);
        for (index j = 0; j < size; j++) {
            const Coordinate centre = coordinates[j];
            for (index row = 0; row < count; row++) {
                const double x = points[row * size + j];
                out[row * stride + centre.position] =
                    x == centre.x ? centre.value : mapped(centre, x);
            }
        }
        for (index f = 0; f < orders.factors; f++) {
            const index order = orders.count[f];
            if (!is_mapped[f] || order < 1 + is_ma(f)) continue;
            double *own = out + orders.first[f];
            for (index row = 0; row < count; row++) from_pacf(own + row * stride, order, is_ma(f));
        }
    }

    const double *decoded(const double *points, index count) {
        decoded_points.reshape(count, coefficients);
        decode_rows(points, count, decoded_points.data());
        return decoded_points.data();
    }

    Room room_at(const double *coefs) {
        Room room = {1, true};
        for (index f = 0; f < orders.factors && has_barrier; f++) {
            if (!is_confined[f]) continue;
            room.is_inside &= find_pacf(coefs, f);
            for (index lag = 1; lag <= orders.degree[f]; lag++)
                room.product *= (1 - pacf[lag]) * (1 + pacf[lag]);
        }
        return room;
    }

    // Adds the barrier, -log of the room. It is replaced by its parabola at the centre, since a
    // neighbour may lie beyond the boundary.
    void add_barrier(const double *coefs, index count, double *values) {
        for (index j = 0; j < count && barrier_weight; j++) {
            const double change = room_at(coefs + j * coefficients).product / central_room - 1;
            values[j] += barrier_weight * (change * (change / 2 - 1) - log(central_room)) / n;
        }
    }

    // Adds to a diagonal inverse Hessian the correlations within the pair of factors f and f + 1.
    //
    // The score of x[i] is the innovations filtered by (dc / dx[i]) / c, where c is its factor. So
    // the correlations of the scores are those of these filters' weights.
    void correlate_pair(const double *x, index f, Matrix &inverse) {
        const index first = orders.first[f], m = orders.count[f] + orders.count[f + 1];
        const index length = m + policy.score_weights;
        shifted_points.reshape(0, size);
        shifted_points.append_row(x);
        for (index i = 0; i < m; i++) shifted_points.append_row(x)[first + i] += 1e-5;
        decoded(shifted_points.data(), 1 + m);

        score_weights.reset(m, length);
        correlations.resize(m);
        scales.resize(m);
        for (index i = 0; i < m; i++) {
            const index factor = coordinates[first + i].factor, order = orders.count[factor];
            const double *coefs = decoded_points[0] + orders.first[factor];
            const double *moved = decoded_points[1 + i] + orders.first[factor];
            const double sign = is_ma(factor) ? -1 : 1;
            double *weights = score_weights[i];
            for (index j = 0; j < order; j++) weights[j] = moved[j] - coefs[j];
            for (index t = 1; t < length; t++)
                for (index j = 0; j < min(t, order); j++)
                    weights[t] += sign * coefs[j] * weights[t - 1 - j];
            scales[i] = 1 / sqrt(dot(weights, weights, length) + 1e-30);
            for (index j = 0; j < i; j++)
                correlations.matrix[i][j] = policy.correlation_shrinkage * scales[i] * scales[j] *
                                            dot(weights, score_weights[j], length);
            correlations.matrix[i][i] = 1;
        }
        if (!correlations.factorise()) return;

        for (index i = 0; i < m; i++) scales[i] = sqrt(inverse[first + i][first + i]);
        for (index i = 0; i < m; i++) {
            column.assign(m, 0);
            column[i] = 1;
            correlations.solve(column.data());
            for (index j = 0; j < m; j++)
                inverse[first + i][first + j] = column[j] * scales[i] * scales[j];
        }
    }
};

}  // namespace fa

#endif
