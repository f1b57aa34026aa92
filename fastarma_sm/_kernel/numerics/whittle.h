// Whittle's likelihood on a periodogram that has been summed within cells, and its maximum.
//
// The spectrum of a multiplicative model is 1 / (u v), where u = |a / b|^2 of the plain factors
// depends on the band of frequencies alone, and v, of the seasonal factors, on the seasonal cell
// alone. With M the power in each cell, and c and d the shares of all frequencies that lie in each
// band and each seasonal cell, minus the log-likelihood per observation is, up to a constant,
//
//     F = (log Q - sum_i c_i log u_i - sum_j d_j log v_j) / 2,    Q = sum_ij M_ij u_i v_j.
//
// Neither the length of the series nor the roots of the model affect the cost of this.

// The function F of one model on one set of cells, with its derivatives. A slope is the derivative
// of log u or log v in one coefficient, at each position of that coefficient's axis.
class Whittle {
    const Orders &orders;
    const Cells &cells;
    // Each factor's polynomial at the frequencies of its axis.
    double *real[MOST_FACTORS], *imaginary[MOST_FACTORS];
    double *gain[2];   // u and v
    double *plain;     // M v
    double squares;    // Q
    double *share[2];  // the shares of Q, by band and by seasonal cell
    double *slopes, *scratch[2];
    Lanes *by_cell;   // some seasonal coefficients' slopes side by side, times v
    double *by_band;  // a row for each of those: M times them, times u / Q
    index widest;

    // Returns 0, the axis of the bands, for a plain factor, and 1 for a seasonal one.
    static int axis_of(int factor) { return factor >= SEASONAL_AR; }
    const double *cosines(int f, index lag) const {
        return cells.cosines[f / 2] + lag * cells.size[axis_of(f)];
    }
    const double *sines(int f, index lag) const {
        return cells.sines[f / 2] + lag * cells.size[axis_of(f)];
    }
    double *slope(index j) const { return slopes + j * widest; }

    // Writes the slopes of factor f, and its own terms of the gradient and the Hessian.
    //
    // With z = exp(i w), log u or log v has the slope -2 Re(z^j / factor) in the coefficient at lag
    // j. Within one factor its second derivatives are 2 Re(z^(j + k) / factor^2), negated for AR.
    void differentiate_factor(int f, double *gradient, double *hessian) {
        const index size = cells.size[axis_of(f)], first = orders.first[f], k = orders.size;
        const double *re = real[f], *im = imaginary[f];
        const double *found = share[axis_of(f)], *expected = cells.share[axis_of(f)];
        double *__restrict x = scratch[0], *__restrict y = scratch[1];
        for (index i = 0; i < size; i++) {
            double inverse = -2 / (re[i] * re[i] + im[i] * im[i]);
            x[i] = re[i] * inverse, y[i] = im[i] * inverse;
        }
        for (index j = first; j < first + orders.count[f]; j++) {
            const double *cosine = cosines(f, orders.lags[j]), *sine = sines(f, orders.lags[j]);
            double *__restrict own = slope(j);
            for (index i = 0; i < size; i++) own[i] = cosine[i] * x[i] + sine[i] * y[i];
            gradient[j] = -dot(own, expected, size);
        }
        for (index i = 0; i < size; i++) {
            double weight = (f % 2 ? 0.5 : -0.5) * (found[i] - expected[i]);
            double even = x[i] * x[i] - y[i] * y[i], odd = 2 * x[i] * y[i];
            x[i] = weight * even, y[i] = weight * odd;
        }
        for (index lag = 2; lag <= 2 * orders.degree[f]; lag++) {
            double curvature = dot(x, cosines(f, lag), size) + dot(y, sines(f, lag), size);
            for (index j = first; j < first + orders.count[f]; j++)
                for (index i = first; i <= j; i++)
                    if (orders.lags[i] + orders.lags[j] == lag) hessian[j * k + i] = curvature;
        }
    }

