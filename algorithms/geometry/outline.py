"""Telling quickly which of very many points lie in one large polygon."""

from __future__ import annotations

import numpy as np
from scipy import ndimage
from shapely.geometry.base import BaseGeometry

from ..numerics.arrays import Bools, Floats
from ..progress import Progress, silent, steps
from .shapely_compat import covers_points
from .shapes import Shapes, sample_segments

_CELLS, _BLOCK = 1024, 20_000


class Outline:
    """A grid settles the points that are far from the polygon's edge, and only the others are tested."""

    def __init__(self, polygon: BaseGeometry) -> None:
        self.polygon = polygon
        low, high = np.reshape(polygon.bounds, (2, 2))
        self._cell = (high - low).max() / _CELLS
        self._origin = low - 3 * self._cell
        rings = Shapes.of([polygon])
        self._near_edge = np.zeros((_CELLS + 7,) * 2, dtype=bool)
        self._near_edge[
            self._cells(sample_segments(rings.xy[rings.segments], rings.xy[rings.segments + 1], self._cell)[1])
        ] = True
        self._near_edge = ndimage.binary_dilation(self._near_edge, np.ones((3, 3)))
        patches = ndimage.label(~self._near_edge)[0]
        labels, first = np.unique(patches, return_index=True)
        witnesses = self._origin + (np.column_stack(np.unravel_index(first, patches.shape)) + 0.5) * self._cell
        self._inside = covers_points(polygon, witnesses)[np.searchsorted(labels, patches)]

    def _cells(self, xy: Floats) -> tuple[Floats, ...]:
        return tuple(np.clip((xy - self._origin) / self._cell, 0, _CELLS + 6).astype(np.int16).T)

    def covers(self, xy: Floats, progress: Progress = silent) -> Bools:
        cells = self._cells(xy)
        covered, doubtful = self._inside[cells], np.flatnonzero(self._near_edge[cells])
        for start in steps(range(0, len(doubtful), _BLOCK), progress):
            block = doubtful[start : start + _BLOCK]
            covered[block] = covers_points(self.polygon, xy[block])
        return covered
