// Vectors and matrices of doubles, and the operations on short ones that the searches use.
#ifndef FASTARMA_COMMON_ARRAYS_H
#define FASTARMA_COMMON_ARRAYS_H

#include <math.h>
#include <string.h>

#include <algorithm>
#include <vector>

#include "../platform.h"
#include "instructions.h"

namespace fa {

using std::max;
using std::min;
using Vector = std::vector<double>;
using Indices = std::vector<index>;

const double PI = 3.14159265358979323846;

// Up to this length, a loop in place takes less time than a call of the vectorised routine.
const index SHORT_VECTOR = 8;

inline void copy(double *target, const double *source, index n) {
    if (n > 0) memcpy(target, source, n * sizeof(double));
}

inline void clear(double *x, index n) {
    if (n > 0) memset(x, 0, n * sizeof(double));
}

inline double dot(const double *x, const double *y, index n) {
    if (n > SHORT_VECTOR) return numerics->dot(x, y, n);
    double total = 0;
    for (index t = 0; t < n; t++) total += x[t] * y[t];
    return total;
}

// Adds `factor` times x to y.
inline void add_multiple(double *y, double factor, const double *x, index n) {
    if (n > SHORT_VECTOR) return numerics->add_multiple(y, factor, x, n);
    for (index t = 0; t < n; t++) y[t] += factor * x[t];
}

inline double absolute_sum(const double *x, index n) {
    double total = 0;
    for (index t = 0; t < n; t++) total += fabs(x[t]);
    return total;
}

// Writes the n - lag differences x[t + lag] - x[t] to `out`, which may be x itself.
inline void difference(const double *x, index n, index lag, double *out) {
    for (index t = 0; t < n - lag; t++) out[t] = x[t + lag] - x[t];
}

// A matrix whose rows follow one another in memory.
//
// It keeps its memory when it changes shape, so an object that serves one candidate or one series
// after another soon stops allocating.
class Matrix {
  public:
    index rows = 0, columns = 0;

    Matrix() = default;
    Matrix(index rows, index columns) { reshape(rows, columns); }

    double *operator[](index row) { return values.data() + row * columns; }
    const double *operator[](index row) const { return values.data() + row * columns; }
    double *data() { return values.data(); }
    const double *data() const { return values.data(); }
    index size() const { return rows * columns; }

    // Takes this shape. The entries are then arbitrary, unless the matrix is new and all zeros.
    void reshape(index new_rows, index new_columns) {
        rows = new_rows, columns = new_columns;
        if (index(values.size()) < size()) grow(size());
    }

    // Takes this shape, and sets every entry to zero.
    void reset(index new_rows, index new_columns) {
        reshape(new_rows, new_columns);
        clear(data(), size());
    }

    // Adds a row of zeros, and returns it. Pointers to the other rows may become invalid.
    double *append_row() {
        reshape(rows + 1, columns);
        clear((*this)[rows - 1], columns);
        return (*this)[rows - 1];
    }

    // Adds a copy of a row that is stored elsewhere, and returns the copy.
    double *append_row(const double *source) {
        reshape(rows + 1, columns);
        copy((*this)[rows - 1], source, columns);
        return (*this)[rows - 1];
    }

  private:
    Vector values;

    // It is not inlined, since a copy at each use would slow the build.
    FA_APART void grow(index count) { values.resize(count); }
};

}  // namespace fa

#endif
