"""The kernels of equations 7 and 8, and the grid of them that is searched."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import gammainc, gammaincc

from ..errors import InputError
from ..geometry.neighbours import inclusive
from ..numerics.arrays import Floats

PAPER_DECAYS = (0.1, 0.2, 0.3, 0.4, 0.5)
PAPER_RADII = (20.0, 25.0, 30.0, 35.0, 40.0, 45.0, 50.0)
_ITALIAN_STAR_KM = 14.0
FRAGILE_SHARE = 0.1
"""A ring with less of its disc's weight than this says little of the disc, so γ_A and γ_R are then fragile."""


@dataclass(frozen=True)
class Kernel:
    """exp(−decay · d) for d ≤ radius. With an ``inner`` radius, only the ring beyond that. Distances are in km."""

    decay: float
    radius: float
    inner: float | None = None

    def __call__(self, distance: Floats) -> Floats:
        inside = distance <= inclusive(self.radius)
        if self.inner is not None:
            inside &= distance > inclusive(self.inner)
        return self.height(distance) * inside

    def height(self, distance: Floats) -> Floats:
        """The weight at a distance, if the kernel had no edge."""
        return np.exp(-self.decay * distance)

    @property
    def ring_share(self) -> float:
        """The share of the whole disc's weight that lies in the ring."""
        inner, outer = self.decay * (self.inner or 0), self.decay * self.radius
        if not outer:
            return 1 - ((self.inner or 0) / self.radius) ** 2
        return float((gammaincc(2, inner) - gammaincc(2, outer)) / gammainc(2, outer))


class PowerKernel(Kernel):
    """1 / (1 + d / h)² for d ≤ radius, as in the authors' later work. The decay is 1 / h."""

    def height(self, distance: Floats) -> Floats:
        return (1 + self.decay * distance) ** -2.0


SHAPES: dict[str, type[Kernel]] = {"exponential": Kernel, "power": PowerKernel}


def rings(decays: tuple[float, ...], radii: tuple[float, ...]) -> list[Kernel]:
    """For each decay, the innermost disc and the rings around it. Every kernel of the grid is a sum of these."""
    return [Kernel(decay, radius, inner) for decay in decays for inner, radius in zip((None, *radii), radii)]


def check_grid(decays: Sequence[float], radii: Sequence[float]) -> None:
    if not (np.isfinite([*decays, *radii]).all() and min(decays, default=0) >= 0 and min(radii, default=1) > 0):
        raise InputError("Decays must be 0 or more, and radii above 0.")
    if len(decays) * len(radii) > 150:
        raise InputError(
            f"{len(decays)} decays and {len(radii)} radii make too many kernels. Keep their product to 150."
        )


def default_grid(star_radius: float) -> tuple[tuple[float, ...], tuple[float, ...]]:
    """The paper's decays and radii, rescaled if the units are over three times larger or smaller than Italy's."""
    scale = star_radius / _ITALIAN_STAR_KM
    scale = 1.0 if 1 / 3 <= scale <= 3 else float(f"{scale:.1g}")
    return tuple(float(f"{decay / scale:.3g}") for decay in PAPER_DECAYS), tuple(
        float(f"{radius * scale:.3g}") for radius in PAPER_RADII
    )
