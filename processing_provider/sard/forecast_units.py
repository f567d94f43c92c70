"""The toolbox algorithm ``sardforecast``."""

from __future__ import annotations

from functools import partial

from ...algorithms import InputError
from ...algorithms.progress import parts
from ..framework.algorithm import Algorithm, Group
from ..framework.common_parameters import UNITS
from ..framework.declarations import GEOMETRIES, Field, Sink
from ..framework.inputs import Inputs
from ..framework.log import Log
from ..framework.outputs import Outputs
from .amounts import ID_FIELD, NAME_FIELD, density, namer, unit_space, unit_volumes
from .counterfactuals import (
    FORCES,
    MODEL_FILE,
    OPTIONS,
    RESULTS,
    are_totals,
    read_model,
    run_forecast,
    write_forecast_report,
)

START_FIELD = Field(
    "START_FIELD", "Amount now", "Left out, the field that the estimation ended on.", UNITS, optional=True
)
AREA_FIELD = Field("AREA_FIELD", "Area in km²", "Left out, as in the estimation.", UNITS, optional=True, advanced=True)
TOPOGRAPHY_FIELD = Field(
    "TOPOGRAPHY_FIELD", "Topography", "Left out, as in the estimation.", UNITS, optional=True, advanced=True
)
OUTPUT = Sink(
    "OUTPUT", "Forecast", "The input with its forecast and that one's range, and the effect of each force.", GEOMETRIES
)
EFFECTS = {
    force: Sink(
        f"{force.upper()}_EFFECT", f"Effect of {force}", "The forecast less one without this force.", GEOMETRIES
    )
    for force in FORCES
}


class SardForecast(Algorithm):
    ID = "sardforecast"
    TITLE = "Forecast, with and without each force (SARD)"
    GROUP = Group.GROWTH
    TAGS = "projection, counterfactual, scenario, Fiaschi, Parenti, Ricci"
    MANUAL = "sard.md#forecasting"
    PARAMETERS = (
        *(UNITS, MODEL_FILE, START_FIELD, ID_FIELD, NAME_FIELD, AREA_FIELD, TOPOGRAPHY_FIELD, *OPTIONS),
        *(OUTPUT, *EFFECTS.values(), *RESULTS),
    )

    def execute(self, inputs: Inputs, outputs: Outputs, log: Log) -> None:
        import numpy as np

        from ...ui.maps import styles
        from ..layers.reading.names import name_fields
        from ..layers.reading.units import read_units
        from ..layers.writing.table_writer import write_table
        from .captions.forecast_captions import ForecastCaptions
        from .captions.scenes import UnitScene

        model = read_model(inputs)
        start_field, area_field, topography_field = (
            field if field.is_given(inputs) else model.inputs.get(role, field)
            for role, field in (("end", START_FIELD), ("area", AREA_FIELD), ("topography", TOPOGRAPHY_FIELD))
        )
        needed = [start_field, *model.controls, *[topography_field] * ("gamma_s" in model.coefficients)]
        progress, inside = log.stage("Reading", 0, 0.15), model.conventions != "paper"
        others = [area_field, *name_fields(inputs, NAME_FIELD)]
        units = read_units(
            inputs, log, UNITS, ID_FIELD, needed, others, progress, everything=True, centres_inside=inside
        )
        table, place_names = units.table, namer(log, units)
        for field in (*needed, *[area_field] * isinstance(area_field, str)):
            if not table.has(field):
                name = field if isinstance(field, str) else field.label
                raise InputError(
                    f"{table.label}: the model needs “{name}”. Add that field, or choose one in its place."
                )
        log.tell(f"The forecast starts from “{table.name(start_field)}”.")

        progress = log.stage("Joining the units", 0.15, 0.2)
        space = (
            unit_volumes(log, units, area_field, progress)
            if model.integrated
            else unit_space(log, units, area_field, model.conventions, model.star_size or 20, progress)
        )
        start = density(units, start_field, space.areas, are_totals(inputs, model))
        topography = table.numbers(topography_field) if topography_field in needed[1:] else None
        controls = {name: table.numbers(name) for name in model.controls}
        outlook = run_forecast(inputs, outputs, log, model, space, start, topography, controls, place_names)
        forecast, sound = outlook.forecast, outlook.sound

        end, nothing = forecast.full.density, np.full(len(start), np.nan)
        columns = {"forecast": end * space.areas, "density": end, "change": end - start}
        columns.update(relative=columns["change"] - np.median(columns["change"]), limited=forecast.full.limited)
        columns.update(
            {
                f"effect_{letter}": sound[force].effect if force in sound else nothing
                for letter, force in zip("sard", FORCES)
            }
        )
        columns.update(
            growth_pct=outlook.growth,
            total_low=nothing if forecast.low is None else forecast.low * space.areas,
            total_high=nothing if forecast.high is None else forecast.high * space.areas,
            collapses=np.isin(np.arange(len(end)), outlook.collapsed),
        )
        captions = ForecastCaptions(UnitScene(units, place_names), table.name(start_field), outlook)
        outputs.describe(OUTPUT, captions.growth())
        layers = [(OUTPUT, columns, styles.growth("growth_pct", columns["growth_pct"]))]
        for force, outcome in sound.items():
            effect = {
                "without": outcome.path.density,
                "effect": outcome.effect,
                "fallback": np.full(len(end), outcome.from_fallback),
            }
            layers.append((EFFECTS[force], effect, styles.diverging("effect", outcome.effect, styles.PER_KM2)))
            if outputs.wants(EFFECTS[force]):
                outputs.describe(EFFECTS[force], captions.effect(force))
        for (sink, results, style), progress in parts(layers, log.stage("Writing", 0.7, 0.85)):
            write_table(outputs, sink, results, copied=table, style=style, progress=progress)
        write_forecast_report(
            outputs, log, outlook, units.canvas, lambda: units.centres, partial(units.neighbours, None)
        )
