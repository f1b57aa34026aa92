# This imports little, since xdist's controller reads it too before any worker can start.

import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, Phase, settings

# Each worker would otherwise take every processor, and statsmodels' filter then crawls.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
os.environ["MPLBACKEND"] = "Agg"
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
    import fastarma_sm as fa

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
    import pandas as pd

    return lambda name: pd.read_csv(reference_folder / f"{name}.csv")["value"].to_numpy(float)


@pytest.fixture
def no_smoother(monkeypatch):
    """Any use of statsmodels' filter or smoother fails the test."""
    from statsmodels.tsa.statespace.kalman_filter import KalmanFilter

    def refuse(*args, **kwargs):
        pytest.fail("statsmodels' Kalman filter ran")

    monkeypatch.setattr(KalmanFilter, "_filter", refuse)
