// The exact sums of squares and the determinant of an ARFIMA model.
//
// Fractional noise w has closed-form predictors. With pi the weights of (1 - B)^d and
// u_t = Gamma(t - d + 1) / Gamma(t + 1), its innovation at t is sum_j pi_j u_{t-j} w_{t-j} / u_t,
// which is one convolution. The series, filtered by a / b from a zero state, is w plus the response
// to m = max(p, q) unknown start-up terms s. Whitened as if it were w, it has the covariance
// I + U M U' with 2m columns in U, and the Woodbury identity does the rest.
#ifndef FASTARMA_LIKELIHOODS_FRACTIONAL_H
#define FASTARMA_LIKELIHOODS_FRACTIONAL_H

#include "../common/solvers.h"

namespace fa {

// The owner in Python of a convolution by the fast Fourier transform.
struct FastConvolution {
    void *owner;
    // It replaces each of `count` rows of n values by the first n terms of its convolution with
    // the n weights, and returns -1 if it has raised an exception.
    int (*apply)(void *owner, const double *weights, index n, double *rows, index count);
};

// The model of n observations, at one point after another. Here v = w / a(B) is the model without
// its moving average.
class FractionalProcess {
  public:
    const index n, p, q, m;
    double d = NAN;
    Vector u, scale;        // `scale` is 1 / (u_t times the innovation's standard deviation).
    Matrix startup_matrix;  // M = [[Cov(s), I], [I, 0]], which `write_startup` sets
    Workspace space;

    FractionalProcess(index n, index p, index q, FastConvolution convolution)
        : n(n), p(p), q(q), m(max(p, q)), u(n), scale(n), lag_count(n + m), a(m + 1), b(m + 1),
          gamma(lag_count), pi(n), of_ones(is_direct() ? n : 1), cross(lag_count + p), first(m + 1),
          nodes(p ? NODE_COUNT : 0), convolution(convolution) {
        for (index j = 0; j < index(nodes.size()); j++) {
            double rate = 50.0 / lag_count * exp(NODE_STEP * (j - NODE_COUNT));
            nodes[j] = {rate, exp(-rate), log(-expm1(-rate)), rate * exp(-lag_count * rate), 0};
        }
    }

    // Moves to these parameters, with statsmodels' signs. Returns false unless they are stationary.
    bool set_point(double new_d, const double *ar, const double *ma) {
        a[0] = b[0] = 1;
        for (index j = 0; j < p; j++) a[j + 1] = -ar[j];
        copy(b.data() + 1, ma, q);
        scratch = a;
        if (!(fabs(new_d) < 0.5 && numerics->step_down(scratch.data(), p) > 0)) return false;
        if (new_d != d) set_d(new_d);

        // sum_j a_j cross_{k+j} = gamma_k, which is stable when it is solved backwards.
        copy(cross.data(), gamma.data(), lag_count);
        if (p) write_far_covariances(cross.data() + lag_count);
        for (index k = p ? lag_count - 1 : -1; k >= 0; k--) {
            double value = cross[k];
            for (index j = p; j > 0; j--) value -= a[j] * cross[k + j];
            cross[k] = value;
        }

        // sum_j a_j Cov(v_t, v_{t+k-j}) = cross_k, for k from 0 to p.
        system.reset(p + 1, p + 2);
        for (index k = 0; k <= p; k++) {
            system[k][p + 1] = cross[k];
            for (index j = 0; j <= p; j++) system[k][k > j ? k - j : j - k] += a[j];
        }
        solve_in_place(system);
        for (index k = 0; k <= p; k++) first[k] = system[k][p + 1];
        continue_autocovariances(first.data(), m);
        return true;
    }

    // Writes the autocovariances of v at the n + m lags from 0.
    void write_autocovariances(double *out) const {
        copy(out, first.data(), p + 1);
        continue_autocovariances(out, lag_count);
    }

