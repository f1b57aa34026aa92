// The folded likelihood of numerics/folded.h, on a series whose gaps have been filled in.
#ifndef FASTARMA_LIKELIHOODS_FOLDED_LIKELIHOOD_H
#define FASTARMA_LIKELIHOODS_FOLDED_LIKELIHOOD_H

#include "likelihood.h"
#include "objective.h"

namespace fa {

// The sum of squares is that of all the rows. The first has the gaps at their expected values, and
// the others are draws of the errors of those values.
class FoldedLikelihood : public SimpleLikelihood {
  public:
    FoldedLikelihood(Arma &model, Rows rows) : SimpleLikelihood(model, rows.n, 1e-14), rows(rows) {
        space.interrupted = model.space.interrupted;
    }

    double work() const override { return space.work; }

  private:
    Rows rows;
    Workspace space;

    // Each lane takes a copy of the series, which a very long one has no room for.
    index lanes() const override { return n < 5 * MOST_LANE_VALUES ? numerics->lanes : 1; }

    void compute(const double *points, index count, double *values) override {
        const Plan plan = {BY_PAIRS, 0, DOUBLE, WIDE_LOSS};
        for (index start = 0; start < count; start += lanes()) {
            const index together = min(lanes(), count - start);
            double variances[MOST_LANES] = {}, no_regression;
            Outcome outcome;
            for (index row = 0; row < rows.count; row++) {
                Data data = {{rows.data + row * rows.stride, 1, n, n}};
                numerics->evaluate(model.orders, data, plan, points + start * model.size(),
                                   together, &no_regression, false, outcome, space);
                add_multiple(variances, 1.0 / n, outcome.squares, together);
            }
            for (index j = 0; j < together; j++)
                values[start + j] = 0.5 * (log(variances[j]) + outcome.logdet[j] / n);
        }
    }
};

}  // namespace fa

#endif
