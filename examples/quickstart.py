"""Fit a seasonal ARIMA to a pandas series, read the summary and plot a forecast."""

from statsmodels.datasets import co2

import fastarma_sm as fa

# Carbon dioxide at Mauna Loa, as monthly means.
y = co2.load_pandas().data["co2"].resample("MS").mean().loc["1965":]

results = fa.ARIMA(y, order=(1, 1, 1), seasonal_order=(0, 1, 1, 12)).fit()
print(results.summary())

print(results.get_forecast(48).summary_frame().head())

figure = results.plot_forecast(48, history=120)
figure.axes[0].set(title="Carbon dioxide at Mauna Loa", ylabel="ppm")
figure.savefig("forecast.png")
print("Saved the plot as forecast.png")
