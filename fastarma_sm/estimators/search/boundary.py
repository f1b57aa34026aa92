"""The warnings for an estimate that did not converge or has a root on the unit circle."""

from ..._kernel import core
from ...arrays import Floats
from ...likelihood.specification import Specification
from ...notes import Note, WarningKind

# An AR and an MA root this close describe a narrow feature of the spectrum, not a unit root.
# The first distance silences a warning, and the second serves `is_narrow_peak`. Both were set by
# judgement.
CANCELLING, LOOSELY_CANCELLING = 0.15, 0.5
# The warnings for the plain factors and for the seasonal ones, each for the AR and the MA side.
UNIT_ROOTS = (
    (WarningKind.AR_UNIT_ROOT, WarningKind.MA_UNIT_ROOT),
    (WarningKind.SEASONAL_AR_UNIT_ROOT, WarningKind.SEASONAL_MA_UNIT_ROOT),
)


def convergence_notes(status: int, maxiter: int) -> list[Note]:
    """Return a note that says why a search with this kernel ``status`` failed, if it did."""
    if status == core.CONVERGED:
        return []
    cause = {
        core.ITERATION_LIMIT: f"it used all maxiter={maxiter} iterations. Raise `maxiter`",
        core.BLOCKED: "spare AR and MA terms drift towards the unit circle. Lower the orders",
    }.get(
        status,
        "no step improved the fit, though the slope is not zero. The series may be almost "
        "deterministic or need differencing; otherwise lower the orders",
    )
    return [Note(WarningKind.NOT_CONVERGED, f"The search did not converge: {cause}.")]


def is_on_circle(spec: Specification, coefs: Floats, nobs: int) -> bool:
    """Return whether an MA root is too near the unit circle for ``nobs`` values to tell apart."""
    return not all(spec.arma().roots_within(coefs, 1 - core.circle_margin(nobs))[1::2])


def is_narrow_peak(spec: Specification, coefs: Floats, nobs: int) -> bool:
    """Return whether an MA root on the unit circle has an AR root that nearly cancels it."""
    return any(
        abs(ma) >= 1 - core.circle_margin(nobs) and abs(ar - ma) < LOOSELY_CANCELLING
        for factor in spec.ma_factors
        for ma in spec.inverse_roots(coefs, factor)
        for ar in spec.inverse_roots(coefs, factor - 1)
    )


def root_notes(spec: Specification, coefs: Floats, nobs: int) -> list[Note]:
    """Return a note for each factor whose unit root suggests too few or too many differences.

    A root that the other side of the model nearly cancels gets none.
    """
    margin = core.circle_margin(nobs)
    within = spec.arma().roots_within(coefs, 1 - margin)
    notes = []
    for factor in range(len(within)):
        if within[factor]:
            continue
        factor_roots, other = (spec.inverse_roots(coefs, f) for f in (factor, factor ^ 1))
        roots = [
            root
            for root in factor_roots
            if abs(root) >= 1 - margin and all(abs(z - root) >= CANCELLING for z in other)
        ]
        kind, name, step = "seasonal " * (factor > 1), "dD"[factor > 1], spec.steps[factor]
        part = f"part of period {step}" if factor > 1 and spec.further else "part"
        differenced = any(lag % step == 0 for lag in spec.differences)
        if factor % 2 == 0 and roots:
            message = (
                f"The {kind}AR {part} has a root at the boundary of stationarity. The series "
                f"probably needs {kind}differencing: raise {name}, or add a trend."
            )
        elif differenced and any(abs(root - 1) < 2 * margin for root in roots):
            message = (
                f"The {kind}MA {part} has a unit root, a sign of over-differencing. The fit is "
                f"valid, but that coefficient's standard error is not; consider lowering {name}."
            )
        else:
            continue
        notes.append(Note(UNIT_ROOTS[factor > 1][factor % 2], message))
    return notes
