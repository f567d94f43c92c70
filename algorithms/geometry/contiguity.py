"""Which regions touch each other, and which touch the outside world."""

from __future__ import annotations

import numpy as np
from scipy.spatial import cKDTree
from shapely.geometry import Point, Polygon, box
from shapely.ops import nearest_points, unary_union
from shapely.prepared import prep

from ..limits import require_distance
from ..numerics.arrays import Bools, Ints
from ..progress import Progress, silent, steps
from .mosaic import Mosaic
from .neighbours import pairs_per_point
from .shapely_compat import polygons_of

_FEW_NEIGHBOURS, _MOST_COMPARISONS = 25, 1e6


def default_tolerance(regions: Mosaic) -> float:
    """The widest gap that is taken for a drawing error: 0.5% of a typical region's width."""
    return 0.005 * regions.typical_width


def check_tolerance(regions: Mosaic, tolerance: float, setting: str) -> None:
    """Refuse a tolerance within which there are so many regions that :func:`queen_pairs` would take very long."""
    middles = (regions.bounds[:, :2] + regions.bounds[:, 2:]) / 2
    tree, most = cKDTree(middles), max(_FEW_NEIGHBOURS, _MOST_COMPARISONS / len(regions))
    require_distance(
        setting,
        tolerance,
        lambda gap: gap <= regions.typical_width or pairs_per_point(tree, middles, gap) <= most,
        f"A typical region is {regions.typical_width:.3g} km wide, so each of the {len(regions):,} would be compared "
        f"with over {most:,.0f} others, which is very slow.",
    )


def queen_pairs(regions: Mosaic, tolerance: float, progress: Progress = silent) -> Ints:
    """The pairs (i < j) that share a point, or are parted only by an empty gap no wider than the tolerance."""
    edges = regions.edges
    shared = edges.owner < edges.across
    known = np.unique(edges.owner[shared].astype(np.int64) * len(regions) + edges.across[shared])
    pairs = {divmod(pair, len(regions)) for pair in known.tolist()}
    padded = (regions.bounds + tolerance * np.array([-1, -1, 1, 1])).tolist()
    for i in steps(range(len(regions)), progress):
        others = [j for j in regions.index.near(box(*padded[i])) if j > i and (i, j) not in pairs]
        if others:
            prepared = prep(regions.polygon(i))
            pairs.update(
                (i, j)
                for j in others
                if prepared.intersects(regions.polygon(j)) or _almost_touch(regions, i, j, tolerance)
            )
    return np.array(sorted(pairs), dtype=np.int64).reshape(-1, 2)


def _almost_touch(regions: Mosaic, i: int, j: int, tolerance: float) -> bool:
    if regions.polygon(i).distance(regions.polygon(j)) > tolerance:
        return False
    a, b = nearest_points(regions.polygon(i), regions.polygon(j))
    gap = a.distance(b)
    if gap < 1e-3 * min(tolerance, regions.typical_width):
        return True
    middle = Point((a.x + b.x) / 2, (a.y + b.y) / 2).buffer(gap / 100, 1)
    return not any(regions.polygon(k).intersects(middle) for k in regions.index.near(middle) if k not in (i, j))


def boundary_regions(regions: Mosaic, tolerance: float, progress: Progress = silent) -> Bools:
    """The regions that touch the outside of the study area, or a real hole in it such as a lake.

    A hole is a sliver, not a real one, if it is under 1% of a typical region or a few tolerances wide on average.
    """
    margin = max(tolerance, 1e-6 * regions.typical_width)

    def is_real(hole: Polygon) -> bool:
        return hole.area > 0.01 * regions.typical_width**2 and 2 * hole.area / hole.length > 2 * margin

    grown = polygons_of(regions.land.simplify(margin / 10).buffer(margin, 2))
    progress(0.3)
    closed = [Polygon(piece.exterior, [ring for ring in piece.interiors if is_real(Polygon(ring))]) for piece in grown]
    inland = prep(unary_union(closed).buffer(-1.5 * margin, 2))
    return np.array(
        [not inland.contains_properly(regions.polygon(region)) for region in steps(range(len(regions)), progress)]
    )
