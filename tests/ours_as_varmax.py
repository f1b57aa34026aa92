"""A pytest plugin that runs statsmodels' own VARMAX tests on our class and our results.

    pytest -p ours_as_varmax --pyargs statsmodels.tsa.statespace.tests.test_varmax

Most of them filter at given parameters, so here that gives our results too wherever a fit would.
"""

from contextlib import suppress
from types import SimpleNamespace

import pytest
from statsmodels.tsa.statespace import varmax

import fastarma_sm as fa
from fastarma_sm.likelihood.process import NotStationaryError
from fastarma_sm.models.varmax.reading import outside_varma
from fastarma_sm.models.varmax.results import FastVARMAXResults

# Each is in the table of differences in docs/vector.md.
NO_WARNING = "A VARMA model gets a note in its summary where that applies, and no warning"
DIFFERENCES = {
    ("test_varmax", "test_misspecifications"): NO_WARNING,
    ("test_simulate", "test_varmax"): NO_WARNING,
    ("test_fixed_params", "test_varmax_validate"): "Any one coefficient may be fixed",
}


def with_our_results(theirs):
    def method(model, params, *args, **kwargs):
        is_plain = not args and set(kwargs) <= {"cov_type", "transformed", "includes_fixed"}
        if is_plain and not model._in_statsmodels_fit and not outside_varma(model):
            with suppress(NotStationaryError):
                return model._at(params, args, dict(kwargs))
        return theirs(model, params, *args, **kwargs)

    return method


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
