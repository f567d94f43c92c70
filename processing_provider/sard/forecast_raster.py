"""The toolbox algorithm ``sardforecastraster``."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING, Callable

from ...algorithms import InputError
from ...algorithms.errors import examples
from ...algorithms.progress import parts
from ..framework.algorithm import Algorithm, Group
from ..framework.declarations import Band, NewRaster, Raster, Rasters
from ..framework.inputs import Inputs
from ..framework.log import Log
from ..framework.outputs import Outputs
from .amounts import CONTROL_BANDS, TOPOGRAPHY, TOPOGRAPHY_BAND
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

if TYPE_CHECKING:
    from ...algorithms.numerics.arrays import Floats
    from ...ui.captions import Caption
    from ...ui.maps.styles import Style

START = Raster("START", "Amount now", "The raster to start from, usually the one that the estimation ended on.")
START_BAND = Band("START_BAND", "Band of the amount", START)
CONTROLS = Rasters("CONTROLS", "Controls", "As in the estimation, if it had any.", optional=True, advanced=True)
OUTPUT = NewRaster("OUTPUT", "Forecast", "The density per km² at the horizon.")
GROWTH = NewRaster("GROWTH", "Forecast growth (%)", "Each cell's growth up to the horizon.")
RANGE = NewRaster(
    "RANGE",
    "Forecast range",
    "Two bands, between which 95% of the densities should end.",
    default=False,
    one_band=False,
)
CHANGE = NewRaster(
    "CHANGE", "Forecast change", "The change in density, less the median change, as the paper maps it.", default=False
)
EFFECTS = {
    force: NewRaster(f"{force.upper()}_EFFECT", f"Effect of {force}", "The forecast less one without this force.")
    for force in FORCES
}


class SardForecastRaster(Algorithm):
    ID = "sardforecastraster"
    TITLE = "Forecast, with and without each force, on a raster (SARD)"
    GROUP = Group.GROWTH
    TAGS = "night lights, population grid, projection, counterfactual"
    MANUAL = "sard.md#forecasting"
    PARAMETERS = (
        *(START, MODEL_FILE, TOPOGRAPHY, CONTROLS, *OPTIONS, START_BAND, TOPOGRAPHY_BAND, CONTROL_BANDS),
        *(OUTPUT, GROWTH, RANGE, CHANGE, *EFFECTS.values(), *RESULTS),
    )

    def execute(self, inputs: Inputs, outputs: Outputs, log: Log) -> None:
        import numpy as np

        from ...ui.maps import raster_styles
        from ...ui.maps.styles import PER_KM2
        from ..layers.writing.raster_writer import write_raster
        from .captions.forecast_captions import ForecastCaptions
        from .captions.scenes import CellScene
        from .raster_cells import read_cells

        model = read_model(inputs)
        layers = CONTROLS.layers(inputs)
        if len(layers) != len(model.controls):
            raise InputError(
                f"{CONTROLS.label}: the model has {examples(model.controls, 20) or 'none'}. Choose one raster for "
                "each, in that order."
            )
        cells = read_cells(
            inputs,
            log,
            [START_BAND],
            log.stage("Reading", 0, 0.2),
            totals=are_totals(inputs, model),
            bytes_per_cell=640 if model.integrated else 320,
            controls=layers,
        )
        space, (start,), controls = cells.space, cells.densities, cells.controls
        if set(controls) != set(model.controls):
            log.tell(f"The controls {', '.join(model.controls)} are taken from {', '.join(controls)}, in that order.")
            controls = dict(zip(model.controls, controls.values()))
        outlook = run_forecast(inputs, outputs, log, model, space, start, cells.topography, controls, cells.names)

        forecast = outlook.forecast
        change = forecast.full.density - start
        captions = ForecastCaptions(CellScene(space, cells.grid), cells.dates[0], outlook)
        rising, diverging = (
            partial(style, unit=PER_KM2) for style in (raster_styles.graduated, raster_styles.diverging)
        )
        results: list[tuple[NewRaster, Floats, Callable[[Floats], Style], Callable[[], Caption]]] = [
            (OUTPUT, forecast.full.density, rising, captions.density),
            (GROWTH, outlook.growth, raster_styles.growth, captions.growth),
            (CHANGE, change - np.median(change), diverging, captions.relative_change),
            *(
                (EFFECTS[force], outcome.effect, diverging, partial(captions.effect, force))
                for force, outcome in outlook.sound.items()
            ),
        ]
        wanted = [result for result in results if outputs.wants(result[0])]
        for (output, values, style, caption), progress in parts(wanted, log.stage("Writing", 0.7, 0.83)):
            bands = {output.label: space.image(values)}
            write_raster(outputs, output, cells.grid, bands, style(values), progress, keep_total=output is OUTPUT)
            outputs.describe(output, caption())
        if outputs.wants(RANGE) and forecast.low is not None and forecast.high is not None:
            bands = {"low": space.image(forecast.low), "high": space.image(forecast.high)}
            progress = log.stage("Writing", 0.83, 0.85)
            write_raster(outputs, RANGE, cells.grid, bands, rising(forecast.full.density), progress, keep_total=True)
            outputs.describe(RANGE, captions.range(forecast.low, forecast.high))
        elif outputs.wants(RANGE):
            log.warn(f"{RANGE.label}: the paper's regression has no range, so this is not written.")
        centres = partial(space.centres, np.arange(len(start)))
        write_forecast_report(outputs, log, outlook, space, centres, lambda _: space.touching())
