"""`register` reaches the processes that start after it, and only those."""

import ast
import multiprocessing
import os
import subprocess
import sys
import venv
from pathlib import Path

import pytest

import fastarma_sm as fa
from fastarma_sm.models.plugin import workers

pytestmark = pytest.mark.slow
PROBE = """
import sys
assert "fastarma_sm" not in sys.modules and "statsmodels" not in sys.modules
{imports}
y = [1.0, 3, 2, 5, 4, 6, 5, 8, 4, 3]
fits = ARIMA(y).fit(), SARIMAX(y).fit(disp=0)
print(*[fit.mle_settings["optimizer"] for fit in fits], "fastarma_sm" in sys.modules)
"""
STOCK = """from statsmodels.tsa.statespace.sarimax import SARIMAX
from statsmodels.tsa.arima.model import ARIMA"""


def child(code, python=sys.executable):
    command = [python, "-W", "ignore", "-c", code]
    return subprocess.run(command, capture_output=True, text=True, check=True).stdout.split()


def test_children_follow_register_and_unregister(registered, monkeypatch, tmp_path):
    fa.unregister()
    (tmp_path / "sitecustomize.py").write_text("print('theirs')")
    monkeypatch.setenv(
        "PYTHONPATH", str(tmp_path), prepend=os.environ.get("PYTHONPATH") and os.pathsep
    )
    before = dict(os.environ)
    fa.register(default=True)
    assert child(PROBE.format(imports=STOCK)) == ["theirs", "fastar", "lbfgs", "True"]
    undone = f"{STOCK}\nimport fastarma_sm; fastarma_sm.unregister()"
    assert child(PROBE.format(imports=undone)) == ["theirs", "lbfgs", "lbfgs", "True"]
    fa.unregister()
    assert dict(os.environ) == before
    assert child(PROBE.format(imports=STOCK)) == ["theirs", "lbfgs", "lbfgs", "False"]


def in_worker():
    """As source, since a worker cannot import this module."""
    fits = "ARIMA(y).fit(), SARIMAX(y).fit(disp=0)"
    return (
        f"(lambda ARIMA, SARIMAX, y: [r.mle_settings['optimizer'] for r in ({fits})])("
        "*[getattr(__import__('statsmodels.api').api.tsa, n) for n in ('ARIMA', 'SARIMAX')],"
        "[1.0, 3, 2, 5, 4, 6, 5, 8, 4, 3])"
    )


def test_spawn(registered):
    fa.register(sarimax_default=True)
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        assert pool.apply(eval, (in_worker(),)) == ["lbfgs", "fastar"]


def test_loky_replaces_workers_that_started_before(registered):
    joblib = pytest.importorskip("joblib")
    for default, expected in ((False, "lbfgs"), (True, "fastar")):
        fa.register(default=default)
        found = joblib.Parallel(2)(joblib.delayed(eval)(in_worker()) for _ in range(2))
        assert found == [[expected, "lbfgs"]] * 2


def test_a_local_cluster(registered):
    distributed = pytest.importorskip("distributed")
    fa.register(default=True)
    options = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 2}
    with (
        distributed.LocalCluster(n_workers=1, **options) as cluster,
        cluster.get_client() as client,
    ):
        tasks = [client.submit(eval, in_worker(), pure=False) for _ in range(2)]
        assert client.gather(tasks) == [["fastar", "lbfgs"]] * 2
        client.run(fa.register, sarimax_default=True)  # as for a remote cluster
        assert client.submit(eval, in_worker(), pure=False).result() == ["lbfgs", "fastar"]


def test_a_pool_that_another_holds_goes_on(registered):
    joblib = pytest.importorskip("joblib")
    tasks = [joblib.delayed(eval)(in_worker())] * 2
    with joblib.Parallel(2) as pool:
        assert pool(tasks) == [["lbfgs", "lbfgs"]] * 2
        fa.register(default=True)
        assert joblib.Parallel(2)(tasks) == [["fastar", "lbfgs"]] * 2
        fa.unregister()
        assert pool(tasks) == [["lbfgs", "lbfgs"]] * 2


