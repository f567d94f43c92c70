"""The weight around each point, at each of many distances."""

from __future__ import annotations

import math
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np
from scipy.sparse import csr_matrix
from scipy.spatial import cKDTree

from ..geometry.neighbours import inclusive
from ..numerics.arrays import Floats, Ints, lengths, ranges
from ..numerics.binning import spread
from ..numerics.convolution import Convolver
from ..progress import Progress, part, silent, steps
from ..roads import RoadDistances
from ..simulation import cores
from .pair_histograms import closed_up
from .places import Places, coordinates, distinct
from .sampling import row_blocks
from .windows import Discs, Window

MOST_EXACT = 200_000
"""Among more places than this, long radii are counted on a grid."""
_GRID_CELLS, _CELLS_IN_LONG_RADIUS, _TILE = 1500, 12, 64
_MOST_CENTRES = 128
_MANY_OTHERS, _MOST_STEPS, _PAIRS_A_ROUND = 2000, 256, 250_000


def totals_within(
    centres: Places, others: Places, weights: Floats, window: Window, progress: Progress = silent
) -> Floats:
    """The others' weight that counts at each distance from each centre. Coincident points are handled once."""
    (centres, place), (others, merged) = distinct(centres), distinct(others)
    weights = np.bincount(merged, weights)
    if len(others) <= MOST_EXACT or isinstance(others, RoadDistances) or not isinstance(window, Discs):
        return _exact(centres, others, weights, window, progress)[place]
    centres, radii = coordinates(centres), window.radii
    both = closed_up(np.vstack([centres, others]), radii[-1])
    cell = both.max() / _GRID_CELLS
    short = max(int((radii < _CELLS_IN_LONG_RADIUS * cell).sum()), 2)
    totals = np.empty((len(centres), len(radii)))
    totals[:, :short] = _exact(centres, others, weights, Discs(radii[:short]), part(progress, 0, 0.5))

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


class Tiles:
    """Compact groups of points, of which only those that can be in range need to be looked at.

    Attributes:
        order: The points' rows, group by group.
    """

    def __init__(self, places: Places) -> None:
        self._by_road, self.order = isinstance(places, RoadDistances), _compact_order(places)
        xy, self._starts = coordinates(places)[self.order], np.arange(0, len(places), _TILE)
        self._lows, self._highs = np.minimum.reduceat(xy, self._starts), np.maximum.reduceat(xy, self._starts)

    def near(self, centres: Places, reach: float) -> Ints:
        """Positions in the order that include all within reach of any centre. By road, that could be anyone."""
        if self._by_road:
            return np.arange(len(self.order))
        xy = coordinates(centres)
        gaps = np.maximum(np.maximum(self._lows - xy.max(axis=0), xy.min(axis=0) - self._highs), 0)
        tiles = self._starts[np.hypot(*gaps.T) <= reach]
        return ranges(tiles, np.minimum(_TILE, len(self.order) - tiles))


def _compact_order(places: Places) -> Ints:
    return cKDTree(coordinates(places), compact_nodes=False).indices


