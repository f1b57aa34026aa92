"""Let auto_arima choose the model, and see what else it tried."""

import matplotlib.pyplot as plt
from statsmodels.datasets import elec_equip
from statsmodels.graphics.tsaplots import plot_predict

import fastarma_sm as fa

y = elec_equip.load().data.iloc[:, 0].rename("orders")

results = fa.auto_arima(y.iloc[:-24], seasonal_periods=12)
print(results.candidates.head(10).to_string())
print(results.summary())

fig, ax = plt.subplots(figsize=(9, 4), layout="constrained")
y.loc["2008":].plot(ax=ax, label="observed", title="Electrical equipment manufactured, euro area")
plot_predict(results, y.index[-24], y.index[-1], ax=ax)
fig.savefig("automatic_order.png")
