"""The integrated estimator's parameters, and its account in the log, on units and on rasters alike."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, Callable

from ...algorithms import InputError, MonteCarlo, Progress
from ...algorithms.errors import counted, examples
from ...algorithms.progress import part
from ..framework.common_parameters import SEED, Simulations
from ..framework.declarations import Choice
from ..framework.inputs import Inputs
from ..framework.log import Log

if TYPE_CHECKING:
    from ...algorithms.numerics.arrays import Floats, Ints
    from ...algorithms.sard import Forces, RasterSpace
    from ...algorithms.sard.solver.volumes import Volumes

ESTIMATOR = Choice(
    "ESTIMATOR",
    "Estimator",
    "The integrated one solves the equation over the period, and tests each force. The paper's comes with it.",
    {"Integrated": True, "The paper's regression alone": False},
    advanced=True,
)
KERNEL = Choice(
    "KERNEL",
    "Kernel of the integrated estimator",
    "How influence fades with the distance d. In the authors' later kernel, h is 1 ÷ decay.",
    {"Exponential, exp(−decay · d)": "exponential", "The authors' later one, 1 / (1 + d/h)²": "power"},
    advanced=True,
)
SIMULATIONS = Simulations("Replicates for each force's p-value and interval.", 999)
INTEGRATION = (SIMULATIONS, SEED, ESTIMATOR, KERNEL)


def find_forces(
    inputs: Inputs,
    log: Log,
    observe: Callable[[Progress], tuple[Volumes | RasterSpace, Floats, Floats]],
    topography: Floats | None,
    controls: Mapping[str, Floats],
    options: Mapping[str, Any],
    place_names: Callable[[Ints], list[str]],
    progress: Progress,
    resampled_start: Floats | None = None,
) -> tuple[Forces | None, list[str]]:
    """The forces, or None if the units do not suit it, and what the report must open with.

    ``observe`` gives the units, with their two densities.
    """
    from ...algorithms.sard import estimate_forces
    from ...ui.reports.sard.force_findings import false_forces

    too_few = SIMULATIONS.warn_if_too_few(inputs, log)
    try:
        space, start, end = observe(part(progress, 0, 0.2))
        found = estimate_forces(
            space,
            start,
            end,
            topography,
            controls=controls,
            shape=KERNEL.value(inputs),
            resampled_start=resampled_start,
            test=MonteCarlo(SIMULATIONS.value(inputs), SEED.value(inputs)),
            progress=part(progress, 0.2, 1),
            **{name: options[name] for name in ("years", "decays", "radii")},
        )
    except InputError as error:
        reason = f"{error} So no force is tested, and the results and the model file are the paper's regression alone."
        log.warn(reason)
        return None, [reason]

    decays, radii = (sorted({getattr(kernel, size) for kernel in found.kernels}) for size in ("decay", "radius"))
    log.tell(
        f"The integrated estimator tried {counted(len(found.kernels), 'kernel')}, with radii from {radii[0]:g} to "
        f"{radii[-1]:g} km and decays from {decays[0]:g} to {decays[-1]:g} per km. "
        "Strong forces may get kernels between them."
    )
    if found.solved_width < found.width:
        log.tell(f"The forces are strong, so it was solved on cells of {found.solved_width:.2g} km within the units.")
    if found.empty:
        log.warn(
            f"{counted(found.empty, 'unit')} with 0 at one of the dates: no growth rate exists there to be fitted, "
            "but mass still flows in and out."
        )
    if len(found.units) + found.empty < len(start):
        log.tell(
            f"It was fitted on {len(found.units):,} cells, in windows spread evenly over those that hold anything."
        )
    if len(found.isolated):
        log.warn(
            f"{counted(len(found.isolated), 'unit')} with no neighbour, such as islands "
            f"({examples(place_names(found.isolated[:6]))}): nothing flows in or out, so growth alone acts there."
        )
    for doubt in false_forces(found):
        log.warn(doubt)
    if not found.model.converged:
        log.warn(
            "The integrated fit did not converge, so its numbers are those of its last round. The forces may be too "
            "strong for units of this size: use two closer dates or smaller units, or give the decays and radii."
        )
    return found, [too_few] if too_few else []
