"""Choose a transform, find outliers, fill gaps and plot the forecast, all from one raw series."""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from statsmodels.datasets import nile

import fastarma_sm as fa

# The Nile's yearly flow at Aswan, which fell for good around 1899, with some years taken out.
data = nile.load_pandas().data
flow = pd.Series(data["volume"].to_numpy(), data["year"].astype(int), name="flow")
flow.loc[1938:1941] = np.nan

results = fa.auto_arima(flow, box_cox="auto", outliers=True)
print(results.summary())
print(results.outliers)
print(results.interpolate().loc[1937:1942])
print(results.profile_conf_int())

fig = results.plot_forecast(15)
fig.axes[0].set_title("The Nile at Aswan")
fig.savefig("outliers.png", dpi=90)
plt.close(fig)
print("Saved the plot as outliers.png")
