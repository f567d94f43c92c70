"""Arrays on a grid as raster files, in the input's CRS."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
from osgeo import gdal

from ....algorithms import Progress
from ....algorithms.numerics.arrays import Floats
from ....algorithms.progress import part, silent
from ....ui.files import copy_raster
from ...framework.declarations import NewRaster
from ...framework.outputs import Outputs
from ...framework.staging.destinations import raster_driver
from ...framework.staging.driver_errors import driver_errors
from ...framework.storage import Place
from ..frame import wkt_of
from ..grid import Grid, Transform, as_dataset, reporting, warped
from ..resampling import on_source_cells
from .files import new_file

if TYPE_CHECKING:
    from ....ui.maps.styles import Style


def in_input_crs(grid: Grid, bands: Floats, progress: Progress, *, keep_total: bool) -> gdal.Dataset:
    if grid.source is not None:
        return on_source_cells(grid, grid.source, bands, progress, keep_total=keep_total)
    dataset = as_dataset(bands, *grid.placement)
    if not grid.frame.is_reprojected:
        return dataset
    transform, shape = _covering(grid)
    target = as_dataset(np.full((len(bands), *shape), np.nan, bands.dtype), transform, wkt_of(grid.frame.crs))
    return warped(dataset, target, progress)


def _covering(grid: Grid) -> tuple[Transform, tuple[int, ...]]:
    """A grid in the input's CRS that covers this one with as many cells, past 180° if it crosses the antimeridian."""
    rows, columns = (np.linspace(0, size * step, 21) for size, step in zip(grid.shape, grid.cell))
    x, y = grid.frame.from_km(np.stack(np.meshgrid(grid.west + columns, grid.north - rows), axis=-1).reshape(-1, 2)).T
    if grid.frame.crs.isGeographic() and np.ptp(x % 360) < np.ptp(x) - 1:
        x %= 360
    return (x.min(), np.ptp(x) / grid.shape[1], 0, y.max(), 0, -np.ptp(y) / grid.shape[0]), grid.shape


def save(outputs: Outputs, label: str, path: Path, dataset: gdal.Dataset, driver: str, progress: Progress) -> Path:
    """Returns the draft."""
    options = ["COMPRESS=DEFLATE", "ZLEVEL=1", "BIGTIFF=IF_SAFER", "INTERLEAVE=BAND"] if driver == "GTiff" else []
    with new_file(outputs, label, path, is_layer=True) as draft, reporting(progress) as callback, driver_errors():
        copy_raster(dataset, draft, driver, options=options, callback=callback)
        _read_back(draft)
    return draft


def _read_back(path: Path) -> None:
    """Some drivers report nothing if their last write fails, but do complain when it is read back."""
    written = gdal.Open(str(path))
    if written is None:
        raise OSError(f"{path.name} was cut short")
    for number in range(1, written.RasterCount + 1):
        for row in (0, written.RasterYSize - 1):
            written.GetRasterBand(number).ReadRaster(0, row, written.RasterXSize, 1)


def write_raster(
    outputs: Outputs,
    output: NewRaster,
    grid: Grid,
    bands: Mapping[str, Floats],
    style: Style,
    progress: Progress = silent,
    *,
    keep_total: bool = False,
) -> None:
    """Write named bands in the input's CRS. ``keep_total`` is for the densities of an amount."""
    if not outputs.wants(output):
        return
    values = np.array(list(bands.values()), dtype=np.float32)
    dataset = in_input_crs(grid, values, part(progress, 0, 0.5), keep_total=keep_total)
    for number, name in enumerate(bands, 1):
        dataset.GetRasterBand(number).SetDescription(name)
    destination = outputs.path(output)
    path = Path(destination)
    draft = save(outputs, output.label, path, dataset, raster_driver(output, path), part(progress, 0.5, 1))
    outputs.present(output, destination, style, None, Place(path), Place(draft))
