"""The toolbox algorithm ``hotspots``."""

from __future__ import annotations

from ..framework.algorithm import Algorithm, Group
from ..framework.common_parameters import NEIGHBOUR_DISTANCE, REPORT, SECTOR_NAMES, SEED, THREADS
from ..framework.declarations import GEOMETRIES, Headline, Sink
from ..framework.inputs import Inputs
from ..framework.log import Log
from ..framework.outputs import Outputs
from .spot_values import BASE_FIELD, ID_FIELD, INPUT, NAME_FIELD, SIMULATIONS, VALUE_FIELD

OUTPUT = Sink("OUTPUT", "Hot spots", "The input, with both statistics, their p-value and a class.", GEOMETRIES)
HOT_COUNT = Headline("HOT_COUNT", "Units in hot spots")
COLD_COUNT = Headline("COLD_COUNT", "Units in cold spots")
MORAN = Headline("MORAN", "Moran's I of all units")


class HotSpots(Algorithm):
    ID = "hotspots"
    TITLE = "Where are the hot spots? (local Moran and Gi*)"
    GROUP = Group.CLUSTERS
    TAGS = "LISA, Getis-Ord, Anselin, hotspot, cold spot, outlier, local autocorrelation, empirical Bayes, rate"
    MANUAL = "regional.md#hot-spots"
    PARAMETERS = (
        *(INPUT, VALUE_FIELD, BASE_FIELD, NAME_FIELD, SECTOR_NAMES, ID_FIELD, NEIGHBOUR_DISTANCE),
        *(SIMULATIONS, SEED, THREADS, OUTPUT, REPORT, HOT_COUNT, COLD_COUNT, MORAN),
    )

    def execute(self, inputs: Inputs, outputs: Outputs, log: Log) -> None:
        from ...algorithms.regional import hot_spots
        from ...ui.captions import Caption, Page
        from ...ui.maps import styles
        from ...ui.reports.regional.spot_findings import SpotFindings
        from ..layers.reading.names import name_column
        from ..layers.writing import grounds
        from ..layers.writing.files import write_report
        from ..layers.writing.table_writer import write_table
        from .spot_values import caveats, read_values

        read = read_values(inputs, log, log.stage("Reading", 0, 0.3))
        units, variable, test = read.units, read.variable, SIMULATIONS.test(inputs)
        progress = log.stage("Drawing neighbours at random", 0.3, 0.7)
        result = hot_spots(variable.values, read.pairs, variable.bases, test=test, progress=progress)
        findings = SpotFindings(variable, result, read.pairs, test.replicates, caveats(inputs, log, read, result))

        places = grounds.places(findings.labels.values(), units.centres[read.is_known][list(findings.labels)])
        page = Page(findings.title, " ".join(findings.verdict), places=places)
        ground = grounds.of_units(units.frame, units.canvas)
        outputs.describe(OUTPUT, Caption([page], findings.legend, findings.method, ground, findings.caveats))
        columns = {field: read.spread(values) for field, values in findings.columns.items()}
        columns.update(name_column(units.table, read.names, columns))
        style = styles.hot_spots(set(result.classes))
        if not test.replicates:
            style = styles.diverging("gi_star", columns["gi_star"])
        write_table(outputs, OUTPUT, columns, copied=units.table, style=style, progress=log.stage("Writing", 0.7, 0.9))
        for headline, kind in ((HOT_COUNT, "hot"), (COLD_COUNT, "cold")):
            outputs.headline(headline, findings.count(kind) if test.replicates else float("nan"))
        outputs.headline(MORAN, result.moran)
        if outputs.wants(REPORT):
            from ...ui.reports.regional.spot_report import spot_report

            write_report(outputs, REPORT, spot_report(findings, units.canvas, columns))
