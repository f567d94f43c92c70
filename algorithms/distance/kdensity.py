"""Duranton and Overman's K-density."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Union

import numpy as np
from numpy.typing import ArrayLike
from scipy import fft

from .. import memory
from ..errors import InputError
from ..limits import metres_hint
from ..numerics.arrays import Floats, Ints
from ..progress import Progress, part, parts, silent, steps, waiting
from ..roads import RoadDistances
from ..simulation import NO_TEST, MonteCarlo
from .envelopes import Curve, judge
from .pair_histograms import Autocorrelation, Bins, Others, SitePairs, add_rows, closed_up
from .places import Places, as_places, coordinates, distinct, unit_of
from .sampling import distance_steps, random_sites, sampled_distances

_BINS_TO_LONGEST = 1024
_EXACT_PAIRS = 5e7
"""An observed sector with no more pairs than this is never put on a grid."""

_Shortcut = Union[Autocorrelation, SitePairs, None]


def k_density(
    xy: ArrayLike | RoadDistances,
    sectors: Mapping[str, Ints],
    *,
    weights: ArrayLike | None = None,
    neighbours: Ints | None = None,
    population: Ints | None = None,
    bandwidth: float | None = None,
    max_distance: float | None = None,
    distance_count: int = 101,
    papers_band: bool = False,
    test: MonteCarlo = NO_TEST,
    progress: Progress = silent,
) -> dict[str, Curve]:
    """The density, per km, of the distances between each sector's establishments.

    Args:
        xy: All establishments, in km. Or their :class:`RoadDistances`, whose unit then replaces km throughout. A pair
            with no route is infinitely far apart, and still counts among all pairs.
        sectors: The rows of each sector. One with no pair is left out of the result.
        weights: Each pair then counts as the product of its two. A random industry keeps the sector's weights.
        neighbours: The rows of another sector, to take pairs with. It keeps its sites in the simulations.
        population: The rows that random industries are drawn from, by default all. A sector is only tested if they
            outnumber it.
        bandwidth: In km. By default Silverman's rule on each curve's pair distances up to twice the greatest.
        max_distance: By default the population's median pair distance.
        distance_count: The number of distances, from 0 to the greatest.
        papers_band: Build the global band as Duranton and Overman do. It rejects more than 5% of random industries.
        test: The random industries.
        progress: The callback.
    """
    points = as_places(xy)
    pool = np.arange(len(points)) if population is None else population
    distances = distance_steps(points[pool], max_distance, distance_count)
    check_bandwidth(bandwidth, distances[-1], unit_of(points), 1e5)
    mass = np.ones(len(points)) if weights is None else np.asarray(weights, dtype=float)
    smoother = _Smoother(distances, bandwidth)
    if not isinstance(points, RoadDistances):
        points = closed_up(points, smoother.bins.width * smoother.bins.count)
    others = None if neighbours is None else (points[neighbours], mass[neighbours])
    pool = pool if neighbours is None else np.setdiff1d(pool, neighbours)

    def own_weights(rows: Ints) -> Floats | None:
        return None if weights is None else mass[rows]

    least = 2 if others is None else 1 if others[1].any() else math.inf
    usable = {name: rows for name, rows in sectors.items() if np.count_nonzero(mass[rows]) >= least}
    first = 1 / (1 + test.replicates / 10)
    observed, widths = {}, {}
    for (name, rows), share in parts(usable.items(), part(progress, 0, first)):
        histograms = smoother.observed(points[rows], own_weights(rows), others, share)
        observed[name], widths[name] = smoother.curves(histograms)[0], smoother.bandwidths(histograms)[0]

    # Without weights, sectors of one size share their random industries.
    design_of = {
        name: (len(rows), "" if weights is None else name) for name, rows in usable.items() if len(rows) < len(pool)
    }
    designs = sorted(set(design_of.values())) if test.replicates else []
    each = 10.0 * test.replicates * len(designs)
    memory.require(
        each * len(distances),
        "The simulated curves",
        f"A “Number of distances” up to {memory.most(each):,} would fit, and more with fewer sectors or simulations.",
    )
    simulated = np.empty((0, len(designs), len(distances)))
    if designs:
        replicate = _RandomIndustries(smoother, *_from_origin(points[pool], others))
        for size, name in steps(designs, waiting(progress, first)):
            replicate.add(size, own_weights(usable[name]) if weights is not None else None)
        simulated = np.array(test.run(replicate, "k-density", part(progress, first, 0.97)))
    # Whatever its own weights, a random industry expects the share that all sites have.
    curves, ones = {}, None if weights is None else np.ones(len(pool))
    by_chance = smoother.within(points[pool], ones, others) if designs else np.empty(0)
    by_chance[by_chance == 0] = np.nan
    for name, values in steps(observed.items(), part(progress, 0.97, 1)):
        random = ratios = None
        if designs and name in design_of:
            random, rows = simulated[:, designs.index(design_of[name])], usable[name]
            ratios = smoother.within(points[rows], own_weights(rows), others) / by_chance
        width = float(widths[name] * smoother.bins.width)
        curves[name] = judge(distances, values, random, papers_band=papers_band, cumulative=ratios, bandwidth=width)
    return curves


def check_bandwidth(bandwidth: float | None, longest: float, unit: str, finest: float) -> None:
    """The greatest distance may be up to ``finest`` bandwidths."""
    if bandwidth is not None and not longest / finest < bandwidth < 10 * longest:
        hint = metres_hint(max(bandwidth, longest)) if unit == "km" else ""
        raise InputError(
            f"A bandwidth of {bandwidth:,.10g} {unit} does not suit a greatest distance of {longest:,.6g} {unit}. "
            f"Leave it out, or keep it between {2 * longest / finest:.2g} and {longest:,.6g} {unit}. {hint}".rstrip()
        )


def default_bandwidth(own: Places, neighbours: Places | None, distances: Floats, progress: Progress) -> float:
    """That of the K-density of these points, among themselves or with neighbours."""
    smoother = _Smoother(distances, None)
    others = None if neighbours is None else (neighbours, np.ones(len(neighbours)))
    return float(smoother.bandwidths(smoother.observed(own, None, others, progress))[0] * smoother.bins.width)


def _from_origin(xy: Places, others: Others) -> tuple[Places, Others]:
    if isinstance(xy, RoadDistances):
        return xy, others
    if others is None:
        return xy - xy.min(axis=0), None
    origin = np.minimum(xy.min(axis=0), coordinates(others[0]).min(axis=0))
    return xy - origin, (coordinates(others[0]) - origin, others[1])


def _histogram(
    bins: Bins,
    grid: _Shortcut,
    xy: Places,
    weights: Floats | None,
    others: Others,
    progress: Progress = silent,
) -> Floats:
    if grid is None:
        return add_rows(bins, xy, weights, 0, len(xy), others, progress)
    return grid.histogram(xy, weights, others, progress)


class _Smoother:
    """From histograms to densities. Bins are a whole fraction of a step, and reach well past the greatest distance."""

    def __init__(self, distances: Floats, bandwidth: float | None) -> None:
        self._bandwidth, self._longest, self._count = bandwidth, float(distances[-1]), len(distances)
        wanted = max(_BINS_TO_LONGEST, 0 if bandwidth is None else 16 * self._longest / bandwidth)
        self._per_step = math.ceil(wanted / (len(distances) - 1))
        width = distances[1] / self._per_step
        reach = 4 * self._longest if bandwidth is None else self._longest + 7 * bandwidth
        self.bins = Bins(width, fft.next_fast_len(int(reach / width) + 2, real=True) + 1)
        self._frequencies = (np.pi * np.arange(self.bins.count) / (self.bins.count - 1)) ** 2

    def observed(self, xy: Places, weights: Floats | None, others: Others, progress: Progress) -> Floats:
        """One sector's histogram, in a stack of one."""
        own, fixed = _from_origin(xy, others)
        grid = self.grid_for(own, len(own), fixed, _EXACT_PAIRS)
        return _histogram(self.bins, grid, own, weights, fixed, progress)[None]

    def grid_for(self, sites: Places, size: int, others: Others, least_pairs: float = 0) -> _Shortcut:
        """A grid for industries of that size on those sites, if it is quicker than their pairs. Roads have none."""
        pairs = size * ((size - 1) / 2 if others is None else len(others[0]))
        if pairs < max(least_pairs, 1e6):
            return None
        if isinstance(sites, RoadDistances):
            return SitePairs(self.bins) if size > 1.5 * len(distinct(sites)[0]) else None
        everyone = sites if others is None else np.vstack([sites, coordinates(others[0])])
        bandwidth = self._bandwidth
        if bandwidth is None:
            sample = sampled_distances(everyone, 700)
            bandwidth = (
                self._silverman(self.bins.of(sample / self.bins.width, None)[:1] * pairs / len(sample))[0]
                * self.bins.width
            )
        setting = (
            np.ptp(everyone, axis=0),
            bandwidth / 2,
            max(self._longest + 6 * bandwidth, 2 * self._longest * (self._bandwidth is None)),
        )
        return Autocorrelation(self.bins, *setting) if Autocorrelation.cost(*setting) + 30 * size < pairs else None

    def _silverman(self, pairs: Floats) -> Floats:
        """0.9 min(sd, IQR / 1.34) n^(−1/5) in bins, as R's bw.nrd0 gives it, for each histogram."""
        near = pairs[:, : 2 * self._per_step * (self._count - 1) + 1]
        place, below = np.arange(near.shape[1], dtype=float), np.cumsum(near, axis=1)
        n = np.maximum(below[:, -1], 1)
        mean = np.einsum("ij,j->i", near, place) / n
        spread = np.sqrt(np.maximum(np.einsum("ij,j->i", near, place**2) - n * mean**2, 0) / np.maximum(n - 1, 1))

        def quantile(share: float) -> Floats:
            whole, fraction = np.divmod(share * (n - 1), 1)
            lower, upper = ((below <= whole[:, None] + step).sum(axis=1) for step in (0.5, 1.5))
            return lower + fraction * (upper - lower)

        quartiles = (quantile(0.75) - quantile(0.25)) / 1.34
        scale = np.where(quartiles > 0, np.minimum(spread, quartiles), spread)
        # One pair, or pairs all at one distance, have no spread. They get the width of a step.
        return np.where(scale > 1e-3, np.maximum(0.9 * scale * n**-0.2, 2), max(self._per_step, 2))

    def bandwidths(self, histograms: Floats) -> Floats:
        """In bins."""
        if self._bandwidth is None:
            return self._silverman(histograms[:, 0])
        return np.full(len(histograms), self._bandwidth / self.bins.width)

    def within(self, xy: Places, weights: Floats | None, others: Others) -> Floats:
        """The share of pairs within each distance, with no smoothing and no grid. Very many points are sampled."""
        most = int(math.sqrt(2 * _EXACT_PAIRS) if others is None else max(_EXACT_PAIRS / len(others[0]), 100))
        if len(xy) > most:
            rows = random_sites(np.random.default_rng(0), len(xy), most)
            xy, weights = xy[rows], None if weights is None else weights[rows]
        running = np.cumsum(add_rows(self.bins, xy, weights, 0, len(xy), others)[1])
        return running[:: self._per_step][: self._count] / (running[-1] or np.nan)

    def curves(self, histograms: Floats) -> Floats:
        """Equation 2. A cosine transform reflects the kernel at 0 by itself."""
        widths = self.bandwidths(histograms)
        shares = histograms[:, 1] / histograms[:, 1].sum(axis=1, keepdims=True)
        shares[:, 0] *= 2
        shares[:, -1] = 0
        used = int(8 * self.bins.count / (np.pi * widths.min())) + 1
        spectrum = fft.dct(shares, 1)[:, :used] * np.exp(-np.outer(widths**2 / 2, self._frequencies[:used]))
        density = fft.idct(spectrum, 1, self.bins.count)[:, :: self._per_step][:, : self._count] / self.bins.width
        # What is left in the far tails is rounding, and must not decide a rank.
        return np.where(density * self._longest > 1e-6, density, 0)


@dataclass(eq=False)
class _RandomIndustries:
    smoother: _Smoother
    sites: Places
    others: Others
    designs: list[tuple[int, Floats | None, _Shortcut]] = field(default_factory=list)

    def add(self, size: int, weights: Floats | None) -> None:
        self.designs.append((size, weights, self.smoother.grid_for(self.sites, size, self.others)))

    def __call__(self, rng: np.random.Generator) -> Floats:
        xy, bins = self.sites[random_sites(rng, len(self.sites), self.designs[-1][0])], self.smoother.bins
        histograms, nested, done = [], np.zeros((2, bins.count)), 0
        for size, weights, grid in self.designs:
            if weights is None and grid is None:
                # A larger industry only adds pairs to the one before.
                nested, done = nested + add_rows(bins, xy, None, done, size, self.others), size
                histograms.append(nested)
            else:
                histograms.append(_histogram(bins, grid, xy[:size], weights, self.others))
        return self.smoother.curves(np.array(histograms)).astype(np.float32)
