"""The model-selection criteria of section 3: a log likelihood less a penalty."""

from __future__ import annotations

import math
from functools import lru_cache

import numpy as np
from scipy.special import gammaln, logsumexp, xlogy

from ..errors import InputError
from ..numerics.arrays import Floats

CRITERIA = ("BIC", "AIC", "NML")


def fit(count: Floats | float, area: Floats | float) -> Floats:
    """n ln(n / a): what one cluster, or the residual, adds to the log likelihood (equation 21)."""
    return count * np.log(np.maximum(count, 1e-150) / np.maximum(area, 1e-150))


@lru_cache(maxsize=8)
def penalties(criterion: str, establishments: float, most: int) -> Floats:
    """The penalty for 0, 1, … ``most`` clusters (equations 23, 24 and 27)."""
    if criterion == "BIC":
        return np.arange(most + 1) * math.log(establishments) / 2
    if criterion == "AIC":
        return np.arange(most + 1.0)
    if criterion == "NML":
        return _multinomial_complexities(round(establishments), most)
    raise InputError(f"The criterion must be one of {', '.join(CRITERIA)}, not {criterion!r}.")


def _multinomial_complexities(n: int, most: int) -> Floats:
    """ln C(k + 1, n), by Kontkanen and Myllymäki's recurrence C(K + 2) = C(K + 1) + C(K) n / K."""
    if n > 100_000:
        # Here the sum loses more digits to rounding than its asymptotic series leaves out.
        root = math.sqrt(n * math.pi / 2)
        ratio = root + 2 / 3 + root / (12 * n) - 4 / (135 * n)
    else:
        h = np.arange(n + 1.0)
        choose = gammaln(n + 1) - gammaln(h + 1) - gammaln(n - h + 1)
        ratio = math.exp(logsumexp(choose + xlogy(h, h / n) + xlogy(n - h, 1 - h / n)))
    ratios = [1.0]
    for categories in range(1, most + 1):
        ratios.append(ratio)
        ratio = 1 + n / (categories * ratio)
    return np.cumsum(np.log(ratios))
