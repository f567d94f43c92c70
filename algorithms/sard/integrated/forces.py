"""Which forces the data support, how strong they are, and whether they predict anything."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ...errors import InputError
from ...geometry.mosaic import typical_width
from ...numerics.arrays import Floats, Ints
from ...progress import Progress, part, parts, silent, waiting
from ...significance import LEVEL
from ...simulation import MonteCarlo
from ..kernels import SHAPES, Kernel, check_grid
from ..model import TERM_OF, SardModel
from ..raster import RasterSpace
from ..solver.evolution import Runaway
from ..solver.reach import ring_means
from ..solver.volumes import Volumes, longest_raster_radius, volumes_of
from ..space import Space, unit_values
from .artefacts import Blur, are_small_counts, from_the_middle, mimicking_noise, missed_trend, share_moved
from .candidates import Candidates
from .fitting import Fitted, fit
from .inference import Blocks
from .period import Period
from .search import SIGNS
from .subgrid import FinePeriod
from .vetting import as_model, vetted
from .windows import sample_windows

FEWEST_UNITS = 45
_USUAL_TEST = MonteCarlo()


@dataclass(frozen=True)
class Force:
    """One force over the period.

    Attributes:
        estimate: Its γ.
        low, high: The 95% interval, over all kernels that the data allow and the solver's error. NaN if not tested.
        p_value: Of its absence; one-sided but for the topography, and 1 if the estimate is 0 or resampling could
            account for it. NaN if not tested.
        moved: The share of the final total that would be elsewhere without it.
        distance: In km: the mean distance of the kernel's weight, or how far diffusion carries a typical bit of mass.
            NaN for the topography, and for a kernel that is absent.
    """

    estimate: float
    low: float
    high: float
    p_value: float
    moved: float
    distance: float

    @property
    def supported(self) -> bool:
        return self.p_value <= LEVEL

    @property
    def verdict(self) -> str:
        return "not tested" if np.isnan(self.p_value) else "supported" if self.supported else "not supported"


@dataclass(frozen=True, eq=False)
class Forces:
    """The integrated estimate.

    Attributes:
        forces: "topography" if there is one, "aggregation", "repulsion" and "diffusion".
        fullest: The fit with all terms, which those estimates are from.
        errors: Each of its terms' standard error. NaN if not tested.
        model: To save and to forecast with: refitted without the forces, and the φ₂, that the data do not support. It
            also has the ``skill``, and says whether the fit ``converged``.
        units: Those that were fitted: all with something at both dates, or on a large raster a sample.
        growth, fitted: Their log growth, and the model's.
        empty: How many units have nothing at one of the dates.
        isolated: The fitted units that have no border, which can only grow.
        decisive: The units that by themselves give or cost over half of the skill.
        mimicking_noise: The relative error in the starting values that would pass for this much diffusion. NaN if
            those values are too smooth to hold it.
        could_be_errors: Whether errors of the same size at both dates could give the supported diffusion.
        small_counts: Whether the amounts are counts so small that chance can pass for a force.
        missed_trend: If the model's errors in log growth follow the starting "density" or "amount": that word, and
            their medians in its lowest and its highest fifth.
        kernels: Those that were searched.
        width: A typical unit's, in km.
        solved_width: That of the volumes on which the fit was solved: less, where strong forces needed finer cells.
        could_be_resampling: The forces that passed their test, but did no more than resampling the end could have.
    """

    forces: dict[str, Force]
    fullest: SardModel
    errors: dict[str, float]
    model: SardModel
    units: Ints
    growth: Floats
    fitted: Floats
    empty: int
    isolated: Ints
    decisive: Ints
    mimicking_noise: float
    could_be_errors: bool
    small_counts: bool
    missed_trend: tuple[str, float, float] | None
    kernels: list[Kernel]
    width: float
    solved_width: float
    could_be_resampling: tuple[str, ...] = ()


def estimate_forces(
    space: Space | Volumes,
    start: ArrayLike,
    end: ArrayLike,
    topography: ArrayLike | None = None,
    *,
    controls: Mapping[str, ArrayLike] | None = None,
    decays: Sequence[float] = (),
    radii: Sequence[float] = (),
    shape: str = "exponential",
    years: float = 1.0,
    resampled_start: ArrayLike | None = None,
    test: MonteCarlo = _USUAL_TEST,
    progress: Progress = silent,
) -> Forces:
    """Solve equation 1 over the period, and fit its end to the observed one.

    Args:
        space: The units or cells.
        start, end: Each one's density at the two dates.
        topography: A fixed feature that attracts or repels, such as altitude.
        controls: What else may add to a unit's growth rate. Their terms are named ``control_<name>``.
        decays, radii: The kernels to try, per km and in km. By default round numbers that suit the units' size.
        shape: "exponential" for exp(−decay · d), or "power" for 1 / (1 + decay · d)².
        years: The time between the dates. Coefficients are per such period.
        resampled_start: If the end was resampled from other cells, the start after being taken to those and back. No
            force is supported, and no skill counted, that this much smoothing could account for.
        test: The replicates for p-values and intervals.
        progress: The callback.
    """
    size = len(space.areas)
    first, last = unit_values(start, size), unit_values(end, size)
    if min(first.min(), last.min()) < 0 or shape not in SHAPES:
        raise InputError(f"Densities must be 0 or more, and the shape one of {', '.join(SHAPES)}.")
    blurred = first if resampled_start is None else unit_values(resampled_start, size)
    if (blurred[first > 0] <= 0).any():
        raise InputError("The resampled start must be above 0 wherever the start is.")
    check_grid(decays, radii)
    usable = (first > 0) & (last > 0)
    trend = float(np.sum(last * space.areas) / (np.sum(first * space.areas) or 1))
    if isinstance(space, RasterSpace) and usable.any():
        space, kept, core = sample_windows(space, usable, max(radii, default=longest_raster_radius(space)))
    else:
        kept, core = np.arange(size), np.ones(size, dtype=bool)
    used = usable[kept] & core
    if used.sum() < FEWEST_UNITS:
        raise InputError(
            f"Only {used.sum()} units are above 0 at both dates, and the integrated estimator needs {FEWEST_UNITS}. "
            "Use smaller units, or a broader industry."
        )
    volumes = volumes_of(space, part(progress, 0, 0.1))
    if volumes.isolated[used].mean() > 0.9:
        raise InputError(
            "Hardly any units share a border, so nothing can flow between them. Use regions that cover the area, or "
            "their centres as points."
        )
    longest = max(radii, default=0) or volumes.longest_radius()
    candidates = Candidates.of(SHAPES[shape], volumes.width, longest, decays, radii)
    period = Period(
        volumes,
        volumes.reach(candidates.fine[-1].radius, part(progress, 0.1, 0.2)),
        first[kept],
        last[kept],
        None if topography is None else unit_values(topography, size)[kept],
        {name: unit_values(values, size)[kept] for name, values in (controls or {}).items()},
        used,
    )
    fitted = fit(period, candidates, part(progress, 0.2, 0.7))
    blocks = Blocks(fitted)
    p_values = blocks.p_values(test, waiting(progress, 0.7)) if test.replicates else {}
    mimic, could_be_errors = mimicking_noise(period, fitted), False
    if p_values.get("diffusion", 1) <= LEVEL and np.isfinite(mimic):
        again = Blocks(from_the_middle(period, fitted, waiting(progress, 0.7))).p_values(test, waiting(progress, 0.7))
        p_values.update({force: max(p_values[force], again[force]) for force in SIGNS})
        could_be_errors = again["diffusion"] > LEVEL
    fullest = as_model(period, fitted.solution)
    present = [force for force, term in TERM_OF.items() if term in fullest.coefficients]
    moved = {force: _moved(fitted, fullest, force, share) for force, share in parts(present, part(progress, 0.7, 0.8))}
    blur = Blur.of(period, blurred[kept])
    p_values = {force: p if fullest.coefficients[TERM_OF[force]] else 1.0 for force, p in p_values.items()}
    mimicked = tuple(name for name, p in p_values.items() if p <= LEVEL and blur.could_pass_for(fitted, moved[name]))
    p_values.update(dict.fromkeys(mimicked, 1.0))
    fullest = replace(fullest, years=years, p_values=p_values, converged=fitted.converged)
    draws = [as_model(period, draw) for draw in blocks.draws(candidates, test, part(progress, 0.8, 0.85))]
    spread = {term: np.array([draw.coefficients[term] for draw in draws]) for term in fullest.coefficients}
    errors = {term: float(values.std()) if len(values) > 1 else np.nan for term, values in spread.items()}
    forces = {force: _force(fitted, fullest, force, spread[TERM_OF[force]], moved[force]) for force in present}
    if test.replicates and not fullest.coefficients["gamma_d"]:
        # Most draws are then held at 0 too, which would read as certainty.
        high = max(forces["diffusion"].high, 1.96 * blocks.diffusion_error(test))
        forces["diffusion"] = replace(forces["diffusion"], high=high)

    absent = [TERM_OF[force] for force, p in p_values.items() if p > LEVEL]
    saturation = abs(fullest.coefficients["phi_2"])
    if saturation < 1.96 * errors["phi_2"] or saturation * period.sizes["density"].std() < blur.spread:
        absent.append("phi_2")
    final, units = vetted(period, fitted, blocks, absent, blur, test, part(progress, 0.85, 1)), kept[used]
    seen: dict[str, Any] = {
        "trend": trend,
        "ceiling": float(max(first.max(), last.max())),
        "width": typical_width(volumes.areas),
    }
    return Forces(
        forces=forces,
        fullest=fullest,
        errors=errors,
        model=replace(final.model, years=years, p_values=p_values, converged=fitted.converged, **seen),
        units=units,
        growth=period.growth,
        fitted=period.growth - final.errors,
        empty=int(size - usable.sum()),
        isolated=units[volumes.isolated[used]],
        decisive=units[final.decisive],
        mimicking_noise=mimic,
        could_be_errors=could_be_errors,
        small_counts=are_small_counts(period),
        missed_trend=missed_trend(period, final.errors, blur),
        kernels=candidates.coarse,
        width=volumes.width,
        solved_width=fitted.period.cells.volumes.width if isinstance(fitted.period, FinePeriod) else volumes.width,
        could_be_resampling=mimicked,
    )


def _moved(fitted: Fitted, model: SardModel, force: str, progress: Progress) -> float:
    if not model.coefficients[TERM_OF[force]]:
        return 0.0
    plain = np.where(np.array(fitted.period.terms) == TERM_OF[force], 0, fitted.solution.plain)
    others = [each for other, each in fitted.solution.interactions.items() if other != force]
    try:
        return share_moved(fitted.end, fitted.period.solved(plain, others, progress), fitted.period.volumes.areas)
    except Runaway:
        return np.nan


def _force(fitted: Fitted, model: SardModel, force: str, draws: Floats, moved: float) -> Force:
    estimate, p_value = model.coefficients[TERM_OF[force]], model.p_values.get(force, np.nan)
    period, low, high = fitted.period, np.nan, np.nan
    if len(draws):
        # The best of many kernels is never quite 0, so the test has the last word on whether 0 is possible.
        ends = [*np.quantile(draws, [LEVEL / 2, 1 - LEVEL / 2]), estimate, *[0.0] * (p_value > LEVEL)]
        with_solver_error = np.outer(ends, 1 + np.sqrt(period.accuracy) * np.array([-1, 1]))
        low, high = float(with_solver_error.min()), float(with_solver_error.max())

    distance = float(np.sqrt(np.pi * estimate)) if force == "diffusion" else np.nan
    if force in model.kernels and estimate:
        edges = np.linspace(0, model.kernels[force].radius, 101)
        weights = ring_means(model.kernels[force], edges) * np.diff(edges**2)
        distance = float(weights @ (edges[1:] + edges[:-1]) / (2 * weights.sum()))
    return Force(estimate, low, high, p_value, moved, distance)
