"""The residual tests, the summary and the plots: statsmodels' own, fed with our innovations."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from types import SimpleNamespace
from typing import Any

import numpy as np
from statsmodels.iolib.summary import Summary
from statsmodels.tsa.statespace.sarimax import SARIMAXResults

from ...arrays import Floats
from ...fitted.covariance import covariance
from ...fitted.fit import Fitted, Remains
from ...notes import silenced
from ..internals import set_rank


def light_view(results: SARIMAXResults, fitted: Fitted) -> Any:
    """The results with a ``filter_results`` that holds only what statsmodels' methods read."""
    light = SimpleNamespace(
        standardized_forecasts_error=results.standardized_forecasts_error,
        filter_concentrated=fitted.is_concentrated,
        state_cov=np.full((1, 1, 1), fitted.process.sigma2),
    )
    view = object.__new__(type(results))
    vars(view).update(vars(results), filter_results=light, model=SimpleNamespace(k_endog=1))
    return view


def tested(fitted: Fitted, test: str, is_default: bool, compute: Callable[[], Floats]) -> Floats:
    """After remove_data, the summary's tests can still be had."""
    if isinstance(fitted.data, Remains) and is_default and test in fitted.data.diagnostics:
        return fitted.data.diagnostics[test].copy()
    fitted.require_data()
    return compute()


def summary_tests(results: SARIMAXResults) -> dict[str, Floats]:
    tests = {
        "normality": lambda: results.test_normality(None),
        "heteroskedasticity": lambda: results.test_heteroskedasticity(None),
        "serial_correlation": lambda: results.test_serial_correlation(None, lags=[1]),
    }
    out = {}
    for name, test in tests.items():
        with silenced(), suppress(ValueError):  # too few residuals; the summary prints NaN
            out[name] = test()
    return out


def summarise(
    results: SARIMAXResults, fitted: Fitted, model: Any, alpha: float, start: int | None
) -> Summary:
    view, rank = light_view(results, fitted), covariance(fitted).rank
    view.model = model
    set_rank(view, rank + len(fitted.held.positions if fitted.held else ()))
    with np.errstate(invalid="ignore", divide="ignore"):
        summary = SARIMAXResults.summary(view, alpha, start)
    remarks = [] if fitted.details.converged else ["The fit did not converge."]
    if fitted.held is not None:
        remarks.append(fitted.held.note(fitted.process.spec).message)
    if remarks:
        summary.add_extra_txt([summary.extra_txt or "Warnings:", *remarks])
    return summary
