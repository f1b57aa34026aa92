"""Amendments to the tables of statsmodels' summaries."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from typing import Any

from statsmodels.iolib.summary import Summary
from statsmodels.iolib.table import SimpleTable
from statsmodels.tsa.statespace.news import NewsResults

_FIRST_INFERRED = 2  # The standard error's column follows the name and the coefficient.


def clear_unestimated(
    summary: Summary, names: Sequence[str] = (), free: Collection[int] = ()
) -> None:
    """Empty the standard error, test and interval of each term that was fixed or held at zero.

    Those are the rows marked as fixed, and those of ``names`` whose positions are not ``free``.
    An estimated term keeps its NaN, which says that its standard error could not be had.
    """
    for table in summary.tables:
        if "std err" not in table[0].data:
            continue
        for position, row in enumerate(table[1:]):
            is_held = position < len(names) and position not in free
            if is_held or str(row[0].data).endswith(" (fixed)"):
                for cell in row[_FIRST_INFERRED:]:
                    cell.data = ""


class TransformedNews(NewsResults):
    """statsmodels' news of a model with a Box-Cox transform, whose tables name their scale."""

    box_cox: float

    @classmethod
    def of(cls, news: NewsResults, box_cox: float) -> TransformedNews:
        """Return the same news, of a model whose transform has this λ."""
        labelled = object.__new__(cls)
        labelled.__dict__ = vars(news) | {"box_cox": box_cox}
        return labelled

    def _labelled(self, tables: SimpleTable | list[SimpleTable]) -> Any:
        """Add the transform's scale to the title of each table, and return the tables."""
        for table in [tables] if isinstance(tables, SimpleTable) else tables:
            title = (table.title or "").rstrip(":")
            table.title = f"{title} (transformed scale, Box-Cox {self.box_cox:.3g})".lstrip()
        return tables

    def summary(self, *args: object, **kwargs: object) -> Summary:
        """Return statsmodels' summary, all of whose values are on the transformed scale."""
        summary = super().summary(*args, **kwargs)
        self._labelled(summary.tables[0])  # The other tables come from the methods below.
        return summary

    def summary_impacts(self, *args: object, **kwargs: object) -> SimpleTable:
        """Return statsmodels' table of the impacts, on the transformed scale."""
        return self._labelled(super().summary_impacts(*args, **kwargs))

    def summary_details(self, *args: object, **kwargs: object) -> SimpleTable | list[SimpleTable]:
        """Return statsmodels' tables of each update's impact, on the transformed scale."""
        return self._labelled(super().summary_details(*args, **kwargs))

    def summary_news(self, *args: object, **kwargs: object) -> SimpleTable:
        """Return statsmodels' table of the new observations, on the transformed scale."""
        return self._labelled(super().summary_news(*args, **kwargs))

    def summary_revisions(self, *args: object, **kwargs: object) -> SimpleTable:
        """Return statsmodels' table of the revisions, on the transformed scale."""
        return self._labelled(super().summary_revisions(*args, **kwargs))
