// A likelihood in linear coordinates, which the caller scales so that the Hessian is near the
// identity matrix.
#ifndef FASTARMA_SEARCH_LINEAR_CRITERION_H
#define FASTARMA_SEARCH_LINEAR_CRITERION_H

#include "../likelihoods/likelihood.h"
#include "arma_criterion.h"
#include "criterion.h"

namespace fa {

// The coefficients are `centre` + x' `basis`, and every descent starts at x = 0.
class LinearCriterion : public Criterion {
  public:
    // The MA factors that are `confined` must be invertible. If the criterion `is_bounded`, a
    // descent that starts at a well-conditioned model keeps to such models.
    LinearCriterion(Likelihood &likelihood, const double *centre, Rows basis,
                    const Indices &confined, bool is_bounded)
        : likelihood(likelihood), model(likelihood.model), centre(centre), basis(basis),
          confined(confined), is_bounded(is_bounded) {
        n = likelihood.n, size = basis.count, coefficients = model.size();
    }

    double work() const override { return likelihood.work(); }

    void prepare(const Effort &) override {
        request = likelihood.first_request(ROUGH_ERROR, ROUGH_SLACK, 0);
        is_bounded = is_bounded && model.is_well_conditioned(centre);
    }

    Encoding encode(const double *, index attempt, double *x) override {
        clear(x, size);
        return attempt ? Encoding::GIVE_UP : Encoding::FOUND;
    }

    void decode(const double *x, double *coefs) override {
        copy(coefs, centre, coefficients);
        for (index j = 0; j < size; j++)
            add_multiple(coefs, x[j], basis.data + j * basis.stride, coefficients);
    }

    index evaluate(const double *points, index count, double *values) override {
        const double *coefs = decoded(points, count);
        bool is_valid = model.is_stationary(coefs);
        for (index f : confined) is_valid = is_valid && model.has_roots_within(coefs, f, 1);
        if (is_valid && is_bounded && !model.is_well_conditioned(coefs))
            is_valid = false, blocked++;
        if (!is_valid) return values[0] = INFINITY, 1;
        const EvaluationReport report = likelihood.evaluate_first(coefs, count, request, values);
        if (isfinite(values[0])) plan = report.plan, noise = max(report.noise, LEAST_NOISE);
        return report.done;
    }

    void evaluate_neighbours(const double *points, index count, double *values) override {
        if (count)
            likelihood.evaluate_neighbours(plan, decoded(points, count), count, request, values);
    }

  private:
    // The least rounding error that is reported. The step of a difference is then a thousandth of a
    // standard error at a million observations.
    static constexpr double LEAST_NOISE = 1e-12;

    Likelihood &likelihood;
    Arma &model;
    const double *centre;
    Rows basis;
    Indices confined;
    bool is_bounded;
    AccuracyRequest request = {};
    Plan plan = {};
    Matrix decoded_points;

    const double *decoded(const double *points, index count) {
        decoded_points.reshape(count, coefficients);
        for (index j = 0; j < count; j++) decode(points + j * size, decoded_points[j]);
        return decoded_points.data();
    }
};

}  // namespace fa

#endif
