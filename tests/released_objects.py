"""Objects of every public kind, for one release to pickle and a later one to open.

    python tests/released_objects.py write FOLDER    with the earlier release installed
    python tests/released_objects.py read FOLDER     with the later one
    python tests/released_objects.py names FOLDER    adds their classes to pickled-names.json

Beside each pickle, `write` stores the numbers that the object gave, and `read` compares them with
those that it gives now. `.ci/releases` runs the first two for every release.
"""

import copy
import functools
import inspect
import io
import json
import pickle
import re
import sys
import traceback
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import statsmodels.api as sm

import fastarma_sm as fa

VERSION = int(fa.__version__.split(".")[1])
NAMES = Path(__file__).parent / "samples" / "pickled-names.json"
AIRLINE = {"order": (0, 1, 1), "seasonal_order": (0, 1, 1, 12)}

rng = np.random.default_rng(0)
months = sm.datasets.co2.load_pandas().data["co2"].resample("MS").mean().loc["1985":]
spoilt = months + 5 * (np.arange(len(months)) == 60) - 4 * (np.arange(len(months)) > 120)
nile = sm.datasets.nile.load_pandas().data["volume"]
growth = np.log(sm.datasets.macrodata.load_pandas().data[["realgdp", "realcons"]]).diff()[1:] * 100
dates = pd.date_range("2019-01-01", periods=1100)
days = pd.Series(100 + rng.standard_normal(1100) - 20 * (dates.day_of_week > 4), dates, name="y")
days[(dates.month == 12) & (dates.day == 25)] -= 40
price = pd.DataFrame({"price": rng.standard_normal(1100)}, dates)
clock = pd.date_range("2024-03-01", periods=1200, freq="h", tz="Europe/Paris")
waves = 5 * np.sin(2 * np.pi * clock.hour.to_numpy() / 24) - 3 * (clock.day_of_week > 4)
hours = pd.Series(50 + waves + rng.standard_normal(1200), clock, name="y")
panel = pd.DataFrame({"a": months, "b": spoilt})


def airline():
    return fa.ARIMA(months, **AIRLINE).fit()


def without_data():
    results = airline()
    results.remove_data()
    return results


def through_statsmodels(model):
    fa.register()
    return model(months, **AIRLINE).fit(method="fastar")


def with_holidays(choose=fa.auto_arima):
    return choose(days, seasonal_periods="auto", holidays="US")


def point_forecasts(results):
    return results.forecast(30)


def whole_fit(results):
    results.summary()
    return results.params, results.bse, results.llf, results.get_forecast(30).conf_int()


def automatic_fit(results):
    """Later releases have corrected the intervals of automatic fits, so those only have to run."""
    assert np.isfinite(np.asarray(results.get_forecast(30).conf_int())).all()
    return results.forecast(30), results.append(results.forecast(1)).forecast(30)


def with_price(results):
    return results.get_forecast(3, exog=[[0.5], [1], [0]]).conf_int()


def limits(forecast):
    return forecast.predicted_mean, forecast.conf_int()


def refitted(model):
    return model.fit().llf


def kept_models(models):
    return [models[name].forecast(5) for name in panel]


def from_summary(summary):
    return fa.estimate(copy.deepcopy(summary).update([900.0]), order=(1, 0, 0)).params


def estimates(fit):
    return fit.params, fit.llf


