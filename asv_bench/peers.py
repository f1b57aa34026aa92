"""Other ARIMA libraries behind one interface, and how they are timed."""

import importlib.util
import shutil
import statistics
import subprocess
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from statsmodels.tsa.arima.model import ARIMA

BUDGET = 0.7  # seconds of repeats for each figure; a slower fit runs once
PATIENCE = 60  # seconds, for one run of gretl

# Seconds, then the regression and ARMA coefficients in statsmodels' order.
Fitted = tuple[float, np.ndarray]

_R_ARIMA = """
season <- list(order = c{seasonal}, period = {period})
fit <- function() {function}(y, order = c{order}, seasonal = season, xreg = x)
seconds <- c()
# Each series has a new process, whose first calls load and compile code. The others' are warm.
short <- length(y) <= 1000
for (turn in seq_len(5 * short)) result <- suppressWarnings(fit())
while (sum(seconds) < {budget} || length(seconds) < 5 * short) {{
  start <- Sys.time()
  result <- suppressWarnings(fit())
  seconds <- c(seconds, as.numeric(Sys.time() - start, units = "secs"))
}}
cat(format(c(median(seconds), result$coef), digits = 17))
"""

_GRETL_ARIMA = """open {folder}/y.csv --quiet
setobs {period} {first} --time-series
matrix seconds = {{}}
scalar spent = 0
loop while spent < {budget} || rows(seconds) < {least} --quiet
  set stopwatch
  arima {orders} ; y0 {regressors} {constant} --quiet --opg
  scalar took = $stopwatch
  seconds |= took
  spent += took
  matrix coefs = $coeff
endloop
mwrite(sort(seconds)[ceil(rows(seconds) / 2)] | coefs, "{folder}/out.txt")
"""

_GRETL_PANEL = """open {folder}/y.csv --quiet
setobs {period} {first} --time-series
list Y = dataset
scalar least = 1e9
loop pass=1..3 --quiet
  matrix ahead = zeros(nelem(Y), {horizon}) * NA
  set stopwatch
  loop foreach i Y --quiet
    catch arima {orders} ; $i {constant} --quiet --opg
    if !$error
      fcast --out-of-sample --quiet
      ahead[i, ] = $fcast'
    endif
  endloop
  scalar least = xmin(least, $stopwatch)
endloop
mwrite(least | vec(ahead'), "{folder}/out.txt")
"""


class NoAnswerError(Exception):
    pass


def timed(function: Callable[[], Any]) -> tuple[float, Any]:
    """The median time over the budget, and the result."""
    seconds: list[float] = []
    while sum(seconds) < BUDGET:
        start = time.perf_counter()
        result = function()
        seconds.append(time.perf_counter() - start)
    return statistics.median(seconds), result


@contextmanager
def budget_shared_by(count: int) -> Iterator[None]:
    """For a figure that is a mean over ``count`` series."""
    global BUDGET
    whole, BUDGET = BUDGET, BUDGET / count
    try:
        yield
    finally:
        BUDGET = whole


