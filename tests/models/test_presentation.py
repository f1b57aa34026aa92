"""What `help` and the summaries show."""

import inspect
import pickle
import pydoc
import re

import numpy as np
import pytest
from numpy.testing import assert_allclose

import fastarma_sm as fa

from oracles import monthly, simulate

Y = monthly(20 + simulate(n=80))
PAIR = np.column_stack([Y, simulate(n=80, seed=1)])
TWICE = np.column_stack([simulate(n=80, seed=2)] * 2)  # so that the second is held at zero


@pytest.mark.parametrize(
    "kind", [fa.ARIMAResults, fa.SARIMAXResults, fa.VARMAXResults, fa.ARFIMAResults]
)
def test_the_class_shows_its_members(kind):
    assert {"forecast", "summary", "aic", "resid", "bse", "t_test"} <= set(dir(kind))
    assert list(inspect.signature(kind.forecast).parameters)[:2] == ["self", "steps"]
    assert all(getattr(kind, name).__doc__ for name in ("llf", "aic", "resid", "remove_data"))
    text = pydoc.plain(pydoc.render_doc(kind))
    assert re.search(r"get_forecast\([\s|]*self,[\s|]*steps", text)  # which may be on several lines
    assert kind.summary.__doc__.splitlines()[0] in text
    assert hasattr(kind, "append") is (kind is not fa.ARFIMAResults)


def test_instances_still_label_and_keep_what_is_set_on_them():
    results = fa.ARIMA(Y, order=(1, 0, 0)).fit()
    assert fa.ARIMAResults.forecast(results, 2).equals(results.forecast(2))
    assert fa.ARIMAResults.resid.fget(results).index.equals(Y.index)
    results.aic = "mine"
    assert results.aic == "mine"


def _varmax():
    model = fa.VARMAX(PAIR, TWICE)
    with model.fix_params({"L1.y2.y1": 0}):
        return model.fit()


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize(
    ("summarise", "blank_rows"),
    [
        (lambda: fa.ARIMA(Y, TWICE, (1, 0, 0)).fit_constrained({"ar.L1": 0.3}).summary(), 2),
        (lambda: fa.ARIMA(Y, TWICE, concentrate_scale=True).fit().summary(), 1),
        (lambda: fa.ARFIMA(Y, TWICE).fit().summary(), 1),
        (lambda: _varmax().summary(), 3),
        (lambda: _varmax().summary(separate_params=False), 3),
        (lambda: fa.VARMAX(PAIR, order=(0, 1), ma_form="diagonal").fit().summary(), 2),
    ],
)
def test_fixed_and_held_terms_have_blanks(summarise, blank_rows):
    summary = summarise()
    for text in summary.as_text(), summary.as_html(), summary.as_latex(), summary.as_csv():
        assert "nan" not in text
    rows = [row for table in summary.tables for row in table.data if row[2:] == [""] * 5]
    assert len(rows) == blank_rows and all(np.isfinite(float(row[1])) for row in rows)


def test_a_standard_error_that_was_not_computed_is_still_nan():
    assert "nan" in str(fa.ARIMA(Y).fit(cov_type="none").summary())


def test_news_names_the_transformed_scale():
    revised = Y.copy()
    revised.iloc[70] += 1
    results = fa.ARIMA(Y[:-2], order=(1, 0, 0), box_cox=0).fit()
    news = results.news(revised, start=80, periods=2)
    assert_allclose(
        np.exp(news.post_impacted_forecasts.iloc[:, 0]), results.apply(revised).forecast(2)
    )
    for name in "", "_impacts", "_details", "_news", "_revisions":
        table = getattr(pickle.loads(pickle.dumps(news)), f"summary{name}")()
        for text in table.as_text(), table.as_html(), table.as_csv():
            assert "transformed scale, Box-Cox 0" in text
    plain = fa.ARIMA(Y[:-2], order=(1, 0, 0)).fit().news(Y, start=80, periods=2)
    assert "transformed" not in str(plain.summary())