    // Adds the mean products of the plain slopes with those of the seasonal coefficients from
    // `first` on, one for each lane.
    void add_mixed_products(index first, double *hessian) {
        const index k = orders.size, bands = cells.size[0], count = least<index>(LANES, k - first);
        for (index j = 0; j < cells.size[1]; j++) {
            Lanes own = {};
            for (int s = 0; s < count; s++) set_lane(own, s, slope(first + s)[j]);
            by_cell[j] = own * gain[1][j];
        }
        for (index i = 0; i < bands; i++) {
            Lanes sum = {};
            for (index e = cells.first[i]; e < cells.first[i + 1]; e++)
                sum += cells.power[e] * by_cell[cells.seasonal_cell[e]];
            sum = sum * (gain[0][i] / squares);
            for (int s = 0; s < LANES; s++) by_band[s * bands + i] = lane(sum, s);
        }
        for (index s = 0; s < count; s++)
            for (index i = 0; i < orders.first[SEASONAL_AR]; i++)
                hessian[(first + s) * k + i] += dot(by_band + s * bands, slope(i), bands);
    }

  public:
    Whittle(const Orders &orders, const Cells &cells, Workspace &space)
        : orders(orders), cells(cells), widest(most(cells.size[0], cells.size[1])) {
        for (int f = 0; f < orders.factors; f++)
            real[f] = space.take<double>(widest), imaginary[f] = space.take<double>(widest);
        for (int axis = 0; axis < 2; axis++)
            for (double **array : {gain, share, scratch}) array[axis] = space.take<double>(widest);
        plain = space.take<double>(widest), slopes = space.take<double>(orders.size * widest);
        by_cell = space.take<Lanes>(widest), by_band = space.take<double>(LANES * widest);
    }

    // Returns F, which is infinite where a factor vanishes at the frequency of a cell.
    double value(const double *coefs) {
        for (int axis = 0; axis < 2; axis++)
            for (index i = 0; i < cells.size[axis]; i++) gain[axis][i] = 1;
        for (int f = 0; f < orders.factors; f++) {
            if (!orders.count[f]) continue;
            const index size = cells.size[axis_of(f)];
            double *__restrict re = real[f], *__restrict im = imaginary[f];
            double *__restrict own = gain[axis_of(f)];
            for (index i = 0; i < size; i++) re[i] = 1, im[i] = 0;
            for (index j = orders.first[f]; j < orders.first[f] + orders.count[f]; j++) {
                const double *cosine = cosines(f, orders.lags[j]), *sine = sines(f, orders.lags[j]);
                double term = f % 2 ? coefs[j] : -coefs[j];
                for (index i = 0; i < size; i++) re[i] += term * cosine[i], im[i] += term * sine[i];
            }
            if (f % 2)
                for (index i = 0; i < size; i++) own[i] /= re[i] * re[i] + im[i] * im[i];
            else
                for (index i = 0; i < size; i++) own[i] *= re[i] * re[i] + im[i] * im[i];
        }
        for (index i = 0; i < cells.size[0]; i++) {
            double sum = 0;
            for (index e = cells.first[i]; e < cells.first[i + 1]; e++)
                sum += cells.power[e] * gain[1][cells.seasonal_cell[e]];
            plain[i] = sum;
        }
        squares = dot(plain, gain[0], cells.size[0]);
        double total = log(squares);
        for (int axis = 0; axis < 2; axis++)
            for (index i = 0; i < cells.size[axis]; i++)
                total -= cells.share[axis][i] * log(gain[axis][i]);
        return isfinite(total) ? total / 2 : INFINITY;
    }

