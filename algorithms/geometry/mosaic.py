"""The geometry of a set of regions: areas, centres, which one holds a point, and their unions."""

from __future__ import annotations

from collections.abc import Iterable
from functools import cached_property
from typing import Any, Callable

import numpy as np
from shapely import wkb
from shapely.geometry.base import BaseGeometry
from shapely.ops import polygonize, unary_union

from ..numerics.arrays import Bools, Floats, Ints, lengths, ranges
from ..progress import Progress, part, silent, steps
from .shapely_compat import BoxIndex, contains_points, covers_points, polygons_of
from .shapes import Shapes, multiline_wkb, multipolygon_wkb

_BLOCK = 50_000


def typical_width(areas: Floats) -> float:
    return float(np.sqrt(np.median(areas)))


class Mosaic:
    """Polygons that tile a study area, perhaps with small gaps and overlaps."""

    def __init__(self, polygons: Shapes | Iterable[Any]) -> None:
        self.shapes = Shapes.of(polygons)
        self._geometries: dict[int, BaseGeometry] = {}

    @classmethod
    def of(cls, polygons: Mosaic | Iterable[Any]) -> Mosaic:
        return polygons if isinstance(polygons, Mosaic) else cls(polygons)

    def __len__(self) -> int:
        return len(self.shapes)

    def polygon(self, region: int) -> BaseGeometry:
        if region not in self._geometries:
            self._geometries[region] = wkb.loads(self.shapes.polygon_wkb(region))
        return self._geometries[region]

    @cached_property
    def index(self) -> BoxIndex:
        return BoxIndex([self.polygon(region) for region in range(len(self))])

    @cached_property
    def areas(self) -> Floats:
        rings = np.abs(self.shapes.signed_areas)
        return np.bincount(self.shapes.owner, np.where(self.shapes.is_hole, -rings, rings), len(self))

    @cached_property
    def typical_width(self) -> float:
        return typical_width(self.areas)

    @cached_property
    def _first_vertices(self) -> Ints:
        return np.searchsorted(self.shapes.vertex_owner, np.arange(len(self)))

    @cached_property
    def bounds(self) -> Floats:
        """Each region's least x and y, then its greatest."""
        xy, first = self.shapes.xy, self._first_vertices
        return np.hstack([np.minimum.reduceat(xy, first), np.maximum.reduceat(xy, first)])

    def radii(self, centres: Floats) -> Floats:
        """The distance from each centre to the farthest point of its region."""
        return np.maximum.reduceat(lengths(self.shapes.xy - centres[self.shapes.vertex_owner]), self._first_vertices)

    def spreads(self, centres: Floats) -> Floats:
        """The means of x², xy and y² over each region, measured from its centre."""
        owner = self.edges.owner
        (x0, y0), (x1, y1) = ((ends - centres[owner]).T for ends in self.edges.ends)
        moments = (
            x0 * x0 + x0 * x1 + x1 * x1,
            x0 * y0 + x1 * y1 + (x0 * y1 + x1 * y0) / 2,
            y0 * y0 + y0 * y1 + y1 * y1,
        )
        sums = [np.bincount(owner, (x0 * y1 - x1 * y0) * moment, len(self)) for moment in moments]
        return np.column_stack(sums) / (12 * self.areas[:, None])

    def centres(self, progress: Progress = silent, *, inside: bool = True) -> Floats:
        """The centroid of each region's largest part, moved ``inside`` if it falls outside."""
        centres = np.empty((len(self), 2))
        single = np.bincount(self.shapes.owner[~self.shapes.is_hole]) == 1
        for region in steps(range(len(self)), progress):
            whole = self.polygon(region)
            largest = whole if single[region] else max(polygons_of(whole), key=lambda polygon: polygon.area)
            centre = largest.centroid
            centres[region] = (
                largest.representative_point() if inside and not largest.contains(centre) else centre
            ).coords[0]
        return centres

    def locate(self, xy: Floats, progress: Progress = silent, *, borders: bool = True) -> Ints:
        """The region that holds each point, or -1. With ``borders``, a point on one goes to the first that has it."""
        found = self._first_hits(contains_points, xy, part(progress, 0, 0.9))
        if borders:  # Slow in shapely 1.8, so it is kept for the few points that are left.
            found[found < 0] = self._first_hits(covers_points, xy[found < 0], part(progress, 0.9, 1))
        return found

    def _first_hits(self, hits: Callable[[BaseGeometry, Floats], Bools], xy: Floats, progress: Progress) -> Ints:
        order = np.argsort(xy[:, 0])
        x, y = xy[order, 0], xy[order, 1]
        found = np.full(len(xy), -1)
        first, last = x.searchsorted(self.bounds[:, 0]), x.searchsorted(self.bounds[:, 2], side="right")
        for region in np.flatnonzero(first < last).tolist():
            strip = slice(first[region], last[region])
            boxed = order[strip][(y[strip] >= self.bounds[region, 1]) & (y[strip] <= self.bounds[region, 3])]
            boxed = boxed[found[boxed] < 0]
            for start in range(0, len(boxed), _BLOCK):
                progress(region / len(self))
                block = boxed[start : start + _BLOCK]
                found[block[hits(self.polygon(region), xy[block])]] = region
        return found

    @cached_property
    def edges(self) -> Edges:
        return Edges(self.shapes)

    @cached_property
    def land(self) -> BaseGeometry:
        """The union of all regions."""
        return self.dissolve(np.arange(len(self)))

    def dissolve(self, regions: Ints) -> BaseGeometry:
        """The union of some regions.

        Its outline runs along edges that no two of them share, so only those are put together into faces. That is far
        faster than an overlay of the regions.
        """
        if len(regions) == 1:
            return self.polygon(int(regions[0]))
        lines = wkb.loads(multiline_wkb(self.edges.stretches(regions)))
        members = set(regions.tolist())
        noded = lines if lines.is_simple else unary_union([lines])
        faces = [face for face in polygonize([noded]) if self._is_covered(face, members)]
        if len(faces) == 1:
            return faces[0]
        union = wkb.loads(multipolygon_wkb([face.wkb for face in faces]))
        return union if union.is_valid else unary_union(faces)

    def _is_covered(self, face: BaseGeometry, regions: set[int]) -> bool:
        point = face.representative_point()
        return any(region in regions and self.polygon(region).intersects(point) for region in self.index.near(point))


