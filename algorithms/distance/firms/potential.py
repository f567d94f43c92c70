"""The mean influence on each point of all others: exactly, or by a tree code (Barnes and Hut 1986)."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial import cKDTree

from ...errors import InputError
from ...geometry.globe import ground_km
from ...numerics.arrays import Floats, Ints, groups, lengths
from ...progress import Progress, check_cancelled, part, silent, steps
from ...roads import RoadDistances
from ..places import Places, as_places, between, coordinates
from ..sampling import row_blocks
from .decay import HYPERBOLIC, Decay

MOST_EXACT = 20_000
"""Among more distinct places than this, distant groups of them count as one."""
_OPENING, _TILE, _TILES_AT_ONCE = 0.09, 96, 64


def influence(a: Places, b: Places, decay: Decay) -> Floats:
    return decay(ground_km(between(a, b), coordinates(a).shape[1]))


def mean_decay(
    points: ArrayLike | RoadDistances,
    decay: Decay = HYPERBOLIC,
    weights: ArrayLike | None = None,
    progress: Progress = silent,
) -> Floats:
    """Scholl and Brenner's Dᵢ (equation 5): the mean influence of all other points, weighted by theirs.

    Args:
        points: x and y in km, or three geocentric coordinates for distances on the globe, or
            :class:`RoadDistances`. A point with no route has no influence, and still counts in the mean.
        decay: The influence at each distance.
        weights: Each point's, 1 by default.
        progress: The callback.
    """
    everyone = as_places(points)
    xyz = coordinates(everyone)
    if len(xyz) < 2 or not np.isfinite(xyz).all():
        raise InputError("The index needs at least two establishments, each with finite coordinates.")
    own = np.ones(len(xyz)) if weights is None else np.asarray(weights, dtype=float)
    order = np.lexsort(xyz.T)
    is_new = np.append(True, (np.diff(xyz[order], axis=0) != 0).any(axis=1))
    place = np.empty(len(xyz), dtype=np.intp)
    place[order] = np.cumsum(is_new) - 1
    places, mass = everyone[order[is_new]], np.bincount(place, own)
    if isinstance(places, RoadDistances) or len(places) <= MOST_EXACT:
        elsewhere = _exact(places, mass, decay, progress)
    else:
        elsewhere = _by_tree(places, mass, decay, progress)
    rest = own.sum() - own
    return (elsewhere[place] + (mass[place] - own) * decay(np.zeros(1))) / np.where(rest > 0, rest, np.nan)


def add_influence(
    sums: Floats, points: Places, weights: Floats, start: int, stop: int, decay: Decay, progress: Progress = silent
) -> None:
    """Add to ``sums`` what points ``start`` to ``stop`` and the points before them do to each other."""
    for rows in row_blocks(start, stop, stop // 4):
        progress((rows.start / stop) ** 2)
        block = influence(points[rows], points[: rows.stop], decay)
        np.fill_diagonal(block[:, rows.start :], 0)
        sums[rows] += np.einsum("ij,j->i", block, weights[: rows.stop])
        sums[: rows.start] += np.einsum("i,ij->j", weights[rows], block[:, : rows.start])


def _exact(places: Places, mass: Floats, decay: Decay, progress: Progress) -> Floats:
    sums = np.zeros(len(places))
    add_influence(sums, places, mass, 0, len(places), decay, progress)
    return sums


def _by_tree(places: Floats, mass: Floats, decay: Decay, progress: Progress) -> Floats:
    """A compact tile of places meets nearby ones singly, and each small, distant group at its centre of mass."""
    check_cancelled(progress)
    order = cKDTree(places, leafsize=1, compact_nodes=False).indices
    places, mass = places[order], mass[order]
    levels = _levels(places, mass, part(progress, 0, 0.1))
    edges, tile_centres, tile_radii, _ = next(level for level in levels if len(places) / len(level[2]) <= _TILE)
    sums = np.zeros(len(places))
    for first in range(0, len(tile_radii), _TILES_AT_ONCE):
        tile = np.arange(first, min(first + _TILES_AT_ONCE, len(tile_radii)))
        node, found = np.zeros_like(tile), []
        for _, centres, radii, weights in levels:
            gap, radius = lengths(centres[node] - tile_centres[tile]) - tile_radii[tile], radii[node]
            settled = radius <= _OPENING * np.maximum(gap, 0)
            if decay.kind != "hyperbolic":
                # These curve at a fixed scale, so a group must also be small against it, or too far to matter.
                far = decay.rate * (gap - decay.midpoint * (decay.kind == "logistic")) > 14
                settled &= (decay.rate * radius <= 1.5 * _OPENING) | far
            found.append((tile[settled], centres[node[settled]], weights[node[settled]]))
            tile, node = np.repeat(tile[~settled], 2), (2 * node[~settled, None] + (0, 1)).ravel()
        tiles, sources, source_mass = (np.concatenate(column) for column in zip(*found))
        for number, chosen in enumerate(groups(tiles - first), first):
            progress(0.1 + 0.9 * number / len(tile_radii))
            rows = slice(edges[number], edges[number + 1])
            for columns in row_blocks(0, len(chosen), _TILE):
                sums[rows] += np.einsum(
                    "ij,j->i", influence(places[rows], sources[chosen[columns]], decay), source_mass[chosen[columns]]
                )
    sums[order] = np.maximum(sums - mass * decay(np.zeros(1)), 0)
    return sums


def _levels(places: Floats, mass: Floats, progress: Progress) -> list[tuple[Ints, Floats, Floats, Floats]]:
    """The places halved again and again: each level's edges, centres of mass, radii and masses."""
    levels, edges, pull = [], np.array([0, len(places)]), mass + 1e-12 * mass.mean()
    for _ in steps(range(int(np.ceil(np.log2(len(places)))) + 1), progress):
        sizes = np.diff(edges)
        node = np.repeat(np.arange(len(sizes)), sizes)
        sums = np.column_stack([np.bincount(node, pull * axis, len(sizes)) for axis in places.T])
        centres = sums / np.maximum(np.bincount(node, pull, len(sizes)), 1e-300)[:, None]
        radii = np.zeros(len(sizes))
        radii[sizes > 0] = np.maximum.reduceat(lengths(places - centres[node]), edges[:-1][sizes > 0])
        centres[sizes == 1], radii[sizes == 1] = places[edges[:-1][sizes == 1]], 0
        levels.append((edges, centres, radii, np.bincount(node, mass, len(sizes))))
        edges = np.append(np.column_stack([edges[:-1], edges[:-1] + sizes // 2]), len(places))
    return levels
