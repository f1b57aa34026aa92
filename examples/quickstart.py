"""Fit a seasonal ARIMA to a pandas series, read the summary and plot a forecast."""

import statsmodels.api as sm

import fastarma_sm as fa

fa.register()  # This adds method="fastar" to statsmodels.

# Carbon dioxide at Mauna Loa, as monthly means. A few months are missing.
y = sm.datasets.co2.load_pandas().data["co2"].resample("MS").mean()

model = sm.tsa.ARIMA(y, order=(1, 1, 1), seasonal_order=(0, 1, 1, 12))
results = model.fit(method="fastar")
print(results.summary())

print(results.get_forecast(48).summary_frame().head())

figure = results.plot_forecast(48, history=120)
figure.axes[0].set(title="Carbon dioxide at Mauna Loa", ylabel="ppm")
figure.savefig("forecast.png")
print("Saved the plot as forecast.png")
