"""The regional network of section 4.1."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from numbers import Real
from typing import Any, Callable

import numpy as np
from scipy.sparse import csr_matrix, triu
from scipy.sparse.csgraph import connected_components

from ..errors import InputError
from ..numerics.arrays import Bools, Floats, Ints
from ..numerics.graphs import component_labels, surroundings, tiles, undirected_graph
from ..progress import Progress, silent, steps
from .fans import Fan, fan_finder
from .flags import TIE
from .geodesics import Geodesics


@dataclass(frozen=True, eq=False)
class RegionNetwork:
    """Regions and the links between them. It remembers its shortest paths, so share one between industries.

    Attributes:
        pairs: The two regions of each link, by position.
        costs: Each link's length or travel time, the same both ways.
        boundary: For each region, whether it touches the outside of the study area.
    """

    pairs: Ints
    costs: Floats
    boundary: Bools
    _neighbourhoods: dict[float, list[list[int]]] = field(default_factory=dict, init=False, repr=False)
    _fans: dict[float, Callable[[int, int], Fan]] = field(default_factory=dict, init=False, repr=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "pairs", np.asarray(self.pairs, dtype=np.int64).reshape(-1, 2))
        object.__setattr__(self, "costs", np.asarray(self.costs, dtype=float))
        object.__setattr__(self, "boundary", np.asarray(self.boundary, dtype=bool))
        if len(self.pairs) != len(self.costs) or ((self.pairs < 0) | (self.pairs >= len(self))).any():
            raise InputError("Each link needs one cost, and two regions numbered from 0 as in `boundary`.")
        if not (np.isfinite(self.costs) & (self.costs > 0)).all():
            raise InputError("Every link's cost must be a positive number.")

    @classmethod
    def from_networkx(cls, graph: Any, *, weight: str = "weight") -> RegionNetwork:
        """Regions are numbered in the order of the graph's nodes. Of several edges between two, the cheapest counts.

        Args:
            graph: Each node has ``boundary``, which is true if it touches the outside of the study area.
            weight: The edges' attribute that holds the cost.
        """
        number = {node: row for row, node in enumerate(graph)}
        boundary = [is_outer for _, is_outer in graph.nodes(data="boundary")]
        if None in boundary:
            raise InputError("Each node needs `boundary`: whether its region touches the outside of the study area.")
        links: dict[tuple[int, ...], float] = {}
        for start, end, cost in graph.edges(data=weight):
            if not isinstance(cost, Real) or not float(cost) > 0:
                raise InputError(f"The edge from {start} to {end} needs a positive number as its `{weight}`.")
            if start != end:
                pair = tuple(sorted((number[start], number[end])))
                links[pair] = min(float(cost), links.get(pair, np.inf))
        return cls(np.array(list(links)), np.array(list(links.values())), np.array(boundary))

    def to_networkx(self, ids: Sequence[Hashable] | None = None) -> Any:
        """A ``Graph`` whose nodes have ``boundary``, and whose edges have their cost as ``weight``.

        Args:
            ids: The regions' nodes, by default their numbers.
        """
        import networkx

        nodes = list(range(len(self)) if ids is None else ids)
        if not len(set(nodes)) == len(nodes) == len(self):
            raise InputError(f"Give a different id for each of the {len(self):,} regions.")
        graph, links = networkx.Graph(), triu(self.graph, format="coo")
        graph.add_nodes_from((node, {"boundary": is_outer}) for node, is_outer in zip(nodes, self.boundary.tolist()))
        graph.add_weighted_edges_from(
            (nodes[start], nodes[end], cost) for start, end, cost in zip(links.row, links.col, links.data.tolist())
        )
        return graph

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "_fans": {}}

    def __len__(self) -> int:
        return len(self.boundary)

    @cached_property
    def graph(self) -> csr_matrix:
        """The costs as a symmetric sparse matrix."""
        return undirected_graph(len(self), self.pairs, self.costs)

    @cached_property
    def components(self) -> Ints:
        """The connected part of the network that each region is in."""
        return connected_components(self.graph, directed=False)[1]

    @cached_property
    def default_delta(self) -> float:
        """The 90th percentile of link costs (footnote 46)."""
        if not len(self.costs):
            return 1.0
        delta = float(np.percentile(self.costs, 90))
        # The limit is strict, so where most links cost the same it would stop every cluster from growing.
        return delta if np.mean(self.costs < delta * (1 - TIE)) >= 0.25 else delta * (1 + 1e-6)

    @cached_property
    def geodesics(self) -> Geodesics:
        # A part that edited links have cut off from the boundary would otherwise be one big hole.
        landlocked = np.bincount(self.components, self.boundary)[self.components] == 0
        return Geodesics(self.graph, self.boundary | landlocked)

    def within(self, delta: float, progress: Progress = silent) -> list[list[int]]:
        """Each region's δ-neighbourhood (equation 71)."""
        if delta not in self._neighbourhoods:
            near: list[list[int]] = [[] for _ in range(len(self))]
            for tile in steps(tiles(self.graph), progress):
                nodes, _, distances = surroundings(self.graph, tile, delta)
                for region, row in zip(tile.tolist(), distances < delta * (1 - TIE)):
                    near[region] = nodes[row].tolist()
            self._neighbourhoods[delta] = near
        return self._neighbourhoods[delta]

    def fans(self, delta: float) -> Callable[[int, int], Fan]:
        if delta not in self._fans:
            self._fans[delta] = fan_finder(self.geodesics, self.within(delta))
        return self._fans[delta]

    def patches(self, inside: Bools) -> Ints:
        """The maximal contiguous groups of the chosen regions, numbered from 0; -1 for the other regions."""
        labels = component_labels(len(self), self.pairs[inside[self.pairs].all(axis=1)])
        patches = np.full(len(self), -1)
        patches[inside] = np.unique(labels[inside], return_inverse=True)[1]
        return patches

    def rim(self, inside: Bools) -> Bools:
        """The chosen regions that have a link to one that is not."""
        return inside & (self.graph @ ~inside > 0)
