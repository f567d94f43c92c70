"""The sample country's land: regions, a coast, two islands, hills, towns and roads."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.sparse.csgraph import dijkstra
from scipy.spatial import Voronoi, cKDTree
from shapely.geometry import Polygon

from ..geometry.mosaic import Mosaic
from ..numerics.arrays import Bools, Floats, Ints, lengths
from ..numerics.graphs import component_labels, undirected_graph

SPEEDS = {"local": 50.0, "highway": 110.0, "bridge": 80.0}

# Discs of land: x, y and radius in km. The last two are the islands.
_LAND = np.array(
    [
        (-70, 10, 52),
        (-15, -5, 62),
        (45, 15, 55),
        (85, 50, 32),
        (-40, 52, 32),
        (15, -62, 28),
        (112, -42, 21),
        (-112, -62, 11),
    ]
)
_HILLS = np.array([(-35, 45, 22, 1100), (0, 30, 20, 1500), (30, 45, 18, 900), (-30, -35, 16, 600), (114, -44, 9, 400)])
# The towns' places and sizes, from the capital down.
_TOWNS = np.array(
    [
        (48, -12, 10),
        (-88, 2, 5),
        (-8, -22, 3.5),
        (92, 55, 3),
        (18, -68, 2),
        (-52, 64, 1.5),
        (108, -36, 1.5),
        (-48, 8, 1),
    ]
)
_HIGHWAYS = ((0, 2), (2, 7), (7, 1), (0, 3), (2, 4), (7, 5), (0, 6))


@dataclass(frozen=True, eq=False)
class Geography:
    regions: Mosaic
    centres: Floats
    altitude: Floats
    towns: Ints
    """The region of each town."""
    town_sizes: Floats
    roads: list[Floats]
    road_classes: list[str]


class _Warp:
    """A smooth random displacement that bends straight borders and roads."""

    def __init__(self, rng: np.random.Generator) -> None:
        wavelengths = np.repeat([90.0, 30.0, 11.0, 5.0], 3) * rng.uniform(0.7, 1.3, (2, 12))
        self._frequencies, self._heights = 2 * np.pi / wavelengths, 0.016 * wavelengths
        self._phases = rng.uniform(0, 2 * np.pi, wavelengths.shape)

    def __call__(self, xy: Floats) -> Floats:
        # One axis after the other, each by a function of the other alone, which can always be undone.
        x = xy[:, 0] + self._wave(0, xy[:, 1])
        return np.column_stack([x, xy[:, 1] + self._wave(1, x)])

    def _wave(self, axis: int, along: Floats) -> Floats:
        return (np.sin(along[:, None] * self._frequencies[axis] + self._phases[axis]) * self._heights[axis]).sum(axis=1)


def make_geography(rng: np.random.Generator) -> Geography:
    rows, columns = np.mgrid[-17:18, -21:22]
    seeds = np.column_stack([(columns + rows % 2 / 2).ravel() * 7.6, rows.ravel() * 6.6])
    seeds += rng.uniform(-2.8, 2.8, seeds.shape)
    cells = Voronoi(seeds)
    is_land = _land(seeds, cells.ridge_points)
    land = np.flatnonzero(is_land)
    warp = _Warp(rng)

    # Each border is drawn once and used by both its regions, so that they share every vertex.
    borders: dict[tuple[int, int], Floats] = {}
    for (a, b), sides in zip(cells.ridge_vertices, cells.ridge_points):
        if is_land[sides].any():
            borders[a, b] = np.round(warp(_line(cells.vertices[a], cells.vertices[b], 0.6)), 5)
            borders[b, a] = borders[a, b][::-1]
    rings = (cells.regions[cells.point_region[seed]] for seed in land)
    regions = Mosaic(
        Polygon(np.vstack([borders[a, b][:-1] for a, b in zip(ring, [*ring[1:], ring[0]])])) for ring in rings
    )

    sites = seeds[land]
    towns = cKDTree(sites).query(_TOWNS[:, :2])[1]
    on_land = is_land[cells.ridge_points].all(axis=1)
    hills = np.exp(-((lengths(sites[:, None] - _HILLS[:, :2]) / _HILLS[:, 2]) ** 2)) @ _HILLS[:, 3]
    altitude = np.round(20 + hills * rng.uniform(0.9, 1.1, len(land)))
    pairs, classes = _roads(sites, np.searchsorted(land, cells.ridge_points[on_land]), altitude, towns)
    roads = [np.round(warp(_line(sites[a], sites[b], 2.5)), 5) for a, b in pairs]
    return Geography(regions, warp(sites), altitude, towns, _TOWNS[:, 2], roads, classes)


def _line(start: Floats, end: Floats, step: float) -> Floats:
    return np.linspace(start, end, int(lengths(end - start) / step) + 2)


def _land(seeds: Floats, touching: Ints) -> Bools:
    """The cells in a disc of land, less those that would join an island to the mainland."""
    inside = lengths(seeds[:, None] - _LAND[:, :2]) < _LAND[:, 2]
    mainland, islands = inside[:, :-2].any(axis=1), inside[:, -2:].any(axis=1)
    mainland[touching[islands[touching].any(axis=1)]] = False
    return mainland | islands


def _roads(sites: Floats, touching: Ints, altitude: Floats, towns: Ints) -> tuple[Ints, list[str]]:
    """Local roads between near neighbours, one bridge, and highways between towns that go round the hills."""
    middles, km = sites[touching].mean(axis=1), lengths(sites[touching[:, 0]] - sites[touching[:, 1]])
    direct = touching[cKDTree(sites).query(middles)[0] >= km / 2 * (1 - 1e-9)]
    piece = component_labels(len(sites), touching)
    mainland, island = (np.flatnonzero(piece == piece[towns[town]]) for town in (0, 6))
    gaps, nearest = cKDTree(sites[mainland]).query(sites[island])
    pairs = np.sort(np.vstack([direct, (mainland[nearest[gaps.argmin()]], island[gaps.argmin()])]), axis=1)

    effort = lengths(sites[pairs[:, 0]] - sites[pairs[:, 1]]) * (1 + altitude[pairs].mean(axis=1) / 500)
    previous = dijkstra(undirected_graph(len(sites), pairs, effort), indices=towns, return_predecessors=True)[1]
    fast = set()
    for start, end in _HIGHWAYS:
        region = towns[end]
        while (before := previous[start, region]) >= 0:
            fast.add((min(region, before), max(region, before)))
            region = before
    return pairs, [*("highway" if (a, b) in fast else "local" for a, b in pairs[:-1]), "bridge"]
