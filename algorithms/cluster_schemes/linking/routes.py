"""Shortest routes between nearby places."""

from __future__ import annotations

import numpy as np

from ...numerics.arrays import Floats, Ints, groups
from ...numerics.graphs import surroundings, tiles, undirected_graph
from ...progress import Progress, silent, steps
from ...roads.access import Access
from ...roads.graph import Roads


def route_costs(
    roads: Roads, access: Access, access_pace: float, pairs: Ints, limits: Floats, progress: Progress = silent
) -> Floats:
    """The cost of the best route between pairs of places, with access legs at the given pace.

    It is infinite where a place has no access, or no route costs at most the pair's limit.
    """
    graph, stops = access.graph(roads)
    costs = np.full(len(pairs), np.inf)
    legs = access_pace * access.km[pairs].sum(axis=1)
    limits = limits - legs
    from_place = groups(np.where(limits >= 0, pairs[:, 0], -1), len(stops))
    for tile in steps(tiles(undirected_graph(len(stops), pairs, np.ones(len(pairs))), 24), progress):
        todo = np.concatenate([from_place[place] for place in tile])
        # Most routes are nearly direct, and a search's work grows with the square of its range.
        for share in (0.3, 1.0):
            if not len(todo):
                break
            sources, row = np.unique(stops[pairs[todo, 0]], return_inverse=True)
            nodes, _, distance = surroundings(graph, sources, share * limits[todo].max())
            column = np.minimum(np.searchsorted(nodes, stops[pairs[todo, 1]]), len(nodes) - 1)
            costs[todo] = np.where(nodes[column] == stops[pairs[todo, 1]], distance[row, column], np.inf)
            todo = todo[np.isinf(costs[todo])]
    return np.where(costs <= limits, np.maximum(costs + legs, 1e-6), np.inf)
