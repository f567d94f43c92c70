"""Correlograms of Moran's I and Geary's C (Cliff and Ord 1981)."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import csr_matrix, identity, vstack

from .. import memory
from ..errors import InputError
from ..geometry.neighbours import inclusive, row_standardised, weight_matrix
from ..numerics.arrays import Floats, Ints
from ..numerics.graphs import undirected_graph
from ..progress import Progress, silent, steps, waiting
from ..significance import two_sided_p
from ..simulation import NO_TEST, MonteCarlo


@dataclass(frozen=True, eq=False)
class Statistic:
    """One value per band: the statistic, the central 95% of its permutations, and a two-sided p-value."""

    value: Floats
    low: Floats
    high: Floats
    p_value: Floats


@dataclass(frozen=True, eq=False)
class Correlogram:
    """Moran's I is above −1/(n − 1), and Geary's C below 1, where neighbours are alike. An empty band gives NaN."""

    pairs: Ints
    moran: Statistic
    geary: Statistic


def distance_bands(xy: ArrayLike, limits: Sequence[float], progress: Progress = silent) -> list[csr_matrix]:
    """For each limit, the pairs that are within it and beyond the one before."""
    edges = inclusive(np.array(limits, dtype=float))
    band = weight_matrix(
        np.asarray(xy, float), limits[-1], lambda km: edges.searchsorted(km) + 1, progress, diagonal=False
    )
    return [(band == number + 1).astype(float) for number in steps(range(len(limits)), waiting(progress, 1))]


def contiguity_orders(pairs: ArrayLike, size: int, orders: int, progress: Progress = silent) -> list[csr_matrix]:
    """The pairs that are exactly 1, 2, … steps apart, given those that touch."""
    touching = np.asarray(pairs).reshape(-1, 2)
    memory.require(
        40 * min(len(touching) * orders * (orders + 1), size**2),
        f"{orders} orders of {size:,} regions",
        "Use fewer orders.",
    )
    step = undirected_graph(size, touching, np.ones(len(touching)))
    reached = front = identity(size, format="csr")
    bands = []
    for _ in steps(range(orders), progress):
        front = (((front @ step) > 0) > reached).astype(float)
        reached = reached + front
        bands.append(front)
    return bands


def correlogram(
    values: ArrayLike,
    bands: Sequence[csr_matrix],
    *,
    row_standardise: bool = True,
    test: MonteCarlo = NO_TEST,
    progress: Progress = silent,
) -> Correlogram:
    """Both statistics under each weight matrix, tested by permuting the values over the units."""
    z = np.asarray(values, dtype=float)
    if len(z) < 3 or not np.isfinite(z).all() or np.ptp(z) == 0:
        raise InputError("A correlogram needs at least three values that are not all the same. Choose another field.")
    z = (z - z.mean()) / z.std()
    weights = [row_standardised(band) if row_standardise else band for band in steps(bands, waiting(progress))]
    margins = np.array([np.asarray(w.sum(axis=0)).ravel() + np.asarray(w.sum(axis=1)).ravel() for w in weights])
    stacked = vstack(weights, format="csr")
    observed = _statistics(stacked, margins, z)
    permuted = np.array(test.run(partial(_permuted, stacked, margins, z), "correlogram", progress)).reshape(
        -1, *observed.shape
    )
    low, high = (
        np.quantile(permuted, (0.025, 0.975), axis=0) if test.replicates else np.full((2, *observed.shape), np.nan)
    )
    moran, geary = (Statistic(*columns) for columns in zip(observed, low, high, two_sided_p(observed, permuted)))
    return Correlogram(np.array([band.nnz // 2 for band in bands]), moran, geary)


def _statistics(stacked: csr_matrix, margins: Floats, z: Floats) -> Floats:
    """I and C of standardised values, using Σ w (zᵢ − zⱼ)² = Σ (row sum + column sum) z² − 2 z'Wz."""
    total = margins.sum(axis=1) / 2
    total = np.where(total > 0, total, np.nan)
    cross = np.einsum("bi,i->b", (stacked @ z).reshape(margins.shape), z)
    squares = np.einsum("bi,i->b", margins, z * z)
    return np.array([cross / total, (1 - 1 / len(z)) * (squares - 2 * cross) / (2 * total)])


def _permuted(stacked: csr_matrix, margins: Floats, z: Floats, rng: np.random.Generator) -> Floats:
    return _statistics(stacked, margins, rng.permutation(z))
