"""Time of the automatic choices."""

import fastarma_sm as fa

from .workloads import Workload, seasonal


class Monthly:
    def setup(self) -> None:
        self.y = 50 + seasonal(120, 12).series()

    def time_auto_arima(self) -> None:
        fa.auto_arima(self.y, seasonal_periods=12).forecast(18)

    def time_auto_ensemble(self) -> None:
        fa.auto_ensemble(self.y, seasonal_periods=12).forecast(18)


class Long:
    def setup(self) -> None:
        self.y = Workload(10**6).series()

    def time_exhaustive_search(self) -> None:
        fa.auto_arima(self.y, stepwise=False)
