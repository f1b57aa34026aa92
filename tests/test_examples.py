import re
import runpy
import subprocess
import sys
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pytest

import fastarma_sm as fa

ROOT = Path(__file__).parents[1]
pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    def run(script, *arguments):
        monkeypatch.chdir(tmp_path)
        monkeypatch.setattr(sys, "argv", [script, *map(str, arguments)])
        try:
            runpy.run_path(str(ROOT / "examples" / script), run_name="__main__")
        finally:
            fa.unregister()
        plt.close("all")
        return capsys.readouterr().out, len(list(tmp_path.glob("*.png")))

    return run


@pytest.mark.slow
@pytest.mark.parametrize(
    ("command", "text", "plots"),
    [
        ("quickstart.py", "ma.S.L12", 1),
        ("gaps_and_regressors.py", "cos2", 1),
        ("automatic_order.py", "aicc", 1),
        ("daily.py", "holiday.Christmas Day", 2),
        ("backtest.py", "naive_mase", 1),
        ("ensemble_backtest.py", "auto_ensemble", 1),
        ("monthly.py", "level_shift", 1),
        ("seasonal_adjustment.py", "Test for seasonality", 2),
        ("panel.py", "item by item", 1),
        ("monitoring.py", "with volatility", 2),
        ("outliers_and_gaps.py", "level_shift.1899", 1),
        ("several_series.py", "together", 1),
        ("papers/mcleod_zhang.py --quick", "30.877", 2),
        ("papers/nakano.py --quick", "100 MSE", 0),
    ],
)
def test_example(run, command, text, plots):
    output, saved = run(*command.split())
    assert text in output
    assert saved == plots


@pytest.mark.slow
def test_the_default_loses_no_efficiency_on_the_unit_circle(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    figure_2 = runpy.run_path(str(ROOT / "examples/papers/mcleod_zhang.py"))["figure_2"]
    efficiency = figure_2(60, [200], np.random.default_rng(0)).loc[200, [-1, 1]]
    plt.close("all")
    assert np.allclose(efficiency.loc["default"], 1, atol=0.01)
    assert (efficiency.loc["SampleMean, r = 30"] < 0.8).all()


@pytest.mark.slow
def test_the_textbooks_exhibits(run, reference_folder):
    output, saved = run("papers/cryer_chan.py", reference_folder, "--quick")
    assert "Quasi-period 9.5" in output
    assert saved == 1


@pytest.mark.slow
def test_parquet_to_forecast():
    pytest.importorskip("distributed")
    script = ROOT / "examples" / "parquet_to_forecast.py"
    assert "ARIMA(1, 0, 1) on 1,728,000" in subprocess.check_output(
        [sys.executable, script], text=True
    )


def code_blocks(page):
    return re.findall(r"^```python\n(.*?)^```", (ROOT / page).read_text("utf-8"), re.M | re.S)


def test_the_readmes_code_runs(capsys):
    jobs = re.findall(r"^\| \[.* \| `(.*)` \|$", (ROOT / "README.md").read_text("utf-8"), re.M)
    assert len(jobs) >= 10
    try:
        exec("\n".join([*code_blocks("README.md"), *jobs]), {})
    finally:
        fa.unregister()
    assert "SARIMAX Results" in capsys.readouterr().out


@pytest.mark.parametrize(
    "name", ["monthly", "daily", "panel", "monitoring", "several-series", "seasonal-adjustment"]
)
def test_a_guide_is_the_code_of_its_example(name):
    script = (ROOT / "examples" / f"{name.replace('-', '_')}.py").read_text("utf-8")
    assert script.endswith("\n".join(code_blocks(f"docs/guides/{name}.md")))


def test_the_reference_has_every_public_name():
    page = (ROOT / "docs" / "reference" / "api.rst").read_text("utf-8")
    assert sorted(re.findall(r"auto(?:class|function):: (\w+)", page)) == sorted(fa.__all__)
