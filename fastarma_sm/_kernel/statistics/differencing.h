// The statistics by which a search chooses its differences: the variances of an STL decomposition,
// and the KPSS statistic. statsmodels' versions take longer than a short series' whole search.
#ifndef FASTARMA_STATISTICS_DIFFERENCING_H
#define FASTARMA_STATISTICS_DIFFERENCING_H

#include "../common/arrays.h"

namespace fa {

// Cleveland's locally weighted regression with tricube weights, of degree 0 or 1.
class Loess {
  public:
    // `smooth` fits at positions that lie `jump` apart, with straight lines between them.
    Loess(index window, bool is_linear, index jump)
        : window(window), jump(jump), is_linear(is_linear) {}

    // Returns the smoothed value at one position, which may be just outside the n values of y.
    double at(const double *y, index n, index position) {
        const index count = min(window, n);
        const index first = max<index>(min(position - window / 2, n - count), 0);
        const double reach =
            max(position - first, first + count - 1 - position) + (window - count) / 2;
        const double inverse = 1 / reach;
        double total = 0, level = 0, centre = 0, spread = 0, slope = 0;
        weights.resize(count);
        for (index j = 0; j < count; j++) {
            const double distance = fabs(double(first + j - position)) * inverse;
            const double root = distance <= 0.001   ? 1
                                : distance <= 0.999 ? 1 - distance * distance * distance
                                                    : 0;
            const double weight = weights[j] = root * root * root;
            total += weight, centre += weight * j, level += weight * y[first + j];
        }
        level /= total, centre /= total;
        for (index j = 0; j < count && is_linear; j++) {
            spread += weights[j] * (j - centre) * (j - centre);
            slope += weights[j] * (j - centre) * y[first + j];
        }
        if (sqrt(spread / total) > 0.001 * (n - 1))
            level += slope / spread * (position - first - centre);
        return level;
    }

    // Writes the smoothed values at all n positions.
    void smooth(const double *y, index n, double *out) {
        out[0] = at(y, n, 0);
        for (index last = 0, next; last < n - 1; last = next) {
            next = min(last + jump, n - 1);
            out[next] = at(y, n, next);
            for (index t = last + 1; t < next; t++)
                out[t] = out[last] + (out[next] - out[last]) * (t - last) / (next - last);
        }
    }

  private:
    index window, jump;
    bool is_linear;
    Vector weights;
};

// Replaces x by its moving averages, of which there are window - 1 fewer.
inline void take_moving_averages(Vector &x, index window) {
    double total = 0;
    for (index t = 0; t < index(x.size()); t++) {
        total += x[t];
        if (t < window - 1) continue;
        const double leaving = x[t + 1 - window];
        x[t + 1 - window] = total / window;
        total -= leaving;
    }
    x.resize(x.size() - window + 1);
}

inline double variance_of(const double *x, index n) {
    double mean = 0, total = 0;
    for (index t = 0; t < n; t++) mean += x[t] / n;
    for (index t = 0; t < n; t++) total += (x[t] - mean) * (x[t] - mean);
    return total / n;
}

struct StlVariances {
    double remainder, detrended, series;
};

// Returns the variances after two rounds of STL's inner loop, with these windows for the smoothers
// of the season and of the trend.
inline StlVariances stl_variances(const double *y, index n, index period, index seasonal_window,
                                  index trend_window) {
    Loess of_season(seasonal_window, false, (seasonal_window + 9) / 10);
    Loess of_low_pass((period + 1) | 1, true, (period + 9) / 10);
    Loess of_trend(trend_window, true, (trend_window + 9) / 10);
    Vector trend(n), adjusted(n), smoothed(n + 2), subseries(n), cycles(n + 2 * period), low_pass;
    for (int round = 0; round < 2; round++) {
        // Each place in the season is smoothed alone, and extended by a cycle at either end.
        for (index phase = 0; phase < period; phase++) {
            const index count = (n - phase - 1) / period + 1;
            for (index t = 0; t < count; t++)
                subseries[t] = y[phase + t * period] - trend[phase + t * period];
            of_season.smooth(subseries.data(), count, &smoothed[1]);
            smoothed[0] = of_season.at(subseries.data(), count, -1);
            smoothed[count + 1] = of_season.at(subseries.data(), count, count);
            for (index t = 0; t < count + 2; t++) cycles[phase + t * period] = smoothed[t];
        }
        // The season is that less its low frequencies, and the trend is smoothed from the rest.
        low_pass = cycles;
        for (index window : {period, period, index(3)}) take_moving_averages(low_pass, window);
        of_low_pass.smooth(low_pass.data(), n, smoothed.data());
        for (index t = 0; t < n; t++) adjusted[t] = y[t] - (cycles[period + t] - smoothed[t]);
        of_trend.smooth(adjusted.data(), n, trend.data());
    }
    Vector &remainder = adjusted, &detrended = trend;
    for (index t = 0; t < n; t++) remainder[t] -= trend[t], detrended[t] = y[t] - trend[t];
    return {variance_of(remainder.data(), n), variance_of(detrended.data(), n), variance_of(y, n)};
}

// Returns the KPSS statistic of level stationarity, with Bartlett's weights over so many lags.
inline double kpss_statistic(const double *x, index n, index lags) {
    Vector centred(n);
    double total = 0, partial_sum = 0, squares = 0, long_run = 0;
    for (index t = 0; t < n; t++) total += x[t] - x[0];
    for (index t = 0; t < n; t++) {
        centred[t] = x[t] - x[0] - total / n;
        partial_sum += centred[t];
        squares += partial_sum * partial_sum;
    }
    for (index lag = 0; lag < min(lags + 1, n); lag++) {
        const double weight = lag ? 2 - 2.0 * lag / (lags + 1) : 1;
        long_run += weight * numerics->dot(centred.data(), centred.data() + lag, n - lag);
    }
    return squares / (n * long_run);
}

}  // namespace fa

#endif