class Edges:
    """The regions' edges, each directed with its region on the left, and the region across each."""

    def __init__(self, shapes: Shapes) -> None:
        first, path = shapes.segments, shapes.vertex_path[shapes.segments]
        reverse = (shapes.signed_areas[path] < 0) != shapes.is_hole[path]
        self._xy = shapes.xy
        self._start, self._end = first + reverse, first + ~reverse
        self.owner = shapes.owner[path]
        self._offsets = np.searchsorted(self.owner, np.arange(len(shapes) + 1))

        vertex = np.unique(shapes.xy[:, 0] + 1j * shapes.xy[:, 1], return_inverse=True)[1].astype(np.int64)
        forward = vertex[self._start] * len(vertex) + vertex[self._end]
        backward = vertex[self._end] * len(vertex) + vertex[self._start]
        order = np.argsort(forward)
        twin = order[np.minimum(np.searchsorted(forward[order], backward), len(order) - 1)]
        self.across = np.where(forward[twin] == backward, self.owner[twin], -1)

    @property
    def ends(self) -> tuple[Floats, Floats]:
        """Where each starts and ends."""
        return self._xy[self._start], self._xy[self._end]

    def outline(self, regions: Ints) -> tuple[Floats, Floats]:
        """The starts and ends of the edges that do not lie between two of these regions."""
        edges = self._outer(regions)
        return self._xy[self._start[edges]], self._xy[self._end[edges]]

    def stretches(self, regions: Ints) -> list[Floats]:
        """The same edges, undirected, with those that follow each other in a ring joined into one line."""
        edges = self._outer(regions)
        first = np.minimum(self._start[edges], self._end[edges])
        opens, closes = np.diff(first, prepend=-2) != 1, np.diff(first, append=-2) != 1
        return [self._xy[start : last + 2] for start, last in zip(first[opens].tolist(), first[closes].tolist())]

    def _outer(self, regions: Ints) -> Ints:
        edges = ranges(self._offsets[regions], self._offsets[regions + 1] - self._offsets[regions])
        inside = np.zeros(len(self._offsets), dtype=bool)
        inside[regions] = True
        return edges[~inside[self.across[edges]]]

    def borders(self, labels: Ints) -> tuple[Floats, Floats]:
        """The starts and ends of the edges around each group of regions. A negative label is no group."""
        edges = np.flatnonzero(labels[self.owner] > np.append(labels, -1)[self.across])
        return self._xy[self._start[edges]], self._xy[self._end[edges]]
