"""Forecast every series of a long frame in one call."""

import matplotlib.pyplot as plt
import pandas as pd
from statsmodels.datasets import macrodata

import fastarma_sm as fa

wide = macrodata.load_pandas().data[["realgdp", "realcons", "realinv", "cpi", "m1", "unemp"]]
wide.index = pd.date_range("1959", periods=len(wide), freq="QS", name="ds")
frame = wide.reset_index().melt("ds", var_name="unique_id", value_name="y")

forecasts = fa.forecast_many(frame, 12, seasonal_periods=4, n_jobs=2)
print(forecasts.groupby("unique_id")[["model", "status"]].first())

fig, axes = plt.subplots(2, 3, figsize=(11, 5), layout="constrained", sharex=True)
for ax, (name, rows) in zip(axes.flat, forecasts.groupby("unique_id"), strict=True):
    ax.plot(wide.loc["2000":, name])
    ax.plot(rows["ds"], rows["forecast"])
    ax.fill_between(rows["ds"], rows["lower_80"], rows["upper_80"], color="C1", alpha=0.3)
    ax.set_title(f"{name}\n{rows['model'].iloc[0]}", fontsize=9)
fig.autofmt_xdate()
fig.savefig("many_series.png")
