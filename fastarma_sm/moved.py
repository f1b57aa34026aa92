"""The former names of modules, by which earlier releases' pickles without a format go."""

import sys
from importlib import import_module

_NOW = {
    "data.axis": "data.times.axis",
    "data.grids": "data.times.grids",
    "data.notation": "data.times.notation",
    "fitted.bootstrap": "fitted.inference.bootstrap",
    "fitted.combination": "fitted.ensemble.combination",
    "fitted.optima": "estimators.search.local_optima",
    "fitted.outlier_rule": "fitted.outliers.rule",
    "likelihood.held": "likelihood.samples.collinearity",
    "models.bootstrap": "fitted.inference.bootstrap",
    "models.outputs": "models.results.outputs",
}
for _then, _now in _NOW.items():
    sys.modules[f"{__package__}.{_then}"] = import_module(f".{_now}", __package__)
