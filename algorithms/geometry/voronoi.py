"""Regions for points: the land that is nearest to each."""

from __future__ import annotations

import numpy as np
from scipy.spatial import Voronoi, cKDTree
from shapely.geometry import MultiPoint, Point, Polygon
from shapely.prepared import prep

from ..errors import InputError
from ..numerics.arrays import Floats, lengths
from ..progress import Progress, silent, steps
from .mosaic import Mosaic
from .neighbours import typical_spacing


def voronoi_cells(points: Floats, progress: Progress = silent) -> Mosaic:
    """Each point's cell. Points at one place split a cell between them.

    Cells end half a spacing outside the points' hull, and at the distance of the point's eighth-nearest neighbour, so
    that none spans a sea.
    """
    spacing = typical_spacing(points)
    if not spacing:
        raise InputError("All points are at one place. Use points that cover an area.")
    origin, sites = points.mean(axis=0), _parted(points, 1e-3 * spacing)
    far = 10 * lengths(np.ptp(sites, axis=0)) * np.array([[1, 0], [0, 1], [-1, 0], [0, -1]])
    diagram = Voronoi(np.vstack([sites - origin, far]))
    vertices = diagram.vertices + origin
    places = np.unique(points, axis=0)
    reaches = cKDTree(places).query(points, [min(9, len(places))])[0].ravel()
    hull = MultiPoint(places.tolist()).convex_hull.buffer(spacing / 2, cap_style=3, join_style=2)
    inside = prep(hull)

    cells = []
    for site in steps(range(len(sites)), progress):
        corners = vertices[diagram.regions[diagram.point_region[site]]]
        offsets = corners - corners.mean(axis=0)
        cell = Polygon(corners[np.argsort(np.arctan2(offsets[:, 1], offsets[:, 0]))])
        if lengths(corners - sites[site]).max() > reaches[site]:
            cell = cell.convex_hull.intersection(Point(*sites[site]).buffer(reaches[site], 4))
        cells.append(cell if inside.contains(cell) else cell.convex_hull.intersection(hull))
    return Mosaic(cells)


def _parted(points: Floats, gap: float) -> Floats:
    """Points that nearly coincide, set on a small circle."""
    _, first, group, sizes = np.unique(
        np.round(points / gap), axis=0, return_index=True, return_inverse=True, return_counts=True
    )
    group = group.ravel()
    angle = 2 * np.pi * np.argsort(np.argsort(group, kind="stable")) / sizes[group]
    around = points[first[group]] + gap * np.column_stack([np.cos(angle), np.sin(angle)])
    return np.where(sizes[group, None] > 1, around, points)
