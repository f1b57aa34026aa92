"""The steps of docs/guides/panel.md."""

import pickle
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

import fastarma_sm as fa

rng, months = np.random.default_rng(0), pd.date_range("2019", "2025", freq="MS")
season, parts = 1 + 0.3 * np.sin(2 * np.pi * months.month / 12), []
season *= np.exp(rng.normal(0, 0.03, len(months)))  # good and bad months, which all the items share
for number, usual in enumerate(np.geomspace(2, 400, 30)):
    demand = usual * season * np.exp(rng.normal(0, 0.03, len(months)).cumsum())
    for channel, share in ("shop", 0.7), ("web", 0.3):
        labels = {"item": f"item {number:02}", "month": months, "channel": channel}
        parts.append(pd.DataFrame(labels | {"units": rng.poisson(share * demand)}))
export = pd.concat(parts).query("units > 0").sort_values("month", kind="stable")
export.query("month < '2025'").to_csv("sales.csv", index=False)
export.query("month >= '2024-12'").to_csv("january.csv", index=False)

sales = pd.read_csv("sales.csv", parse_dates=["month"])
print(sales.head(4))

layout = {"id_col": "item", "time_col": "month", "target_col": "units"}
layout |= {"duplicates": "sum", "absent": "zero"}

options = {"horizon": 6, "n_origins": 2, **layout}
single = fa.backtest_many(sales, seasonal_periods=12, **options)
combined = fa.backtest_many(sales, ensemble=True, nonnegative=True, **options)
scores = pd.concat([fa.accuracy(single), fa.accuracy(combined)]).set_axis(["single", "ensemble"])
print(scores[["mase", "naive_mase", "coverage_95"]].round(2))

options = {"ensemble": True, "nonnegative": True, "quantiles": [0.95], **layout}
forecasts, models = fa.forecast_many(sales, 6, return_models=True, **options)
shown = ["forecast", "lower_80", "upper_80", "q_0.95"]
print(forecasts.query("item == 'item 20'").set_index("month")[shown].round())

print(forecasts.groupby("item")["status"].first().value_counts().to_dict())

futures = models["item 20"].simulate(3, anchor="end", repetitions=2000, rng=0)
monthly = forecasts.query("item == 'item 20'")["q_0.95"].head(3)
print(f"{futures.sum().quantile(0.95):.0f} units, against {monthly.sum():.0f} month by month")

paths = fa.simulate_many(models, 6, repetitions=2000, rng=0, id_col="item", time_col="month")
totals = paths.groupby("month").sum().quantile([0.1, 0.5, 0.9], axis=1).T
added = forecasts.groupby("month")[["lower_80", "upper_80"]].sum()
print(totals.join(added).round().head(3).rename_axis(columns="joint, and item by item"))

figure, axes = plt.subplots(figsize=(9, 3.5), layout="constrained")
axes.plot(sales.groupby("month")["units"].sum()["2023":], label="all the items")
axes.plot(totals[0.5], label="median")
axes.fill_between(totals.index, totals[0.1], totals[0.9], color="C1", alpha=0.25, label="80%")
axes.legend()
figure.savefig("panel-totals.png")

Path("models.pickle").write_bytes(pickle.dumps(models))

models = pickle.loads(Path("models.pickle").read_bytes())
january = pd.read_csv("january.csv", parse_dates=["month"])
forecasts, models = fa.forecast_many(january, 6, models=models, return_models=True, **options)
print(forecasts.query("item == 'item 20'").set_index("month")[shown].round().head(3))
