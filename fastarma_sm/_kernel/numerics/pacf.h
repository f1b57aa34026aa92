// The Durbin-Levinson recursions between a polynomial and its partial autocorrelations (pacf).
//
// A polynomial is 1 + poly[1] B + ..., so its last coefficient is minus the last partial
// autocorrelation of the process 1 / poly, the autoregression with innovations of variance 1.

// Raises the polynomial to the degree `order`, by poly(B) += minus_pacf B^order poly(1/B).
template <class T> inline void step_up(T *poly, index order, T minus_pacf) {
    for (index j = 1; j <= order / 2; j++) {
        T low = poly[j], high = poly[order - j];
        poly[j] = low + minus_pacf * high;
        poly[order - j] = high + minus_pacf * low;
    }
    poly[order] = minus_pacf;
}

// Replaces poly[1:] by minus its partial autocorrelations. Returns the variance of the process
// 1 / poly, which is NaN unless all the roots are outside the unit circle.
template <class T> T step_down(T *poly, index degree) {
    T variance = constant<T>(1);
    for (index order = degree; order > 0; order--) {
        T minus_pacf = poly[order];
        if (is_zero(minus_pacf)) continue;
        // The step is (poly[j] - minus_pacf poly[order - j]) / (1 - minus_pacf^2), split here into
        // its even and odd parts. Otherwise the numerator would cancel near the unit circle, and
        // square the rounding error.
        T above = 1 + minus_pacf, below = 1 - minus_pacf, shrinkage = above * below;
        T inverse = 1 / shrinkage;
        T even_scale = 0.5 * below * inverse, odd_scale = 0.5 * above * inverse;
        variance = variance * if_positive(shrinkage, inverse);
        for (index j = 1; j <= order / 2; j++) {
            T even = (poly[j] + poly[order - j]) * even_scale;
            T odd = (poly[j] - poly[order - j]) * odd_scale;
            poly[j] = even + odd;
            poly[order - j] = even - odd;
        }
    }
    return variance;
}

// Writes the autocovariances of the process 1 / poly at `count` lags from 0, which may go up to the
// degree. The polynomial is overwritten.
template <class T> inline void pure_autocovariances(T *poly, index degree, index count, T *gamma) {
    T variance = gamma[0] = step_down(poly, degree);
    for (index k = 1; k < count; k++) {
        T value = {}, minus_pacf = poly[k];
        for (index j = 1; j < k; j++) value -= poly[j] * gamma[k - j];
        gamma[k] = value - minus_pacf * variance;
        if (!is_zero(minus_pacf)) step_up(poly, k, minus_pacf);
        variance = variance * ((1 - minus_pacf) * (1 + minus_pacf));
    }
}
