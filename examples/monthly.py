"""The steps of docs/guides/monthly.md."""

import pickle
from pathlib import Path

import pandas as pd
from statsmodels.datasets import elec_equip

import fastarma_sm as fa

orders = elec_equip.load().data.iloc[:, 0].rename("orders")
y, next_month = orders.iloc[:-1], orders.iloc[-1:]
y = y.drop(pd.to_datetime(["2003-04-01", "2003-05-01", "2013-10-01"]))
y.loc["2005-06-01"] *= 1.3

results = fa.auto_arima(y, seasonal_periods=12, box_cox="auto", outliers=True)
print(results.get_forecast(3).summary_frame().round(1))
results.plot_forecast(24).savefig("monthly-forecast.png")

print(results.outliers.round({"effect": 2, "tvalue": 1}))

after = pd.DataFrame({"after_crash": y.index >= "2009"}, y.index, dtype=float)
declared = fa.auto_arima(y.drop("2005-06-01"), after, seasonal_periods=12, box_cox=0)
print(declared.forecast(3, exog=[1, 1, 1]).round(1).tolist())

options = {"horizon": 12, "n_origins": 8, "seasonal_periods": 12, "outliers": True}
single = fa.backtest_many(y.to_frame(), box_cox="auto", **options)
combined = fa.backtest_many(y.to_frame(), ensemble=True, **options)
scores = pd.concat([fa.accuracy(single), fa.accuracy(combined)]).set_axis(["single", "ensemble"])
print(scores[["mase", "naive_mase", "coverage_95"]].round(2))

fa.auto_ensemble(y, outliers=True).save("orders.pickle")
ensemble = pickle.loads(Path("orders.pickle").read_bytes()).append(next_month)
print(ensemble.get_forecast(3).summary_frame().round(1))
