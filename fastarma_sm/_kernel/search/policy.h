// The thresholds of the searches. Their values come from policy.py, which explains each of them.
#ifndef FASTARMA_SEARCH_POLICY_H
#define FASTARMA_SEARCH_POLICY_H

#include "../common/arrays.h"

namespace fa {

const int BARRIER_STAGES = 5;

struct Policy {
    // One descent.
    double rough_gain, fine_gain, longest_step;
    double barrier_weights[BARRIER_STAGES], clear_of_barrier;
    // Descents that are given up.
    double trail_share, widest_trail, least_patience, most_patience;
    // Further starts.
    index short_series, narrow_from, very_long, cancelling_frequencies;
    double clear_separation, widest_circle_margin, boundary_start;
    double circle_slack_alone, circle_slack_last, on_boundary, retreat_from_boundary;
    double least_exploration, plateau_variance;
    // The candidates of a search for orders.
    double candidate_gain, boundary_handicap, widest_candidate_margin, candidate_margin_rows;
    index candidate_iterations, score_weights;
    double correlation_shrinkage;
};

// The thresholds in force, which policy.py sets when the package is imported.
inline Policy policy;

// Returns the distance within which n observations cannot tell a root from the unit circle.
inline double circle_margin(index n) {
    return min(policy.widest_circle_margin, max(1.0 / n, 1e-6));
}

// Returns the modulus of an inverse root beyond which a candidate counts as at the boundary.
inline double candidate_radius(index n) {
    return 1 - min(policy.widest_candidate_margin, policy.candidate_margin_rows / n);
}

// Returns 1 less a third of the distance from a unit root that n rows can resolve, for a factor in
// B^step.
inline double resolved_radius(index step, index n) { return 1 - min(double(step) / n, 0.1) / 3; }

}  // namespace fa

#endif
