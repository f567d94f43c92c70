"""Scholl and Brenner's firm-level cluster index, and its tests (section 4.1)."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.typing import ArrayLike
from scipy import stats

from ..errors import InputError
from ..numerics.arrays import Bools, Floats, Ints
from ..progress import Progress, part, parts, silent, steps
from ..simulation import NO_TEST, MonteCarlo
from .decay import HYPERBOLIC, Decay
from .envelopes import extremeness, ranks_from_top
from .potential import add_influence, influence, mean_decay
from .sampling import random_sites
from .theta import Benchmark

MOST_TESTED = 3000
"""A larger sector is tested on a random sample of this size, against random industries of that size."""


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
    points: ArrayLike,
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
        points: All establishments: x and y in km, or three geocentric coordinates.
        sectors: The rows of each sector. One with fewer than two that have weight is left out of the result.
        decay: The influence at each distance.
        weights: Each establishment's as a neighbour. A site keeps its weight in the simulations.
        population: The rows that the benchmark and random industries are drawn from, by default all. A sector gets
            a p-value only if they outnumber it.
        benchmark_size: The benchmark's firms, each with its own draw of others.
        test: The random industries. Its seed also draws the benchmark.
        progress: The callback.
    """
    xyz = np.asarray(points, dtype=float)
    mass = np.ones(len(xyz)) if weights is None else np.asarray(weights, dtype=float)
    pool = np.arange(len(xyz)) if population is None else population
    if np.count_nonzero(mass[pool]) < 3:
        raise InputError("The benchmark needs at least three establishments with weight. Give a larger layer.")
    usable = {name: rows for name, rows in sectors.items() if np.count_nonzero(mass[rows]) > 1}
    benchmark = draw_benchmark(
        xyz[pool], mass[pool], decay, benchmark_size, test.generator("benchmark"), part(progress, 0, 0.05)
    )
    sizes = (
        sorted({min(len(rows), MOST_TESTED) for rows in usable.values() if len(rows) < len(pool)})
        if test.replicates
        else []
    )
    middle = 0.6 if sizes else 0.05
    replicate = partial(_random_statistics, xyz[pool], mass[pool], decay, benchmark, sizes)
    simulated = np.array(test.run(replicate, "firm index", part(progress, 0.05, middle)) if sizes else [])

    results = {}
    for (name, rows), share in parts(usable.items(), part(progress, middle, 1)):
        d, p_value = mean_decay(xyz[rows], decay, mass[rows], share), np.nan
        if sizes and len(rows) < len(pool):
            size = min(len(rows), MOST_TESTED)
            sample = rows[random_sites(test.generator(f"sample of {name}"), len(rows), size)]
            observed = _nested_statistics(xyz[sample], mass[sample], decay, benchmark, [size])
            both = np.vstack([observed, simulated[:, sizes.index(size)]]).astype(np.float32)
            p_value = float(extremeness(ranks_from_top(np.column_stack([both, -both[:, 1]])))[0])
        ks_p = stats.ks_2samp(d, benchmark.values, method="asymp").pvalue
        mw_p = (
            stats.mannwhitneyu(d, benchmark.values, method="asymptotic").pvalue
            if np.ptp([*d[:2], *benchmark.values])
            else 1.0
        )
        results[name] = FirmIndex(d, benchmark, *benchmark.areas(d), float(ks_p), float(mw_p), p_value)
    return results


def draw_benchmark(
    points: Floats, weights: Floats, decay: Decay, size: int, rng: np.random.Generator, progress: Progress = silent
) -> Benchmark:
    """Each random firm gets its D from its own independent draw of others. A smaller population is taken whole."""
    if len(points) <= size:
        return Benchmark(mean_decay(points, decay, weights, progress))
    values = []
    for firm in steps(rng.choice(len(points), size, replace=False).tolist(), progress):
        others = rng.choice(len(points) - 1, size - 1, replace=False, shuffle=False)
        others += others >= firm
        theirs = weights.take(others)
        values.append(
            influence(points[firm : firm + 1], points.take(others, axis=0), decay)[0] @ theirs / (theirs.sum() or 1)
        )
    return Benchmark(np.array(values))


def _nested_statistics(points: Floats, weights: Floats, decay: Decay, benchmark: Benchmark, sizes: list[int]) -> Floats:
    """Θ_conc + Θ_disp and the mean D of the first points, for each number of them."""
    sums, statistics = np.zeros(len(points)), []
    for done, size in zip([0, *sizes], sizes):
        add_influence(sums, points, weights, done, size, decay)
        d = sums[:size] / np.maximum(weights[:size].sum() - weights[:size], 1e-300)
        statistics.append((sum(benchmark.areas(d)), d.mean()))
    return np.array(statistics)


def _random_statistics(
    points: Floats, weights: Floats, decay: Decay, benchmark: Benchmark, sizes: list[int], rng: np.random.Generator
) -> Floats:
    sites = random_sites(rng, len(points), sizes[-1])
    return _nested_statistics(points[sites], weights[sites], decay, benchmark, sizes)
