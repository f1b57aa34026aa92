"""A pytest plugin that runs statsmodels' own ARIMA tests with "fastar" as the default method.

pytest -p fastar_as_default --pyargs statsmodels.tsa.arima.tests.test_model
"""

import fastarma_sm

fastarma_sm.register(default=True)
