"""The calls that differ between shapely 1.8 and 2."""

from __future__ import annotations

import warnings
from collections.abc import Sequence
from typing import Callable

import numpy as np
import shapely
from shapely import ops
from shapely.geometry import Polygon
from shapely.geometry.base import BaseGeometry
from shapely.strtree import STRtree

from ..numerics.arrays import Bools, Floats

# Some builds report the version "0+unknown", so test for a feature.
_VECTORIZED = hasattr(shapely, "intersects_xy")


class BoxIndex:
    """Finds the geometries whose bounding boxes meet a given one."""

    def __init__(self, geometries: Sequence[BaseGeometry]) -> None:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "STRtree will be changed")
            self._tree = STRtree(geometries)

    def near(self, geometry: BaseGeometry) -> list[int]:
        return sorted(self._tree.query(geometry).tolist() if _VECTORIZED else self._tree.query_items(geometry))


def contains_points(geometry: BaseGeometry, xy: Floats) -> Bools:
    """Which points are strictly inside the geometry."""
    if _VECTORIZED:
        shapely.prepare(geometry)
        return shapely.contains_xy(geometry, xy[:, 0], xy[:, 1])

    from shapely import vectorized

    return vectorized.contains(geometry, xy[:, 0].copy(), xy[:, 1].copy())


def covers_points(polygon: BaseGeometry, xy: Floats) -> Bools:
    """Which points are inside the polygon or on its edge."""
    if _VECTORIZED:
        shapely.prepare(polygon)
        return shapely.intersects_xy(polygon, xy[:, 0], xy[:, 1])

    from shapely import vectorized

    covered = contains_points(polygon, xy)
    if not covered.all():
        covered[~covered] = vectorized.touches(polygon, xy[~covered, 0], xy[~covered, 1])
    return covered


def polygons_of(geometry: BaseGeometry) -> list[Polygon]:
    """The polygons in any geometry."""
    if hasattr(geometry, "geoms"):
        return [polygon for member in geometry.geoms for polygon in polygons_of(member)]
    return [geometry] if isinstance(geometry, Polygon) and not geometry.is_empty else []


def transformed(geometry: BaseGeometry, move: Callable[[Floats], Floats]) -> BaseGeometry:
    """With its rows of x and y put through a function."""
    if _VECTORIZED:
        return shapely.transform(geometry, move)
    return ops.transform(lambda x, y, *_: tuple(move(np.column_stack([x, y])).T), geometry)
