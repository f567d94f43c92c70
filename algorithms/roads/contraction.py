"""The best routes between many nodes, found by taking the others out of the graph, as in contraction hierarchies.

A node is replaced by shortcuts between its neighbours, which keeps every distance among the nodes that stay.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from scipy.sparse import csr_matrix, triu
from scipy.sparse.csgraph import dijkstra

from ..numerics.arrays import Bools, Floats, Ints, groups, ranges
from ..numerics.graphs import undirected_graph
from ..progress import Progress, check_cancelled, part, silent, steps, waiting

_MOST_EDGES, _MOST_EDGES_AT_LAST = 12, 20
"""A node with more edges would leave too many shortcuts."""
MOST_CORE, BATCH_CELLS = 5000, 8_000_000
_SEARCHED_EDGES, _GROUP = 2_000_000, 32

_Removed = list[tuple[Ints, Ints, Floats]]
"""Groups of nodes in the order of their removal, with rows of the neighbours that they had then, and of the costs."""


def route_rows(graph: csr_matrix, stops: Ints, progress: Progress = silent) -> Iterator[tuple[slice, Floats]]:
    """The cost from each stop to all stops, some rows at a time. It is infinite where there is no route."""
    is_stop = np.isin(np.arange(graph.shape[0]), stops)
    graph, nodes = _contracted(graph, is_stop, _MOST_EDGES, None, waiting(progress))
    stops = nodes.searchsorted(stops)
    removed: _Removed = []
    top, core = _contracted(graph, np.zeros(len(nodes), bool), _MOST_EDGES_AT_LAST, removed, waiting(progress, 0.1))
    if len(core) > min(len(stops), MOST_CORE):
        for rows, costs in _searches(graph, stops, part(progress, 0.2, 1)):
            yield rows, costs[:, stops]
        return
    within_core = np.empty((len(core), len(core)))
    for rows, costs in _searches(top, np.arange(len(core)), part(progress, 0.2, 0.4)):
        within_core[rows] = costs
    for rows in steps(_batches(len(stops), min(BATCH_CELLS // len(nodes), 1024)), part(progress, 0.4, 1)):
        yield rows, _swept(stops[rows], len(nodes), removed, core, within_core)[stops].T


def _batches(count: int, size: int) -> list[slice]:
    return [slice(first, first + max(size, 1)) for first in range(0, count, max(size, 1))]


def _searches(graph: csr_matrix, sources: Ints, progress: Progress) -> Iterator[tuple[slice, Floats]]:
    for rows in steps(_batches(len(sources), _SEARCHED_EDGES // (graph.nnz + graph.shape[0] + 1)), progress):
        yield rows, dijkstra(graph, indices=sources[rows])


def _swept(sources: Ints, size: int, removed: _Removed, core: Ints, within_core: Floats) -> Floats:
    """From each source to every node. A best route climbs to nodes that went later, crosses the core and descends."""
    costs = np.full((size, len(sources)), np.inf)
    costs[sources, np.arange(len(sources))] = 0
    is_reached = np.isin(np.arange(len(costs)), sources)
    for nodes, neighbours, edges in removed:
        for at in np.flatnonzero(is_reached[nodes]).tolist():
            costs[neighbours[at]] = np.minimum(costs[neighbours[at]], costs[nodes[at]] + edges[at])
            is_reached[neighbours[at]] = True
    in_core = costs[core].T.copy()
    for row in in_core:
        entries = np.flatnonzero(np.isfinite(row))
        row[:] = (within_core[entries] + row[entries, None]).min(axis=0, initial=np.inf)
    costs[core] = in_core.T
    for nodes, neighbours, edges in reversed(removed):
        through = costs[neighbours]
        through += edges
        costs[nodes] = np.minimum(costs[nodes], through.min(axis=1, initial=np.inf))
    return costs


def _contracted(
    graph: csr_matrix, is_kept: Bools, most_edges: int, removed: _Removed | None, progress: Progress
) -> tuple[csr_matrix, Ints]:
    """What is left when few more nodes can go, and which nodes those are. The others are added to ``removed``."""
    nodes, rng = np.arange(graph.shape[0]), np.random.default_rng(0)
    while len(nodes):
        check_cancelled(progress)
        # Each round takes the nodes that have fewer edges than their neighbours, so no two of them are adjacent.
        degree = np.diff(graph.indptr)
        rank = np.where(is_kept[nodes] | (degree > most_edges), np.inf, degree + rng.random(len(nodes)))
        goes, owner = np.isfinite(rank), np.repeat(np.arange(len(nodes)), degree)
        goes[owner[rank[graph.indices] <= rank[owner]]] = False
        if goes.sum() <= len(nodes) / 200:
            break
        if removed is not None:
            for count, alike in enumerate(groups(np.where(goes, degree, -1))):
                for rows in _batches(len(alike), _GROUP):
                    own = graph.indptr[alike[rows], None] + np.arange(count)
                    removed.append((nodes[alike[rows]], nodes[graph.indices[own]], graph.data[own][..., None]))
        shortcuts, through = _detours(graph, np.flatnonzero(goes))
        edges, number = triu(graph, format="coo"), np.cumsum(~goes) - 1
        stays = ~goes[edges.row] & ~goes[edges.col]
        pairs = number[np.vstack([np.column_stack([edges.row, edges.col])[stays], shortcuts])]
        nodes = nodes[~goes]
        graph = _unbeaten(undirected_graph(len(nodes), pairs, np.append(edges.data[stays], through)), progress)
    return graph, nodes


def _detours(graph: csr_matrix, middles: Ints) -> tuple[Ints, Floats]:
    """Each pair of neighbours of each of these nodes, and its cost by way of that node."""
    degree = np.diff(graph.indptr)[middles]
    first = ranges(graph.indptr[middles], degree)
    later = np.repeat(graph.indptr[middles + 1], degree) - first - 1
    first, second = np.repeat(first, later), ranges(first + 1, later)
    return np.column_stack([graph.indices[first], graph.indices[second]]), graph.data[first] + graph.data[second]


def _unbeaten(graph: csr_matrix, progress: Progress) -> csr_matrix:
    """Without the edges that two others beat."""
    graph.sort_indices()
    size, degree = graph.shape[0], np.diff(graph.indptr).astype(np.int64)
    keys = np.repeat(np.arange(size, dtype=np.int64), degree) * size + graph.indices
    work = np.cumsum(degree**2) // _SEARCHED_EDGES
    is_beaten = np.zeros(graph.nnz, dtype=bool)
    for middles in steps(np.split(np.arange(size), np.flatnonzero(np.diff(work)) + 1), waiting(progress)):
        pairs, costs = _detours(graph, middles)
        wanted = pairs[:, 0].astype(np.int64) * size + pairs[:, 1]
        at = np.minimum(keys.searchsorted(wanted), len(keys) - 1)
        is_beaten[at[(keys[at] == wanted) & (costs < graph.data[at])]] = True
    pairs = np.column_stack(np.divmod(keys, max(size, 1)))
    stays = ~is_beaten & (pairs[:, 0] < pairs[:, 1])
    return undirected_graph(size, pairs[stays], graph.data[stays])
