"""What earlier releases saved still opens, whole."""

import functools
import inspect
import json
import pickle
import re
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

import fastarma_sm as fa
from fastarma_sm import moved

from oracles import warnings_of

SAMPLES = Path(__file__).parent / "samples"


def describe(path):
    saved = fa.LagSummary.load(path) if path.suffix == ".json" else pickle.loads(path.read_bytes())
    if isinstance(saved, fa.LagSummary):
        seasons = [(0, 1, 0, s) for s in np.atleast_1d(saved.seasonal_periods) if s > 1]
        seasons = seasons if len(seasons) > 1 else (0, 0, 0, 0)
        saved = fa.estimate(saved.update([1.0]), order=(1, 1, 0), seasonal_order=seasons)
    if isinstance(saved, fa.SeasonalAdjustment):
        tables = (
            saved.seasadj.tail(3),
            saved.trend_se.tail(3),
            saved.revisions,
            saved.models["variance"],
        )
        numbers = [number for table in tables for number in np.ravel(table)]
        numbers += [each.llf for each in saved.results.values()]
        text = [*saved.seasadj.columns, *map(str, saved.seasadj.index[-3:])]
        return {"numbers": [float(number) for number in numbers], "text": text}
    if isinstance(saved, fa.EnsembleResults):
        frame = saved.append([9.0], [0]).get_forecast(2, exog=[0.5, 1]).summary_frame()
        numbers = [*saved.members["weight"], *saved.members["llf"], *frame.to_numpy().ravel()]
        assert (frame["mean_ci_lower"] < frame["mean"]).all() and np.isfinite(numbers).all()
        text = [*saved.members["model"], *map(str, frame.index)]
        return {"numbers": [float(number) for number in numbers], "text": text}
    numbers, text = [*saved.params, saved.llf, saved.nobs], [saved.fit_details.route]
    if hasattr(saved, "get_forecast"):
        future = {"exog": [0.5, 1]} if "price" in getattr(saved, "param_names", ()) else {}
        frame = saved.get_forecast(2, **future).summary_frame()
        numbers += [*saved.bse, *np.ravel(frame)]
        text += map(str, frame.index)
    if getattr(saved, "candidates", None) is not None:
        numbers += list(saved.candidates["llf"])
    if hasattr(saved, "summary"):
        text += [row[0] for row in saved.summary().tables[1].data]
    return {"numbers": [float(number) for number in numbers], "text": text}


@pytest.mark.parametrize("name", sorted(path.name for path in SAMPLES.glob("*-v*")))
def test_sample(name):
    expected = json.loads((SAMPLES / "expected.json").read_text())[name]
    found = describe(SAMPLES / name)
    assert found["text"] == expected["text"]
    numbers = np.array([found["numbers"], expected["numbers"]])
    if "ensemble" in name:  # Its point forecasts are kept, but its intervals have been corrected.
        spreads = [-7, -6, -5, -3, -2, -1]
        widths = numbers[:, [-5, -1]] - numbers[:, [-6, -2]]
        assert_allclose(*widths, 0.2)
        numbers = np.delete(numbers, spreads, axis=1)
    assert_allclose(*numbers, 1e-6)


PICKLED_NAMES = json.loads((SAMPLES / "pickled-names.json").read_text())
# Attributes of released pickles that no class of ours declares.
UNUSED = {
    *("is_rough", "lost"),  # nothing reads them any more
    "_stacked",  # a cache that is no longer kept
    *("_blueprint", "_results", "_floor", "recurrence"),  # `moved.py` converts them
    *("_fastar_calendar", "_fastar_transformed"),  # they are set on statsmodels' models too
    *(f"{kind}{part}" for kind in ("filtered", "predicted", "smoothed") for part in ("", "_cov")),
}


@pytest.mark.parametrize("name", PICKLED_NAMES)
def test_classes_and_attributes_that_released_pickles_name(name):
    module, _, own = name.partition(":")
    first, *inner = own.split(".")
    found = pickle.loads(f"cfastarma_sm.{module}\n{first}\n.".encode())
    found = functools.reduce(getattr, inner, found)
    if not PICKLED_NAMES[name]:
        assert callable(found)
        return
    ours = [kind for kind in found.__mro__ if kind.__module__.startswith("fastarma_sm")]
    known = set(re.findall(r"\w+", " ".join(map(inspect.getsource, ours))))
    renamed = {then: now for kind in ours for then, now in moved.ATTRIBUTES.get(kind, {}).items()}
    assert {renamed.get(each, each) for each in PICKLED_NAMES[name]} - known - UNUSED == set()


def test_a_fit_whose_attributes_have_their_released_names():
    results = pickle.loads((SAMPLES / "arima-v1.pickle").read_bytes())
    bootstrap = results.bootstrap(10, rng=0)
    expected, state = bootstrap.forecast_conf_int(2, [0.5, 1]), vars(bootstrap._fitted)
    for then, now in [("blueprint", "config"), ("recipe", "fit_options"), ("held", "aliased")]:
        state[then] = state.pop(now)
    assert_allclose(pickle.loads(pickle.dumps(bootstrap)).forecast_conf_int(2, [0.5, 1]), expected)


def test_a_bootstrap_as_the_first_release_pickled_it():
    """It holds pandas' own pickles, so a stored sample would depend on that library's version."""
    results = pickle.loads((SAMPLES / "arima-v1.pickle").read_bytes())
    now, then = (results.bootstrap(10, rng=0) for _ in range(2))
    then._results = results
    del then._fitted
    saved = pickle.dumps(then, 0).replace(b"fitted.inference.bootstrap", b"models.bootstrap")
    opened = pickle.loads(saved)
    assert opened.params.equals(now.params)
    assert_allclose(*(each.forecast_conf_int(2, [0.5, 1]) for each in (opened, now)))


def test_a_pending_warning_as_earlier_releases_pickled_it():
    """A pickled bootstrap holds its fit's notes, which had a class in place of a kind."""
    from fastarma_sm.notes import Note, WarningKind, issue

    then, now = Note(UserWarning, "old"), Note(WarningKind.NO_NOISE, "new")
    with warnings_of("old", "new"):
        issue(pickle.loads(pickle.dumps([then, now])))
