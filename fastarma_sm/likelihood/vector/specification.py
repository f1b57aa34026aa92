"""Which vector model, and its parameters both in statsmodels' order and as matrices."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...arrays import Floats, Positions
from ...caching import cached_property
from ..specification import Specification

MAX_SERIES, MAX_PARAMETERS, MAX_STATE = 20, 2500, 200
MA_FORMS = ("full", "diagonal", "scalar")


@dataclass(frozen=True, eq=False)
class Point:
    """y_t = B x_t + sum Phi_i y_{t-i} + e_t + sum Theta_j e_{t-j}, with Var(e) = L L'."""

    regression: np.ndarray  # B: trend terms, then regressors
    ar: np.ndarray  # (p, k, k)
    ma: np.ndarray  # (q, k, k)
    root: np.ndarray  # L

    @classmethod
    def of(cls, flat: np.ndarray, orders: tuple[int, int, int, int]) -> Point:
        k, p, q, count = orders
        rows = flat[: -k * k].reshape(k, -1)
        lags = rows[:, count:].reshape(k, p + q, k).swapaxes(0, 1)
        return cls(rows[:, :count], lags[:p], lags[p:], flat[-k * k :].reshape(k, k))

    @cached_property
    def flat(self) -> Floats:
        """As the kernel takes it."""
        return np.append(np.concatenate([self.regression, *self.ar, *self.ma], axis=1), self.root)


def companion(matrices: Floats) -> Floats:
    """Its eigenvalues are the inverse roots of I - sum_j matrices[j - 1] z^j."""
    count, k = matrices.shape[:2]
    out = np.eye(count * k, k=-k, dtype=matrices.dtype)
    out[:k] = matrices.swapaxes(0, 1).reshape(k, -1)
    return out


def radius(matrices: Floats) -> float:
    """The largest of those inverse roots."""
    return float(np.abs(np.linalg.eigvals(companion(matrices))).max()) if len(matrices) else 0.0


@dataclass(frozen=True)
class VectorSpecification:
    """Parameters run: trend, AR, MA, regressors, covariance; each equation by equation."""

    names: tuple[str, ...]
    p: int
    q: int
    regression: Specification  # of white noise, for the trend and the regressors
    diagonal_cov: bool = False
    ma_form: str = "full"
    conditional: bool = False  # on the first p complete rows, in place of a stationary start

    @property
    def k(self) -> int:
        return len(self.names)

    @property
    def orders(self) -> tuple[int, int, int, int]:
        return self.k, self.p, self.q, self.regression.k_regression

    @property
    def state_size(self) -> int:
        return self.k * max(self.p, self.q + 1)

    @property
    def statsmodels_states(self) -> int:
        """Theirs holds the latest values, and then the latest errors."""
        return self.k * (max(self.p, 1) + self.q)

    @property
    def point_size(self) -> int:
        return self.k * (self.regression.k_regression + self.k * (self.p + self.q + 1))

    @cached_property
    def places(self) -> Point:
        """Each entry's place in a flat point."""
        return Point.of(np.arange(self.point_size), self.orders)

    @cached_property
    def positions(self) -> Positions:
        """Each parameter's place in a flat point."""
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
        flat = np.zeros(self.point_size)
        flat[self.positions] = params
        if self.diagonal_cov:
            flat[self.positions[-self.k :]] = np.sqrt(np.maximum(params[-self.k :], 0))
        return Point.of(flat, self.orders)

    def params(self, point: Point) -> Floats:
        params = point.flat[self.positions]
        if self.diagonal_cov:
            params[-self.k :] **= 2
        return params

    def rows(self, y: Floats, exog: Floats | None, start: int, fresh: bool) -> Floats:
        """The series beside their regression's columns, from position ``start``."""
        rows = np.empty((len(y), self.k + self.regression.k_regression))
        rows[:, : self.k] = y
        for j in range(self.regression.k_regression):
            rows[:, self.k + j] = self.regression.regression_column(j, exog, start, start + len(y))
        if fresh:
            self.start_afresh(rows)
        return rows

    def start_afresh(self, rows: Floats) -> None:
        """As in statsmodels, a series starts at the mean that its second row would sustain."""
        if len(rows) > 1 and not self.conditional:
            rows[0, self.k :] = rows[1, self.k :]

    @property
    def given(self) -> int | None:
        """The rows on which the likelihood is conditional, if it is."""
        return self.p if self.conditional else None

    def burn(self, rows: Floats) -> int:
        """The rows that only start a conditional likelihood off: up to the first p complete."""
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
