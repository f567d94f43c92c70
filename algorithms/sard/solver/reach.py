"""The convolutions of equation 1, with soft edges: a unit counts by the share of it that lies within the radius."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property, partial
from typing import Callable, Protocol

import numpy as np
from scipy.sparse import coo_matrix, csr_matrix
from scipy.spatial import cKDTree

from ...geometry.neighbours import pair_blocks, require_pairs_fit
from ...numerics.arrays import Floats, ranges
from ...numerics.convolution import Convolver
from ...progress import Progress, part, parts
from ..kernels import Kernel
from ..raster import RasterSpace

Interactions = Sequence[tuple[float, Kernel]]
"""Each kernel with its γ."""
Potential = Callable[[Floats], Floats]
"""From a density, or from several as columns, to Σ γ (K * y)."""

_RING_GROWTH = 0.12
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(4)


class Reach(Protocol):
    """What lies within some distance of each unit.

    Attributes:
        edges: The radii in km, from 0, of the rings that divide that distance.
    """

    edges: Floats

    def ring_sums(self, density: Floats) -> Floats:
        """The mass in each ring around each unit, a column to a ring."""

    def heights(self, kernel: Kernel) -> Floats:
        """The weights on those sums that stand for a kernel."""

    def potential(self, interactions: Interactions) -> Potential: ...


def ring_edges(width: float, radius: float) -> Floats:
    """Half a unit's width apart, and further out in proportion to the distance."""
    edges = [0.0]
    while edges[-1] < radius:
        edges.append(edges[-1] + max(width / 2, _RING_GROWTH * edges[-1]))
    return np.array(edges)


def ring_means(kernel: Kernel, edges: Floats) -> Floats:
    """The kernel's mean height on each ring."""
    inner, outer = np.minimum(edges[:-1], kernel.radius), np.minimum(edges[1:], kernel.radius)
    distance = inner[:, None] + np.outer(outer - inner, (_NODES + 1) / 2)
    return (kernel.height(distance) * distance) @ _WEIGHTS * (outer - inner) / np.diff(edges**2)


class RegionReach:
    """A kernel is level on each ring. Seen from afar, a region is a disc as deep as itself in that direction.

    Discs of the regions' areas would leave noise in the potential, which biases the choice of kernels.
    """

    def __init__(self, centres: Floats, spreads: Floats, areas: Floats, edges: Floats, progress: Progress) -> None:
        self.edges, size, rings = edges, len(areas), len(edges) - 1
        tree, radii = cKDTree(centres), 2 * np.sqrt(spreads[:, 0] + spreads[:, 2])
        require_pairs_fit(centres, float(edges[-1]), "The longest radius", bytes_each=150)
        found = []
        # Discs of like size are looked up together, so that one huge region does not widen every search.
        classes = np.ceil(np.log2(1 + 8 * radii / edges[-1]))
        for kind, own in parts(np.unique(classes).tolist(), part(progress, 0, 0.9)):
            members = np.flatnonzero(classes == kind)
            for block, place, other, distance in pair_blocks(
                centres[members], edges[-1] + radii[members].max(), own, tree
            ):
                source = members[block[place]]
                depth = _depths(spreads[source], centres[other] - centres[source], distance)
                near = distance - depth < edges[-1]
                source, target = source[near], other[near]
                counts, ring, share = _ring_shares(distance[near], depth[near], edges)
                whole = (values.astype(np.int32) for values in (target, source, counts, ring))
                found.append((*whole, share * np.repeat(areas[source], counts)))
        target, source, counts, ring, area = (np.concatenate(column) for column in zip(*found))
        del found
        order = np.argsort(target, kind="stable")
        self._by_pair = csr_matrix((area, ring, np.append(0, np.cumsum(counts))), (len(counts), rings))[order]
        self._structure = source[order], np.append(0, np.cumsum(np.bincount(target, minlength=size))).astype(np.int32)
        rows = np.repeat(target[order] * rings, counts[order]) + self._by_pair.indices
        columns = np.repeat(source[order], counts[order])
        self._by_ring = coo_matrix((self._by_pair.data, (rows, columns)), (size * rings, size))

    def ring_sums(self, density: Floats) -> Floats:
        return (self._by_ring @ density).reshape(len(density), -1)

    def heights(self, kernel: Kernel) -> Floats:
        return ring_means(kernel, self.edges)

    def potential(self, interactions: Interactions) -> Potential:
        heights = sum(gamma * self.heights(kernel) for gamma, kernel in interactions)
        if not np.any(heights):
            return np.zeros_like
        return csr_matrix((self._by_pair @ heights, *self._structure), (self._by_ring.shape[1],) * 2).dot


