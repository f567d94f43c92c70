"""Closing a set of regions under shortest paths and holes (sections 4.2 to 4.4), on bitsets.

A set is d-convex exactly when no link that leaves it is flagged for one of its members, so growing a hull takes a few
ANDs per region and no search.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import dijkstra

from .. import memory
from ..numerics.arrays import Bools, Ints
from ..numerics.graphs import tiles
from ..progress import Progress, check_cancelled, silent
from .flags import Flags, flag_links, to_bits

FULL_RANGE_REGIONS = 5000
"""In larger networks, flags first cover only ``NEAR_LINKS`` typical links, and the whole network on demand."""
NEAR_LINKS = 16

_Links = tuple[int, list[tuple[int, int, int, bool]]]
"""The targets that a region's flags cover (0 for all); and each link's far end, its bit, the flag set, and whether the
link is blind: no shortest path to the boundary starts with it."""


class Geodesics:
    """A network's flag sets, built as they are needed, and its ways out to the boundary."""

    def __init__(self, graph: csr_matrix, boundary: Bools, flags: Mapping[int, Flags] | None = None) -> None:
        self.graph = graph
        self.boundary = boundary
        self.size = size = len(boundary)
        memory.require(
            size * (graph.nnz + 4 * size) / 7,
            f"The shortest paths between {size:,} regions",
            "Merge the regions into larger ones, or split the study area.",
        )
        self.regions = list(range(size))
        self.bit = [1 << region for region in self.regions]
        self.alone: list[tuple[int, ...]] = [(region,) for region in self.regions]
        self.neighbours = [row.tolist() for row in np.split(graph.indices, graph.indptr[1:-1])]
        self.degrees: list[int] = np.diff(graph.indptr).tolist()
        self._tiles = tiles(graph)
        self._tile_of = np.empty(size, dtype=np.int64)
        for number, tile in enumerate(self._tiles):
            self._tile_of[tile] = number
        self.marks: Ints = 1 << self._tile_of % 63
        self._flags: list[_Links | None] = [None] * size
        self._way_out = self._ways_out()
        self.around_enclaves = [r for r in self.regions if self._enclosed(self.bit[r], self.neighbours[r])]
        self.adopt(flags or {})

    def __reduce__(self) -> tuple[Any, ...]:
        """Only the flag sets take longer to work out than to send."""
        built = {region: entry for region, entry in enumerate(self._flags) if entry}
        flags = {region: Flags(covered, [link[2] for link in links]) for region, (covered, links) in built.items()}
        return Geodesics, (self.graph, self.boundary, flags)

    @cached_property
    def solids_around_enclaves(self) -> list[tuple[int, list[int]]]:
        """What :meth:`close` makes of each region in ``around_enclaves``. Every search starts with these."""
        return [self.close(self.bit[region], [region], self.bit, self.alone) for region in self.around_enclaves]

    def unflagged_tiles(self) -> list[Ints]:
        """The groups of regions that are worth flagging ahead of need: none in a large network."""
        return [tile for tile in self._tiles if self._flags[tile[0]] is None and self.size <= FULL_RANGE_REGIONS]

    def adopt(self, flags: Mapping[int, Flags]) -> None:
        """Keep these flag sets, wherever they were worked out."""
        bit, boundary = self.bit, to_bits(self.boundary)
        for region, (covered, targets) in flags.items():
            links = zip(self.neighbours[region], targets)
            self._flags[region] = covered, [(other, bit[other], far, not far & boundary) for other, far in links]

    def _ways_out(self) -> list[int]:
        """For each region, the regions on one path to the boundary."""
        hops, towards, _ = dijkstra(
            self.graph, indices=np.flatnonzero(self.boundary), min_only=True, return_predecessors=True, unweighted=True
        )
        ways = list(self.bit)
        for region in np.argsort(hops).tolist():
            if towards[region] >= 0:
                ways[region] |= ways[towards[region]]
        return ways

    def close(
        self,
        members: int,
        pending: list[int],
        unit_bits: Sequence[int],
        unit_rim: Sequence[Sequence[int]],
        progress: Progress = silent,
        *,
        fill: bool = True,
    ) -> tuple[int, list[int]]:
        """The smallest d-convex solid that holds ``members`` and splits no unit (equation 57).

        Args:
            members: A d-convex solid, with some regions added.
            pending: The added regions; those with no neighbour outside ``members`` may be left out. It is extended.
            unit_bits: For each region, all that must come with it: its cluster, or itself.
            unit_rim: For each region, those of its unit that have a neighbour outside the unit.
            progress: Checked for cancellation before slow work.
            fill: False leaves holes open, which gives the d-convex hull.

        Returns:
            The solid, and one region of each unit that it took in.
        """
        flags, taken, passed = self._flags, [], []
        for region in pending:
            entry = flags[region]
            if entry is None or (entry[0] and members & entry[0] != members):
                if all(members & self.bit[neighbour] for neighbour in self.neighbours[region]):
                    continue
                check_cancelled(progress)
                entry = self._flags_covering(region, members)
            for neighbour, bit, targets, is_blind in entry[1]:
                if not members & bit:
                    if members & targets:
                        members |= unit_bits[neighbour]
                        taken.append(neighbour)
                        pending.extend(unit_rim[neighbour])
                    elif is_blind:
                        # Past any other link lies a whole path to the boundary, and a member on it would be flagged.
                        passed.append(neighbour)
        if fill and passed:
            # By theorem A.1, filling holes keeps the set convex.
            for region in self._enclosed(members, passed):
                if not members & self.bit[region]:
                    members |= unit_bits[region]
                    taken.append(region)
        return members, taken

    def _enclosed(self, members: int, outside_neighbours: list[int]) -> list[int]:
        """The regions that cannot reach the boundary past ``members``, flooding from the given ones (equation 46)."""
        bit, way_out, neighbours = self.bit, self._way_out, self.neighbours
        enclosed: list[int] = []
        settled: set[int] = set()
        for start in outside_neighbours:
            if not members & way_out[start] or start in settled or members & bit[start]:
                continue
            flood, queue, is_free = {start}, [start], False
            while queue and not is_free:
                for region in neighbours[queue.pop()]:
                    if region not in flood and not members & bit[region]:
                        if region in settled or not members & way_out[region]:
                            is_free = True
                            break
                        flood.add(region)
                        queue.append(region)
            settled |= flood
            if not is_free:
                enclosed.extend(flood)
        return enclosed

    def _flags_covering(self, region: int, members: int) -> _Links:
        while (entry := self._flags[region]) is None or (entry[0] and members & entry[0] != members):
            if entry is None:
                tile = self._tiles[self._tile_of[region]]
                is_small = self.size <= FULL_RANGE_REGIONS
                limit = np.inf if is_small else NEAR_LINKS * float(np.median(self.graph[tile].data))
                self.adopt(flag_links(self.graph, tile, limit))
            else:
                self.adopt(flag_links(self.graph, np.array([region])))
        return entry
