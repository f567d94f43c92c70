"""How the index changes between periods, with its tests and decomposition (sections 3.3, 5 and 6)."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from scipy.sparse import csr_matrix

from ..errors import InputError
from ..numerics.arrays import Floats, groups
from ..progress import Progress, part, parts, silent, waiting
from ..significance import two_sided_p
from ..simulation import NO_TEST, MonteCarlo
from .decomposition import Decomposition, decompose
from .index import Establishments, Urbanization, experience, urbanization_index
from .smoothing import Smoother

_LEAST_FOR_INTERVALS = 39


@dataclass(frozen=True, eq=False)
class Change:
    """Unless said otherwise, changes run from the first period to the last. What was not tested is NaN.

    Attributes:
        levels: Each period's indices.
        steps: The decomposition from each period to the next.
        step_p_values: For no change in the index from each period to the next.
        decomposition: Of the change in the concentration factor.
        low, high: The ends of its 95% bootstrap intervals.
        p_value: For no change in the index.
        sector_p_values: For no change in each sector's own index.
        coefficient_p_values: For no change in each sector's coefficient.
        sector_scale: What each sector's growth adds to the index through the scale factor.
        sector_contributions: All that each sector adds to the index (equation 20).
    """

    levels: list[Urbanization]
    steps: list[Decomposition]
    step_p_values: Floats
    decomposition: Decomposition
    low: Decomposition
    high: Decomposition
    p_value: float
    sector_p_values: Floats
    coefficient_p_values: Floats
    sector_scale: Floats
    sector_contributions: Floats

    @property
    def scale_effect(self) -> float:
        """The part of the index's change that is due to total employment."""
        return float(self.sector_scale.sum())

    @property
    def concentration_effect(self) -> float:
        """The rest, which is due to the concentration factor."""
        return self.levels[-1].index - self.levels[0].index - self.scale_effect


def urbanization_change(
    periods: Sequence[Establishments],
    smoother: Smoother | None = None,
    *,
    test: MonteCarlo = NO_TEST,
    interval_replicates: int = 199,
    progress: Progress = silent,
) -> Change:
    """Compare two or more periods whose sectors are numbered alike.

    Args:
        periods: In order of time.
        smoother: The grid and kernel; by default those that all periods together suggest.
        test: The bootstrap, which resamples each period's establishments independently.
        interval_replicates: Resamples to decompose for the intervals, at most the test's. Under 39 gives none.
        progress: The callback.
    """
    if len(periods) < 2 or len({period.sectors for period in periods}) > 1:
        raise InputError("A change needs two or more periods, with the same list of sectors.")
    smoother = smoother or Smoother([period.xy for period in periods])
    intervals = replace(test, replicates=min(test.replicates, interval_replicates))
    costs = np.cumsum([4, 30, test.replicates, 3 * intervals.replicates])
    levelling, decomposing, testing, bounding = (
        part(progress, *ends / costs[-1]) for ends in np.column_stack([[0, *costs[:-1]], costs])
    )

    levels = [urbanization_index(period, smoother, progress=share) for period, share in parts(periods, levelling)]
    last = len(periods) - 1
    spans = list(dict.fromkeys([*((k, k + 1) for k in range(last)), (0, last)]))
    decompositions = [
        _Pair(smoother, [periods[a], periods[b]], part(share, 0, 0.1)).decomposed(None, part(share, 0.1, 1))
        for (a, b), share in parts(spans, decomposing)
    ]

    observed = np.array([[level.index, *level.sector_index] for level in levels])
    resampled = np.empty((0, *observed.shape))
    if test.replicates:
        binnings = [smoother.binning(period.xy, waiting(testing)) for period in periods]
        resampled = np.array(test.run(partial(_resampled_indices, smoother, periods, binnings), "change", testing))
        del binnings
    p_values = _change_p(observed[-1] - observed[0], resampled[:, -1] - resampled[:, 0])
    coefficients, resampled_coefficients = (values[..., 1:] - values[..., :1] for values in (observed, resampled))

    whole = decompositions[-1]
    low, high = _intervals(whole, smoother, [periods[0], periods[-1]], intervals, bounding)
    mean_factor = (levels[0].concentration_factor + levels[-1].concentration_factor) / 2
    scale = (periods[-1].totals - periods[0].totals) / smoother.area * mean_factor
    return Change(
        levels=levels,
        steps=decompositions[:last],
        step_p_values=_change_p(np.diff(observed[:, 0]), np.diff(resampled[..., 0], axis=1)),
        decomposition=whole,
        low=low,
        high=high,
        p_value=float(p_values[0]),
        sector_p_values=p_values[1:],
        coefficient_p_values=_change_p(
            coefficients[-1] - coefficients[0], resampled_coefficients[:, -1] - resampled_coefficients[:, 0]
        ),
        sector_scale=scale,
        sector_contributions=scale
        + (levels[0].scale_factor + levels[-1].scale_factor) / 2 * (whole.sector_ime + whole.sector_sms),
    )


