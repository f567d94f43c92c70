"""The models of table 1, and the search for their kernels (section 4.2)."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache, partial
from itertools import combinations, combinations_with_replacement, product
from typing import Callable

import numpy as np
from numpy.typing import ArrayLike

from ..errors import InputError
from ..numerics.arrays import Floats
from ..progress import Progress, part, parts, silent, steps, waiting
from .comparison import spatial_models
from .kernels import FRAGILE_SHARE, Kernel, check_grid, default_grid, rings
from .model import SardModel
from .radius_limits import check_radius
from .regression import Design, Fit, independent, least_squares, triangle
from .space import Space, unit_values
from .units import UnitSpace

REALLOCATION_TERMS = ("gamma_s", "gamma_a", "gamma_long", "gamma_short", "gamma_d")
_LARGE = 500_000


@dataclass(frozen=True, eq=False)
class Estimate:
    """The fitted models.

    Attributes:
        fits: By name, in the order of table 1. Those that need a topography or two radii are absent without.
        fullest: The name of the least-squares model with the most forces, normally "SARD".
        model: That model, to save and to forecast with.
        regressors: Its columns, by term.
        change: The dependent variable, the change in density.
        leaks: For each reallocation term |Σ x·area| / Σ |x|·area, which theory puts at 0.
        decays, radii: The grid that was searched.
        hac_radius: The distance in km within which residuals may be correlated.
    """

    fits: dict[str, Fit]
    fullest: str
    model: SardModel
    regressors: dict[str, Floats]
    change: Floats
    leaks: dict[str, float]
    decays: tuple[float, ...]
    radii: tuple[float, ...]
    hac_radius: float


def estimate_sard(
    space: Space,
    start: ArrayLike,
    end: ArrayLike,
    topography: ArrayLike | None = None,
    *,
    controls: Mapping[str, ArrayLike] | None = None,
    decays: Sequence[float] = (),
    radii: Sequence[float] = (),
    years: float = 1.0,
    hac_radius: float | None = None,
    compare: bool = False,
    row_standardise: bool = False,
    progress: Progress = silent,
) -> Estimate:
    """Regress the change in density on growth and the four forces (equation 9), choosing kernels by AICc.

    Args:
        space: The units or cells.
        start, end: Each one's density at the two dates.
        topography: A fixed feature that attracts or repels, such as altitude.
        controls: Further regressors for every model. Their terms are named ``control_<name>``.
        decays, radii: The grid, per km and in km. By default the paper's, rescaled for much larger or smaller units.
        years: The time between the dates. Coefficients are per such period.
        hac_radius: By default the grid's largest radius. It is cut to one that holds a quarter of the units.
        compare: Also fit the SLX, spatial lag and Durbin models; on irregular units only.
        row_standardise: Whether their weight matrices have rows that add up to 1. Otherwise they are as in equation
            10, and under the paper's conventions scaled to a mean row sum of 1, as in its tables.
        progress: The callback.
    """
    size = len(space.areas)
    y, change = unit_values(start, size), unit_values(end, size) - unit_values(start, size)
    base = {"intercept": np.broadcast_to(1.0, size), "phi_1": y, "phi_2": y * y}
    base.update({f"control_{name}": unit_values(values, size) for name, values in (controls or {}).items()})
    if size < len(base) + 12:
        raise InputError(f"There are only {size} units, too few for the model's terms. It suits hundreds or more.")
    if np.ptp(y) <= 1e-9 * np.abs(y).max():
        raise InputError(
            "The density at the start is the same everywhere, so no force can act on it. Choose another input."
        )
    if np.abs(least_squares(base, change, waiting(progress))[0].residuals).max() <= 1e-6 * np.abs(y + change).max():
        raise InputError(
            "The end is the same as the start, or follows exactly from it, so there is nothing spatial to estimate. "
            "Choose inputs that were observed at two dates."
        )
    grid = _grid(space, decays, radii)
    check_radius(space, max(radii, default=0))
    own = part(progress, 0, 0.15 if compare else 1)

    altitude = {} if topography is None else {"gamma_altitude": unit_values(topography, size)}
    if any(np.ptp(values) == 0 for values in altitude.values()):
        raise InputError("The topography is the same everywhere, so it can move nothing. Leave it out.")
    slope = {"gamma_s": space.drift(y, altitude["gamma_altitude"], waiting(own))} if altitude else {}
    diffusion = {"gamma_d": space.laplacian(y, waiting(own))}
    search = _KernelSearch(space, y, {**base, **diffusion, **slope}, change, *grid, part(own, 0, 0.45))

    @lru_cache(2)
    def drift(kernel: Kernel) -> Floats:
        return space.drift(y, space.smooth(y, kernel, waiting(own, 0.5)), waiting(own, 0.5))

    def design(given: dict[str, Floats], kernels: dict[str, Kernel]) -> Design:
        forces = {**{term: drift(kernel) for term, kernel in kernels.items()}, **diffusion} if kernels else {}
        return {**given, **forces}, dict(zip(("aggregation", "repulsion"), kernels.values()))

    def best_design(name: str, least_share: float = 0) -> Callable[[], Design] | None:
        given = {**base, **slope} if name.startswith("S") else base
        kernels = search.best([*given, "gamma_d"], "R" in name, least_share)
        return partial(design, given, kernels) if kernels else None

    # A design's columns are made only when it is fitted, since those of all would not fit beside a large raster.
    designs: dict[str, Callable[[], Design]] = {"OLS": partial(design, base, {})}
    for name, extra in (("OLS-topography", altitude), ("S-OLS", slope)) if slope else ():
        designs[name] = partial(design, {**base, **extra}, {})
    for name in ("AD", "SAD", "ARD", "SARD") if slope else ("AD", "ARD"):
        if best := best_design(name):
            designs[name] = best
    fullest = list(designs)[-1]
    if "AD" not in designs:
        raise InputError(
            "No kernel of the grid varies across the units. Choose radii and decays that suit their spacing."
        )

    others: dict[str, Fit] = {}
    if compare:
        if not isinstance(space, UnitSpace):
            raise InputError("The spatial lag models are not available for rasters.")
        scaling = "rows" if row_standardise else "mean" if space.conventions == "paper" else "none"
        lagged, others = spatial_models(
            space.points, {**base, **altitude}, change, *grid, scaling, part(progress, 0.15, 0.95)
        )
        designs["SLX"] = lambda: lagged
    # The residuals' products add up to 0 over the whole map, so a radius near its size would invent precision.
    reach = min(hac_radius or grid[1][-1], float(np.sqrt(size / 20)) * space.star_radius / 2)
    fits = _fit_all(space, designs, change, reach, part(progress, 0.95, 1) if compare else part(own, 0.55, 1))
    star_size = space.star_size if isinstance(space, UnitSpace) else None
    model = SardModel(fullest, fits[fullest].estimates, fits[fullest].kernels, years, space.conventions, star_size)
    if model.kernels["aggregation"].ring_share < FRAGILE_SHARE and (best := best_design(fullest, FRAGILE_SHARE)):
        drift.cache_clear()
        model = replace(model, fallback=_refitted(model, best(), change, waiting(progress, 1)))
        drift.cache_clear()
    regressors = designs[fullest]()[0]
    leaks = {
        term: float(abs(column @ space.areas) / (np.abs(column) @ space.areas))
        for term, column in steps(regressors.items(), waiting(progress, 1))
        if term in REALLOCATION_TERMS
    }
    return Estimate({**fits, **others}, fullest, model, regressors, change, leaks, *grid, reach)


def _refitted(model: SardModel, design: Design, change: Floats, progress: Progress) -> SardModel:
    columns, kernels = design
    return replace(model, coefficients=least_squares(columns, change, progress)[0].estimates, kernels=kernels)


def _grid(space: Space, decays: Sequence[float], radii: Sequence[float]) -> tuple[tuple[float, ...], tuple[float, ...]]:
    if not (len(decays) and len(radii)):
        usual = default_grid(space.star_radius)
        decays, radii = decays if len(decays) else usual[0], radii if len(radii) else usual[1]
    check_grid(decays, radii)
    return tuple(sorted({float(decay) for decay in decays})), tuple(sorted({float(radius) for radius in radii}))


class _KernelSearch:
    """Regressors are linear in the kernel, so one QR decomposition with a column per ring serves the whole grid."""

    def __init__(
        self,
        space: Space,
        density: Floats,
        fixed: dict[str, Floats],
        change: Floats,
        decays: tuple[float, ...],
        radii: tuple[float, ...],
        progress: Progress,
    ) -> None:
        self._decays, self._radii, self._rings = decays, radii, rings(decays, radii)
        upper = np.zeros((len(fixed) + len(self._rings) + 1,) * 2)
        for rows, drifts in space.ring_drifts(density, decays, radii, progress):
            upper = triangle(
                [*(column[rows] for column in fixed.values()), *drifts.T, change[rows]], upper, waiting(progress)
            )
        self._fixed, self._drifts, self._change = dict(zip(fixed, upper.T)), upper.T[len(fixed) : -1], upper.T[-1]

    def best(self, terms: list[str], with_repulsion: bool, least_share: float = 0) -> dict[str, Kernel]:
        """The kernels with the least squared error, so the least AICc; none if all leave the model collinear."""
        candidates = [{"gamma_a": Kernel(decay, radius)} for decay, radius in product(self._decays, self._radii)]
        if with_repulsion:
            candidates = [
                {"gamma_long": Kernel(slow, far, near), "gamma_short": Kernel(fast, near)}
                for slow, fast in combinations_with_replacement(self._decays, 2)
                for near, far in combinations(self._radii, 2)
                if Kernel(slow, far, near).ring_share >= least_share
            ]
        errors = np.array([self._squared_error(terms, kernels) for kernels in candidates])
        if not np.isfinite(errors).any():
            return {}
        # Far rings of a steep kernel change nothing but rounding. The first of such ties is the simplest.
        return candidates[int(np.argmax(errors <= errors.min() * (1 + 1e-10)))]

    def _squared_error(self, terms: list[str], kernels: dict[str, Kernel]) -> float:
        columns = [self._fixed[term] for term in terms]
        for kernel in kernels.values():
            inside = [
                ring.decay == kernel.decay and (kernel.inner or 0) < ring.radius <= kernel.radius
                for ring in self._rings
            ]
            columns.append(self._drifts[inside].sum(axis=0))
        upper = triangle([*columns, self._change])
        return float(upper[-1, -1] ** 2) if independent(upper)[len(terms) : -1].all() else np.inf


def _fit_all(
    space: Space,
    designs: Mapping[str, Callable[[], Design]],
    change: Floats,
    hac_radius: float,
    progress: Progress,
) -> dict[str, Fit]:
    """Fit each design, with sandwich errors. Models share a pass over the neighbours as far as memory allows."""
    names, fits = list(designs), {}
    together = len(names) if len(change) < _LARGE else 1
    for start, share in parts(range(0, len(names), together), progress):
        fits.update(
            _fit_together(
                space, {name: designs[name]() for name in names[start : start + together]}, change, hac_radius, share
            )
        )
        if len(change) >= 10 * _LARGE and names[start] != names[-1]:
            fits[names[start]] = replace(fits[names[start]], residuals=fits[names[start]].residuals.astype(np.float32))
    return fits


def _fit_together(
    space: Space, designs: Mapping[str, Design], change: Floats, hac_radius: float, progress: Progress
) -> dict[str, Fit]:
    fitted = {name: least_squares(columns, change, waiting(progress)) for name, (columns, _) in designs.items()}
    scores = (
        column * fitted[name][0].residuals for name, (columns, _) in designs.items() for column in columns.values()
    )
    nearby = space.nearby_sums(scores, hac_radius, waiting(progress))
    for (name, (fit, bread)), share in parts(fitted.items(), progress):
        columns = designs[name][0].values()
        correction = len(change) / (len(change) - len(bread))
        own = (column * fit.residuals for column in columns)
        for kind, others in (("robust", own), ("hac", nearby)):
            meat = np.empty(bread.shape)
            for row in steps(meat, waiting(share)):
                weights = next(others) * fit.residuals
                row[:] = [column @ weights for column in columns]
                del weights
            fit.covariances[kind] = correction * bread @ meat @ bread
    return {name: replace(fit, kernels=designs[name][1]) for name, (fit, _) in fitted.items()}
