"""Marcon and Puech's M: a sector's share of the weight around its establishments, over its share of all weight.

Its density form m (Lang, Marcon and Puech 2014) counts the neighbours at about a distance, and not all within it.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from .. import memory
from ..errors import InputError
from ..numerics.arrays import Floats, Ints
from ..progress import Progress, part, parts, silent
from ..roads import RoadDistances
from ..simulation import NO_TEST, MonteCarlo
from .envelopes import Curve, judge
from .kdensity import check_bandwidth, default_bandwidth
from .places import Places, as_places, unit_of
from .rings import totals_within
from .sampling import distance_steps, random_sites
from .windows import Discs, Shells, Window

MOST_TESTED = 5000
"""A larger sector is measured whole, but tested on a sample of this size, since a replicate takes all pairs."""


@dataclass(frozen=True, eq=False)
class MFunction:
    """One sector's M.

    Attributes:
        curve: M or m at each distance; 1 by chance. The size of its effect is always that of M.
        local: Each establishment's own M at ``local_distance``; NaN if it has no neighbour that near.
        local_distance: In km, or in the unit of the roads.
        tested: The curve that the p-value and the verdict are from: the same, or that of a large sector's sample.
        pairs: At each distance, the neighbour sector's weight around its establishments over that around random ones.
            Unlike M it is not relative to who else is there, so it sides with K-density. None for m, and
            without a test.
    """

    curve: Curve
    local: Floats
    local_distance: float
    tested: Curve
    pairs: Floats | None = None


def m_function(
    xy: ArrayLike | RoadDistances,
    sectors: Mapping[str, Ints],
    *,
    weights: ArrayLike | None = None,
    neighbours: Ints | None = None,
    max_distance: float | None = None,
    distance_count: int = 101,
    local_distance: float | None = None,
    form: str = "cumulative",
    bandwidth: float | None = None,
    papers_band: bool = False,
    test: MonteCarlo = NO_TEST,
    progress: Progress = silent,
) -> dict[str, MFunction]:
    """M for each sector, against random industries that take the place of as many establishments.

    Args:
        xy: All establishments, in km. Or their :class:`RoadDistances`, whose unit then replaces km throughout.
        sectors: The rows of each sector. One with no pair is left out of the result.
        weights: Each establishment's, 1 by default. A random industry keeps the sector's weights.
        neighbours: The rows of another sector, whose share is then measured. It keeps its sites in the simulations.
        max_distance: By default the median pair distance.
        distance_count: The number of distances, from 0 to the greatest.
        local_distance: For each establishment's own M; the nearest step is taken. By default a tenth of the greatest.
        form: "cumulative" for M, or "density" for m. There a neighbour counts by a Gaussian kernel around each
            distance, and an establishment with none within four bandwidths of it drops out.
        bandwidth: m's, in km. By default that of each sector's K-density, which its random industries keep.
        papers_band: As for :func:`k_density`.
        test: The random industries.
        progress: The callback.
    """
    if form not in ("cumulative", "density") or (form == "cumulative" and bandwidth is not None):
        raise InputError('The form must be "cumulative" or "density", and only the density takes a bandwidth.')
    points = as_places(xy)
    mass = np.ones(len(points)) if weights is None else np.asarray(weights, dtype=float)
    radii = distance_steps(points, max_distance, distance_count)
    check_bandwidth(bandwidth, radii[-1], unit_of(points), 1000)
    column = 1 + int(np.abs(radii[1:] - (radii[-1] / 10 if local_distance is None else local_distance)).argmin())
    least = 2 if neighbours is None else 1 if mass[neighbours].any() else np.inf
    usable = {
        name: rows
        for name, rows in sectors.items()
        if (np.count_nonzero(mass[rows]) if neighbours is None else len(rows)) >= least
    }
    if not usable:
        return {}
    measure = partial(_measured, points, None if weights is None else mass, neighbours, column, papers_band)
    if form == "cumulative":
        return measure(test, usable, Discs(radii), {}, progress)
    # A clustered sector's m is near 0 between its clusters, which would pass for its largest effect. M does not.
    whole = measure(NO_TEST, usable, Discs(radii), {}, part(progress, 0, 0.1)) if test.replicates else {}
    cumulative, progress = {name: result.curve.values for name, result in whole.items()}, part(progress, 0.1, 1)
    if bandwidth is not None:
        return measure(test, usable, Shells(radii, bandwidth), cumulative, progress)
    results, others = {}, None if neighbours is None else points[neighbours]
    for (name, rows), share in parts(usable.items(), progress):
        window = Shells(radii, default_bandwidth(points[rows], others, radii, part(share, 0, 0.05)))
        results.update(measure(test, {name: rows}, window, cumulative, part(share, 0.05, 1)))
    return results


def _measured(
    points: Places,
    weights: Floats | None,
    neighbours: Ints | None,
    column: int,
    papers_band: bool,
    test: MonteCarlo,
    usable: Mapping[str, Ints],
    window: Window,
    cumulative: Mapping[str, Floats],
    progress: Progress,
) -> dict[str, MFunction]:
    """The sectors that share one window."""
    mass, radii = np.ones(len(points)) if weights is None else weights, window.radii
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
    needed = 26.0 * len(window.with_presence().own) * len(centres) + 10.0 * len(radii) * test.replicates * len(designs)
    memory.require(
        needed,
        f"M for {len(centres):,} establishments at {len(radii)} distances",
        f"A “Number of distances” up to {memory.most(needed / len(radii)):,} would fit.",
    )
    shares = _Shares(points, mass, window, centres, neighbours, part(progress, 0, 0.4))
    replicate = partial(shares.random, [size for size, _ in designs])
    if keeps_weights:
        replicate = partial(shares.random_with, [mass[samples[name]] for _, name in designs])
    simulated = np.array(test.run(replicate, "m", part(progress, 0.4, 0.9)) if designs else [])

    bandwidth = window.bandwidth if isinstance(window, Shells) else None
    results, judged = {}, partial(judge, radii, papers_band=papers_band, is_ratio=True, bandwidth=bandwidth)
    for (name, rows), share in parts(usable.items(), part(progress, 0.9, 1)):
        local, expected = shares.of(rows, share)
        against = partial(judged, cumulative=cumulative.get(name))
        random = simulated[:, designs.index(design_of[name])] if name in samples else None
        is_sampled = name in samples and len(rows) > most
        whole = tested = against(_m(local, expected), None if is_sampled else random)
        if is_sampled:
            tested = against(_m(*shares.of(samples[name], share)), random)
        own = local[:, column] / np.where(expected > 0, expected, np.nan)
        pairs = shares.pairs(rows, local, expected) if name in samples and bandwidth is None else None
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
        xy: Places,
        weights: Floats,
        window: Window,
        centres: Ints,
        neighbours: Ints | None,
        progress: Progress,
    ) -> None:
        self._xy, self._weights, self._window, self._centres = xy, weights, window, centres
        self._total = weights.sum()
        wide, count = window.with_presence(), len(window.radii)
        totals = totals_within(xy[centres], xy, weights, wide, part(progress, 0, 0.9))
        totals -= weights[centres, None] * wide.own
        self._around = np.ascontiguousarray(totals[:, :count])
        self._tiny = 1e-9 * weights[weights > 0].min()
        self._around[totals[:, -count:] <= self._tiny + 1e-13 * weights[centres, None]] = np.nan
        self._typical = np.sum(self._around, axis=0, where=self._around > 0) / len(centres)
        self._neighbours = None
        if neighbours is not None:
            nearby = totals_within(xy[centres], xy[neighbours], weights[neighbours], window, part(progress, 0.9, 1))
            self._neighbours = nearby, weights[neighbours].sum()

    def _ratios(self, at: Ints, nearby: Floats, total: Floats | float) -> tuple[Floats, Floats]:
        rest = self._total - self._weights[self._centres[at]]
        return np.minimum(nearby / self._around[at], 1), total / np.where(rest > 0, rest, np.inf)

    def of(self, rows: Ints, progress: Progress) -> tuple[Floats, Floats]:
        """Each establishment's local share at each distance, and its global share; itself excluded."""
        at, own = np.searchsorted(self._centres, rows), self._weights[rows]
        if self._neighbours is not None:
            return self._ratios(at, self._neighbours[0][at], self._neighbours[1])
        nearby = totals_within(self._xy[rows], self._xy[rows], own, self._window, progress)
        nearby -= own[:, None] * self._window.own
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
        nested = _nested_totals(self._xy[self._centres[at]], None, self._window, sizes)
        curves = [_m(*self._ratios(at[:size], nearby, size - 1.0)) for size, nearby in zip(sizes, nested)]
        return np.array(curves, dtype=np.float32)

    def random_with(self, weights: list[Floats], rng: np.random.Generator) -> Floats:
        """M of a random industry with each set of weights, which replace those of the sites that it takes."""
        at, curves = random_sites(rng, len(self._centres), len(weights[-1])), []
        xy, old, everyone = self._xy[self._centres[at]], self._weights[self._centres[at]], self._around[at]
        if isinstance(self._window, Discs):
            np.nan_to_num(everyone, copy=False)
        for own, replaced in zip(weights, _nested_totals(xy, old, self._window, [*map(len, weights)])):
            size = len(own)
            (nearby,) = _nested_totals(xy[:size], own, self._window, [size])
            around = np.maximum(everyone[:size] - replaced, 0) + nearby
            rest = self._total - old[:size].sum() + own.sum() - own
            local = nearby / np.where(around > self._tiny, around, np.nan)
            curves.append(_m(local, (own.sum() - own) / np.where(rest > 0, rest, np.inf)))
        return np.array(curves, dtype=np.float32)


def _nested_totals(xy: Places, weights: Floats | None, window: Window, sizes: list[int]) -> Iterator[Floats]:
    """The others' weight at each distance among the first points, for each number of them. More only add pairs."""
    totals = -np.outer(np.ones(len(xy)) if weights is None else weights, window.own)
    for done, size in zip([0, *sizes], sizes):
        totals[done:size] += window.totals(xy[done:size], xy[:size], None if weights is None else weights[:size])
        if done:
            totals[:done] += window.totals(xy[:done], xy[done:size], None if weights is None else weights[done:size])
        yield np.maximum(totals[:size], 0)