def _resample(period: Establishments, rng: np.random.Generator) -> Floats:
    """Each establishment's employment, times how often it is drawn."""
    size = len(period.employment)
    return period.employment * np.bincount(rng.integers(size, size=size), minlength=size)


def _resampled_indices(
    smoother: Smoother, periods: Sequence[Establishments], binnings: Sequence[csr_matrix], rng: np.random.Generator
) -> Floats:
    return np.array(
        [experience(smoother, binning, period, _resample(period, rng))[1] for period, binning in zip(periods, binnings)]
    )


def _change_p(observed: Floats, resampled: Floats) -> Floats:
    """Section 3.3: centring the replicates removes the bootstrap's bias, and imposes the null of no change."""
    defined = np.isfinite(resampled)
    return two_sided_p(
        observed, resampled - np.where(defined, resampled, 0).sum(axis=0) / np.maximum(defined.sum(axis=0), 1)
    )


class _Pair:
    """Two periods, binned by sector."""

    def __init__(self, smoother: Smoother, periods: Sequence[Establishments], progress: Progress) -> None:
        self._smoother, self._periods = smoother, periods
        self._sectors = [
            (number, rows, smoother.binning(period.xy[rows], waiting(share)))
            for (number, period), period_share in parts(list(enumerate(periods)), progress)
            for rows, share in parts(groups(period.sector, period.sectors), period_share)
        ]

    def decomposed(self, rng: np.random.Generator | None, progress: Progress = silent) -> Decomposition:
        """Of the data, or of a resample."""
        employment = [period.employment if rng is None else _resample(period, rng) for period in self._periods]
        # A resample of very few establishments can miss all that have employment.
        employment = [drawn if drawn.any() else period.employment for drawn, period in zip(employment, self._periods)]
        binned = [(binning, employment[number][rows]) for number, rows, binning in self._sectors]
        gram = self._smoother.area * self._smoother.gram(binned, part(progress, 0, 0.9))
        totals = np.array([weights.sum() for _, weights in binned]).reshape(2, -1)
        return decompose(gram, totals, 128 if rng is None else 12, part(progress, 0.9, 1))


def _intervals(
    estimate: Decomposition, smoother: Smoother, periods: Sequence[Establishments], test: MonteCarlo, progress: Progress
) -> tuple[Decomposition, Decomposition]:
    """The estimate less the quantiles of the centred replicates. Only their spread counts, so a coarse grid will do."""
    names = list(vars(estimate))
    if test.replicates < _LEAST_FOR_INTERVALS:
        unknown = Decomposition(*(getattr(estimate, name) * np.nan for name in names))
        return unknown, unknown
    coarse = smoother.rescaled(smoother.bandwidth, smoother.bandwidth, waiting(progress))
    replicates = test.run(_Pair(coarse, periods, waiting(progress)).decomposed, "decomposition", progress)
    ends = []
    for name in names:
        values = np.array([getattr(replicate, name) for replicate in replicates])
        ends.append(
            getattr(estimate, name)
            - np.quantile(values - values.mean(axis=0), (0.975, 0.025), axis=0, method="weibull")
        )
    low, high = (Decomposition(*side) for side in zip(*ends))
    return low, high
