// The three kinds of number that the routines take as T, and small linear algebra on them. They are
// a double, a Wide (a double-double), and Lanes (a vector of doubles).

// Lanes holds one double for each of several parameter points, and an operation acts on them all. A
// recursion must wait for its own last value, so a vector of points costs little more than one
// point, and a gradient by finite differences comes with the value.
const int LANES = FA_LANES;
#if FA_LANES > 1
typedef double Lanes __attribute__((vector_size(8 * FA_LANES)));
inline double lane(Lanes x, int j) { return x[j]; }
inline void set_lane(Lanes &x, int j, double value) { x[j] = value; }
inline Lanes if_positive(Lanes test, Lanes value) { return test > 0 ? value : value + NAN; }
#else
typedef double Lanes;
#endif

// Whether the commonest models get unrolled loops of their own. Those loops take a third of the
// time of a build, so they are left out for x86 processors that are too old for AVX2.
const bool UNROLLS = FA_LANES > 2 || !FA_HAS_TARGETS;

// A double-double, which is the unevaluated sum high + low. It has about 32 digits on every
// platform, whatever that platform's long double is.
struct Wide {
    double high, low;
};

// Returns the rounded sum x + y, together with its exact rounding error.
inline Wide exact_sum(double x, double y) {
    double sum = x + y, taken = sum - x;
    return {sum, (x - (sum - taken)) + (y - taken)};
}
// Does as `exact_sum` in fewer operations, given that |high| >= |low|.
inline Wide normalised(double high, double low) {
    double sum = high + low;
    return {sum, low - (sum - high)};
}
inline Wide operator-(Wide x) { return {-x.high, -x.low}; }
inline Wide operator+(Wide x, Wide y) {
    Wide sum = exact_sum(x.high, y.high);
    return exact_sum(sum.high, sum.low + (x.low + y.low));
}
// The rounded product is written as an fma (a fused multiply-add), since a compiler could otherwise
// fuse it into the sum that follows.
inline Wide operator*(Wide x, Wide y) {
    double product = fma(x.high, y.high, 0.0);
    return normalised(product, fma(x.high, y.high, -product) + (x.high * y.low + x.low * y.high));
}
inline Wide operator*(Wide x, double y) {
    double product = fma(x.high, y, 0.0);
    return normalised(product, fma(x.high, y, -product) + x.low * y);
}
inline Wide operator*(double x, Wide y) { return y * x; }
inline Wide operator+(Wide x, double y) { return x + Wide{y, 0}; }
inline Wide operator+(double x, Wide y) { return y + x; }
inline Wide operator-(Wide x, Wide y) { return x + -y; }
inline Wide operator-(double x, Wide y) { return -y + x; }
inline Wide &operator+=(Wide &x, Wide y) { return x = x + y; }
inline Wide &operator-=(Wide &x, Wide y) { return x = x - y; }
inline Wide operator/(double x, Wide y) {
    double quotient = x / y.high;
    return normalised(quotient, (x - y * quotient).high / y.high);
}

// Returns x + y z. In double-double the product is not normalised first, which saves a third of the
// work.
template <class T> inline T plus_product(T x, T y, T z) { return x + y * z; }
inline Wide plus_product(Wide x, Wide y, Wide z) {
    double product = fma(y.high, z.high, 0.0);
    double low = fma(y.high, z.high, -product) + (y.high * z.low + y.low * z.high);
    Wide sum = exact_sum(x.high, product);
    return normalised(sum.high, sum.low + (x.low + low));
}

// `lane` and `set_lane` read and write lane j as a double. A double or a Wide has one lane.
inline double lane(double x, int) { return x; }
inline double lane(Wide x, int) { return x.high; }
inline void set_lane(double &x, int, double value) { x = value; }
inline void set_lane(Wide &x, int, double value) { x = {value, 0}; }
// Returns the first lane as a double. Decisions that all lanes must share are taken on it.
template <class T> inline double lead(T x) { return lane(x, 0); }
// Returns a T that has `value` in every lane.
template <class T> inline T constant(double value) { return T{} + value; }
// The number of points that a T holds.
template <class T> constexpr int WIDTH = std::is_same<T, Lanes>::value ? LANES : 1;
// The relative rounding error of one operation on a T.
template <class T>
constexpr double ROUNDING = std::is_same<T, Wide>::value ? DBL_EPSILON *DBL_EPSILON : DBL_EPSILON;

// Returns the LANES doubles from x on, which need not be aligned.
inline Lanes loaded(const double *x) {
    Lanes out;
    memcpy(&out, x, sizeof(out));
    return out;
}

// Returns the sum of the lanes.
inline double total(Lanes x) {
    double sum = lane(x, 0);
    for (int j = 1; j < LANES; j++) sum += lane(x, j);
    return sum;
}

// Returns `value` where `test` is positive, and NaN elsewhere. NaN marks an invalid point, so that
// the other lanes can go on.
inline double if_positive(double test, double value) { return test > 0 ? value : NAN; }
inline Wide if_positive(Wide test, Wide value) { return test.high > 0 ? value : Wide{NAN, NAN}; }

// Returns whether x is zero. This serves only to skip work, so it is always false for a vector.
template <class T> inline bool is_zero(T x) { return WIDTH<T> == 1 && lead(x) == 0; }

// Returns x as a T, which rounds a Wide to a double.
template <class T, class U> inline T narrowed(U x) {
    if constexpr (std::is_same<T, U>::value) return x;
    else return constant<T>(lead(x));
}

