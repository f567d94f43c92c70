"""The toolbox algorithm ``colocationquotient``."""

from __future__ import annotations

from ...framework.algorithm import Algorithm, Group
from ...framework.common_parameters import (
    ESTABLISHMENTS,
    FILTER,
    PERIOD_NAMES,
    REPORT,
    SECTOR_NAMES,
    SECTORS,
    SEED,
    THREADS,
    Simulations,
)
from ...framework.declarations import POINTS as POINT_GEOMETRY
from ...framework.declarations import Field, Headline, Integer, Sink, Text
from ...framework.inputs import Inputs
from ...framework.log import Log
from ...framework.outputs import Outputs

SECTOR_FIELD = Field("SECTOR_FIELD", "Sector", "A code or a name.", ESTABLISHMENTS)
NEIGHBOUR_SECTOR = Text(
    "NEIGHBOUR_SECTOR",
    "Neighbour sector for the map",
    "The sector that is sought around each establishment. Left out, its own.",
    optional=True,
)
NEIGHBOURS = Integer(
    "NEIGHBOURS", "Nearest neighbours", "How many of the nearest establishments count.", default=10, least=1
)
SIMULATIONS = Simulations("Shuffles of the sectors over the establishments.", 999)
OUTPUT = Sink("OUTPUT", "Colocation quotients", "A row for each ordered pair of sectors.")
POINTS = Sink("POINTS", "Local colocation", "The establishments, each with its own quotient.", POINT_GEOMETRY)
ATTRACTED_COUNT = Headline("ATTRACTED_COUNT", "Ordered pairs that are neighbours more often than by chance")


class ColocationQuotient(Algorithm):
    ID = "colocationquotient"
    TITLE = "Which sectors sit next to which? (colocation quotient)"
    GROUP = Group.RELATEDNESS
    TAGS = "CLQ, co-location, nearest neighbours, Leslie, Kronenfeld"
    MANUAL = "relatedness.md#colocation-quotient"
    PARAMETERS = (
        *(ESTABLISHMENTS, SECTOR_FIELD, SECTORS, SECTOR_NAMES, FILTER, NEIGHBOUR_SECTOR, NEIGHBOURS),
        *(SIMULATIONS, SEED, THREADS, OUTPUT, POINTS, REPORT, ATTRACTED_COUNT),
    )

    def execute(self, inputs: Inputs, outputs: Outputs, log: Log) -> None:
        from ....algorithms.distance import colocation_quotients
        from ....ui.captions import Caption
        from ....ui.maps.colocation_style import local_quotients
        from ....ui.reports.distance.colocation.colocation_findings import ColocationFindings
        from ....ui.reports.wording import SectorNames
        from ...layers.reading.establishments import read_sites
        from ...layers.reading.names import sector_titles
        from ...layers.reading.sectors import listed, one_listed
        from ...layers.writing.columns import titled
        from ...layers.writing.files import write_report
        from ...layers.writing.table_writer import write_table
        from .colocation_checks import note_neighbours, pooling_caveats
        from .colocation_points import local_caption, local_rows

        progress, copied = log.stage("Reading", 0, 0.1), outputs.wants(POINTS)
        sites = read_sites(
            inputs,
            log,
            ESTABLISHMENTS,
            SECTOR_FIELD,
            "",
            progress,
            others=PERIOD_NAMES,
            where=FILTER,
            everything=copied,
        )
        towards = one_listed(inputs, NEIGHBOUR_SECTOR, sites.sectors)
        neighbours, test = NEIGHBOURS.value(inputs), SIMULATIONS.test(inputs)
        names = SectorNames(sector_titles(inputs, log, SECTOR_NAMES, sites.sectors))
        caveats = sites.warn_of_piles() + pooling_caveats(log, sites)
        found = colocation_quotients(
            sites.points.xy,
            sites.sector,
            neighbours=neighbours,
            only=listed(inputs, SECTORS, sites.sectors) or None,
            towards=towards,
            test=test,
            progress=log.stage("Counting neighbours", 0.1, 0.75),
        )
        findings = ColocationFindings(found, sites.sectors, sites.sector, names, neighbours, towards, test.replicates)
        note_neighbours(log, findings)
        pairs = findings.columns()
        tests = [
            f"{names.title(one)} → {names.title(other)}" for one, other in zip(pairs["sector"], pairs["neighbour"])
        ]
        too_few = SIMULATIONS.warn_if_too_few(inputs, log) or SIMULATIONS.tell_refined(
            inputs, log, tests, found.refined
        )

        write_table(outputs, OUTPUT, titled(pairs, names.titles), progress=log.stage("Writing", 0.75, 0.8))
        outputs.describe(OUTPUT, Caption(findings.pages(), method=findings.method, caveats=caveats))
        outputs.headline(ATTRACTED_COUNT, int(findings.attracted.sum()))
        if outputs.wants(POINTS):
            table, columns = local_rows(sites, SECTOR_FIELD, findings)
            progress = log.stage("Writing the points", 0.8, 0.95)
            write_table(outputs, POINTS, columns, copied=table, style=local_quotients(), progress=progress)
            outputs.describe(POINTS, local_caption(sites, findings, caveats))
        if outputs.wants(REPORT):
            from ....ui.reports.distance.colocation.colocation_report import colocation_report

            write_report(outputs, REPORT, colocation_report(findings, [*caveats, *filter(None, [too_few])]))
