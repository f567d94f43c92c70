"""The toolbox algorithm ``relatedindustries``."""

from __future__ import annotations

from importlib import import_module
from typing import TYPE_CHECKING

from ....algorithms import InputError
from ...framework.algorithm import Algorithm, Group
from ...framework.common_parameters import (
    COUNT_FIELDS,
    NAME_FIELD,
    OPTIONAL_ID_FIELD,
    PROFILED,
    REGIONS,
    REPORT,
    SECTOR_NAMES,
    SEED,
)
from ...framework.declarations import POLYGONS, Headline, Sink, Switch
from ...framework.inputs import Inputs
from ...framework.log import Log
from ...framework.outputs import Outputs
from ...framework.packages import shortage

if TYPE_CHECKING:
    from ....algorithms.numerics.arrays import Ints
    from ....algorithms.regional import Relatedness

BEYOND_CHANCE = Switch(
    "BEYOND_CHANCE",
    "Group only by what exceeds chance",
    "Else, or if few industries are related, by plain proximity, which mostly sorts them by how common they are.",
    default=True,
    advanced=True,
)
OUTPUT = Sink("OUTPUT", "Proximities", "A row for each pair of industries.")
GROUPS = Sink("GROUPS", "Groups of industries", "Each industry's group. “Count by region” takes it as a crosswalk.")
COMPLEXITY = Sink("COMPLEXITY", "Economic complexity", "The regions, each with its index.", POLYGONS)
OPPORTUNITIES = Sink(
    "OPPORTUNITIES", "Opportunities", "A row for each industry that a region does not specialise in.", default=False
)
RELATED_COUNT = Headline("RELATED_COUNT", "Pairs that are closer than by chance")
SIZE_CORRELATION = Headline("SIZE_CORRELATION", "Correlation of complexity with the logarithm of size")


class RelatedIndustries(Algorithm):
    ID = "relatedindustries"
    TITLE = "Related industries, and what a region could grow next"
    GROUP = Group.RELATEDNESS
    TAGS = "relatedness, proximity, product space, economic complexity, ECI, smart specialisation, Louvain"
    MANUAL = "relatedness.md#related-industries"
    PARAMETERS = (
        *(REGIONS, OPTIONAL_ID_FIELD, COUNT_FIELDS, NAME_FIELD, SECTOR_NAMES, PROFILED, BEYOND_CHANCE, SEED),
        *(OUTPUT, GROUPS, COMPLEXITY, OPPORTUNITIES, REPORT, RELATED_COUNT, SIZE_CORRELATION),
    )

    def execute(self, inputs: Inputs, outputs: Outputs, log: Log) -> None:
        from ....algorithms.regional import relate_industries
        from ....ui.captions import Caption
        from ....ui.maps import styles
        from ....ui.reports.regional.relatedness.industry_space import IndustrySpace
        from ....ui.reports.regional.relatedness.space_findings import METHOD, industry_pages, size_warning
        from ...layers.reading.names import name_column, profiled_regions
        from ...layers.writing.files import write_report
        from ...layers.writing.table_writer import write_table
        from . import space_tables as tables
        from .economy_reader import read_economy

        are_grouped = (outputs.wants(GROUPS) or outputs.wants(REPORT)) and _can_group(log, outputs.wants(GROUPS))
        regions, economy = read_economy(inputs, log, log.stage("Reading", 0, 0.25), outputs.wants(COMPLEXITY))
        chosen = profiled_regions(inputs, log, economy.ids, economy.places, economy.totals)
        found = relate_industries(economy.counts, log.stage("Relating the industries", 0.25, 0.35))
        regions.table.mention(
            found.part > 0, "that no shared specialisation joins to most regions", "no complexity, but all else"
        )
        space = IndustrySpace(economy, found, _groups(inputs, log, found) if are_grouped else None)
        caveats = [*filter(None, [size_warning(found)])]
        for caveat in caveats:
            log.warn(caveat)

        by_industry = Caption(industry_pages(space), method=METHOD)
        for output in (OUTPUT, GROUPS, OPPORTUNITIES):
            outputs.describe(output, by_industry)
        write_table(outputs, OUTPUT, tables.pairs(space), progress=log.stage("Writing", 0.45, 0.5))
        if outputs.wants(GROUPS):
            write_table(outputs, GROUPS, tables.groups(space))
        if outputs.wants(COMPLEXITY):
            columns = {"eci": found.eci, "specialisations": found.specialised.sum(axis=1)}
            columns.update(name_column(regions.table, economy.places, columns))
            style, progress = styles.diverging("eci", found.eci), log.stage("Writing the regions", 0.5, 0.6)
            write_table(outputs, COMPLEXITY, columns, copied=regions.table, style=style, progress=progress)
            outputs.describe(COMPLEXITY, tables.complexity_caption(space, regions, caveats))
        if outputs.wants(OPPORTUNITIES):
            progress = log.stage("Writing the opportunities", 0.6, 0.8)
            write_table(outputs, OPPORTUNITIES, tables.opportunities(space), progress=progress)
        outputs.headline(RELATED_COUNT, space.related_pairs)
        outputs.headline(SIZE_CORRELATION, found.size_correlation)
        if outputs.wants(REPORT):
            from ....ui.reports.regional.relatedness.space_report import space_report

            write_report(outputs, REPORT, space_report(space, regions.mosaic, chosen, log.stage("Drawing", 0.8, 1)))


def _groups(inputs: Inputs, log: Log, found: Relatedness) -> Ints:
    from ....algorithms.regional import group_industries

    is_beyond, has_relative = BEYOND_CHANCE.value(inputs), found.related.any(axis=1)
    if has_relative.mean() <= 0.5:
        is_beyond = False
        log.warn(
            f"Chance could explain the proximities of {(~has_relative).sum():,} of the {len(has_relative):,} "
            "industries. So the groups follow plain proximity, and may be chance too. More regions would tell."
        )
    log.tell(f"Groups are Louvain communities of {'what exceeds chance in the' if is_beyond else 'plain'} proximities.")
    closeness = found.excess if is_beyond else found.proximity
    return group_industries(closeness, SEED.value(inputs), log.stage("Grouping", 0.35, 0.45))


def _can_group(log: Log, must: bool) -> bool:
    """Whether networkx is there. Only the groups and their drawing need it."""
    try:
        if hasattr(import_module("networkx.algorithms.community"), "louvain_partitions"):
            return True
        problem = "Grouping needs the Python package networkx 2.8 or later, and this QGIS has an older one."
    except ImportError:
        problem = shortage("networkx")
    if must:
        raise InputError(f"{problem} Or skip the output “{GROUPS.label}” ({GROUPS.name}): the others work without it.")
    log.warn(f"The report has no groups and no drawing of the industries. {problem}")
    return False
