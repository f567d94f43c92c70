"""Running a stored model with and without each force, on units and on rasters alike."""

from __future__ import annotations

from collections.abc import Mapping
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
    "On irregular units they make or lose some. This removes it, so that growth alone changes the total.",
    default=True,
    advanced=True,
)
KEEP_POSITIVE = Switch(
    "KEEP_POSITIVE",
    "Limit each unit's loss to half per period",
    "Without this, a negative density ends the forecast as diverged.",
    default=True,
    advanced=True,
)
OPTIONS = (YEARS, VALUES, CONSERVE_MASS, KEEP_POSITIVE)
TOTAL_START = Headline("TOTAL_START", "Total at the start")
TOTAL_END = Headline("TOTAL_END", "Total at the horizon")
LEAK = Headline("LEAK", "Mass that the forces made or lost")
RESULTS = (REPORT, TOTAL_START, TOTAL_END, LEAK)
_LARGEST_MODEL = 10_000_000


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
    space: UnitSpace | RasterSpace,
    start: Floats,
    topography: Floats | None,
    controls: Mapping[str, Floats],
    place_names: Callable[[Ints], list[str]],
) -> tuple[Forecast, dict[str, Counterfactual]]:
    """The forecast and its sound counterfactuals, with an account of it in the log."""
    from ...algorithms.sard import Diverged, forecast_sard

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
        remedy = "Choose fewer years" + ("" if KEEP_POSITIVE.value(inputs) else ", or limit each unit's loss")
        raise InputError(f"The forecast {story(divergence)}. Nothing was written. {remedy}.") from None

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
    outputs.headline(TOTAL_START, start @ space.areas)
    outputs.headline(TOTAL_END, full.density @ space.areas)
    outputs.headline(LEAK, full.leak)
    log.tell(
        f"Growth changed the total by {full.growth:+,.1f}, the forces by {full.leak:+,.1f}, and the corrections by "
        f"{full.held_back - full.removed:+,.1f}."
    )
    return forecast, sound


def write_forecast_report(
    inputs: Inputs,
    outputs: Outputs,
    log: Log,
    forecast: Forecast,
    start: Floats,
    areas: Floats,
    canvas: Canvas,
    neighbours: Callable[[Progress], Ints],
) -> None:
    if outputs.wants(REPORT):
        from ...ui.reports.sard.forecast_report import forecast_report
        from ..layers.writing.files import write_report

        pairs, progress = (
            neighbours(log.stage("Finding neighbours", 0.85, 0.9)),
            log.stage("Drawing the report", 0.9, 1),
        )
        write_report(
            outputs, REPORT, forecast_report(forecast, start, areas, YEARS.value(inputs), canvas, pairs, progress)
        )
