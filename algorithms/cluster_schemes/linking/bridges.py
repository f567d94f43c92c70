"""Regions that a road joins without crossing a third (figure 4.2)."""

from __future__ import annotations

import numpy as np
from scipy.spatial import cKDTree
from shapely.geometry import LineString

from ...geometry.mosaic import Mosaic
from ...geometry.shapely_compat import contains_points
from ...geometry.shapes import sample_segments
from ...numerics.arrays import Bools, Floats, Ints, groups
from ...numerics.graphs import component_labels, surroundings, undirected_graph
from ...progress import Progress, part, silent, steps
from ...roads import Roads


def crossings(regions: Mosaic, roads: Roads, longest: float, progress: Progress = silent) -> tuple[Ints, Bools]:
    """The pairs of regions joined by up to ``longest`` km of road outside all regions, and the edges out there."""
    start, end = roads.ends
    km = roads.km
    is_coastal = _near_coast(regions, start, end)
    progress(0.1)
    # Roads that hang together away from the coast are all on the same side of it.
    _, witness, piece = np.unique(
        component_labels(len(roads.xy), roads.edges[~is_coastal])[roads.edges[~is_coastal, 0]],
        return_index=True,
        return_inverse=True,
    )
    offshore = ~is_coastal
    offshore[offshore] = ~contains_points(regions.land, start[offshore][witness])[piece]

    # The graph of what lies outside the regions. Each place where a road comes ashore is a new node.
    landings: list[int] = []
    stretches: list[tuple[int, int]] = []
    stretch_km: list[float] = []
    leaves_land = offshore.copy()

    def node(region: int | None, vertex: int) -> int:
        if region is None:
            return vertex
        landings.append(region)
        return len(roads.xy) + len(landings) - 1

    for edge in steps(np.flatnonzero(is_coastal).tolist(), part(progress, 0.1, 0.9)):
        first, last = roads.edges[edge].tolist()
        position, behind = 0.0, None
        for enters, leaves, region in [*_on_land(regions, start[edge], end[edge]), (1.0, 1.0, None)]:
            gap = (enters - position) * km[edge]
            # A road's vertex may lie right on the shore, so its ends always join the graph.
            if gap > 1e-9 or behind is None or region is None:
                stretches.append((node(behind, first), node(region, last)))
                stretch_km.append(max(gap, 0.0))
                leaves_land[edge] |= gap > 1e-9
            if leaves >= position:
                position, behind = leaves, region

    graph = undirected_graph(
        len(roads.xy) + len(landings),
        np.vstack([roads.edges[offshore], np.array(stretches, dtype=int).reshape(-1, 2)]),
        np.concatenate([km[offshore], stretch_km]),
    )
    region_at = np.array(landings, dtype=int)
    pairs = [np.empty((0, 2), dtype=int)]
    for batch in steps(groups(np.arange(len(landings)) // 512), part(progress, 0.9, 1)):
        nodes, _, distance = surroundings(graph, len(roads.xy) + batch, longest)
        ashore = nodes >= len(roads.xy)
        source, target = np.nonzero(np.isfinite(distance[:, ashore]))
        pairs.append(np.column_stack([region_at[batch[source]], region_at[nodes[ashore][target] - len(roads.xy)]]))
    joined = np.vstack(pairs)
    return np.unique(joined[joined[:, 0] < joined[:, 1]], axis=0), leaves_land


def _near_coast(regions: Mosaic, start: Floats, end: Floats) -> Bools:
    """The segments that may cross an edge which no two regions share."""
    spacing = regions.typical_width / 20
    coast = cKDTree(sample_segments(*regions.edges.outline(np.arange(len(regions))), spacing)[1])
    low, high = coast.mins - spacing, coast.maxes + spacing
    boxed = np.flatnonzero(((np.maximum(start, end) >= low) & (np.minimum(start, end) <= high)).all(axis=1))
    segment, samples = sample_segments(start[boxed], end[boxed], spacing)
    near = np.zeros(len(start), dtype=bool)
    near[boxed[segment[np.isfinite(coast.query(samples, distance_upper_bound=1.01 * spacing)[0])]]] = True
    return near


def _on_land(regions: Mosaic, start: Floats, end: Floats) -> list[tuple[float, float, int | None]]:
    """The stretches of a segment inside regions, as shares of its length, in order."""
    line, direction = LineString([start.tolist(), end.tolist()]), end - start
    stretches: list[tuple[float, float, int | None]] = []
    if not direction.any():
        return stretches
    for region in regions.index.near(line):
        polygon = regions.polygon(region)
        inside = line.intersection(polygon if polygon.is_valid else polygon.buffer(0))
        for piece in getattr(inside, "geoms", [inside]):
            if not piece.is_empty:
                along = (np.array(piece.coords) - start) @ direction / (direction @ direction)
                stretches.append((float(along.min()), float(along.max()), region))
    return sorted(stretches)
