"""Choosing the places that a map of values labels."""

from __future__ import annotations

from typing import Callable

import numpy as np
from scipy import ndimage

from ...algorithms.numerics.arrays import Floats, Ints
from ...ui.captions import MOST_PLACES, Place
from ...ui.palette import figure
from .grid import Grid
from .writing import grounds

_LABELS_ACROSS = 12
"""Two labels that are closer than this part of the map would run into each other."""
_CANDIDATES, _BLOCKS_ACROSS = 200, 60


def labelled(value: float, unit: str, *, signed: bool = False) -> str:
    """A value as briefly as a map's label needs it."""
    return figure(value, signed=signed, digits=2 if abs(value) < 100 else 3) + unit


def leading_units(centres: Floats, weights: Floats, labels: Callable[[Ints], list[str]]) -> list[Place]:
    """The units whose weight is furthest from 0, without any that lie next to an earlier one."""
    sizes = np.abs(np.nan_to_num(weights, posinf=0, neginf=0))
    order = np.argsort(-sizes, kind="stable")[: min(np.count_nonzero(sizes), _CANDIDATES)]
    chosen = order[_apart(centres[order], np.ptp(centres, axis=0).max())]
    return grounds.places(labels(chosen), centres[chosen])


def leading_cells(grid: Grid, image: Floats, label: Callable[[float], str]) -> list[Place]:
    """The image's highest peaks and deepest troughs, labelled with its values."""
    rows, columns = _peaks(image)
    km = grid.centres(rows, columns)
    chosen = _apart(km, np.multiply(grid.shape, grid.cell).max())
    return grounds.places(map(label, image[rows, columns][chosen].tolist()), km[chosen])


def _peaks(image: Floats) -> tuple[Ints, Ints]:
    """The rows and columns of the cells furthest from 0 in their part of the map, the furthest first.

    Those under a twentieth of the first are left out. The search runs on blocks, so a large raster takes one pass.
    """
    blocks = sizes = np.abs(image)
    side = -(-max(image.shape) // _BLOCKS_ACROSS)
    for axis in (1, 0):
        blocks = np.fmax.reduceat(blocks, np.arange(0, image.shape[axis], side), axis)
    blocks = np.nan_to_num(blocks)
    is_peak = (blocks == ndimage.maximum_filter(blocks, 5)) & (blocks > blocks.max() / 20)
    # A plateau counts once.
    plateaus, firsts = np.unique(ndimage.label(is_peak)[0], return_index=True)
    firsts = firsts[plateaus > 0]
    firsts = firsts[np.argsort(-blocks.flat[firsts], kind="stable")][:_CANDIDATES]
    cells = side * np.column_stack(np.unravel_index(firsts, blocks.shape))
    for cell in cells:
        block = sizes[cell[0] : cell[0] + side, cell[1] : cell[1] + side]
        cell += np.unravel_index(np.nanargmax(block), block.shape)
    return cells[:, 0], cells[:, 1]


def _apart(km: Floats, across: float) -> Ints:
    chosen: list[int] = []
    for at, place in enumerate(km):
        if len(chosen) < MOST_PLACES and (np.hypot(*(km[chosen] - place).T) > across / _LABELS_ACROSS).all():
            chosen.append(at)
    return np.array(chosen, dtype=int)
