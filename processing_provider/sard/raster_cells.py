"""Rasters as the cells that the model lives on."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from qgis.core import QgsRasterLayer

from ...algorithms import InputError, Progress
from ...algorithms.errors import counted, examples
from ...algorithms.numerics.arrays import Floats, Ints
from ...algorithms.progress import part, parts
from ...algorithms.sard import RasterSpace
from ..framework.declarations import Band
from ..framework.inputs import Inputs
from ..framework.log import Log
from ..layers.common_cells import on_common_cells
from ..layers.frame import Frame
from ..layers.grid import Grid, Image
from ..layers.reading.raster_reader import RasterInput, read_raster
from ..layers.resampling import densities_on, grid_for, surface_on
from .amounts import CONTROL_BANDS, TOPOGRAPHY, TOPOGRAPHY_BAND


@dataclass(frozen=True, eq=False)
class Cells:
    """The cells that have data in every raster."""

    space: RasterSpace
    grid: Grid
    densities: list[Floats]
    resampled_start: Floats | None
    """If the end had to be resampled: the start's densities, after being taken to the end's cells and back."""
    dates: list[str]
    """The name of each density's layer and band."""
    topography: Floats | None
    controls: dict[str, Floats]
    """By the layers' names, in the order given."""

    def names(self, cells: Ints) -> list[str]:
        """Their coordinates."""
        km = self.grid.centres(*np.unravel_index(np.flatnonzero(self.space.valid)[cells], self.grid.shape))
        return [f"({x:.7g}, {y:.7g})" for x, y in self.grid.frame.from_km(km)] if len(cells) else []


def read_cells(
    inputs: Inputs,
    log: Log,
    amounts: list[Band],
    progress: Progress,
    *,
    totals: bool,
    bytes_per_cell: int,
    controls: Sequence[QgsRasterLayer] = (),
) -> Cells:
    names = [layer.name() for layer in controls]
    if len(set(names)) < len(names):
        raise InputError(f"Two controls have the same name ({examples(names)}). Rename one layer, or leave it out.")
    others = _controls(inputs, controls)
    size = bytes_per_cell + 16 * len(controls)
    images = [
        read_raster(log, RasterInput.of(inputs, each), share, bytes_per_cell=size)
        for each, share in parts(amounts, part(progress, 0, 0.4))
    ]
    grid, densities = _densities(log, images, totals, part(progress, 0.4, 0.7))
    dates = [image.name for image in images]
    del images

    if TOPOGRAPHY.is_given(inputs):
        others.insert(0, RasterInput.of(inputs, TOPOGRAPHY_BAND))
    valid, surfaces = np.isfinite(densities[0]), []
    for given, share in parts(others, part(progress, 0.7, 1)):
        image = read_raster(log, given, part(share, 0, 0.6), bytes_per_cell=size)
        surfaces.append(surface_on(log, grid, image, part(share, 0.6, 1)))
        lacking = valid & np.isnan(surfaces[-1])
        valid &= ~lacking
        if not valid.any():
            raise InputError("No cell has data in all the rasters. Check that they overlap, and their NoData values.")
        if lacking.any():
            log.warn(f"{given.label}: NoData in {counted(int(lacking.sum()), 'cell')} with an amount: left out.")
    log.tell(f"{counted(int(valid.sum()), 'cell')} with data, and {int(valid.size - valid.sum()):,} of NoData.")
    surfaces = [values[valid] for values in surfaces]
    topography = surfaces.pop(0) if TOPOGRAPHY.is_given(inputs) else None
    space = RasterSpace(valid, grid.cell)
    densities = [values[valid] for values in densities]
    resampled_start = densities.pop() if len(densities) > len(dates) else None
    return Cells(space, grid, densities, resampled_start, dates, topography, dict(zip(names, surfaces)))


def _controls(inputs: Inputs, layers: Sequence[QgsRasterLayer]) -> list[RasterInput]:
    chosen = CONTROL_BANDS.items(inputs) if CONTROL_BANDS.is_given(inputs) else []
    if chosen and (len(chosen) != len(layers) or not all(map(str.isdecimal, chosen))):
        raise InputError(
            f"{CONTROL_BANDS.label}: give one band's number for each control ({len(layers)} in all), separated by "
            "commas, or leave it out."
        )
    return [
        RasterInput(f"The control “{layer.name()}”", layer, int(chosen[at]) if chosen else None, CONTROL_BANDS.label)
        for at, layer in enumerate(layers)
    ]


def _densities(log: Log, images: Sequence[Image], totals: bool, progress: Progress) -> tuple[Grid, list[Floats]]:
    """The amount at one date or two, per km² of one grid. A third follows if :func:`on_common_cells` gives one."""
    for image in images:
        if np.isnan(image.values).all():
            raise InputError(f"{image.label}: no cell has data. Check the raster's NoData value.")
        if negative := int((image.values < 0).sum()):
            raise InputError(
                f"{image.label}: {counted(negative, 'cell')} below 0, down to {np.nanmin(image.values):g}. Declare "
                "that value as NoData, or set it to 0."
            )
    frame = Frame.around(log, images[0].label, images[0].crs, images[0].mesh_xy())
    if len(images) == 2:
        images = on_common_cells(log, frame, images[0], images[1], part(progress, 0, 0.5), totals=totals)
    grid = grid_for(log, frame, images[0])
    shares = parts(images, part(progress, 0.5, 1))
    return grid, [densities_on(grid, image.values, share, totals=totals) for image, share in shares]
