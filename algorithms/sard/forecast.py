"""Forecasts, and the counterfactuals of section 4.3."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from ..errors import InputError
from ..numerics.arrays import Bools, Floats, Ints
from ..progress import Progress, part, parts, silent, waiting
from .model import SardModel
from .space import Space

GREATEST_LOSS = 0.5
"""With ``keep_positive``, the share of its density that a unit can lose in one step."""
MOST_HELD = 0.05
"""A forecast has diverged when that limit holds back more than this share of the total in one step, …"""
MOST_GROWTH = 1e6
"""… or when a density grows to this many times the greatest at the start."""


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
    """

    full: Trajectory
    without: dict[str, Counterfactual | Diverged]


def forecast_sard(
    model: SardModel,
    space: Space,
    density: ArrayLike,
    years: float,
    topography: ArrayLike | None = None,
    *,
    controls: Mapping[str, ArrayLike] | None = None,
    conserve_mass: bool = True,
    keep_positive: bool = True,
    counterfactuals: bool = True,
    progress: Progress = silent,
) -> Forecast:
    """Apply equation 9 period after period.

    Args:
        model: The coefficients and kernels.
        space: The units or cells, under the model's conventions.
        density: Each one's density at the start.
        years: The horizon. A last part of a period takes that part of a step.
        topography: As in the estimation, if the model has one.
        controls: Likewise, by name.
        conserve_mass: Scale down each step's gains or losses from reallocation until they cancel.
        keep_positive: Let no unit lose more than half its density in a step. Without it, a negative density is a
            divergence.
        counterfactuals: Also run the model without each force.
        progress: The callback.

    Raises:
        Diverged: If the full model does.
    """
    start = np.asarray(density, dtype=float)
    if start.shape != space.areas.shape or not (np.isfinite(start) & (start >= 0)).all() or not start.any():
        raise InputError("A forecast needs a density of 0 or more for each unit, and some above 0.")
    if not 0 < years <= 10_000 * model.years:
        raise InputError("The horizon must be above 0 years, and at most 10,000 of the model's periods.")
    if space.conventions != model.conventions:
        raise InputError(f"The model has the {model.conventions} conventions, so it needs units that have them too.")
    if topography is None and "gamma_s" in model.coefficients:
        raise InputError("The model has a topography, so the forecast needs it too.")
    if missing := set(model.controls) - set(controls or {}):
        raise InputError(f"The model has the controls {', '.join(sorted(missing))}, so the forecast needs them too.")
    steady = model.coefficients.get("intercept", 0.0) + sum(
        model.coefficients[f"control_{name}"] * np.asarray((controls or {})[name], dtype=float)
        for name in model.controls
    )
    relief = np.zeros(len(start)) if topography is None else np.asarray(topography, dtype=float)
    run = _Run(space, start, years, relief, steady, conserve_mass, keep_positive)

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
                    raise Diverged(year, _worst(held * areas), "units are to lose far more than they hold")
                moved, limited = moved + held, limited | (held > 0)
            share(1)
            if self.conserve_mass:
                moved = _balanced(moved, areas)
            y = y + growth + moved
            account += growth @ areas, leak, held @ areas, leak + (held - moved) @ areas
            if not y.max() <= MOST_GROWTH * self.start.max():
                raise Diverged(year, _worst(y - y.max() / 10), "densities explode")
            if y.min() < 0:
                raise Diverged(year, _worst(-y), "densities turn negative")
        return Trajectory(y, limited, *account.tolist())


def _balanced(moved: Floats, areas: Floats) -> Floats:
    """The changes with the larger side, gains or losses, scaled down to the smaller."""
    gains, losses = np.maximum(moved, 0), np.maximum(-moved, 0)
    gained, lost = gains @ areas, losses @ areas
    return gains * (min(gained, lost) / (gained or 1)) - losses * (min(gained, lost) / (lost or 1))


def _worst(badness: Floats) -> Ints:
    units = np.flatnonzero(badness > 0)
    return units[np.argsort(-badness[units], kind="stable")]
