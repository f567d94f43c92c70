"""Scholl and Brenner's firm-level cluster index, and its tests (section 4.1)."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from typing import Callable

import numpy as np
from numpy.typing import ArrayLike
from scipy import stats

from ...errors import InputError
from ...numerics.arrays import Bools, Floats, Ints
from ...progress import Progress, part, parts, silent, steps, waiting
from ...roads import RoadDistances
from ...simulation import NO_TEST, MonteCarlo
from ..envelopes import extremeness, ranks_from_top
from ..places import Places, as_places
from ..sampling import random_sites
from .cells import Cells
from .decay import HYPERBOLIC, Decay
from .potential import add_influence, influence, mean_decay
from .theta import Benchmark

MOST_PAIRED = 3000
"""A larger sector and its random industries are tested cell by cell, not pair by pair."""

_Statistics = Callable[[Ints, Floats, list[int]], Floats]
"""Θ_conc + Θ_disp and the mean D of the first of some rows with some weights, for each number of them."""


@dataclass(frozen=True, eq=False)
class FirmIndex:
    """One sector's result.

    Attributes:
        d: Each establishment's Dᵢ.
        benchmark: What it is compared with.
        theta_conc, theta_disp: The shares by which it is more concentrated, and more dispersed (equations 10 and 11).
        ks_p, mw_p: The paper's Kolmogorov-Smirnov and Mann-Whitney tests. They reject far too often, since an
            industry's values depend on each other.
        p_value: The chance that a random industry of its size is as extreme, in Θ_conc + Θ_disp or in its mean Dᵢ.
    """

    d: Floats
    benchmark: Benchmark
    theta_conc: float
    theta_disp: float
    ks_p: float
    mw_p: float
    p_value: float

    @property
    def theta(self) -> float:
        """From −1 for dispersion to 1 for concentration (equation 12)."""
        return self.theta_conc - self.theta_disp

    @property
    def core(self) -> Bools:
        """The establishments above the benchmark's 95th percentile."""
        return self.d > self.benchmark.threshold * (1 + 1e-12)


def firm_cluster_index(
    points: ArrayLike | RoadDistances,
    sectors: Mapping[str, Ints],
    decay: Decay = HYPERBOLIC,
    *,
    weights: ArrayLike | None = None,
    population: Ints | None = None,
    benchmark_size: int = 4000,
    test: MonteCarlo = NO_TEST,
    progress: Progress = silent,
) -> dict[str, FirmIndex]:
    """Dᵢ for each sector's establishments, against one benchmark.

    Args:
        points: All establishments: x and y in km, or three geocentric coordinates. Or their
            :class:`RoadDistances`, whose unit the decay then has.
        sectors: The rows of each sector. One with fewer than two that have weight is left out of the result.
        decay: The influence at each distance.
        weights: Each establishment's as a neighbour. A random industry keeps the sector's weights.
        population: The rows that the benchmark and random industries are drawn from, by default all. A sector gets
            a p-value only if they outnumber it.
        benchmark_size: The benchmark's firms, each with its own draw of others.
        test: The random industries. Its seed also draws the benchmark.
        progress: The callback.
    """
    xyz = as_places(points)
    mass = np.ones(len(xyz)) if weights is None else np.asarray(weights, dtype=float)
    pool = np.arange(len(xyz)) if population is None else population
    if np.count_nonzero(mass[pool]) < 3:
        raise InputError("The benchmark needs at least three establishments with weight. Give a larger layer.")
    usable = {name: rows for name, rows in sectors.items() if np.count_nonzero(mass[rows]) > 1}
    benchmark = draw_benchmark(
        xyz[pool], mass[pool], decay, benchmark_size, test.generator("benchmark"), part(progress, 0, 0.05)
    )
    tested = {name: rows for name, rows in usable.items() if len(rows) < len(pool) and test.replicates}
    small = {name: rows for name, rows in tested.items() if len(rows) <= MOST_PAIRED}
    large = {name: rows for name, rows in tested.items() if name not in small}
    first = 0.05 + 0.35 * bool(small)
    second = first + 0.3 * bool(large)
    pairwise, given = partial(_nested_statistics, xyz, decay, benchmark), None if weights is None else mass
    p_values = _p_values(pairwise, small, given, pool, test, part(progress, 0.05, first))
    if large:
        cellwise = Cells(xyz, mass, decay, pool, waiting(progress, first))
        p_values.update(_p_values(cellwise, large, given, pool, test, part(progress, first, second)))

    results = {}
    for (name, rows), share in parts(usable.items(), part(progress, second, 1)):
        d, p_value = mean_decay(xyz[rows], decay, mass[rows], share), p_values.get(name, np.nan)
        ks_p = stats.ks_2samp(d, benchmark.values, method="asymp").pvalue
        mw_p = (
            stats.mannwhitneyu(d, benchmark.values, method="asymptotic").pvalue
            if np.ptp([*d[:2], *benchmark.values])
            else 1.0
        )
        results[name] = FirmIndex(d, benchmark, *benchmark.areas(d), float(ks_p), float(mw_p), p_value)
    return results


