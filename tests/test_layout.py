"""Imports point one way, and one file alone knows statsmodels' private names."""

import ast
import functools
import graphlib
import inspect
import subprocess
import sys
import typing
from pathlib import Path

import numpy as np
import pytest
from statsmodels.base.model import LikelihoodModelResults
from statsmodels.base.wrapper import ResultsWrapper
from statsmodels.tsa.arima.model import ARIMA
from statsmodels.tsa.statespace.mlemodel import MLEResults
from statsmodels.tsa.statespace.sarimax import SARIMAX, SARIMAXResults
from statsmodels.tsa.statespace.varmax import VARMAX

import fastarma_sm as fa
from fastarma_sm.selection.options import DEFAULTS

from oracles import monthly, simulate

ROOT = Path(fa.__file__).parent
LAYERS = "_startup arrays accepted caching notes tuning _kernel data processors parallel progress"
LAYERS = [
    *LAYERS.split(),
    "likelihood",
    "estimators",
    "fitted",
    "selection",
    "models",
    "checks",
    "backtests",
    "batch",
    "api",
    "adjust",
    "adapters",
    "moved",
    "__init__",
]
TREES = {
    path.relative_to(ROOT).with_suffix("").parts: ast.parse(path.read_text())
    for path in ROOT.rglob("*.py")
}
INTERNALS = ("models", "internals")


def imported_by(module):
    for node in ast.walk(TREES[module]):
        if isinstance(node, ast.ImportFrom) and node.level:
            base = (*module[: -node.level], *(node.module.split(".") if node.module else ()))
            for alias in node.names:
                options = (*base, alias.name), (*base, alias.name, "__init__"), base
                yield next((name for name in options if name in TREES), (*base, "__init__"))


def test_imports_point_one_way():
    graph = {module: set(imported_by(module)) for module in TREES}
    for module, needs in graph.items():
        assert [need for need in needs if LAYERS.index(need[0]) > LAYERS.index(module[0])] == []
    graphlib.TopologicalSorter(graph).prepare()  # which raises on a circle, and names it


def test_no_import_of_our_own_hides_in_a_function():
    for module, tree in TREES.items():
        for function in (node for node in ast.walk(tree) if isinstance(node, ast.FunctionDef)):
            hidden = [n for n in ast.walk(function) if isinstance(n, ast.ImportFrom) and n.level]
            assert not hidden, module


def test_the_fitted_core_uses_no_class_of_statsmodels():
    for module, tree in TREES.items():
        for node in ast.walk(tree) if module[0] == "fitted" else ():
            if isinstance(node, ast.ImportFrom) and (node.module or "").startswith("statsmodels"):
                for alias in node.names:
                    value = getattr(sys.modules[node.module], alias.name)
                    assert not inspect.isclass(value) or issubclass(value, Warning), module


def private_attributes(module):
    names = {node.attr for node in ast.walk(TREES[module]) if isinstance(node, ast.Attribute)}
    return {name for name in names if name.startswith("_") and not name.startswith("__")}


@functools.cache
def statsmodels_names():
    y = monthly(simulate(n=40))
    names = set()
    for model in (kind(y, np.arange(40.0), (1, 0, 1)) for kind in (ARIMA, SARIMAX)):
        results = model.smooth(np.r_[0.1 * np.ones(model.k_params - 1), 1])
        owners = model, model.data, model._spec, results, results._results
        names |= {name for owner in owners for name in object.__dir__(owner)}
    return names | set(dir(VARMAX(np.eye(9, 2))))


@pytest.mark.parametrize("name", sorted(private_attributes(INTERNALS)))
def test_statsmodels_still_has(name):
    assert name in statsmodels_names()


@pytest.mark.parametrize(
    ("name", "readers"),
    [
        ("_cache", [MLEResults]),
        ("_rank", [MLEResults.summary]),
        ("_index_dates", [MLEResults.summary]),
        ("_free_params_index", [MLEResults.summary]),
        ("_use_t", [LikelihoodModelResults]),
        ("_params_seasonal_ma", [SARIMAXResults]),
        ("_results", [ResultsWrapper]),
    ],
)
def test_statsmodels_still_reads(name, readers):
    assert all(f"self.{name}" in s or f"model.{name}" in s for s in map(inspect.getsource, readers))


def test_no_other_file_uses_a_private_name_of_statsmodels():
    # Outside the adapters, classes of our own happen to have members of these names.
    also_ours = {"_spec", "_rank"}
    for module in set(TREES) - {INTERNALS}:
        used = private_attributes(module) & statsmodels_names()
        assert not used - (set() if module[0] in ("models", "checks") else also_ours), module


def test_public_functions_return_what_they_declare():
    y = simulate(n=80)
    results, summary = fa.ARIMA(y, order=(1, 0, 0)).fit(), fa.LagSummary(60).update(y)
    for function, value in [
        (fa.ARIMA.fit, results),
        (fa.ARFIMA.fit, fa.ARFIMA(y).fit()),
        (fa.estimate, fa.estimate(y)),
        (fa.auto_arima, fa.auto_arima(y)),
        (fa.auto_arima, fa.auto_arima(summary)),
        (fa.cross_check, fa.cross_check(results)),
        (results.append, results.append([1.0])),
        (results.bootstrap, results.bootstrap(3)),
        (results.get_forecast, results.get_forecast()),
    ]:
        declared = typing.get_type_hints(function)["return"]
        assert declared is not typing.Any and isinstance(value, declared)
    assert isinstance(results.fit_details, fa.FitDetails)


@pytest.mark.slow
def test_pickles_of_models_find_their_classes():
    code = "from fastarma_sm.models import arima, arfima; arima.ARIMA, arfima.ARFIMA"
    subprocess.run([sys.executable, "-c", code], check=True, cwd=ROOT.parent)


@pytest.mark.parametrize("function", [fa.auto_arima, fa.auto_ensemble])
def test_signatures_spell_out_the_options_of_a_search(function):
    own = inspect.unwrap(function).__kwdefaults__
    differences = {"seasonal_periods": "auto", "nonnegative": False}
    if function is fa.auto_ensemble:  # It always has the model of the errors.
        assert own | {"volatility": False} == DEFAULTS | differences
    else:
        assert own == DEFAULTS


def test_no_code_reads_the_wording_of_a_warning():
    """A message may be joined, quoted or passed on, but not compared, searched or cut."""
    for module, tree in TREES.items():
        for node in ast.walk(tree):
            if isinstance(node, ast.Compare | ast.Subscript | ast.Attribute):
                read = [getattr(child, "attr", "") for child in ast.iter_child_nodes(node)]
                assert "message" not in read, (module, node.lineno)


@pytest.mark.parametrize("layer", ["api", "adapters", "backtests"])
def test_what_serves_one_series_imports_nothing_from_the_panels(layer):
    needs = {need for module in TREES if module[0] == layer for need in imported_by(module)}
    assert needs and not [need for need in needs if need[:2] == ("batch", "panels")]
