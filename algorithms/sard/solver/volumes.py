"""Regions, the cells around points, and raster cells, as volumes that pass mass across their borders."""

from __future__ import annotations

from abc import ABC, abstractmethod
from functools import cached_property

import numpy as np
from scipy.sparse import csr_matrix, diags, hstack
from scipy.sparse.linalg import cg
from scipy.spatial import cKDTree

from ...errors import InputError
from ...geometry.borders import shared_borders
from ...geometry.mosaic import Mosaic
from ...geometry.neighbours import pairs_per_point
from ...geometry.voronoi import voronoi_cells
from ...numerics.arrays import Bools, Floats, Ints, lengths
from ...progress import Progress, part, silent
from ..raster import RasterSpace
from ..space import Space
from ..units import UnitSpace
from .reach import RasterReach, Reach, RegionReach, ring_edges

_SLACK = 0.02
"""How far that balance gives way where it cannot be met, as along a coast."""
_MOST_NEIGHBOURS, _MOST_PAIRS, _MOST_CELLS = 330, 1e7, 40


class Volumes(ABC):
    """Nothing crosses the outer edge.

    Attributes:
        areas: In km².
        width: A typical unit's, in km.
        first, second: The units on the two sides of each border, in ascending order of the first.
        conductance: Each border's length over the distance between their centres.
        distance: That distance, in km.
        accuracy: The share of the forces' squared effect that may be an artefact of cutting space into these units.
    """

    areas: Floats
    width: float
    first: Ints
    second: Ints
    conductance: Floats
    distance: Floats
    accuracy: float

    @property
    @abstractmethod
    def centres(self) -> Floats:
        """In km."""

    @abstractmethod
    def reach(self, radius: float, progress: Progress = silent) -> Reach: ...

    @abstractmethod
    def longest_radius(self) -> float:
        """How far kernels are searched by default: as far as is quick, and well short of the map's size."""

    @cached_property
    def isolated(self) -> Bools:
        """The units with no border."""
        ones = np.ones(len(self.first))
        return self.totals(ones, ones) == 0

    @cached_property
    def _rows(self) -> Ints:
        return np.searchsorted(self.first, np.arange(len(self.areas) + 1)).astype(np.int32)

    def totals(self, on_first: Floats, on_second: Floats) -> Floats:
        """Each unit's sum over its borders."""
        return np.bincount(self.first, on_first, len(self.areas)) + np.bincount(self.second, on_second, len(self.areas))

    def exchange(self, forward: Floats, backward: Floats) -> csr_matrix:
        """From densities to their rates of change, if each border passes forward × first − backward × second."""
        to_first, to_second = (
            csr_matrix((rates / self.areas[into], self.second, self._rows), (len(self.areas),) * 2)
            for rates, into in ((backward, self.first), (forward, self.second))
        )
        return to_first + to_second.T + diags(-self.totals(forward, backward) / self.areas, format="csr")

    def divergence(self, on_borders: Floats | float) -> csr_matrix:
        """From a potential to div(a ∇ potential), with a given on the borders."""
        return self.exchange(*[self.conductance * on_borders] * 2)


