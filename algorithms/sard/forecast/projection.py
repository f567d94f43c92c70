"""Running a model of either kind."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike

from ...errors import InputError
from ...numerics.arrays import Floats, Ints
from ...progress import Progress, part, silent
from ..model import SardModel
from ..solver.volumes import Volumes, volumes_of
from ..space import Space, unit_values
from .outcomes import Forecast, worst_first
from .solved import solved_forecast
from .stepwise import stepwise_forecast


def forecast_sard(
    model: SardModel,
    space: Space | Volumes,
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
    """Solve an integrated model up to the horizon, or apply a regression period after period.

    Args:
        model: The coefficients and kernels.
        space: The units or cells, under the model's conventions.
        density: Each one's density at the start.
        years: The horizon. In a regression, a last part of a period takes that part of a step.
        topography: As in the estimation, if the model has one.
        controls: Likewise, by name.
        conserve_mass: In a regression, scale down each step's gains or losses from reallocation until they cancel.
        keep_positive: In a regression, let no unit lose more than half its density in a step. Without it, a negative
            density is a divergence.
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
    if getattr(space, "conventions", "kilometres") != model.conventions:
        raise InputError(f"The model has the {model.conventions} conventions, so it needs units that have them too.")
    if topography is None and "gamma_s" in model.coefficients:
        raise InputError("The model has a topography, so the forecast needs it too.")
    if missing := set(model.controls) - set(controls or {}):
        raise InputError(f"The model has the controls {', '.join(sorted(missing))}, so the forecast needs them too.")
    relief = np.broadcast_to(0.0, len(start)) if topography is None else unit_values(topography, len(start))
    others = {name: unit_values((controls or {})[name], len(start)) for name in model.controls}
    if model.integrated:
        volumes = volumes_of(space, part(progress, 0, 0.1))
        return solved_forecast(model, volumes, start, years, relief, others, counterfactuals, part(progress, 0.1, 1))
    if isinstance(space, Volumes):
        raise InputError("A regression needs the derivatives of a UnitSpace or a RasterSpace.")
    return stepwise_forecast(
        model, space, start, years, relief, others, conserve_mass, keep_positive, counterfactuals, progress
    )


def years_to_blow_up(model: SardModel, start: Floats) -> float:
    """When φ₁y + φ₂y² alone would take the greatest density to infinity; never, unless φ₂ is above 0."""
    rate, speeding = model.coefficients.get("phi_1", 0.0), model.coefficients.get("phi_2", 0.0) * start.max()
    if speeding <= max(0, -rate):
        return np.inf
    return float(model.years * (np.log1p(rate / speeding) / rate if rate else 1 / speeding))


def percent_growth(start: Floats, end: Floats) -> Floats:
    """NaN where there was nothing."""
    return 100 * (end / np.where(start > 0, start, np.nan) - 1)


def trend_growth(model: SardModel, years: float) -> float:
    """The total's growth in logarithms, at the rate of the observed period."""
    return float(np.log(max(model.trend, 1e-300)) * years / model.years)


def leaves_trend(model: SardModel, factor: float, years: float) -> bool:
    """Whether the total's growth, in logarithms, is over a quarter off what the observed period's would give."""
    expected = trend_growth(model, years)
    return model.integrated and abs(np.log(factor) - expected) > max(abs(expected) / 4, 0.02)


def collapsing(start: Floats, end: Floats, areas: Floats) -> Ints:
    """The units that lose over half of what they had, and of their share of the total; the greatest loss first."""
    kept = min((end @ areas) / (start @ areas), 1)
    return worst_first((end < kept * start / 2) * (start - end) * areas)
