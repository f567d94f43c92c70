"""Uniform random points inside regions."""

from __future__ import annotations

import numpy as np
from shapely.geometry import Polygon, box

from ..numerics.arrays import Floats, Ints, groups
from ..progress import Progress, silent, steps
from ..simulation import MonteCarlo
from .mosaic import Mosaic
from .shapely_compat import contains_points, polygons_of

_BLOCK = 200_000


def scatter(regions: Mosaic, region: Ints, seed: int, progress: Progress = silent) -> Floats:
    """A point for each entry of ``region``, uniform over that region. Each region has its own random stream."""
    xy = np.empty((len(region), 2))
    streams = MonteCarlo(seed=seed)
    for number, rows in enumerate(steps(groups(region, len(regions)), progress)):
        if len(rows):
            rng = streams.generator(f"scatter {number}")
            pieces = [piece for polygon in polygons_of(regions.polygon(number)) for piece in _compact(polygon)]
            areas = np.array([piece.area for piece in pieces])
            for piece, at in zip(pieces, groups(rng.choice(len(pieces), len(rows), p=areas / areas.sum()))):
                for start in range(0, len(at), _BLOCK):
                    progress(number / len(regions))
                    block = rows[at[start : start + _BLOCK]]
                    xy[block] = _uniform(piece, len(block), rng)
    return xy


def _compact(polygon: Polygon, depth: int = 8) -> list[Polygon]:
    """The polygon in pieces that fill enough of their bounding boxes for rejection sampling."""
    west, south, east, north = polygon.bounds
    if not depth or polygon.area > 0.05 * (east - west) * (north - south):
        return [polygon]
    x, y = (west + east) / 2, (south + north) / 2
    quarters = (box(west, south, x, y), box(x, south, east, y), box(west, y, x, north), box(x, y, east, north))
    pieces = (piece for quarter in quarters for piece in polygons_of(polygon.intersection(quarter)))
    return [small for piece in pieces for small in _compact(piece, depth - 1)]


def _uniform(polygon: Polygon, count: int, rng: np.random.Generator) -> Floats:
    low, high = np.reshape(polygon.bounds, (2, 2))
    filled = polygon.area / np.prod(high - low)
    found = np.empty((0, 2))
    while len(found) < count:
        trial = rng.uniform(low, high, (min(int(1.1 * (count - len(found)) / filled) + 8, 2 * _BLOCK), 2))
        found = np.vstack([found, trial[contains_points(polygon, trial)]])
    return found[:count]
