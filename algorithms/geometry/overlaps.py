"""Regions that lie inside others, as counties do in a layer that also holds their states."""

from __future__ import annotations

import numpy as np
from scipy.spatial import cKDTree

from ..numerics.arrays import Floats, Ints
from ..progress import Progress, silent, steps
from .mosaic import Mosaic

INSIDE = 0.8
"""The share of a region's area that another must cover. Levels are often drawn at different scales."""


def nested_pairs(regions: Mosaic, progress: Progress = silent) -> tuple[Ints, Floats]:
    """Each pair of a region and another that lies inside it, and the area that they share.

    Two regions that coincide give both pairs.
    """
    low, high, areas = regions.bounds[:, :2], regions.bounds[:, 2:], regions.areas
    middles = (low + high) / 2
    found = cKDTree(middles).query_ball_point(middles, (high - low).max(axis=1) / 2, p=np.inf)
    outer = np.repeat(np.arange(len(regions)), [len(hits) for hits in found])
    inner = np.concatenate(found).astype(np.intp)
    # Boxes rule out nearly every pair of neighbours, whose exact overlay would be slow.
    boxed = np.maximum(np.minimum(high[outer], high[inner]) - np.maximum(low[outer], low[inner]), 0).prod(axis=1)
    likely = (outer != inner) & (areas[outer] >= INSIDE * areas[inner])
    likely &= boxed >= INSIDE**2 * (high - low).prod(axis=1)[inner]

    pairs = np.column_stack([outer, inner])[likely]
    shared = np.array([_shared_area(regions, one, other) for one, other in steps(pairs.tolist(), progress)])
    is_inside = shared >= INSIDE * areas[pairs[:, 1]]
    return pairs[is_inside], shared[is_inside]


def _shared_area(regions: Mosaic, outer: int, inner: int) -> float:
    """0 if the inner one's middle is outside."""
    areas, outline = regions.areas, regions.shapes.polygon_wkb
    if areas[outer] == areas[inner] and outline(outer) == outline(inner):
        return float(areas[inner])
    around, within = regions.polygon(outer), regions.polygon(inner)
    if not around.intersects(within.representative_point()):
        return 0.0
    # Projecting can leave a valid polygon slightly invalid.
    return float(around.buffer(0).intersection(within.buffer(0)).area)
