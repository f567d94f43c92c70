"""Running a stored model with and without each force, on units and on rasters alike."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Callable

from ...algorithms import InputError, Progress
from ...algorithms.errors import counted, examples
from ..framework.common_parameters import REPORT
from ..framework.declarations import Choice, File, Headline, Number, Switch
from ..framework.inputs import Inputs
from ..framework.log import Log
from ..framework.outputs import Outputs

if TYPE_CHECKING:
    from ...algorithms.numerics.arrays import Floats, Ints
    from ...algorithms.sard import Counterfactual, Forecast, RasterSpace, SardModel, UnitSpace
    from ...algorithms.sard.solver.volumes import Volumes
    from ...ui.reports.value_maps import Canvas

FORCES = ("topography", "aggregation", "repulsion", "diffusion")
MODEL_FILE = File("MODEL_FILE", "Model file", "As the estimation saved it.", "SARD model (*.json)")
YEARS = Number("YEARS", "Years ahead", "The further ahead, the less it means.", default=50, least=1e-6)
VALUES = Choice(
    "VALUES",
    "The values are",
    "Totals are divided by area.",
    {"As in the estimation": None, "Totals": "totals", "Densities per km²": "densities"},
    advanced=True,
)
CONSERVE_MASS = Switch(
    "CONSERVE_MASS",
    "Make the forces only move mass",
    "For the paper's regression, whose forces make or lose some. An integrated model keeps mass anyway.",
    default=True,
    advanced=True,
)
KEEP_POSITIVE = Switch(
    "KEEP_POSITIVE",
    "Limit each unit's loss to half per period",
    "For the paper's regression. Without this, a negative density ends the forecast as diverged.",
    default=True,
    advanced=True,
)
OPTIONS = (YEARS, VALUES, CONSERVE_MASS, KEEP_POSITIVE)
TOTAL_START = Headline("TOTAL_START", "Total at the start")
TOTAL_END = Headline("TOTAL_END", "Total at the horizon")
LEAK = Headline("LEAK", "Mass that the forces made or lost")
RESULTS = (REPORT, TOTAL_START, TOTAL_END, LEAK)
_LARGEST_MODEL = 10_000_000


@dataclass(frozen=True, eq=False)
class Outlook:
    """A forecast, with its sound counterfactuals, the units that collapse, and what its reader must know."""

    model: SardModel
    start: Floats
    areas: Floats
    years: float
    forecast: Forecast
    sound: dict[str, Counterfactual]
    collapsed: Ints
    cautions: list[str]

    @property
    def growth(self) -> Floats:
        """In percent, and NaN where there was nothing."""
        from ...algorithms.sard.forecast.projection import percent_growth

        return percent_growth(self.start, self.forecast.full.density)


def read_model(inputs: Inputs) -> SardModel:
    from ...algorithms.sard import SardModel

    try:
        with Path(MODEL_FILE.path(inputs)).open("rb") as file:
            return SardModel.from_json(file.read(_LARGEST_MODEL))
    except OSError as error:
        raise InputError(
            f"{MODEL_FILE.label}: the file cannot be read ({error.strerror}). Choose the model file again."
        ) from None


def are_totals(inputs: Inputs, model: SardModel) -> bool:
    return (VALUES.value(inputs) or model.inputs.get("values")) != "densities"


def run_forecast(
    inputs: Inputs,
    outputs: Outputs,
    log: Log,
    model: SardModel,
    space: UnitSpace | RasterSpace | Volumes,
    start: Floats,
    topography: Floats | None,
    controls: Mapping[str, Floats],
    place_names: Callable[[Ints], list[str]],
) -> Outlook:
    """With an account of it in the log."""
    from ...algorithms.sard import Diverged, forecast_sard
    from ...algorithms.sard.forecast.projection import collapsing, leaves_trend
    from ...ui.reports.sard.force_findings import has_skill, skill_sentence

    if not has_skill(model):
        log.warn(skill_sentence(model))
    cautions = _cautions(model, start, space.areas, YEARS.value(inputs), place_names)
    for caution in cautions:
        log.warn(caution)

    def story(divergence: Diverged) -> str:
        places = examples(place_names(divergence.units[:6]))
        where = f"in {counted(len(divergence.units), 'place')}, worst in {places}"
        return f"diverges after {divergence.year:g} years: {divergence.symptom} {where}"

    try:
        forecast = forecast_sard(
            model,
            space,
            start,
            YEARS.value(inputs),
            topography,
            controls=controls,
            conserve_mass=CONSERVE_MASS.value(inputs),
            keep_positive=KEEP_POSITIVE.value(inputs),
            progress=log.stage("Running the model", 0.2, 0.7),
        )
    except Diverged as divergence:
        remedy = "Choose fewer years" + ", or limit each unit's loss" * (
            not (model.integrated or KEEP_POSITIVE.value(inputs))
        )
        cause = " Its φ₂ is above 0, so growth feeds on itself." * (model.coefficients.get("phi_2", 0) > 0)
        raise InputError(f"The forecast {story(divergence)}.{cause} Nothing was written. {remedy}.") from None

    sound = {}
    for force, outcome in forecast.without.items():
        if isinstance(outcome, Diverged):
            log.warn(f"Without {force} the model {story(outcome)}. That counterfactual is left empty.")
        else:
            sound[force] = outcome
    if model.fallback is not None and any(outcome.from_fallback for outcome in sound.values()):
        ring = model.fallback.kernels["aggregation"]
        log.warn(
            "The model's own γ_A and γ_R are too fragile to be switched off, so the effects of aggregation and "
            f"repulsion come from the best model with a heavier ring (decay {ring.decay:g}, {ring.inner:g} to "
            f"{ring.radius:g} km)."
        )
    full = forecast.full
    if full.limited.any():
        places = examples(place_names(full.limited.nonzero()[0][:6]))
        log.warn(
            f"{full.limited.sum():,} units ({places}) were to lose over half in one period, and were limited to that."
        )
    if leaves_trend(model, (full.density @ space.areas) / (start @ space.areas), YEARS.value(inputs)):
        cautions.append(
            "The forecast's total leaves the observed trend, since the model follows the typical place while a few "
            "large ones decide the total. Do not rely on the total, nor on the largest places."
        )
        log.warn(cautions[-1])
    collapsed = collapsing(start, full.density, space.areas)
    if len(collapsed):
        places = examples(place_names(collapsed[:9]), 8)
        cautions.append(
            f"{counted(len(collapsed), 'place')} would collapse, to under half the amount and half the share: {places}."
        )
        log.warn(cautions[-1])
    outputs.headline(TOTAL_START, start @ space.areas)
    outputs.headline(TOTAL_END, full.density @ space.areas)
    outputs.headline(LEAK, full.leak)
    if not model.integrated:
        log.tell(
            f"Growth changed the total by {full.growth:+,.1f}, the forces by {full.leak:+,.1f}, and the corrections by "
            f"{full.held_back - full.removed:+,.1f}."
        )
    return Outlook(model, start, space.areas, YEARS.value(inputs), forecast, sound, collapsed, cautions)


def _cautions(
    model: SardModel, start: Floats, areas: Floats, years: float, place_names: Callable[[Ints], list[str]]
) -> list[str]:
    from ...algorithms.geometry.mosaic import typical_width
    from ...algorithms.sard.forecast.projection import years_to_blow_up

    cautions = [] if model.converged else ["The model's fit did not converge, so do not rely on this forecast."]
    if model.width and not 2 / 3 < (width := typical_width(areas)) / model.width < 3 / 2:
        cautions.append(
            f"The model was estimated on units about {model.width:,.3g} km wide, and these are {width:,.3g} km wide. "
            "Its forces and its skill may not carry over: estimate it on this map."
        )
    if (blow_up := years_to_blow_up(model, start)) < 5 * years:
        cautions.append(
            f"In this model growth speeds up with density (φ₂ > 0), which cannot last: by that alone, "
            f"{place_names(start.argmax(keepdims=True))[0]} would blow up to infinity after {blow_up:.0f} years. "
            + "So growth rates are capped at that of the densest place now. " * model.integrated
            + "Distrust the forecast for the densest places."
        )
    return cautions


def write_forecast_report(
    outputs: Outputs,
    log: Log,
    outlook: Outlook,
    canvas: Canvas,
    centres: Callable[[], Floats],
    neighbours: Callable[[Progress], Ints],
) -> None:
    if not outputs.wants(REPORT):
        return
    from ...algorithms.sard.forecast.inequality import gini_changes
    from ...ui.reports.sard.forecast_report import forecast_report
    from ..layers.writing.files import write_report

    model, forecast, pairs = outlook.model, outlook.forecast, neighbours(log.stage("Finding neighbours", 0.85, 0.88))
    progress = log.stage("Comparing inequality", 0.88, 0.9)
    changes = gini_changes(model, forecast, pairs, centres(), progress) if len(pairs) else {}
    report = forecast_report(
        model,
        forecast,
        outlook.start,
        outlook.areas,
        outlook.years,
        outlook.cautions,
        canvas,
        pairs,
        changes,
        log.stage("Drawing the report", 0.9, 1),
    )
    write_report(outputs, REPORT, report)
