"""The d-convex solidification of any set of regions (section 4)."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse.csgraph import dijkstra

from ..errors import InputError
from ..numerics.arrays import Bools
from ..progress import Progress, check_cancelled, silent
from . import geodesics
from .flags import to_bits, to_mask
from .network import RegionNetwork


@dataclass(frozen=True, eq=False)
class ConvexSolid:
    """Three nested sets, each with one flag per region.

    Attributes:
        seeds: The regions given.
        hull: The smallest set that holds them and every shortest path between its own members (equation 42).
        solid: The hull with its holes filled (equation 48).
    """

    seeds: Bools
    hull: Bools
    solid: Bools


def convex_solid(network: RegionNetwork, seeds: ArrayLike, progress: Progress = silent) -> ConvexSolid:
    """The smallest d-convex solid that holds the flagged regions, in each connected part of the network."""
    chosen = np.asarray(seeds)
    if chosen.dtype != bool or chosen.shape != (len(network),):
        raise InputError("Give the seeds as one True or False per region.")
    hull = solidify(network, chosen, progress, fill=False)
    return ConvexSolid(chosen, hull, _filled(network, hull))


def solidify(network: RegionNetwork, seeds: Bools, progress: Progress = silent, *, fill: bool = True) -> Bools:
    """The solid alone, which is faster since holes need no search; without ``fill``, the hull."""
    paths = network.geodesics
    closed = 0
    for component in np.unique(network.components[seeds]).tolist():
        inside = seeds & (network.components == component)
        if len(network) > geodesics.FULL_RANGE_REGIONS:
            inside = _head_start(network, inside, fill, progress)
        pending = np.flatnonzero(network.rim(inside)).tolist()
        closed |= paths.close(to_bits(inside), pending, paths.bit, paths.alone, progress, fill=fill)[0]
    return to_mask(closed, len(network))


def _filled(network: RegionNetwork, inside: Bools) -> Bools:
    patches = network.patches(~inside)
    return inside | ~np.isin(patches, patches[network.geodesics.boundary])


def _head_start(network: RegionNetwork, inside: Bools, fill: bool, progress: Progress) -> Bools:
    """Most of the result, from whole shortest paths out of far-apart points of the rim.

    Each region that the exact closure then finds surrounded saves it a search of the whole network.
    """
    inside = inside.copy()
    from_used = np.full(len(network), np.inf)
    idle = 0
    while idle < 4 and (rim := np.flatnonzero(network.rim(inside))).size:
        check_cancelled(progress)
        before = inside.sum()
        distance, towards = dijkstra(network.graph, indices=rim[from_used[rim].argmax()], return_predecessors=True)
        from_used = np.minimum(from_used, distance)
        while rim.size:
            rim = np.unique(towards[rim])
            rim = rim[(rim >= 0) & ~inside[np.maximum(rim, 0)]]
            inside[rim] = True
        if fill:
            inside = _filled(network, inside)
        idle = idle + 1 if inside.sum() == before else 0
    return inside