def test_nothing_is_passed_on_if_asked(registered):
    fa.unregister()
    before = dict(os.environ)
    fa.register(default=True)
    fa.register(default=True, workers=False)
    assert dict(os.environ) == before and eval(in_worker()) == ["fastar", "lbfgs"]
    for method in {"spawn", "fork"} & set(multiprocessing.get_all_start_methods()):
        with multiprocessing.get_context(method).Pool(1) as pool:
            assert pool.apply(eval, (in_worker(),)) == ["lbfgs", "lbfgs"]


def test_patches_in_a_child_survive(registered):
    fa.register(default=True)
    mocked = f"""{STOCK}
from unittest import mock
with mock.patch.object(ARIMA, "fit", return_value="mocked"):
    print(ARIMA([1.0, 3, 2]).fit())
fit = ARIMA.fit
ARIMA.fit = lambda self: print("wrapped") or fit(self)"""
    expected = ["mocked", "wrapped", "fastar", "lbfgs", "True"]
    assert child(PROBE.format(imports=mocked)) == expected
    undone = f"{mocked}\nimport fastarma_sm; fastarma_sm.unregister()"
    assert child(PROBE.format(imports=undone)) == ["mocked", "wrapped", "lbfgs", "lbfgs", "True"]


def test_a_finder_of_the_old_kind(registered):
    fa.register(default=True)
    old = f"""class Old:
    def find_module(self, name, path=None): return None
sys.meta_path.insert(1, Old())
{STOCK}"""
    assert child(PROBE.format(imports=old)) == ["fastar", "lbfgs", "True"]


def test_other_environments_are_left_alone(registered, monkeypatch, tmp_path):
    fa.unregister()
    (tmp_path / "sitecustomize.py").write_text("print('theirs')")
    monkeypatch.setenv("PYTHONPATH", os.pathsep.join([str(tmp_path), *sys.path]))
    venv.create(tmp_path / "other", symlinks=os.name != "nt")
    fa.register(default=True)
    other = tmp_path / "other" / Path(sys.executable).parent.name / Path(sys.executable).name
    assert child(PROBE.format(imports=STOCK), other) == ["theirs", "lbfgs", "lbfgs", "False"]
    source = Path(workers.FOLDER, "sitecustomize.py").read_text()
    assert "__future__" not in source and ast.parse(source, feature_version=(3, 4))
    monkeypatch.setenv("PYTHONPATH", os.pathsep.join([workers.FOLDER, str(tmp_path)]))
    for python in Path.home().glob(".pyenv/versions/[23].[67].*/bin/python"):
        run = subprocess.run([python, "-B", "-c", ""], capture_output=True, text=True, check=True)
        assert (run.stdout, run.stderr) == ("theirs\n", "")


@pytest.mark.skipif("forkserver" not in multiprocessing.get_all_start_methods(), reason="Windows")
def test_a_running_fork_server_is_replaced(registered):
    context, task = multiprocessing.get_context("forkserver"), (in_worker(),)
    fa.register(default=True)
    with context.Pool(1) as first:
        fa.unregister()
        with context.Pool(1) as second:
            fa.register(sarimax_default=True)
            with context.Pool(1) as third:
                found = [pool.apply(eval, task) for pool in (first, second, third)]
    assert found == [["fastar", "lbfgs"], ["lbfgs", "lbfgs"], ["lbfgs", "fastar"]]


def test_the_default_of_varmax_is_passed_on(registered):
    fa.register(varmax_default=True)
    code = """import numpy as np
from statsmodels.tsa.statespace.varmax import VARMAX
print(VARMAX(np.random.default_rng(0).normal(size=(50, 2))).fit().mle_settings["optimizer"])"""
    assert child(code) == ["fastar"]
