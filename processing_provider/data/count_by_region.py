"""The toolbox algorithm ``countbyregion``."""

from __future__ import annotations

from ..framework.algorithm import Algorithm, Group
from ..framework.common_parameters import FILTER, OPTIONAL_ID_FIELD, REGIONS, SECTORS
from ..framework.declarations import POLYGONS, TABLE, Field, Headline, Layer, Sink, TextResult
from ..framework.inputs import Inputs
from ..framework.log import Log
from ..framework.outputs import Outputs

INPUT = Layer(
    "INPUT", "Establishments (points or a table)", "Points, or a table with a row per region and sector.", TABLE
)
REGION_FIELD = Field(
    "REGION_FIELD",
    "Region code (for a table)",
    "The field that matches the region id. Left out, each point counts where it lies.",
    INPUT,
    optional=True,
)
SECTOR_FIELD = Field(
    "SECTOR_FIELD", "Sector", "Each code becomes a field. Left out, one field “count” holds all.", INPUT, optional=True
)
WEIGHT_FIELD = Field(
    "WEIGHT_FIELD",
    "Amount to add up",
    "Such as a row's establishments or jobs. Left out, each row counts as 1.",
    INPUT,
    optional=True,
)
OUTPUT = Sink("OUTPUT", "Counts by region", "The regions, with a field for each sector.", POLYGONS)
TOTAL = Headline("TOTAL", "Total counted")
FIELDS = TextResult("FIELDS", "The count fields, for the next step of a model")


class CountByRegion(Algorithm):
    ID = "countbyregion"
    TITLE = "Count by region"
    GROUP = Group.DATA
    TAGS = "points in polygon, pivot, join, aggregate, long table"
    PARAMETERS = (
        *(REGIONS, OPTIONAL_ID_FIELD, INPUT, REGION_FIELD, SECTOR_FIELD, WEIGHT_FIELD, FILTER, SECTORS),
        *(OUTPUT, TOTAL, FIELDS),
    )

    def execute(self, inputs: Inputs, outputs: Outputs, log: Log) -> None:
        from ...ui.maps import styles
        from ..layers.reading.regions import read_regions
        from ..layers.writing.table_writer import write_table
        from .region_rows import count_columns, read_located

        regions = read_regions(
            inputs, log, REGIONS, OPTIONAL_ID_FIELD, [], log.stage("Reading the regions", 0, 0.15), everything=True
        )
        progress = log.stage("Finding each row's region", 0.15, 0.8)
        table, region = read_located(inputs, log, regions, REGION_FIELD, [SECTOR_FIELD, WEIGHT_FIELD], FILTER, progress)
        columns = count_columns(inputs, table, region, len(regions), SECTOR_FIELD, WEIGHT_FIELD, SECTORS)
        style = styles.counts(*next(iter(columns.items())))
        names = write_table(
            outputs, OUTPUT, columns, copied=regions.table, style=style, progress=log.stage("Writing", 0.8, 1)
        )
        outputs.results[FIELDS.name] = ";".join(names)
        outputs.headline(TOTAL, sum(column.sum().item() for column in columns.values()))
