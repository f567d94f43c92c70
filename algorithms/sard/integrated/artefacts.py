"""What else shapes growth: faults of the data that pass for forces, and trends that the equation lacks."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ...numerics.arrays import Floats
from ...progress import Progress
from .fitting import Fitted
from .linearised import Linearised
from .period import Period
from .search import inverse

_SMALL_COUNT = 50
_BEYOND_BLUR = 1.5
"""A force must move this many times what resampling does, which for scattered amounts is only known on average."""


@dataclass(frozen=True)
class Blur:
    """What resampling alone can have done to the end. Both numbers are 0 if it was not resampled.

    Attributes:
        moved: The share of the total that it shifts between units.
        spread: The root mean square of what it adds to the used units' log growth.
    """

    moved: float
    spread: float

    @classmethod
    def of(cls, period: Period, resampled_start: Floats) -> Blur:
        growth = np.log(resampled_start[period.used] / period.start[period.used])
        return cls(share_moved(period.start, resampled_start, period.volumes.areas), float(np.sqrt(np.mean(growth**2))))

    def could_pass_for(self, fitted: Fitted, moved: float) -> bool:
        """Whether a force that moved this share of the total, which may be NaN, could be only the resampling.

        The whole fit must exceed it too, since forces that cancel can each move much, and together mimic it.
        """
        start, areas = fitted.period.start, fitted.period.volumes.areas
        together = share_moved(fitted.end, start * (fitted.end @ areas) / (start @ areas), areas)
        return self.moved > 0 and not all(share > _BEYOND_BLUR * self.moved for share in (moved, together))


def share_moved(densities: Floats, others: Floats, areas: Floats) -> float:
    """The share of the total that lies elsewhere in the other densities."""
    return float(np.abs(densities - others) @ areas / (2 * densities @ areas))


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


def missed_trend(period: Period, errors: Floats, blur: Blur) -> tuple[str, float, float] | None:
    """By "density" or "amount", the median errors of the lowest and the highest fifth, if they clearly differ."""
    trends = []
    for name, sizes in period.sizes.items():
        low, high = np.quantile(sizes, [0.2, 0.8])
        trends.append((name, float(np.median(errors[sizes <= low])), float(np.median(errors[sizes >= high]))))
    name, low, high = max(trends, key=lambda trend: abs(trend[1] - trend[2]))
    noise = 1.4826 * np.median(np.abs(errors - np.median(errors)))
    # The gap's standard error is 4 times the noise over √n.
    by_chance = max(noise * max(0.5, 12 / np.sqrt(len(errors))), 0.005)
    # Resampling would part the two fifths most if it changed only them, in opposite directions.
    return (name, low, high) if abs(low - high) > by_chance + np.sqrt(10) * blur.spread else None


def are_small_counts(period: Period) -> bool:
    """Whether the typical unit holds a few whole things, whose chance births and deaths bias log growth."""
    mass = period.sizes["amount"]
    small = mass[mass < _SMALL_COUNT]
    return len(small) > len(mass) / 2 and np.mean(np.abs(small - np.maximum(np.round(small), 1)) < 0.15) > 0.9
