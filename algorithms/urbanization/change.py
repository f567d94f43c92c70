"""How the index changes between periods, with its tests and decomposition (sections 3.3, 5 and 6)."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ..errors import InputError
from ..numerics.arrays import Bools, Floats
from ..progress import Progress, part, parts, silent
from ..refinement import Refined, refine_together
from ..simulation import NO_TEST, MonteCarlo
from .decomposition import Decomposition
from .establishments import Establishments
from .index import Urbanization, urbanization_index
from .intervals import Pair, intervals
from .smoothing import Smoother
from .swaps import change_parts, swap_p_values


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
        refined: How many replicates each of ``sector_p_values`` rests on; None without a test.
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
    refined: Refined | None = None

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
    tested: Bools | None = None,
    test: MonteCarlo = NO_TEST,
    interval_replicates: int = 199,
    progress: Progress = silent,
) -> Change:
    """Compare two or more periods whose sectors are numbered alike.

    Args:
        periods: In order of time. If they hold the same establishments, give their ``ids``, or the tests will miss real
            changes and the intervals will be too wide.
        smoother: The grid and kernel; by default those that all periods together suggest.
        tested: The sectors to test; by default all.
        test: The random swaps of establishments' periods.
        interval_replicates: Resamples to decompose for the intervals, at most the test's. Under 39 gives none.
        progress: The callback.
    """
    if len(periods) < 2 or len({period.sectors for period in periods}) > 1:
        raise InputError("A change needs two or more periods, with the same list of sectors.")
    if len({period.ids is None for period in periods}) > 1:
        raise InputError("Give the establishments' ids in every period, or in none.")
    smoother = smoother or Smoother([period.xy for period in periods])
    resamples = replace(test, replicates=min(test.replicates, interval_replicates))
    last = len(periods) - 1
    spans = list(dict.fromkeys([*((k, k + 1) for k in range(last)), (0, last)]))
    costs = np.cumsum([len(periods), 15 * len(spans), 30 * len(spans) * bool(test.replicates), 5, resamples.replicates])
    levelling, decomposing, splitting, testing, bounding = (
        part(progress, *ends / costs[-1]) for ends in np.column_stack([[0, *costs[:-1]], costs])
    )

    levels = [urbanization_index(period, smoother, progress=share) for period, share in parts(periods, levelling)]
    decompositions = [
        Pair(smoother, [periods[a], periods[b]], part(share, 0, 0.1)).decomposed(part(share, 0.1, 1))
        for (a, b), share in parts(spans, decomposing)
    ]

    chosen = (periods[0].totals > 0) & (periods[-1].totals > 0) & (True if tested is None else tested)
    p_values, relative, refined = np.full(len(spans), np.nan), np.full(len(chosen), np.nan), None
    if test.replicates:
        for (span, (a, b)), share in parts(list(enumerate(spans)), splitting):
            pair, rng = [periods[a], periods[b]], test.generator("bundles")
            shares = change_parts(smoother, pair, [levels[a], levels[b]], rng, part(share, 0, 0.9))
            p_values[span] = swap_p_values(shares, np.array([0]), test, part(share, 0.9, 1))[0]
        # The last span is the whole.
        overall, by_sector = shares[:, :1], shares[:, 1:]
        relative[chosen] = swap_p_values(by_sector - overall, np.flatnonzero(chosen), test, part(testing, 0, 0.4))
        own = partial(swap_p_values, by_sector)
        refined = refine_together(own, chosen, test, times=30, progress=part(testing, 0.4, 1))

    whole = decompositions[-1]
    low, high = intervals(whole, smoother, [periods[0], periods[-1]], resamples, bounding)
    mean_factor = (levels[0].concentration_factor + levels[-1].concentration_factor) / 2
    scale = (periods[-1].totals - periods[0].totals) / smoother.area * mean_factor
    return Change(
        levels=levels,
        steps=decompositions[:last],
        step_p_values=p_values[:last],
        decomposition=whole,
        low=low,
        high=high,
        p_value=float(p_values[-1]),
        sector_p_values=np.full(len(chosen), np.nan) if refined is None else refined.p_values,
        coefficient_p_values=relative,
        sector_scale=scale,
        sector_contributions=scale
        + (levels[0].scale_factor + levels[-1].scale_factor) / 2 * (whole.sector_ime + whole.sector_sms),
        refined=refined,
    )
