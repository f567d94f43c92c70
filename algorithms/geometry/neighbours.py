"""Pairs of points within a distance, a block at a time so that memory does not grow with their number."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cache
from typing import Callable

import numpy as np
from scipy.sparse import csr_matrix, triu, vstack
from scipy.spatial import cKDTree

from .. import memory
from ..limits import require_distance
from ..numerics.arrays import Floats, Ints
from ..progress import Progress, silent
from .globe import ground_km

_BLOCK_PAIRS = 1_000_000
_BYTES_A_PAIR = 50
_FEW_POINTS = 2000


def inclusive(distance: Floats | float) -> Floats:
    """A limit that admits a neighbour exactly at it, whatever rounding did to the coordinates."""
    return np.asarray(distance) * (1 + 1e-9)


def pairs_per_point(tree: cKDTree, points: Floats, radius: float) -> float:
    """The mean number of the tree's points within the radius of one, from a sample."""
    return float(np.mean(tree.query_ball_point(points[:: -(-len(points) // 500)], radius, return_length=True)))


def span(points: Floats) -> float:
    """The diagonal of the box around the points, which no distance between two of them exceeds."""
    return float(np.linalg.norm(np.ptp(points, axis=0)))


def require_pairs_fit(
    points: Floats, distance: float, setting: str, bytes_each: float = _BYTES_A_PAIR, bands: int = 1
) -> None:
    """Refuse a distance if the pairs within so many ``bands`` of that width would not fit in memory."""
    tree = cKDTree(points)

    @cache
    def needed(width: float) -> float:
        return bytes_each * len(points) * pairs_per_point(tree, points, bands * width)

    consequence = memory.shortfall(needed(distance), f"The pairs among {len(points):,} units")
    require_distance(setting, distance, lambda width: needed(width) <= memory.available(), consequence)


def check_neighbour_distance(points: Floats, distance: float, setting: str, bands: int = 1) -> None:
    """Refuse a distance whose pairs would not fit in memory, or that makes each of many points a neighbour of all."""
    require_pairs_fit(points, distance, setting, bands=bands)
    if len(points) > _FEW_POINTS and distance >= (across := span(points)):
        consequence = f"All {len(points):,} units would be neighbours of each other, so nothing could stand out."
        require_distance(setting, distance, lambda width: width <= across / 2, consequence)


def pair_blocks(
    points: Floats, radius: float, progress: Progress = silent, among: cKDTree | None = None
) -> Iterator[tuple[Ints, Ints, Ints, Floats]]:
    """For blocks of points: the block, and of each pair its place in the block, the other point and their distance.

    The other points are those of the tree ``among``; by default the same, each point being its own neighbour too.
    """
    own = cKDTree(points)
    others = own if among is None else among
    done, size = 0, 64
    while done < len(points):
        progress(done / len(points))
        # The tree's order keeps a block compact, and its density like the last one's.
        block = own.indices[done : done + size]
        found = cKDTree(points[block]).sparse_distance_matrix(others, float(inclusive(radius)), output_type="ndarray")
        distance = ground_km(found["v"], points.shape[1])
        within = distance <= inclusive(radius)
        yield block, found["i"][within], found["j"][within], distance[within]
        done += len(block)
        size = int(np.clip(_BLOCK_PAIRS * len(block) / (len(found) + 1), 1, min(4 * size, 20_000)))


def weight_matrix(
    points: Floats, radius: float, weight: Callable[[Floats], Floats], progress: Progress = silent, *, diagonal: bool
) -> csr_matrix:
    """A function of distance for all pairs within the radius, without the entries where it is 0."""
    size = len(points)
    require_pairs_fit(points, radius, "The distance between neighbours")
    blocks, rows = [], []
    for block, place, other, distance in pair_blocks(points, radius, progress):
        values = weight(distance)
        kept = (values != 0) & (diagonal | (block[place] != other))
        blocks.append(block)
        rows.append(csr_matrix((values[kept], (place[kept], other[kept])), shape=(len(block), size)))
    stacked = vstack(rows, format="csr")
    progress(1)
    return stacked[np.argsort(np.concatenate(blocks))]


def pairs_within(points: Floats, radius: float, progress: Progress = silent) -> Ints:
    """Each pair of points within the radius once, in ascending order."""
    near = weight_matrix(points, radius, np.ones_like, progress, diagonal=False)
    near.sort_indices()
    return np.column_stack(triu(near).nonzero())


def row_standardised(weights: csr_matrix) -> csr_matrix:
    """Rows that add up to 1, or stay empty."""
    sums = np.asarray(weights.sum(axis=1)).ravel()
    return csr_matrix(
        (weights.data / np.repeat(sums, np.diff(weights.indptr)), weights.indices, weights.indptr), weights.shape
    )


def typical_spacing(points: Floats, neighbour: int = 1) -> float:
    """The median distance from a place to its nearest other, or its n-th nearest."""
    places = np.unique(points, axis=0)
    distances = cKDTree(places).query(places[:: -(-len(places) // 20_000)], [min(neighbour + 1, len(places))])[0]
    return float(np.median(distances))


def round_distance(points: Floats, neighbour: int) -> float:
    """A distance of two digits that takes in the typical n-th nearest. An exact one would hang on that one pair."""
    spacing = typical_spacing(points, neighbour)
    unit = 10.0 ** (np.floor(np.log10(spacing)) - 1) if spacing else 1.0
    return float((np.floor(spacing * 1.0001 / unit) + 1) * unit)
