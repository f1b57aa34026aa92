// The likelihood of a vector model as a function of its free parameters.
#ifndef FASTARMA_SEARCH_VECTOR_CRITERION_H
#define FASTARMA_SEARCH_VECTOR_CRITERION_H

#include "../likelihoods/vector_likelihood.h"
#include "criterion.h"

namespace fa {

class VectorCriterion : public Criterion {
  public:
    // Value j of a point is the coordinate `slots[j]`, or else `known[j]` if that slot is -1.
    VectorCriterion(VectorLikelihood &likelihood, const double *known, const index *slots)
        : likelihood(likelihood), point(known, known + point_size(likelihood.orders)),
          gradient(point.size()), slots(slots, slots + point.size()) {
        n = likelihood.n, is_differentiable = true;
        for (index slot : this->slots) size = coefficients = max(size, slot + 1);
    }

    double work() const override { return likelihood.space.work; }

    void prepare(const Effort &effort) override {
        barrier_weight = effort.barrier_weight;
        slack = max(1.0, effort.tolerance / promised_error(n));
    }

    Encoding encode(const double *start, index attempt, double *x) override {
        copy(x, start, size);
        return attempt ? Encoding::GIVE_UP : Encoding::FOUND;
    }

    void decode(const double *x, double *coefs) override { copy(coefs, x, size); }

    index evaluate(const double *x, index, double *values) override {
        for (size_t j = 0; j < slots.size(); j++)
            if (slots[j] >= 0) point[j] = x[slots[j]];
        double loss = likelihood.loss(point.data(), slack, gradient.data());
        if (barrier_weight)
            loss += barrier_weight *
                    vector_numerics->ma_persistence(likelihood.orders, point.data(), barrier_weight,
                                                    gradient.data(), likelihood.space);
        values[0] = loss / n, noise = likelihood.noise / n;
        return 1;
    }

    void write_gradient(double *out) override {
        clear(out, size);
        for (size_t j = 0; j < slots.size(); j++)
            if (slots[j] >= 0) out[slots[j]] += gradient[j] / n;
    }

  private:
    VectorLikelihood &likelihood;
    Vector point, gradient;
    Indices slots;
    double barrier_weight = 0, slack = 1;
};

}  // namespace fa

#endif
