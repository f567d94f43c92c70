"""Helpers over scipy's sparse graphs."""

from __future__ import annotations

import numpy as np
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import connected_components, dijkstra

from .arrays import Floats, Ints, groups


def undirected_graph(size: int, pairs: Ints, costs: Floats) -> csr_matrix:
    """A symmetric matrix of costs. Of parallel edges the cheapest counts, and loops do not."""
    low, high = pairs.min(axis=1).astype(np.int64), pairs.max(axis=1)
    order = np.lexsort((costs, low * size + high))
    order = order[low[order] != high[order]]
    kept = order[np.diff(low[order] * size + high[order], prepend=-1) != 0]
    # In a sparse matrix a cost of zero would mean no edge.
    half = csr_matrix((np.maximum(costs[kept], 1e-12), (low[kept], high[kept])), shape=(size, size))
    graph = (half + half.T).tocsr()
    # The graph routines of older scipy releases take 32-bit indices only.
    return csr_matrix((graph.data, graph.indices.astype(np.int32), graph.indptr.astype(np.int32)), shape=graph.shape)


def component_labels(size: int, pairs: Ints) -> Ints:
    """The connected component of each node."""
    return connected_components(undirected_graph(size, pairs, np.ones(len(pairs))), directed=False)[1]


def surroundings(graph: csr_matrix, sources: Ints, limit: float) -> tuple[Ints, csr_matrix, Floats]:
    """The nodes within ``limit`` of any source, their subgraph, and the distance from each source to each of them.

    Cutting the subgraph out first makes the cost independent of the whole graph's size.
    """
    nodes = np.flatnonzero(np.isfinite(dijkstra(graph, indices=sources, min_only=True, limit=limit)))
    local = graph if len(nodes) == graph.shape[0] else graph[nodes][:, nodes]
    return nodes, local, dijkstra(local, indices=np.searchsorted(nodes, sources), limit=limit)


def tiles(graph: csr_matrix, size: int = 48) -> list[Ints]:
    """All nodes, in compact groups of about ``size``."""
    hubs = np.arange(0, graph.shape[0], size)
    nearest = dijkstra(graph, indices=hubs, min_only=True, return_predecessors=True, unweighted=True)[2]
    cells = groups(np.unique(nearest, return_inverse=True)[1])
    return [tile for cell in cells for tile in np.array_split(cell, -(-len(cell) // (2 * size)))]
