"""Bands for a vector model's impulse responses."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from statsmodels.tsa.api import VAR

import fastarma_sm as fa

from oracles import simulate_vector, vector_filter

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
ROOT = np.array([[1, 0], [0.5, 1]])
MODELS = {
    "var": ([[[0.5, 0.1], [0.4, 0.5]]], []),
    "persistent": ([[[0.9, 0], [0.2, 0.7]]], []),
    "varma": ([[[0.7, 0.2], [-0.2, 0.6]]], [[[0.4, 0.1], [0, 0.4]]]),
    "unidentified": ([[[0.5, 0], [0.2, 0]]], [[[0.3, 0], [0, 0]]]),
}


@pytest.mark.slow
@pytest.mark.parametrize("model", MODELS)
def test_coverage(model):
    ar, ma = (np.reshape(lags, (-1, 2, 2)) for lags in MODELS[model])
    truth, covered = vector_filter(ar, ma, np.eye(13, 1) * ROOT[:, 0]), []
    for seed in range(200):
        y = vector_filter(ar, ma, np.random.default_rng(seed).standard_normal((300, 2)) @ ROOT.T)
        results = fa.VARMAX(y[100:], order=(len(ar), len(ma))).fit()
        for cumulative, true in enumerate([truth, truth.cumsum(axis=0)]):
            low, high = np.hsplit(results.impulse_response_conf_int(12, 0, True, cumulative), 2)
            covered.append((low < true) & (true < high))
    by_lag = np.reshape(covered, (200, 2, 13, 2)).mean(axis=(0, 3))
    assert by_lag.min() > 0.88 and 0.91 < by_lag.mean() < 0.97


@pytest.mark.parametrize("orthogonalized", [False, True])
def test_in_a_long_sample_they_are_the_asymptotic_ones(orthogonalized):
    y = pd.DataFrame(simulate_vector(3, (2, 0), 20_000) * [1e-4, 1, 1e5], columns=list("abc"))
    results, theirs = fa.VARMAX(y, order=(2, 0)).fit(), VAR(y / y.std()).fit(2).irf(3)
    bands = results.impulse_response_conf_int(3, "b", orthogonalized, alpha=0.1)
    assert list(bands) == [f"{side} {name}" for side in ("lower", "upper") for name in "abc"]
    low, high = np.hsplit(bands.to_numpy(), 2)
    units = y.std().to_numpy() / (1 if orthogonalized else y["b"].std())
    assert_allclose((high - low) / units, 2 * 1.645 * theirs.stderr(orthogonalized)[..., 1], 0.08)
    responses = results.impulse_responses(3, "b", orthogonalized).to_numpy()
    assert (np.abs((high + low) / 2 - responses) <= 0.03 * (high - low)).all()
    assert_array_equal(results.impulse_response_conf_int(3, 1, orthogonalized, alpha=0.1), bands)


def test_what_is_fixed_has_no_width():
    model = fa.VARMAX(simulate_vector(), order=(1, 1), error_cov_type="diagonal", ma_form="scalar")
    bands = model.fit_constrained({"L1.y1.y2": 0}).impulse_response_conf_int(4, 0, True)
    assert not bands[:, 1::2].any() and (bands[:, 0] < bands[:, 2]).all()
    with pytest.raises(ValueError, match="need standard errors"):
        model.fit(cov_type="none").impulse_response_conf_int()
