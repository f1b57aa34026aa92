"""Tables 1 and 3 and Figures 1 to 3 of McLeod and Zhang (2007).

The paper is "Faster ARMA maximum likelihood estimation". theta has its sign here: the MA
polynomial is 1 - theta B.
"""

import argparse
import itertools
import warnings

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from scipy.signal import lfilter

import fastarma_sm as fa


def simulate(phi: float, theta: float, n: int, reps: int, rng: np.random.Generator) -> np.ndarray:
    return lfilter([1, -theta], [1, -phi], rng.standard_normal((reps, n + 500)))[:, 500:]


def table_1() -> pd.DataFrame:
    orders = pd.Index([10, 20, 30, 40, 50], name="r")
    columns = {
        kind: [
            fa.kl_discrepancy(ma=[-0.95], ar_order=r, nobs=200, approximant=kind) for r in orders
        ]
        for kind in ("mmse", "truncated")
    }
    return pd.DataFrame(columns, orders)


def table_3(reps: int, lengths: list[int], rng: np.random.Generator) -> pd.DataFrame:
    """The efficiency of the sample mean against the BLUE, MeanMLE and the exact MLE."""
    values, rows = [-0.95, -0.9, -0.5, 0, 0.5, 0.9, 0.95], []
    for phi, n, theta in itertools.product(values, lengths, values):
        series = simulate(phi, theta, n, reps, rng)
        rows.append((phi, n, "BLUE", theta, fa.mean_efficiency([phi], [-theta], nobs=n)))
        paper = {"ar_order": min(30, n // 2), "start": "zeros"}
        for name, options in (("MeanMLE", paper), ("default", {})):
            means = [fa.estimate(y, order=(1, 0, 1), **options).params[0] for y in series]
            ratio = np.mean(np.square(means)) / np.mean(series.mean(axis=1) ** 2)
            rows.append((phi, n, name, theta, ratio))
    frame = pd.DataFrame(rows, columns=["phi", "n", "against", "theta", "efficiency"])
    return frame.pivot(index=["phi", "n", "against"], columns="theta", values="efficiency")


def figures_1_and_3() -> None:
    fig, (left, right) = plt.subplots(1, 2, figsize=(10, 4), layout="constrained")
    orders = range(5, 51)
    left.plot(orders, [fa.kl_discrepancy(ma=[-0.9], ar_order=r, nobs=200) for r in orders])
    left.set(title="Figure 1: MA(1), θ = 0.9, n = 200", xlabel="r", ylabel="discrepancy")
    for d in (0.1, 0.2, 0.3, 0.4):
        right.plot(
            orders, [fa.kl_discrepancy(d=d, ar_order=r, nobs=200) for r in orders], label=f"d = {d}"
        )
    right.set(title="Figure 3: fractional noise, n = 200", xlabel="r")
    right.legend()
    fig.savefig("mcleod_zhang_figures_1_and_3.png")


def exact_ma1(series: np.ndarray) -> np.ndarray:
    """The yardstick, without this package: a grid search of each series' exact likelihood.

    An MA(1) covariance is tridiagonal, so the sine transform diagonalises it for every theta.
    """
    n, grid = series.shape[1], np.sin(np.linspace(-np.pi / 2, np.pi / 2, 4001))
    angles = np.pi * np.arange(1, n + 1) / (n + 1)
    basis = np.sqrt(2 / (n + 1)) * np.sin(np.outer(np.arange(1, n + 1), angles))
    precision = 1 / (1 + grid**2 - 2 * np.outer(np.cos(angles), grid))
    z, ones = series @ basis, basis.sum(axis=0)
    squares = z**2 @ precision - ((z * ones) @ precision) ** 2 / (ones**2 @ precision)  # GLS mean
    return grid[np.argmin(n * np.log(squares) - np.log(precision).sum(axis=0), axis=1)]


def figure_2(reps: int, lengths: list[int], rng: np.random.Generator) -> pd.DataFrame:
    """The exact MLE's mean squared error over each estimator's."""
    rows = []
    for n, theta in itertools.product(lengths, [-1, -0.9, -0.5, -0.3, 0, 0.3, 0.5, 0.9, 1]):
        series = simulate(0, theta, n, reps, rng)
        exact = (exact_ma1(series) - theta) ** 2
        for name, options in (
            ("Durbin", {"method": "durbin"}),
            ("SampleMean, r = 30", {"ar_order": min(30, n // 2), "mean": "sample"}),
            ("default", {}),
        ):
            fits = np.array([-fa.estimate(y, order=(0, 0, 1), **options).params[1] for y in series])
            own = (fits - theta) ** 2
            ratio = exact.mean() / own.mean()
            margin = 1.96 * np.std(exact - ratio * own) / (own.mean() * np.sqrt(reps))
            rows.append((n, name, theta, ratio, margin))
    frame = pd.DataFrame(rows, columns=["n", "estimator", "theta", "efficiency", "margin"])
    fig, axes = plt.subplots(1, len(lengths), figsize=(12, 3.5), sharey=True, layout="constrained")
    for ax, (n, panel) in zip(np.ravel(axes), frame.groupby("n"), strict=True):
        for name, line in panel.groupby("estimator"):
            ax.errorbar(line["theta"], line["efficiency"], line["margin"], marker=".", label=name)
        ax.set(title=f"Figure 2: n = {n}", xlabel="θ", ylim=(0, 1.6))
    fig.legend(*ax.get_legend_handles_labels(), loc="outside lower center", ncols=3)
    fig.supylabel("efficiency")
    fig.savefig("mcleod_zhang_figure_2.png")
    return frame.pivot(index=["n", "estimator"], columns="theta", values="efficiency")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="10 replications at one length")
    quick = parser.parse_args().quick
    reps, generator = 10 if quick else 1000, np.random.default_rng(2007)
    warnings.simplefilter("ignore", UserWarning)  # boundary estimates are the subject here
    print("Table 1", table_1().round(3), sep="\n")
    figures_1_and_3()
    efficiency = figure_2(reps, [100] if quick else [50, 100, 200, 400], generator)
    print("Figure 2", efficiency.round(2).to_string(), sep="\n")
    means = table_3(reps, [100] if quick else [50, 100, 200], generator)
    print("Table 3", means.round(2).to_string(), sep="\n")
