"""What `help` and the summaries show."""

import inspect
import pickle
import pydoc
import re

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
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


def lines_of(axes):
    return {line.get_label(): line for line in axes.lines}


@pytest.mark.parametrize("fit", [lambda y: fa.auto_arima(y, box_cox=0), fa.auto_ensemble])
def test_a_forecast_is_drawn_beside_what_happened(fit):
    y = monthly(50 + simulate(n=70)).rename("sales")
    results = fit(y[:60])
    for actual in y, y[60:], y[60:].to_numpy(), y[60:].to_period("M"):
        axes = results.plot_forecast(6, actual=actual, ax=Figure().subplots()).axes[0]
        assert_allclose(lines_of(axes)["actual"].get_ydata(), y[60:66])
    assert axes.get_ylabel() == "sales" and "ARIMA" in axes.get_title()
    axes = results.plot_forecast(6, actual=y[62:64], ax=Figure().subplots()).axes[0]
    assert list(np.flatnonzero(~np.isnan(lines_of(axes)["actual"].get_ydata()))) == [2, 3]
    with pytest.raises(ValueError, match="no value at the forecast's times"):
        results.plot_forecast(6, actual=y[:60])
    title = results.plot_components(fig=Figure()).axes[0].get_title()
    assert title == ("sales in its own units" if fit is fa.auto_ensemble else "sales in logs")


def test_a_backtest_is_drawn_without_overlap():
    y = monthly(50 + simulate(n=60)).rename("sales")
    rows = fa.backtest(fa.ARIMA(y, order=(1, 0, 0)).fit(), 6, start=48, alpha=0.2)
    actual, *forecasts = (axes := fa.plot_backtest(rows, fig=Figure()).axes[0]).lines
    assert_allclose(actual.get_ydata(), y[48:])
    expected = rows[rows["origin"].isin(y.index[[47, 53]])]["forecast"]
    assert_allclose(np.concatenate([line.get_ydata() for line in forecasts]), expected)
    assert axes.get_ylabel() == "sales" and axes.get_legend().texts[-1].get_text() == "80% interval"
    _, line = fa.plot_backtest(rows, horizon=2, fig=Figure()).axes[0].lines
    assert_allclose(line.get_ydata(), rows.query("horizon == 2")["forecast"])
    many = fa.backtest_many(pd.DataFrame({name: y + j for j, name in enumerate("abcdefgh")}), 3)
    assert [axes.get_ylabel() for axes in fa.plot_backtest(many, fig=Figure()).axes] == [*"abcdef"]
    (axes,) = fa.plot_backtest(many, series="h", fig=Figure()).axes
    assert_allclose(axes.lines[0].get_ydata(), y[-9:] + 7)
    for options, message in [({"series": "z"}, "must name"), ({"horizon": 9}, "no forecasts")]:
        with pytest.raises(ValueError, match=message):
            fa.plot_backtest(many, **options)
    with pytest.raises(TypeError, match="`rows`"):
        fa.plot_backtest(y.to_numpy())
