"""The search among models and its results, on units and on rasters alike."""

from __future__ import annotations

import re
from dataclasses import replace
from typing import TYPE_CHECKING, Any, Callable

from ..framework.common_parameters import REPORT
from ..framework.declarations import Choice, Distance, Headline, NewFile, Number, Sink, Text
from ..framework.inputs import Inputs
from ..framework.log import Log
from ..framework.outputs import Outputs

if TYPE_CHECKING:
    from ...algorithms.numerics.arrays import Ints
    from ...algorithms.sard import Estimate, RasterSpace, UnitSpace
    from ...ui.reports.value_maps import Canvas
    from .captions.estimate_captions import EstimateCaptions

YEARS = Number(
    "YEARS",
    "Years between the two dates",
    "Forecasts count in these. Left out, from the years in the two inputs' names, or else 1.",
    least=1e-6,
)
DECAYS = Text(
    "DECAYS",
    "Decays to try, per km",
    "How fast influence fades, separated by commas. Left out, a range that suits the units' size.",
    optional=True,
    advanced=True,
)
RADII = Text(
    "RADII",
    "Radii to try, in km",
    "Where influence ends, separated by commas. Left out, a range that suits the units' size.",
    optional=True,
    advanced=True,
)
ERRORS = Choice(
    "ERRORS",
    "Standard errors of the paper's regressions",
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

FORCES = Sink("FORCES", "SARD forces", "A row for each force, with its interval, p-value and verdict.")
MODELS = Sink("MODELS", "SARD models", "A row for each model, with its AICc and kernels.")
COEFFICIENTS = Sink("COEFFICIENTS", "SARD coefficients", "A row for each term of each model.")
MODEL_FILE = NewFile(
    "MODEL_FILE", "Model file", "The model of the supported forces, for forecasts.", "SARD model (*.json)"
)
AICC = Headline("AICC", "AICc of the paper's fullest model")
SKILL = Headline("SKILL", "Skill against uniform growth, on held-out blocks")
RESULTS = (FORCES, MODELS, COEFFICIENTS, MODEL_FILE, REPORT, AICC, SKILL)


def search_options(inputs: Inputs, log: Log, start_name: str, end_name: str) -> dict[str, Any]:
    years = YEARS.value_or_none(inputs)
    if years is None:
        start, end = (re.findall(r"(?<!\d)(?:19|20)\d\d(?!\d)", name) for name in (start_name, end_name))
        span = int(end[-1]) - int(start[-1]) if start and end else 0
        years = span if span > 0 else 1
        if span > 0:
            log.tell(f"The two dates are taken to be {years} year{'s' * (years > 1)} apart.")
        else:
            log.warn(
                "The two dates are taken to be 1 year apart, since their names do not tell. Forecasts count in that: "
                f"if it is wrong, give “{YEARS.label}”."
            )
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
    told: EstimateCaptions,
    space: UnitSpace | RasterSpace,
    canvas: Canvas,
    sources: dict[str, str],
    place_names: Callable[[Ints], list[str]],
) -> None:
    """The tables, the report, and the model file, which names the ``sources`` that it was estimated from."""
    import numpy as np

    from ...algorithms.sard.diagnostics import deciding_unit, residual_correlograms
    from ...ui.reports.sard.force_findings import force_findings
    from ..layers.writing.files import write_report, write_text
    from ..layers.writing.table_writer import write_table
    from .estimate_tables import coefficient_columns, force_columns, model_columns

    estimate, found, cautions = told.estimate, told.found, told.cautions
    _comment(log, estimate, is_saved=found is None)
    errors, model = ERRORS.value(inputs), (found or estimate).model
    if found is None and outputs.wants(FORCES):
        log.warn(f"{FORCES.label}: only the integrated estimator tests the forces, so this table has no rows.")
    write_table(outputs, FORCES, force_columns(found))
    outputs.describe(FORCES, told.forces())
    write_table(outputs, MODELS, model_columns(estimate, found))
    write_table(outputs, COEFFICIENTS, coefficient_columns(estimate, found, errors))
    write_text(outputs, MODEL_FILE, replace(model, inputs=sources).to_json())
    outputs.headline(AICC, estimate.fits[estimate.fullest].aicc)
    outputs.headline(SKILL, np.nan if model.skill is None else model.skill)

    findings = [*cautions] if found is None else force_findings(found, place_names(found.decisive), cautions)
    if deciding := deciding_unit(estimate):
        findings.append(
            f"In the paper's regression one place decides the fit: {place_names(np.array(deciding[:1]))[0]} gives "
            f"{min(deciding[1], 1):.0%} of what the forces add to it."
            + " The integrated fit limits what any one place can do."
            * (found is not None)
        )
    for sentence in findings:
        log.feedback.pushInfo(sentence)
    if outputs.wants(REPORT):
        from ...ui.reports.sard.estimate_report import estimate_report

        shown = {name: fit.residuals for name, fit in estimate.fits.items() if name in (estimate.fullest, "Durbin")}
        limits, correlograms = residual_correlograms(space, shown, log.stage("Checking the residuals", 0.9, 0.98))
        write_report(outputs, REPORT, estimate_report(findings, estimate, found, errors, canvas, limits, correlograms))


def _comment(log: Log, estimate: Estimate, *, is_saved: bool) -> None:
    from ...algorithms.sard.kernels import FRAGILE_SHARE

    say = log.warn if is_saved else log.tell
    decays, radii = (", ".join(f"{value:g}" for value in values) for values in (estimate.decays, estimate.radii))
    log.tell(f"The paper's regressions tried the decays {decays} per km and the radii {radii} km.")
    log.tell(
        f"Their HAC errors allow for correlation within {estimate.hac_radius:.3g} km, at most a quarter of the map."
    )
    if "S-OLS" not in estimate.fits:
        log.tell("There is no topography, so the models that need one are left out.")
    if "repulsion" not in estimate.model.kernels:
        say("The paper's models with repulsion are left out: they need two radii with units between them.")
    ring = estimate.model.kernels["aggregation"]
    if ring.ring_share < FRAGILE_SHARE:
        say(
            f"The best regression's ring from {ring.inner:g} to {ring.radius:g} km holds only "
            f"{100 * ring.ring_share:.2g}% of its kernel's mass, so its γ_A and γ_R are large and fragile."
            + " The model file also holds the best one with a heavier ring."
            * bool(is_saved and estimate.model.fallback)
        )
