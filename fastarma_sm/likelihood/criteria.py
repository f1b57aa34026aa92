"""The penalty that each information criterion adds to -2 llf, for k parameters and n values."""

import math


def aicc_penalty(k: int, n: int) -> float:
    """Return the penalty of the corrected AIC, which is infinite unless n > k + 1."""
    return 2 * k * n / (n - k - 1) if n > k + 1 else math.inf


PENALTIES = {
    "aicc": aicc_penalty,
    "aic": lambda k, n: 2 * k,
    "bic": lambda k, n: k * math.log(n),
    "hqic": lambda k, n: 2 * k * math.log(math.log(max(n, 2))),
}
