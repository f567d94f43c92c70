"""The same people counted on different rasters."""

import numpy as np
import pyproj
from osgeo import gdal, gdal_array
from qgis.core import QgsCoordinateReferenceSystem

from support.running import UTM

KM = (500_000, 1000, 0, 5_000_000, 0, -1000)


def raster(path, values, transform=KM, crs=UTM, names=(), nodata=None):
    dataset = gdal_array.OpenArray(np.ascontiguousarray(values))
    dataset.SetGeoTransform(transform)
    dataset.SetProjection(QgsCoordinateReferenceSystem(crs).toWkt())
    for number, name in enumerate(names, 1):
        dataset.GetRasterBand(number).SetDescription(name)
    if nodata is not None:
        dataset.GetRasterBand(1).SetNoDataValue(nodata)
    gdal.Translate(str(path), dataset, outputType=gdal.GDT_Float32 if values.dtype == float else gdal.GDT_Unknown)
    return str(path)


def summed(values, size):
    edges = (np.arange(0, cells // size * size, size) for cells in values.shape)
    values = values[: len(values) // size * size, : values.shape[1] // size * size]
    return np.add.reduceat(np.add.reduceat(values, next(edges), 0), next(edges), 1)


def scaled(transform, size, rows=0, columns=0):
    west, width, _, north, _, height = transform
    return (west + columns * width, size * width, 0, north + rows * height, 0, size * height)


def counted_on(path, people, transform, crs):
    """People on cells of 100 m from the corner of KM, counted on other cells. Those beyond them are NoData."""
    rows, columns = np.indices(people.shape) + 0.5
    x, y = pyproj.Transformer.from_crs(UTM, crs, always_xy=True).transform(KM[0] + 100 * columns, KM[3] - 100 * rows)
    row, column = ((y - transform[3]) // transform[5]).astype(int), ((x - transform[0]) // transform[1]).astype(int)
    counts = np.zeros((row.max() + 1, column.max() + 1))
    np.add.at(counts, (row, column), people)
    is_reached = np.zeros(counts.shape, dtype=bool)
    is_reached[row, column] = True
    counts[~is_reached] = np.nan
    for edge in (np.s_[0], np.s_[-1], np.s_[:, 0], np.s_[:, -1]):
        counts[row[edge], column[edge]] = np.nan
    return raster(path, counts, transform, crs)


OTHER_CELLS = {
    "half a cell aside": (scaled(KM, 1, -0.5, -0.5), UTM),
    "finer cells": (scaled(KM, 0.2, -0.1, -0.1), UTM),
    "coarser cells": (scaled(KM, 1.73, -0.2, -0.1), UTM),
    "in degrees": ((8.99, 1 / 120, 0, 45.16, 0, -1 / 120), "EPSG:4326"),
}
