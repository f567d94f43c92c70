"""Two dates of an amount on the same cells, without moving any of it across a cell's edge.

Sharing a cell's amount between its neighbours smooths that date, and a date that is smoother than the other looks like
diffusion or aggregation. So whole cells are only added up, into blocks whose edges both rasters have.
"""

from __future__ import annotations

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...algorithms import InputError
from ...algorithms.errors import counted
from ...algorithms.numerics.arrays import Floats
from ..framework.log import Log
from .frame import Frame
from .grid import Image, window

_SAME_EDGE = 0.01
"""Edges that are within this share of the finer cell differ only by the rounding of a file's header."""
_MOST_CELLS = 10
"""A block is at most this many of the coarser cells wide."""


class _Run(NamedTuple):
    """Blocks side by side, along one axis of one raster."""

    first: int
    """The cell at which they begin."""
    size: int
    """The cells in each."""
    blocks: int

    @property
    def cells(self) -> slice:
        return slice(self.first, self.first + self.size * self.blocks)


def on_common_cells(log: Log, frame: Frame, start: Image, end: Image, *, totals: bool) -> tuple[Image, Image]:
    """Both on the smallest blocks of their cells, over the start's extent, with NoData unless both fill a block."""
    own, other = zip(*_runs(log, frame, start, end))
    before, after = _block_values(start.values, own, totals), _block_values(end.values, other, totals)
    known = np.isfinite(before) & np.isfinite(after)
    sizes = [rows.size * columns.size for rows, columns in (own, other)]
    if max(sizes) > 1:
        log.tell(
            f"The two dates have different cells, so they are compared on blocks of {own[1].size} × {own[0].size} "
            f"cells of “{start.label}”, which are {other[1].size} × {other[0].size} cells of “{end.label}”."
        )
    if not known.any():
        raise InputError(f"No cell has data in both “{start.label}” and “{end.label}”. {_remedy_for_gaps(max(sizes))}")
    for image, size in zip((start, end), sizes):
        if lost := int(np.isfinite(image.values).sum()) - size * int(known.sum()):
            log.warn(
                f"{image.label}: {counted(lost, 'cell')} left out, where the data do not cover the same ground at both "
                f"dates. {_remedy_for_gaps(max(sizes))}"
            )

    margins = [
        (run.first // run.size, (cells - run.cells.stop) // run.size) for run, cells in zip(own, start.values.shape)
    ]
    rows, columns = own
    transform = window(
        start.transform, (rows.first % rows.size, columns.first % columns.size), (rows.size, columns.size)
    )
    before, after = (np.pad(np.where(known, each, np.nan), margins, constant_values=np.nan) for each in (before, after))
    return replace(start, values=before, transform=transform), Image(end.label, after, transform, start.crs)


def _remedy_for_gaps(block_size: int) -> str:
    remedy = "If NoData means that nothing is there, make it 0 with “Fill NoData cells”."
    return remedy if block_size == 1 else f"A block counts only if all its cells have data. {remedy}"


def _runs(log: Log, frame: Frame, start: Image, end: Image) -> list[tuple[_Run, _Run]]:
    """For rows and then columns, the common blocks in the start's cells and in the end's."""
    xy = end.mesh_xy()
    if end.crs != start.crs:
        xy = frame.from_km(frame.to_km(log, end.label, end.crs, xy))
    matrix = np.reshape(start.transform, (2, 3))
    with np.errstate(invalid="ignore"):
        in_start_cells = ((xy - matrix[:, 0]) @ np.linalg.inv(matrix[:, 1:]).T).T[::-1]
    in_end_cells = np.reshape(np.meshgrid(*end.mesh(), indexing="ij"), (2, -1))
    if any(at.max() <= 0 or at.min() >= cells for at, cells in zip(in_start_cells, start.values.shape)):
        raise InputError(f"“{start.label}” and “{end.label}” do not overlap. Check each raster's extent and CRS.")
    runs = [_aligned(*axis) for axis in zip(in_start_cells, in_end_cells, start.values.shape)]
    if runs[0] is None or runs[1] is None:
        cause = "their cells' edges do not line up" if end.crs == start.crs else "they are in different CRSs"
        raise InputError(
            f"“{start.label}” and “{end.label}” cannot be compared cell by cell, since {cause}. Do not resample one "
            "to the other: that smooths it, which passes for a force. Use two dates that were published on one grid. "
            "If you clipped or reprojected them, go back to the originals, which can be used in any CRS."
        )
    return [runs[0], runs[1]]


def _aligned(at: Floats, position: Floats, cells: int) -> tuple[_Run, _Run] | None:
    """The smallest blocks along one axis, if there are any.

    Args:
        at: Where some points lie, counted in the first raster's cells.
        position: The same in the second raster's cells, from its one edge to the other.
        cells: How many the first raster has.
    """
    offset, scale = at[0], (at[-1] - at[0]) / position[-1]
    slack = _SAME_EDGE * min(1, scale)
    if not (scale > 0 and np.abs(offset + scale * position - at).max() <= slack):
        return None
    low, high = math.ceil(max(0, offset) - slack), math.floor(min(cells, at[-1]) + slack)
    for coarse in range(1, _MOST_CELLS + 1):
        size, other_size = (coarse, round(coarse / scale)) if scale <= 1 else (round(coarse * scale), coarse)
        for first in range(low, min(low + size, high - size + 1)):
            blocks = (high - first) // size
            own, other = _Run(first, size, blocks), _Run(round((first - offset) / scale), other_size, blocks)
            gaps = offset + scale * other.first - first, offset + scale * other.cells.stop - own.cells.stop
            if np.abs(gaps).max() <= slack:
                return own, other
    return None


def _block_values(values: Floats, runs: tuple[_Run, ...], totals: bool) -> Floats:
    rows, columns = runs
    blocks = values[rows.cells, columns.cells].reshape(rows.blocks, rows.size, columns.blocks, columns.size)
    return blocks.sum(axis=(1, 3)) if totals else blocks.mean(axis=(1, 3))