def compact_groups(places: Places) -> list[Ints]:
    """The subtrees of a balanced tree, which are equal stretches of its order."""
    count = 2 ** max(math.ceil(math.log2(len(places) / _MOST_CENTRES)), 0)
    return np.split(_compact_order(places), np.arange(1, count, dtype=np.int64) * len(places) // count)


def _exact(centres: Places, others: Places, weights: Floats, window: Window, progress: Progress) -> Floats:
    """Compact groups of centres, each against only the others that can be in range."""
    totals, are_ones, tiles = np.empty((len(centres), len(window.own))), bool((weights == 1).all()), Tiles(others)
    others, weights = others[tiles.order], weights[tiles.order]
    axes = coordinates(others).T.copy()
    is_plain = isinstance(window, Discs) and not isinstance(others, RoadDistances) and len(window.radii) <= _MOST_STEPS

    def fill(rows: Ints) -> None:
        own, near = centres[rows], tiles.near(centres[rows], window.reach)
        theirs = None if are_ones else weights.take(near)
        is_crowded = len(near) > max(len(window.radii) ** 2 / 4, _MANY_OTHERS)
        if is_plain and is_crowded and np.ptp(coordinates(own), axis=0).max() < window.reach:
            totals[rows] = _by_squares(coordinates(own), axes, near, theirs, window.radii)
        else:
            totals[rows] = window.totals(own, others[near], theirs)

    threads = ThreadPoolExecutor(cores())
    try:
        for job in steps([threads.submit(fill, rows) for rows in compact_groups(centres)], progress):
            job.result()
    finally:
        threads.shutdown(cancel_futures=True)
    return totals


def _by_squares(centres: Floats, axes: Floats, near: Ints, weights: Floats | None, radii: Floats) -> Floats:
    """:meth:`Discs.totals` for a compact group and the near columns of x and y, with no root or difference for a pair.

    In steps, every radius has a whole square, so the whole part of a squared distance settles its ring. A matrix
    product gives those squares. Its rounding is far below the margin that admits a neighbour exactly at a radius.
    """
    step, squares = inclusive(radii[1]), np.arange(len(radii), dtype=np.int64) ** 2
    middle, terms = centres.mean(axis=0), np.empty((4, len(near)))
    own = (centres - middle) / step
    axes.take(near, axis=1, out=terms[:2], mode="clip")
    terms[:2] -= middle[:, None]
    terms[:2] /= step
    terms[2], terms[3] = np.einsum("ij,ij->j", terms[:2], terms[:2]), 1
    spread = lengths(own).max()
    # A far one that came with its tile stays out of reach, but must not call for countless bins.
    if terms[2].max() > (far := 2 * (len(radii) + spread) ** 2):
        terms[:3, terms[2] > far] = [[0], [0], [far]]
    factors = np.column_stack([-2 * own, np.ones(len(own)), lengths(own) ** 2])
    # Making a sparse matrix dense sums its entries faster than bincount does, and leaves Python's lock to others.
    size = min(len(own), max(_PAIRS_A_ROUND // len(near), 1))
    bins = max(int((np.sqrt(terms[2].max()) + spread + 1) ** 2), squares[-1] + 1)
    # Where the pairs are fewer than the bins, a root for each is the cheaper.
    takes_roots = len(near) < bins / 2
    if takes_roots:
        bins, squares = math.isqrt(bins) + 2, np.arange(len(radii))
    data = np.ones(size * len(near), np.int32) if weights is None else np.tile(weights, size)
    counter = csr_matrix((data, np.zeros(len(data), np.int32), len(near) * np.arange(size + 1)), shape=(size, bins))
    whole, counts = counter.indices.reshape(size, -1), np.empty((size, bins), data.dtype)
    blocks, rings = list(row_blocks(0, len(near), size)), np.empty((len(own), len(radii)))
    products = np.empty((size, blocks[0].stop))
    for first in range(0, len(own), size):
        rows = slice(min(first, len(own) - size), first + size)
        for block in blocks:
            found = np.matmul(factors[rows], terms[:, block], out=products[:, : block.stop - block.start])
            whole[:, block] = np.sqrt(np.abs(found, out=found), out=found) if takes_roots else found
        rings[rows, 1:] = np.add.reduceat(counter.toarray(out=counts)[:, : squares[-1]], squares[:-1], 1, data.dtype)
    rings[:, 1:] = rings[:, 1:].cumsum(axis=1)
    inner = np.flatnonzero(terms[2] <= (spread + 1) ** 2)
    is_same = (centres[:, :1] == axes[0, near[inner]]) & (centres[:, 1:] == axes[1, near[inner]])
    rings[:, 0] = is_same.sum(axis=1) if weights is None else is_same @ weights[inner]
    return rings
