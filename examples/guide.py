"""The steps of docs/guide.md, which also make its pictures."""

import pickle
from pathlib import Path

import matplotlib.pyplot as plt
import pandas as pd
from statsmodels.datasets import elec_equip

import fastarma_sm as fa

orders = elec_equip.load().data.iloc[:, 0].rename("orders")
y, next_month = orders.iloc[:-1], orders.iloc[-1:]
y = y.drop(pd.to_datetime(["2003-04-01", "2003-05-01", "2013-10-01"]))
y.loc["2005-06-01"] *= 1.3

results = fa.auto_arima(y, seasonal_periods=12, box_cox="auto", outliers=True)
print(results.summary())
results.plot_forecast(24).savefig("guide-forecast.png")

print(results.box_cox)
print(results.outliers)
print(results.interpolate().query("se > 0"))
print(results.candidates.head())

blanked = y.mask((y.index >= "2005-05") & (y.index < "2005-08"))
print(fa.auto_arima(blanked, seasonal_periods=12, box_cox=0).forecast(3))

after = pd.DataFrame({"after_crash": y.index >= "2009"}, y.index, dtype=float)
declared = fa.auto_arima(y.drop("2005-06-01"), after, seasonal_periods=12, box_cox=0)
print(declared.params["after_crash"], declared.forecast(3, exog=[1, 1, 1]))

fig = plt.figure(figsize=(9, 6), layout="constrained")
results.plot_diagnostics(lags=24, fig=fig).savefig("guide-diagnostics.png")
print(results.test_serial_correlation("ljungbox", lags=[24])[0, 1])  # the p-value

options = {"horizon": 12, "n_origins": 8, "seasonal_periods": 12, "outliers": True}
single = fa.backtest_many(y.to_frame(), box_cox="auto", **options)
combined = fa.backtest_many(y.to_frame(), ensemble=True, **options)
scores = pd.concat({"auto_arima": fa.accuracy(single), "auto_ensemble": fa.accuracy(combined)})
print(scores[["mase", "naive_mase", "coverage_80", "coverage_95"]].round(2))

fig, ax = plt.subplots(figsize=(9, 4), layout="constrained")
ax.plot(y.loc["2006":], color="C0")
for _, rows in combined.groupby("origin"):
    ax.plot(rows["ds"], rows["forecast"], color="C1")
    ax.fill_between(rows["ds"], rows["lower_80"], rows["upper_80"], color="C1", alpha=0.25)
ax.set(title="The ensemble's forecasts from each origin, with 80% intervals", ylabel="orders")
fig.savefig("guide-backtest.png")

ensemble = fa.auto_ensemble(y, outliers=True)
ensemble.save("orders.pickle")

ensemble = pickle.loads(Path("orders.pickle").read_bytes())
ensemble = ensemble.append(next_month)
print(ensemble.get_forecast(3).summary_frame())
