"""The steps of docs/guides/daily.md."""

import numpy as np
import pandas as pd
from holidays import Germany

import fastarma_sm as fa

days, rng = pd.date_range("2020-01-01", "2025-01-31"), np.random.default_rng(1)
is_off = days.isin(pd.to_datetime(list(Germany(years=range(2020, 2026)))))
fairs = {f"{year}-03-{10 + year % 4}": "trade fair" for year in range(2020, 2026)}
week = np.array([0, 4, 5, 4, -1, -35, -50.0])[np.where(is_off, 6, days.day_of_week)]
year = 12 * np.cos(2 * np.pi * days.day_of_year / 365.25)
lull = -25 * ((days.month == 12) & (days.day >= 24) & (week > -10))
fair = 30 * days.isin(pd.to_datetime(list(fairs)))
noise = 0.4 * rng.normal(size=len(days)).cumsum() + rng.normal(0, 2.5, len(days))
riders = pd.Series(150 + week + year + lull + fair + noise, days, name="riders")
y, later = riders[:"2024-12-08"], riders["2024-12-09":]

results = fa.auto_arima(y, seasonal_periods="auto", holidays=["DE", fairs])
results.plot_forecast(42, history=70).savefig("daily-forecast.png")
print(results.params.filter(like="holiday").round(1))

parts = results.components(42)
print(parts.loc["2024-12-23":"2024-12-27"].round(1))
results.plot_components(42, history=400).savefig("daily-components.png")

with_holidays = fa.auto_ensemble(y, holidays=["DE", fairs])
forecasts = {
    "last week again": np.resize(y[-7:], 42),
    "ensemble": fa.auto_ensemble(y).forecast(42),
    "ensemble with holidays": with_holidays.forecast(42),
}
for name, forecast in forecasts.items():
    print(f"{name}: {np.abs(later[:42] - forecast).mean():.1f}")

print(with_holidays.append(later[:14]).get_forecast(3).summary_frame().round(1))
