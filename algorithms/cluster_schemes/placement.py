"""Random versions of an industry's agglomerations (section 8.2)."""

from __future__ import annotations

import heapq
from collections.abc import Iterator

import numpy as np

from ..numerics.arrays import Bools, Floats, Ints
from .network import RegionNetwork

_STARTS_TRIED = 20
_DRAWS_TRIED = 5


class Placement:
    """Regrows the agglomerations, largest first, each outward from a random region until it has about its own area.

    Observed agglomerations never touch, by definition. Random ones that could would make any pattern look widely
    spaced, so each also keeps its neighbours free.
    """

    def __init__(
        self,
        network: RegionNetwork,
        labels: Ints,
        arena: Bools,
        held: Bools,
        areas: Floats,
        weights: Floats | None = None,
    ) -> None:
        graph = network.graph
        self._links = [
            list(zip(graph.indices[start:stop].tolist(), graph.data[start:stop].tolist()))
            for start, stop in zip(graph.indptr.tolist(), graph.indptr[1:].tolist())
        ]
        self._areas: list[float] = areas.tolist()
        fixed = np.append(held, False)[labels]
        self._fixed = np.where(fixed, labels, -1)
        free = arena & ~fixed & (graph @ fixed == 0)
        self._free, self._starts = free.tolist(), np.flatnonzero(free if weights is None else free & (weights > 0))
        self._weights = None if weights is None else weights[self._starts]
        sizes = np.bincount(labels + 1, areas)[1:]
        self._moving = [
            (label, sizes[label]) for label in np.argsort(-sizes, kind="stable").tolist() if not held[label]
        ]

    def draw(self, rng: np.random.Generator) -> Ints | None:
        """Each region's random agglomeration or -1; None if they cannot be fitted in."""
        for _ in range(_DRAWS_TRIED):
            labels, free = self._fixed.copy(), self._free.copy()
            starts = iter(self._shuffled_starts(rng).tolist())
            for label, size in self._moving:
                regions = self._place(size, starts, free)
                if not regions:
                    break
                labels[regions] = label
                for region in regions:
                    free[region] = False
                    for neighbour, _cost in self._links[region]:
                        free[neighbour] = False
            else:
                return labels
        return None

    def _shuffled_starts(self, rng: np.random.Generator) -> Ints:
        if self._weights is None:
            return rng.permutation(self._starts)
        # Of exponential waiting times, each ends first with a chance in proportion to its rate.
        return self._starts[np.argsort(rng.exponential(1 / self._weights))]

    def _place(self, size: float, starts: Iterator[int], free: list[bool]) -> list[int]:
        """The first growth that is not hemmed in, else the one that came closest."""
        best: list[int] = []
        least_missing, tried = np.inf, 0
        for start in starts:
            if free[start]:
                regions, missing = self._grow(start, size, free)
                if missing < least_missing:
                    best, least_missing = regions, missing
                tried += 1
                if missing <= 0.1 * size or tried == _STARTS_TRIED:
                    break
        return best

    def _grow(self, start: int, size: float, free: list[bool]) -> tuple[list[int], float]:
        """The nearest free regions whose area comes closest to ``size``, and what is missing if room ran out."""
        taken: dict[int, None] = {}
        heap = [(0.0, start)]
        while heap:
            distance, region = heapq.heappop(heap)
            if region in taken:
                continue
            if taken and self._areas[region] > 2 * size:
                return list(taken), 0.0
            taken[region] = None
            size -= self._areas[region]
            if size <= 0:
                break
            for neighbour, cost in self._links[region]:
                if free[neighbour] and neighbour not in taken:
                    heapq.heappush(heap, (distance + cost, neighbour))
        return list(taken), max(size, 0.0)
