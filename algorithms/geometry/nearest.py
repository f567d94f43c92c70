"""Each point's k nearest others, with no tie broken by chance."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_matrix
from scipy.spatial import cKDTree

from .. import memory
from ..errors import InputError
from ..numerics.arrays import Floats, Ints
from ..progress import Progress, silent
from .neighbours import inclusive

_BLOCK_PAIRS, _BYTES_A_NEIGHBOUR = 500_000, 60


@dataclass(frozen=True, eq=False)
class Nearest:
    """Points at one site have the same neighbours but for themselves, so all is kept by site.

    Attributes:
        neighbours: k.
        site: Each point's.
        weights: What each other point at the column's site counts for a point at the row's: 1 if it is nearer than the
            k-th, and if it is as near, its share of the places that are left.
        reach: The distance to the k-th.
        nearer, tied: How many other points are nearer than that, and as near.
    """

    neighbours: int
    site: Ints
    weights: csr_matrix
    reach: Floats
    nearer: Ints
    tied: Ints


def nearest_points(xy: Floats, neighbours: int, progress: Progress = silent) -> Nearest:
    if not 1 <= neighbours < len(xy):
        raise InputError(
            f"Among {len(xy):,} points none has {neighbours:,} neighbours. Ask for 1 to {len(xy) - 1:,}, or add points."
        )
    places, site, sizes = np.unique(xy[:, 0] + 1j * xy[:, 1], return_inverse=True, return_counts=True)
    memory.require(
        _BYTES_A_NEIGHBOUR * float(len(places)) * min(neighbours + 2, len(places)),
        f"The {neighbours:,} nearest neighbours of {len(places):,} sites",
        f"Up to {max(int(memory.available() / _BYTES_A_NEIGHBOUR / len(places)) - 2, 0):,} neighbours would fit.",
    )
    tree = cKDTree(np.column_stack([places.real, places.imag]))
    reach, (nearer, tied) = np.empty(tree.n), np.empty((2, tree.n), dtype=np.int64)
    entries, done = [], 0
    waiting = [(np.arange(tree.n), neighbours + 2)]
    while waiting:
        progress(done / tree.n)
        rows, asked = waiting.pop()
        asked = min(asked, tree.n)
        if len(rows) > (fitting := _BLOCK_PAIRS // asked + 1):
            waiting += [(rows[fitting:], asked), (rows[:fitting], asked)]
            continue
        distance, other = tree.query(tree.data[rows], range(1, asked + 1))
        points = sizes[other] - (other == rows[:, None])
        last = np.take_along_axis(distance, (points.cumsum(axis=1) >= neighbours).argmax(axis=1)[:, None], axis=1)
        is_nearer, is_within = inclusive(distance) < last, distance <= inclusive(last)
        # Where the farthest site that was found still ties, more may.
        is_open = is_within[:, -1] & (asked < tree.n)
        if is_open.any():
            waiting.append((rows[is_open], 2 * asked))
        reach[rows], nearer[rows] = last[:, 0], (points * is_nearer).sum(axis=1)
        tied[rows] = (points * is_within).sum(axis=1) - nearer[rows]
        weight = np.where(is_nearer, 1, ((neighbours - nearer[rows]) / tied[rows])[:, None])
        kept = is_within & (points > 0) & ~is_open[:, None]
        entries.append((weight[kept], rows[kept.nonzero()[0]], other[kept]))
        done += int((~is_open).sum())
    values, *cells = map(np.concatenate, zip(*entries))
    return Nearest(neighbours, site, csr_matrix((values, tuple(cells)), (tree.n, tree.n)), reach, nearer, tied)
