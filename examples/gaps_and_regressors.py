"""From a pandas series with gaps and regressors to a plotted forecast."""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from statsmodels.datasets import co2

import fastarma_sm as fa

# Weekly carbon dioxide at Mauna Loa. 59 weeks were not measured, and stay in as NaN.
y = co2.load_pandas().data["co2"]


def annual_cycle(dates: pd.DatetimeIndex) -> pd.DataFrame:
    """A year is not a whole number of weeks, so the season enters as regressors."""
    angle = 2 * np.pi * dates.day_of_year / 365.25
    waves = {f"{f.__name__}{k}": f(k * angle) for k in (1, 2) for f in (np.sin, np.cos)}
    return pd.DataFrame(waves, dates)


results = fa.ARIMA(y, annual_cycle(y.index), order=(1, 1, 1), trend="t").fit()
print(results.summary())

future = pd.date_range(y.index[-1], periods=105, freq=y.index.freq)[1:]
forecast = results.get_forecast(len(future), exog=annual_cycle(future)).summary_frame()
through_gap = results.get_prediction("1963-06-01", "1965-01-02").summary_frame()

fig, (left, right) = plt.subplots(1, 2, figsize=(11, 4), layout="constrained")
for ax, frame, shown, title in (
    (left, through_gap, y.loc["1963-06":"1964"], "One-step predictions across a gap"),
    (right, forecast, y.loc["1999":], "Two years ahead"),
):
    ax.plot(shown, ".", label="observed")
    ax.plot(frame["mean"], label="predicted")
    ax.fill_between(
        frame.index, frame["mean_ci_lower"], frame["mean_ci_upper"], color="C1", alpha=0.3
    )
    ax.set(title=title, ylabel="ppm")
left.legend()
fig.autofmt_xdate()
fig.savefig("gaps_and_regressors.png")
