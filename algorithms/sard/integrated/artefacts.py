"""Faults of the data that pass for forces, and that no test on two dates can tell from them."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ...progress import Progress
from .fitting import Fitted
from .linearised import Linearised
from .period import Period
from .search import inverse

_SMALL_COUNT = 50


def mimicking_noise(period: Period, fitted: Fitted) -> float:
    """The relative error in the starting values that would give this much diffusion; NaN if they are too smooth.

    A start that is too high by chance looks like a peak, and then like one that lost to its neighbours.
    """
    volumes, at, diffusion = period.volumes, len(period.terms), fitted.solution.plain[-1]
    rates = (volumes.totals(volumes.conductance, volumes.conductance) / volumes.areas)[period.used]
    covariance = fitted.linear.roots**2 @ (rates / (1 + diffusion * rates) ** 2)
    error = np.sqrt(diffusion / max(inverse(fitted.linear.gram[:at, :at])[-1, -1] * covariance, 1e-300))

    # Errors alone would make neighbours differ by √2 times their size. The estimate above is good to a factor of 2.
    both = period.used[volumes.first] & period.used[volumes.second]
    gaps = np.log(period.start[volumes.first[both]] / period.start[volumes.second[both]])
    return float(error) if error**2 <= 4 * (gaps @ gaps) / (2 * max(len(gaps), 1)) else np.nan


def from_the_middle(period: Period, fitted: Fitted, progress: Progress) -> Fitted:
    """The regression of growth on the forces of the state halfway between the dates.

    Errors in the start look like diffusion, which would also flatten real towns, so that aggregation seems needed to
    hold them up. But errors of the same size at both dates leave growth unrelated to the state halfway.
    """
    filled = (period.start > 0) & (period.end > 0)
    middle = np.where(filled, np.sqrt(period.start * period.end), (period.start + period.end) / 2)
    halfway, uniform = replace(period, start=middle), period.uniform_growth()
    responses = halfway.responses(uniform, [], progress)
    linear = Linearised(halfway, responses, period.growth - uniform[0], uniform)
    search, closer = (linear.search(each.kernels) for each in (fitted.search, fitted.closer))
    return replace(fitted, period=halfway, linear=linear, search=search, closer=closer)


def are_small_counts(period: Period) -> bool:
    """Whether the typical unit holds a few whole things, whose chance births and deaths bias log growth."""
    mass = (period.start * period.volumes.areas)[period.used]
    small = mass[mass < _SMALL_COUNT]
    return len(small) > len(mass) / 2 and np.mean(np.abs(small - np.maximum(np.round(small), 1)) < 0.15) > 0.9
