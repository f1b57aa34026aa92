"""The steps of docs/guides/monitoring.md."""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from scipy.signal import lfilter

import fastarma_sm as fa

rng, hours = np.random.default_rng(3), pd.date_range("2025-01-06", periods=17 * 168, freq="h")
daylight = np.sin(np.pi * hours.hour.to_numpy() / 24) ** 2
usual = 400 + 600 * daylight * np.where(hours.day_of_week < 5, 1, 0.6)
unrest = np.exp(lfilter([0.05], [1, -0.99], rng.normal(size=len(hours))))
noise = lfilter([1], [1, -0.5], (6 + 18 * daylight) * unrest * rng.standard_t(6, len(hours)))
requests = pd.Series(usual + noise, hours, name="requests")
requests["2025-04-29 10:00":"2025-04-29 12:00"] *= 0.2
requests["2025-05-02 06:00":] += 250
history, week = requests[:-168], requests[-168:]

results = fa.auto_arima(history, seasonal_periods="auto", volatility=True)
print(results.summary().tables[-1])

plain = fa.auto_arima(history, seasonal_periods="auto")
for name, model in {"plain": plain, "with volatility": results}.items():
    rows = fa.backtest(model, 24, step=24, alpha=0.2)
    is_inside = rows["actual"].between(rows["lower"], rows["upper"])
    is_day = rows["target"].dt.hour.between(8, 15)
    print(name, is_inside.groupby(np.where(is_day, "midday", "rest")).mean().round(2).to_dict())
fa.plot_backtest(rows.tail(5 * 24)).savefig("monitoring-backtest.png")

found = results.detect_anomalies(week)
print(found.query("is_anomaly").drop(columns="pvalue").round(1).head(5))

figure, axes = plt.subplots(figsize=(9, 3.5), layout="constrained")
axes.plot(found["observed"], color="black", linewidth=1, label="requests")
axes.fill_between(found.index, found["lower"], found["upper"], alpha=0.3, label="ordinary")
axes.plot(found.query("is_anomaly")["observed"], "o", color="C3", label="flagged")
axes.legend(loc="upper left", ncols=3)
figure.savefig("monitoring-week.png")

results = results.append(week[:-3])
print(results.detect_anomalies(week[-3:])[["observed", "expected", "pvalue"]].round(2))
