"""The Gini coefficient, and Rey and Smith's (2013) split of it into neighbours and non-neighbours."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from ..errors import InputError
from ..numerics.arrays import Floats, Ints
from ..progress import Progress, silent
from ..significance import lower_p
from ..simulation import NO_TEST, MonteCarlo
from .autocorrelation import studentised


@dataclass(frozen=True)
class SpatialGini:
    """The Gini coefficient is ``near + far``.

    Attributes:
        gini: Σᵢ Σⱼ |xᵢ − xⱼ| / (2 n² mean).
        near: Its part from pairs of neighbours.
        far: Its part from all other pairs.
        near_ratio: The mean difference between neighbours over that between any two units; 1 by chance.
        p_value: The chance of so small a ``near`` if the values were shuffled; NaN if not tested. It is also
            small where neighbours are merely alike in their noise, as the rates of large places are.
        p_robust: The chance of so large a studentised Moran's I among the neighbours, which such noise leaves alone.
    """

    gini: float
    near: float
    far: float
    near_ratio: float
    p_value: float
    p_robust: float = np.nan


def gini(values: Floats) -> float:
    return float(np.sort(values) @ np.arange(1.0 - len(values), len(values), 2) / (len(values) * values.sum()))


def spatial_gini(
    values: ArrayLike, pairs: ArrayLike, test: MonteCarlo = NO_TEST, progress: Progress = silent
) -> SpatialGini:
    """``pairs`` lists each pair of neighbours once."""
    x, neighbours = np.asarray(values, dtype=float), np.asarray(pairs).reshape(-1, 2).T.copy()
    if not (np.isfinite(x) & (x >= 0)).all() or not x.any():
        raise InputError("A Gini coefficient needs values of 0 or more, and some above 0.")
    if not neighbours.size:
        raise InputError("No two units are neighbours. Give a distance within which they are, or a longer one.")
    whole, near = gini(x), _differences(x, neighbours)[0]
    expected = whole * neighbours.shape[1] / (len(x) * (len(x) - 1) / 2)
    shuffled = test.run(partial(_shuffled, x, neighbours), "spatial gini", progress)
    p_values = lower_p(_differences(x, neighbours), shuffled).tolist()
    return SpatialGini(whole, near, whole - near, near / expected if np.ptp(x) else np.nan, *p_values)


def _differences(x: Floats, neighbours: Ints) -> tuple[float, float]:
    """``near``, and minus the studentised I: both are small where neighbours are alike."""
    first, second, mean = x[neighbours[0]], x[neighbours[1]], x.mean()
    products = (first - mean) * (second - mean)
    alike = studentised(products.sum(), np.sqrt(np.einsum("i,i->", products, products)))
    return float(np.abs(first - second).sum() / (len(x) * x.sum())), -float(alike)


def _shuffled(x: Floats, neighbours: Ints, rng: np.random.Generator) -> tuple[float, float]:
    return _differences(rng.permutation(x), neighbours)
