"""Two dates of an amount on the same cells, if possible without moving any of it across a cell's edge.

Sharing a cell's amount between its neighbours smooths that date, and a date that is smoother than the other looks like
diffusion or aggregation. So whole cells are only added up, into blocks whose edges both rasters have. Where they have
none, the end is resampled, and the estimator is shown how much that smooths.
"""

from __future__ import annotations

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...algorithms import InputError, Progress
from ...algorithms.errors import counted
from ...algorithms.numerics.arrays import Floats
from ...algorithms.progress import part
from ..framework.log import Log
from .frame import Frame
from .grid import Image, window
from .resampling import averaged_onto, cell_areas

_SAME_EDGE = 0.01
"""Edges that are within this share of the finer cell differ only by the rounding of a file's header."""
_MOST_CELLS = 10
"""A block is at most this many of the coarser cells wide."""
_FEWEST_BLOCKS, _MOST_PARTS = 100, 4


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


def on_common_cells(
    log: Log, frame: Frame, start: Image, end: Image, progress: Progress, *, totals: bool
) -> list[Image]:
    """Both on blocks of the start's cells, with NoData unless both fill a block.

    If the end had to be resampled, a third image shows what that does to the start.
    """
    rows, columns = _runs(log, frame, start, end)
    if rows is None or columns is None or _are_too_few(rows, columns):
        return _resampled(log, frame, start, end, progress, totals)
    own, other = zip(rows, columns)
    before, after = _block_values(start.values, own, totals), _block_values(end.values, other, totals)
    known = np.isfinite(before) & np.isfinite(after)
    sizes = [rows.size * columns.size for rows, columns in (own, other)]
    if max(sizes) > 1:
        log.tell(
            f"The two dates have different cells, so they are compared on blocks that hold "
            f"{counted(sizes[0], 'cell')} of “{start.label}” and {counted(sizes[1], 'cell')} of “{end.label}”."
        )
    _account_for_gaps(log, start, end, [size * int(known.sum()) for size in sizes], in_blocks=max(sizes) > 1)

    margins = [
        (run.first // run.size, (cells - run.cells.stop) // run.size) for run, cells in zip(own, start.values.shape)
    ]
    down, across = own
    transform = window(start.transform, (down.first % down.size, across.first % across.size), (down.size, across.size))
    before, after = (np.pad(np.where(known, each, np.nan), margins, constant_values=np.nan) for each in (before, after))
    return [replace(start, values=before, transform=transform), Image(end.label, after, transform, start.crs)]


def _are_too_few(rows: tuple[_Run, _Run], columns: tuple[_Run, _Run]) -> bool:
    """Whether blocks that are larger than either date's cells would leave too few to estimate from."""
    is_coarser = min(down.size * across.size for down, across in zip(rows, columns)) > 1
    return is_coarser and rows[0].blocks * columns[0].blocks < _FEWEST_BLOCKS


def _resampled(log: Log, frame: Frame, start: Image, end: Image, progress: Progress, totals: bool) -> list[Image]:
    """On blocks that are about as large as the coarser cells, among which the end's amounts are shared by area."""
    areas = [cell_areas(log, frame, image) for image in (start, end)]
    ratio = math.sqrt(np.median(areas[1]) / np.median(areas[0]))
    size, split = min(max(round(ratio), 1), *start.values.shape), min(max(round(1 / ratio), 1), _MOST_PARTS)
    runs = tuple(_Run(0, size, cells // size) for cells in start.values.shape)
    transform = window(start.transform, (0, 0), (size, size))
    blocks = replace(start, values=_block_values(start.values, runs, totals), transform=transform)
    densities = [replace(each, values=each.values / km2) if totals else each for each, km2 in zip((start, end), areas)]

    steps = [part(progress, step / 4, (step + 1) / 4) for step in range(4)]
    after = _whole_means(frame, densities[1], blocks, steps[0], split)
    there = replace(end, values=_whole_means(frame, densities[0], end, steps[1]))
    back = _whole_means(frame, there, blocks, steps[2], split)
    known = np.isfinite(blocks.values + after + back)
    blocks = replace(blocks, values=np.where(known, blocks.values, np.nan))
    is_used = np.isfinite(end.values) & (averaged_onto(frame, blocks, end, steps[3])[1] > 0)
    _account_for_gaps(log, start, end, [size**2 * int(known.sum()), int(is_used.sum())], in_blocks=size > 1)
    if size > 1:
        log.tell(f"The two dates are compared on blocks of {size} × {size} cells of “{start.label}”.")
    scale = np.where(known, _block_values(areas[0], runs, True) if totals else 1, np.nan)
    return [blocks, Image(end.label, after * scale, transform, start.crs), replace(blocks, values=back * scale)]


def _whole_means(frame: Frame, image: Image, target: Image, progress: Progress, split: int = 1) -> Floats:
    means, cover = averaged_onto(frame, image, target, progress, split)
    return np.where(cover > 1 - _SAME_EDGE, means, np.nan)


def _account_for_gaps(log: Log, start: Image, end: Image, used: list[int], *, in_blocks: bool) -> None:
    """``used`` says how many of each date's cells are compared."""
    remedy = "If NoData means that nothing is there, make it 0 with “Fill NoData cells”."
    if in_blocks:
        remedy = f"A block counts only if all its cells have data. {remedy}"
    if not (np.isnan(start.values).any() or np.isnan(end.values).any()):
        remedy = "That is at the rasters' edges."
    if not all(used):
        raise InputError(f"No cell has data in both “{start.label}” and “{end.label}”. {remedy}")
    for image, count in zip((start, end), used):
        if lost := int(np.isfinite(image.values).sum()) - count:
            log.warn(
                f"{image.label}: {counted(lost, 'cell')} left out, where the data do not cover the same ground at both "
                f"dates. {remedy}"
            )


def _runs(log: Log, frame: Frame, start: Image, end: Image) -> list[tuple[_Run, _Run] | None]:
    """For rows and then columns, the common blocks in the start's cells and in the end's, if there are any."""
    xy = end.mesh_xy()
    if end.crs != start.crs:
        xy = frame.from_km(frame.to_km(log, end.label, end.crs, xy))
    matrix = np.reshape(start.transform, (2, 3))
    with np.errstate(invalid="ignore"):
        in_start_cells = ((xy - matrix[:, 0]) @ np.linalg.inv(matrix[:, 1:]).T).T[::-1]
    in_end_cells = np.reshape(np.meshgrid(*end.mesh(), indexing="ij"), (2, -1))
    if any(at.max() <= 0 or at.min() >= cells for at, cells in zip(in_start_cells, start.values.shape)):
        raise InputError(f"“{start.label}” and “{end.label}” do not overlap. Check each raster's extent and CRS.")
    return [_aligned(*axis) for axis in zip(in_start_cells, in_end_cells, start.values.shape)]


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
