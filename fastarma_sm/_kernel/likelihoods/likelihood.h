// The interface of a likelihood as a function of the ARMA coefficients.
//
// A value is minus the log-likelihood per observation, up to a constant, and is infinite at a point
// that is invalid. A point is a row of coefficients. Several points are evaluated at once, since a
// gradient by differences then costs little more than a value.
#ifndef FASTARMA_LIKELIHOODS_LIKELIHOOD_H
#define FASTARMA_LIKELIHOODS_LIKELIHOOD_H

#include "../common/arma.h"

namespace fa {

// The error in the log-likelihood that the filter's start-up may cause in a value for the user.
const double REPORTING_ERROR = 2e-8;

// How accurate an evaluation must be, and what it takes as known.
struct AccuracyRequest {
    double allowed_error;  // in the log-likelihood, from the filter's start-up
    double slack;          // the multiple of the promised error that other rounding may come to
    double tail_slack;     // the same for the lagged products that are left out
    index max_lags;        // If positive, a point that needs more lags is out of bounds.
    double cancellation;   // a guess at the ratio of the lagged products to the sum of squares
    double variance;       // of the innovations, or NaN to concentrate it out
    const double *beta;    // the regression's coefficients, or null to concentrate them out
};

// How the first of several points was evaluated.
struct EvaluationReport {
    Plan plan;
    index done;           // the number of points that have their value
    bool blocked;         // whether the first is valid but out of bounds
    double noise;         // the rounding error of a value
    double cancellation;  // the guess for the next request
    double squares;       // the sum of squared standardised innovations
};

class Likelihood {
  public:
    Arma &model;
    index n, evaluations = 0;

    Likelihood(Arma &model, index n) : model(model), n(n) {}
    virtual ~Likelihood() = default;

    // Chooses a plan for the first point, and evaluates it with as many others as come free.
    virtual EvaluationReport evaluate_first(const double *points, index count,
                                            const AccuracyRequest &, double *values) = 0;

    // Evaluates points near one that has had its plan chosen. They keep that plan, since a change
    // would show in their differences as a jump.
    virtual void evaluate_neighbours(Plan, const double *points, index count,
                                     const AccuracyRequest &, double *values) = 0;

    // Returns the request with which a descent or a single evaluation begins.
    virtual AccuracyRequest first_request(double allowed_error, double slack,
                                          index max_lags) const {
        return {allowed_error, slack, 1, max_lags, 1, NAN, nullptr};
    }

    // Returns the operations spent so far, as `Workspace` counts them.
    virtual double work() const { return 0; }
};

// A likelihood that has only one way to evaluate a point, and a fixed rounding error.
class SimpleLikelihood : public Likelihood {
  public:
    SimpleLikelihood(Arma &model, index n, double noise) : Likelihood(model, n), noise(noise) {}

    // Returns the value at one point, without counting the evaluation.
    double value(const double *coefs) {
        double found;
        compute(coefs, 1, &found);
        return isfinite(found) ? found : INFINITY;
    }

    EvaluationReport evaluate_first(const double *points, index count,
                                    const AccuracyRequest &request, double *values) override {
        EvaluationReport report = {{}, min(count, lanes()), false, noise, 1, NAN};
        evaluate_neighbours(report.plan, points, report.done, request, values);
        return report;
    }

    void evaluate_neighbours(Plan, const double *points, index count, const AccuracyRequest &,
                             double *values) override {
        compute(points, count, values);
        evaluations += count;
        for (index j = 0; j < count; j++)
            if (!isfinite(values[j])) values[j] = INFINITY;
    }

  protected:
    // Writes the value at each point, which may be NaN if the point is invalid.
    virtual void compute(const double *points, index count, double *values) = 0;

    // Returns the number of points that cost about as much as one.
    virtual index lanes() const { return 1; }

  private:
    double noise;
};

// A likelihood that a Python function computes.
class CalledLikelihood : public SimpleLikelihood {
  public:
    // It writes the value at one point, and returns -1 if it has raised an exception.
    typedef int (*Function)(void *owner, const double *point, double *value);

    CalledLikelihood(Arma &model, index n, double noise, void *owner, Function function)
        : SimpleLikelihood(model, n, noise), owner(owner), function(function) {}

  private:
    void *owner;
    Function function;

    void compute(const double *points, index count, double *values) override {
        for (index j = 0; j < count; j++)
            checked_callback(function(owner, points + j * model.size(), values + j));
    }
};

}  // namespace fa

#endif
