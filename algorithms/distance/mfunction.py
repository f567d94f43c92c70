"""Marcon and Puech's M: a sector's share of the weight around its establishments, over its share of all weight."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from .. import memory
from ..numerics.arrays import Floats, Ints
from ..progress import Progress, part, parts, silent
from ..simulation import NO_TEST, MonteCarlo
from .envelopes import Curve, judge
from .rings import ring_totals, totals_within
from .sampling import distance_steps, random_sites

MOST_TESTED = 5000
"""A larger sector is measured whole, but tested on a sample of this size, since a replicate takes all pairs."""


@dataclass(frozen=True, eq=False)
class MFunction:
    """One sector's M.

    Attributes:
        curve: M at each distance; 1 by chance.
        local: Each establishment's own M at ``local_distance``; NaN if it has no neighbour that near.
        local_distance: In km.
        tested: The curve that the p-value and the verdict are from: the same, or that of a large sector's sample.
    """

    curve: Curve
    local: Floats
    local_distance: float
    tested: Curve


def m_function(
    xy: ArrayLike,
    sectors: Mapping[str, Ints],
    *,
    weights: ArrayLike | None = None,
    neighbours: Ints | None = None,
    max_distance: float | None = None,
    distance_count: int = 101,
    local_distance: float | None = None,
    papers_band: bool = False,
    test: MonteCarlo = NO_TEST,
    progress: Progress = silent,
) -> dict[str, MFunction]:
    """M for each sector, against random labellings in which every site keeps its weight.

    Args:
        xy: All establishments, in km.
        sectors: The rows of each sector. One with no pair is left out of the result.
        weights: Each establishment's, 1 by default.
        neighbours: The rows of another sector, whose share is then measured. It keeps its sites in the simulations.
        max_distance: By default the median pair distance.
        distance_count: The number of distances, from 0 to the greatest.
        local_distance: For each establishment's own M; the nearest step is taken. By default a tenth of the greatest.
        papers_band: As for :func:`k_density`.
        test: The random labellings.
        progress: The callback.
    """
    points = np.asarray(xy, dtype=float)
    mass = np.ones(len(points)) if weights is None else np.asarray(weights, dtype=float)
    radii = distance_steps(points, max_distance, distance_count)
    column = 1 + int(np.abs(radii[1:] - (radii[-1] / 10 if local_distance is None else local_distance)).argmin())
    least = 2 if neighbours is None else 1 if mass[neighbours].any() else np.inf
    usable = {
        name: rows
        for name, rows in sectors.items()
        if (np.count_nonzero(mass[rows]) if neighbours is None else len(rows)) >= least
    }
    if not usable:
        return {}
    pool = np.arange(len(points)) if neighbours is None else np.setdiff1d(np.arange(len(points)), neighbours)
    most = MOST_TESTED if neighbours is None else len(points)
    sizes = (
        sorted({min(len(rows), most) for rows in usable.values() if len(rows) < len(pool)}) if test.replicates else []
    )
    centres = pool if sizes else np.unique(np.concatenate(list(usable.values())))
    memory.require(
        len(radii) * (26.0 * len(centres) + 10 * test.replicates * len(sizes)),
        f"M for {len(centres):,} establishments at {len(radii)} distances",
        "Use fewer steps.",
    )
    shares = _Shares(points, mass, weights is None, radii, centres, neighbours, sizes, part(progress, 0, 0.4))
    simulated = np.array(test.run(shares, "m", part(progress, 0.4, 0.9))) if sizes else None

    results = {}
    for (name, rows), share in parts(usable.items(), part(progress, 0.9, 1)):
        local, expected = shares.of(rows, share)
        size = min(len(rows), most)
        random = simulated[:, sizes.index(size)] if simulated is not None and len(rows) < len(pool) else None
        whole = tested = judge(
            radii, _m(local, expected), random if size == len(rows) else None, papers_band=papers_band, neutral=1
        )
        if random is not None and size < len(rows):
            sample = rows[random_sites(test.generator(f"sample of {name}"), len(rows), size)]
            tested = judge(radii, _m(*shares.of(sample, share)), random, papers_band=papers_band, neutral=1)
        results[name] = MFunction(
            whole, local[:, column] / np.where(expected > 0, expected, np.nan), float(radii[column]), tested
        )
    return results


def _m(local: Floats, expected: Floats) -> Floats:
    """Establishments with no neighbour drop out of both sums."""
    known = ~np.isnan(local)
    total = np.einsum("i,ij->j", expected, known)
    return np.sum(local, axis=0, where=known) / np.where(total > 0, total, np.nan)


class _Shares:
    """What every labelling shares: the weight around each site, and that of a neighbour sector."""

    def __init__(
        self,
        xy: Floats,
        weights: Floats,
        are_ones: bool,
        radii: Floats,
        centres: Ints,
        neighbours: Ints | None,
        sizes: list[int],
        progress: Progress,
    ) -> None:
        self._xy, self._weights, self._are_ones, self._radii, self._centres, self._sizes = (
            xy,
            weights,
            are_ones,
            radii,
            centres,
            sizes,
        )
        self._total = weights.sum()
        self._around = totals_within(xy[centres], xy, weights, radii, part(progress, 0, 0.9))
        self._around -= weights[centres, None]
        self._around[self._around <= 1e-9 * weights[weights > 0].min() + 1e-13 * weights[centres, None]] = np.nan
        self._neighbours = None
        if neighbours is not None:
            nearby = totals_within(xy[centres], xy[neighbours], weights[neighbours], radii, part(progress, 0.9, 1))
            self._neighbours = nearby, weights[neighbours].sum()

    def _ratios(self, at: Ints, nearby: Floats, total: Floats | float) -> tuple[Floats, Floats]:
        rest = self._total - self._weights[self._centres[at]]
        return np.minimum(nearby / self._around[at], 1), total / np.where(rest > 0, rest, np.inf)

    def of(self, rows: Ints, progress: Progress) -> tuple[Floats, Floats]:
        """Each establishment's local share at each distance, and its global share; itself excluded."""
        at, own = np.searchsorted(self._centres, rows), self._weights[rows]
        if self._neighbours is not None:
            return self._ratios(at, self._neighbours[0][at], self._neighbours[1])
        nearby = totals_within(self._xy[rows], self._xy[rows], own, self._radii, progress) - own[:, None]
        return self._ratios(at, np.maximum(nearby, 0), own.sum() - own)

    def __call__(self, rng: np.random.Generator) -> Floats:
        """M of a random industry of each size. A larger one only adds pairs to the one before."""
        at = random_sites(rng, len(self._centres), self._sizes[-1])
        if self._neighbours is not None:
            local, expected = self._ratios(at, self._neighbours[0][at], self._neighbours[1])
            return np.array([_m(local[:size], expected[:size]) for size in self._sizes], dtype=np.float32)
        xy, own = self._xy[self._centres[at]], self._weights[self._centres[at]]
        rings, curves = np.zeros((len(at), len(self._radii))), []
        rings[:, 0] = -own
        for done, size in zip([0, *self._sizes], self._sizes):
            rings[done:size] += ring_totals(
                xy[done:size], xy[:size], None if self._are_ones else own[:size], self._radii
            )
            rings[:done] += ring_totals(
                xy[:done], xy[done:size], None if self._are_ones else own[done:size], self._radii
            )
            curves.append(_m(*self._ratios(at[:size], rings[:size].cumsum(axis=1), own[:size].sum() - own[:size])))
        return np.array(curves, dtype=np.float32)
