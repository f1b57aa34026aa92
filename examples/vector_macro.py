"""A vector ARMA model of US output, consumption and investment: forecasts and impulse responses."""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from statsmodels.datasets import macrodata

import fastarma_sm as fa

names = {"realgdp": "output", "realcons": "consumption", "realinv": "investment"}
levels = macrodata.load_pandas().data[list(names)].rename(columns=names)
levels.index = pd.date_range("1959-01-01", periods=len(levels), freq="QS")
growth = 100 * np.log(levels).diff().dropna()

table = fa.VARMAX(growth, ma_form="diagonal").select_order(max_p=2, max_q=1)
print(table.round(1))
results = fa.VARMAX(growth, order=table["aicc"].idxmin(), ma_form="diagonal").fit()
print(results.summary())

forecast = results.get_forecast(12)
interval = forecast.conf_int()
shock = {"steps": 12, "impulse": "output", "orthogonalized": True, "cumulative": True}
responses, bands = results.impulse_responses(**shock), results.impulse_response_conf_int(**shock)

fig, axes = plt.subplots(3, 2, figsize=(10, 6.5), sharex="col", layout="constrained")
for name, (left, right) in zip(growth, axes, strict=True):
    left.plot(growth.loc["2002":, name], label="observed")
    left.plot(forecast.predicted_mean[name], label="forecast")
    band = interval[f"lower {name}"], interval[f"upper {name}"]
    left.fill_between(interval.index, *band, color="C1", alpha=0.25, lw=0, label="95% interval")
    left.set_ylabel(name)
    right.plot(responses[name], marker="o", markersize=3)
    right.fill_between(
        bands.index, bands[f"lower {name}"], bands[f"upper {name}"], alpha=0.25, lw=0
    )
    right.set_ylim(bottom=0)
axes[0, 0].set_title("Quarterly growth, %")
axes[0, 0].legend(fontsize=8, loc="lower left")
axes[0, 1].set_title("Level after a shock in output, %, with 95% bands")
axes[2, 1].set_xlabel("quarters")
fig.savefig("vector.png", dpi=90)
print("Saved the plot as vector.png")
