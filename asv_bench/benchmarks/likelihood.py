"""One evaluation of the likelihood, and its error against statsmodels' Kalman filter."""

from statsmodels.tsa.arima.model import ARIMA

import fastarma_sm as fa

from .workloads import Workload


class Evaluation:
    params, param_names = [10**4, 10**5, 10**6, 10**7], ["n"]

    def setup(self, n: int) -> None:
        self.model = fa.ARIMA(Workload(n).series(), order=(1, 0, 1))
        self.model.loglike([0, 0.9, -0.5, 1])  # the first call computes the lagged products

    def time_loglike(self, _: int) -> None:
        self.model.loglike([0, 0.9, -0.5, 1])


class Error:
    params, param_names = [-0.5, -0.9, -0.99, -1.0], ["theta"]
    unit = "log-likelihood"

    def track_error_against_kalman(self, theta: float) -> float:
        y, params = Workload(100_000, (0.3,), (theta,)).series(), [0, 0.3, theta, 1]
        kalman = ARIMA(y, order=(1, 0, 1))
        kalman.ssm.tolerance = 0
        return abs(fa.ARIMA(y, order=(1, 0, 1)).loglike(params) - kalman.loglike(params))
