"""One observed period: the equation solved over it, and how its end responds to each coefficient."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...geometry.blocks import compact_blocks
from ...numerics.arrays import Bools, Floats, Ints
from ...progress import Progress, waiting
from ..solver.evolution import Equation, evolve
from ..solver.reach import Interactions, Reach
from ..solver.volumes import Volumes

_MOST_JUMPS = 100_000


@dataclass(frozen=True, eq=False)
class Period:
    """Its columns are φ₁, φ₂, the controls, γ_S if there is a topography, γ_D, and then one for each ring.

    Attributes:
        used: The units whose growth is fitted. The others still pass mass on.
    """

    volumes: Volumes
    reach: Reach
    start: Floats
    end: Floats
    topography: Floats | None
    controls: Mapping[str, Floats]
    used: Bools

    @cached_property
    def terms(self) -> list[str]:
        """The columns before the rings."""
        slope = ["gamma_s"] * (self.topography is not None)
        return ["phi_1", "phi_2", *(f"control_{name}" for name in self.controls), *slope, "gamma_d"]

    @property
    def growth_terms(self) -> int:
        return 2 + len(self.controls)

    @property
    def accuracy(self) -> float:
        """The share of the forces' squared effect that may be the solver's error."""
        return self.volumes.accuracy

    @cached_property
    def blocks(self) -> Ints:
        """Each used unit's."""
        return compact_blocks(self.volumes.centres[self.used])

    @cached_property
    def districts(self) -> Ints:
        """Larger blocks, since a shock that spans the border of two is felt by long kernels in both."""
        return compact_blocks(self.volumes.centres[self.used], 50)

    @cached_property
    def growth(self) -> Floats:
        """Each used unit's, in logarithms."""
        return np.log(self.end[self.used]) - np.log(self.start[self.used])

    @cached_property
    def sizes(self) -> dict[str, Floats]:
        """Each used unit's at the start."""
        return {"density": self.start[self.used], "amount": (self.start * self.volumes.areas)[self.used]}

    @cached_property
    def ceiling(self) -> float:
        return float(max(self.start.max(), self.end.max()))

    def uniform_growth(self) -> Floats:
        """The solution in which every unit grows at the median rate, and nothing moves."""
        vector = np.zeros(len(self.terms) + len(self.reach.edges) - 1)
        vector[0] = np.median(self.growth)
        return vector

    def _equation(self, vector: Floats, interactions: Interactions) -> Equation:
        c = dict(zip(self.terms, vector.tolist()))
        return Equation(
            c["phi_1"] + sum(c[f"control_{name}"] * values for name, values in self.controls.items()),
            c["phi_2"],
            0.0 if self.topography is None else c["gamma_s"] * self.topography,
            self.reach.potential(interactions),
            c["gamma_d"],
            self.ceiling,
        )

    def solved(self, vector: Floats, interactions: Interactions, progress: Progress) -> Floats:
        """Every unit's density at the end."""
        equation = self._equation(vector, interactions)
        for step in evolve(self.volumes, equation, self.start, [1.0], progress, _MOST_JUMPS):
            end = step.end
        return end

    def errors(self, end: Floats) -> Floats:
        """The used units' growth beyond what leads to that end."""
        return np.log(self.end[self.used]) - np.log(np.maximum(end[self.used], 1e-300))

    def responses(self, vector: Floats, interactions: Interactions, progress: Progress) -> Floats:
        """The derivatives of the used units' log growth."""
        end, tangent = self.tangent(vector, interactions, progress)
        return tangent[self.used] / np.maximum(end[self.used, None], 1e-300)

    def tangent(self, vector: Floats, interactions: Interactions, progress: Progress) -> tuple[Floats, Floats]:
        """The end and its derivatives, from the equation linearised along its solution."""
        equation = self._equation(vector, interactions)
        laplacian, ones = self.volumes.divergence(1.0), np.ones(len(self.start))
        tangent = np.zeros((len(ones), len(self.terms) + len(self.reach.edges) - 1))
        for step in evolve(self.volumes, equation, self.start, [1.0], progress, _MOST_JUMPS):
            y, drift = step.middle, self.volumes.divergence(step.flows.carried)
            slope = [] if self.topography is None else [drift @ (self.topography - self.topography[0])]
            local = [y * values for values in (ones, y, *self.controls.values())]
            source = np.column_stack([*local, *slope, laplacian @ y, drift @ self.reach.ring_sums(y)])
            if tangent.any():
                source += drift @ equation.attraction(tangent)
            rate = equation.rate + 2 * equation.saturation * np.minimum(y, self.ceiling)
            half = np.exp(rate * step.length / 2)[:, None]
            tangent = half * step.flows.moved(half * tangent, step.length, source, waiting(progress))
        return step.end, tangent
