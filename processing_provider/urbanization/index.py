"""The toolbox algorithm ``urbanizationindex``."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

from ...algorithms.progress import part, parts
from ..framework.algorithm import Algorithm, Group
from ..framework.common_parameters import (
    ESTABLISHMENTS,
    FILTER,
    PERIOD_NAMES,
    REPORT,
    SECTOR_FIELD,
    SECTOR_NAMES,
    SECTORS,
    SEED,
    THREADS,
    Simulations,
)
from ..framework.declarations import POINTS as POINT_GEOMETRY
from ..framework.declarations import Headline, NewRaster, Sink, Switch
from ..framework.inputs import Inputs
from ..framework.log import Log
from ..framework.outputs import Outputs
from .setting import (
    SETTING,
    WEIGHT_FIELD,
    counted_as,
    inside,
    large_sectors,
    make_smoother,
    note_small,
    read_study_area,
)

if TYPE_CHECKING:
    from ...algorithms.refinement import Refined

SIMULATIONS = Simulations("Shuffles of the sectors, to class each as urban, rural or neither.", 999)
REDISTRIBUTE = Switch(
    "REDISTRIBUTE",
    "Use the paper's bootstrap, which deals out each employee anew",
    "It is too cautious where establishments are small, and finds too many rural sectors at a small bandwidth.",
    advanced=True,
)
OUTPUT = Sink("OUTPUT", "Urbanization by sector", "A row for each sector.")
DENSITY = NewRaster("DENSITY", "Smoothed density", "Employees per km², or without weights, establishments.")
SECTOR_DENSITY = NewRaster(
    "SECTOR_DENSITY", "Density by sector", "A band for each chosen sector.", default=False, one_band=False
)
POINTS = Sink(
    "POINTS", "Experienced density", "The establishments, with the density around each.", POINT_GEOMETRY, default=False
)
URBANIZATION_INDEX = Headline("URBANIZATION_INDEX", "Urbanization index")
CONCENTRATION_FACTOR = Headline("CONCENTRATION_FACTOR", "Concentration factor")
SCALE_FACTOR = Headline("SCALE_FACTOR", "Scale factor")


class UrbanizationIndex(Algorithm):
    ID = "urbanizationindex"
    TITLE = "Urbanization index"
    GROUP = Group.URBANIZATION
    TAGS = "urban, rural, experienced density, kernel density, von Auer, Trede"
    MANUAL = "urbanization.md"
    PARAMETERS = (
        *(
            ESTABLISHMENTS,
            WEIGHT_FIELD,
            SECTOR_FIELD,
            SECTOR_NAMES,
            SECTORS,
            FILTER,
            *SETTING,
            SIMULATIONS,
            REDISTRIBUTE,
            SEED,
            THREADS,
        ),
        *(OUTPUT, DENSITY, SECTOR_DENSITY, POINTS, REPORT, URBANIZATION_INDEX, CONCENTRATION_FACTOR, SCALE_FACTOR),
    )

    def execute(self, inputs: Inputs, outputs: Outputs, log: Log) -> None:
        import numpy as np

        from ...algorithms import memory
        from ...algorithms.urbanization import Establishments, urbanization_index
        from ...algorithms.urbanization.index import bandwidth_profile
        from ...ui.maps import raster_styles, styles
        from ..layers.reading.establishments import read_sites
        from ..layers.reading.names import sector_titles
        from ..layers.reading.points import pooled_periods
        from ..layers.reading.sectors import listed
        from ..layers.writing.columns import titled
        from ..layers.writing.files import write_report
        from ..layers.writing.raster_writer import write_raster
        from ..layers.writing.table_writer import write_table
        from .density_rasters import density_image, raster_grid
        from .urbanization_captions import IndexCaptions, common_caption
        from .urbanization_tables import sector_columns

        progress = log.stage("Reading", 0, 0.2)
        sites = read_sites(
            inputs,
            log,
            ESTABLISHMENTS,
            SECTOR_FIELD,
            WEIGHT_FIELD,
            progress,
            others=PERIOD_NAMES,
            everything=outputs.wants(POINTS),
            where=FILTER,
        )
        pooled = pooled_periods(sites.points.table)
        study_area = read_study_area(inputs, log, sites.points.frame, log.stage("Laying out the grid", 0.2, 0.22))
        sites = inside(sites, study_area, part(log.progress, 0.22, 0.25))
        piled = sites.warn_of_piles()
        period = Establishments(sites.points.xy, sites.weight, sites.sector, len(sites.sectors))
        smoother = make_smoother(inputs, log, [period], study_area, part(log.progress, 0.25, 0.3))
        shown, large = (
            listed(inputs, SECTORS, sites.sectors) or list(range(period.sectors)),
            large_sectors(inputs, period),
        )
        if outputs.wants(SECTOR_DENSITY):
            memory.require(
                20.0 * len(shown) * np.prod(smoother.shape), f"{len(shown)} sectors' rasters", "List fewer sectors."
            )
        titles = sector_titles(inputs, log, SECTOR_NAMES, sites.sectors)
        called, who = list(titles.values()) if titles else sites.sectors, counted_as(inputs)
        note_small(log, called, large)

        result = urbanization_index(
            period,
            smoother,
            tested=large & (period.sectors > 1),
            redistribute=REDISTRIBUTE.value(inputs),
            test=SIMULATIONS.test(inputs),
            progress=log.stage("Smoothing and testing", 0.3, 0.75),
        )
        caveats = piled + pooled + ([] if result.refined is None else _caveats(inputs, log, called, result.refined))
        columns = {name: values[shown] for name, values in sector_columns(sites.sectors, period, result, large).items()}
        columns = titled(columns, titles)
        write_table(outputs, OUTPUT, columns)
        grid, progress = raster_grid(smoother, sites.points.frame), log.stage("Writing", 0.75, 0.8)
        common = common_caption(smoother, grid, study_area, SIMULATIONS.value(inputs) * (result.refined is not None))
        captions = IndexCaptions(common, grid, who, result, columns, caveats)
        outputs.describe(OUTPUT, captions.table())
        if any(map(outputs.wants, (DENSITY, POINTS, REPORT))):
            density = density_image(smoother, period, slice(None), part(progress, 0, 0.5))
            style = raster_styles.peaks(density, styles.PER_KM2)
            write_raster(outputs, DENSITY, grid, {"all": density}, style, part(progress, 0.5, 1))
            outputs.describe(DENSITY, captions.density(density))
        if outputs.wants(SECTOR_DENSITY):
            each = parts(shown, part(log.progress, 0.8, 0.83))
            bands = {
                sites.sectors[at]: density_image(smoother, period, period.sector == at, share) for at, share in each
            }
            style = raster_styles.peaks(next(iter(bands.values())), styles.PER_KM2)
            write_raster(outputs, SECTOR_DENSITY, grid, bands, style, part(log.progress, 0.83, 0.84))
            outputs.describe(SECTOR_DENSITY, captions.sector_density(bands, part(log.progress, 0.84, 0.85)))
        if outputs.wants(POINTS):
            felt = {"experienced": result.experienced}
            style = styles.graduated("experienced", result.experienced, styles.PER_KM2)
            outputs.describe(POINTS, captions.points(density))
            write_table(
                outputs, POINTS, felt, copied=sites.points.table, style=style, progress=part(log.progress, 0.85, 0.9)
            )
        outputs.headline(URBANIZATION_INDEX, result.index)
        outputs.headline(CONCENTRATION_FACTOR, result.concentration_factor)
        outputs.headline(SCALE_FACTOR, result.scale_factor)
        if outputs.wants(REPORT):
            from ...ui.reports.urbanization.index_report import index_report

            profile = bandwidth_profile(period, smoother, log.stage("Trying other bandwidths", 0.9, 0.98))
            write_report(
                outputs, REPORT, index_report(result, columns, density, smoother.bandwidth, profile, who, caveats)
            )


def _caveats(inputs: Inputs, log: Log, sectors: Sequence[str], refined: Refined) -> list[str]:
    """What must be read with the classes. Each is also a warning."""
    too_few = SIMULATIONS.tell_refined(inputs, log, sectors, refined)
    said = [too_few] if too_few else []
    if REDISTRIBUTE.value(inputs):
        log.warn(
            "The classes come from the paper's bootstrap, which does not hold its level: it misses sectors of small "
            "establishments, and at a small bandwidth calls too many rural. Turn REDISTRIBUTE off for a test that does."
        )
        said.append(log.warnings[-1])
    return said