def run_r(code: str, y: np.ndarray, exog: np.ndarray | None = None) -> np.ndarray:
    """Run R code that has `y` and `x`, and read the numbers that it prints."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "data"
        data = y[None] if exog is None else np.vstack([y, exog.T])
        data.tofile(path)
        prelude = (
            f'data <- matrix(readBin("{path}", "double", {data.size}), {len(y)}); y <- data[, 1]; '
            "y[is.nan(y)] <- NA; x <- if (ncol(data) > 1) data[, -1, drop = FALSE]"
        )
        output = subprocess.run(
            ["Rscript", "-"], input=f"{prelude}\n{code}", capture_output=True, text=True, check=True
        )
    return np.array(output.stdout.split(), dtype=float)


def _regression_first(coefs: np.ndarray, model: dict) -> np.ndarray:
    return np.roll(coefs, -sum(model["order"][::2]) - sum(model["seasonal_order"][::2]))


def r_arima(function: str, y: np.ndarray, model: dict) -> Fitted:
    *seasonal, period = model["seasonal_order"]
    code = _R_ARIMA.format(
        function=function,
        order=tuple(model["order"]),
        seasonal=tuple(seasonal),
        period=period or "NA",
        budget=BUDGET,
    )
    numbers = run_r(code, y, model.get("exog"))
    return numbers[0], _regression_first(numbers[1:], model)


def run_gretl(script: str, columns: np.ndarray, model: dict, **fields: object) -> np.ndarray:
    """Read the numbers that it writes."""
    (p, d, q), (*seasonal, period) = model["order"], model["seasonal_order"]
    with tempfile.TemporaryDirectory() as folder:
        names = [f"y{j}" for j in range(len(columns))]
        pd.DataFrame(columns.T, columns=names).to_csv(f"{folder}/y.csv", index=False, na_rep="NA")
        script = script.format(
            folder=folder,
            period=period or 1,
            first=f"1:{1:0{len(str(period))}}" if period else 1,
            orders=f"{p} {d} {q}" + " ; {} {} {}".format(*seasonal) * bool(period),
            constant="--nc" * bool(d + seasonal[1]),
            **fields,
        )
        Path(folder, "fit.inp").write_text(script)
        command = ["gretlcli", "-b", f"{folder}/fit.inp"]
        try:
            done = subprocess.run(command, capture_output=True, text=True, timeout=PATIENCE)
        except subprocess.TimeoutExpired as error:
            raise NoAnswerError(f"it was stopped after {PATIENCE} s") from error
        if not Path(folder, "out.txt").exists():  # its exit status may be 0 even so
            raise NoAnswerError(" ".join((done.stdout + done.stderr).split())[-200:])
        return np.genfromtxt(f"{folder}/out.txt", skip_header=1)


def gretl_panel(series: list[np.ndarray], model: dict, horizon: int) -> tuple[float, np.ndarray]:
    """The least seconds of three passes over them all, and a row of forecasts for each."""
    length = max(map(len, series))
    padded = [np.pad(y, (length - len(y), horizon), constant_values=np.nan) for y in series]
    numbers = run_gretl(_GRETL_PANEL, np.array(padded), model, horizon=horizon)
    return numbers[0], numbers[1:].reshape(-1, horizon)


def gretl(y: np.ndarray, model: dict) -> Fitted:
    """With its cheapest standard errors, since it cannot do without."""
    (p, d, q), seasonal = model["order"], model["seasonal_order"]
    least = 5 if len(y) <= 1000 else 1
    columns = np.vstack([y, model["exog"].T]) if "exog" in model else y[None]
    has_mean = not d + seasonal[1]
    regressors = " ".join(["const"] * has_mean + [f"y{j}" for j in range(1, len(columns))])
    seconds, *coefs = run_gretl(
        _GRETL_ARIMA, columns, model, budget=BUDGET, least=least, regressors=regressors
    )
    mean, ar, seasonal_ar, ma, seasonal_ma, effects = np.split(
        coefs, np.cumsum([has_mean, p, seasonal[0], q, seasonal[2]])
    )
    return seconds, np.r_[mean, effects, ar, ma, seasonal_ar, seasonal_ma]


def statsmodels(y: np.ndarray, model: dict) -> Fitted:
    seconds, params = timed(lambda: ARIMA(y, **model).fit().params)
    return seconds, params[:-1]


def statsforecast(y: np.ndarray, model: dict) -> Fitted:
    from statsforecast.models import ARIMA as Model

    *seasonal, period = model["seasonal_order"]
    settings = {"seasonal_order": tuple(seasonal), "season_length": period or 1}
    seconds, fitted = timed(lambda: Model(model["order"], **settings).fit(y))
    return seconds, _regression_first(np.array(list(fitted.model_["coef"].values())), model)


def rustima(y: np.ndarray, model: dict) -> Fitted:
    """It has no mean, so it is given the centred series."""
    from rustima import sarimax_fit

    centred, count = y - y.mean(), sum(model["order"][::2]) + sum(model["seasonal_order"][::2])
    seconds, fitted = timed(lambda: sarimax_fit(centred, model["order"], model["seasonal_order"]))
    return seconds, np.r_[y.mean(), fitted["params"][:count]]


def installed() -> dict[str, Callable[[np.ndarray, dict], Fitted]]:
    peers = {"statsmodels": statsmodels}
    for name, fit in (("statsforecast", statsforecast), ("rustima", rustima)):
        if importlib.util.find_spec(name):
            peers[name] = fit
        else:
            print(f"Skipping {name}, which is not installed.")
    if shutil.which("Rscript"):
        peers |= {f"R {name}": partial(r_arima, name) for name in ("arima", "arima0")}
    else:
        print("Skipping R, which is not installed.")
    if shutil.which("gretlcli"):
        peers["gretl"] = gretl
    else:
        print("Skipping gretl, which is not installed.")
    return peers
