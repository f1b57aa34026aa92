"""How well would this model have forecast, month after month?"""

import matplotlib.pyplot as plt
from statsmodels.datasets import elec_equip

import fastarma_sm as fa

y = elec_equip.load().data.iloc[:, 0].rename("orders")
results = fa.ARIMA(y, order=(3, 1, 0), seasonal_order=(0, 1, 1, 12)).fit()

frame = fa.backtest(results, horizon=12, start="2005-01-01", refit=True)
print(fa.accuracy(frame, by="horizon")[["mase", "naive_mase", "coverage_95"]].round(2))

fig, ax = plt.subplots(figsize=(9, 4), layout="constrained")
ax.plot(y.loc["2004":], color="black", label="observed")
for origin, path in frame.groupby("origin"):
    if origin.month == 12:
        ax.plot(path["target"], path["forecast"], color="C1")
        ax.fill_between(path["target"], path["lower"], path["upper"], color="C1", alpha=0.2)
ax.set(title="Forecasts made each December, with 95% intervals")
ax.legend()
fig.savefig("backtest.png")
