"""From polygons and roads to the links of the regional network (sections 4.1 and 7.1.3)."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike
from shapely.geometry.base import BaseGeometry

from ...errors import InputError
from ...geometry.contiguity import boundary_regions, check_tolerance, default_tolerance, queen_pairs
from ...geometry.mosaic import Mosaic
from ...geometry.shapes import Shapes
from ...numerics.arrays import Bools, Floats, Ints, Texts, lengths
from ...progress import Progress, part, silent, steps, waiting
from ...roads import Roads
from ...roads.access import Access
from ..flags import TIE
from ..network import RegionNetwork
from .bridges import crossings
from .routes import route_costs

_MOST_EXPLAINED = 10


@dataclass(frozen=True, eq=False)
class Links:
    """A regional network, and how its costs came about.

    Attributes:
        network: The links and their costs, in kilometres, or in minutes if speeds were given.
        centres: Each region's centre.
        kind: For each link "straight" (no roads were given), "road", "bridge", or "unserved" if the roads give no
            route and the cost is the straight line times ``detour``.
        detour: The median cost of a route per kilometre of straight line.
        without_road: Whether each region is too far from every road to use one.
        missed_junctions: Places where roads cross without a junction, around the first few unserved links.
    """

    network: RegionNetwork
    centres: Floats
    kind: Texts
    detour: float
    without_road: Bools
    missed_junctions: Floats = field(default_factory=lambda: np.empty((0, 2)))


def link_regions(
    polygons: Mosaic | Iterable[BaseGeometry],
    roads: Roads | Shapes | Iterable[BaseGeometry] | None = None,
    *,
    speeds: ArrayLike | None = None,
    centres: ArrayLike | None = None,
    tolerance: float | None = None,
    max_detour: float = 5.0,
    max_bridge: float = 50.0,
    progress: Progress = silent,
) -> Links:
    """Link the regions that touch or that a bridge joins, at the cost of the best route between their centres.

    Args:
        polygons: The regions, in kilometres.
        roads: Lines in kilometres, or :class:`Roads`. Without them a link costs the straight line.
        speeds: Each line's speed in km/h, for costs in minutes.
        centres: Each region's centre. Rows of NaN, or all by default, take the centroid of its largest part.
        tolerance: The widest gap in km across which regions still touch. By default 0.5% of a typical one's width.
        max_detour: A route longer than this many straight lines does not serve its pair.
        max_bridge: The longest stretch of road outside all regions, in km, that makes a link.
        progress: The callback.
    """
    regions = Mosaic.of(polygons)
    if not len(regions) or not (regions.areas > 0).all():
        raise InputError("There must be at least one region, and each must be a polygon with an area.")
    gap = default_tolerance(regions) if tolerance is None else tolerance
    check_tolerance(regions, gap, "tolerance")
    geometry = progress if roads is None else part(progress, 0, 0.3)
    places = regions.centres(part(geometry, 0, 0.2))
    if centres is not None:
        places = np.where(np.isnan(np.asarray(centres, dtype=float)), places, centres)
    pairs = queen_pairs(regions, gap, part(geometry, 0.2, 0.6))
    boundary = boundary_regions(regions, gap, part(geometry, 0.6, 1))
    if roads is None:
        network = RegionNetwork(pairs, straight_km(places, pairs), boundary)
        return Links(network, places, np.full(len(pairs), "straight"), 1.0, np.zeros(len(regions), dtype=bool))

    if isinstance(roads, Roads) and speeds is not None:
        raise InputError("`Roads` hold their own speeds. Give `speeds` when you make them, and not here.")
    graph = roads if isinstance(roads, Roads) else Roads.from_lines(roads, speeds)
    progress(0.4)
    radii = regions.radii(places)
    access = Access.of(graph, places, radii)
    bridges, leaves_land = crossings(regions, graph, max_bridge, part(progress, 0.45, 0.6))
    digits = np.array([len(regions), 1], dtype=np.int64)
    bridges = bridges[~np.isin(bridges @ digits, pairs @ digits)]
    pairs, is_bridge = np.vstack([pairs, bridges]), np.repeat([False, True], [len(pairs), len(bridges)])

    slow = graph.leg_pace
    straight = straight_km(places, pairs)
    limits = max_detour * slow * straight
    costs = route_costs(graph, access, slow, pairs, limits, part(progress, 0.6, 0.95))
    served = np.isfinite(costs)
    if len(pairs) and not served.any():
        raise InputError(
            "The roads join no two neighbouring regions: they are too far from the regions, their lines do not meet or "
            f"cross without a junction, or every route is over {max_detour:g} times the straight line. Check both "
            "layers' CRS, split the roads at junctions, allow a longer detour, or leave them out to use straight lines."
        )
    detour = float(np.median(costs[served] / straight[served])) if served.any() else slow

    # A road that only skirts the study area is no bridge: the best route has to need the crossing.
    keep = np.ones(len(pairs), dtype=bool)
    if len(bridges) and not leaves_land.all():
        inland = graph.only(~leaves_land)
        by_land = route_costs(inland, Access.of(inland, places, radii), slow, bridges, limits[is_bridge])
        keep[is_bridge] = np.isinf(by_land) | (by_land > costs[is_bridge] * (1 + TIE))
    kind = np.where(served, np.where(is_bridge, "bridge", "road"), "unserved")
    network = RegionNetwork(pairs[keep], np.where(served, costs, detour * straight)[keep], boundary)
    suspects = pairs[keep & ~served & np.isfinite(access.km[pairs]).all(axis=1)][:_MOST_EXPLAINED]
    missed = _missed_junctions(regions, graph, suspects, waiting(progress, 1))
    return Links(network, places, kind[keep], detour, np.isinf(access.km), missed)


def _missed_junctions(regions: Mosaic, roads: Roads, pairs: Ints, progress: Progress) -> Floats:
    boxes = (regions.bounds[pair] for pair in steps(pairs, progress))
    found = [roads.crossings(box[:, :2].min(axis=0), box[:, 2:].max(axis=0)) for box in boxes]
    return np.unique(np.vstack([np.empty((0, 2)), *found]), axis=0)


def straight_km(centres: Floats, pairs: Ints) -> Floats:
    """The straight line between each pair's centres, and a millimetre where they coincide."""
    return np.maximum(lengths(centres[pairs[:, 0]] - centres[pairs[:, 1]]), 1e-6)
