"""The steps of docs/guides/several-series.md."""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from statsmodels.datasets import macrodata

import fastarma_sm as fa

names = {"realgdp": "output", "realcons": "consumption", "realinv": "investment"}
levels = macrodata.load_pandas().data[list(names)].rename(columns=names)
levels.index = pd.date_range("1959-01-01", periods=len(levels), freq="QS")
growth = 100 * np.log(levels).diff().dropna()
print(growth.tail(3).round(1))

table = fa.VARMAX(growth, ma_form="diagonal").select_order(max_p=2, max_q=1)
print(table["aicc"].round(1).unstack())

model = fa.VARMAX(growth, order=table["aicc"].idxmin(), ma_form="diagonal")
results = model.fit()
print(results.forecast(3).round(2))

together = fa.backtest(results, 1, start="1990-01-01", refit=True)
apart = fa.backtest_many(growth, 1, start="1990-01-01", seasonal_periods=1)
errors = [fa.accuracy(rows, by="series")["rmse"] for rows in (together, apart)]
print(pd.concat(errors, axis=1, keys=["together", "apart"]).round(2))

shock = {"steps": 12, "impulse": "consumption", "orthogonalized": True, "cumulative": True}
responses, bands = results.impulse_responses(**shock), results.impulse_response_conf_int(**shock)
fig, axes = plt.subplots(1, 3, figsize=(9, 3), layout="constrained")
for ax, name in zip(axes, growth, strict=True):
    ax.plot(responses[name], marker="o", markersize=3)
    ax.fill_between(bands.index, bands[f"lower {name}"], bands[f"upper {name}"], alpha=0.25)
    ax.set(title=name, xlabel="quarters later")
axes[0].set_ylabel("change of level, %")
fig.savefig("several-series.png")
