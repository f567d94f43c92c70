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
from ...numerics.arrays import Ints, groups, lengths
from ...numerics.graphs import component_labels


@dataclass(frozen=True, eq=False)
class Core:
    """A group of core firms.

    Attributes:
        members: Positions among the points given.
        outline: Their convex hull, widened by a quarter of the gap.
        span: The greatest distance between two of them, in km.
    """

    members: Ints
    outline: BaseGeometry
    span: float


def cluster_cores(xy: ArrayLike, gap: float, fewest: int = 3) -> list[Core]:
    """The groups of at least ``fewest`` points that are chained by steps of at most ``gap`` km, largest first."""
    points = np.asarray(xy, dtype=float)
    if len(points) < fewest:
        return []
    unique, place = np.unique(points[:, 0] + 1j * points[:, 1], return_inverse=True)
    places = np.column_stack([unique.real, unique.imag])
    # The shortest chains run along the Delaunay triangulation. Three far corners keep it from being flat.
    centred = places - places.mean(axis=0)
    corners = (4 * np.abs(centred).max() + 4 * gap) * np.array([(-2, -1), (2, -1), (0, 2)])
    mesh = Delaunay(np.vstack([centred, corners]))
    edges = np.vstack([mesh.simplices[:, :2], mesh.simplices[:, 1:], mesh.simplices[:, ::2], mesh.coplanar[:, ::2]])
    edges = edges[(edges < len(places)).all(axis=1)]
    label = component_labels(len(places), edges[lengths(places[edges[:, 0]] - places[edges[:, 1]]) <= gap])[place]

    cores = []
    for members in sorted((rows for rows in groups(label) if len(rows) >= fewest), key=len, reverse=True):
        own = places[np.unique(place[members])]
        hull = Point(*own[0]) if len(own) == 1 else wkb.loads(line_wkb(own)).convex_hull
        span = 0.0 if len(own) == 1 else float(pdist(Shapes.of([hull]).xy).max())
        cores.append(Core(members, hull.buffer(gap / 4, 4), span))
    return cores
