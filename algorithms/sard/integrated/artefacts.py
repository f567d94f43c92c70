"""What else shapes growth: faults of the data that pass for forces, and trends that the equation lacks."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ...numerics.arrays import Floats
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


def missed_trend(period: Period, errors: Floats) -> tuple[str, float, float] | None:
    """By "density" or "amount", the median errors of the lowest and the highest fifth, if they clearly differ."""
    trends = []
    for name, sizes in period.sizes.items():
        low, high = np.quantile(sizes, [0.2, 0.8])
        trends.append((name, float(np.median(errors[sizes <= low])), float(np.median(errors[sizes >= high]))))
    name, low, high = max(trends, key=lambda trend: abs(trend[1] - trend[2]))
    noise = 1.4826 * np.median(np.abs(errors - np.median(errors)))
    # The gap's standard error is 4 times the noise over √n.
    return (name, low, high) if abs(low - high) > max(noise * max(0.5, 12 / np.sqrt(len(errors))), 0.005) else None


def are_small_counts(period: Period) -> bool:
    """Whether the typical unit holds a few whole things, whose chance births and deaths bias log growth."""
    mass = period.sizes["amount"]
    small = mass[mass < _SMALL_COUNT]
    return len(small) > len(mass) / 2 and np.mean(np.abs(small - np.maximum(np.round(small), 1)) < 0.15) > 0.9
