"""The same model on more or other data: append, extend and apply."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ..arrays import Floats
from ..inputs import PANDAS, as_series, refuse_disordered, refuse_infinite, row_labels
from ..likelihood.process import Process, State
from .base import Covariance, Fit
from .blueprint import Blueprint, Table
from .diagnostics import DiagnosticResults
from .labels import continuation, joined, labels_of, regularised, series_name, steps_between

_CARRIED_OVER = "Parameters and standard errors were estimated using a different dataset. "


def _stacked(earlier: Floats | None, later: Floats | None) -> Any:
    return None if earlier is None or later is None else np.concatenate([earlier, later])


class UpdatingResults(DiagnosticResults):
    def _derive(self, fit: Fit, table: Table) -> Any:
        """Wrapped results of this kind for other data."""
        raise NotImplementedError

    def _refit(self, blueprint: Blueprint, table: Table, fit_kwargs: Mapping[str, Any]) -> Any:
        raise NotImplementedError

    def _new_rows(self, blueprint: Blueprint, endog: Any, exog: Any, start: int) -> Table:
        y = as_series(endog).copy()
        if not len(y):
            raise ValueError("`endog` is empty. Give at least one observation.")
        refuse_infinite(y)
        labels = row_labels(endog, exog)
        if isinstance(exog, PANDAS) and exog.ndim == 2 and not exog.index.equals(labels):
            raise ValueError("The indices for endog and exog are not aligned.")
        regressors = blueprint.regressors(exog, start, len(y))
        return Table(y, regressors, labels, self.data.ynames, labels is not None)

    def _continued(self, earlier: Table, endog: Any, exog: Any) -> Table:
        """``earlier``, which ends where the sample does, and then the new observations."""
        new = self._new_rows(self._fit.blueprint, endog, exog, self.nobs)
        known, labels = labels_of(self.model), earlier.labels
        if known is not None and labels is not None:
            expected = continuation(known, len(new.y))
            if expected is not None and (new.labels is None or expected.equals(new.labels)):
                labels = joined(labels, expected) if len(labels) else expected
            elif new.labels is None:  # nothing to go by but positions
                labels = pd.RangeIndex(self.nobs - len(labels), self.nobs + len(new.y))
            elif expected is None:
                refuse_disordered(known[-1:].append(new.labels))
                labels = labels.append(new.labels)
            else:
                raise ValueError(
                    "Given `endog` does not have an index that extends the index of the model: "
                    f"it should run from {expected[0]} to {expected[-1]}. Reindex it, with NaN "
                    "for any gap, or pass a plain array."
                )
        y, regressors = _stacked(earlier.y, new.y), _stacked(earlier.exog, new.exog)
        return replace(earlier, y=y, exog=regressors, labels=labels)

    def _changed(self, blueprint: Blueprint, kwargs: dict[str, Any]) -> Blueprint:
        """The settings that a caller may change along with the data."""
        for name in ("validate_specification", "validate_exog"):
            kwargs.pop(name, None)  # new data are never held to those checks
        if "trend_offset" in kwargs:
            spec = replace(blueprint.spec, trend_offset=kwargs.pop("trend_offset"))
            blueprint = replace(blueprint, spec=spec)
        changeable = {"enforce_stationarity", "enforce_invertibility"}
        if set(kwargs) - changeable:
            raise TypeError(
                f"Only trend_offset and {', '.join(sorted(changeable))} can change with the data; "
                f"got {sorted(kwargs)}. Build a new model for anything else."
            )
        return replace(blueprint, settings=blueprint.settings | kwargs)

    def _carried_covariance(self) -> Covariance:
        own = self._covariance
        return replace(own, description=_CARRIED_OVER + own.description.removeprefix(_CARRIED_OVER))

    def _on(
        self,
        blueprint: Blueprint,
        table: Table,
        refit: bool,
        fit_kwargs: Mapping[str, Any] | None,
        origin: State | None,
    ) -> Any:
        if refit:
            return self._refit(blueprint, table, fit_kwargs or {})
        fit_kwargs = dict(fit_kwargs or {})
        low_memory = fit_kwargs.pop("low_memory", self._fit.low_memory)
        if fit_kwargs:
            raise ValueError(
                f"Cannot specify {sorted(fit_kwargs)} in `fit_kwargs` unless refitting."
            )
        params = self._fit.params.copy()
        filtered = Process(blueprint.modelled, params).filter(
            *blueprint.modelled_data(table), origin
        )
        # Like statsmodels, take a concentrated scale from the data; an extension's are too few.
        if self._concentrated and origin is None and filtered.sum_of_squares:
            params[-1] = filtered.sum_of_squares / filtered.nobs
        known = None if self._fit.covariance is None else self._carried_covariance()
        fit = replace(
            self._fit,
            blueprint=blueprint,
            params=params,
            llf=filtered.loglike(params[-1]),
            covariance=known,
            inherit=None if known else self._fit.inherit or self._carried_covariance,
            origin=origin,
            low_memory=low_memory,
            remains=None,
        )
        results = self._derive(fit, table)
        results._results._filtered = filtered
        return results

    def append(
        self,
        endog: Any,
        exog: Any = None,
        refit: bool = False,
        fit_kwargs: Mapping[str, Any] | None = None,
        copy_initialization: bool = False,
        **kwargs: Any,
    ) -> Any:
        """Results for the sample followed by new observations.

        A refit keeps the method and its options, unless ``fit_kwargs`` gives others. The start
        of the sample is unchanged, so its initialisation is always the same.
        """
        if refit:
            self._require_whole_sample("A refit")
        table = self._continued(self._require_table(), endog, exog)
        blueprint = self._changed(self._fit.blueprint, kwargs)
        return self._on(blueprint, table, refit, fit_kwargs, self._fit.origin)

    def extend(
        self,
        endog: Any,
        exog: Any = None,
        fit_kwargs: Mapping[str, Any] | None = None,
        **kwargs: Any,
    ) -> Any:
        """Results for new observations alone, continuing from the end of the sample.

        The cost does not depend on the length of the history, and forecasts equal `append`'s.
        """
        table = self._continued(self._last_rows(), endog, exog)
        blueprint = self._changed(self._fit.blueprint.later(self.nobs), kwargs)
        return self._on(blueprint, table, False, fit_kwargs, self._state_at(self.nobs))

    def apply(
        self,
        endog: Any,
        exog: Any = None,
        refit: bool = False,
        fit_kwargs: Mapping[str, Any] | None = None,
        copy_initialization: bool = False,
        **kwargs: Any,
    ) -> Any:
        """Results for an unrelated series. A refit keeps the method and its options."""
        blueprint = self._changed(self._fit.blueprint, kwargs)
        labels = row_labels(endog, exog)
        refuse_disordered(labels)
        if blueprint.fourier:  # the seasons keep their phase in the calendar
            start = blueprint.fourier_start + steps_between(labels_of(self.model), labels)
            blueprint = replace(blueprint, fourier_start=start)
        table = self._new_rows(blueprint, endog, exog, 0)
        labels = None if labels is None else regularised(labels)
        table = replace(table, labels=labels, name=series_name(endog))
        origin = self._fit.origin if copy_initialization else None
        return self._on(blueprint, table, refit, fit_kwargs, origin)
