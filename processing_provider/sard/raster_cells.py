"""Rasters as the cells that the model lives on."""

from __future__ import annotations

import numpy as np

from ...algorithms import InputError, Progress
from ...algorithms.errors import counted
from ...algorithms.numerics.arrays import Floats
from ...algorithms.progress import parts
from ...algorithms.sard import RasterSpace
from ..framework.declarations import Raster
from ..framework.inputs import Inputs
from ..framework.log import Log
from ..layers.grid import Grid
from ..layers.reading.raster_reader import read_raster


def read_cells(
    inputs: Inputs,
    log: Log,
    amounts: list[Raster],
    topography: Raster,
    progress: Progress,
    *,
    totals: bool,
    bytes_per_cell: int,
) -> tuple[RasterSpace, Grid, list[Floats], Floats | None]:
    """The cells that have data in every raster, on the first one's grid; their densities; and their topography."""
    rasters, grids = [*amounts, *[topography] * topography.is_given(inputs)], []
    grid: Grid | None = None
    for raster, share in parts(rasters, progress):
        is_total = totals and raster is not topography
        values, grid = read_raster(
            log, raster.label, raster.layer(inputs), share, totals=is_total, grid=grid, bytes_per_cell=bytes_per_cell
        )
        if raster is not topography and (negative := int((values < 0).sum())):
            raise InputError(
                f"{raster.label}: {counted(negative, 'cell')} below 0. Declare that value as NoData, or set it to 0."
            )
        grids.append(values)
    present = np.sum([np.isfinite(values) for values in grids], axis=0, dtype=np.uint8)
    valid = present == len(grids)
    if grid is None or not valid.any():
        raise InputError("No cell has data in all the rasters. Check that they overlap, and their NoData values.")
    if partial := int((present > 0).sum() - valid.sum()):
        log.warn(f"{counted(partial, 'cell')} with NoData in only some of the rasters: left out.")
    log.tell(f"{counted(int(valid.sum()), 'cell')} with data, and {int((present == 0).sum()):,} of NoData.")
    cells = [values[valid] for values in grids]
    return RasterSpace(valid, grid.cell), grid, cells[: len(amounts)], cells[-1] if len(cells) > len(amounts) else None
