"""The one place that knows how statsmodels 0.14 and 0.15 differ."""

from __future__ import annotations

import inspect
from typing import Any

import numpy as np
from statsmodels.tsa.arima.model import ARIMA
from statsmodels.tsa.stattools import kpss

from ..arrays import Floats

_BEFORE_0_15 = "validate_exog" not in inspect.signature(ARIMA.__init__).parameters


def validation_arguments(specification: bool, exog: bool) -> dict[str, bool]:
    """0.14 has one switch for both checks; the specification has had ours in any case."""
    if _BEFORE_0_15:
        return {"validate_specification": specification and exog}
    return {"validate_specification": specification, "validate_exog": exog}


def rng_argument(rng: Any) -> dict[str, Any]:
    return {"random_state" if _BEFORE_0_15 else "rng": rng}


def random_source(rng: Any) -> Any:
    """Something with ``standard_normal``. Unseeded, 0.14 follows ``numpy.random.seed``."""
    if rng is None and _BEFORE_0_15:
        return np.random
    return rng if isinstance(rng, np.random.RandomState) else np.random.default_rng(rng)


def kpss_rejects(x: Floats, lags: int) -> bool:
    """Whether the KPSS test rejects level stationarity at 5%."""
    extra = {} if _BEFORE_0_15 else {"result_object": False}
    statistic, _, _, critical = kpss(x, nlags=lags, **extra)
    return bool(statistic > critical["5%"])
