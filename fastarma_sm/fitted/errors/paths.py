"""Simulated paths whose steps hang together as the series' own past errors did.

A path takes runs of standardised errors from past times, gives them the present scale and sends
them through the model. At each step the paths are then ranked, and take the forecast's quantiles at
their ranks, which is ensemble copula coupling. So every step has the forecast's distribution.
Series that take their errors from the same past times keep their correlation.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri
from scipy.stats import rankdata

from ...arrays import Floats, Integers
from ...likelihood.outliers.effects import accumulated
from ...likelihood.process import Process, multiplied
from .model import Volatility
from .seasons import scale_factors
from .tuning import TUNING

# An error that lasts for a whole path, as that of an estimate does, is a sum of so many past
# errors.
LASTING_TERMS = 16


class PastTimes(NamedTuple):
    """The past rows that paths take their errors from, counted from the row after the last.

    ``runs`` has a row for each step and ``lasting`` one for each of `LASTING_TERMS`. Both have a
    column for each path.
    """

    runs: Integers
    lasting: Integers

    @classmethod
    def draw(
        cls, span: int, period: int, steps: int, count: int, rng: np.random.Generator
    ) -> PastTimes:
        """Return times for at least ``count`` paths, from the last ``span`` rows.

        This is Politis and Romano's stationary bootstrap, whose runs here begin at the same phase
        in a season of this ``period`` as the steps that they serve.
        """
        count = max(count, min(TUNING.ranked_paths, TUNING.most_ranked_values // steps))
        period = period if span >= TUNING.fewest_runs * period else 1
        cycles, each_step = max(span // period, 1), np.arange(steps)[:, None]
        begins = rng.random((steps, count)) * max(math.sqrt(span), period) < 1
        latest = np.maximum.accumulate(begins * each_step, axis=0)
        shifts = np.take_along_axis(rng.integers(cycles, size=(steps, count)), latest, 0)
        runs = (each_step + period * shifts) % (cycles * period) - cycles * period
        return cls(runs, -1 - rng.integers(max(span, 1), size=(LASTING_TERMS, count)))


class PastErrors(NamedTuple):
    """A series' latest standardised errors, with NaN at gaps, and the ``times`` to take them from.

    Row -1 of the times is the last of the errors.
    """

    errors: Floats
    times: PastTimes

    def _at(self, rows: Integers, rng: np.random.Generator) -> Floats:
        """Return the centred errors at these rows, with others drawn in place of any gaps."""
        seen = self.errors[~np.isnan(self.errors)]
        if len(seen) < TUNING.fewest_runs or not seen.std() > 0:
            return rng.standard_normal(rows.shape)
        taken = self.errors[rows % len(self.errors)]
        gaps = np.isnan(taken)
        taken[gaps] = rng.choice(seen, np.count_nonzero(gaps))
        return (taken - seen.mean()) / seen.std()

    def lasting(self, rng: np.random.Generator) -> Floats:
        """Return a nearly normal draw for each path, correlated as the series' errors are."""
        return self._at(self.times.lasting, rng).sum(axis=0) / math.sqrt(LASTING_TERMS)

    def innovations(self, state: Volatility, rng: np.random.Generator) -> Floats:
        """Return innovations on the model's scale from ``state.row`` on, by step and path."""
        errors, model = self._at(self.times.runs, rng), state.model
        omega, alpha, beta = model.garch
        if model.garch.persistence:
            level = np.full(errors.shape[1], state.level)
            for step in errors:
                step *= np.sqrt(level)
                level = omega + alpha * step**2 + beta * level
        factors = scale_factors(model.seasons, state.row + np.arange(len(errors)))
        return model.unit * factors[:, None] * errors

    def outliers(self, state: Volatility, rng: np.random.Generator) -> Floats:
        """Return the effects of future outliers on the model's scale, by step and path."""
        model, total = state.model, np.zeros(self.times.runs.shape)
        for each in model.shocks:
            if length := len(model.history):
                sizes = np.bincount(each.rows + length, each.sizes, length)
                drawn = (sizes - sizes.mean())[self.times.runs % length]
            else:  # An older save has only their variance.
                drawn = math.sqrt(each.rate) * rng.standard_normal(self.times.runs.shape)
            total += accumulated(each.decay, model.unit * drawn)
        return total


def forecast_errors(process: Process, innovations: Floats) -> Floats:
    """Return the forecast errors that these innovations cause, by step and path."""
    return process.accumulated(multiplied(process.ma, innovations))


def ranked_scores(errors: Floats, rng: np.random.Generator) -> Floats:
    """Return normal scores in the order of each step's ``errors``, by step and path.

    The scores of a step are a stratified sample. If there are few paths, the steps are ranked
    together, for which their errors must have about the same variance.
    """
    count = errors.shape[1]
    if count < TUNING.fewest_ranked:
        return ndtri(rankdata(errors, "ordinal").reshape(errors.shape) / (errors.size + 1))
    ranks, order = np.empty(errors.shape), np.argsort(errors, axis=1, kind="stable")
    np.put_along_axis(ranks, order, np.arange(count), axis=1)
    return ndtri((ranks + rng.uniform(1e-9, 1 - 1e-9, count)) / count)