    // Writes the gradient of 2 F and the lower triangle of its Hessian, at the last point given to
    // `value`. `means` gets the mean slopes. The Hessian is the covariance of the slopes under the
    // shares of Q, plus the second derivatives weighted by how far those shares are from c and d.
    void differentiate(double *gradient, double *hessian, double *means) {
        const index k = orders.size, bands = cells.size[0], seasonal = orders.first[SEASONAL_AR];
        for (index i = 0; i < bands; i++) share[0][i] = plain[i] * gain[0][i] / squares;
        for (index j = 0; j < cells.size[1]; j++) share[1][j] = 0;
        for (index i = 0; i < bands && seasonal < k; i++)
            for (index e = cells.first[i]; e < cells.first[i + 1]; e++)
                share[1][cells.seasonal_cell[e]] += cells.power[e] * gain[0][i];
        for (index j = 0; j < cells.size[1]; j++) share[1][j] *= gain[1][j] / squares;
        for (index j = 0; j < k * k; j++) hessian[j] = 0;
        for (int f = 0; f < orders.factors; f++)
            if (orders.count[f]) differentiate_factor(f, gradient, hessian);
        double *__restrict weighted = scratch[0];
        for (index j = 0; j < k; j++) {
            const int axis = j >= seasonal;
            const index size = cells.size[axis];
            const double *own = slope(j);
            for (index i = 0; i < size; i++) weighted[i] = share[axis][i] * own[i];
            gradient[j] += means[j] = dot(share[axis], own, size);
            for (index i = axis ? seasonal : 0; i <= j; i++)
                hessian[j * k + i] += dot(weighted, slope(i), size);
            for (index i = 0; i <= j; i++) hessian[j * k + i] -= means[j] * means[i];
        }
        for (index j = seasonal; j < k && seasonal; j += LANES) add_mixed_products(j, hessian);
    }
};

// Returns F at `coefs`.
inline double whittle_value(const Orders &orders, const Cells &cells, const double *coefs,
                            Workspace &space) {
    space.reset();
    space.spend(cells.size[0] * (6 + 0.2 * orders.size) + cells.first[cells.size[0]]);
    return Whittle(orders, cells, space).value(coefs);
}

// Writes the lower triangle of the Hessian of 2 F at `coefs`.
inline void whittle_hessian(const Orders &orders, const Cells &cells, const double *coefs,
                            double *hessian, Workspace &space) {
    space.reset();
    Whittle whittle(orders, cells, space);
    whittle.value(coefs);
    whittle.differentiate(space.take<double>(orders.size), hessian,
                          space.take<double>(orders.size));
}

// Replaces each root of 1 + poly[1] z + ... that lies inside the unit circle by its inverse, which
// changes the spectrum only by a constant factor. The roots come from Weierstrass's iteration.
inline void reflect_roots(double *poly, index degree, Workspace &space) {
    struct Complex {
        double re, im;
        Complex operator-(Complex y) const { return {re - y.re, im - y.im}; }
        Complex operator*(Complex y) const {
            return {re * y.re - im * y.im, re * y.im + im * y.re};
        }
        double norm() const { return re * re + im * im; }
        Complex inverse() const { return {re / norm(), -im / norm()}; }
    };
    Complex *inverse_roots = space.take<Complex>(degree), *terms = space.zeros<Complex>(degree + 1);
    for (index j = 0; j < degree; j++) {
        double angle = (6.283185307179586 * j + 1) / degree;  // No two starts are conjugates.
        inverse_roots[j] = {1.1 * cos(angle), 1.1 * sin(angle)};
    }
    double largest_change = 1;
    for (int round = 0; round < 200 && largest_change > 1e-24; round++) {
        largest_change = 0;
        for (index j = 0; j < degree; j++) {
            Complex root = inverse_roots[j], value = {1, 0}, slope = {1, 0};
            for (index i = 0; i < degree; i++) {
                value = value * root - Complex{-poly[i + 1], 0};
                if (i != j) slope = slope * (root - inverse_roots[i]);
            }
            Complex change = value * slope.inverse();
            inverse_roots[j] = root - change;
            largest_change = most(largest_change, change.norm());
        }
    }
    terms[0] = {1, 0};
    for (index j = 0; j < degree; j++) {
        Complex root = inverse_roots[j].norm() > 1 ? inverse_roots[j].inverse() : inverse_roots[j];
        for (index i = j + 1; i > 0; i--) terms[i] = terms[i] - root * terms[i - 1];
    }
    for (index j = 1; j <= degree; j++) poly[j] = terms[j].re;
}

// Moves the roots of every factor that skips no lag out of the unit circle, AR factors included.
inline void make_invertible(const Orders &orders, double *coefs, Workspace &space) {
    for (int f = 0; f < orders.factors; f++) {
        const index degree = orders.degree[f];
        double *poly = factor_polynomial<double>(orders, f, coefs, 1, space);
        if (orders.count[f] < degree || step_down(poly, degree) > 0) continue;
        poly = factor_polynomial<double>(orders, f, coefs, 1, space);
        reflect_roots(poly, degree, space);
        for (index j = 0; j < degree; j++)
            coefs[orders.first[f] + j] = f % 2 ? poly[j + 1] : -poly[j + 1];
    }
}

