"""How far a curve is from chance, and at what distances, in terms that compare across sectors."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..numerics.arrays import Floats


@dataclass(frozen=True)
class Effect:
    """A curve's clearest departure from chance.

    Attributes:
        ratio: What there is within that distance, over what chance would put there.
        within: The distance, in km.
        half: The next distance within which the ratio is only half as far from 1; NaN if there is none.
    """

    ratio: float
    within: float
    half: float


def clearest_effect(distances: Floats, ratios: Floats, values: Floats, low: Floats, high: Floats) -> Effect | None:
    """Where the values leave their band, and the ratio leaves 1, by the largest factor; None if they keep within it.

    The ratio alone is largest at short distances, where it is mostly noise. The band alone would mislead for a density,
    which makes up at long distances for what it has too much or too little of at short ones.
    """
    outside = np.flatnonzero((values > high) | (values < low))
    value, edge = values[outside], np.clip(values[outside], low[outside], high[outside])
    # Nothing lies within no distance, so a departure at 0 counts for the first step.
    at = np.maximum(outside, 1)
    known, agrees = np.isfinite(ratios[at]), (value > edge) == (ratios[at] > 1)
    if not known.any():
        return None
    clearness = np.minimum(_gap(value, edge), _gap(ratios[at], np.ones(len(at))))
    best = at[np.lexsort((at, clearness, agrees, known))[-1]]
    faded = np.flatnonzero((ratios[best:] - 1) * np.sign(ratios[best] - 1) <= abs(ratios[best] - 1) / 2)
    return Effect(
        float(ratios[best]), float(distances[best]), float(distances[best + faded[0]]) if len(faded) else np.nan
    )


def _gap(a: Floats, b: Floats) -> Floats:
    """From 0 for equal values to 1, where one is infinitely many times the other."""
    return np.abs(a - b) / np.maximum(a, b)
