"""The words around the frames of a simulation."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
from shapely.geometry import box

from ....algorithms.numerics.arrays import Floats
from ....ui.captions import Caption, Page
from ....ui.palette import figure
from ....ui.reports.builder import listing, percent
from ...layers.grid import Grid
from ...layers.landmarks import leading_cells
from ...layers.writing import grounds
from .scenes import AUTHORS, per_km2

_EXAMPLE = "This is the paper's made-up square of 4 km, not a place on Earth."


def simulation_caption(
    grid: Grid, page: Page, forces: Mapping[str, float], reach: float, *, is_example: bool
) -> Caption:
    """``forces`` has each one's coefficient."""
    acting = listing([f"{force} {figure(value)}" for force, value in forces.items() if value]) or "no force"
    within = f"; aggregation reaches {reach:.3g} km" * bool(forces["aggregation"])
    height, width = np.multiply(grid.shape, grid.cell)
    land = box(grid.west, grid.north - height, grid.west + width, grid.north) if is_example else None
    method = f"SARD model ({AUTHORS}), simulated with {acting}{within}."
    return Caption([page], "Amount per km²", method, grounds.ground(grid.frame, land), [_EXAMPLE] * is_example)


def frame_page(grid: Grid, start: Floats, image: Floats, time: float, name: str = "", band: int = 0) -> Page:
    """With a ``name``, it is one of several bands."""
    if time:
        title = f"Simulated density at time {time:g}"
        finding = (
            f"By time {time:g}, the highest density goes from {figure(np.nanmax(start))} to "
            f"{per_km2(np.nanmax(image))}. Half of the total is then on {_core(image)} of the land, against "
            f"{_core(start)} at the start."
        )
    else:
        title = "Density at the start of the simulation"
        finding = f"At the start, half of the total is on {_core(start)} of the land."
    return Page(title, finding, name, places=leading_cells(grid, image, per_km2), band=band)


def _core(image: Floats) -> str:
    """The share of the land that holds half of the total."""
    values = image[np.isfinite(image)]
    held = np.cumsum(np.sort(values[:: len(values) // 100_000 + 1])[::-1], dtype=float)
    return percent((np.searchsorted(held, held[-1] / 2) + 1) / len(held))