// Limits on the variances of 1 / a(B) and of 1 / theta(B), the plain MA factor with its roots drawn
// in by a thousandth. Far beyond them the exact filter loses its digits even in double-double. They
// were set on five-minute calls and hourly counts, whose seasons hardly change.
const double MOST_AR_VARIANCE = 1e12, MOST_MA_VARIANCE = 1e6;

// Returns whether a model is within those limits. It is not if several roots near the unit circle
// meet at one frequency. The surrogate likelihoods take the factors one by one, and would not
// notice.
inline bool is_well_conditioned(const Orders &orders, const double *coefs, Workspace &space) {
    space.reset();
    double *inside = space.take<double>(orders.size);
    for (index j = 0; j < orders.size; j++) inside[j] = coefs[j];
    make_invertible(orders, inside, space);
    Model<double> model(orders, inside, 1, space);
    if (!(model.ma_variance(MA, 1.001, space) < MOST_MA_VARIANCE)) return false;
    // Roots that meet give at most about the square of the product of the factors' own variances.
    double product = 1;
    for (int f = AR; f < orders.factors; f += 2)
        product *= step_down(model.factors[f], orders.degree[f]);
    if (product * product < MOST_AR_VARIANCE) return true;
    space.spend(0.2 * orders.p * orders.p);
    return step_down(model.a, orders.p) < MOST_AR_VARIANCE;
}

// Minimises F from `coefs`, in place, by Newton's method with Levenberg and Marquardt's damping. It
// stops when a step is predicted to lower F by less than `tolerance`, and then moves the roots out
// of the unit circle.
//
// The roots are left free on the way. F is the same on both sides of the unit circle, so an optimum
// on the circle is an ordinary one.
inline Minimum minimise_whittle(const Orders &orders, const Cells &cells, double *coefs,
                                double tolerance, index maxiter, Workspace &space) {
    space.reset();
    const index k = orders.size;
    Whittle whittle(orders, cells, space);
    double *gradient = space.take<double>(k), *step = space.take<double>(k);
    double *trial = space.take<double>(k), *scratch = space.take<double>(k);
    double *hessian = space.take<double>(k * k), *factor = space.take<double>(k * k);
    // The damping is in units of the information that white noise has about one coefficient.
    double value = whittle.value(coefs), damping = 0.01;
    bool converged = !k, has_moved = true;
    int small_gains = 0;
    for (index iteration = 0; iteration < maxiter && isfinite(value) && !converged; iteration++) {
        if (has_moved) whittle.differentiate(gradient, hessian, scratch);
        for (;; damping *= 4) {
            if (!(damping < 1e30)) return {INFINITY, false};
            memcpy(factor, hessian, k * k * sizeof(double));
            for (index j = 0; j < k; j++) factor[j * k + j] += damping;
            Determinant<double> determinant;
            factorise(factor, k, scratch, determinant);
            if (!isnan(determinant.product)) break;
        }
        for (index j = 0; j < k; j++) step[j] = -gradient[j];
        solve_factorised(factor, k, step);
        for (index j = 0; j < k; j++) trial[j] = coefs[j] + step[j];
        double promised = (damping * dot(step, step, k) - dot(step, gradient, k)) / 4;
        double gain = value - whittle.value(trial);
        if ((has_moved = gain > 0)) value -= gain, memcpy(coefs, trial, k * sizeof(double));
        // A step that the damping has cut short says little about the distance to the optimum.
        bool is_newton_step = damping * dot(step, step, k) < promised;
        small_gains = promised < tolerance ? small_gains + 1 : 0;
        converged = small_gains >= (is_newton_step ? 1 : 3);
        damping *= gain > 0.75 * promised ? 0.2 : gain > 0.25 * promised ? 1 : 4;
        space.spend(cells.size[0] * (10 + 0.2 * k * k) + 3 * cells.first[cells.size[0]]);
    }
    make_invertible(orders, coefs, space);
    return {value, converged};
}
