"""Fit a seasonal ARIMA to a pandas series, read the summary and plot a forecast."""

import matplotlib.pyplot as plt
from statsmodels.datasets import co2

import fastarma_sm as fa

# Carbon dioxide at Mauna Loa, as monthly means.
y = co2.load_pandas().data["co2"].resample("MS").mean().loc["1965":]

results = fa.ARIMA(y, order=(1, 1, 1), seasonal_order=(0, 1, 1, 12)).fit()
print(results.summary())

forecast = results.get_forecast(48)
interval = forecast.conf_int()
print(forecast.summary_frame().head())

fig, ax = plt.subplots(figsize=(9, 4), layout="constrained")
ax.plot(y.loc["1992":], label="observed")
ax.plot(forecast.predicted_mean, label="forecast")
ax.fill_between(interval.index, *interval.T.to_numpy(), alpha=0.3, color="C1", label="95% interval")
ax.set(title="Carbon dioxide at Mauna Loa", ylabel="ppm")
ax.legend()
fig.savefig("forecast.png")
print("Saved the plot as forecast.png")
