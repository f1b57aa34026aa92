"""Backtest a frame of series with single models and with ensembles, and compare the two."""

import matplotlib.pyplot as plt
import pandas as pd
from statsmodels.datasets import macrodata

import fastarma_sm as fa

frame = macrodata.load_pandas().data[["realgdp", "realcons", "realinv", "realgovt", "cpi", "m1"]]
frame.index = pd.date_range("1959", periods=len(frame), freq="QS")

# Two years ahead from each of ten origins, two years apart. The series are seasonally adjusted.
options = {"horizon": 8, "n_origins": 10, "seasonal_periods": 1, "n_jobs": 2}
backtests = {
    "auto_arima": fa.backtest_many(frame, **options),
    "auto_ensemble": fa.backtest_many(frame, ensemble=True, **options),
}
overall = pd.concat({name: fa.accuracy(rows) for name, rows in backtests.items()}).droplevel(1)
print(overall[["mase", "naive_mase", "coverage_80", "coverage_95", "msis_95"]].round(2))

fig, axes = plt.subplots(1, 3, figsize=(11, 3.5), layout="constrained")
titles = {"mase": "Error (MASE)", "coverage_95": "95% coverage", "msis_95": "Interval score"}
for name, rows in backtests.items():
    scores = fa.accuracy(rows, by="horizon")
    for ax, (score, title) in zip(axes, titles.items(), strict=True):
        ax.plot(scores[score], marker="o", label=name)
        ax.set(title=title, xlabel="quarters ahead")
axes[0].plot(scores["naive_mase"], color="gray", linestyle=":", label="naive")
axes[1].axhline(0.95, color="gray", linestyle=":")
axes[0].legend()
fig.savefig("ensemble_backtest.png")
