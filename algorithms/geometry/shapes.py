"""Many lines or polygons as flat arrays.

Shapely 1.8, which some QGIS builds carry, handles one geometry at a time. That is too slow to project, split or
compare the vertices of a national layer, so they are kept here in one array.
"""

from __future__ import annotations

import struct
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from ..errors import InputError
from ..numerics.arrays import Bools, Floats, Ints, lengths, ranges

_POINT, _LINE, _POLYGON, _MULTILINE, _MULTIPOLYGON, _COLLECTION = 1, 2, 3, 5, 6, 7


@dataclass(frozen=True, eq=False)
class Shapes:
    """Shapes made of paths, which are a polygon's rings or a line's parts."""

    xy: Floats
    starts: Ints
    """Path ``p`` is ``xy[starts[p] : starts[p + 1]]``."""
    owner: Ints
    """The shape that each path belongs to, ascending."""
    is_hole: Bools
    count: int

    def __len__(self) -> int:
        return self.count

    @classmethod
    def of(cls, geometries: Shapes | Iterable[Any]) -> Shapes:
        """From shapely geometries or their WKB. Z and M values are ignored."""
        if isinstance(geometries, Shapes):
            return geometries
        paths: list[bytes] = []
        is_hole: list[bool] = []
        ends = [0]
        for geometry in geometries:
            _scan(geometry if isinstance(geometry, bytes) else geometry.wkb, 0, paths, is_hole)
            ends.append(len(paths))
        return cls(
            xy=np.frombuffer(b"".join(paths), "<f8").reshape(-1, 2),
            starts=np.cumsum([0, *(len(path) // 16 for path in paths)]),
            owner=np.repeat(np.arange(len(ends) - 1), np.diff(ends)),
            is_hole=np.array(is_hole, dtype=bool),
            count=len(ends) - 1,
        )

    def moved(self, xy: Floats) -> Shapes:
        """The same shapes on other coordinates."""
        return replace(self, xy=np.ascontiguousarray(xy, dtype="<f8"))

    @cached_property
    def vertex_path(self) -> Ints:
        return np.repeat(np.arange(len(self.owner)), np.diff(self.starts))

    @cached_property
    def vertex_owner(self) -> Ints:
        return self.owner[self.vertex_path]

    @cached_property
    def segments(self) -> Ints:
        """The first vertex of each segment that has a length; the next vertex ends it."""
        same_path = self.vertex_path[:-1] == self.vertex_path[1:]
        return np.flatnonzero(same_path & (self.xy[:-1] != self.xy[1:]).any(axis=1))

    @cached_property
    def signed_areas(self) -> Floats:
        """Each ring's area, positive if it runs anticlockwise."""
        path = self.vertex_path[self.segments]
        origin = self.xy[self.starts[path]]
        a, b = self.xy[self.segments] - origin, self.xy[self.segments + 1] - origin
        return np.bincount(path, a[:, 0] * b[:, 1] - a[:, 1] * b[:, 0], len(self.owner)) / 2

    def polygon_wkb(self, index: int) -> bytes:
        """One shape as a multipolygon."""
        polygons: list[list[bytes]] = []
        for path in range(*self.owner.searchsorted((index, index + 1))):
            if not self.is_hole[path]:
                polygons.append([])
            ring = self.xy[self.starts[path] : self.starts[path + 1]]
            polygons[-1].append(struct.pack("<I", len(ring)) + ring.tobytes())
        return multipolygon_wkb([_header(_POLYGON, len(rings)) + b"".join(rings) for rings in polygons])


def sample_segments(start: Floats, end: Floats, spacing: float) -> tuple[Ints, Floats]:
    """Points such that every spot of a segment is within half the spacing of one, and the segment of each."""
    pieces = np.maximum(np.ceil(lengths(end - start) / spacing).astype(int), 1)
    segment = np.repeat(np.arange(len(start)), pieces)
    along = (ranges(np.zeros_like(pieces), pieces) + 0.5) / pieces[segment]
    return segment, start[segment] + along[:, None] * (end - start)[segment]


def multipolygon_wkb(polygons: list[bytes]) -> bytes:
    return _header(_MULTIPOLYGON, len(polygons)) + b"".join(polygons)


def points_wkb(xy: Floats) -> list[bytes]:
    """Each row as a point."""
    points = np.empty(len(xy), dtype=[("header", "V5"), ("xy", "<f8", 2)])
    points["header"], points["xy"] = np.void(struct.pack("<BI", 1, _POINT)), xy
    return points.view("V21").tolist()


def line_wkb(xy: Floats) -> bytes:
    return _header(_LINE, len(xy)) + np.asarray(xy, dtype="<f8").tobytes()


def multiline_wkb(lines: list[Floats]) -> bytes:
    return _header(_MULTILINE, len(lines)) + b"".join(map(line_wkb, lines))


def _header(kind: int, count: int) -> bytes:
    return struct.pack("<BII", 1, kind, count)


def _scan(wkb: bytes, at: int, paths: list[bytes], is_hole: list[bool]) -> int:
    """Append the paths of the geometry that starts at byte ``at``, and return where it ends."""
    order = "<" if wkb[at] else ">"
    code, count = struct.unpack_from(order + "II", wkb, at + 1)
    iso_dimensions, kind = divmod(code & 0xFFFF, 1000)
    dimensions = 2 + (iso_dimensions + 1) // 2 + (code >> 31) + (code >> 30 & 1)
    if kind in (_MULTILINE, _MULTIPOLYGON, _COLLECTION):
        at += 9
        for _ in range(count):
            at = _scan(wkb, at, paths, is_hole)
        return at
    if kind not in (_LINE, _POLYGON):
        raise InputError("Only straight-edged lines and polygons can be used here.")
    at += 5 if kind == _LINE else 9
    for ring in range(1 if kind == _LINE else count):
        size = 8 * dimensions * struct.unpack_from(order + "I", wkb, at)[0]
        path = wkb[at + 4 : at + 4 + size]
        if dimensions > 2 or order == ">":
            path = np.frombuffer(path, order + "f8").reshape(-1, dimensions)[:, :2].astype("<f8").tobytes()
        if path:
            paths.append(path)
            is_hole.append(ring > 0)
        at += 4 + size
    return at
