"""A sample of a large raster. A few coefficients need no millions of cells, and solving for them all would be slow."""

from __future__ import annotations

import numpy as np

from ...numerics.arrays import Bools, Ints
from ..raster import RasterSpace

MOST_CELLS = 400_000
_CORE, _MARGIN, _FEWEST = 96, 8, 4


def sample_windows(space: RasterSpace, usable: Bools, radius: float) -> tuple[RasterSpace, Ints, Bools]:
    """Windows spread evenly over the usable cells, stacked into one raster. A small raster is its own sample.

    Returns:
        That raster, the cell of the whole that each of its cells is, and whether it lies in a window's core. The rest
        is a margin wider than the radius, so that the core does not feel the window's edge.
    """
    height, width = space.valid.shape
    margins = [int(radius / step) + _MARGIN for step in space.cell]
    shape = _CORE + 2 * margins[0] + 1, _CORE + 2 * margins[1]
    count = max(MOST_CELLS // (shape[0] * shape[1]), _FEWEST)
    if space.valid.size <= max(count * shape[0] * shape[1], MOST_CELLS):
        return space, np.arange(len(usable)), np.ones(len(usable), dtype=bool)

    marked = np.zeros((-(-height // _CORE) * _CORE, -(-width // _CORE) * _CORE), dtype=bool)
    marked[:height, :width][space.valid] = usable
    tiles = marked.reshape(-1, _CORE, marked.shape[1] // _CORE, _CORE).sum(axis=(1, 3))
    # Steps of the golden ratio never fall in line with the rows of tiles.
    at = (0.5 + np.arange(count) * 0.618034) % 1 * tiles.sum()
    chosen = np.unique(np.searchsorted(np.cumsum(tiles), at, side="right"))

    number = np.where(space.valid, np.cumsum(space.valid, dtype=np.int32).reshape(height, width) - 1, -1)
    number = np.pad(number, [(margin, margin + _CORE) for margin in margins], constant_values=-1)
    stacked, core = np.full((len(chosen), *shape), -1), np.zeros((len(chosen), *shape), dtype=bool)
    for window, (row, column) in zip(stacked, np.transpose(np.unravel_index(chosen, tiles.shape)) * _CORE):
        window[:-1] = number[row : row + shape[0] - 1, column : column + shape[1]]
    core[:, margins[0] : margins[0] + _CORE, margins[1] : margins[1] + _CORE] = True
    valid = stacked >= 0
    return RasterSpace(valid.reshape(-1, shape[1]), space.cell), stacked[valid], core[valid]
