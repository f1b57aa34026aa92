"""The canonical decomposition and McElroy's dense estimates, sharing no code with the package.

The partial fractions come from collocation in 60 digits, and the minima from a fine grid. No
spectrum is factorised: the dense formula needs only autocovariances.
"""

import mpmath as mp
import numpy as np
from scipy.linalg import block_diag, toeplitz
from scipy.optimize import minimize_scalar

NAMES = "trend", "seasonal", "transitory"


def product(polynomials):
    total = [mp.mpf(1)]
    for each in polynomials:
        total = list(np.convolve(np.array(total, object), np.array(each, object)))
    return total


def in_powers_of(period, coefficients):
    return [
        1.0,
        *(c if lag == period else 0.0 for c in coefficients for lag in range(1, period + 1)),
    ]


def gain(polynomial, frequency):
    return abs(mp.polyval(polynomial[::-1], mp.expj(frequency))) ** 2


def cosines(coefficients, frequency):
    return mp.fsum(c * mp.cos(k * frequency) for k, c in enumerate(coefficients))


def allocated(ar, seasonal_ar, period):
    """Return each component's stationary AR polynomial, by X-13's rule."""
    inverse_roots = [mp.mpc(r) for r in np.roots([1, *(-c for c in ar)])]
    for root in np.roots([1, *(-c for c in seasonal_ar)]):
        inverse_roots += [mp.root(mp.mpc(root), period, k) for k in range(period)]
    owned = {name: [] for name in NAMES}
    for root in inverse_roots:
        distances = np.abs(abs(float(mp.degrees(mp.arg(root)))) - 360 / period * np.arange(period))
        is_near = abs(root) >= 0.5 and distances.min() <= 2
        owned[NAMES[int(distances.argmin() > 0) if is_near else 2]].append([1, -root])
    return {name: [mp.re(c) for c in product(own)] for name, own in owned.items()}


class Canonical:
    """Each component's AR polynomial, differencing and numerator as a series in cosines."""

    @mp.workdps(60)
    def __init__(self, ar, d, ma, seasonal_ar, seasonal_d, seasonal_ma, period):
        self.ar = allocated(ar, seasonal_ar, period)
        self.differencing = {
            "trend": product([[1, -1]] * (d + seasonal_d)),
            "seasonal": product([[1] * period] * seasonal_d),
            "transitory": [mp.mpf(1)],
        }
        below = [product([self.ar[name], self.differencing[name]]) for name in NAMES]
        above = product([[1.0, *ma], in_powers_of(period, seasonal_ma)])
        counts = [len(each) - 1 for each in below]
        counts[2] = max(len(above) - counts[0] - counts[1], counts[2] + 1)
        nodes = [mp.pi * (k + mp.mpf("0.4321")) / sum(counts) for k in range(sum(counts))]
        gains = [[gain(each, w) for each in below] for w in nodes]
        rows = [
            [mp.cos(k * w) / g for g, count in zip(own, counts, strict=True) for k in range(count)]
            for w, own in zip(nodes, gains, strict=True)
        ]
        right = [gain(above, w) / mp.fprod(own) for w, own in zip(nodes, gains, strict=True)]
        solution = list(mp.lu_solve(mp.matrix(rows), mp.matrix(right)))
        self.numerators, self.irregular = {}, 0.0
        for name, count, polynomial in zip(NAMES, counts, below, strict=True):
            own, solution = solution[:count], solution[count:]
            least = self.minimum(own, polynomial)
            series = np.zeros(max(count, len(polynomial)), object)
            series[:count] = own
            for k in range(len(polynomial)):
                series[k] -= (
                    (2 - (k == 0)) * least * mp.fdot(zip(polynomial, polynomial[k:], strict=False))
                )
            self.numerators[name], self.irregular = (
                series.astype(float),
                self.irregular + float(least),
            )

    @staticmethod
    def minimum(numerator, polynomial):
        def ratio(w):
            return cosines(numerator, w) / (gain(polynomial, w) + mp.mpf(10) ** -100)

        grid = np.linspace(0, np.pi, 4001)
        top = np.cos(np.outer(grid, range(len(numerator)))) @ np.array(numerator, float)
        values = top / (
            abs(np.polyval(np.array(polynomial, float), np.exp(1j * grid))) ** 2 + 1e-30
        )
        lows = np.flatnonzero(
            (values <= np.r_[values[1:], np.inf]) & (values < np.r_[np.inf, values[:-1]])
        )
        found = []
        for w in grid[lows[np.argsort(values[lows])[:3]]]:
            near = minimize_scalar(
                lambda step, w=w: float(ratio(w + step)),
                bounds=(-1e-3, 1e-3),
                options={"xatol": 1e-11},
            )
            found.append(ratio(w + near.x))
        return min(found)

    def differenced(self, names, n):
        """Return the matrix that differences these components' sum, and the result's covariance."""
        z = np.exp(2j * np.pi * np.arange(2**14) / 2**14)

        def squared(polynomial):
            return abs(np.polyval(np.array(polynomial, float), z)) ** 2

        def others(name):
            return np.prod([squared(self.differencing[k]) for k in names if k != name], axis=0)

        spectrum = np.zeros(len(z))
        for name in names:
            if name == "irregular":
                spectrum += self.irregular * others(name)
            else:
                top = np.polyval(self.numerators[name][::-1], z).real
                spectrum += top / squared(self.ar[name]) * others(name)
        polynomial = np.array(product([self.differencing[name] for name in names]), float)
        rows = n - len(polynomial) + 1
        differencing = sum(c * np.eye(rows, n, k) for k, c in enumerate(polynomial[::-1]))
        return differencing, toeplitz(np.fft.ifft(spectrum).real[:rows])

    def estimate(self, y, names):
        """Return the estimate of these components' sum, and its error variance over sigma2."""
        self.differencing["irregular"], n, gaps = [1], len(y), np.isnan(y)
        of_signal, signal_cov = self.differenced(names, n)
        others = [name for name in (*NAMES, "irregular") if name not in names]
        of_rest, rest_cov = self.differenced(others, n)
        # The unknowns are the signal and the missing values. With D x the differences of the signal
        # and of the rest, and S their covariance, McElroy's error covariance is inv(D' inv(S) D).
        # That is a block of the inverse below, which keeps the digits that inv(S) would lose.
        design = np.block(
            [[of_signal, np.zeros((len(of_signal), gaps.sum()))], [-of_rest, of_rest[:, gaps]]]
        )
        count, known = (
            design.shape[1],
            np.append(np.zeros(len(of_signal)), of_rest @ np.nan_to_num(y)),
        )
        inverse = np.linalg.inv(
            np.block(
                [[np.zeros((count, count)), design.T], [design, -block_diag(signal_cov, rest_cov)]]
            )
        )
        return -inverse[:n, count:] @ known, inverse.diagonal()[:n]
