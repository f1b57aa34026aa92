"""The same model on more or other data: append, extend and apply."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from ..data.seasons import slipping_season
from ..data.table import Table, continue_table, other_table
from ..likelihood.held import Held
from ..likelihood.process import Process, State
from ..notes import issue
from .base import Covariance, Fit
from .blueprint import Blueprint
from .diagnostics import DiagnosticResults

_CARRIED_OVER = "Parameters and standard errors were estimated using a different dataset. "


class UpdatingResults(DiagnosticResults):
    def _derive(self, fit: Fit, table: Table) -> Any:
        """Wrapped results of this kind for other data."""
        raise NotImplementedError

    def _refit(self, blueprint: Blueprint, table: Table, fit_kwargs: Mapping[str, Any]) -> Any:
        raise NotImplementedError

    def _continued(self, kept: Table, endog: Any, exog: Any) -> Table:
        """``kept``, which ends where the sample does, and then the new observations."""
        blueprint = self._fit.blueprint
        axis = self._axis if len(kept.y) <= self.nobs else kept.axis
        table, notes = continue_table(blueprint.design, axis, kept, endog, exog)
        issue(notes)
        return table

    def _held_after(self, table: Table, added: int) -> Held | None:
        """Past the last ``added`` rows of the table."""
        held, blueprint = self._fit.held, self._fit.blueprint
        if held is None:
            return None
        y, exog = blueprint.modelled_data(table)
        assert exog is not None
        held, notes = held.after(
            blueprint.modelled, exog[-added:], self.nobs, ~np.isnan(y[-added:])
        )
        issue(notes)
        return held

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
        added: int | None = None,
    ) -> Any:
        """``added`` counts the rows that continue the sample, if any do."""
        if refit:
            return self._refit(blueprint, table, fit_kwargs or {})
        held = self._fit.held
        if added is not None:
            held = self._held_after(table, added)
        elif held is not None:
            held, notes = held.on(blueprint.modelled, *blueprint.modelled_data(table))
            issue(notes)
        if not (added and (table.axis.is_complete or not self._axis.is_complete)):
            issue(slipping_season(table.axis, blueprint.spec.has_season * blueprint.spec.period))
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
            held=held,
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
        whole = self._require_table()
        table = self._continued(whole, endog, exog)
        blueprint = self._changed(self._fit.blueprint, kwargs)
        added = len(table.y) - len(whole.y)
        return self._on(blueprint, table, refit, fit_kwargs, self._fit.origin, added)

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
        added = len(table.y) - blueprint.differenced_away
        return self._on(blueprint, table, False, fit_kwargs, self._state_at(self.nobs), added)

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
        table, shift, notes = other_table(blueprint.design, self._axis, endog, exog)
        issue(notes)
        blueprint = replace(blueprint, fourier_start=blueprint.fourier_start + shift)
        origin = self._fit.origin if copy_initialization else None
        return self._on(blueprint, table, refit, fit_kwargs, origin)
