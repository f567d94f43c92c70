"""A raster layer as an array on a grid in kilometres."""

from __future__ import annotations

import numpy as np
from osgeo import gdal
from qgis.core import QgsRasterLayer
from scipy.interpolate import RectBivariateSpline

from ....algorithms import InputError, Progress, memory
from ....algorithms.numerics.arrays import Floats
from ....algorithms.progress import part
from ....ui.crs import usable_crs
from ...framework.log import Log
from ..frame import Frame, wkt_of
from ..grid import Grid, as_dataset, warped


def read_raster(
    log: Log,
    label: str,
    layer: QgsRasterLayer,
    progress: Progress,
    *,
    totals: bool,
    grid: Grid | None = None,
    bytes_per_cell: int = 40,
) -> tuple[Floats, Grid]:
    """The first band with NaN for NoData, on the given grid or its own. ``totals`` become densities."""
    source = gdal.Open(layer.source()) if layer.providerType() == "gdal" else None
    if source is None or not source.RasterCount:
        raise InputError(f"{label}: only raster files can be read. Export the layer to a GeoTIFF first.")
    shape, transform = (source.RasterYSize, source.RasterXSize), source.GetGeoTransform()
    memory.require(
        bytes_per_cell * shape[0] * shape[1],
        f"{label}: {shape[0]:,} × {shape[1]:,} cells",
        f"Clip or resample it to about {int((memory.available() / bytes_per_cell) ** 0.5):,} cells a side.",
    )
    values = _band(source, layer, label, part(progress, 0, 0.6))

    progress(0.6)
    rows, columns = (np.linspace(0, size, 33) for size in shape)
    corners = np.stack(np.meshgrid(columns, rows), axis=-1).reshape(-1, 2) @ np.reshape(transform, (2, 3))[:, 1:].T
    corners += transform[0], transform[3]
    crs = usable_crs(layer)
    frame = Frame.around(log, label, crs, corners) if grid is None else grid.frame
    km = frame.to_km(log, label, crs, corners).reshape(33, 33, 2)
    if not np.isfinite(km).all():
        raise InputError(f"{label}: the raster reaches beyond its CRS. Clip it to the study area.")
    down, across = (np.gradient(km, at, axis=axis, edge_order=2) for axis, at in enumerate((rows, columns)))
    areas = np.abs(down[..., 0] * across[..., 1] - down[..., 1] * across[..., 0])
    if totals:
        values /= RectBivariateSpline(rows, columns, areas)(np.arange(shape[0]) + 0.5, np.arange(shape[1]) + 0.5)

    is_north_up = transform[2] == transform[4] == 0 and transform[1] > 0 > transform[5]
    if grid is None and is_north_up and not frame.is_reprojected:
        west, width, _, north, _, height = (number * frame.km_per_unit for number in transform)
        return values, Grid(frame, west, north, (-height, width), shape)
    if grid is None:
        size, low, high = float(np.sqrt(np.median(areas))), km.min(axis=(0, 1)), km.max(axis=(0, 1))
        extent = tuple(np.ceil((high - low) / size).astype(int).tolist()[::-1])
        grid = Grid(frame, low[0], high[1], (size, size), extent, (transform, shape))
    elif (
        not frame.is_reprojected
        and crs == frame.crs
        and shape == grid.shape
        and np.allclose(transform, grid.transform, 1e-9)
    ):
        return values, grid
    log.tell(f"{label}: resampled to cells of {grid.cell[1]:.3g} km.")
    own = as_dataset(values[None], transform, wkt_of(crs) or frame.plane)
    return warped(own, grid.dataset(np.full((1, *grid.shape), np.nan)), part(progress, 0.6, 1)).ReadAsArray(), grid


def _band(source: gdal.Dataset, layer: QgsRasterLayer, label: str, progress: Progress) -> Floats:
    band = source.GetRasterBand(1)
    values = np.empty((source.RasterYSize, source.RasterXSize))
    for top in range(0, len(values), 512):
        progress(top / len(values))
        window = (0, top, source.RasterXSize, min(512, len(values) - top))
        try:
            strip = band.ReadAsArray(*window)
        except RuntimeError:  # Whether GDAL raises is a global setting, which QGIS versions differ in.
            strip = None
        if strip is None:
            raise InputError(f"{label}: the file is damaged ({gdal.GetLastErrorMsg()}). Export it again.")
        values[top : top + 512] = np.where(
            (band.GetMaskBand().ReadAsArray(*window) > 0) & np.isfinite(strip), strip, np.nan
        )
    for hidden in layer.dataProvider().userNoDataValues(1):
        values[(values >= hidden.min()) & (values <= hidden.max())] = np.nan
    return values * (band.GetScale() or 1) + (band.GetOffset() or 0)
