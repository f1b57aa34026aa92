"""The steps of docs/guides/seasonal-adjustment.md."""

import pickle
from pathlib import Path

import pandas as pd
from statsmodels.datasets import elec_equip

import fastarma_sm as fa

orders = elec_equip.load().data.iloc[:, 0].rename("orders")
y, next_month = orders.iloc[:-1], orders.iloc[-1:]

adjustment = fa.seasonal_adjust(y)
adjustment.plot().savefig("seasonal-adjustment.png")

print(adjustment.results.outliers.round({"effect": 2, "tvalue": 1}))
print(adjustment.summary())

release = pd.concat([adjustment.observed, adjustment.seasadj, adjustment.seasadj_se], axis=1)
release["change, %"] = 100 * release["seasadj"].pct_change()
print(release.tail(4).round(1))
Path("adjustment.pickle").write_bytes(pickle.dumps(adjustment))

published = pickle.loads(Path("adjustment.pickle").read_bytes())
revised = published.results.append(next_month).seasonal_adjustment(12)
both = pd.DataFrame({"published": published.seasadj, "revised": revised.seasadj})
print(both["2016-01":"2016-05"].round(2))
revised.plot(history=48).savefig("seasonal-revision.png")
