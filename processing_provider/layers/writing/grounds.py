"""The study area and the places that a result keeps for its printed maps."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace

import numpy as np
import shapely.wkt
from shapely.geometry import MultiPolygon, Point, Polygon
from shapely.geometry.base import BaseGeometry
from shapely.ops import unary_union

from ....algorithms.geometry.mosaic import Mosaic
from ....algorithms.geometry.shapely_compat import polygons_of
from ....algorithms.numerics.arrays import Floats
from ....ui.captions import MOST_PLACES, Ground, Place
from ..frame import Frame

_FEW_REGIONS, _CELLS_ACROSS = 500, 50
_DOTS_ACROSS = 2500
"""A page shows no detail finer than this part of its width."""


def ground(frame: Frame, land: BaseGeometry | None = None) -> Ground:
    """``land`` is in kilometres. Only what a page can show of it is kept."""
    if land is None or land.is_empty:
        return Ground(frame.plane, frame.km_per_unit)
    west, south, east, north = land.bounds
    dot = max(east - west, north - south) / _DOTS_ACROSS
    parts = [
        Polygon(part.exterior, [hole for hole in part.interiors if Polygon(hole).area > 25 * dot**2])
        for part in polygons_of(land)
        if part.area > dot**2
    ]
    digits = max(0, 1 - int(np.floor(np.log10(dot))))
    outline = shapely.wkt.dumps(MultiPolygon(parts).simplify(dot), rounding_precision=digits)
    return Ground(frame.plane, frame.km_per_unit, outline)


def of_regions(frame: Frame, regions: Mosaic) -> Ground:
    """Without land if they mostly share no borders: their union is then slow to find, and as large as the layer."""
    outer = len(regions.edges.outline(np.arange(len(regions)))[0])
    is_compact = len(regions) <= _FEW_REGIONS or outer < 0.6 * len(regions.shapes.xy)
    return ground(frame, regions.land if is_compact else None)


def of_units(frame: Frame, canvas: Mosaic | Floats) -> Ground:
    if isinstance(canvas, Mosaic):
        return of_regions(frame, canvas)
    return of_points(frame, canvas, "The grey area is that of the points.")


def of_points(frame: Frame, km: Floats, note: str) -> Ground:
    """The land is the area in which there are any of the points."""
    step = np.ptp(km, axis=0).max() / _CELLS_ACROSS if len(km) else 0
    if not step:
        return ground(frame)
    cells = np.unique(np.round(km / step) @ (1, 1j))
    discs = [Point(step * cell.real, step * cell.imag).buffer(2 * step, 3) for cell in cells]
    return replace(ground(frame, unary_union(discs).buffer(-step, 3)), note=note)


def places(names: Iterable[str], km: Iterable[Floats]) -> list[Place]:
    """The first few of these labels and positions."""
    return [Place(str(name), float(x), float(y)) for _, name, (x, y) in zip(range(MOST_PLACES), names, km)]
