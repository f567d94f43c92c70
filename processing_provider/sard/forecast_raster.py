"""The toolbox algorithm ``sardforecastraster``."""

from __future__ import annotations

from typing import TYPE_CHECKING

from ...algorithms.progress import parts
from ..framework.algorithm import Algorithm, Group
from ..framework.declarations import NewRaster, Raster
from ..framework.inputs import Inputs
from ..framework.log import Log
from ..framework.outputs import Outputs
from .amounts import TOPOGRAPHY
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
    from ...algorithms.numerics.arrays import Ints

START = Raster("START", "Amount now", "The raster to start from, usually the one that the estimation ended on.")
OUTPUT = NewRaster("OUTPUT", "Forecast", "The density per km² at the horizon.")
CHANGE = NewRaster("CHANGE", "Forecast change", "The change in density, less the median change.")
EFFECTS = {
    force: NewRaster(f"{force.upper()}_EFFECT", f"Effect of {force}", "The forecast less one without this force.")
    for force in FORCES
}


class SardForecastRaster(Algorithm):
    ID = "sardforecastraster"
    TITLE = "Forecast, with and without each force, on a raster (SARD)"
    GROUP = Group.GROWTH
    TAGS = "night lights, population grid, projection, counterfactual"
    PARAMETERS = (START, MODEL_FILE, TOPOGRAPHY, *OPTIONS, OUTPUT, CHANGE, *EFFECTS.values(), *RESULTS)

    def execute(self, inputs: Inputs, outputs: Outputs, log: Log) -> None:
        import numpy as np

        from ...ui.maps import raster_styles
        from ..layers.writing.raster_writer import write_raster
        from .raster_cells import read_cells

        model = read_model(inputs)
        space, grid, (start,), topography = read_cells(
            inputs,
            log,
            [START],
            TOPOGRAPHY,
            log.stage("Reading", 0, 0.2),
            totals=are_totals(inputs, model),
            bytes_per_cell=320,
        )

        def places(cells: Ints) -> list[str]:
            km = np.add(space.centres(cells), (grid.west, grid.north))
            return [f"({x:.7g}, {y:.7g})" for x, y in grid.frame.from_km(km)]

        forecast, sound = run_forecast(inputs, outputs, log, model, space, start, topography, {}, places)
        change = forecast.full.density - start
        layers = [
            (OUTPUT, forecast.full.density, raster_styles.graduated),
            (CHANGE, change - np.median(change), raster_styles.diverging),
            *((EFFECTS[force], outcome.effect, raster_styles.diverging) for force, outcome in sound.items()),
        ]
        for (output, values, style), progress in parts(layers, log.stage("Writing", 0.7, 0.85)):
            write_raster(outputs, output, grid, {output.label: space.image(values)}, style(values), progress)
        write_forecast_report(inputs, outputs, log, forecast, start, space.areas, space, lambda _: space.touching())
