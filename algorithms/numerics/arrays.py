"""Array types, and the few array idioms that numpy lacks."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

# The names document the element type. numpy's own stubs lose it in most operations, so it is not enforced.
Floats = NDArray[Any]
Ints = NDArray[Any]
Bools = NDArray[Any]
Texts = NDArray[Any]


def ranges(starts: Ints, lengths: Ints) -> Ints:
    """``arange(start, start + length)`` for every pair, joined."""
    offsets = np.cumsum(lengths) - lengths
    return np.arange(int(np.sum(lengths))) + np.repeat(starts - offsets, lengths)


def groups(labels: Ints, count: int | None = None) -> list[Ints]:
    """The positions that hold 0, 1, 2 and so on, each in ascending order. Negative labels are in no group."""
    if count is None:
        count = int(labels.max(initial=-1)) + 1
    order = np.argsort(labels, kind="stable")
    edges = np.searchsorted(labels[order], np.arange(count + 1)).tolist()
    return [order[start:stop] for start, stop in zip(edges, edges[1:])]


def lengths(vectors: Floats) -> Floats:
    """The Euclidean length of each row."""
    return np.sqrt(np.einsum("...i,...i->...", vectors, vectors))


def distinct_points(xy: Floats) -> tuple[Floats, Ints]:
    """The different rows of x and y, from west to east, and which of them each row is."""
    places, place = np.unique(xy[:, 0] + 1j * xy[:, 1], return_inverse=True)
    return np.column_stack([places.real, places.imag]), place
