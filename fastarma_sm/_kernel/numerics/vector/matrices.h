// Small dense matrices, with rows padded by zeros to whole vectors.

// Returns `count` rounded up to whole vectors.
inline index padded(index count) { return (count + LANES - 1) / LANES * LANES; }
inline void store(double *x, Lanes value) { memcpy(x, &value, sizeof(value)); }

// A read-only view of a matrix in any layout, for reading entry by entry.
struct View {
    const double *x;
    index row_step, column_step;

    double operator()(index i, index j) const { return x[i * row_step + j * column_step]; }
    View transposed() const { return {x, column_step, row_step}; }
};

// A matrix whose rows start `stride` apart. It does not own its memory, so copies share entries.
struct Matrix {
    double *x;
    index rows, columns, stride;

    static Matrix zeros(index rows, index columns, Workspace &space) {
        return {space.zeros<double>(rows * padded(columns)), rows, columns, padded(columns)};
    }
    static Matrix copy(View source, index rows, index columns, Workspace &space) {
        Matrix out = zeros(rows, columns, space);
        for (index i = 0; i < rows; i++)
            for (index j = 0; j < columns; j++) out[i][j] = source(i, j);
        return out;
    }

    double *operator[](index i) const { return x + i * stride; }
    operator View() const { return {x, stride, 1}; }
    View transposed() const { return {x, 1, stride}; }
    // Returns the first `count` rows.
    Matrix top(index count) const { return {x, count, columns, stride}; }
    // Returns square block number j, counting from the top.
    Matrix block(index j) const { return {(*this)[j * columns], columns, columns, stride}; }

    // Replaces a square matrix X by X + X'.
    void add_transpose() const {
        for (index i = 0; i < rows; i++)
            for (index j = 0; j <= i; j++)
                x[j * stride + i] = x[i * stride + j] += x[j * stride + i];
    }

    // Returns the largest sum of absolute values in a row, or NaN if any entry is NaN.
    double norm() const {
        double largest = 0;
        for (index i = 0; i < rows; i++) {
            double sum = 0;
            for (index j = 0; j < columns; j++) sum += fabs(x[i * stride + j]);
            if (sum > largest || isnan(sum)) largest = sum;
        }
        return largest;
    }

    // Adds factor a b, two rows at a time so that their sums overlap.
    void add_product(double factor, View a, Matrix b) const {
        for (index i = 0; i < rows; i += 2) {
            index other = least(i + 1, rows - 1);
            for (index j = 0; j < columns; j += LANES) {
                Lanes first = {}, second = {};
                for (index l = 0; l < b.rows; l++) {
                    Lanes row = loaded(b[l] + j);
                    first += a(i, l) * row, second += a(other, l) * row;
                }
                first = loaded((*this)[i] + j) + factor * first;
                store((*this)[other] + j, loaded((*this)[other] + j) + factor * second);
                store((*this)[i] + j, first);
            }
        }
    }
};

// Returns the new matrix a b, where a has `rows` rows.
inline Matrix product(View a, index rows, Matrix b, Workspace &space) {
    Matrix out = Matrix::zeros(rows, b.columns, space);
    out.add_product(1, a, b);
    return out;
}

// Matrices of one shape side by side, so that a sum over all of them is a dot product of rows.
struct Sequence {
    Matrix all;
    index columns, before;  // `before` zero matrices precede matrix number 0.

    Sequence(index rows, index columns, index before, index count, Workspace &space)
        : all(Matrix::zeros(rows, (before + count) * padded(columns), space)), columns(columns),
          before(before) {}
    Matrix operator[](index j) const {
        return {all.x + (before + j) * padded(columns), all.rows, columns, all.stride};
    }
};

// The powers T, T^2, T^4 and so on of a square matrix T, which give sums over all its powers by
// doubling. T is `stable` if they die away within MOST squarings.
struct Powers {
    static const int MOST = 42;
    Matrix forward[MOST], backward[MOST];  // each power, and its transpose
    int count = 0;
    bool stable = false;

    Powers() = default;
    Powers(View transition, index size, Workspace &space) {
        for (Matrix power = Matrix::copy(transition, size, size, space); count < MOST; count++) {
            double norm = power.norm();
            stable = norm < 1e-17;
            if (stable || !(norm < 1e30)) break;
            forward[count] = power;
            backward[count] = Matrix::copy(power.transposed(), size, size, space);
            power = product(power, size, power, space);
        }
        space.spend(count * size * size * (1 + 0.7 * size));
    }

    // Replaces the symmetric X by sum_j T^j X T'^j, with T' in place of T if `transposed`.
    void sum_around(Matrix x, bool transposed, Workspace &space) const {
        const Matrix *left = transposed ? backward : forward,
                     *right = transposed ? forward : backward;
        Matrix half = Matrix::zeros(x.rows, x.rows, space);
        for (int j = 0; j < count; j++) {
            memset(half.x, 0, half.rows * half.stride * sizeof(double));
            half.add_product(1, left[j], x);
            x.add_product(1, half, right[j]);
        }
        for (index i = 0; i < x.rows; i++)
            for (index j = 0; j < i; j++) x[i][j] = x[j][i] = 0.5 * (x[i][j] + x[j][i]);
    }

    // Returns (I - T)^-1 x, with T' in place of T if `transposed`. Vectors are held as single rows.
    Matrix sum_times(Matrix x, bool transposed, Workspace &space) const {
        Matrix out = Matrix::copy(x, 1, x.columns, space);
        for (int j = 0; j < count; j++)
            out.add_product(1, Matrix::copy(out, 1, x.columns, space),
                            transposed ? forward[j] : backward[j]);
        return out;
    }
};