template <class A> inline A least(A x, A y) { return x < y ? x : y; }
template <class A> inline A most(A x, A y) { return x > y ? x : y; }

// Adds factor x to the n values of y. The arrays must not overlap.
template <class T, class X>
FA_APART void add_multiple(T *__restrict y, T factor, const X *__restrict x, index n) {
    for (index t = 0; t < n; t++) y[t] += factor * x[t];
}

// Returns the dot product of x and y. It keeps several partial sums, since each addition must wait
// for the one before it.
template <class T, class X> FA_APART T dot_of_any_length(const T *x, const X *y, index n) {
    const int SUMS = std::is_same<T, double>::value ? 8 : 4;
    T sums[SUMS] = {}, sum = {};
    index t = 0;
    for (; t + SUMS <= n; t += SUMS)
        for (int j = 0; j < SUMS; j++) sums[j] += x[t + j] * y[t + j];
    for (int j = 0; j < SUMS && t; j++) sum += sums[j];
    for (index j = 0; j < n % SUMS; j++) sum += x[t + j] * y[t + j];
    return sum;
}

// Returns the dot product of x and y. An N other than 0 equals n, and lets the compiler unroll.
template <int N = 0, class T, class X> inline T dot(const T *x, const X *y, index n) {
    if (!N && (!std::is_same<T, double>::value || n > 8)) return dot_of_any_length(x, y, n);
    T sum = {};
    for (index t = 0; t < (N ? N : n); t++) sum = t ? sum + x[t] * y[t] : x[0] * y[0];
    return sum;
}

template <class T> inline T square_root(T x) {
    for (int j = 0; j < WIDTH<T>; j++) set_lane(x, j, sqrt(lane(x, j)));
    return x;
}

// Returns the logarithm of each lane. The other lanes are usually so near the first that a short
// Taylor series gives theirs.
template <class T> inline T logarithm(T x) {
    T out = constant<T>(log(lead(x)));
    if constexpr (WIDTH<T> != 1) {
        T change = (x - lead(x)) / lead(x);
        if (total(change * change) < NEAR_ONE * NEAR_ONE) return out + FA_LOG_NEAR_ONE(change);
        for (int j = 1; j < WIDTH<T>; j++) set_lane(out, j, log(lane(x, j)));
    }
    return out;
}

// A product of many factors, whose logarithm is taken only once. Its value is product exp(logs),
// and powers of 1e100 move into `logs` so that `product` neither overflows nor underflows.
template <class T> struct Determinant {
    T product, logs = {};

    Determinant() : product(constant<T>(1)) {}
    void times(T factor) {
        const double SHIFT = 100 * 2.302585092994046;  // log(1e100)
        product = product * factor;
        if (lead(product) > 1e100) product = product * 1e-100, logs = logs + SHIFT;
        else if (lead(product) < 1e-100) product = product * 1e100, logs = logs + -SHIFT;
    }
    // Multiplies by factor^power, through logarithms if that power could overflow.
    void times_power(T factor, index power) {
        if (power > 32 || !(lead(factor) < 1e5))
            return void(logs += double(power) * logarithm(factor));
        T result = constant<T>(1);
        for (; power; power /= 2, factor = factor * factor)
            if (power % 2) result = result * factor;
        times(result);
    }
    T total_log() const { return logarithm(product) + logs; }
};

// The ingredients of a likelihood: the Gram matrix (the sums of products) of `count` whitened rows,
// and the determinant of their covariance. The losses and `largest` are as in `Outcome`.
template <class T> struct Sums {
    index count;
    T *gram;  // the lower triangle
    Determinant<T> determinant;
    double start_loss = 1, pivot_loss = 1, largest = 0;

    Sums(index rows, Workspace &space) : count(rows), gram(space.zeros<T>(rows * rows)) {}
    T &at(index i, index j) { return gram[i * count + j]; }

    // Adds `sign` times the Gram matrix of the rows of x, which have n values and start `stride`
    // apart.
    void add(double sign, const T *x, index stride, index n) {
        index tiled = 0;
        if constexpr (std::is_same<T, double>::value)
            for (; tiled + TILE <= count; tiled += TILE)
                for (index j = 0; j <= tiled; j += TILE) add_tile(sign, x, stride, n, tiled, j);
        for (index i = tiled; i < count; i++)
            for (index j = 0; j <= i; j++)
                at(i, j) += sign * dot(x + i * stride, x + j * stride, n);
    }

    // `add_tile` adds the TILE by TILE block of that matrix at (row, column). Taking several rows
    // at once loads each value a third as often.
    static const int TILE = 3;
    void add_tile(double sign, const double *x, index stride, index n, index row, index column) {
        const double *left = x + row * stride, *right = x + column * stride;
        Lanes sums[TILE][TILE] = {};
        index t = 0;
        for (; t + LANES <= n; t += LANES)
            for (int i = 0; i < TILE; i++)
                for (int j = 0; j < TILE; j++)
                    sums[i][j] += loaded(left + i * stride + t) * loaded(right + j * stride + t);
        for (int i = 0; i < TILE; i++)
            for (int j = 0; j < TILE && column + j <= row + i; j++) {
                double sum = dot(left + i * stride + t, right + j * stride + t, n - t);
                for (int k = 0; k < LANES; k++) sum += lane(sums[i][j], k);
                at(row + i, column + j) += sign * sum;
            }
    }
    // Records the series' present sum of squares in `largest`, before anything is subtracted from
    // it.
    void note_size() { largest = most(largest, fabs(lead(gram[0]))); }
};
