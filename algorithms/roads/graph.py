"""Roads as a graph."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial import cKDTree
from shapely import wkb
from shapely.geometry.base import BaseGeometry
from shapely.ops import unary_union

from ..errors import InputError
from ..geometry.shapely_compat import transformed
from ..geometry.shapes import Shapes, multiline_wkb, sample_segments
from ..numerics.arrays import Bools, Floats, Ints, distinct_points, lengths
from ..numerics.graphs import component_labels
from .from_graph import Plane, read_graph
from .levels import level_ends, with_flyovers_apart

JUNCTION_KM = 1e-4
"""Vertices this close are one junction."""
LOOSE_END_KM = 5e-3
"""A road that ends this close to another, short of it or past it, joins it."""


@dataclass(frozen=True, eq=False)
class Roads:
    """Two-way roads, as straight edges between nodes. Make them with :meth:`from_lines` or :meth:`from_networkx`.

    Attributes:
        unit: That of a route's cost: "km", or "min" if the roads have speeds.
    """

    xy: Floats
    edges: Ints
    pace: Floats
    """Each edge's cost per kilometre."""
    unit: str = "km"
    plane: Plane = field(default_factory=Plane)

    @classmethod
    def from_lines(
        cls, lines: Shapes | Iterable[BaseGeometry], speeds: ArrayLike | None = None, *, levels: ArrayLike | None = None
    ) -> Roads:
        """Lines meet where they share a vertex or one ends on another. A mere crossing is no junction.

        Args:
            lines: In kilometres.
            speeds: Each line's in km/h, for costs in minutes.
            levels: Each line's level: 0 on the ground, more on a bridge and less in a tunnel. Lines on different
                levels meet only where one of them ends.
        """
        shapes = Shapes.of(lines)
        pace = np.ones(len(shapes))
        if speeds is not None:
            kmh = np.asarray(speeds, dtype=float)
            if kmh.shape != pace.shape or not (np.isfinite(kmh) & (kmh > 0)).all():
                raise InputError("Each road needs one speed above 0.")
            pace = 60 / kmh
        level = np.zeros(len(shapes)) if levels is None else np.asarray(levels, dtype=float)
        if level.shape != pace.shape or not np.isfinite(level).all():
            raise InputError("Each road needs one level, with 0 for the ground.")
        if not len(shapes.segments) or not len((roads := cls._joined(shapes, pace, level)).edges):
            raise InputError("No road has any length. Leave the roads out to use straight lines.")
        return replace(roads, unit="km" if speeds is None else "min")

    @classmethod
    def from_networkx(cls, graph: Any, *, minutes: bool = False) -> Roads:
        """From a graph as OSMnx makes them, projected or in degrees. Bring other data along with :meth:`to_km`.

        Edges meet only at their nodes, so a bridge is no junction. Every edge can be travelled both ways.

        Args:
            graph: Its nodes have ``x`` and ``y``. Its edges may have a ``geometry``, and a ``length`` in metres.
            minutes: Cost an edge its ``travel_time`` in seconds, or else its length at its ``speed_kph``.
        """
        xy, edges, pace, plane = read_graph(graph, minutes)
        roads = cls(xy, edges, pace, "min" if minutes else "km", plane).only(edges[:, 0] != edges[:, 1])
        if not roads.km.any():
            raise InputError("No edge of the graph has any length. Check its nodes' `x` and `y`.")
        return roads

    def to_km(self, places: ArrayLike | BaseGeometry) -> Any:
        """Rows of x and y, or a geometry, from the coordinates of the roads' graph into their kilometres."""
        if isinstance(places, BaseGeometry):
            return transformed(places, self.plane)
        return self.plane(np.asarray(places, dtype=float).reshape(-1, 2))

    @classmethod
    def _joined(cls, lines: Shapes, pace: Floats, level: Floats) -> Roads:
        xy, vertex = distinct_points(lines.xy)
        node = component_labels(len(xy), _tree(xy).query_pairs(JUNCTION_KM, output_type="ndarray"))
        xy = xy[np.unique(node, return_index=True)[1]]
        edges = node[vertex[np.column_stack([lines.segments, lines.segments + 1])]].astype(np.int64)
        has_length = edges[:, 0] != edges[:, 1]
        edges, first = edges[has_length], lines.segments[has_length]
        pace, level = pace[lines.vertex_owner[first]], level[lines.vertex_owner[first]]
        if level.any():
            xy, edges = with_flyovers_apart(xy, edges, level, lines.vertex_path[first])
        edges = np.sort(edges, axis=1)
        # Sorted, so that ties between equally near roads do not depend on the order of rows.
        order = np.lexsort((level, pace, edges[:, 1], edges[:, 0]))
        return cls(xy, edges[order], pace[order])._with_dead_ends_joined(level[order])

    @property
    def ends(self) -> tuple[Floats, Floats]:
        return self.xy[self.edges[:, 0]], self.xy[self.edges[:, 1]]

    @property
    def km(self) -> Floats:
        start, end = self.ends
        return lengths(end - start)

    @property
    def leg_pace(self) -> float:
        """Access legs are on minor roads that the layer lacks, so they take the pace of its slowest tenth."""
        if self.unit == "km":
            return 1.0
        by_pace = np.argsort(self.pace)
        distance = np.cumsum(self.km[by_pace])
        return float(self.pace[by_pace[np.searchsorted(distance, 0.9 * distance[-1])]])

    def only(self, edges: Bools) -> Roads:
        return replace(self, edges=self.edges[edges], pace=self.pace[edges])

    def _with_dead_ends_joined(self, level: Floats) -> Roads:
        """A dead end on another road is a junction. One near it is led to it, unless they cross just before it.

        A street that ends under a bridge or over a tunnel does not join it, but a bridge or tunnel lands where it ends.
        """
        dead_ends = np.flatnonzero(np.bincount(self.edges.ravel(), minlength=len(self.xy)) == 1)
        if not len(dead_ends):
            return self
        last_edge = np.zeros(len(self.xy), dtype=np.int64)
        last_edge[self.edges] = np.arange(len(self.edges))[:, None]
        point, edge, along, distance = self._around(self.xy[dead_ends], LOOSE_END_KM)
        node, own = dead_ends[point], last_edge[dead_ends[point]]
        if level.any():
            ends = self.edges[edge]
            is_near = np.linalg.norm(self.xy[ends] - self.xy[node, None], axis=-1) <= LOOSE_END_KM
            at_its_end = (is_near & level_ends(len(self.xy), self.edges, level)[ends]).any(axis=1)
            lands = (level[own] * level[edge] >= 0) & (np.abs(level[edge]) < np.abs(level[own]))
            distance = np.where((level[own] == level[edge]) | lands | at_its_end, distance, np.inf)
        touches = (distance <= JUNCTION_KM) & (edge != own)
        is_linked = (self.edges[edge][:, :, None] == self.edges[own][:, None, :]).any(axis=(1, 2))
        loose = (distance <= LOOSE_END_KM) & ~is_linked & ~np.isin(node, node[touches])

        start, end = self.ends
        other, own, place = edge[loose], own[loose], along[loose]
        along_own, along_other = _crossing(start[own], end[own], start[other], end[other])
        crosses = (np.minimum(along_own, along_other) >= 0) & (np.maximum(along_own, along_other) <= 1)
        place = np.where(crosses, along_other, place)
        new = len(self.xy) + np.arange(len(other))
        joined = replace(self, xy=np.vstack([self.xy, start[other] + place[:, None] * (end - start)[other]])).split(
            np.concatenate([edge[touches], other, own[crosses]]),
            np.concatenate([along[touches], place, along_own[crosses]]),
            np.concatenate([node[touches], new, new[crosses]]),
        )
        leads = np.column_stack([node[loose], new])[~crosses]
        return Roads(joined.xy, np.vstack([joined.edges, leads]), np.append(joined.pace, self.pace[own[~crosses]]))

    def crossings(self, low: Floats, high: Floats) -> Floats:
        """The places in a box where roads cross without a junction."""
        start, end = self.ends
        near = ((np.maximum(start, end) >= low) & (np.minimum(start, end) <= high)).all(axis=1) & (self.km > 0)
        if not near.any():
            return np.empty((0, 2))
        ends = np.stack([start[near], end[near]], axis=1)
        cut = Shapes.of([unary_union([wkb.loads(multiline_wkb(list(ends)))])]).xy
        is_new = _tree(ends.reshape(-1, 2)).query(cut)[0] > JUNCTION_KM
        return np.unique(cut[is_new & ((cut >= low) & (cut <= high)).all(axis=1)], axis=0)

    def _around(self, points: Floats, radius: float | None) -> tuple[Ints, Ints, Floats, Floats]:
        """Pairs of a point and an edge, with how far along the edge its nearest spot is and the distance to that.

        They include all edges within the radius of each point, or without a radius its nearest edge.
        """
        start, end = self.ends
        spacing = float(self.km.mean())
        sample_edge, samples = sample_segments(start, end, spacing)
        tree = _tree(samples)
        found = tree.query_ball_point(points, (tree.query(points)[0] if radius is None else radius) + 0.501 * spacing)
        point = np.repeat(np.arange(len(points), dtype=np.int64), [len(hits) for hits in found])
        edge = sample_edge[np.concatenate(found).astype(int)]
        point, edge = np.divmod(np.unique(point * len(start) + edge), len(start))
        direction, offset = (end - start)[edge], points[point] - start[edge]
        along = np.clip((offset * direction).sum(axis=1) / np.maximum((direction**2).sum(axis=1), 1e-300), 0, 1)
        return point, edge, along, lengths(offset - along[:, None] * direction)

    def nearest(self, points: Floats) -> tuple[Ints, Floats, Floats]:
        """Each point's nearest edge, how far along it the nearest spot is, and the distance to that."""
        point, edge, along, distance = self._around(points, None)
        order = np.lexsort((distance, point))
        best = order[np.diff(point[order], prepend=-1) != 0]
        return edge[best], along[best], distance[best]

    def split(self, edge: Ints, along: Floats, node: Ints) -> Roads:
        """Make each given edge pass through the given node, in the order of ``along``."""
        whole = np.arange(len(self.edges))
        owner = np.concatenate([whole, edge, whole])
        order = np.lexsort((np.concatenate([np.full(len(whole), -1.0), along, np.full(len(whole), 2.0)]), owner))
        owner, chain = owner[order], np.concatenate([self.edges[:, 0], node, self.edges[:, 1]])[order]
        same = owner[:-1] == owner[1:]
        return replace(self, edges=np.column_stack([chain[:-1], chain[1:]])[same], pace=self.pace[owner[:-1][same]])


def _crossing(start: Floats, end: Floats, other_start: Floats, other_end: Floats) -> tuple[Floats, Floats]:
    """How far along each of two segments their lines meet; -1 if they are parallel."""

    def cross(one: Floats, other: Floats) -> Floats:
        return one[:, 0] * other[:, 1] - one[:, 1] * other[:, 0]

    own, other, offset = end - start, other_end - other_start, other_start - start
    turn = cross(own, other)
    first, second = (
        np.divide(cross(offset, side), turn, out=np.full(len(turn), -1.0), where=turn != 0) for side in (other, own)
    )
    return first, second


def _tree(xy: Floats) -> cKDTree:
    return cKDTree(xy, balanced_tree=False, compact_nodes=False)
