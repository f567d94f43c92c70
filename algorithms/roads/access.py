"""Where places join the roads."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy.sparse import csr_matrix

from ..numerics.arrays import Floats, Ints
from ..numerics.graphs import component_labels, undirected_graph
from .graph import Roads


@dataclass(frozen=True, eq=False)
class Access:
    """Each place's edge, and how far along it the place joins."""

    edge: Ints
    along: Floats
    km: Floats
    """The length of each place's straight access leg; infinite if no road is within its range."""

    @classmethod
    def of(cls, roads: Roads, places: Floats, longest: Floats) -> Access:
        """Join each place to its nearest road, passing over scraps of road that would lead it to no other place."""
        edge, along, km = roads.nearest(places)
        piece = component_labels(len(roads.xy), roads.edges)[roads.edges[:, 0]]
        useful = np.bincount(piece[edge[km <= longest]], minlength=piece.max() + 1)[piece] > 1
        stranded = np.flatnonzero(~useful[edge])
        if len(stranded) and useful.any():
            other, along[stranded], km[stranded] = roads.only(useful).nearest(places[stranded])
            edge[stranded] = np.flatnonzero(useful)[other]
        return cls(edge, along, np.where(km <= longest, km, np.inf))

    def graph(self, roads: Roads) -> tuple[csr_matrix, Ints]:
        """The roads' costs with a new node where each place joins them, and those nodes."""
        start, end = roads.ends
        spots = start[self.edge] + self.along[:, None] * (end - start)[self.edge]
        stops = len(roads.xy) + np.arange(len(spots))
        joined = replace(roads, xy=np.vstack([roads.xy, spots])).split(self.edge, self.along, stops)
        return undirected_graph(len(joined.xy), joined.edges, joined.km * joined.pace), stops
