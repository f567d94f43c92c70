"""How a neighbour counts at each of many distances: wholly if it is within one, or by how near it is to one."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Union

import numpy as np

from ..geometry.neighbours import inclusive
from ..numerics.arrays import Floats
from .places import Places, between
from .sampling import row_blocks

NEAR, NEGLIGIBLE = 4, 6
"""In bandwidths: a point needs a neighbour this near to a distance to count there, and one this far counts as none."""
_BINS_PER_BANDWIDTH = 8


@dataclass(frozen=True, eq=False)
class Discs:
    """M's neighbours. The radii are evenly spaced from 0."""

    radii: Floats

    @property
    def reach(self) -> float:
        return float(inclusive(self.radii[-1]))

    @property
    def own(self) -> Floats:
        """What a point adds to its own totals, for each unit of its weight."""
        return np.ones(len(self.radii))

    def with_presence(self) -> Discs:
        """The window whose last columns tell whether a point has any neighbour at each distance."""
        return self

    def totals(self, centres: Places, others: Places, weights: Floats | None) -> Floats:
        """The others' weight that counts at each distance from each centre."""
        count, step = len(self.radii) + 1, float(inclusive(self.radii[1]))
        totals = np.zeros((len(centres), count))
        for rows in row_blocks(0, len(centres), min(len(others), 1024)):
            size = rows.stop - rows.start
            for columns in row_blocks(0, len(others), size):
                ring = between(centres[rows], others[columns], step)
                np.ceil(np.minimum(ring, count - 1, out=ring), out=ring)
                ring += np.arange(0.0, size * count, count)[:, None]
                tiled = None if weights is None else np.tile(weights[columns], size)
                totals[rows] += np.bincount(ring.astype(np.intp).ravel(), tiled, size * count).reshape(size, count)
        return totals[:, :-1].cumsum(axis=1)


@dataclass(frozen=True, eq=False)
class Shells:
    """m's neighbours, with the same methods as :class:`Discs`. Distances are shared between two fine bins."""

    radii: Floats
    bandwidth: float
    tells_presence: bool = False

    @property
    def reach(self) -> float:
        return float(self.radii[-1] + NEGLIGIBLE * self.bandwidth)

    @cached_property
    def _kernels(self) -> Floats:
        """How each bin counts at each distance. The last two hold all that is out of reach."""
        bins = np.arange(int(self.reach / self.bandwidth * _BINS_PER_BANDWIDTH) + 4) / _BINS_PER_BANDWIDTH
        off = np.abs(bins[:, None] - self.radii / self.bandwidth)
        # Sharing a distance between two bins widens the kernel by this much, which is taken off beforehand.
        variance = 1 - 1 / (6 * _BINS_PER_BANDWIDTH**2)
        kernels = np.exp(-(off**2) / (2 * variance)) * (off <= NEGLIGIBLE)
        return np.hstack([kernels, off <= NEAR - 0.5 / _BINS_PER_BANDWIDTH]) if self.tells_presence else kernels

    @property
    def own(self) -> Floats:
        return self._kernels[0]

    def with_presence(self) -> Shells:
        return Shells(self.radii, self.bandwidth, tells_presence=True)

    def totals(self, centres: Places, others: Places, weights: Floats | None) -> Floats:
        count, totals = len(self._kernels), np.empty((len(centres), len(self.own)))
        for rows in row_blocks(0, len(centres), max(min(len(others), 8 * count), count)):
            size = rows.stop - rows.start
            binned = np.zeros(size * count)
            for columns in row_blocks(0, len(others), size):
                scaled = between(centres[rows], others[columns], self.bandwidth / _BINS_PER_BANDWIDTH)
                lower = np.minimum(scaled, count - 2, out=scaled).astype(np.intp)
                scaled -= lower
                lower += np.arange(0, size * count, count)[:, None]
                tiled = None if weights is None else np.tile(weights[columns], size)
                upper = np.bincount(
                    lower.ravel(), scaled.ravel() if tiled is None else scaled.ravel() * tiled, len(binned)
                )
                binned += np.bincount(lower.ravel(), tiled, len(binned)) - upper
                binned[1:] += upper[:-1]
            totals[rows] = binned.reshape(size, count) @ self._kernels
        return totals


Window = Union[Discs, Shells]
