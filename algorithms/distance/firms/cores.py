"""Core firms grouped into cluster cores."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial import Delaunay
from scipy.spatial.distance import pdist
from shapely import wkb
from shapely.geometry import Point
from shapely.geometry.base import BaseGeometry

from ...geometry.shapes import Shapes, line_wkb
from ...numerics.arrays import Floats, Ints, groups, lengths
from ...numerics.graphs import component_labels
from ...roads import RoadDistances
from ..places import as_places, coordinates, distinct, pace_of
from ..sampling import row_blocks


@dataclass(frozen=True, eq=False)
class Core:
    """A group of core firms.

    Attributes:
        members: Positions among the points given.
        outline: Their convex hull, widened by a quarter of the gap.
        span: The greatest distance between two of them, in km or in the unit of the roads.
    """

    members: Ints
    outline: BaseGeometry
    span: float


def cluster_cores(xy: ArrayLike | RoadDistances, gap: float, fewest: int = 3) -> list[Core]:
    """The groups of at least ``fewest`` points that are chained by steps of at most ``gap`` km, largest first.

    With :class:`RoadDistances`, the gap and the spans are by road, and in its unit.
    """
    points = as_places(xy)
    if len(points) < fewest:
        return []
    places, place = distinct(points)
    label = (_chains_by_road(places, gap) if isinstance(places, RoadDistances) else _chains(places, gap))[place]
    margin = gap / 4 / pace_of(places)

    cores = []
    for members in sorted((rows for rows in groups(label) if len(rows) >= fewest), key=len, reverse=True):
        own = places[np.unique(place[members])]
        hull = Point(*coordinates(own)[0]) if len(own) == 1 else wkb.loads(line_wkb(coordinates(own))).convex_hull
        if isinstance(own, RoadDistances):
            span = max(own[rows].to(own).max() for rows in row_blocks(0, len(own), len(own)))
        else:
            span = 0.0 if len(own) == 1 else pdist(Shapes.of([hull]).xy).max()
        cores.append(Core(members, hull.buffer(margin, 4), float(span)))
    return cores


def _chains(places: Floats, gap: float) -> Ints:
    """The shortest chains run along the Delaunay triangulation. Three far corners keep it from being flat."""
    centred = places - places.mean(axis=0)
    corners = (4 * np.abs(centred).max() + 4 * gap) * np.array([(-2, -1), (2, -1), (0, 2)])
    mesh = Delaunay(np.vstack([centred, corners]))
    edges = np.vstack([mesh.simplices[:, :2], mesh.simplices[:, 1:], mesh.simplices[:, ::2], mesh.coplanar[:, ::2]])
    edges = edges[(edges < len(places)).all(axis=1)]
    return component_labels(len(places), edges[lengths(places[edges[:, 0]] - places[edges[:, 1]]) <= gap])


def _chains_by_road(places: RoadDistances, gap: float) -> Ints:
    label = np.arange(len(places))
    for rows in row_blocks(0, len(places), len(places) // 8):
        start, end = np.nonzero((places[rows].to(places) <= gap) & (label[rows, None] != label))
        label = component_labels(len(places), np.column_stack([label[rows][start], label[end]]))[label]
    return label
