"""Rasters as the cells that the model lives on."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from qgis.core import QgsRasterLayer

from ...algorithms import InputError, Progress
from ...algorithms.errors import counted, examples
from ...algorithms.numerics.arrays import Floats, Ints
from ...algorithms.progress import parts
from ...algorithms.sard import RasterSpace
from ..framework.declarations import Raster
from ..framework.inputs import Inputs
from ..framework.log import Log
from ..layers.grid import Grid
from ..layers.reading.raster_reader import read_raster
from .amounts import TOPOGRAPHY


@dataclass(frozen=True, eq=False)
class Cells:
    """The cells that have data in every raster, on the first one's grid."""

    space: RasterSpace
    grid: Grid
    densities: list[Floats]
    topography: Floats | None
    controls: dict[str, Floats]
    """By the layers' names, in the order given."""

    def names(self, cells: Ints) -> list[str]:
        """Their coordinates."""
        km = np.add(self.space.centres(cells), (self.grid.west, self.grid.north))
        return [f"({x:.7g}, {y:.7g})" for x, y in self.grid.frame.from_km(km)] if len(cells) else []


def read_cells(
    inputs: Inputs,
    log: Log,
    amounts: list[Raster],
    progress: Progress,
    *,
    totals: bool,
    bytes_per_cell: int,
    controls: Sequence[QgsRasterLayer] = (),
) -> Cells:
    names = [layer.name() for layer in controls]
    if len(set(names)) < len(names):
        raise InputError(f"Two controls have the same name ({examples(names)}). Rename one layer, or leave it out.")
    rasters = [(each.label, each.layer(inputs)) for each in (*amounts, *[TOPOGRAPHY] * TOPOGRAPHY.is_given(inputs))]
    rasters += [(f"The control “{layer.name()}”", layer) for layer in controls]
    grids: list[Floats] = []
    grid: Grid | None = None
    for (label, layer), share in parts(rasters, progress):
        is_amount, size = len(grids) < len(amounts), bytes_per_cell + 16 * len(controls)
        values, grid = read_raster(
            log, label, layer, share, totals=totals and is_amount, grid=grid, bytes_per_cell=size
        )
        if is_amount and (negative := int((values < 0).sum())):
            raise InputError(
                f"{label}: {counted(negative, 'cell')} below 0. Declare that value as NoData, or set it to 0."
            )
        grids.append(values)
    present = np.sum([np.isfinite(values) for values in grids], axis=0, dtype=np.uint8)
    valid = present == len(grids)
    if grid is None or not valid.any():
        raise InputError("No cell has data in all the rasters. Check that they overlap, and their NoData values.")
    if partial := int((present > 0).sum() - valid.sum()):
        log.warn(f"{counted(partial, 'cell')} with NoData in only some of the rasters: left out.")
    log.tell(f"{counted(int(valid.sum()), 'cell')} with data, and {int(valid.size - valid.sum()):,} of NoData.")
    cells = [values[valid] for values in grids]
    topography = cells[len(amounts)] if TOPOGRAPHY.is_given(inputs) else None
    by_name = dict(zip(names, cells[len(cells) - len(names) :]))
    return Cells(RasterSpace(valid, grid.cell), grid, cells[: len(amounts)], topography, by_name)