class RegionVolumes(Volumes):
    """Polygons. ``areas`` may differ from their own, as usable land does."""

    accuracy = 0.005

    def __init__(self, regions: Mosaic, centres: Floats, areas: Floats, progress: Progress = silent) -> None:
        self.regions, self.areas, self._centres = regions, areas, centres
        self._radii = np.sqrt(regions.areas / np.pi)
        self.width, spreads = regions.typical_width, regions.spreads(centres)
        # A distant exclave must not smear its region over the land between.
        self._spreads = spreads / np.maximum((spreads[:, 0] + spreads[:, 2]) / (2 * self._radii**2), 1)[:, None]
        borders = shared_borders(regions, progress)
        self.first, self.second = borders.pairs.T.astype(np.int32)
        apart = centres[self.second] - centres[self.first]
        # An enclave may share its centre with the region around it, and its border faces every way.
        self.distance = np.maximum(lengths(apart), (self._radii[self.first] + self._radii[self.second]) / 2)
        facing = np.abs((borders.normal * apart).sum(axis=1)) / self.distance
        conductance, around = (
            np.maximum(facing, borders.length / 3) / self.distance,
            lengths(borders.normal) < borders.length / 3,
        )
        normal = np.where(around[:, None], conductance[:, None] * apart, borders.normal)
        self.conductance = np.maximum(self._balanced(conductance, apart, normal), conductance / 20)
        self._reach: RegionReach | None = None

    def _balanced(self, conductance: Floats, apart: Floats, normal: Floats) -> Floats:
        """The nearest conductances under which a uniform slope takes from each region just what it brings.

        Borders are not at right angles to the line between the centres. Left as they are, a steady flow would pile up
        in some regions and drain others. Newton's method finds the change of least relative entropy.
        """
        size, count = len(self.areas), len(conductance)
        ends = np.tile(np.arange(count), 2), np.append(self.first, self.second)
        across = csr_matrix((np.repeat([1.0, -1.0], count), ends), (count, size))
        slopes = hstack([diags(offsets) @ across for offsets in apart.T], format="csr")
        wanted = (across.T @ normal).ravel(order="F")
        slack = _SLACK * np.tile(self.totals(*[conductance * self.distance**2] * 2) + self._radii**2, 2)
        pull = np.zeros(2 * size)
        for _ in range(6):
            now = conductance * np.exp(slopes @ pull)
            curvature = slopes.T @ diags(now) @ slopes + diags(slack)
            excess = slopes.T @ now - wanted + slack * pull
            step = cg(curvature, excess, M=diags(1 / curvature.diagonal()), maxiter=200, atol=0)[0]
            pull -= step / max(1, (slopes @ -step).max(initial=0))
        return conductance * np.exp(slopes @ pull)

    @property
    def centres(self) -> Floats:
        return self._centres

    def reach(self, radius: float, progress: Progress = silent) -> Reach:
        edges = ring_edges(self.width, radius)
        if self._reach is None or len(self._reach.edges) < len(edges):
            self._reach = RegionReach(self.centres, self._spreads, self.areas, edges, progress)
        return self._reach

    def longest_radius(self) -> float:
        tree, radius = cKDTree(self.centres), 2 * self.width
        neighbours = min(_MOST_NEIGHBOURS, len(self.areas) / 4, max(_MOST_PAIRS / len(self.areas), 50))
        while pairs_per_point(tree, self.centres, 1.05 * radius) <= neighbours and radius < 100 * self.width:
            radius *= 1.05
        return radius


class PointVolumes(RegionVolumes):
    """Voronoi cells, whose outer edge is a guess."""


class RasterVolumes(Volumes):
    """Cells. ``areas`` may differ from their own here too."""

    accuracy = 0.0001

    def __init__(self, space: RasterSpace, areas: Floats | None = None) -> None:
        self.space, self.width = space, float(np.sqrt(space.areas[0]))
        self.areas = space.areas if areas is None else areas
        pairs = space.touching()
        order = np.argsort(pairs[:, 0], kind="stable")
        self.first, self.second = pairs[order, 0], pairs[order, 1]
        self.distance = np.where(order < space.faces[0].sum(), *space.cell)
        self.conductance = space.areas[0] / self.distance**2

    @property
    def centres(self) -> Floats:
        return self.space.centres(np.arange(len(self.areas)))

    def reach(self, radius: float, progress: Progress = silent) -> Reach:
        return RasterReach(self.space, self.areas, ring_edges(self.width, radius))

    def longest_radius(self) -> float:
        return longest_raster_radius(self.space)


def longest_raster_radius(space: RasterSpace) -> float:
    return float(np.sqrt(space.areas[0]) * np.clip(np.sqrt(len(space.areas) / 4 / np.pi), 2, _MOST_CELLS))


def volumes_of(space: Volumes | Space, progress: Progress = silent) -> Volumes:
    if isinstance(space, Volumes):
        return space
    if isinstance(space, RasterSpace):
        return RasterVolumes(space)
    if not isinstance(space, UnitSpace) or space.conventions != "kilometres":
        raise InputError("The integrated model needs units in kilometres, not under the paper's conventions.")
    if space.regions is None:
        return point_volumes(space.points, space.areas, progress)
    return RegionVolumes(space.regions, space.points, space.areas, progress)


def point_volumes(points: Floats, areas: Floats | None, progress: Progress = silent) -> PointVolumes:
    """The points' Voronoi cells, with their own areas unless others are given."""
    cells = voronoi_cells(points, part(progress, 0, 0.4))
    centres = cells.centres(part(progress, 0.4, 0.7), inside=False)
    return PointVolumes(cells, centres, cells.areas if areas is None else areas, part(progress, 0.7, 1))
