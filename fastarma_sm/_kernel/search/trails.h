// The paths of earlier descents, by which a new one is stopped once it heads for a known optimum.
#ifndef FASTARMA_SEARCH_TRAILS_H
#define FASTARMA_SEARCH_TRAILS_H

#include "../common/arrays.h"
#include "policy.h"

namespace fa {

class Trails {
  public:
    // Forgets every path, and takes points of this size from now on.
    void reset(index size) {
        points.reshape(0, size);
        marks.clear();
    }

    // Adds a point to the path of the present descent.
    void add(const double *x) {
        if (points.rows < MOST_POINTS) points.append_row(x);
    }

    // Drops the path of the present descent, which has led to no optimum.
    void discard_present() { points.rows = marks.size(); }

    // Keeps the path of the present descent, which has ended at `end` with this value.
    //
    // A later descent joins the path if it comes within about a standard error of it, or within a
    // share of the way that this one still had to go.
    void keep_present(const double *end, double value, index n) {
        const double error = 1 / sqrt(double(n));
        for (index i = marks.size(); i < points.rows; i++) {
            double distance = 0;
            for (index j = 0; j < points.columns; j++)
                distance = max(distance, fabs(end[j] - points[i][j]));
            double reach = min({policy.trail_share * distance, policy.widest_trail, 10 * error});
            marks.push_back({value, max(error, reach)});
        }
    }

    // Returns whether an earlier descent has passed close to x, and ended below this value.
    bool is_joined(const double *x, double value) const {
        for (index i = 0; i < index(marks.size()); i++) {
            index j = 0;
            while (j < points.columns && fabs(x[j] - points[i][j]) < marks[i].reach) j++;
            if (j == points.columns && value > marks[i].final_value) return true;
        }
        return false;
    }

  private:
    // Later points are not kept, so that looking through them stays quick.
    static const index MOST_POINTS = 256;

    struct Mark {
        double final_value, reach;
    };

    Matrix points;
    std::vector<Mark> marks;  // for those points whose descents have ended
};

}  // namespace fa

#endif
