import os
from pathlib import Path

import matplotlib
import pandas as pd
import pytest
from hypothesis import HealthCheck, Phase, settings

import fastarma_sm as fa

matplotlib.use("Agg")
settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    phases=[Phase.generate],  # shrinking a failing series takes minutes
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture
def registered():
    fa.register()
    yield
    fa.unregister()


@pytest.fixture
def reference_folder():
    folder = os.environ.get("FASTARMA_REFERENCE_DATA")
    if not folder:
        pytest.skip("FASTARMA_REFERENCE_DATA is not set")
    return Path(folder)


@pytest.fixture
def reference(reference_folder):
    return lambda name: pd.read_csv(reference_folder / f"{name}.csv")["value"].to_numpy(float)


@pytest.fixture
def no_smoother(monkeypatch):
    """Any use of statsmodels' filter or smoother fails the test."""
    from statsmodels.tsa.statespace.kalman_filter import KalmanFilter

    def refuse(*args, **kwargs):
        pytest.fail("statsmodels' Kalman filter ran")

    monkeypatch.setattr(KalmanFilter, "_filter", refuse)
