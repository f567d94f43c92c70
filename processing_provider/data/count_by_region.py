"""The toolbox algorithm ``countbyregion``."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING

from ...algorithms import InputError
from ...algorithms.errors import counted, examples
from ..framework.algorithm import Algorithm, Group
from ..framework.common_parameters import FILTER, OPTIONAL_ID_FIELD, REGIONS, SECTORS
from ..framework.declarations import POLYGONS, TABLE, Choice, Field, Fields, Headline, Integer, Layer, Sink, TextResult
from ..framework.inputs import Inputs
from ..framework.log import Log
from ..framework.outputs import Outputs

if TYPE_CHECKING:
    from ...algorithms.numerics.arrays import Bools, Floats
    from ..layers.code_levels import Levels
    from .grouping import Groups
    from .region_rows import Located

INPUT = Layer(
    "INPUT", "Establishments (points or a table)", "Points, or a table with a region code in each row.", TABLE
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
VALUE_FIELDS = Fields(
    "VALUE_FIELDS",
    "Or, in a wide table, a column for each sector",
    "Each becomes a field. Leave the sector and the amount out.",
    INPUT,
    optional=True,
)
CODE_LENGTH = Integer(
    "CODE_LENGTH",
    "Shorten the sector codes to",
    "A number of characters: with 3, the code 3363 counts as 336.",
    least=1,
)
CROSSWALK = Layer(
    "CROSSWALK",
    "Group the sectors by this table",
    "Its first columns are a code, its group, and perhaps its share in that group. Codes are shortened first.",
    TABLE,
    optional=True,
)
UNLISTED = Choice(
    "UNLISTED",
    "Regions that a table does not list",
    "Choose 0 if the table is complete, and only leaves out the regions that have nothing.",
    {"Are unknown (NULL)": "unknown", "Have none (0)": "none"},
    advanced=True,
)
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
    PARAMETERS = (
        *(REGIONS, OPTIONAL_ID_FIELD, INPUT, REGION_FIELD, SECTOR_FIELD, WEIGHT_FIELD, VALUE_FIELDS, FILTER),
        *(CODE_LENGTH, CROSSWALK, SECTORS, UNLISTED, OUTPUT, TOTAL, FIELDS, TOTAL_FIELD, *MATCHED),
    )

    def execute(self, inputs: Inputs, outputs: Outputs, log: Log) -> None:
        import numpy as np

        from ...ui.maps import styles
        from ..layers.code_levels import Levels
        from ..layers.reading.regions import read_regions
        from ..layers.writing.table_writer import write_table
        from .count_columns import as_column, chosen_counts, free_name
        from .region_rows import read_located
        from .sector_counts import by_code

        has_sectors = _check_layout(inputs)
        progress = log.stage("Reading the regions", 0, 0.15)
        regions = read_regions(inputs, log, REGIONS, OPTIONAL_ID_FIELD, [], progress, everything=True, all_levels=True)
        amounts, progress = [WEIGHT_FIELD, VALUE_FIELDS], log.stage("Finding each row's region", 0.15, 0.8)
        located = read_located(inputs, log, regions, REGION_FIELD, SECTOR_FIELD, amounts, FILTER, progress)
        regions, table = located.regions, located.table
        amount_fields = [name for field in amounts for name in table.names(field)]
        codes = by_code(table, located.region, len(regions), SECTOR_FIELD, *amounts)
        # Only published amounts hold totals. Each point, and each row that counts as 1, is an establishment.
        levels = Levels.of(codes) if amount_fields and not located.are_points else Levels(codes, {})
        counts = chosen_counts(inputs, log, levels, _groups(inputs, log, levels), SECTORS if has_sectors else None)
        share, uncovered = located.matched_share(amount_fields), _uncovered(inputs, located)
        located.tell_matches(share)
        if not (located.are_points or amount_fields):
            _warn_of_unused_columns(inputs, log, located, codes)

        columns = {name: as_column(values, uncovered) for name, values in counts.by_sector.items()}
        total = free_name("total", [*columns, *regions.table.fields.names()]) if has_sectors else next(iter(columns))
        columns[total], shown = as_column(levels.total(), uncovered), counts.industries[0]
        style = styles.counts(shown, np.where(uncovered, np.nan, counts.by_sector[shown]))
        progress = log.stage("Writing", 0.8, 1)
        names = dict(
            zip(columns, write_table(outputs, OUTPUT, columns, copied=regions.table, style=style, progress=progress))
        )
        outputs.results[FIELDS.name] = ";".join(names[name] for name in counts.industries)
        outputs.results[TOTAL_FIELD.name] = names[total]
        outputs.headline(TOTAL, int(counts.total) if counts.total.is_integer() else counts.total)
        for headline, value in zip(MATCHED, (len(table), int(located.has_rows.sum()), share)):
            outputs.headline(headline, value)


def _check_layout(inputs: Inputs) -> bool:
    """Whether there are sectors."""
    if VALUE_FIELDS.is_given(inputs) and (SECTOR_FIELD.is_given(inputs) or WEIGHT_FIELD.is_given(inputs)):
        raise InputError(
            f"A table is either long, with “{SECTOR_FIELD.label}” and “{WEIGHT_FIELD.label}”, or wide, with a column "
            f"for each sector ({VALUE_FIELDS.name}). If its columns are years, choose one of them as the amount."
        )
    has_sectors = SECTOR_FIELD.is_given(inputs) or VALUE_FIELDS.is_given(inputs)
    if not has_sectors and (CODE_LENGTH.is_given(inputs) or CROSSWALK.is_given(inputs)):
        raise InputError("To shorten or group sectors, choose the sector field or the sectors' columns too.")
    return has_sectors


def _groups(inputs: Inputs, log: Log, levels: Levels) -> Groups:
    from .grouping import crosswalked, shortened

    groups = {code: {code: 1.0} for code in levels.counts}
    if CODE_LENGTH.is_given(inputs):
        groups = shortened(log, levels, CODE_LENGTH.value(inputs))
    return crosswalked(inputs, log, CROSSWALK, groups, levels) if CROSSWALK.is_given(inputs) else groups


def _uncovered(inputs: Inputs, located: Located) -> Bools:
    """The regions of which a table says nothing. A region with no point in it has none."""
    from ..layers.reading.names import region_labels

    regions = located.regions
    uncovered = ~located.has_rows & (not located.are_points) & (UNLISTED.value(inputs) == "unknown")
    if uncovered.any():
        regions.table.log.warn(
            f"The table has no row for {counted(int(uncovered.sum()), 'region')} "
            f"({examples(region_labels(regions)[uncovered], 10)}), so the counts there are NULL. If there is really "
            f"nothing there, say so under “{UNLISTED.label}” ({UNLISTED.name})."
        )
    return uncovered


def _warn_of_unused_columns(inputs: Inputs, log: Log, located: Located, codes: Mapping[str, Floats]) -> None:
    """Where every region has as many rows, they are no establishments, and counting them is a mistake."""
    from ..layers.reading.table_reader import read_table
    from .sector_counts import unused_amounts

    if len({count for counts in codes.values() for count in counts[counts > 0].tolist()}) > 1:
        return
    table = read_table(inputs, log.muted(), INPUT, [REGION_FIELD, SECTOR_FIELD], everything=True)
    if unused := unused_amounts(table, [*table.names(REGION_FIELD), *table.names(SECTOR_FIELD)]):
        log.warn(
            f"Each row counts as 1, and the columns {examples((f'“{name}”' for name in unused), 10)} were not used. "
            f"If they hold the counts, choose one under “{WEIGHT_FIELD.label}”, or several as {VALUE_FIELDS.name}."
        )
