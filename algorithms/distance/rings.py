"""The weight within each of many radii of each point."""

from __future__ import annotations

import os
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np
from scipy.spatial import cKDTree
from scipy.spatial.distance import cdist

from ..geometry.neighbours import inclusive
from ..numerics.arrays import Floats, Ints, ranges
from ..numerics.binning import spread
from ..numerics.convolution import Convolver
from ..progress import Progress, part, silent, steps
from .pair_histograms import closed_up
from .sampling import row_blocks

MOST_EXACT = 200_000
"""Among more places than this, long radii are counted on a grid."""
_GRID_CELLS, _CELLS_IN_LONG_RADIUS, _TILE = 1500, 12, 64


def ring_totals(centres: Floats, others: Floats, weights: Floats | None, radii: Floats) -> Floats:
    """The others' weight at distance 0 from each centre, then in each ring between the evenly spaced radii."""
    count, step = len(radii) + 1, inclusive(radii[1])
    totals, centres, others = np.zeros((len(centres), count)), centres / step, others / step
    for rows in row_blocks(0, len(centres), min(len(others), 1024)):
        size = rows.stop - rows.start
        for columns in row_blocks(0, len(others), size):
            ring = cdist(centres[rows], others[columns])
            np.ceil(np.minimum(ring, count - 1, out=ring), out=ring)
            ring += np.arange(0.0, size * count, count)[:, None]
            tiled = None if weights is None else np.tile(weights[columns], size)
            totals[rows] += np.bincount(ring.astype(np.intp).ravel(), tiled, size * count).reshape(size, count)
    return totals[:, :-1]


def totals_within(
    centres: Floats, others: Floats, weights: Floats, radii: Floats, progress: Progress = silent
) -> Floats:
    """The others' weight within each radius of each centre. Coincident points are handled once."""
    (centres, place), (others, merged) = _distinct(centres), _distinct(others)
    weights = np.bincount(merged, weights)
    if len(others) <= MOST_EXACT:
        return _exact(centres, others, weights, radii, progress)[place]
    both = closed_up(np.vstack([centres, others]), radii[-1])
    cell = both.max() / _GRID_CELLS
    short = max(int((radii < _CELLS_IN_LONG_RADIUS * cell).sum()), 2)
    totals = np.empty((len(centres), len(radii)))
    totals[:, :short] = _exact(centres, others, weights, radii[:short], part(progress, 0, 0.5))

    shape = tuple((both.max(axis=0) / cell).astype(int) + 3)
    reading, binning = (spread(points / cell, shape, 1) for points in np.split(both, [len(centres)]))
    convolver = Convolver(shape, (cell, cell), radii[-1] + cell)
    spectrum = convolver.spectrum((binning.T @ weights).reshape(shape))
    for column in steps(range(short, len(radii)), part(progress, 0.5, 1)):
        disc = convolver.kernel(partial(_soft_disc, radii[column], cell))
        totals[:, column] = np.maximum(reading @ convolver.grid(spectrum * disc).ravel(), totals[:, column - 1])
    return totals[place]


def _soft_disc(radius: float, cell: float, distance: Floats) -> Floats:
    return np.clip((radius - distance) / cell + 0.5, 0, 1)


def _distinct(xy: Floats) -> tuple[Floats, Ints]:
    places, place = np.unique(xy[:, 0] + 1j * xy[:, 1], return_inverse=True)
    return np.column_stack([places.real, places.imag]), place


def _exact(centres: Floats, others: Floats, weights: Floats, radii: Floats, progress: Progress) -> Floats:
    """Compact tiles of centres, each against only the tiles of others that can be in range."""
    order, other_order = cKDTree(centres).indices, cKDTree(others).indices
    others, weights, starts = others[other_order], weights[other_order], np.arange(0, len(others), _TILE)
    lows, highs = np.minimum.reduceat(others, starts), np.maximum.reduceat(others, starts)
    totals, are_ones = np.empty((len(centres), len(radii))), bool((weights == 1).all())

    def fill(rows: Ints) -> None:
        gaps = np.maximum(np.maximum(lows - centres[rows].max(axis=0), centres[rows].min(axis=0) - highs), 0)
        tiles = starts[np.hypot(*gaps.T) <= inclusive(radii[-1])]
        near = ranges(tiles, np.minimum(_TILE, len(others) - tiles))
        totals[rows] = ring_totals(centres[rows], others[near], None if are_ones else weights[near], radii).cumsum(
            axis=1
        )

    workers = os.cpu_count() or 1
    with ThreadPoolExecutor(workers) as threads:
        for start in steps(range(0, len(centres), 4 * workers * _TILE), progress):
            batch = order[start : start + 4 * workers * _TILE]
            list(threads.map(fill, np.array_split(batch, range(_TILE, len(batch), _TILE))))
    return totals
