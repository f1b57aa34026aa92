"""A Kalman filter and smoother in 90 digits, for where statsmodels' own run out."""

import decimal
from dataclasses import dataclass

import numpy as np

DIFFUSE = decimal.Decimal(10) ** 25
exact = np.vectorize(decimal.Decimal, [object])


@dataclass
class Moments:
    predicted_mean: np.ndarray
    se_mean: np.ndarray

    def __getitem__(self, rows):
        return Moments(self.predicted_mean[rows], self.se_mean[rows])


def _times(matrix):
    """Multiplication by a sparse matrix, from the left."""
    terms = [[(j, decimal.Decimal(float(row[j]))) for j in np.flatnonzero(row)] for row in matrix]

    def product(x):
        out = np.zeros((len(terms), *x.shape[1:]), object)
        for i, row in enumerate(terms):
            for j, weight in row:
                out[i] += x[j] if weight == 1 else weight * x[j]
        return out

    return product


def _start(transition, noise, barrier_weight, diffuse):
    """The first ``diffuse`` states are unknown, and the rest stationary."""
    rest = slice(diffuse, None)
    mean, cov = 0 * barrier_weight, np.diag([DIFFUSE] * len(barrier_weight))
    power, mean[rest], cov[rest, rest] = (
        exact(transition[rest, rest]),
        barrier_weight[rest],
        noise[rest, rest],
    )
    while np.abs(power).max() > 1e-60:
        mean[rest] += power @ mean[rest]
        cov[rest, rest] += power @ cov[rest, rest] @ power.T
        power = power @ power
    return mean, cov


@np.errstate(all="ignore")
def precise_moments(model, params, diffuse=0):
    """Of a statsmodels model: the one-step predictions, the smoothed values, the llf's terms."""
    model.update(params)
    (n, k), ssm = model.endog.shape, model.ssm
    transition, design = ssm.transition[..., 0], exact(ssm.design[..., 0])
    forward, backward, observe = _times(transition), _times(transition.T), _times(design)
    regression = np.broadcast_to(ssm.obs_intercept, (k, n)).T
    pushes = np.broadcast_to(np.nan_to_num(ssm.state_intercept), (model.k_states, n)).T
    out, terms, tape = np.zeros((4, n, k)), np.zeros(n), []
    with decimal.localcontext(prec=90):
        selection = exact(ssm.selection[..., 0])
        noise = selection @ exact(ssm.state_cov[..., 0]) @ selection.T
        mean, cov = _start(transition, noise, exact(pushes[0]), diffuse)
        for t, row in enumerate(model.endog - regression):
            levels, links, seen = observe(mean), observe(cov), []
            variances = (links * design).sum(axis=1)
            out[:2, t] = levels, variances
            for i in np.flatnonzero(~np.isnan(row)):
                link, error = observe(cov)[i], decimal.Decimal(row[i]) - design[i] @ mean
                variance = link @ design[i]
                gain = link / variance
                mean, cov = mean + gain * error, cov - np.outer(gain, link)
                terms[t] -= (np.log(2 * np.pi * float(variance)) + float(error**2 / variance)) / 2
                seen.append((design[i], gain, error / variance, 1 / variance))
            tape.append((levels, variances, links, seen))
            mean, cov = forward(mean) + exact(pushes[t]), forward(forward(cov).T) + noise
        r, N = 0 * mean, 0 * cov
        for t, (levels, variances, links, seen) in reversed(list(enumerate(tape))):
            if r.any() or seen:
                r, N = backward(r), backward(backward(N).T)
            for z, gain, scaled, inverse in reversed(seen):
                r, pulled = r + z * (scaled - gain @ r), N @ gain
                half = np.outer(z, z * (inverse + gain @ pulled) / 2 - pulled)
                N = N + half + half.T
            if len(seen) < k:
                out[2:, t] = levels + links @ r, variances - (links @ N * links).sum(axis=1)
    means, deviations = (out[::2] + regression).squeeze(), np.sqrt(out[1::2]).squeeze()
    return Moments(means[0], deviations[0]), Moments(means[1], deviations[1]), terms
