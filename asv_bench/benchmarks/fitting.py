"""Time and peak memory of a fit, over length, order, season, regressors and gaps."""

import numpy as np

import fastarma_sm as fa

from .workloads import Workload, arma_3_2, seasonal


class _Fit:
    exog = None

    def prepare(self, workload: Workload) -> None:
        self.y, self.model = workload.series(), workload.model

    def _whole_job(self) -> None:
        results = fa.ARIMA(self.y, self.exog, **self.model).fit()
        results.summary()
        results.get_forecast(24, exog=None if self.exog is None else self.exog[:24]).conf_int()

    def time_estimate(self, _: object) -> None:
        fa.estimate(self.y, self.exog, **self.model)

    def time_fit(self, _: object) -> None:
        fa.ARIMA(self.y, self.exog, **self.model).fit()

    def time_fit_summary_forecast(self, _: object) -> None:
        self._whole_job()

    def peakmem_estimate(self, _: object) -> None:
        fa.estimate(self.y, self.exog, **self.model)

    def peakmem_fit_summary_forecast(self, _: object) -> None:
        self._whole_job()


class Length(_Fit):
    params, param_names = [10**2, 10**3, 10**4, 10**5, 10**6, 10**7], ["n"]

    def setup(self, n: int) -> None:
        self.prepare(Workload(n))


class Order(_Fit):
    params, param_names = ["3,0", "3,2", "5,5"], ["p,q"]

    def setup(self, order: str) -> None:
        self.prepare(arma_3_2(100_000))
        p, q = map(int, order.split(","))
        self.model["order"] = (p, 0, q)


class Season(_Fit):
    params, param_names = [12, 24, 168, 365], ["period"]

    def setup(self, period: int) -> None:
        self.prepare(seasonal(8760, period))


class Regressors(_Fit):
    params, param_names = [1, 5, 20], ["count"]

    def setup(self, count: int) -> None:
        self.prepare(Workload(100_000))
        self.exog = np.random.default_rng(1).standard_normal((100_000, count))


class Gaps(_Fit):
    params, param_names = [0.001, 0.05, 0.3], ["share"]

    def setup(self, share: float) -> None:
        self.prepare(Workload(100_000, gaps=share))