def _depths(spreads: Floats, offsets: Floats, distance: Floats) -> Floats:
    """The radii of discs that have the regions' variance along these offsets; at no offset, their mean variance."""
    (xx, xy, yy), (x, y) = spreads.T, offsets.T
    along = (xx * x * x + 2 * xy * x * y + yy * y * y) / np.where(distance > 0, distance**2, np.inf)
    return 2 * np.sqrt(np.where(along > 0, along, (xx + yy) / 2))


def _ring_shares(distance: Floats, radius: Floats, edges: Floats) -> tuple[Floats, Floats, Floats]:
    """For discs at these distances: how many rings each meets, and then those rings and its share in each."""
    first = np.searchsorted(edges, np.maximum(distance - radius, 0), side="right") - 1
    counts = np.minimum(np.searchsorted(edges, distance + radius), len(edges) - 1) - first
    ring = ranges(first, counts)
    within = _share_within(np.repeat(distance, counts), np.repeat(radius, counts), edges[ring + 1])
    share, starts = np.diff(within, prepend=0), np.cumsum(counts) - counts
    share[starts] = within[starts]
    return counts, ring, share


def _share_within(distance: Floats, radius: Floats, limit: Floats) -> Floats:
    """The share of a disc, whose centre is that far off, within a limit."""
    share = np.minimum(limit / radius, 1) ** 2
    cut = np.flatnonzero(np.abs(limit - radius) < distance)
    d, s = distance[cut] / radius[cut], limit[cut] / radius[cut]
    own, other = np.clip((d * d + 1 - s * s) / (2 * d), -1, 1), np.clip((d * d + s * s - 1) / (2 * d * s), -1, 1)
    share[cut] = (np.arccos(own) + s * s * np.arccos(other) - d * np.sqrt(1 - own * own)) / np.pi
    return share


class RasterReach:
    """By FFT."""

    def __init__(self, space: RasterSpace, areas: Floats, edges: Floats) -> None:
        self.edges, self._space, self._areas, self._width = edges, space, areas, float(np.sqrt(space.areas[0]))
        self._convolver = Convolver(space.valid.shape, space.cell, edges[-1] + self._width)

    def _within(self, distance: Floats, limit: float) -> Floats:
        """The share of a cell within a limit."""
        own = min(np.pi * (limit / self._width) ** 2, 1)
        return np.where(distance > 0, np.clip((limit - distance) / self._width + 0.5, 0, 1), own)

    @cached_property
    def _rings(self) -> list[Floats]:
        discs = [self._convolver.kernel(partial(self._within, limit=edge)) for edge in self.edges]
        return list(np.diff(discs, axis=0))

    def _convolved(self, density: Floats, kernels: Sequence[Floats]) -> Floats:
        mass = self._convolver.spectrum(self._space.grid(density * self._areas))
        return np.column_stack([self._convolver.grid(mass * kernel)[self._space.valid] for kernel in kernels])

    def ring_sums(self, density: Floats) -> Floats:
        return self._convolved(density, self._rings)

    @cached_property
    def _projection(self) -> tuple[Floats, Floats]:
        """The distances between cells, and the map from weights at them to weights on the rings.

        It matches the weight within each distance by least squares, and the total all but exactly. Means on the rings
        would follow a radius only to the nearest ring.
        """
        distance, counts = np.unique(self._convolver.distances, return_counts=True)
        rings = np.diff([self._within(distance, edge) for edge in self.edges], axis=0).T
        roots = np.sqrt(np.diff(distance, append=100 * self.edges[-1]))
        from_totals = np.linalg.pinv(roots[:, None] * np.cumsum(counts[:, None] * rings, axis=0), 1e-9) * roots
        return distance, np.cumsum(from_totals[:, ::-1], axis=1)[:, ::-1] * counts

    def _weights(self, kernel: Kernel, distance: Floats) -> Floats:
        mean = np.maximum(distance, 0.38 * self._width)  # From a cell's centre to its own points.
        return kernel.height(mean) * self._within(distance, kernel.radius)

    def heights(self, kernel: Kernel) -> Floats:
        distance, to_rings = self._projection
        return to_rings @ self._weights(kernel, distance)

    def potential(self, interactions: Interactions) -> Potential:
        if not any(gamma for gamma, _ in interactions):
            return np.zeros_like
        kernel = [self._convolver.kernel(lambda d: np.sum([g * self._weights(k, d) for g, k in interactions], axis=0))]
        return lambda y: np.hstack([self._convolved(column, kernel) for column in np.atleast_2d(y.T)]).reshape(y.shape)
