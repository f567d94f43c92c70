"""The firm-level index of whole industries that have too many pairs to simulate."""

from __future__ import annotations

import numpy as np
from scipy.spatial import cKDTree
from scipy.spatial.distance import cdist

from ...geometry.globe import ground_km
from ...numerics.arrays import Floats, Ints, groups, lengths
from ...progress import Progress, silent, steps
from ...roads import RoadDistances
from ..places import Places, coordinates, distinct
from .decay import Decay
from .potential import influence
from .theta import Benchmark

MOST_CELLS = 2048
_QUANTILES = (np.arange(2000) + 0.5) / 2000


class Cells:
    """All places in compact cells of equally many. Two firms are the root mean square distance of their cells apart.

    By road, they have the mean influence of their cells on each other.
    It draws nothing at random: the benchmark is the whole population, measured in the same way.
    """

    def __init__(
        self, points: Places, weights: Floats, decay: Decay, population: Ints, progress: Progress = silent
    ) -> None:
        places, place = np.unique(coordinates(points), axis=0, return_inverse=True)
        count = min(len(places), MOST_CELLS)
        # A balanced tree halves the places again and again, so equal stretches of its order are its nodes.
        rank = np.argsort(cKDTree(places, leafsize=1).indices)
        self._cell = (rank * count // len(places))[place.ravel()]
        if isinstance(points, RoadDistances):
            self._influence = _by_road(points, self._cell, decay, progress).astype(np.float32)
        else:
            self._influence = _in_a_line(points, self._cell, decay).astype(np.float32)
        (d,), (firms,) = self._indices(population, weights[population], [len(population)])
        self._benchmark = Benchmark(_quantiles(d, firms))

    def __call__(self, rows: Ints, weights: Floats, sizes: list[int]) -> Floats:
        """Θ_conc + Θ_disp and the mean D of the first rows, for each number of them."""
        return np.array(
            [
                (sum(self._benchmark.areas(_quantiles(d, firms))), np.average(d, weights=firms))
                for d, firms in zip(*self._indices(rows, weights, sizes))
            ]
        )

    def _indices(self, rows: Ints, weights: Floats, sizes: list[int]) -> tuple[Floats, Ints]:
        """For each size and cell, the D of a firm there, and the number of firms."""
        cells, count, added = self._cell[rows], len(self._influence), [*map(slice, [0, *sizes], sizes)]
        firms = np.cumsum([np.bincount(cells[new], minlength=count) for new in added], axis=0)
        mass = np.cumsum([np.bincount(cells[new], weights[new], count) for new in added], axis=0)
        own = mass / np.maximum(firms, 1)
        sums = mass.astype(np.float32) @ self._influence - own * self._influence.diagonal()
        rest = mass.sum(axis=1, keepdims=True) - own
        return sums / np.where(rest > 0, rest, np.inf), firms


def _in_a_line(points: Floats, cell: Ints, decay: Decay) -> Floats:
    sites = np.bincount(cell)
    centres = np.column_stack([np.bincount(cell, axis) / sites for axis in points.T])
    spread = np.bincount(cell, lengths(points - centres[cell]) ** 2) / sites
    apart = np.sqrt(cdist(centres, centres, "sqeuclidean") + spread + spread[:, None])
    return decay(ground_km(apart, points.shape[1]))


def _by_road(points: RoadDistances, cell: Ints, decay: Decay, progress: Progress) -> Floats:
    sites, site = distinct(points)
    cell_of = np.empty(len(sites), dtype=np.intp)
    cell_of[site] = cell
    share = np.bincount(site) / np.bincount(cell)[cell_of]
    rows = steps(groups(cell_of), progress)
    return np.array([np.bincount(cell_of, share[own] @ influence(sites[own], sites, decay) * share) for own in rows])


def _quantiles(values: Floats, counts: Ints) -> Floats:
    """Evenly spaced through values that each occur so many times."""
    order = np.argsort(values)
    return values[order[np.cumsum(counts[order]).searchsorted(_QUANTILES * counts.sum())]]
