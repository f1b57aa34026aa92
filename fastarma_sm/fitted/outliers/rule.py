"""The user's options for a search for outliers, with the default critical value and cap."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from numbers import Real

from scipy.special import stdtrit

from ...data.arguments import one_of, whole_number
from ...likelihood.outliers.effects import KINDS
from .tuning import TUNING


@dataclass(frozen=True)
class OutlierRule:
    """The options of a search for outliers, which a fit keeps so that it can search new data.

    ``decays`` has the decay of each kind to look for, in the order in which ties are settled: 0 for
    additive outliers, 1 for level shifts, and then that of temporary changes. ``critical_value``
    and ``max_outliers`` are the user's, or None for defaults that depend on the length of the
    series.
    """

    decays: tuple[float, ...]
    critical_value: float | None
    max_outliers: int | None

    @classmethod
    def read(
        cls,
        *,
        kinds: str | Iterable[str] = KINDS,
        critical_value: float | None = None,
        decay: float = 0.7,
        max_outliers: int | None = None,
    ) -> OutlierRule:
        """Return the rule for the arguments of ``with_outliers``, and raise if one is invalid."""
        named = {
            one_of(kind, "kinds", KINDS) for kind in ([kinds] if isinstance(kinds, str) else kinds)
        }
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
            d for kind, d in zip(KINDS, (0.0, 1.0, float(decay)), strict=True) if kind in named
        )
        return cls(decays, critical_value, most)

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
