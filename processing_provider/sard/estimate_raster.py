"""The toolbox algorithm ``sardestimateraster``."""

from __future__ import annotations

from dataclasses import replace

from ..framework.algorithm import Algorithm, Group
from ..framework.declarations import Band, NewRaster, Raster, Rasters
from ..framework.inputs import Inputs
from ..framework.log import Log
from ..framework.outputs import Outputs
from .amounts import CONTROL_BANDS, TOPOGRAPHY, TOPOGRAPHY_BAND, VALUES
from .force_search import ESTIMATOR, INTEGRATION, find_forces
from .model_search import RESULTS, SEARCH, search_options, write_estimate

START = Raster("START", "Amount at the start", "Such as night lights or a population grid.")
END = Raster("END", "Amount at the end", "The same, some years later.")
START_BAND = Band("START_BAND", "Band at the start", START)
END_BAND = Band("END_BAND", "Band at the end", END)
CONTROLS = Rasters(
    "CONTROLS", "Controls", "What else may explain growth. Every model gets them.", optional=True, advanced=True
)
OUTPUT = NewRaster(
    "OUTPUT",
    "SARD residuals",
    "Two bands: the residual of the paper's fullest model, and its fitted change.",
    one_band=False,
)


class SardEstimateRaster(Algorithm):
    ID = "sardestimateraster"
    TITLE = "Estimate the forces behind growth, from rasters (SARD)"
    GROUP = Group.GROWTH
    TAGS = "night lights, population grid, aggregation, repulsion, diffusion"
    MANUAL = "sard.md"
    PARAMETERS = (
        *(START, END, VALUES, TOPOGRAPHY, *SEARCH, *INTEGRATION, CONTROLS),
        *(START_BAND, END_BAND, TOPOGRAPHY_BAND, CONTROL_BANDS, OUTPUT, *RESULTS),
    )

    def execute(self, inputs: Inputs, outputs: Outputs, log: Log) -> None:
        from ...algorithms.sard import estimate_sard
        from ...ui.maps import raster_styles, styles
        from ...ui.reports.sard.force_findings import resampling_caution
        from ..layers.writing.raster_writer import write_raster
        from .captions.estimate_captions import EstimateCaptions
        from .captions.scenes import CellScene
        from .raster_cells import read_cells

        cells = read_cells(
            inputs,
            log,
            [START_BAND, END_BAND],
            log.stage("Reading", 0, 0.1),
            totals=VALUES.value(inputs) == "totals",
            bytes_per_cell=180,
            controls=CONTROLS.layers(inputs),
        )
        space, (start, end), topography, controls = cells.space, cells.densities, cells.topography, cells.controls
        dates = cells.dates[0], cells.dates[1]
        options = search_options(inputs, log, *dates)
        progress = log.stage("Fitting the paper's regressions", 0.1, 0.5)
        estimate = estimate_sard(space, start, end, topography, controls=controls, progress=progress, **options)
        estimate = replace(estimate, regressors={})  # No output needs them, and they are large.
        found, cautions = None, list[str]()
        if ESTIMATOR.value(inputs):
            progress = log.stage("Fitting the integrated model", 0.5, 0.85)
            given = (lambda _: (space, start, end), topography, controls, options, cells.names)
            found, cautions = find_forces(inputs, log, *given, progress, cells.resampled_start)
        if cells.resampled_start is not None:
            cautions.append(resampling_caution(start, end, cells.resampled_start, found))
            log.warn(cautions[-1])
        residuals = estimate.fits[estimate.fullest].residuals
        bands = {"residual": space.image(residuals), "fitted": space.image(estimate.change - residuals)}
        style = raster_styles.diverging(residuals, styles.PER_KM2)
        write_raster(outputs, OUTPUT, cells.grid, bands, style, log.stage("Writing", 0.85, 0.9))
        del bands
        told = EstimateCaptions(CellScene(space, cells.grid), *dates, estimate, found, cautions)
        outputs.describe(OUTPUT, told.bands(space.areas))
        sources = {"values": VALUES.value(inputs)}
        write_estimate(inputs, outputs, log, told, space, space, sources, cells.names)
