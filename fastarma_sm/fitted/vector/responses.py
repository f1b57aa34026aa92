"""The impulse responses of a vector model, and pointwise confidence bands for them."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from ...arrays import Floats
from ...likelihood.process import covariance_root
from ...likelihood.vector.specification import VectorSpecification
from .covariance import separation
from .fit import VectorFitted

# There are enough draws for `DRAWS_IN_TAILS` to fall outside a band, within the other two limits.
# Each draw is then used with both signs. The values were set by judgement.
FEWEST_DRAWS, MOST_DRAWS, DRAWS_IN_TAILS = 2000, 10_000, 50
# Where AR and MA terms nearly cancel, the likelihood has a curved ridge that normal draws miss. The
# responses hardly change along it, so the delta method is used below this `separation`. The value
# is like a t-statistic of 5, and was set by judgement.
CLEAR_SEPARATION = 25
# The delta method's finite differences take a step of so many standard errors.
STEP = 1e-6


class Impulse(NamedTuple):
    """An impulse, and the form in which the responses to it are wanted.

    Attributes
    ----------
    errors
        The size of the impulse to each of the k series.
    steps
        The last lag to compute.
    orthogonalized
        Whether ``errors`` are multiplied by the Cholesky factor of the innovations' covariance.
        They are then in standard deviations, and the order of the series matters.
    cumulative
        Whether the responses are summed over the lags so far.
    """

    errors: Floats
    steps: int
    orthogonalized: bool
    cumulative: bool

    def responses(self, spec: VectorSpecification, params: Floats) -> Iterator[Floats]:
        """Yield the responses at each lag from 0 to ``steps``.

        ``params`` has a parameter vector in each row, and each array yielded has the k responses
        for that vector in the same row.
        """
        flat = np.zeros((len(params), spec.point_size))
        flat[:, spec.positions] = params
        ar, ma, root = (
            flat[:, places] for places in (spec.places.ar, spec.places.ma, spec.places.root)
        )
        if spec.diagonal_cov:
            root = np.sqrt(np.maximum(root, 0))
        signs = np.sign(root.diagonal(0, 1, 2))[:, None]
        first = root * signs @ self.errors if self.orthogonalized else self.errors + 0 * root[:, 0]
        past, total = np.zeros((len(params), spec.p, spec.k)), 0 * first
        for lag in range(self.steps + 1):
            response = np.einsum("dlij,dlj->di", ar, past) if lag else first
            if 0 < lag <= spec.q:
                response += np.einsum("dij,dj->di", ma[:, lag - 1], first)
            past = np.concatenate([response[:, None], past], axis=1)[:, : spec.p]
            total = total + response
            yield total if self.cumulative else response


def response_bands(fitted: VectorFitted, impulse: Impulse, cov: Floats, alpha: float) -> Floats:
    """Return pointwise 1 - ``alpha`` bands, given the covariance ``cov`` of the estimates.

    There is a row for each lag, with the k lower limits and then the k upper ones. The limits are
    quantiles of the responses over draws, with a fixed seed, from the normal distribution of the
    estimates. Where the AR and MA parts nearly cancel, they come from the delta method instead.
    """
    spec, free, params = fitted.spec, fitted.restrictions.slots >= 0, fitted.params
    scale = np.sqrt(np.abs(cov.diagonal()[free]))
    if not np.isfinite(scale).all():
        raise ValueError(
            "Bands need standard errors, and this fit has none. Try another `cov_type`."
        )
    scale[scale == 0] = 1
    root = np.zeros((free.sum(), len(params)))
    root[:, free] = covariance_root(cov[np.ix_(free, free)] / scale / scale[:, None]).T * scale
    if separation(fitted) < CLEAR_SEPARATION:
        nearby = impulse.responses(spec, np.vstack([params, params + STEP * root]))
        bands = []
        for each in nearby:
            margin = -ndtri(alpha / 2) * np.linalg.norm(each[1:] - each[0], axis=0) / STEP
            bands.append([each[0] - margin, each[0] + margin])
        return np.reshape(bands, (len(bands), -1))
    count = int(np.clip(DRAWS_IN_TAILS / alpha, FEWEST_DRAWS, MOST_DRAWS))
    draws = np.random.default_rng(0).standard_normal((count, len(root))) @ root
    with np.errstate(over="ignore", invalid="ignore"):  # Some draws may be explosive.
        drawn = impulse.responses(spec, params + np.vstack([draws, -draws]))
        levels = [alpha / 2, 1 - alpha / 2]
        return np.array(
            [np.quantile(np.nan_to_num(each), levels, axis=0).ravel() for each in drawn]
        )
