"""How a neighbour's influence falls with distance (equations 7 and 8)."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import expit

from ...errors import InputError
from ...numerics.arrays import Floats

KINDS = ("hyperbolic", "exponential", "logistic")
_SAME_ADDRESS, _FEW_PAIRS = 0.01, 10


@dataclass(frozen=True)
class Decay:
    """1 / max(d, floor), or exp(−rate · d), or 1 / (1 + exp(rate · (d − midpoint))), with d in km or minutes."""

    kind: str = "hyperbolic"
    floor: float = 1.0
    rate: float = 0.05
    midpoint: float = 30.0

    def __post_init__(self) -> None:
        if self.kind not in KINDS:
            raise InputError(f"The decay must be one of {', '.join(KINDS)}.")
        name, value = ("least distance", self.floor) if self.kind == "hyperbolic" else ("rate", self.rate)
        if not value > 0:
            raise InputError(f"The {name} of the {self.kind} decay must be above 0.")

    def suited_to(self, distances: Floats) -> Decay:
        """Itself, unless its floor makes over one in 200 of these distances alike, as 1 km does in a city.

        The floor is then the longest round one that does so to one in 1,000. Shared addresses do not count.
        """
        apart = distances[distances > _SAME_ADDRESS]
        if self.kind != "hyperbolic" or (apart < self.floor).sum() <= max(len(apart) / 200, _FEW_PAIRS):
            return self
        limit = np.quantile(apart, 0.001, method="lower")
        power = int(np.floor(np.log10(limit)))
        return replace(self, floor=max(km for digit in (1, 2, 5) if (km := float(f"{digit}e{power}")) <= limit * 1.001))

    def __call__(self, km: Floats) -> Floats:
        """Overwrites its argument."""
        if self.kind == "hyperbolic":
            return np.reciprocal(np.maximum(km, self.floor, out=km), out=km)
        km *= -self.rate
        return np.exp(km, out=km) if self.kind == "exponential" else expit(km + self.rate * self.midpoint, out=km)


HYPERBOLIC = Decay()
