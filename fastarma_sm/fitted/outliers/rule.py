"""The user's options for a search for outliers, with the default critical value and cap."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from numbers import Real

from scipy.special import stdtrit

from ...data.arguments import one_of, whole_number
from ...likelihood.outliers.effects import INNOVATIONAL, KINDS, Decay
from ...likelihood.outliers.response import Response
from ...likelihood.process import Process
from .tuning import TUNING


def shocks_fade(process: Process) -> bool:
    """Return whether the level returns most of the way after a shock, as a stationary one does."""
    return process.shock_response.lasting_share < TUNING.fading_share


@dataclass(frozen=True)
class OutlierRule:
    """The options of a search for outliers, which a fit keeps so that it can search new data.

    ``decays`` has the decay of each kind to look for, in the order in which ties are settled: 0 for
    additive outliers, 1 for level shifts, and then that of temporary changes. ``critical_value``
    and ``max_outliers`` are the user's, or None for defaults that depend on the length of the
    series. ``innovational`` says whether to look for that kind too, and None leaves it to the
    model. If the rule ``revises``, appended rows can change the earlier outliers on which the
    forecasts depend. The defaults of those two are the behaviour of rules that release 0.3 saved.
    """

    decays: tuple[float, ...]
    critical_value: float | None
    max_outliers: int | None
    innovational: bool | None = False
    revises: bool = False

    @classmethod
    def read(
        cls,
        *,
        kinds: str | Iterable[str] | None = None,
        critical_value: float | None = None,
        decay: float = 0.7,
        max_outliers: int | None = None,
    ) -> OutlierRule:
        """Return the rule for the arguments of ``with_outliers``, and raise if one is invalid."""
        listed = KINDS if kinds is None else [kinds] if isinstance(kinds, str) else kinds
        named = {one_of(kind, "kinds", KINDS) for kind in listed}
        if not named:
            raise ValueError(f"`kinds` is empty. Give some of {', '.join(map(repr, KINDS))}.")
        if not isinstance(decay, Real) or not 0 < decay < 1:
            raise ValueError(f"`decay` must lie between 0 and 1, as 0.7 does; got {decay!r}.")
        if critical_value is not None:
            if not isinstance(critical_value, Real) or not critical_value > 0:
                raise ValueError(
                    f"`critical_value` must be a positive t-value; got {critical_value!r}."
                )
            critical_value = float(critical_value)
        most = None if max_outliers is None else whole_number(max_outliers, "max_outliers")
        decays = tuple(
            d for kind, d in zip(KINDS[:3], (0.0, 1.0, float(decay)), strict=True) if kind in named
        )
        innovational = None if kinds is None else INNOVATIONAL in named
        return cls(decays, critical_value, most, innovational, True)

    @classmethod
    def of_argument(cls, outliers: object) -> OutlierRule | None:
        """Return the rule for the argument ``outliers``, or None if that is False or None.

        True gives the default rule, a mapping holds the keywords of `read`, and a rule is kept as
        it is.
        """
        if isinstance(outliers, cls):
            return outliers
        if isinstance(outliers, Mapping):
            for name in outliers:
                one_of(name, "outliers", cls.read.__kwdefaults__ or ())
            return cls.read(**outliers)
        if outliers not in (None, False, True):
            raise ValueError(
                f"`outliers` is True, False or a dictionary of options; got {outliers!r}."
            )
        return cls.read() if outliers else None

    def agrees_with(self, asked: OutlierRule | None) -> bool:
        """Return whether the arguments that gave this rule are those that give ``asked`` now."""
        if asked is None or self.revises:
            return asked == self
        # Release 0.3 did not record whether its kinds were named or the default.
        return not asked.innovational and replace(asked, innovational=False, revises=False) == self

    def decays_under(self, process: Process) -> tuple[Decay, ...]:
        """Return the decay of each kind to look for under ``process``, any innovational one last.

        By default that kind is included if the model has ARMA coefficients and its shocks fade.
        Where they last, a level shift describes them, as it does in X-13.
        """
        is_wanted = self.innovational
        if is_wanted is None:
            is_wanted = len(process.coefs) > 0 and shocks_fade(process)
        return (*self.decays, process.shock_response) if is_wanted else self.decays

    def slow_decays_under(self, process: Process) -> tuple[float, ...]:
        """Return the decay of the temporary change that may replace a level shift, if there is one.

        A step that the series then undoes has neither the shape of a shock, unless the model is an
        AR(1), nor that of a lasting shift. It is taken to fade at the rate of the model's slowest
        root. Only the default kinds include it.
        """
        decay = process.shock_response.slowest_decay
        is_wanted = self.innovational is None and shocks_fade(process)
        return (decay,) if is_wanted and self.decays[-1] < decay < 1 else ()

    def allows(self, decay: Decay, process: Process) -> bool:
        """Return whether a search under ``process`` can start from an outlier with this decay."""
        if not isinstance(decay, Response):
            return decay in self.decays
        is_sought = isinstance(self.decays_under(process)[-1], Response)
        return is_sought and decay.differences == process.spec.differences

    def critical(self, nobs: int) -> float:
        """Return the t-value that an outlier must reach among ``nobs`` observations.

        Unless the user gave one, it is Bonferroni's bound over all dates. It is scaled for a
        t-value whose variance has no correction for degrees of freedom.
        """
        freedom = max(nobs - 2, 1)
        quantile = -float(stdtrit(freedom, TUNING.false_alarm_rate / (2 * nobs)))
        return self.critical_value or quantile * (nobs / freedom) ** 0.5

    def cap(self, nobs: int, in_runs: int = 0) -> int:
        """Return the greatest number of outliers to find among ``nobs`` observations.

        A run of consecutive outliers counts once towards the default. ``in_runs`` is the number of
        further values in such runs, which come on top.
        """
        usual = min(
            nobs // TUNING.rows_per_outlier + in_runs,
            nobs // TUNING.rows_per_outlier_with_runs,
            TUNING.largest_cap,
        )
        return usual if self.max_outliers is None else self.max_outliers
