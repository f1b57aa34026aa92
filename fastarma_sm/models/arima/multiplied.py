"""Models with several seasons, inside statsmodels' SARIMAX, which supports only one.

The AR factors are multiplied into one polynomial, φ(B) Φ₁(B^s₁) Φ₂(B^s₂) ..., and so are the MA
factors. statsmodels sees a model with no seasonal ARMA terms and with those lags. The user sees the
factors' own coefficients.
"""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from statsmodels.tsa.arima.model import ARIMA
from statsmodels.tsa.statespace.sarimax import SARIMAX
from statsmodels.tsa.statespace.tools import (
    constrain_stationary_univariate,
    unconstrain_stationary_univariate,
)

from ...accepted import Data, Options
from ...arrays import Floats
from ...likelihood.specification import Specification, specify
from ..internals import FixesAnyProduct

NO_STATE_SPACE_FORM = (
    "statsmodels' state space form differences at one seasonal period, and this model does at "
    "several, so it has no states and no Kalman filter. Forecasts do not need them; otherwise give "
    "D=0 to all seasons but one."
)


def has_state_space_form(spec: Specification) -> bool:
    """Return whether statsmodels has a state space form for the model.

    It has none for a model that is differenced at more than one seasonal period.
    """
    return sum(count > 0 for count, _ in spec.seasons) < 2


def _product(spec: Specification, coefs: Floats, side: int) -> Floats:
    """Return the product of the AR factors (``side`` 0) or the MA factors (``side`` 1).

    The result holds the polynomial's coefficients from lag 0. ``coefs`` holds all the ARMA
    coefficients, and may be complex, for statsmodels' complex-step derivatives.
    """
    product = np.ones(1)
    for lags, values, step in list(zip(spec.lags, spec.factors(coefs), spec.steps, strict=True))[
        side::2
    ]:
        factor = np.eye(1, max(lags, default=0) * step + 1, dtype=coefs.dtype)[0]
        factor[[lag * step for lag in lags]] = values if side else -values
        product = np.convolve(product, factor)
    return product


def multiplied_out(spec: Specification) -> Specification:
    """Return the specification that statsmodels sees for a model with several seasons.

    It has every lag that the products of the factors have, and only one seasonal difference. A
    model with at most one season is returned unchanged.
    """
    if not spec.further:
        return spec
    signs = np.concatenate(
        [np.full(len(lags), 1.0 if f % 2 else -1) for f, lags in enumerate(spec.lags)]
    )
    ar, ma = (tuple(np.flatnonzero(_product(spec, signs, side))[1:].tolist()) for side in (0, 1))
    count, period = max(spec.seasons)
    return replace(
        spec, lags=(ar, ma, (), ()), seasonal_diff=count, period=count and period, further=()
    )


def multiplied_out_orders(spec: Specification) -> Options:
    """Return the ``order`` and ``seasonal_order`` of the `multiplied_out` model, by name."""
    product = multiplied_out(spec)
    return {"order": product.order, "seasonal_order": product.seasonal_order}


class MultipliedOut(FixesAnyProduct, SARIMAX):
    """A SARIMAX model whose parameters are the coefficients of several seasonal factors.

    Build it with `multiplied_out_orders`, and then call `factorise`. ``factored`` is then the
    specification with the factors. With at most one season it stays None, and the class behaves as
    SARIMAX does.
    """

    factored: Specification | None = None

    def factorise(self, spec: Specification) -> None:
        """Make the factors' coefficients the parameters, if ``spec`` has several seasons."""
        if spec.further:
            self.k_params += spec.k_arma - multiplied_out(spec).k_arma
            self.factored, self.order, self.seasonal_order = spec, spec.order, spec.seasonal_order

    def _arma_slice(self, count: int) -> slice:
        """Return where the factors' coefficients lie in a vector of ``count`` parameters."""
        assert self.factored is not None
        stop = count - (not self.concentrate_scale)
        return slice(stop - self.factored.k_arma, stop)

    @property
    def param_names(self) -> list[str]:
        """The names of the parameters, with those of each factor for several seasons."""
        names, spec = super().param_names, self.factored
        if spec is None:
            return names
        last_names = spec.param_names[
            spec.k_regression : len(spec.param_names) - self.concentrate_scale
        ]
        return [*names[: self.k_params - len(last_names)], *last_names]

    @property
    def start_params(self) -> Floats:
        """The starting parameters for statsmodels' own search.

        With several seasons they are the least squares regression on the differenced data, with
        white noise errors.
        """
        if self.factored is None:
            return super().start_params
        columns = self.endog if self.exog is None else np.column_stack([self.endog, self.exog])
        rows = self.factored.difference(columns)
        y, x = np.hsplit(rows[~np.isnan(rows[:, 0])], [1])
        beta = np.linalg.lstsq(x, y, rcond=None)[0]
        params = np.r_[beta.ravel(), np.zeros(self.factored.k_arma), np.mean((y - x @ beta) ** 2)]
        return params[: self.k_params]

    def _transformed_params(self, params: ArrayLike, is_inverse: bool) -> Floats:
        """Return the model's parameters from unconstrained ones, or the reverse if ``is_inverse``.

        Each factor is kept stationary or invertible by itself, if the model enforces that, and the
        variance is the square of its unconstrained value.
        """
        assert self.factored is not None
        out = np.array(params, ndmin=1) * 1.0
        for f, coefs in enumerate(self.factored.factors(out[self._arma_slice(len(out))])):
            sign = -1 if f % 2 else 1
            if len(coefs) and (self.enforce_invertibility if f % 2 else self.enforce_stationarity):
                if is_inverse:
                    coefs[:] = unconstrain_stationary_univariate(sign * coefs)
                else:
                    coefs[:] = sign * constrain_stationary_univariate(coefs)
        if not self.concentrate_scale:
            out[-1] **= 0.5 if is_inverse else 2
        return out

    def transform_params(self, unconstrained: ArrayLike) -> Floats:
        if self.factored is None:
            return super().transform_params(unconstrained)
        return self._transformed_params(unconstrained, False)

    def untransform_params(self, constrained: ArrayLike) -> Floats:
        if self.factored is None:
            return super().untransform_params(constrained)
        return self._transformed_params(constrained, True)

    def update(
        self,
        params: ArrayLike,
        transformed: bool = True,
        includes_fixed: bool = False,
        complex_step: bool = False,
    ) -> Floats:
        if (spec := self.factored) is None:
            return super().update(params, transformed, includes_fixed, complex_step)
        if not has_state_space_form(spec):
            raise ValueError(NO_STATE_SPACE_FORM)
        values = self.handle_params(params, transformed, includes_fixed)
        arma, lags = self._arma_slice(len(values)), multiplied_out(spec).lags
        ar, ma = (_product(spec, values[arma], side)[list(lags[side])] for side in (0, 1))
        whole = np.concatenate([values[: arma.start], -ar, ma, values[arma.stop :]])
        super().update(whole, True, True, complex_step)
        return values


class ProductARIMA(MultipliedOut, ARIMA):
    """statsmodels' ARIMA, extended so that ``seasonal_order`` may be a list of several seasons."""

    def __init__(self, endog: Data, exog: Data | None = None, **arguments: Any) -> None:
        """Build statsmodels' model, with the factors of several seasons multiplied out."""
        spec = specify(arguments["order"], arguments["seasonal_order"])
        super().__init__(
            endog, exog, **{**arguments, **(multiplied_out_orders(spec) if spec.further else {})}
        )
        self.factorise(spec)
