"""The parametric and the residual bootstrap of a fitted ARIMA model.

A *replicate* is a series simulated from the fit, with the same regressors and gaps, together with
the estimates that the fit's own method gives for it.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Sequence
from itertools import chain
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from scipy.signal import lfilter
from scipy.special import ndtri
from statsmodels.graphics.utils import create_mpl_ax

from ...arrays import Floats
from ...data.arguments import one_of, probability, whole_number
from ...data.regressors.design import Regressors
from ...data.regressors.opening import open_times
from ...likelihood.process import Process, State, covariance_root
from ...notes import WarningKind, issue, warn
from ...parallel import ordered_map, thread_count
from ...progress import with_progress
from ..errors.forecasts import rescaled_limits
from ..fit import Fitted
from ..predictions import future_regressors

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

# Each random stream gives so many replicates. The number is fixed, so that the number of threads
# cannot change the draws.
BLOCK = 10
# A stationary start with resampled errors first runs for so many steps, a number set by judgement.
BURN_IN = 500

Seed = int | np.random.Generator | np.random.SeedSequence | None
Statistic = Callable[[pd.Series], float] | str


class _Shocks:
    """The source of standardised innovations for simulated series.

    They are normal if ``pool`` is None. Otherwise they are drawn with replacement from ``pool``,
    which holds the fit's own innovations, centred and divided by sigma.
    """

    def __init__(self, fitted: Fitted, resampled: bool) -> None:
        pool = fitted.filtered.innovations
        self.pool = (pool - pool.mean()) / np.sqrt(fitted.process.sigma2) if resampled else None

    def draw(self, rng: np.random.Generator, shape: tuple[int, ...]) -> Floats:
        """Return an array of innovations, in units of sigma."""
        return rng.standard_normal(shape) if self.pool is None else rng.choice(self.pool, shape)


class _Paths:
    """A simulator of the continuations of a series from a state of the filter.

    The state's uncertainty includes the next innovation. That part is taken out and drawn from
    ``shocks`` like all later innovations, and the rest is drawn as normal. With ``burn_in`` and
    resampled shocks, the rest is then run through `BURN_IN` steps of the ARMA recursion.
    """

    def __init__(self, process: Process, state: State, shocks: _Shocks, burn_in: bool) -> None:
        self.process, self.state, self.shocks = process, state, shocks
        self.burn_in = burn_in and shocks.pool is not None
        self.ma = np.pad(process.ma, (0, process.state_size - len(process.ma)))
        self.root = covariance_root(state.cov - np.outer(self.ma, self.ma))

    def draw(
        self, rng: np.random.Generator, count: int, exog: Floats | None, start: int, stop: int
    ) -> Floats:
        """Return ``count`` paths for positions [start, stop), a column each, on the model's scale.

        ``exog`` holds the regressors at those positions.
        """
        process, sigma = self.process, np.sqrt(self.process.sigma2)
        deviations = self.root @ rng.standard_normal((len(self.root), count))
        memory = max(len(process.ar), len(process.ma)) - 1
        if self.burn_in and memory:
            # The normal start has the right covariance; this gives it the residuals' shape.
            earlier = self.shocks.draw(rng, (BURN_IN, count))
            _, settled = lfilter(process.ma, process.ar, earlier, 0, deviations[:memory])
            deviations[:memory] = settled
        shocks = sigma * self.shocks.draw(rng, (stop - start + 1, count))
        states = self.state.mean[:, None] + sigma * deviations + np.outer(self.ma, shocks[0])
        return process.paths(states, shocks[1:], exog, start)


class Bootstrap:
    """The estimates from a bootstrap of an ARIMA fit, and the intervals that follow from them.

    `ARIMAResults.bootstrap` returns it. Each replicate is a series that is simulated from the
    fitted model and estimated in the same way as the original.

    Attributes
    ----------
    params : DataFrame
        The estimates, with a row for each replicate that succeeded and a column for each parameter.
    failed : int
        The number of replicates that could not be estimated or did not converge.
    failures : dict
        The number of failed replicates for each reason.

    Examples
    --------
    >>> import fastarma_sm as fa
    >>> from statsmodels.datasets import nile
    >>> flow = nile.load_pandas().data["volume"]
    >>> boot = fa.ARIMA(flow, order=(1, 0, 0)).fit().bootstrap(200, rng=0)
    >>> boot.params.shape, boot.failed
    ((200, 3), 0)
    """

    def __init__(
        self,
        fitted: Fitted,
        estimates: dict[int, Floats],
        names: Sequence[str],
        failures: dict[str, int],
        shocks: _Shocks,
        forecast_seed: np.random.SeedSequence,
    ) -> None:
        """Keep the ``estimates``, which map a replicate's number to its parameters with sigma2.

        ``names`` are those of the parameters that the user sees. ``forecast_seed`` makes
        `forecast_conf_int` give the same result on every call.
        """
        self._fitted, self._shocks, self._forecast_seed = fitted, shocks, forecast_seed
        self._estimates = np.array(list(estimates.values()))
        index = pd.Index(list(estimates), name="replicate")
        self.params = pd.DataFrame(self._estimates[:, : len(names)], index, list(names), copy=True)
        self.failures, self.failed = failures, sum(failures.values())

    def __repr__(self) -> str:
        counts = f"Bootstrap of {len(self.params)} replicates ({self.failed} more failed)"
        return f"{counts}; 95% percentile intervals:\n{self.conf_int()}"

    def _values(self, statistic: Statistic) -> pd.Series:
        """Return the statistic for each replicate.

        Values of a function that are not finite are left out, with a warning.
        """
        if isinstance(statistic, str):
            return self.params[one_of(statistic, "statistic", list(self.params))]
        values = self.params.apply(statistic, axis=1).astype(float)
        undefined = int((~np.isfinite(values)).sum())
        if undefined:
            warn(
                WarningKind.UNDEFINED_STATISTIC,
                f"The statistic is undefined in {undefined} replicates, left out.",
            )
        return values[np.isfinite(values)].rename(getattr(statistic, "__name__", None))

    def conf_int(
        self, alpha: float = 0.05, statistic: Statistic | None = None
    ) -> pd.DataFrame | pd.Series:
        """Return percentile confidence intervals for the parameters, or for one statistic.

        Parameters
        ----------
        alpha : float
            The intervals have level 1 - ``alpha``.
        statistic : str or callable, optional
            The name of one parameter, or a function that takes a row of ``params`` and returns a
            number. Values that are not finite are left out, with a warning.

        Returns
        -------
        DataFrame or Series
            A row for each parameter, with the columns ``lower`` and ``upper``. For a ``statistic``,
            a Series with those two labels.

        Raises
        ------
        ValueError
            If ``alpha`` is not between 0 and 1, or ``statistic`` names no parameter.

        Examples
        --------
        >>> import fastarma_sm as fa
        >>> from statsmodels.datasets import nile
        >>> flow = nile.load_pandas().data["volume"]
        >>> boot = fa.ARIMA(flow, order=(1, 0, 0)).fit().bootstrap(200, rng=0)
        >>> print(boot.conf_int().loc["ar.L1"].round(1).tolist())
        [0.3, 0.7]
        >>> boot.conf_int(statistic=lambda row: row["sigma2"] ** 0.5).index.tolist()
        ['lower', 'upper']
        """
        half = probability(alpha, "alpha") / 2
        values = self.params if statistic is None else self._values(statistic)
        return values.quantile([half, 1 - half]).set_axis(["lower", "upper"]).T

    def forecast_conf_int(
        self, steps: int, exog: object = None, alpha: float = 0.05
    ) -> pd.DataFrame:
        """Return forecast intervals that include the uncertainty of the parameters.

        The observed series is continued by simulated paths under each replicate's parameters, with
        at least 10,000 paths in all. The limits are quantiles of those paths, and are the same on
        every call.

        Parameters
        ----------
        steps : int
            The number of steps after the sample.
        exog : array_like, optional
            The regressors for those steps, if the model has any.
        alpha : float
            The intervals have level 1 - ``alpha``.

        Returns
        -------
        DataFrame
            A row for each step, with the columns ``lower`` and ``upper``, in the data's units.

        Raises
        ------
        ValueError
            If ``steps`` is not from 1 to 100,000, or the model's future regressors are missing.

        Examples
        --------
        >>> import fastarma_sm as fa
        >>> from statsmodels.datasets import nile
        >>> flow = nile.load_pandas().data["volume"]
        >>> boot = fa.ARIMA(flow, order=(1, 0, 0)).fit().bootstrap(200, rng=0)
        >>> limits = boot.forecast_conf_int(3)
        >>> limits.index.tolist(), limits.columns.tolist()
        ([100, 101, 102], ['lower', 'upper'])
        """
        half, fitted = probability(alpha, "alpha") / 2, self._fitted
        steps = whole_number(steps, "steps", 1, 10**5)
        ahead = open_times(Regressors.read(exog), fitted.axis, steps)
        start, stop = fitted.nobs, fitted.nobs + ahead.steps
        future, notes = future_regressors(fitted, ahead.exog, ahead.steps)
        (y, past), labels = fitted.observations, ahead.labels
        if labels is None:
            labels, label_notes = fitted.axis.span(start, stop)
            notes = *notes, *label_notes
        issue(notes)
        rng, count = np.random.default_rng(self._forecast_seed), -(-10_000 // len(self.params))
        paths = []
        for params in self._estimates:
            process = Process(fitted.process.spec, params)
            state = process.filter(y, past).state
            paths.append(
                _Paths(process, state, self._shocks, False).draw(rng, count, future, start, stop)
            )
        together = np.hstack(paths)
        together, shares = together[ahead.rows], np.array([half, 1 - half])
        bounds = np.quantile(together, shares, axis=1)
        if fitted.uses_volatility:
            bounds = rescaled_limits(
                fitted, bounds, together.mean(axis=1), ndtri(shares), ahead.rows, ahead.steps
            )
        bounds = fitted.config.transform.inverse(bounds.T)
        return pd.DataFrame(
            bounds, pd.RangeIndex(start, stop) if labels is None else labels, ["lower", "upper"]
        )

    def plot_histogram(
        self, statistic: Statistic, alpha: float = 0.05, ax: Axes | None = None
    ) -> Figure:
        """Plot a histogram of a statistic over the replicates, with its percentile interval.

        Parameters
        ----------
        statistic : str or callable
            The name of one parameter, or a function that takes a row of ``params`` and returns a
            number.
        alpha : float
            Dashed lines mark the interval of level 1 - ``alpha``.
        ax : matplotlib.axes.Axes, optional
            The axes to draw on. By default a new figure is made.

        Returns
        -------
        matplotlib.figure.Figure
            The figure that holds the histogram.

        Raises
        ------
        ValueError
            If ``alpha`` is not between 0 and 1, or ``statistic`` names no parameter.

        Examples
        --------
        >>> import fastarma_sm as fa
        >>> from statsmodels.datasets import nile
        >>> flow = nile.load_pandas().data["volume"]
        >>> boot = fa.ARIMA(flow, order=(1, 0, 0)).fit().bootstrap(200, rng=0)
        >>> from matplotlib.figure import Figure
        >>> figure = boot.plot_histogram("ar.L1", ax=Figure().subplots())
        >>> print(figure.axes[0].get_title())
        Bootstrap distribution and 95% interval
        """
        values, half = self._values(statistic), probability(alpha, "alpha") / 2
        fig, axes = create_mpl_ax(ax)
        axes.hist(values, bins=min(max(len(values) // 20, 10), 60), density=True, edgecolor="white")
        for bound in values.quantile([half, 1 - half]):
            axes.axvline(bound, color="black", linestyle="--")
        axes.set(xlabel=values.name, title=f"Bootstrap distribution and {1 - alpha:.0%} interval")
        return fig


def bootstrap(
    fitted: Fitted,
    names: Sequence[str],
    reps: int,
    rng: Seed,
    start: str,
    errors: str,
    n_jobs: int,
    progress: bool | None,
) -> Bootstrap:
    """Simulate ``reps`` series from the fit, estimate each, and return the `Bootstrap`.

    ``names`` are those of the parameters that the user sees, and the later arguments are those of
    `ARIMAResults.bootstrap`. Replicates that fail are left out with a warning, and ValueError is
    raised if all fail.
    """
    fitted.whole_sample("The bootstrap")
    reps = whole_number(reps, "reps", 1, 10**7)
    conditional = one_of(start, "start", ("conditional", "stationary")) == "conditional"
    shocks = _Shocks(fitted, one_of(errors, "errors", ("normal", "resampled")) == "resampled")
    process, (y, exog) = fitted.process, fitted.observations
    kept = fitted.startup + (len(process.ar) - 1 if conditional else 0)
    if kept >= len(y):
        raise ValueError(
            f"Keeping {kept} observations leaves none to draw. Use start='stationary'."
        )
    paths = _Paths(process, fitted.state_at(kept), shocks, not conditional)
    root = np.random.SeedSequence(np.random.default_rng(rng).integers(2**63, size=2).tolist())
    forecast_seed, *seeds = root.spawn(1 - (-reps // BLOCK))
    later_exog = None if exog is None else exog[kept:]

    def block(number: int) -> list[Floats | str]:
        """Return the outcomes of the replicates in one block, which has its own random stream."""
        generator, count = np.random.default_rng(seeds[number]), min(BLOCK, reps - number * BLOCK)
        series = np.tile(y, (count, 1))
        series[:, kept:] = paths.draw(generator, count, later_exog, kept, len(y)).T
        series[:, np.isnan(y)] = np.nan
        return [_replicate(fitted, row, exog) for row in series]

    blocks = ordered_map(block, range(len(seeds)), thread_count(n_jobs))
    outcomes = list(with_progress(chain.from_iterable(blocks), reps, "replicate", progress))
    estimates = {j: value for j, value in enumerate(outcomes) if not isinstance(value, str)}
    failures = Counter(value for value in outcomes if isinstance(value, str))
    if failures:
        message = (
            f"{failures.total()} of {reps} replicates failed, most often because: "
            f"{failures.most_common(1)[0][0]}"
        )
        if not estimates:
            raise ValueError(message)
        warn(WarningKind.NOT_CONVERGED, message + " They are left out; see `failures`.")
    return Bootstrap(fitted, estimates, names, dict(failures), shocks, forecast_seed)


def _replicate(fitted: Fitted, y: Floats, exog: Floats | None) -> Floats | str:
    """Return the estimates for one simulated series, or a message that says why there are none."""
    try:
        solution = fitted.fit_options.solve(fitted.config, y, exog)
    except ValueError as error:
        return str(error)
    return solution.params if solution.details.converged else "The search did not converge."
