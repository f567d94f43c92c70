"""Marcon and Puech's M: a sector's share of the weight around its establishments, over its share of all weight."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import partial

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
        pairs: At each distance, the neighbour sector's weight around its establishments over that around random ones.
            Unlike M it is not relative to who else is there, so it sides with K-density. None without a test.
    """

    curve: Curve
    local: Floats
    local_distance: float
    tested: Curve
    pairs: Floats | None = None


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
    """M for each sector, against random industries that take the place of as many establishments.

    Args:
        xy: All establishments, in km.
        sectors: The rows of each sector. One with no pair is left out of the result.
        weights: Each establishment's, 1 by default. A random industry keeps the sector's weights.
        neighbours: The rows of another sector, whose share is then measured. It keeps its sites in the simulations.
        max_distance: By default the median pair distance.
        distance_count: The number of distances, from 0 to the greatest.
        local_distance: For each establishment's own M; the nearest step is taken. By default a tenth of the greatest.
        papers_band: As for :func:`k_density`.
        test: The random industries.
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
    samples = {
        name: rows if len(rows) <= most else rows[random_sites(test.generator(f"sample of {name}"), len(rows), most)]
        for name, rows in usable.items()
        if len(rows) < len(pool) and test.replicates
    }
    # Sectors of one size share their random industries, unless their own weights count.
    keeps_weights = weights is not None and neighbours is None
    design_of = {name: (len(rows), name if keeps_weights else "") for name, rows in samples.items()}
    designs = sorted(set(design_of.values()))
    centres = pool if designs else np.unique(np.concatenate(list(usable.values())))
    memory.require(
        len(radii) * (26.0 * len(centres) + 10 * test.replicates * len(designs)),
        f"M for {len(centres):,} establishments at {len(radii)} distances",
        "Use fewer steps.",
    )
    shares = _Shares(points, mass, radii, centres, neighbours, part(progress, 0, 0.4))
    replicate = partial(shares.random, [size for size, _ in designs])
    if keeps_weights:
        replicate = partial(shares.random_with, [mass[samples[name]] for _, name in designs])
    simulated = np.array(test.run(replicate, "m", part(progress, 0.4, 0.9)) if designs else [])

    results, against = {}, partial(judge, radii, papers_band=papers_band, is_ratio=True)
    for (name, rows), share in parts(usable.items(), part(progress, 0.9, 1)):
        local, expected = shares.of(rows, share)
        random = simulated[:, designs.index(design_of[name])] if name in samples else None
        is_sampled = name in samples and len(rows) > most
        whole = tested = against(_m(local, expected), None if is_sampled else random)
        if is_sampled:
            tested = against(_m(*shares.of(samples[name], share)), random)
        own = local[:, column] / np.where(expected > 0, expected, np.nan)
        pairs = shares.pairs(rows, local, expected) if name in samples else None
        results[name] = MFunction(whole, own, float(radii[column]), tested, pairs)
    return results


def _m(local: Floats, expected: Floats) -> Floats:
    """Establishments with no neighbour drop out of both sums."""
    known = ~np.isnan(local)
    total = np.einsum("i,ij->j", expected, known)
    return np.sum(local, axis=0, where=known) / np.where(total > 0, total, np.nan)


class _Shares:
    """What all random industries share: the weight around each site, and that of a neighbour sector."""

    def __init__(
        self,
        xy: Floats,
        weights: Floats,
        radii: Floats,
        centres: Ints,
        neighbours: Ints | None,
        progress: Progress,
    ) -> None:
        self._xy, self._weights, self._radii, self._centres = xy, weights, radii, centres
        self._total = weights.sum()
        self._around = totals_within(xy[centres], xy, weights, radii, part(progress, 0, 0.9))
        self._around -= weights[centres, None]
        self._tiny = 1e-9 * weights[weights > 0].min()
        self._around[self._around <= self._tiny + 1e-13 * weights[centres, None]] = np.nan
        self._typical = np.sum(self._around, axis=0, where=self._around > 0) / len(centres)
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

    def pairs(self, rows: Ints, local: Floats, expected: Floats) -> Floats:
        """:attr:`MFunction.pairs`, from what :meth:`of` gave."""
        found = np.nansum(local * self._around[np.searchsorted(self._centres, rows)], axis=0)
        by_chance = (
            expected.sum() * self._typical if self._neighbours is None else len(rows) * self._neighbours[0].mean(axis=0)
        )
        return found / np.where(by_chance > 0, by_chance, np.nan)

    def random(self, sizes: list[int], rng: np.random.Generator) -> Floats:
        """M of a random industry of each size, whose own weights are 1 or do not count."""
        at = random_sites(rng, len(self._centres), sizes[-1])
        if self._neighbours is not None:
            local, expected = self._ratios(at, self._neighbours[0][at], self._neighbours[1])
            return np.array([_m(local[:size], expected[:size]) for size in sizes], dtype=np.float32)
        nested = _nested_totals(self._xy[self._centres[at]], None, self._radii, sizes)
        curves = [_m(*self._ratios(at[:size], nearby, size - 1.0)) for size, nearby in zip(sizes, nested)]
        return np.array(curves, dtype=np.float32)

    def random_with(self, weights: list[Floats], rng: np.random.Generator) -> Floats:
        """M of a random industry with each set of weights, which replace those of the sites that it takes."""
        at, curves = random_sites(rng, len(self._centres), len(weights[-1])), []
        xy, old, everyone = self._xy[self._centres[at]], self._weights[self._centres[at]], self._around[at]
        np.nan_to_num(everyone, copy=False)
        for own, replaced in zip(weights, _nested_totals(xy, old, self._radii, [*map(len, weights)])):
            size = len(own)
            (nearby,) = _nested_totals(xy[:size], own, self._radii, [size])
            around = np.maximum(everyone[:size] - replaced, 0) + nearby
            rest = self._total - old[:size].sum() + own.sum() - own
            local = nearby / np.where(around > self._tiny, around, np.nan)
            curves.append(_m(local, (own.sum() - own) / np.where(rest > 0, rest, np.inf)))
        return np.array(curves, dtype=np.float32)


def _nested_totals(xy: Floats, weights: Floats | None, radii: Floats, sizes: list[int]) -> Iterator[Floats]:
    """The others' weight within each radius among the first points, for each number of them. More only add pairs."""
    rings = np.zeros((len(xy), len(radii)))
    rings[:, 0] = -1 if weights is None else -weights
    for done, size in zip([0, *sizes], sizes):
        rings[done:size] += ring_totals(xy[done:size], xy[:size], None if weights is None else weights[:size], radii)
        if done:
            rings[:done] += ring_totals(
                xy[:done], xy[done:size], None if weights is None else weights[done:size], radii
            )
        yield rings[:size].cumsum(axis=1)