def draw_benchmark(
    points: Places, weights: Floats, decay: Decay, size: int, rng: np.random.Generator, progress: Progress = silent
) -> Benchmark:
    """Each random firm gets its D from its own independent draw of others. A smaller population is taken whole."""
    if len(points) <= size:
        return Benchmark(mean_decay(points, decay, weights, progress))
    values = []
    for firm in steps(rng.choice(len(points), size, replace=False).tolist(), progress):
        others = rng.choice(len(points) - 1, size - 1, replace=False, shuffle=False)
        others += others >= firm
        theirs, where = (
            weights.take(others),
            points[others] if isinstance(points, RoadDistances) else points.take(others, axis=0),
        )
        values.append(influence(points[firm : firm + 1], where, decay)[0] @ theirs / (theirs.sum() or 1))
    return Benchmark(np.array(values))


def _p_values(
    statistics: _Statistics,
    sectors: Mapping[str, Ints],
    weights: Floats | None,
    pool: Ints,
    test: MonteCarlo,
    progress: Progress,
) -> dict[str, float]:
    """Each sector's rank among random industries with its weights, which are measured in the same way."""
    if not sectors:
        return {}
    own = {name: np.ones(len(rows)) if weights is None else weights[rows] for name, rows in sectors.items()}
    if weights is None:
        # A larger industry only adds pairs to the one before, and sectors of one size share theirs.
        sizes = sorted({len(rows) for rows in sectors.values()})
        designs, columns = [(np.ones(sizes[-1]), sizes)], [sizes.index(len(rows)) for rows in sectors.values()]
    else:
        designs, columns = [(mass, [len(mass)]) for mass in own.values()], list(range(len(sectors)))
    replicate = partial(_random_statistics, statistics, pool, designs)
    simulated, p_values = np.array(test.run(replicate, "firm index", part(progress, 0, 0.95))), {}
    for (name, rows), column in zip(steps(sectors.items(), part(progress, 0.95, 1)), columns):
        both = np.vstack([statistics(rows, own[name], [len(rows)]), simulated[:, column]]).astype(np.float32)
        p_values[name] = float(extremeness(ranks_from_top(np.column_stack([both, -both[:, 1]])))[0])
    return p_values


def _nested_statistics(
    xyz: Places, decay: Decay, benchmark: Benchmark, rows: Ints, weights: Floats, sizes: list[int]
) -> Floats:
    points, sums, statistics = xyz[rows], np.zeros(len(rows)), []
    for done, size in zip([0, *sizes], sizes):
        add_influence(sums, points, weights, done, size, decay)
        d = sums[:size] / np.maximum(weights[:size].sum() - weights[:size], 1e-300)
        statistics.append((sum(benchmark.areas(d)), d.mean()))
    return np.array(statistics)


def _random_statistics(
    statistics: _Statistics, pool: Ints, designs: list[tuple[Floats, list[int]]], rng: np.random.Generator
) -> Floats:
    sites = pool[random_sites(rng, len(pool), max(len(weights) for weights, _ in designs))]
    return np.vstack([statistics(sites[: len(weights)], weights, sizes) for weights, sizes in designs])