    // Writes the 2m rows of U' as they are before whitening, and sets `startup_matrix`.
    void write_startup(double *rows) {
        // s_i = sum_{j > i} (b_j w_{i-j} - a_j z_{i-j}) = sum_l loadings[i][l] v_{-1-l}, since the
        // series is z = b(B) v.
        loadings.reset(m, m);
        startup_matrix.reset(2 * m, 2 * m);
        clear(rows, 2 * m * n);
        for (index i = 0; i < m; i++) {
            for (index k = 0; k < m; k++) {
                for (index j = 0; j < min(k + 1, m - i); j++)
                    loadings[i][k] += b[i + 1 + j] * a[k - j] - a[i + 1 + j] * b[k - j];
                numerics->add_multiple(rows + (m + i) * n, loadings[i][k], &cross[1 + k], n);
            }
            if (i < n) {
                rows[i * n + i] = 1;
                divide_by_ma(rows + i * n);
            }
            startup_matrix[i][m + i] = startup_matrix[m + i][i] = 1;
        }
        for (index i = 0; i < m; i++)
            for (index other = 0; other < m; other++)
                for (index j = 0; j < m; j++)
                    for (index k = 0; k < m; k++)
                        startup_matrix[i][other] +=
                            loadings[i][j] * loadings[other][k] * first[j > k ? j - k : k - j];
    }

    // Writes rows Gamma^-1 rows' to `gram`. Returns log det Gamma, or NaN if rounding has spoilt
    // it.
    double write_gram(Rows given, double *gram) {
        const index rank = 2 * m, count = given.count, width = rank + count;
        whitened.reshape(width, n);
        write_startup(whitened.data());
        for (index i = 0; i < count; i++) {
            const double *source = given.data + i * given.stride;
            copy(whitened[rank + i], source, n);
            for (index j = 1; j < min(p + 1, n); j++)
                numerics->add_multiple(whitened[rank + i] + j, a[j], source, n - j);
            divide_by_ma(whitened[rank + i]);
        }
        is_direct() ? whiten_directly() : whiten_by_fft();
        products.reshape(width, width);
        for (index i = 0; i < width; i++)
            for (index j = 0; j <= i; j++)
                products[i][j] = products[j][i] = numerics->dot(whitened[i], whitened[j], n);

        // (I + M U'U) x = M U' rows
        system.reset(rank, width);
        for (index i = 0; i < rank; i++) {
            system[i][i] = 1;
            for (index k = 0; k < rank; k++)
                add_multiple(system[i], startup_matrix[i][k], products[k], width);
        }
        const double determinant = solve_in_place(system);
        for (index i = 0; i < count; i++)
            for (index j = 0; j < count; j++) {
                double value = products[rank + i][rank + j];
                for (index k = 0; k < rank; k++)
                    value -= products[k][rank + i] * system[k][rank + j];
                gram[i * count + j] = value;
            }
        return determinant > 0 ? noise_logdet + log(determinant) : NAN;
    }

  private:
    // The trapezoidal rule of `write_far_covariances` is exact to rounding with these nodes.
    static constexpr index NODE_COUNT = 280;
    static constexpr double NODE_STEP = 0.25;
    // Beyond this length the fast Fourier transform convolves sooner. It affects only speed.
    static constexpr index LONGEST_DIRECT = 2500;

    // A node of that rule, at x = exp(-rate).
    struct Node {
        double rate, x, log_complement;  // The last is log(1 - x).
        double factor, integrand;        // the part that does not depend on d, and all but 1 / a(x)
    };

    const index lag_count;
    Vector a, b;     // Both are padded with zeros to degree m.
    Vector gamma;    // the autocovariances of w
    Vector pi;       // the weights of (1 - B)^d
    Vector of_ones;  // the convolution of pi with u, which whitens a constant
    Vector cross;    // Cov(v_t, w_{t+k})
    Vector first;    // Cov(v_t, v_{t+k}), for k <= p and for k < m
    std::vector<Node> nodes;
    FastConvolution convolution;
    double noise_logdet = 0;  // of the covariance of w
    Vector scratch;
    Matrix system, loadings, whitened, products;

    bool is_direct() const { return n <= LONGEST_DIRECT; }

