"""What a forecast gives."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...errors import InputError
from ...numerics.arrays import Bools, Floats, Ints

MOST_GROWTH = 1e6
"""A forecast has diverged when a density grows to this many times the greatest at the start."""


class Diverged(InputError):
    """The model's path stopped making sense.

    Attributes:
        year: When, counted from the start.
        units: Where, the worst first.
        symptom: What happened.
    """

    def __init__(self, year: float, units: Ints, symptom: str) -> None:
        super().__init__(f"The forecast diverges after {year:g} years: {symptom}.")
        self.year, self.units, self.symptom = year, units, symptom


@dataclass(frozen=True, eq=False)
class Trajectory:
    """A forecast's end, and its account of mass: total = start + growth + leak + held back − removed.

    Attributes:
        density: At the horizon.
        limited: Whether the limit on losses ever applied to each unit.
        growth: The mass that local growth and the controls added.
        leak: The mass that the reallocation terms made, or lost if negative, though in theory they only move it.
        held_back: The losses that the limit refused.
        removed: What was taken out to cancel the last two.
    """

    density: Floats
    limited: Bools
    growth: float
    leak: float
    held_back: float
    removed: float


@dataclass(frozen=True, eq=False)
class Counterfactual:
    """The path without one force.

    Attributes:
        path: That path.
        effect: The density with the force less that without it.
        from_fallback: Whether both come from the model's fallback, since its own path without the force diverged.
    """

    path: Trajectory
    effect: Floats
    from_fallback: bool


@dataclass(frozen=True, eq=False)
class Forecast:
    """The model's path, and for each force its counterfactual, or how that diverged.

    The forces are "topography", "aggregation", "repulsion" and "diffusion", as far as the model has them.

    Attributes:
        full: The path with all forces.
        without: By force.
        low, high: The range that should hold 95% of the densities if the typical one is right. It allows for the
            doubt in the coefficients, and for what the model missed. None unless the model is integrated.
    """

    full: Trajectory
    without: dict[str, Counterfactual | Diverged]
    low: Floats | None = None
    high: Floats | None = None


def worst_first(badness: Floats) -> Ints:
    units = np.flatnonzero(badness > 0)
    return units[np.argsort(-badness[units], kind="stable")]
