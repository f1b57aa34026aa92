// The interface between the optimiser and a model.
#ifndef FASTARMA_SEARCH_CRITERION_H
#define FASTARMA_SEARCH_CRITERION_H

#include "../common/arrays.h"

namespace fa {

// How far a descent goes, and how carefully.
struct Effort {
    double tolerance;  // the gain in log-likelihood at which it stops
    index maxiter;
    bool is_precise;        // whether it takes central differences and measures the curvature
    index max_lags;         // If positive, a point that needs more lags is out of bounds.
    double barrier_weight;  // of the penalty that keeps unmapped MA factors invertible
};

// The outcome of an attempt to turn a start into unconstrained coordinates.
enum class Encoding { FOUND, TRY_AGAIN, GIVE_UP };

// A function to minimise, per observation, of unconstrained coordinates x. It is infinite where x
// is invalid. Several points are the rows of one array.
class Criterion {
  public:
    index size = 0;                  // of x
    index n = 0;                     // the number of observations
    index coefficients = 0;          // the size of a start or an end, as the caller sees them
    index blocked = 0;               // the number of points that have been out of bounds
    double noise = 0;                // the rounding error of the last value
    bool is_differentiable = false;  // If it is not, the optimiser takes differences.

    virtual ~Criterion() = default;

    // Gets ready for one or more descents with this effort.
    virtual void prepare(const Effort &) = 0;

    // Writes the coordinates of a start. Each further attempt moves it to a safer place.
    virtual Encoding encode(const double *start, index attempt, double *x) = 0;

    // Writes the coefficients that the coordinates x stand for.
    virtual void decode(const double *x, double *coefs) = 0;

    // Evaluates the first point, and as many of its neighbours after it as come free. Returns the
    // number of points evaluated.
    virtual index evaluate(const double *points, index count, double *values) = 0;

    // Evaluates further neighbours of the last first point, unless the criterion is differentiable.
    virtual void evaluate_neighbours(const double *, index, double *) {}

    // Writes the gradient at the last first point, if the criterion is differentiable.
    virtual void write_gradient(double *) {}

    // Improves on the identity matrix as the inverse Hessian at x, if the model says how.
    virtual void guess_inverse_hessian(const double *, Matrix &) {}

    // Returns the operations spent so far, as `Workspace` counts them.
    virtual double work() const = 0;
};

}  // namespace fa

#endif
