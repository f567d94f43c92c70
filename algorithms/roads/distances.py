"""The distance by road between any two of many points."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse.csgraph import connected_components

from .. import memory
from ..errors import InputError
from ..numerics.arrays import Floats, Ints, distinct_points
from ..progress import Progress, part, silent
from .access import Access
from .contraction import BATCH_CELLS, MOST_CORE, route_rows
from .graph import Roads

_WORKING_BYTES = 8.0 * (MOST_CORE**2 + 4 * BATCH_CELLS)
_DOWN = 1 - 2.0**-24
"""Makes single precision round down, so that a neighbour exactly at a radius stays within it."""


@dataclass(frozen=True, eq=False)
class RoadDistances:
    """Points with the distances between them. Indexing takes some of the points, and copies no distances.

    The distance-based measures accept it in place of coordinates. All their distances are then in its unit.

    Attributes:
        xy: The points, in km.
        unit: "km", or "min" if the roads have speeds.
        legs: Each point's straight way to its road, in that unit.
        components: The connected part of the roads that each point is on. No route leads from one to another.
    """

    xy: Floats
    unit: str
    legs: Floats
    components: Ints
    leg_pace: float
    site: Ints
    matrix: Floats
    """Between the distinct sites."""

    def __len__(self) -> int:
        return len(self.site)

    def __getitem__(self, rows: Ints | slice) -> RoadDistances:
        return replace(
            self, xy=self.xy[rows], legs=self.legs[rows], components=self.components[rows], site=self.site[rows]
        )

    def to(self, others: RoadDistances) -> Floats:
        """From each of these points to each of others from the same whole; infinite where no route leads."""
        if others.matrix is not self.matrix:
            raise InputError("Both sets of points must be taken from one result of `road_distances`.")
        return self.matrix.take(self.site[:, None] * len(self.matrix) + others.site).astype(float)


def road_distances(roads: Roads, xy: ArrayLike, progress: Progress = silent) -> RoadDistances:
    """A straight leg to the nearest road, the best route, and another leg; and 0 between points at one site.

    It takes 4 bytes for each ordered pair of distinct sites, and refuses more than fit in memory.

    Args:
        roads: The roads.
        xy: The points, in km.
        progress: The callback.
    """
    points = np.asarray(xy, dtype=float)
    if points.ndim != 2 or points.shape[1] != 2 or not len(points) or not np.isfinite(points).all():
        raise InputError("Distances by road need points, each with a finite x and y in km.")
    sites, site = distinct_points(points)
    require_room(len(sites))
    low, high = roads.xy.min(axis=0), roads.xy.max(axis=0)
    margin = max(np.ptp(sites, axis=0).max(), (high - low).max())
    if not ((sites >= low - margin) & (sites <= high + margin)).all(axis=1).any():
        raise InputError("The roads lie far from all the points. Check the CRS of both, or leave the roads out.")
    access, pace = Access.of(roads, sites, np.full(len(sites), np.inf)), roads.leg_pace
    progress(0.1)
    graph, stops = access.graph(roads)
    legs, matrix = pace * access.km, np.empty((len(sites), len(sites)), dtype=np.float32)
    for rows, routes in route_rows(graph, stops, part(progress, 0.15, 1)):
        matrix[rows] = (routes + legs[rows, None] + legs) * _DOWN
    np.fill_diagonal(matrix, 0)
    components = connected_components(graph, directed=False)[1][stops]
    return RoadDistances(points, roads.unit, legs[site], components[site], pace, site.astype(np.int64), matrix)


def require_room(sites: int) -> None:
    """Raise unless the distances between so many distinct sites fit in memory, with a quarter more for their use."""
    fitting = math.isqrt(int(max(memory.available() - _WORKING_BYTES, 0) / 5))
    memory.require(
        5.0 * sites**2 + _WORKING_BYTES,
        f"Distances by road between {sites:,} distinct sites",
        f"Up to {fitting // 100 * 100:,} sites fit. Take a smaller area or a random sample, snap the points to a grid "
        "so that they share sites, or leave the roads out.",
    )
