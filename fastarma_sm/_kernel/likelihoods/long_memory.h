// The two likelihoods of an ARFIMA model: the exact one, and Whittle's approximation.
//
// A point has the AR and the MA coefficients, and then d / LARGEST_D. A search takes that last
// entry for one more MA coefficient, whose boundary can be reached.
#ifndef FASTARMA_LIKELIHOODS_LONG_MEMORY_H
#define FASTARMA_LIKELIHOODS_LONG_MEMORY_H

#include "fractional.h"
#include "likelihood.h"

namespace fa {

// The variance is infinite at d = 1/2, so a search stays this far inside.
const double LARGEST_D = 0.4999;

// The exact likelihood of the first row, regressed on the others.
class FractionalLikelihood : public SimpleLikelihood {
  public:
    // `unit` is a typical variance, which keeps the values near zero.
    FractionalLikelihood(Arma &model, FractionalProcess &process, Rows rows, double unit,
                         double noise)
        : SimpleLikelihood(model, process.n, noise), process(process), rows(rows), unit(unit),
          gram(rows.count, rows.count) {}

  private:
    FractionalProcess &process;
    Rows rows;
    double unit;
    Matrix gram;

    void compute(const double *points, index count, double *values) override {
        for (index c = 0; c < count; c++, points += model.size()) {
            values[c] = INFINITY;
            double d = LARGEST_D * points[model.size() - 1];
            if (!process.set_point(d, points, points + process.p)) continue;
            double logdet = process.write_gram(rows, gram.data());
            // Eliminating the regressors leaves the residual sum of squares in the first entry.
            for (index i = rows.count - 1; i > 0; i--)
                for (index j = 0; j < i; j++)
                    add_multiple(gram[j], -gram[j][i] / gram[i][i], gram[i], i);
            values[c] = 0.5 * (1 + log(2 * PI * gram[0][0] / (n * unit)) + logdet / n);
        }
    }
};

// Whittle's likelihood, on a periodogram that is summed within bands of frequencies.
class WhittleLikelihood : public SimpleLikelihood {
  public:
    // The entries of a band's row. From POWERS on come the real and the imaginary part of z^k for
    // each lag k from 1, where z is on the unit circle at the band's frequency.
    enum { POWER, WEIGHT, LOG_DIFFERENCE_GAIN, POWERS };

    WhittleLikelihood(Arma &model, index n, Rows bands, double noise)
        : SimpleLikelihood(model, n, noise), bands(bands) {}

  private:
    Rows bands;

    // Returns |leading + sum_k coefs[k - 1] z^k|^2.
    static double squared_gain(const double *coefs, index count, double leading, const double *z) {
        double real = leading, imaginary = 0;
        for (index j = 0; j < count; j++)
            real += coefs[j] * z[2 * j], imaginary += coefs[j] * z[2 * j + 1];
        return real * real + imaginary * imaginary;
    }

    void compute(const double *points, index count, double *values) override {
        const index p = model.orders.count[AR], q = model.orders.count[MA];
        for (index c = 0; c < count; c++, points += model.size()) {
            double squares = 0, logdet = 0;
            for (index j = 0; j < bands.count; j++) {
                const double *band = bands.data + j * bands.stride, *z = band + POWERS;
                double minus_log_spectrum =
                    LARGEST_D * points[p + q] * band[LOG_DIFFERENCE_GAIN] +
                    log(squared_gain(points, p, -1, z) / squared_gain(points + p, q, 1, z));
                squares += band[POWER] * exp(minus_log_spectrum);
                logdet -= band[WEIGHT] * minus_log_spectrum;
            }
            values[c] = 0.5 * (log(squares) + logdet);
        }
    }
};

}  // namespace fa

#endif
