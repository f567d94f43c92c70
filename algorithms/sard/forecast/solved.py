"""Forecasts from an integrated model, with the solver that it was fitted with."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from ...numerics.arrays import Floats
from ...progress import Progress, part, parts
from ..model import TERM_OF, SardModel
from ..solver.evolution import Equation, Runaway, evolve
from ..solver.volumes import Volumes
from .outcomes import MOST_GROWTH, Counterfactual, Diverged, Forecast, Trajectory, worst_first

PERSISTENCE = 0.75
"""What a model misses grows with this power of time: 0.5 if each period's miss were new, and 1 if it were the same."""
_FEWEST_DRAWS, _DRAWN_UNITS = 5, 2_000_000
_MOST_JUMPS = 500_000


def solved_forecast(
    model: SardModel,
    volumes: Volumes,
    start: Floats,
    years: float,
    topography: Floats,
    controls: Mapping[str, Floats],
    counterfactuals: bool,
    progress: Progress,
) -> Forecast:
    periods, areas = years / model.years, volumes.areas
    draws = model.draws[: max(_DRAWN_UNITS // len(start), _FEWEST_DRAWS)]
    radii = [kernel.radius for each in (model, *draws) for gamma, kernel in each.interactions if gamma]
    reach = volumes.reach(max(radii, default=volumes.width), part(progress, 0, 0.1))
    ceiling = max(model.ceiling, start.max())

    def path(variant: SardModel, progress: Progress) -> Trajectory:
        c = {"phi_1": 0.0, "phi_2": 0.0, "gamma_s": 0.0, "gamma_d": 0.0, **variant.coefficients}
        equation = Equation(
            c["phi_1"] + variant.controlled(controls),
            c["phi_2"],
            c["gamma_s"] * topography if c["gamma_s"] else 0.0,
            reach.potential(variant.interactions),
            c["gamma_d"],
            ceiling,
        )
        try:
            for step in evolve(volumes, equation, start, [periods], progress, _MOST_JUMPS):
                y = step.end
                if y.max() > MOST_GROWTH * start.max():
                    raise Diverged(round(step.time * model.years), worst_first(y - y.max() / 10), "densities explode")
        except Runaway as runaway:
            raise Diverged(round(runaway.time * model.years), runaway.units, "densities explode") from None
        return Trajectory(y, np.zeros(len(y), dtype=bool), float((y - start) @ areas), 0.0, 0.0, 0.0)

    forces = [force for force, term in TERM_OF.items() if counterfactuals and term in model.coefficients]
    shares = (share for _, share in parts(range(1 + len(forces) + len(draws)), part(progress, 0.1, 1)))
    full = path(model, next(shares))
    without: dict[str, Counterfactual | Diverged] = {}
    for force, share in zip(forces, shares):
        variant = replace(model, coefficients={**model.coefficients, TERM_OF[force]: 0.0})
        try:
            other = path(variant, share) if variant.coefficients != model.coefficients else full
            without[force] = Counterfactual(other, full.density - other.density, False)
        except Diverged as divergence:
            without[force] = divergence

    squares = np.zeros(len(start))
    for draw, share in zip(draws, shares):
        try:
            squares += np.log((path(draw, share).density + 1e-300) / (full.density + 1e-300)) ** 2
        except Diverged:
            squares += np.log(MOST_GROWTH) ** 2
    masses, misses = np.transpose(model.misses or [[1.0, 0.0]])
    missed = np.interp(start * areas, masses, misses) * max(periods**0.5, periods**PERSISTENCE)
    width = np.exp(np.minimum(np.hypot(1.96 * np.sqrt(squares / max(len(draws), 1)), missed), np.log(MOST_GROWTH)))
    return Forecast(full, without, full.density / width, full.density * width)
