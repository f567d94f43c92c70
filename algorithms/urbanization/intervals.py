"""The decomposition of two periods, and its bootstrap intervals."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_matrix

from ..numerics.arrays import Floats, Ints, groups
from ..progress import Progress, part, parts, waiting
from ..simulation import MonteCarlo
from .decomposition import Decomposition, decompose
from .establishments import Establishments, observations
from .smoothing import Smoother

_LEAST_FOR_INTERVALS = 39
_BLOCK = 2**16


class _Sector(NamedTuple):
    """A sector's establishments in one period. ``own`` is the overlap of each one's employment with itself."""

    binning: csr_matrix
    employment: Floats
    own: Floats
    observation: Ints


class Pair:
    """Two periods, binned by sector."""

    def __init__(self, smoother: Smoother, periods: Sequence[Establishments], progress: Progress) -> None:
        numbers, self._samples = observations(periods)
        self._smoother, self._sectors = smoother, []
        # The decomposition has no unit, and single precision has a short range.
        own_density, unit = smoother.own_density(), periods[0].employment.max()
        for (period, observation), period_share in parts(list(zip(periods, numbers)), progress):
            for rows, share in parts(groups(period.sector, period.sectors), period_share):
                binning, employment = smoother.binning(period.xy[rows], waiting(share)), period.employment[rows] / unit
                own = employment**2 * (binning @ own_density)
                self._sectors.append(_Sector(binning, employment, own, observation[rows]))

    def decomposed(self, progress: Progress) -> Decomposition:
        binned = [(sector.binning, sector.employment) for sector in self._sectors]
        gram = self._smoother.area * self._smoother.gram(binned, part(progress, 0, 0.9))
        return decompose(gram, _totals(binned), progress=part(progress, 0.9, 1))

    def resampled(self, rng: np.random.Generator) -> Decomposition:
        """Of establishments drawn with replacement, each with all its periods."""
        drawn = np.concatenate([times_drawn(size, rng) for size in self._samples])
        binned, twins = [], []
        for sector in self._sectors:
            times = drawn.take(sector.observation).astype(float)
            binned.append((sector.binning, times * sector.employment))
            twins.append((times * (times - 1)) @ sector.own)
        totals = _totals(binned)
        # A resample of very few establishments can miss all that have employment.
        if not totals.any(axis=1).all():
            return self.resampled(rng)
        # The copies of an establishment are not each other's neighbours. That would widen the intervals.
        gram = self._smoother.gram(binned, rough=True) - np.diag(twins)
        return decompose(self._smoother.area * gram, totals, most_nodes=12)


def _totals(binned: Sequence[tuple[csr_matrix, Floats]]) -> Floats:
    return np.reshape([employment.sum() for _, employment in binned], (2, -1))


def times_drawn(size: int, rng: np.random.Generator) -> Ints:
    """How often each of so many is drawn in as many draws. Blocks that fit the processor's cache are much faster."""
    blocks = np.diff([*range(0, size, _BLOCK), size])
    draws = zip(blocks, rng.multinomial(size, blocks / size))
    return np.concatenate(
        [np.bincount(rng.integers(block, size=count), minlength=block).astype(np.uint8) for block, count in draws]
    )


def intervals(
    estimate: Decomposition, smoother: Smoother, periods: Sequence[Establishments], test: MonteCarlo, progress: Progress
) -> tuple[Decomposition, Decomposition]:
    """The estimate less the quantiles of the centred replicates. Only their spread counts, so a coarse grid will do."""
    names = list(vars(estimate))
    if test.replicates < _LEAST_FOR_INTERVALS:
        unknown = Decomposition(*(getattr(estimate, name) * np.nan for name in names))
        return unknown, unknown
    coarse = smoother.rescaled(smoother.bandwidth, smoother.bandwidth, waiting(progress))
    replicates = test.run(Pair(coarse, periods, waiting(progress)).resampled, "decomposition", progress)
    ends = []
    for name in names:
        values = np.array([getattr(replicate, name) for replicate in replicates])
        ends.append(
            getattr(estimate, name)
            - np.quantile(values - values.mean(axis=0), (0.975, 0.025), axis=0, method="weibull")
        )
    low, high = (Decomposition(*side) for side in zip(*ends))
    return low, high
