"""The toolbox algorithm ``sardestimateraster``."""

from __future__ import annotations

from ..framework.algorithm import Algorithm, Group
from ..framework.declarations import NewRaster, Raster
from ..framework.inputs import Inputs
from ..framework.log import Log
from ..framework.outputs import Outputs
from .amounts import TOPOGRAPHY, VALUES
from .model_search import RESULTS, SEARCH, search_options, write_estimate

START = Raster("START", "Amount at the start", "Such as night lights or a population grid.")
END = Raster("END", "Amount at the end", "The same, some years later.")
OUTPUT = NewRaster("OUTPUT", "SARD residuals", "Two bands: the fullest model's residual, and its fitted change.")


class SardEstimateRaster(Algorithm):
    ID = "sardestimateraster"
    TITLE = "Estimate the forces behind growth, from rasters (SARD)"
    GROUP = Group.GROWTH
    TAGS = "night lights, population grid, aggregation, repulsion, diffusion"
    PARAMETERS = (START, END, VALUES, TOPOGRAPHY, *SEARCH, OUTPUT, *RESULTS)

    def execute(self, inputs: Inputs, outputs: Outputs, log: Log) -> None:
        from ...algorithms.sard import estimate_sard
        from ...ui.maps import raster_styles
        from ..layers.writing.raster_writer import write_raster
        from .raster_cells import read_cells

        cells = read_cells(
            inputs,
            log,
            [START, END],
            log.stage("Reading", 0, 0.1),
            totals=VALUES.value(inputs) == "totals",
            bytes_per_cell=400,
        )
        space, grid, (start, end), topography = cells.space, cells.grid, cells.densities, cells.topography
        names = [raster.layer(inputs).name() for raster in (START, END)]
        progress = log.stage("Fitting the models", 0.1, 0.85)
        estimate = estimate_sard(
            space, start, end, topography, progress=progress, **search_options(inputs, log, *names)
        )
        residuals = estimate.fits[estimate.fullest].residuals
        bands = {"residual": space.image(residuals), "fitted": space.image(estimate.change - residuals)}
        write_raster(outputs, OUTPUT, grid, bands, raster_styles.diverging(residuals), log.stage("Writing", 0.85, 0.9))
        write_estimate(inputs, outputs, log, estimate, space, space, {"values": VALUES.value(inputs)})
