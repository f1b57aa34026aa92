"""What counts as an outlier."""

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
    decays: tuple[float, ...]  # a kind each, in the order in which ties are settled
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
        """Return the rule for True, false, or the keywords of `read`; a rule is kept as it is."""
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
        """Bonferroni's, for a t-value whose variance has no correction for degrees of freedom."""
        freedom = max(nobs - 2, 1)
        quantile = -float(stdtrit(freedom, TUNING.false_alarm_rate / (2 * nobs)))
        return self.critical_value or quantile * (nobs / freedom) ** 0.5

    def cap(self, nobs: int, in_runs: int = 0) -> int:
        """A run counts once, so the values ``in_runs`` after their first come on top."""
        usual = min(
            nobs // TUNING.rows_per_outlier + in_runs,
            nobs // TUNING.rows_per_outlier_with_runs,
            TUNING.largest_cap,
        )
        return usual if self.max_outliers is None else self.max_outliers
