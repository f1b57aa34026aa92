"""The specification of a vector ARMA model, and its parameters as a vector and as matrices."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...arrays import Floats, Positions
from ...caching import cached_property
from ..specification import Specification

# The most series, parameters and entries of the state that a model may have, set by judgement.
MAX_SERIES, MAX_PARAMETERS, MAX_STATE = 20, 2500, 200
# Each MA matrix is unrestricted, diagonal, or a multiple of the identity.
MA_FORMS = ("full", "diagonal", "scalar")


@dataclass(frozen=True, eq=False)
class Point:
    """The parameters of a vector model, as matrices.

    The model is y_t = B x_t + sum_i Phi_i y_{t-i} + e_t + sum_j Theta_j e_{t-j}, with
    Var(e) = L L'.

    Attributes
    ----------
    regression
        B, with a row for each series, and a column for each trend term and then each regressor.
    ar
        The matrices Phi, with the shape (p, k, k).
    ma
        The matrices Theta, with the shape (q, k, k).
    root
        L, the lower triangular square root of the errors' covariance.
    """

    regression: np.ndarray
    ar: np.ndarray
    ma: np.ndarray
    root: np.ndarray

    @classmethod
    def of(cls, flat: np.ndarray, orders: tuple[int, int, int, int]) -> Point:
        """Return the point whose matrices are views of ``flat``.

        ``orders`` is as in `VectorSpecification.orders`.
        """
        k, p, q, count = orders
        rows = flat[: -k * k].reshape(k, -1)
        lags = rows[:, count:].reshape(k, p + q, k).swapaxes(0, 1)
        return cls(rows[:, :count], lags[:p], lags[p:], flat[-k * k :].reshape(k, k))

    @cached_property
    def flat(self) -> Floats:
        """The *flat point* for the kernel: each equation's row of B, Phi and Theta, then L."""
        return np.append(np.concatenate([self.regression, *self.ar, *self.ma], axis=1), self.root)


def companion(matrices: Floats) -> Floats:
    """Return the companion matrix of I - sum_j matrices[j - 1] z^j.

    Its eigenvalues are the inverse roots of that polynomial's determinant.
    """
    count, k = matrices.shape[:2]
    out = np.eye(count * k, k=-k, dtype=matrices.dtype)
    out[:k] = matrices.swapaxes(0, 1).reshape(k, -1)
    return out


def radius(matrices: Floats) -> float:
    """Return the largest modulus among the eigenvalues of `companion`, or 0 without matrices."""
    return float(np.abs(np.linalg.eigvals(companion(matrices))).max()) if len(matrices) else 0.0


