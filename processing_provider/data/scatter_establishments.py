"""The toolbox algorithm ``scatterestablishments``."""

from __future__ import annotations

from ...algorithms.errors import counted
from ..framework.algorithm import Algorithm, Group
from ..framework.common_parameters import FILTER, ID_FIELD, NAME_FIELD, REGIONS, SEED
from ..framework.declarations import POINTS, TABLE, Field, Headline, Layer, Sink
from ..framework.inputs import Inputs
from ..framework.log import Log
from ..framework.outputs import Outputs

INPUT = Layer("INPUT", "Table of establishments or counts", "A row per establishment, or per region and sector.", TABLE)
REGION_FIELD = Field("REGION_FIELD", "Region code", "The field that matches the region id.", INPUT)
COUNT_FIELD = Field("COUNT_FIELD", "Establishments in the row", "Left out, each row is one.", INPUT, optional=True)
WEIGHT_FIELD = Field(
    "WEIGHT_FIELD", "Employment in the row", "It is shared equally among the row's points.", INPUT, optional=True
)
OUTPUT = Sink("OUTPUT", "Scattered establishments", "A point for each establishment, with its row's fields.", POINTS)
POINT_COUNT = Headline("POINT_COUNT", "Number of points")


class ScatterEstablishments(Algorithm):
    ID = "scatterestablishments"
    TITLE = "Scatter establishments in their regions"
    GROUP = Group.DATA
    TAGS = "random points, dot map, disaggregate"
    MANUAL = "algorithms.md#scatter-establishments-in-their-regions"
    PARAMETERS = (
        *(REGIONS, ID_FIELD, NAME_FIELD, INPUT, REGION_FIELD, COUNT_FIELD, WEIGHT_FIELD, FILTER, SEED),
        *(OUTPUT, POINT_COUNT),
    )

    def execute(self, inputs: Inputs, outputs: Outputs, log: Log) -> None:
        from ...algorithms.geometry.scatter import scatter
        from ...algorithms.geometry.shapes import points_wkb
        from ...ui.maps import styles
        from ..layers.reading.names import name_fields, region_names
        from ..layers.reading.regions import read_regions
        from ..layers.reading.table_reader import read_table
        from ..layers.writing.table_writer import write_table
        from .data_captions import scatter_caption
        from .scattered_rows import one_row_each

        progress = log.stage("Reading", 0, 0.05)
        regions = read_regions(
            inputs, log, REGIONS, ID_FIELD, name_fields(inputs, NAME_FIELD), progress, all_levels=True
        )
        fields, progress = [REGION_FIELD, COUNT_FIELD, WEIGHT_FIELD], log.stage("Reading the table", 0.05, 0.15)
        regions, table, region = regions.joined(
            read_table(inputs, log, INPUT, fields, everything=True, where=FILTER, progress=progress), REGION_FIELD
        )
        if unlisted := len(regions) - len(set(region.tolist())):
            log.tell(f"The table has no row for {counted(unlisted, 'region')}, which later algorithms take for empty.")
        table, region, shared = one_row_each(table, region, COUNT_FIELD, WEIGHT_FIELD)
        xy = regions.frame.from_km(
            scatter(regions.mosaic, region, SEED.value(inputs), log.stage("Scattering", 0.15, 0.35))
        )
        write_table(
            outputs,
            OUTPUT,
            shared if table.has("region_id") else {**shared, "region_id": regions.ids[region]},
            geometries=points_wkb(xy),
            crs=regions.table.crs,
            copied=table,
            style=styles.specks(),
            progress=log.stage("Writing", 0.35, 1),
        )
        outputs.describe(OUTPUT, scatter_caption(regions, region_names(log, regions, NAME_FIELD), region))
        outputs.headline(POINT_COUNT, len(xy))
