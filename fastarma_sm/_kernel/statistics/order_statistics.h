// Running medians, which the screen for gross values takes two dozen times of each series, and the
// trimmed means by which an ensemble combines its members.
#ifndef FASTARMA_STATISTICS_ORDER_STATISTICS_H
#define FASTARMA_STATISTICS_ORDER_STATISTICS_H

#include "../common/arrays.h"

namespace fa {

// The values of a window, in rising order.
class SortedWindow {
  public:
    explicit SortedWindow(index capacity) : values(capacity) {}

    void clear() { count = 0; }
    double median() const {
        return count % 2 ? values[count / 2] : (values[count / 2 - 1] + values[count / 2]) / 2;
    }

    void insert(double value) {
        const index place = place_of(value);
        move(place + 1, place, count++ - place);
        values[place] = value;
    }

    // Takes one value out and puts another in, moving only those between the two.
    void replace(double leaving, double value) {
        const index from = min(place_of(leaving), count - 1);
        index place = place_of(value);
        if (place > from) move(from, from + 1, --place - from);
        else move(place + 1, place, from - place);
        values[place] = value;
    }

  private:
    Vector values;
    index count = 0;

    void move(index to, index from, index n) {
        memmove(values.data() + to, values.data() + from, n * sizeof(double));
    }

    // Returns the place of the first entry that is not below the value. The bisection has no branch
    // on the values, which no processor could predict.
    index place_of(double value) const {
        index low = 0, left = count;
        while (left > 1) {
            const index half = left >> 1;
            low += half * (values[low + half - 1] < value);
            left -= half;
        }
        return low + (left > 0 && values[low] < value);
    }
};

// Writes the running medians of the n values of x that lie `step` apart, as far apart in `out`. The
// window is odd, and the series is mirrored at its ends.
inline void write_running_medians(const double *x, index step, index n, index window,
                                  SortedWindow &sorted, double *out) {
    auto at = [&](index t) { return x[step * (t < 0 ? -t : t >= n ? 2 * (n - 1) - t : t)]; };
    const index half = window / 2;
    sorted.clear();
    for (index t = -half; t <= half; t++) sorted.insert(at(t));
    out[0] = sorted.median();
    for (index t = 1; t < n; t++) {
        sorted.replace(at(t - 1 - half), at(t + half));
        out[step * t] = sorted.median();
    }
}

// Writes the level and the season of x, each estimated in turn from what the other leaves. The
// level is a running median over `window` rows, and the season one over so many `cycles`.
inline void write_level_and_season(const double *x, index n, index period, index window,
                                   index cycles, double *level, double *season) {
    SortedWindow sorted(max(window, cycles));
    Vector rest(n);
    clear(season, n);
    for (int round = 0;; round++) {
        for (index t = 0; t < n; t++) rest[t] = x[t] - season[t];
        write_running_medians(rest.data(), 1, n, window, sorted, level);
        if (period == 1 || round == 2) return;
        for (index t = 0; t < n; t++) rest[t] = x[t] - level[t];
        for (index phase = 0; phase < period; phase++) {
            const index count = (n - phase - 1) / period + 1;
            if (count > cycles) {
                write_running_medians(&rest[phase], period, count, cycles, sorted, season + phase);
                continue;
            }
            sorted.clear();
            for (index t = phase; t < n; t += period) sorted.insert(rest[t]);
            for (index t = phase; t < n; t += period) season[t] = sorted.median();
        }
    }
}

// Writes each row's weighted mean without the quarter of the weight at either end. The weights have
// an entry for each column, and sum to 1.
inline void write_interquartile_means(Rows rows, const double *weights, double *means) {
    Indices order(rows.n);  // It changes little from row to row, which suits an insertion sort.
    for (index j = 0; j < rows.n; j++) order[j] = j;
    for (index t = 0; t < rows.count; t++) {
        const double *row = rows.data + t * rows.stride;
        for (index j = 1; j < rows.n; j++)
            for (index i = j; i && (row[order[i]] < row[order[i - 1]] || isnan(row[order[i - 1]]));
                 i--)
                std::swap(order[i], order[i - 1]);
        // The sum is taken about the least value that counts, so it is exact where all agree.
        double up_to = 0, total = 0, least = NAN;
        for (index j : order) {
            up_to += weights[j];
            if (!(up_to > 0.25 && up_to - weights[j] < 0.75)) continue;
            if (isnan(least)) least = row[j];
            total += (min(up_to, 0.75) - max(up_to - weights[j], 0.25)) * (row[j] - least);
        }
        means[t] = least + 2 * total;
    }
}

}  // namespace fa

#endif
