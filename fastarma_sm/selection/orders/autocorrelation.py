"""What the autocorrelation of a chosen model's residuals says about higher orders."""

from collections.abc import Sequence
from itertools import accumulate

from scipy.special import chdtrc

from ...arrays import Floats
from ...fitted.fit import Fitted
from ...likelihood.samples.lagged_products import measure
from ...notes import Notes, WarningKind, notes_of
from .space import Space
from .tuning import TUNING

# Residual autocorrelation is clear if it is this unlikely by chance, and also large: the squares of
# the first autocorrelations, less what chance gives, add up to this share of the variance. On a
# long series the first alone would hold of nearly any model. Both are conventions, and not tuned.
BY_CHANCE, LEAST_SHARE = 1e-4, 0.05
TESTED_LAGS = 50  # The Box-Pierce test takes at most this many lags, a number set by judgement.


def squared_autocorrelations(errors: Floats, lags: int) -> Floats:
    """Return n times the squared autocorrelations of n errors, from lag 0 to ``lags``.

    For white noise, each but the first is about chi-squared with one degree of freedom.
    """
    products = measure(errors, lags, 0.0).products[: lags + 1]
    return len(errors) * (products / (products[0] or 1)) ** 2


def promising_orders(squares: Floats, order: int, allowed: Sequence[int], nobs: int) -> list[int]:
    """Return, of the allowed orders beyond the next, the most promising and the lowest near that.

    ``squares`` are the `squared_autocorrelations` at a factor's own lags. Their sum over some
    further lags is the score statistic for adding those, which estimates the fall in -2 llf.
    """
    gains = list(accumulate(square - 2 for square in squares[order + 1 : allowed[-1] + 1].tolist()))
    far = {k: gains[k - order - 1] for k in allowed if k > order + 1}
    best = max(far, key=far.__getitem__)
    if not far[best] > max(TUNING.promising_gain, TUNING.promising_share * nobs):
        return []
    return [min(k for k in far if far[k] > far[best] - TUNING.promising_gain), best]


def capped_orders(fitted: Fitted, space: Space) -> Notes:
    """Return a note if p or q is the highest allowed and the residuals are clearly correlated."""
    orders = map(len, fitted.config.spec.lags)
    capped = [
        f"{name}={order}"
        for name, order, allowed in zip("pq", orders, space.orders, strict=False)
        if len(allowed) > 1 and order == allowed[-1]
    ]
    if not capped or fitted.details.route == "deterministic":
        return ()
    errors = fitted.filtered.innovations
    lags = min(TESTED_LAGS, len(errors) // 5)
    statistic = squared_autocorrelations(errors - errors.mean(), lags)[1:].sum()
    if statistic - lags <= LEAST_SHARE * len(errors) or not chdtrc(lags, statistic) < BY_CHANCE:
        return ()
    message = (
        f"The search stopped at its highest {' and '.join(capped)}, and the residuals are still "
        f"clearly autocorrelated: their Box-Pierce statistic is {statistic:,.0f} at {lags} lags. "
        "Allow higher orders, as with p=range(41), or give a season that is missing. To accept "
        "this model without the warning, give its orders."
    )
    return notes_of(WarningKind.CAPPED_ORDERS, message)
