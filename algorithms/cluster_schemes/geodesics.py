"""Closing a set of regions under shortest paths and holes (sections 4.2 to 4.4), on bitsets.

A set of regions is a Python integer with one bit per region. Each directed link u→t has a *flag set*: the regions to
which some shortest path from u starts with that link. A set is d-convex exactly when no link that leaves it is
flagged for one of its members, so growing a hull takes a few ANDs per region and no search.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import breadth_first_order, dijkstra

from .. import memory
from ..numerics.arrays import Bools, Ints
from ..numerics.graphs import surroundings, tiles
from ..progress import Progress, check_cancelled, silent

TIE = 1e-9
"""Distances that differ by less than this share are equal."""

FULL_RANGE_REGIONS = 5000
"""In larger networks, flags first cover only ``NEAR_LINKS`` typical links, and the whole network on demand."""
NEAR_LINKS = 16
_REMEMBERED_BITS = 2e9

Flags = tuple[int, list[tuple[int, int, int, bool]]]
"""The targets that a region's flags cover (0 for all); and each link's far end, its bit, the flag set, and whether the
link is blind: no shortest path to the boundary starts with it."""


def to_bits(mask: Bools) -> int:
    return int.from_bytes(np.packbits(mask, bitorder="little").tobytes(), "little")


def to_mask(bits: int, size: int) -> Bools:
    packed = np.frombuffer(bits.to_bytes((size + 7) // 8, "little"), np.uint8)
    return np.unpackbits(packed, count=size, bitorder="little").view(bool)


def to_regions(bits: int) -> list[int]:
    if not bits & (bits - 1):
        return [bits.bit_length() - 1] if bits else []
    return to_mask(bits, bits.bit_length()).nonzero()[0].tolist()


class Geodesics:
    """A network's flag sets, built as they are needed, and its ways out to the boundary."""

    def __init__(self, graph: csr_matrix, boundary: Bools) -> None:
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
        self._flags: list[Flags | None] = [None] * size
        self._way_out = self._ways_out()
        self.around_enclaves = [r for r in self.regions if self._enclosed(self.bit[r], self.neighbours[r])]
        self._pair_solids: dict[tuple[int, int], tuple[int, list[int]]] = {}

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

    def pair_solid(self, first: int, second: int, progress: Progress) -> tuple[int, list[int]]:
        """The solid of two regions and its other members. Every industry and random pattern asks for these."""
        pair = (first, second) if first < second else (second, first)
        solid = self._pair_solids.get(pair)
        if solid is None:
            if len(self._pair_solids) * self.size > _REMEMBERED_BITS:
                self._pair_solids = {}
            both = self.bit[first] | self.bit[second]
            self._pair_solids[pair] = solid = self.close(both, list(pair), self.bit, self.alone, progress)
        return solid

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

    def _flags_covering(self, region: int, members: int) -> Flags:
        if self._flags[region] is None:
            tile = self._tiles[self._tile_of[region]]
            is_small = self.size <= FULL_RANGE_REGIONS
            self._build(tile, np.inf if is_small else NEAR_LINKS * float(np.median(self.graph[tile].data)))
        entry = self._flags[region]
        if entry is not None and (not entry[0] or members & entry[0] == members):
            return entry
        return self._build(np.array([region]), np.inf)[0]

    def _build(self, sources: Ints, limit: float) -> list[Flags]:
        """Flag the sources' links: a link's targets are all that lies beyond it in its source's shortest-path DAG."""
        nodes, local, distance = surroundings(self.graph, sources, limit)
        count, roots = len(nodes), np.searchsorted(nodes, sources)
        reached = np.isfinite(distance)
        # Unreached nodes become NaN, which compares false with everything.
        distance = np.where(reached, distance, np.nan)
        tails = np.repeat(np.arange(count), np.diff(local.indptr))
        arrival = np.repeat(distance, np.diff(local.indptr), axis=1) + local.data
        copy, edge = np.divmod(np.flatnonzero(arrival <= (distance * (1 + TIE))[:, local.indices]), local.nnz or 1)
        tail, head = copy * count + tails[edge], copy * count + local.indices[edge]

        # The DAGs of all sources form one graph. Extra node k leads into the k-th link of every source.
        first = np.flatnonzero(tails[edge] == roots[copy])
        slot = np.arange(len(first)) - np.searchsorted(copy[first], copy[first])
        entries, slots = len(sources) * count, int(slot.max(initial=-1)) + 1
        by_slot = np.argsort(slot, kind="stable")
        degrees = np.bincount(np.concatenate([tail, entries + slot]), minlength=entries + slots)
        heads = np.concatenate([head, head[first[by_slot]]]).astype(np.int32)
        dags = csr_matrix((np.ones(len(heads)), heads, np.r_[0, np.cumsum(degrees)]), shape=(len(degrees),) * 2)

        beyond = np.zeros((slots, len(sources), self.size), dtype=bool)
        for k in range(slots):
            source, node = np.divmod(breadth_first_order(dags, entries + k, return_predecessors=False)[1:], count)
            beyond[k, source, nodes[node]] = True
        targets = {
            (source, neighbour): to_bits(beyond[k, source])
            for source, k, neighbour in zip(
                copy[first].tolist(), slot.tolist(), nodes[local.indices[edge[first]]].tolist()
            )
        }

        built, boundary = [], to_bits(self.boundary)
        for source, region in enumerate(sources.tolist()):
            covered = np.zeros(self.size, dtype=bool)
            covered[nodes] = reached[source]
            flagged = {other: targets.get((source, other), 0) for other in self.neighbours[region]}
            links = [(other, self.bit[other], far, not far & boundary) for other, far in flagged.items()]
            built.append((0 if np.isinf(limit) else to_bits(covered), links))
            self._flags[region] = built[-1]
        return built
