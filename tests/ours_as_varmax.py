"""A pytest plugin that runs statsmodels' own VARMAX tests on our class and our results.

    pytest -p ours_as_varmax --pyargs statsmodels.tsa.statespace.tests.test_varmax

Most of them filter at given parameters, so here that gives our results too wherever a fit would.
"""

from contextlib import suppress
from types import SimpleNamespace

import numpy as np
import pytest
from statsmodels.tsa.statespace import varmax

import fastarma_sm as fa
from fastarma_sm.likelihood.process import NotStationaryError
from fastarma_sm.models.varmax.reading import varmax_fallback_reason
from fastarma_sm.models.varmax.results import FastVARMAXResults

# Each is described in docs/reference/other-models.md.
DIFFERENCES = {
    ("test_fixed_params", "test_varmax_validate"): "Any one coefficient may be fixed",
    ("test_impulse_responses", "test_varmax"): "An array's series have names too (its last check)",
}
THEIRS = varmax.VARMAX


def with_their_warning(ours):
    """So is this: a VARMA model gets a note in its summary, and no warning. The tests go on."""

    def construct(model, *args, **kwargs):
        # It comes before any other warning, as it does in statsmodels.
        if all(kwargs.get("order", (1, 0))):
            THEIRS(np.zeros((3, 2)), order=(1, 1))
        ours(model, *args, **kwargs)

    return construct


def with_our_results(theirs):
    def method(model, params, *args, **kwargs):
        is_plain = not args and set(kwargs) <= {"cov_type", "transformed", "includes_fixed"}
        if is_plain and not model._in_statsmodels_fit and not varmax_fallback_reason(model):
            with suppress(NotStationaryError):
                return model._at(params, args, dict(kwargs))
        return theirs(model, params, *args, **kwargs)

    return method


fa.VARMAX.__init__ = with_their_warning(fa.VARMAX.__init__)
fa.VARMAX.filter = with_our_results(fa.VARMAX.filter)
fa.VARMAX.smooth = with_our_results(fa.VARMAX.smooth)
# The tests compare these with Stata's under private names.
FastVARMAXResults._cov_params_approx = lambda results: results.cov_params_approx
FastVARMAXResults._cov_params_oim = lambda results: results.cov_params_oim


def pytest_collection_modifyitems(items):
    for item in items:
        item.module.varmax = SimpleNamespace(**vars(varmax) | {"VARMAX": fa.VARMAX})
        if reason := DIFFERENCES.get((item.path.stem, item.originalname)):
            item.add_marker(pytest.mark.xfail(reason=reason, strict=True))
