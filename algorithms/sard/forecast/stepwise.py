"""Forecasts from the paper's regression: equation 9, applied period after period."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from ...numerics.arrays import Floats
from ...progress import Progress, part, parts, waiting
from ..model import SardModel
from ..space import Space
from .outcomes import MOST_GROWTH, Counterfactual, Diverged, Forecast, Trajectory, worst_first

GREATEST_LOSS = 0.5
"""With ``keep_positive``, the share of its density that a unit can lose in one step."""
MOST_HELD = 0.05
"""A forecast has diverged when that limit holds back more than this share of the total in one step."""


def stepwise_forecast(
    model: SardModel,
    space: Space,
    start: Floats,
    years: float,
    topography: Floats,
    controls: Mapping[str, Floats],
    conserve_mass: bool,
    keep_positive: bool,
    counterfactuals: bool,
    progress: Progress,
) -> Forecast:
    steady = model.coefficients.get("intercept", 0.0) + model.controlled(controls)
    run = _Run(space, start, years, topography, steady, conserve_mass, keep_positive)

    if not counterfactuals:
        return Forecast(run.path(model, progress), {})
    forecast = run.with_and_without(model, _without_each_force(model), False, part(progress, 0, 0.7))
    linked = ("aggregation", "repulsion")
    if model.fallback is None or not any(isinstance(forecast.without.get(force), Diverged) for force in linked):
        return forecast
    variants = {force: variant for force, variant in _without_each_force(model.fallback).items() if force in linked}
    try:
        second = run.with_and_without(model.fallback, variants, True, part(progress, 0.7, 1))
    except Diverged:
        return forecast
    return Forecast(forecast.full, {**forecast.without, **second.without})


def _without_each_force(model: SardModel) -> dict[str, SardModel]:
    """Equation 9 has γ_long = γ_A and γ_short = γ_A + γ_R."""
    c = model.coefficients
    changes = {}
    if "gamma_s" in c:
        changes["topography"] = {"gamma_s": 0.0}
    if "gamma_a" in c:
        changes["aggregation"] = {"gamma_a": 0.0}
    if "gamma_long" in c and "gamma_short" in c:
        changes["aggregation"] = {"gamma_long": 0.0, "gamma_short": c["gamma_short"] - c["gamma_long"]}
        changes["repulsion"] = {"gamma_short": c["gamma_long"]}
    if "gamma_d" in c:
        changes["diffusion"] = {"gamma_d": 0.0}
    return {force: replace(model, coefficients={**c, **changed}) for force, changed in changes.items()}


@dataclass(frozen=True, eq=False)
class _Run:
    space: Space
    start: Floats
    years: float
    topography: Floats
    steady: Floats | float
    conserve_mass: bool
    keep_positive: bool

    def with_and_without(
        self, model: SardModel, variants: dict[str, SardModel], is_fallback: bool, progress: Progress
    ) -> Forecast:
        first = 1 / (1 + len(variants))
        full = self.path(model, part(progress, 0, first))
        without: dict[str, Counterfactual | Diverged] = {}
        for (force, variant), share in parts(variants.items(), part(progress, first, 1)):
            try:
                path = self.path(variant, share)
                without[force] = Counterfactual(path, full.density - path.density, is_fallback)
            except Diverged as divergence:
                without[force] = divergence
        return Forecast(full, without)

    def path(self, model: SardModel, progress: Progress) -> Trajectory:
        space, areas, y = self.space, self.space.areas, self.start
        c = {"phi_1": 0.0, "phi_2": 0.0, "gamma_s": 0.0, "gamma_d": 0.0, **model.coefficients}
        limited, account = np.zeros(len(y), dtype=bool), np.zeros(4)
        periods = self.years / model.years
        for step, share in parts(range(math.ceil(periods - 1e-9)), progress):
            length, year = min(1.0, periods - step), min((step + 1) * model.years, self.years)
            potential = c["gamma_s"] * self.topography
            for (gamma, kernel), kernel_share in parts(model.interactions, share):
                potential = potential + gamma * space.smooth(y, kernel, kernel_share)
            growth = length * (self.steady + c["phi_1"] * y + c["phi_2"] * y * y)
            moved = length * (
                space.drift(y, potential, waiting(share, 1)) + c["gamma_d"] * space.laplacian(y, waiting(share, 1))
            )
            leak = moved @ areas

            held = np.zeros(len(y))
            if self.keep_positive:
                growth = np.maximum(growth, -GREATEST_LOSS * y)
                held = np.maximum(-GREATEST_LOSS * y - np.minimum(growth, 0) - moved, 0)
                if held @ areas > MOST_HELD * (y @ areas):
                    raise Diverged(year, worst_first(held * areas), "units are to lose far more than they hold")
                moved, limited = moved + held, limited | (held > 0)
            share(1)
            if self.conserve_mass:
                moved = _balanced(moved, areas)
            y = y + growth + moved
            account += growth @ areas, leak, held @ areas, leak + (held - moved) @ areas
            if not y.max() <= MOST_GROWTH * self.start.max():
                raise Diverged(year, worst_first(y - y.max() / 10), "densities explode")
            if y.min() < 0:
                raise Diverged(year, worst_first(-y), "densities turn negative")
        return Trajectory(y, limited, *account.tolist())


def _balanced(moved: Floats, areas: Floats) -> Floats:
    """The changes with the larger side, gains or losses, scaled down to the smaller."""
    gains, losses = np.maximum(moved, 0), np.maximum(-moved, 0)
    gained, lost = gains @ areas, losses @ areas
    return gains * (min(gained, lost) / (gained or 1)) - losses * (min(gained, lost) / (lost or 1))