    // Computes all that depends on d alone.
    void set_d(double new_d) {
        const double d = this->d = new_d, root = tgamma(1 - d);
        double variance = tgamma(1 - 2 * d) / (root * root), product = 1;
        noise_logdet = 0;
        gamma[0] = variance, u[0] = pi[0] = of_ones[0] = 1, scale[0] = 1 / sqrt(variance);
        for (index t = 1; t < lag_count; t++) {
            double inverse = 1 / (t - d);
            gamma[t] = gamma[t - 1] * ((t - 1 + d) * inverse);
            if (t >= n) continue;
            product *= variance;
            if (!(1e-100 < product && product < 1e100)) noise_logdet += log(product), product = 1;
            variance *= 1 - (d * inverse) * (d * inverse);
            inverse = 1.0 / t;
            u[t] = u[t - 1] * ((t - d) * inverse), pi[t] = pi[t - 1] * ((t - 1 - d) * inverse);
            scale[t] = 1 / (u[t] * sqrt(variance));
            // The convolution of pi with u has the weights of (1 - B)^(2 d - 1).
            if (is_direct()) of_ones[t] = of_ones[t - 1] * ((t - 2 * d) * inverse);
        }
        noise_logdet += log(product * variance);
        for (Node &node : nodes)
            node.integrand = node.factor * exp(-d * (2 * node.log_complement + node.rate));
    }

    // Writes sum_l h_l gamma_{k+l} for h = 1 / a, however slowly h decays, at p lags from n + m.
    //
    // For k > 0, gamma_k is sin(pi d) / pi times the integral of x^(k+d-1) (1 - x)^(-2d) over
    // (0, 1), so the sum only divides the integrand by a(x). With x = exp(-exp(u)) the integrand is
    // analytic within pi / 2 of the real line, where the trapezoidal rule is exact to rounding.
    void write_far_covariances(double *out) const {
        clear(out, p);
        for (const Node &node : nodes) {
            double polynomial = a[p];
            for (index j = p - 1; j >= 0; j--) polynomial = polynomial * node.x + a[j];
            double term = node.integrand / polynomial;
            // The nodes before the first add a geometric series.
            if (&node == nodes.data()) term += term / expm1((1 - 2 * d) * NODE_STEP);
            for (index j = 0; j < p; j++) out[j] += term, term *= node.x;
        }
        for (index j = 0; j < p; j++) out[j] *= sin(PI * d) / PI * NODE_STEP;
    }

    // Continues the autocovariances of v after lag p, from a(B) Cov(v_t, v_{t+k}) = cross_k.
    void continue_autocovariances(double *out, index count) const {
        for (index k = p + 1; k < count; k++) {
            out[k] = cross[k];
            for (index j = 1; j <= p; j++) out[k] -= a[j] * out[k - j];
        }
    }

    void divide_by_ma(double *x) const {
        for (index t = 0; t < n && q; t++) {
            double value = x[t];
            for (index j = min(t, q); j > 0; j--) value -= b[j] * x[t - j];
            x[t] = fabs(value) > 1e-200 ? value : 0;  // or it would pass through subnormal numbers
        }
    }

    // Whitens the rows as if they were w. A row that levels off needs only its start convolved.
    void whiten_directly() {
        scratch.resize(n);
        for (index c = 0; c < whitened.rows; c++) {
            double *row = whitened[c];
            const double level = row[n - 1], negligible = 1e-18 * fabs(row[min(n - 1, m)]);
            index length = n;
            while (length && fabs(row[length - 1] - level) <= negligible) length--;
            for (index t = 0; t < length; t++) scratch[t] = (row[t] - level) * u[t];
            numerics->convolve(scratch.data(), length, pi.data(), n, row, space);
            for (index t = 0; t < n; t++) row[t] = (row[t] + level * of_ones[t]) * scale[t];
        }
    }

    void whiten_by_fft() {
        auto multiply_rows = [&](const Vector &factors) {
            for (index c = 0; c < whitened.rows; c++)
                for (index t = 0; t < n; t++) whitened[c][t] *= factors[t];
        };
        multiply_rows(u);
        checked_callback(
            convolution.apply(convolution.owner, pi.data(), n, whitened.data(), whitened.rows));
        multiply_rows(scale);
    }
};

}  // namespace fa

#endif
