"""The flag sets of links, as bitsets.

A set of regions is a Python integer with one bit per region. Each directed link u→t has a *flag set*: the regions to
which some shortest path from u starts with that link.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import breadth_first_order

from ..numerics.arrays import Bools, Ints
from ..numerics.graphs import surroundings

TIE = 1e-9
"""Distances that differ by less than this share are equal."""


def to_bits(mask: Bools) -> int:
    return int.from_bytes(np.packbits(mask, bitorder="little").tobytes(), "little")


def to_mask(bits: int, size: int) -> Bools:
    packed = np.frombuffer(bits.to_bytes((size + 7) // 8, "little"), np.uint8)
    return np.unpackbits(packed, count=size, bitorder="little").view(bool)


def to_regions(bits: int) -> list[int]:
    if not bits & (bits - 1):
        return [bits.bit_length() - 1] if bits else []
    return to_mask(bits, bits.bit_length()).nonzero()[0].tolist()


class Flags(NamedTuple):
    """The flag sets of one region's links."""

    covered: int
    """The targets that were looked at; 0 for all."""
    targets: list[int]
    """A set for each link, in the graph's order."""


def flag_links(graph: csr_matrix, sources: Ints, limit: float = np.inf) -> dict[int, Flags]:
    """A link's targets are all that lies beyond it in its source's shortest-path DAG, up to a distance."""
    size = graph.shape[0]
    nodes, local, distance = surroundings(graph, sources, limit)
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

    beyond = np.zeros((slots, len(sources), size), dtype=bool)
    for k in range(slots):
        source, node = np.divmod(breadth_first_order(dags, entries + k, return_predecessors=False)[1:], count)
        beyond[k, source, nodes[node]] = True
    targets = {
        (source, neighbour): to_bits(beyond[k, source])
        for source, k, neighbour in zip(copy[first].tolist(), slot.tolist(), nodes[local.indices[edge[first]]].tolist())
    }

    flags = {}
    for source, region in enumerate(sources.tolist()):
        covered = np.zeros(size, dtype=bool)
        covered[nodes] = reached[source]
        neighbours = graph.indices[graph.indptr[region] : graph.indptr[region + 1]].tolist()
        flags[region] = Flags(
            0 if np.isinf(limit) else to_bits(covered), [targets.get((source, other), 0) for other in neighbours]
        )
    return flags
