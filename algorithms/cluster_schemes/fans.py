"""The moves around a small cluster, which searches share: random patterns make the same ones again and again."""

from __future__ import annotations

from functools import lru_cache
from typing import Callable, NamedTuple

import numpy as np

from ..numerics.arrays import Ints
from .flags import to_regions
from .geodesics import Geodesics

_REMEMBERED_BITS = 5e8


class Fan(NamedTuple):
    """The solids of a set with each region near it, as they are where no cluster of several regions is in the way."""

    solids: dict[int, tuple[int, list[int]]]
    """By that region: the solid, and the further regions that it takes in."""
    zone: int
    """All regions that the solids add to the set."""
    sets: list[int]
    """The distinct solids. The next three are their marks, and their units in the form that ``reduceat`` takes."""
    marks: Ints
    starts: Ints
    units: Ints


def fan_finder(paths: Geodesics, near: list[list[int]]) -> Callable[[int, int], Fan]:
    """A function of a solid's lowest region and its set. The first helps to hash the second, which has few bits set."""

    bits_of_a_fan = sum(map(len, near))  # A bit for every region, for each one that is near a typical region.

    @lru_cache(maxsize=int(_REMEMBERED_BITS / bits_of_a_fan))
    def fan(name: int, members: int) -> Fan:
        regions = to_regions(members)
        solids = {
            # Of two solids, it is enough to look out from one.
            other: paths.close(members | paths.bit[other], [other], paths.bit, paths.alone)
            for other in {other for region in regions for other in near[region]}.difference(regions)
        }
        zone, starts = 0, {}
        units: list[int] = []
        for other, (solid, taken) in solids.items():
            if solid not in starts:
                zone, starts[solid] = zone | solid, len(units)
                units += [name, other, *taken]
        first, listed = np.array(list(starts.values()), dtype=np.intp), np.array(units, dtype=np.intp)
        marks = np.bitwise_or.reduceat(paths.marks[listed], first) | np.bitwise_or.reduce(paths.marks[regions])
        return Fan(solids, zone & ~members, list(starts), marks, first, listed)

    return fan
