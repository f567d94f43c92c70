"""The search among models and its results, on units and on rasters alike."""

from __future__ import annotations

import re
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from ..framework.common_parameters import REPORT
from ..framework.declarations import Choice, Distance, Headline, NewFile, Number, Sink, Text
from ..framework.inputs import Inputs
from ..framework.log import Log
from ..framework.outputs import Outputs

if TYPE_CHECKING:
    from ...algorithms.sard import Estimate, RasterSpace, UnitSpace
    from ...ui.reports.value_maps import Canvas

YEARS = Number(
    "YEARS",
    "Years between the two dates",
    "Forecasts count in these. Left out, from the years in the two inputs' names, or else 1.",
    least=1e-6,
)
DECAYS = Text(
    "DECAYS",
    "Decays to try, per km",
    "How fast influence fades, separated by commas. Left out, 0.1 to 0.5, rescaled for much larger or smaller units.",
    optional=True,
    advanced=True,
)
RADII = Text(
    "RADII",
    "Radii to try, in km",
    "Where influence ends, separated by commas. Left out, 20 to 50, rescaled for much larger or smaller units.",
    optional=True,
    advanced=True,
)
ERRORS = Choice(
    "ERRORS",
    "Standard errors for the p-values",
    "The coefficient table lists all three kinds.",
    {
        "Classical, as in the paper": "classical",
        "Robust to unequal variance": "robust",
        "Robust to spatial correlation too (HAC)": "hac",
    },
    advanced=True,
)
HAC_RADIUS = Distance(
    "HAC_RADIUS", "Reach of spatial correlation (HAC)", "Left out, the largest radius tried.", advanced=True
)
SEARCH = (YEARS, DECAYS, RADII, ERRORS, HAC_RADIUS)

MODELS = Sink("MODELS", "SARD models", "A row for each model, with its AICc and kernels.")
COEFFICIENTS = Sink("COEFFICIENTS", "SARD coefficients", "A row for each term of each model.")
MODEL_FILE = NewFile("MODEL_FILE", "Model file", "The fullest model, for forecasts.", "SARD model (*.json)")
AICC = Headline("AICC", "AICc of the fullest model")
RESULTS = (MODELS, COEFFICIENTS, MODEL_FILE, REPORT, AICC)


def search_options(inputs: Inputs, log: Log, start_name: str, end_name: str) -> dict[str, Any]:
    years = YEARS.value_or_none(inputs)
    if years is None:
        start, end = (re.findall(r"(?<!\d)(?:19|20)\d\d(?!\d)", name) for name in (start_name, end_name))
        span = int(end[-1]) - int(start[-1]) if start and end else 0
        years = span if span > 0 else 1
        log.tell(f"The two dates are taken to be {years} year{'s' * (years > 1)} apart.")
    return {
        "years": years,
        "decays": DECAYS.numbers(inputs),
        "radii": RADII.numbers(inputs),
        "hac_radius": HAC_RADIUS.value_or_none(inputs),
    }


def write_estimate(
    inputs: Inputs,
    outputs: Outputs,
    log: Log,
    estimate: Estimate,
    space: UnitSpace | RasterSpace,
    canvas: Canvas,
    sources: dict[str, str],
) -> None:
    """The tables, the report, and the model file, which names the ``sources`` that it was estimated from."""
    from ...algorithms.sard.diagnostics import residual_correlograms
    from ..layers.writing.files import write_report, write_text
    from ..layers.writing.table_writer import write_table
    from .regression_tables import coefficient_columns, model_columns

    _comment(log, estimate)
    errors = ERRORS.value(inputs)
    write_table(outputs, MODELS, model_columns(estimate))
    write_table(outputs, COEFFICIENTS, coefficient_columns(estimate, errors))
    write_text(outputs, MODEL_FILE, replace(estimate.model, inputs=sources).to_json())
    outputs.headline(AICC, estimate.fits[estimate.fullest].aicc)
    if outputs.wants(REPORT):
        from ...ui.reports.sard.estimate_report import estimate_report

        shown = {name: fit.residuals for name, fit in estimate.fits.items() if name in (estimate.fullest, "Durbin")}
        limits, correlograms = residual_correlograms(space, shown, log.stage("Checking the residuals", 0.9, 0.98))
        write_report(outputs, REPORT, estimate_report(estimate, errors, canvas, limits, correlograms))


def _comment(log: Log, estimate: Estimate) -> None:
    from ...algorithms.sard.kernels import FRAGILE_SHARE

    decays, radii = (", ".join(f"{value:g}" for value in values) for values in (estimate.decays, estimate.radii))
    log.tell(f"Kernels were chosen from the decays {decays} per km and the radii {radii} km.")
    log.tell(f"HAC errors allow for correlation within {estimate.hac_radius:.3g} km, at most a quarter of the map.")
    if "S-OLS" not in estimate.fits:
        log.tell("There is no topography, so the models that need one are left out.")
    if "repulsion" not in estimate.model.kernels:
        log.warn("The models with repulsion are left out: they need two radii with units between them.")
    ring = estimate.model.kernels["aggregation"]
    if ring.ring_share < FRAGILE_SHARE:
        log.warn(
            f"The best model's ring from {ring.inner:g} to {ring.radius:g} km holds only {100 * ring.ring_share:.2g}% "
            "of its kernel's mass, so γ_A and γ_R are large and fragile: read their signs, not their sizes."
            + (" The model file also holds the best model with a heavier ring." if estimate.model.fallback else "")
        )
