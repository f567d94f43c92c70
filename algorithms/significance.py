"""Monte Carlo p-values, and their adjustment for many tests."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from .numerics.arrays import Floats

LEVEL = 0.05
"""The significance level of every verdict."""
FEWEST_REPLICATES = 19
"""With fewer, no p-value reaches the level."""


def upper_p(observed: ArrayLike, simulated: ArrayLike) -> Floats:
    """(1 + replicates at least as large) / (1 + replicates), with replicates along the first axis.

    Undefined replicates do not count. The result is NaN where none is left, or the observed value is undefined.
    """
    value = np.asarray(observed, dtype=float)
    replicates = np.asarray(simulated, dtype=float)
    if not len(replicates):
        return np.full(value.shape, np.nan)
    # The same number summed in another order is a tie, and a tie counts against significance.
    extreme = ((replicates >= value) | np.isclose(replicates, value, rtol=1e-10, atol=0)).sum(axis=0)
    defined = (~np.isnan(replicates)).sum(axis=0)
    return np.where(np.isnan(value) | (defined == 0), np.nan, (1 + extreme) / (1 + defined))


def lower_p(observed: ArrayLike, simulated: ArrayLike) -> Floats:
    """As :func:`upper_p`, for values that are too small."""
    return upper_p(np.negative(observed), np.negative(simulated))


def two_sided_p(observed: ArrayLike, simulated: ArrayLike) -> Floats:
    """Twice the smaller tail."""
    return np.minimum(1.0, 2 * np.minimum(upper_p(observed, simulated), lower_p(observed, simulated)))


def benjamini_hochberg(p_values: ArrayLike) -> Floats:
    """P-values adjusted to control the false discovery rate. NaN stays NaN and is not counted as a test."""
    p = np.asarray(p_values, dtype=float)
    tested = np.flatnonzero(~np.isnan(p))
    descending = tested[np.argsort(-p[tested])]
    adjusted = np.full(p.shape, np.nan)
    adjusted[descending] = np.minimum.accumulate(p[descending] * len(tested) / np.arange(len(tested), 0, -1))
    return adjusted
