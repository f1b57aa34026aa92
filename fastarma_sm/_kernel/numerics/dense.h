// The solvers for small dense systems, whose matrices are stored row after row.
//
// Each build includes this file for its own kinds of number T, and common/solvers.h includes it for
// doubles. It needs `lead` and `if_positive` for those numbers, as numbers.h defines them.

// Factorises a symmetric matrix as L D L'. The lower triangle becomes L, whose own diagonal is 1,
// and the diagonal becomes the inverse of D. The entries of D are multiplied into `determinant`.
// From the first that is not positive on, they are NaN. `scratch` has room for n values.
template <class T, class Product>
void factorise(T *matrix, index n, T *scratch, Product &determinant) {
    for (index i = 0; i < n; i++) {
        T *row = matrix + i * n, pivot = row[i];
        for (index j = 0; j < i; j++) {
            T value = row[j];
            for (index k = 0; k < j; k++) value -= scratch[k] * matrix[j * n + k];
            scratch[j] = value;
            row[j] = value * matrix[j * n + j];
            pivot -= value * row[j];
        }
        pivot = if_positive(pivot, pivot);
        determinant.times(pivot);
        row[i] = 1 / pivot;
    }
}

// Replaces x by L^-1 x, for the L of `factorise`.
template <class T> void forward_substitute(const T *factor, index n, T *x) {
    for (index i = 1; i < n; i++)
        for (index k = 0; k < i; k++) x[i] -= factor[i * n + k] * x[k];
}

// Replaces x by (L D L')^-1 x.
template <class T> void solve_factorised(const T *factor, index n, T *x) {
    forward_substitute(factor, n, x);
    for (index j = n - 1; j >= 0; j--) {
        x[j] *= factor[j * n + j];
        for (index i = j + 1; i < n; i++) x[j] -= factor[i * n + j] * x[i];
    }
}

// Solves n equations by Gauss-Jordan elimination with partial pivoting, and returns the
// determinant. Each row has `width` entries, of which those after the first n are right-hand sides
// and become the solutions. Lanes are near the first, so they pivot as it does, and it gives the
// determinant.
template <class T> double gauss_jordan(T *rows, index n, index width) {
    double determinant = 1;
    for (index k = 0; k < n; k++) {
        T *own = rows + k * width, *largest = own;
        for (T *row = own + width; row < rows + n * width; row += width)
            if (fabs(lead(row[k])) > fabs(lead(largest[k]))) largest = row;
        for (index j = k; j < width && largest != own; j++) std::swap(own[j], largest[j]);
        determinant *= largest == own ? lead(own[k]) : -lead(own[k]);
        const T inverse = 1 / own[k];
        for (index j = k + 1; j < width; j++) own[j] *= inverse;
        for (T *row = rows; row < rows + n * width; row += width)
            for (index j = k + 1; j < width && row != own; j++) row[j] -= row[k] * own[j];
    }
    return determinant;
}