# Each entry has the first minor version with such an object, a function that makes one, and a
# function that reads numbers from it.
OBJECTS = {
    "results": (1, airline, whole_fit),
    "results without data": (1, without_data, estimates),
    "extended results": (1, lambda: airline().extend([372.0, 373.0]), point_forecasts),
    "regression": (1, lambda: fa.ARIMA(days, price, (1, 0, 1)).fit(), with_price),
    "statsmodels' ARIMA": (1, lambda: through_statsmodels(sm.tsa.ARIMA), whole_fit),
    "statsmodels' SARIMAX": (1, lambda: through_statsmodels(sm.tsa.SARIMAX), whole_fit),
    "model": (1, lambda: fa.ARIMA(months, **AIRLINE), refitted),
    "model of a fit": (1, lambda: airline().model, refitted),
    "forecast": (1, lambda: airline().get_forecast(12), limits),
    "prediction": (1, lambda: airline().get_prediction(20), limits),
    "bootstrap": (1, lambda: airline().bootstrap(20, rng=0), lambda b: (b.params, b.conf_int())),
    "check": (1, lambda: fa.cross_check(airline()), lambda check: len(check.problems)),
    "estimate": (1, lambda: fa.estimate(nile, order=(1, 0, 1)), estimates),
    "summary": (1, lambda: fa.LagSummary(40).update(nile), from_summary),
    "summary's estimate": (1, lambda: fa.estimate(fa.LagSummary(40).update(nile)), estimates),
    "search": (1, lambda: fa.auto_arima(months, seasonal_periods=12), automatic_fit),
    "long memory": (1, lambda: fa.ARFIMA(nile, order=(1, 0)).fit(), whole_fit),
    "long memory's model": (1, lambda: fa.ARFIMA(nile, order=(1, 0)), refitted),
    "long memory's forecast": (1, lambda: fa.ARFIMA(nile).fit().get_forecast(5), limits),
    "outliers": (2, lambda: fa.ARIMA(spoilt, **AIRLINE).fit().with_outliers(), automatic_fit),
    "ensemble": (2, lambda: fa.auto_ensemble(months), automatic_fit),
    "ensemble's forecast": (
        2,
        lambda: fa.auto_ensemble(months).get_forecast(12),
        lambda forecast: (forecast.predicted_mean, forecast.conf_int().shape),
    ),
    "panel's models": (2, lambda: fa.forecast_many(panel, 3, return_models=True)[1], kept_models),
    "vector": (2, lambda: fa.VARMAX(growth, order=(1, 1)).fit(), whole_fit),
    "vector's model": (2, lambda: fa.VARMAX(growth, order=(1, 0)), refitted),
    "vector's forecast": (2, lambda: fa.VARMAX(growth).fit().get_forecast(4), limits),
    "holidays": (3, with_holidays, automatic_fit),
    "holidays' model": (3, lambda: with_holidays().model, lambda model: model.exog),
    "holidays' forecast": (3, lambda: with_holidays().get_forecast(30), limits),
    "holidays' bootstrap": (3, lambda: with_holidays().bootstrap(5, rng=0), lambda b: b.params),
    "holidays' ensemble": (3, lambda: with_holidays(fa.auto_ensemble), automatic_fit),
    "two seasons": (3, lambda: fa.auto_arima(hours, seasonal_periods="auto"), automatic_fit),
    "two seasons' ensemble": (3, lambda: fa.auto_ensemble(hours), automatic_fit),
    "calendar effects": (
        3,
        lambda: fa.ARIMA(months, **AIRLINE, calendar_effects=True).fit(),
        whole_fit,
    ),
    "volatility": (4, lambda: airline().with_volatility(), whole_fit),
    "volatility's forecast": (4, lambda: airline().with_volatility().get_forecast(5), limits),
    "outliers' bootstrap": (
        4,
        lambda: fa.ARIMA(spoilt, **AIRLINE).fit().with_outliers().bootstrap(5, rng=0),
        lambda bootstrap: bootstrap.params,
    ),
    "adjustment": (4, lambda: fa.seasonal_adjust(spoilt), lambda a: (a.seasadj, a.trend_se)),
}


def numbers(read, saved):
    found = read(saved)
    parts = found if isinstance(found, tuple | list) else [found]
    return np.concatenate([np.ravel(np.asarray(part, float)) for part in parts])


def write(folder):
    folder.mkdir(parents=True, exist_ok=True)
    for name, (since, make, read) in OBJECTS.items():
        if since <= VERSION:
            saved = make()
            try:
                pickled = pickle.dumps(saved)
            except (AttributeError, TypeError, pickle.PicklingError) as error:
                print(f"{fa.__version__} could not pickle its {name}: {error}")
                continue
            np.save(folder / f"{name}.npy", numbers(read, saved))
            (folder / f"{name}.pickle").write_bytes(pickled)
            (folder / f"{name}.used.pickle").write_bytes(pickle.dumps(saved))  # with its caches


def read(folder):
    paths, failures = sorted(folder.glob("*.pickle")), 0
    for path in paths:
        name = path.name.partition(".")[0]
        try:
            found = numbers(OBJECTS[name][2], pickle.loads(path.read_bytes()))
            np.testing.assert_allclose(found, np.load(folder / f"{name}.npy"), 1e-6, 1e-8)
        except Exception:
            failures += 1
            print(f"{path.name}\n{traceback.format_exc()}")
    print(f"{len(paths) - failures} of {len(paths)} pickles open and give the same numbers.")
    return failures > 0 or not paths


@functools.cache
def inherited_names(kind):
    """Return the words in the source of the class' bases in statsmodels, which are not ours."""
    bases = [base for base in kind.__mro__ if base.__module__.startswith("statsmodels")]
    return set(re.findall(r"\w+", " ".join(map(inspect.getsource, bases))))


class Recorder(pickle.Pickler):
    """A pickler that notes our classes and functions, and the attributes of our objects."""

    def __init__(self, names):
        super().__init__(io.BytesIO())
        self.names = names

    def reducer_override(self, value):
        named = value if hasattr(value, "__qualname__") else type(value)
        package, _, module = (getattr(named, "__module__", None) or "").partition(".")
        if package == "fastarma_sm":
            self.record(f"{module}:{named.__qualname__}", named, value)
        return NotImplemented

    def record(self, name, named, value):
        if value is named:
            self.names.setdefault(name, set())
            return
        # An object with a versioned format is rebuilt by a function, and its class is not named.
        rebuild, arguments, *rest = value.__reduce_ex__(4)
        if rebuild is named or (arguments and arguments[0] is named):
            state = rest[0] if rest and isinstance(rest[0], dict) else ()
            self.names.setdefault(name, set()).update(set(state) - inherited_names(named))


def names(folder):
    known = {name: set(own) for name, own in json.loads(NAMES.read_text()).items()}
    for path in folder.glob("*.pickle"):
        Recorder(known).dump(pickle.loads(path.read_bytes()))
    lines = (f"  {json.dumps(name)}: {json.dumps(sorted(known[name]))}" for name in sorted(known))
    NAMES.write_text("{\n" + ",\n".join(lines) + "\n}\n")


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    sys.exit({"write": write, "read": read, "names": names}[sys.argv[1]](Path(sys.argv[2])))