@dataclass(frozen=True)
class VectorSpecification:
    """All that the likelihood needs to know of a vector ARMA(p, q) model.

    The parameters are in statsmodels' order: trend, AR, MA, regressors and covariance, each
    equation by equation.

    Attributes
    ----------
    names
        The names of the series.
    p, q
        The AR and the MA order.
    regression
        A univariate specification of white noise, which describes the trend and the regressors.
    diagonal_cov
        Whether the errors are uncorrelated. The last parameters are then their variances, instead
        of the entries of L.
    ma_form
        One of `MA_FORMS`.
    conditional
        Whether the likelihood is conditional on the first p consecutive complete rows, instead of
        starting from the stationary distribution.
    """

    names: tuple[str, ...]
    p: int
    q: int
    regression: Specification
    diagonal_cov: bool = False
    ma_form: str = "full"
    conditional: bool = False

    @property
    def k(self) -> int:
        """The number of series."""
        return len(self.names)

    @property
    def orders(self) -> tuple[int, int, int, int]:
        """The sizes that the kernel takes: k, p, q and the number of regression terms."""
        return self.k, self.p, self.q, self.regression.k_regression

    @property
    def state_size(self) -> int:
        """The length of our own filter's state."""
        return self.k * max(self.p, self.q + 1)

    @property
    def statsmodels_states(self) -> int:
        """The length of statsmodels' state: the latest values, and then the latest errors."""
        return self.k * (max(self.p, 1) + self.q)

    @property
    def point_size(self) -> int:
        """The length of `Point.flat`."""
        return self.k * (self.regression.k_regression + self.k * (self.p + self.q + 1))

    @cached_property
    def places(self) -> Point:
        """A point whose matrices hold each entry's own index in a flat point."""
        return Point.of(np.arange(self.point_size), self.orders)

    @cached_property
    def positions(self) -> Positions:
        """The index of each parameter in a flat point."""
        places, trends = self.places, len(self.regression.powers)
        parts = (
            places.regression[:, :trends],
            places.ar.swapaxes(0, 1),
            places.ma.swapaxes(0, 1),
            places.regression[:, trends:],
            places.root.diagonal() if self.diagonal_cov else places.root[np.tril_indices(self.k)],
        )
        return np.concatenate([part.ravel() for part in parts]).astype(np.intp)

    @cached_property
    def param_names(self) -> tuple[str, ...]:
        """The names of the parameters, as statsmodels writes them."""
        names, terms = self.names, self.regression.regression_names
        trends = len(self.regression.powers)
        pairs = [(names[j], names[i]) for i in range(self.k) for j in range(i + 1)]
        roots = [f"sqrt.var.{a}" if a == b else f"sqrt.cov.{a}.{b}" for a, b in pairs]
        return (
            *[f"{term}.{y}" for y in names for term in terms[:trends]],
            *[f"L{i + 1}.{x}.{y}" for y in names for i in range(self.p) for x in names],
            *[f"L{i + 1}.e({x}).{y}" for y in names for i in range(self.q) for x in names],
            *[f"beta.{term}.{y}" for y in names for term in terms[trends:]],
            *([f"sigma2.{y}" for y in names] if self.diagonal_cov else roots),
        )

    def point(self, params: Floats) -> Point:
        """Return the matrices for a vector of parameters."""
        flat = np.zeros(self.point_size)
        flat[self.positions] = params
        if self.diagonal_cov:
            flat[self.positions[-self.k :]] = np.sqrt(np.maximum(params[-self.k :], 0))
        return Point.of(flat, self.orders)

    def params(self, point: Point) -> Floats:
        """Return the vector of parameters for the matrices of ``point``."""
        params = point.flat[self.positions]
        if self.diagonal_cov:
            params[-self.k :] **= 2
        return params

    def rows(self, y: Floats, exog: Floats | None, start: int, fresh: bool) -> Floats:
        """Return the k series beside their regression's columns, for rows from position ``start``.

        If the series are ``fresh``, and so continue no others, `start_afresh` is applied.
        """
        rows = np.empty((len(y), self.k + self.regression.k_regression))
        rows[:, : self.k] = y
        for j in range(self.regression.k_regression):
            rows[:, self.k + j] = self.regression.regression_column(j, exog, start, start + len(y))
        if fresh:
            self.start_afresh(rows)
        return rows

    def start_afresh(self, rows: Floats) -> None:
        """Give the first row the second's regressors, in place, unless the model is conditional.

        As in statsmodels, a series then starts at the mean that its second row would sustain.
        """
        if len(rows) > 1 and not self.conditional:
            rows[0, self.k :] = rows[1, self.k :]

    @property
    def given(self) -> int | None:
        """The number of rows that the likelihood conditions on, or None for a stationary start."""
        return self.p if self.conditional else None

    def burn(self, rows: Floats) -> int:
        """Return the number of leading rows that only start a conditional likelihood off.

        They run to the end of the first p consecutive rows without a gap, and ValueError is raised
        if there are no such rows. The number is 0 for a stationary start.
        """
        if not self.given:
            return 0
        for head in (rows[: self.p], rows):
            breaks = np.r_[-1, np.flatnonzero(np.isnan(head[:, : self.k]).any(axis=1)), len(head)]
            if len(runs := np.flatnonzero(np.diff(breaks) > self.p)):
                return int(breaks[runs[0]]) + 1 + self.p
        raise ValueError(
            f"initialization='conditional' starts from {self.p} consecutive rows without a gap, "
            "and there are none. Add data, or use the default initialization."
        )


def refuse_size(k: int, p: int, q: int, regressors: int) -> None:
    """Raise ValueError if the model has too many series or parameters, or too long a state."""
    if k > MAX_SERIES:
        raise ValueError(
            f"`endog` has {k:,} columns, above the limit of {MAX_SERIES} series. Model fewer "
            "together or use forecast_many; if the series are its rows, transpose it."
        )
    count, state = k * (regressors + k * (p + q)) + k * (k + 1) // 2, k * max(p, q + 1)
    if count > MAX_PARAMETERS or state > MAX_STATE:
        raise ValueError(
            f"With {k} series, the order ({p}, {q}) has {count:,} parameters and a state of "
            f"{state:,}, above the limit of {MAX_PARAMETERS:,} or of {MAX_STATE}. Lower the orders."
        )
