"""A raster's cells in kilometres, and the GDAL calls that reading and writing them share."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np
from osgeo import gdal, gdal_array
from qgis.core import QgsCoordinateReferenceSystem

from ...algorithms import Progress
from ...algorithms.numerics.arrays import Floats
from .frame import Frame

Transform = tuple[float, ...]
"""GDAL's six numbers."""


@dataclass(frozen=True)
class Grid:
    """North-up cells in a frame's kilometres."""

    frame: Frame
    west: float
    north: float
    cell: tuple[float, float]
    """Height and width."""
    shape: tuple[int, ...]
    source: tuple[Transform, tuple[int, ...]] | None = None
    """The input's own grid, if results have to be resampled back to it."""

    @property
    def transform(self) -> Transform:
        numbers = (self.west, self.cell[1], 0, self.north, 0, -self.cell[0])
        return tuple(number / self.frame.km_per_unit for number in numbers)

    def dataset(self, bands: Floats) -> gdal.Dataset:
        return as_dataset(bands, self.transform, self.frame.plane)


def as_dataset(bands: Floats, transform: Transform, wkt: str) -> gdal.Dataset:
    dataset = gdal_array.OpenArray(np.ascontiguousarray(bands))
    dataset.SetGeoTransform(transform)
    dataset.SetProjection(wkt)
    for band in range(len(bands)):
        dataset.GetRasterBand(band + 1).SetNoDataValue(np.nan)
    return dataset


def warped(source: gdal.Dataset, target: gdal.Dataset, progress: Progress) -> gdal.Dataset:
    """The target, with the source resampled into it."""
    with reporting(progress) as callback:
        gdal.Warp(target, source, resampleAlg="bilinear", callback=callback)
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
