"""Spreading points over the nodes of a grid with B-splines."""

from __future__ import annotations

import math

import numpy as np
from scipy.sparse import csr_matrix

from ..progress import Progress, silent, steps
from .arrays import Floats, Ints

_BLOCK = 65_536


def spline_weights(position: Floats, degree: int) -> tuple[Ints, list[Floats]]:
    """The first node that each position touches, and its weight on that and the next ones.

    Degree 1 adds a variance of 1/6 on average, and degree 2 exactly 1/4.
    """
    if degree == 1:
        first = np.floor(position)
        return first.astype(np.int32), [1 - (position - first), position - first]
    nearest = np.rint(position)
    t = position - nearest
    return nearest.astype(np.int32) - 1, [(0.5 - t) ** 2 / 2, 0.75 - t * t, (0.5 + t) ** 2 / 2]


def spread(positions: Floats, shape: tuple[int, ...], degree: int, progress: Progress = silent) -> csr_matrix:
    """A row for each position, given in cells, and a column for each node. Its transpose bins, and it interpolates."""
    side = degree + 1
    nodes, weights = np.empty((len(positions), side, side), np.int32), np.empty((len(positions), side, side))
    for start in steps(range(0, len(positions), _BLOCK), progress):
        block = slice(start, start + _BLOCK)
        (row, down), (column, across) = (spline_weights(positions[block, axis], degree) for axis in (0, 1))
        if min(row.min(), column.min()) < 0 or row.max() + side > shape[0] or column.max() + side > shape[1]:
            raise ValueError("A point lies outside the grid.")
        corner = row * shape[1] + column
        for i, j in np.ndindex(side, side):
            nodes[block, i, j] = corner + (i * shape[1] + j)
            weights[block, i, j] = down[i] * across[j]
    starts = np.arange(0, nodes.size + 1, side * side, dtype=np.int32 if nodes.size < 2**31 else np.int64)
    return csr_matrix((weights.ravel(), nodes.ravel(), starts), shape=(len(positions), math.prod(shape)))
