"""Correlograms of Moran's I and Geary's C (Cliff and Ord 1981)."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import csr_matrix, diags, identity, triu, vstack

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
    """One value per band: the statistic, the central 95% of what chance gives, and a two-sided p-value."""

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
        f"Up to {max(math.isqrt(memory.most(40 * len(touching))) - 1, 0)} orders would fit.",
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
    """Both statistics under each weight matrix, tested by permuting the values over the units.

    Moran's I is studentised in each permutation, so its test also holds where some areas are noisier than others, as
    rates are among small places. Geary's does not.
    """
    z = np.asarray(values, dtype=float)
    if len(z) < 3 or not np.isfinite(z).all() or np.ptp(z) == 0:
        raise InputError("A correlogram needs at least three values that are not all the same. Choose another field.")
    z = (z - z.mean()) / z.std()
    weights = [row_standardised(band) if row_standardise else band for band in steps(bands, waiting(progress))]
    statistics = _Statistics(weights, z)
    moran, geary, error = statistics.of(z)
    permuted = np.array(test.run(statistics, "correlogram", progress)).reshape(-1, 3, len(bands))
    scores = studentised(permuted[:, 0], permuted[:, 2])
    return Correlogram(
        np.array([band.nnz // 2 for band in bands]),
        _tested(moran, scores * error, two_sided_p(studentised(moran, error), scores)),
        _tested(geary, permuted[:, 1], two_sided_p(geary, permuted[:, 1])),
    )


def studentised(sums: Floats, errors: Floats) -> Floats:
    """A sum of products over its root sum of squares; 0 if they are all 0."""
    return sums / np.where(errors > 0, errors, np.inf)


def _tested(value: Floats, by_chance: Floats, p_value: Floats) -> Statistic:
    low, high = np.quantile(by_chance, (0.025, 0.975), axis=0) if len(by_chance) else np.full((2, len(value)), np.nan)
    return Statistic(value, low, high, p_value)


class _Statistics:
    """What every permutation shares: each band's pairs, once each, with the weights of both directions added."""

    def __init__(self, weights: Sequence[csr_matrix], z: Floats) -> None:
        both = [(w + w.T).tocsr() for w in weights]
        self._z, self._margins = z, np.array([np.asarray(w.sum(axis=1)).ravel() for w in both])
        # A unit's weight on itself was doubled, but has no second direction.
        self._pairs = vstack([triu(w, 1) + diags(w.diagonal() / 2) for w in both], format="csr")
        self._squared, total = self._pairs.power(2), self._margins.sum(axis=1) / 2
        self._total = np.where(total > 0, total, np.nan)

    def of(self, z: Floats) -> Floats:
        """I, C and I's robust error, using Σ w (zᵢ − zⱼ)² = Σ (row sum + column sum) z² − 2 z'Wz."""
        squares, shape = z * z, self._margins.shape
        cross = np.einsum("bi,i->b", (self._pairs @ z).reshape(shape), z)
        variance = np.einsum("bi,i->b", (self._squared @ squares).reshape(shape), squares)
        apart = np.einsum("bi,i->b", self._margins, squares) - 2 * cross
        return np.array([cross, (1 - 1 / len(z)) * apart / 2, np.sqrt(variance)]) / self._total

    def __call__(self, rng: np.random.Generator) -> Floats:
        return self.of(rng.permutation(self._z))
