"""The edges of a networkx graph of streets, in the conventions of OSMnx."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..errors import InputError
from ..geometry.globe import equal_area, geocentric
from ..numerics.arrays import Floats, Ints, lengths

_DEGREES = re.compile(r"\b4326\b|longlat|latlong|crs:?84", re.IGNORECASE)
_UTM = re.compile(r"\b32[67]\d\d$|\+units=m\b")
_NEARLY_TRUE = 0.03


@dataclass(frozen=True)
class Plane:
    """How a graph's coordinates become kilometres: by a factor, or from degrees around a centre."""

    km_per_unit: float = 1.0
    centre: tuple[float, float] | None = None

    def __call__(self, xy: Floats) -> Floats:
        return xy * self.km_per_unit if self.centre is None else equal_area(xy, self.centre)


def read_graph(graph: Any, minutes: bool) -> tuple[Floats, Ints, Floats, Plane]:
    """Vertices in km, the straight edges between them, each one's cost per km, and the plane."""
    number = {node: row for row, node in enumerate(graph)}
    try:
        nodes = np.array([(about["x"], about["y"]) for _, about in graph.nodes(data=True)], dtype=float).reshape(-1, 2)
    except (KeyError, ValueError, TypeError):
        raise InputError("Every node of the graph needs the numbers `x` and `y`.") from None
    # A two-way street comes as two edges. It must become one, or a point could join one and its neighbour the other.
    streets: dict[tuple[int, int, bytes], list[tuple[float, float, float]]] = {}
    for start, end, about in graph.edges(data=True):
        first, last = number[start], number[end]
        bends = _bends(about.get("geometry"), nodes[first], nodes[last])
        key = min((first, last, bends.tobytes()), (last, first, bends[::-1].tobytes()))
        streets.setdefault(key, []).append(_measures(about))
    if not streets:
        raise InputError("The graph has no edges.")

    vertices, chains, count = [nodes], [], len(nodes)
    for first, last, packed in streets:
        vertices.append(np.frombuffer(packed).reshape(-1, 2))
        chains += [first, *range(count, count := count + len(vertices[-1])), last]
    xy, sizes = np.vstack(vertices), np.array([len(bends) + 1 for bends in vertices[1:]])
    if not np.isfinite(xy).all():
        raise InputError("Some of the graph's coordinates are not finite. Remove those nodes and edges.")
    edges = np.delete(np.column_stack([chains[:-1], chains[1:]]), np.cumsum(sizes + 1)[:-1] - 1, axis=0)
    street = np.repeat(np.arange(len(streets)), sizes)
    twin_of = np.repeat(np.arange(len(streets)), [*map(len, streets.values())])
    metres, kmh, seconds = np.array([measures for twins in streets.values() for measures in twins]).T

    def drawn(points: Floats) -> Floats:
        return np.bincount(street, lengths(points[edges[:, 1]] - points[edges[:, 0]]))

    plane = _plane(graph.graph.get("crs"), xy, drawn(xy)[twin_of], metres)
    xy = plane(xy)
    drawn_km = drawn(xy)
    cost = np.where(metres >= 0, metres / 1000, drawn_km[twin_of])
    if minutes:
        cost = np.where(seconds >= 0, seconds / 60, 60 * cost / np.where(kmh > 0, kmh, np.nan))
        if missing := int(np.isnan(cost).sum()):
            raise InputError(
                f"{missing:,} of the graph's edges have no `travel_time` and no `speed_kph` above 0. Add them, as "
                "OSMnx's `add_edge_speeds` does, or measure in km."
            )
    best = np.full(len(streets), np.inf)
    np.minimum.at(best, twin_of, cost)
    return xy, edges.astype(np.int64), (best / np.maximum(drawn_km, 1e-12))[street], plane


def _bends(line: Any, start: Floats, end: Floats) -> Floats:
    """The vertices between an edge's ends. An undirected graph may hold its line either way round."""
    if line is None:
        return np.empty((0, 2))
    if getattr(line, "geom_type", None) != "LineString":
        raise InputError("An edge's `geometry` must be a shapely LineString. OSMnx loads it as one.")
    xy = np.array(line.coords).reshape(-1, 2 + line.has_z)[:, :2]
    is_reversed = len(xy) and lengths(xy[[0, -1]] - (end, start)).sum() < lengths(xy[[0, -1]] - (start, end)).sum()
    return xy[-2:0:-1] if is_reversed else xy[1:-1]


def _measures(about: Mapping[str, Any]) -> tuple[float, float, float]:
    try:
        metres, kmh, seconds = (float(about.get(name, np.nan)) for name in ("length", "speed_kph", "travel_time"))
    except (ValueError, TypeError):
        raise InputError("An edge's `length`, `speed_kph` and `travel_time` must each be one number.") from None
    if any(value < 0 or value == np.inf for value in (metres, kmh, seconds)):
        raise InputError("An edge's `length`, `speed_kph` or `travel_time` is negative or infinite. Remove that edge.")
    return metres, kmh, seconds


def _plane(crs: Any, xy: Floats, drawn: Floats, metres: Floats) -> Plane:
    """The edges' lengths tell the unit of the coordinates, be it degrees, feet or Web Mercator's stretched metres."""
    known = (metres > 0) & (drawn > 0)
    per_unit = float(np.median(metres[known] / drawn[known])) if known.any() else 1.0
    like_degrees = bool((np.abs(xy) <= (360, 90)).all())
    is_named = getattr(crs, "is_geographic", None)
    if is_named is None:
        is_named = len(str(crs)) < 200 and bool(_DEGREES.search(str(crs)))
    if is_named or (like_degrees and per_unit > 10_000):
        if not like_degrees:
            raise InputError('The graph\'s CRS is in degrees, but its coordinates are not. Correct `graph["crs"]`.')
        x, y, z = geocentric(xy).mean(axis=0)
        return Plane(centre=(float(np.degrees(np.arctan2(y, x))), float(np.degrees(np.arctan2(z, np.hypot(x, y))))))
    if not known.any() and hasattr(crs, "axis_info"):
        per_unit = crs.axis_info[0].unit_conversion_factor
    elif not known.any() and (like_degrees or not (crs is None or _UTM.search(str(crs)))):
        raise InputError(
            "The graph's coordinates could be degrees, feet or metres. Give its edges a `length` in metres, or set its "
            '`crs` to a `pyproj.CRS`, or for degrees to "EPSG:4326".'
        )
    return Plane(1e-3 * (1 if abs(per_unit - 1) <= _NEARLY_TRUE else per_unit))
