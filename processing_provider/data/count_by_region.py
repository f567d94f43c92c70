"""The toolbox algorithm ``countbyregion``."""

from __future__ import annotations

from ..framework.algorithm import Algorithm, Group
from ..framework.common_parameters import FILTER, NAME_FIELD, OPTIONAL_ID_FIELD, REGIONS, SECTOR_NAMES, SECTORS
from ..framework.declarations import POLYGONS, Headline, Sink, TextResult
from ..framework.inputs import Inputs
from ..framework.log import Log
from ..framework.outputs import Outputs
from ..layers.counting import count_parameters as given

OUTPUT = Sink("OUTPUT", "Counts by region", "The regions, with a field for each sector and their total.", POLYGONS)
TOTAL = Headline("TOTAL", "Total counted")
FIELDS = TextResult("FIELDS", "The count fields, for the next step of a model")
TOTAL_FIELD = TextResult("TOTAL_FIELD", "The field with the total of all sectors, chosen or not")
MATCHED = (
    Headline("MATCHED_ROWS", "Rows that have a region"),
    Headline("MATCHED_REGIONS", "Regions that have a row"),
    Headline("MATCHED_SHARE", "Share of the table's total in those rows"),
)


class CountByRegion(Algorithm):
    ID = "countbyregion"
    TITLE = "Count by region"
    GROUP = Group.DATA
    TAGS = "points in polygon, pivot, join, aggregate, long table, wide table, crosswalk, concordance"
    MANUAL = "tables.md"
    PARAMETERS = (
        *(REGIONS, OPTIONAL_ID_FIELD, given.INPUT, given.REGION_FIELD, given.SECTOR_FIELD, given.WEIGHT_FIELD),
        *(given.VALUE_FIELDS, FILTER, given.CODE_LENGTH, given.CROSSWALK, SECTORS, given.UNLISTED, given.DECIMAL),
        *(NAME_FIELD, SECTOR_NAMES, OUTPUT, TOTAL, FIELDS, TOTAL_FIELD, *MATCHED),
    )

    def execute(self, inputs: Inputs, outputs: Outputs, log: Log) -> None:
        from ...ui.maps import sector_styles
        from ..layers.counting.region_rows import read_located
        from ..layers.counting.sector_counts import by_code
        from ..layers.counting.table_checks import check_rows, matched_share, uncovered
        from ..layers.reading.names import name_column, name_fields, region_names, sector_titles
        from ..layers.reading.regions import read_regions
        from ..layers.writing.table_writer import require_room_for_sectors, write_table
        from .count_columns import check_sector_count, count_columns
        from .data_captions import count_caption, unit_of
        from .grouping import read_groups

        has_sectors, progress = given.has_sectors(inputs), log.stage("Reading the regions", 0, 0.15)
        fields = name_fields(inputs, NAME_FIELD)
        regions = read_regions(
            inputs, log, REGIONS, OPTIONAL_ID_FIELD, fields, progress, everything=True, all_levels=True
        )
        located = read_located(inputs, log, regions, log.stage("Finding each row's region", 0.15, 0.8))
        check_sector_count(inputs, located.table)
        levels, share = by_code(located), matched_share(log, located)
        check_rows(inputs, log, located)
        groups, copied = read_groups(inputs, log, levels), located.regions.table
        counts = count_columns(inputs, copied, levels, groups, uncovered(inputs, log, located), has_sectors)

        places = region_names(log, located.regions, NAME_FIELD)
        others = len(copied.fields) + len(name_column(copied, places, counts.columns)) + 1
        require_room_for_sectors(outputs, OUTPUT, SECTORS, len(counts.columns) - 1, fields_each=1, other_fields=others)
        titles = sector_titles(inputs, log, SECTOR_NAMES, counts.industries) if has_sectors else None
        outputs.describe(OUTPUT, count_caption(located, counts, places, titles, has_sectors))

        columns = {**counts.columns, **name_column(copied, places, counts.columns)}
        style, progress = sector_styles.counts(counts.pooled, unit_of(located)), log.stage("Writing", 0.8, 1)
        names = dict(zip(columns, write_table(outputs, OUTPUT, columns, copied=copied, style=style, progress=progress)))
        outputs.results[FIELDS.name] = ";".join(names[name] for name in counts.industries)
        outputs.results[TOTAL_FIELD.name] = names[counts.total_field]
        outputs.headline(TOTAL, counts.total)
        for headline, value in zip(MATCHED, (len(located.table), int(located.has_rows.sum()), share)):
            outputs.headline(headline, value)
