"""Tests of the spacing of agglomerations within an industry (section 8.2) and between industries (section 8.3)."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from functools import partial
from itertools import permutations
from typing import Callable

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import dijkstra

from ..errors import InputError
from ..numerics.arrays import Bools, Floats, Ints
from ..progress import Progress, parts, silent
from ..significance import FEWEST_REPLICATES, lower_p, upper_p
from ..simulation import MonteCarlo
from .network import RegionNetwork
from .placement import Placement
from .solids import solidify
from .starts import ANYWHERE, Starts

Pair = tuple[str, str]
"""The industry whose agglomerations are moved, and the one to which the distance is taken."""


@dataclass(frozen=True, eq=False)
class Agglomerations:
    """An industry's agglomerations, and where random versions of them may lie.

    Attributes:
        labels: Each region's agglomeration, numbered from 0, or -1.
        arena: The regions that random versions may take.
        held: Whether each agglomeration keeps its place in random versions.
        left_out: How many agglomerations lie outside the containment, and so take no part.
    """

    labels: Ints
    arena: Bools
    held: Bools
    left_out: int

    @classmethod
    def of(
        cls,
        network: RegionNetwork,
        clustered: ArrayLike,
        essential: ArrayLike | None = None,
        *,
        hold_rim: bool = True,
        progress: Progress = silent,
    ) -> Agglomerations:
        """Group the regions that are in a cluster into agglomerations.

        Args:
            network: The regions and their links.
            clustered: Whether each region is in one of the industry's clusters.
            essential: Whether it is in an essential one. If given, everything stays inside their containment
                (footnote 67).
            hold_rim: The containment is drawn around the observed agglomerations, so those on its rim are as far
                apart as can be. Holding them in place, and keeping the others off the rim, removes that bias.
            progress: The callback.
        """
        inside = np.asarray(clustered, dtype=bool)
        if inside.shape != (len(network),):
            raise InputError("Give the clusters as one True or False per region.")
        arena = np.ones(len(network), dtype=bool)
        if essential is not None:
            arena = solidify(network, np.asarray(essential, dtype=bool), progress)
        whole = network.patches(inside)
        kept = np.unique(whole[inside & arena])
        labels = np.where(np.isin(whole, kept), np.searchsorted(kept, whole), -1)
        held = np.zeros(len(kept), dtype=bool)
        if essential is not None and hold_rim:
            arena = arena & ~network.rim(arena) & ~network.boundary
            held[labels[(labels >= 0) & ~arena]] = True
        return cls(labels, arena, held, int(whole.max()) + 1 - len(kept))

    def __len__(self) -> int:
        return len(self.held)


@dataclass(frozen=True, eq=False)
class DistanceTest:
    """A mean distance to the nearest agglomeration, in the links' unit, against that of random versions.

    Attributes:
        observed: The mean over the agglomerations that can reach another; NaN if none can.
        simulated: The same for each random version; NaN where there was no room for one.
        p_value: NaN if there was nothing to test, or if too few random versions found room: under half, or under 19.
        unreachable: How many agglomerations have no other on their part of the network.
    """

    observed: float
    simulated: Floats
    p_value: float
    unreachable: int

    @property
    def expected(self) -> float:
        """The mean over the random versions."""
        return float(_finite_mean(self.simulated))


def spacing_test(
    network: RegionNetwork,
    industry: Agglomerations,
    areas: ArrayLike,
    test: MonteCarlo,
    progress: Progress = silent,
    *,
    starts: Starts = ANYWHERE,
) -> DistanceTest:
    """Are an industry's agglomerations farther apart than random ones of the same areas (equation 107)?

    Leave the industry itself out of the ``starts``, with :meth:`Starts.without`.
    """
    nearest = nearest_other(network.graph, industry.labels, len(industry))
    observed = float(_finite_mean(nearest))
    simulated = np.empty(0)
    if np.isfinite(observed) and not industry.held.all():
        replicate = partial(_random_spacing, network.graph, _placement(network, industry, areas, starts))
        simulated = np.array(test.run(replicate, _streams("spacing", industry, starts), progress, holds_gil=True))
    return _judged(observed, simulated, upper_p, nearest)


def coordination_tests(
    network: RegionNetwork,
    industries: Mapping[str, Agglomerations],
    areas: ArrayLike,
    test: MonteCarlo,
    progress: Progress = silent,
    *,
    starts: Starts = ANYWHERE,
    pairs: Collection[Pair] | None = None,
) -> dict[Pair, DistanceTest]:
    """Are one industry's agglomerations nearer to another's than random ones would be (equation 109)?

    Each industry is tested against those with at least as many agglomerations. A pair's own agglomerations are
    left out of the ``starts``. Given ``pairs``, only those are tested, each with the result that it has among all.
    """
    partners: dict[str, list[str]] = {}
    for name, other in testable_pairs(industries):
        if pairs is None or (name, other) in pairs:
            partners.setdefault(name, []).append(other)
    to_industry = {
        name: dijkstra(network.graph, indices=np.flatnonzero(industries[name].labels >= 0), min_only=True)
        for name in set().union(*partners.values())
    }
    results = {}
    for (name, others), share in parts(partners.items(), progress):
        industry = industries[name]
        tests = {}
        for (group, apart), step in parts(list(starts.for_pairs(name, others)), share):
            distances = np.column_stack([to_industry[other] for other in group])
            nearest, simulated = _nearest_of(industry.labels, distances), np.empty((0, len(group)))
            if test.replicates and not industry.held.all():
                replicate = partial(_random_distances, distances, _placement(network, industry, areas, apart))
                simulated = np.array(
                    test.run(replicate, _streams("coordination", industry, starts), step, holds_gil=True)
                )
            for column, (other, observed) in enumerate(zip(group, _finite_mean(nearest).tolist())):
                tests[other] = _judged(observed, simulated[:, column], lower_p, nearest[:, column])
        results.update({(name, other): tests[other] for other in others})
    return results


def testable_pairs(industries: Mapping[str, Agglomerations]) -> list[Pair]:
    """Each industry that has agglomerations, with each other that has at least as many."""
    return [(a, b) for a, b in permutations(industries, 2) if 0 < len(industries[a]) <= len(industries[b])]


def _placement(network: RegionNetwork, industry: Agglomerations, areas: ArrayLike, starts: Starts) -> Placement:
    sizes = np.asarray(areas, dtype=float)
    return Placement(
        network, industry.labels, industry.arena, industry.held, sizes, starts.weights_for(industry.labels)
    )


def _streams(test: str, industry: Agglomerations, starts: Starts) -> str:
    """On shared streams, one unlucky draw would misjudge all industries at once. Against land they are as released."""
    return test if starts.kind == "land" else f"{test} {np.flatnonzero(industry.labels >= 0).tolist()}"


def _judged(
    observed: float, simulated: Floats, tail: Callable[[float, Floats], Floats], nearest: Floats
) -> DistanceTest:
    """Where most placements fail, the rest are those that happened to pack well, and so no fair sample."""
    placed = int(np.isfinite(simulated).sum())
    is_fair = placed >= max(len(simulated) / 2, min(len(simulated), FEWEST_REPLICATES))
    p_value = float(tail(observed, simulated)) if is_fair else np.nan
    return DistanceTest(observed, simulated, p_value, int(np.isinf(nearest).sum()))


def nearest_other(graph: csr_matrix, labels: Ints, count: int) -> Floats:
    """The distance from each agglomeration to its nearest neighbour (equation 106), from one search.

    The shortest path to the nearest neighbour crosses the border of the agglomeration's Voronoi cell.
    """
    nearest = np.full(count, np.inf)
    if count > 1:
        distance, _, source = dijkstra(
            graph, indices=np.flatnonzero(labels >= 0), min_only=True, return_predecessors=True
        )
        cell = np.where(source >= 0, labels[np.maximum(source, 0)], -1)
        tail, head = np.repeat(np.arange(len(labels)), np.diff(graph.indptr)), graph.indices
        border = np.flatnonzero(cell[tail] != cell[head])
        np.minimum.at(nearest, cell[tail[border]], distance[tail[border]] + graph.data[border] + distance[head[border]])
    return nearest


def _nearest_of(labels: Ints, distances: Floats) -> Floats:
    """For each agglomeration, the least of each column over its regions (equation 108)."""
    regions = np.flatnonzero(labels >= 0)
    regions = regions[np.argsort(labels[regions])]
    return np.minimum.reduceat(distances[regions], np.flatnonzero(np.diff(labels[regions], prepend=-1)))


def _finite_mean(values: Floats) -> Floats:
    finite = np.isfinite(values)
    count = finite.sum(axis=0)
    return np.where(count > 0, np.where(finite, values, 0).sum(axis=0) / np.maximum(count, 1), np.nan)


def _random_spacing(graph: csr_matrix, placement: Placement, rng: np.random.Generator) -> float:
    labels = placement.draw(rng)
    return np.nan if labels is None else float(_finite_mean(nearest_other(graph, labels, int(labels.max()) + 1)))


def _random_distances(distances: Floats, placement: Placement, rng: np.random.Generator) -> Floats:
    labels = placement.draw(rng)
    return np.full(distances.shape[1], np.nan) if labels is None else _finite_mean(_nearest_of(labels, distances))
