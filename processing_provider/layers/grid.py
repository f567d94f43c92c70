"""A raster's cells in kilometres, and the GDAL calls that reading and writing them share."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from osgeo import gdal, gdal_array
from qgis.core import QgsCoordinateReferenceSystem

from ...algorithms import Progress
from ...algorithms.numerics.arrays import Bools, Floats, Ints
from .frame import Frame, wkt_of
from .projection import transform as project

Transform = tuple[float, ...]
"""GDAL's six numbers."""
Placement = tuple[Transform, str]
"""A transform, and the CRS that it leads into as WKT."""


def coordinates(transform: Transform, cells: Floats) -> Floats:
    """The x and y of each row and column, which are counted from the raster's first corner."""
    matrix = np.reshape(transform, (2, 3))
    return matrix[:, 0] + cells[:, ::-1] @ matrix[:, 1:].T


def window(transform: Transform, first: tuple[int, int], step: tuple[float, float] = (1, 1)) -> Transform:
    """The transform of cells that begin at the corner of a row and a column, and are so many cells high and wide."""
    ((x, y),) = coordinates(transform, np.array([first]))
    _, x_by_column, x_by_row, _, y_by_column, y_by_row = transform
    return x, x_by_column * step[1], x_by_row * step[0], y, y_by_column * step[1], y_by_row * step[0]


@dataclass(frozen=True, eq=False)
class Image:
    """One band of an input, on its own cells and in its own CRS."""

    label: str
    values: Floats
    """NaN for NoData."""
    transform: Transform
    crs: QgsCoordinateReferenceSystem
    name: str = ""
    """The layer's name, followed by the band's title if it is one of several. It often holds the year."""

    def north_up(self) -> Image:
        """The same cells, with the rows reversed if they ran from south to north."""
        if self.transform[5] < 0:
            return self
        transform = window(self.transform, (len(self.values), 0), (-1, 1))
        return replace(self, values=self.values[::-1], transform=transform)

    def mesh(self) -> tuple[Floats, Floats]:
        """A few rows and columns from edge to edge, which are enough to follow a projection's distortion."""
        rows, columns = self.values.shape
        return np.linspace(0, rows, 33), np.linspace(0, columns, 33)

    def mesh_xy(self) -> Floats:
        """The coordinates of the mesh's points, row by row."""
        return coordinates(self.transform, np.stack(np.meshgrid(*self.mesh(), indexing="ij"), axis=-1).reshape(-1, 2))


class Source(NamedTuple):
    """The cells of the raster that a grid was made for, on which results are written."""

    transform: Transform
    areas: Floats | None = None
    """Each cell's km², with NaN for NoData. None if they are exactly the grid's cells."""
    occupied: Bools | None = None
    """Which of the grid's cells hold the centre of a cell with data. None if it has the same rows and columns."""


@dataclass(frozen=True, eq=False)
class Grid:
    """Equal cells in a frame's kilometres."""

    frame: Frame
    west: float
    north: float
    cell: tuple[float, float]
    """Height and width."""
    shape: tuple[int, ...]
    source: Source | None = None

    @property
    def placement(self) -> Placement:
        if self.source is not None and self.source.occupied is None:
            return self.source.transform, wkt_of(self.frame.crs)
        numbers = (self.west, self.cell[1], 0, self.north, 0, -self.cell[0])
        return tuple(number / self.frame.km_per_unit for number in numbers), self.frame.plane

    def centres(self, rows: Ints, columns: Ints) -> Floats:
        """Where some cells lie, in the frame's kilometres."""
        own, wkt = self.placement
        xy = coordinates(own, np.column_stack([rows, columns]) + 0.5)
        if wkt != self.frame.plane and len(xy):
            xy = project(wkt, self.frame.plane, xy)
        return xy * self.frame.km_per_unit


def as_dataset(bands: Floats, transform: Transform, wkt: str, *, nodata: float | None = np.nan) -> gdal.Dataset:
    dataset = gdal_array.OpenArray(np.ascontiguousarray(bands))
    dataset.SetGeoTransform(transform)
    dataset.SetProjection(wkt)
    if nodata is not None:
        for band in range(len(bands)):
            dataset.GetRasterBand(band + 1).SetNoDataValue(nodata)
    return dataset


def warped(source: gdal.Dataset, target: gdal.Dataset, progress: Progress, method: str = "bilinear") -> gdal.Dataset:
    """The target, with the source resampled into it."""
    with reporting(progress) as callback:
        gdal.Warp(target, source, resampleAlg=method, callback=callback)
    return target


@contextmanager
def reporting(progress: Progress) -> Iterator[Any]:
    """A GDAL callback. No exception can pass through GDAL, so a cancellation is raised again afterwards."""
    raised: list[Exception] = []

    def callback(done: float, *_: object) -> int:
        try:
            progress(done)
        except Exception as error:
            raised.append(error)
        return int(not raised)

    try:
        yield callback
    finally:
        if raised:
            raise raised[0]


def unplaced_grid(shape: tuple[int, ...], cell: tuple[float, float]) -> Grid:
    """A grid for made-up data, with its corner at the origin of a metric CRS."""
    crs = QgsCoordinateReferenceSystem("EPSG:3857")
    return Grid(Frame.unplaced(crs), 0, shape[0] * cell[0], cell, shape)
