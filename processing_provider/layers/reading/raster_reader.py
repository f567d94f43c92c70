"""Rasters as arrays on a grid in kilometres, and back."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from osgeo import gdal, gdal_array
from qgis.core import QgsCoordinateReferenceSystem, QgsProcessingException, QgsRasterFileWriter
from scipy.interpolate import RectBivariateSpline

from ....algorithms import InputError, Progress, memory
from ....algorithms.numerics.arrays import Floats
from ....algorithms.progress import part, silent
from ...framework.declarations import NewRaster, Raster
from ...framework.job import Job
from ...framework.presentation import Presentation
from ...framework.storage import Place
from ..frame import Frame, wkt_of
from ..writing.table_writer import new_file

if TYPE_CHECKING:
    from ....ui.maps.styles import Style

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
        return _dataset(bands, self.transform, self.frame.plane_wkt)


def read_raster(
    job: Job, parameter: Raster, progress: Progress, *, totals: bool, grid: Grid | None = None, bytes_per_cell: int = 40
) -> tuple[Floats, Grid]:
    """The first band with NaN for NoData, on the given grid or its own. ``totals`` become densities."""
    layer = job.algorithm.parameterAsRasterLayer(job.parameters, parameter.name, job.context)
    if layer is None:
        raise QgsProcessingException(job.algorithm.invalidRasterError(job.parameters, parameter.name))
    source = gdal.Open(layer.source()) if layer.providerType() == "gdal" else None
    if source is None or not source.RasterCount:
        raise InputError(f"{parameter.label}: only raster files can be read. Export the layer to a GeoTIFF first.")
    shape, transform = (source.RasterYSize, source.RasterXSize), source.GetGeoTransform()
    memory.require(
        bytes_per_cell * shape[0] * shape[1],
        f"{parameter.label}: {shape[0]:,} × {shape[1]:,} cells",
        f"Clip or resample it to about {int((memory.available() / bytes_per_cell) ** 0.5):,} cells a side.",
    )
    values = _band(source, layer, parameter.label, part(progress, 0, 0.6))

    progress(0.6)
    rows, columns = (np.linspace(0, size, 33) for size in shape)
    corners = np.stack(np.meshgrid(columns, rows), axis=-1).reshape(-1, 2) @ np.reshape(transform, (2, 3))[:, 1:].T
    corners += transform[0], transform[3]
    frame = Frame.around(job, parameter.label, layer.crs(), corners) if grid is None else grid.frame
    km = frame.to_km(job, parameter.label, layer.crs(), corners).reshape(33, 33, 2)
    if not np.isfinite(km).all():
        raise InputError(f"{parameter.label}: the raster reaches beyond its CRS. Clip it to the study area.")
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
        and layer.crs() == frame.crs
        and shape == grid.shape
        and np.allclose(transform, grid.transform, 1e-9)
    ):
        return values, grid
    job.tell(f"{parameter.label}: resampled to cells of {grid.cell[1]:.3g} km.")
    own = _dataset(values[None], transform, wkt_of(layer.crs()) or frame.plane_wkt)
    return _warped(own, grid.dataset(np.full((1, *grid.shape), np.nan)), part(progress, 0.6, 1)).ReadAsArray(), grid


def _band(source: gdal.Dataset, layer: Any, label: str, progress: Progress) -> Floats:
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


def _dataset(bands: Floats, transform: Transform, wkt: str) -> gdal.Dataset:
    dataset = gdal_array.OpenArray(np.ascontiguousarray(bands))
    dataset.SetGeoTransform(transform)
    dataset.SetProjection(wkt)
    for band in range(len(bands)):
        dataset.GetRasterBand(band + 1).SetNoDataValue(np.nan)
    return dataset


def _warped(source: gdal.Dataset, target: gdal.Dataset, progress: Progress) -> gdal.Dataset:
    """The target, with the source resampled into it."""
    with _reporting(progress) as callback:
        gdal.Warp(target, source, resampleAlg="bilinear", callback=callback)
    return target


@contextmanager
def _reporting(progress: Progress) -> Iterator[Any]:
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


def in_input_crs(grid: Grid, bands: Floats, progress: Progress) -> gdal.Dataset:
    dataset = grid.dataset(bands)
    if grid.source is None and not grid.frame.is_reprojected:
        return dataset
    transform, shape = grid.source or _covering(grid)
    target = _dataset(np.full((len(bands), *shape), np.nan, bands.dtype), transform, wkt_of(grid.frame.crs))
    return _warped(dataset, target, progress)


def _covering(grid: Grid) -> tuple[Transform, tuple[int, ...]]:
    """A grid in the input's CRS that covers this one with as many cells, past 180° if it crosses the antimeridian."""
    rows, columns = (np.linspace(0, size * step, 21) for size, step in zip(grid.shape, grid.cell))
    x, y = grid.frame.from_km(np.stack(np.meshgrid(grid.west + columns, grid.north - rows), axis=-1).reshape(-1, 2)).T
    if grid.frame.crs.isGeographic() and np.ptp(x % 360) < np.ptp(x) - 1:
        x %= 360
    return (x.min(), np.ptp(x) / grid.shape[1], 0, y.max(), 0, -np.ptp(y) / grid.shape[0]), grid.shape


def save(job: Job, label: str, path: Path, dataset: gdal.Dataset, driver: str, progress: Progress) -> None:
    with new_file(job, label, path), _reporting(progress) as callback:
        gdal.ErrorReset()
        options = ["COMPRESS=DEFLATE", "ZLEVEL=1", "BIGTIFF=IF_SAFER", "INTERLEAVE=BAND"] if driver == "GTiff" else []
        try:
            written = gdal.GetDriverByName(driver).CreateCopy(str(path), dataset, options=options, callback=callback)
            succeeded = written is not None
            del written  # This closes the file.
        except RuntimeError as error:
            raise OSError(str(error)) from None
        if not succeeded or gdal.GetLastErrorType() >= gdal.CE_Failure:
            raise OSError(gdal.GetLastErrorMsg())


def write_raster(
    job: Job, output: NewRaster, grid: Grid, bands: Mapping[str, Floats], style: Style, progress: Progress = silent
) -> None:
    """Write named bands in the input's CRS."""
    if not output.is_given(job):
        return
    dataset = in_input_crs(grid, np.array(list(bands.values()), dtype=np.float32), part(progress, 0, 0.5))
    for number, name in enumerate(bands, 1):
        dataset.GetRasterBand(number).SetDescription(name)
    destination = output.path(job)
    path = Path(destination)
    driver = QgsRasterFileWriter.driverForExtension(path.suffix) or "GTiff"
    save(job, output.label, path, dataset, driver, part(progress, 0.5, 1))
    job.outputs.present(Presentation(job, output.label, destination, Place(path), style, None))
    job.results[output.name] = destination


def unplaced_grid(shape: tuple[int, ...], cell: tuple[float, float]) -> Grid:
    """A grid for made-up data, with its corner at the origin of a metric CRS."""
    crs = QgsCoordinateReferenceSystem("EPSG:3857")
    return Grid(Frame(crs, None, 1e-3), 0, shape[0] * cell[0], cell, shape)
