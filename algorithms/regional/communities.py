"""Groups of industries, as the communities of a graph."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from .. import memory
from ..errors import InputError
from ..numerics.arrays import Ints
from ..progress import Progress, part, silent, steps
from ..simulation import DEFAULT_SEED

_BYTES_A_LINK = 1000


def group_industries(closeness: ArrayLike, seed: int = DEFAULT_SEED, progress: Progress = silent) -> Ints:
    """Each sector's Louvain community (Blondel and others 2008), the largest being 0. It needs networkx.

    Args:
        closeness: A symmetric matrix, such as ``Relatedness.excess`` or ``proximity``. A sector whose diagonal entry is
            NaN is in no group, -1; otherwise the diagonal is ignored. A sector that is close to none is its own group.
        seed: The same seed and order of sectors give the same groups.
        progress: The callback.
    """
    import networkx as nx

    weights = np.asarray(closeness, dtype=float)
    if weights.ndim != 2 or len(weights) != len(weights.T) or (weights < 0).any():
        raise InputError("The closeness must be a square matrix of numbers of 0 or more.")
    links, sectors = np.triu(weights > 0, 1), np.flatnonzero(~np.isnan(weights.diagonal())).tolist()
    memory.require(
        _BYTES_A_LINK * float(links.sum()),
        f"Grouping {len(sectors):,} industries",
        f"Up to {int(np.sqrt(2 * memory.available() / _BYTES_A_LINK)):,} would fit: use broader ones.",
    )
    graph = nx.empty_graph(sectors)
    for sector in steps(sectors, part(progress, 0, 0.25)):
        others = np.flatnonzero(links[sector]).tolist()
        graph.add_weighted_edges_from(zip([sector] * len(others), others, weights[sector, others].tolist()))
    communities = [{sector} for sector in sectors]
    for level, found in enumerate(nx.community.louvain_partitions(graph, seed=seed) if links.any() else ()):
        communities = [set(members) for members in found]
        progress(1 - 0.25 / (level + 1))
    group = np.full(len(weights), -1)
    for number, members in enumerate(sorted(communities, key=lambda members: (-len(members), min(members)))):
        group[list(members)] = number
    return group
