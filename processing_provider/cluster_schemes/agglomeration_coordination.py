"""The toolbox algorithm ``agglomerationcoordination``."""

from __future__ import annotations

from ...algorithms import InputError
from ..framework.algorithm import Algorithm, Group
from ..framework.common_parameters import REPORT
from ..framework.declarations import Sink
from ..framework.inputs import Inputs
from ..framework.log import Log
from ..framework.outputs import Outputs
from .random_placement import INPUTS, read_setting, running, test_columns

OUTPUT = Sink("OUTPUT", "Coordination of agglomerations", "A row for each pair of industries.")


class AgglomerationCoordination(Algorithm):
    ID = "agglomerationcoordination"
    TITLE = "Do industries cluster together? (coordination test)"
    GROUP = Group.CLUSTERS
    TAGS = "co-location, hierarchy principle, central places, Monte Carlo, Mori, Smith"
    PARAMETERS = (*INPUTS, OUTPUT, REPORT)

    def execute(self, inputs: Inputs, outputs: Outputs, log: Log) -> None:
        from ...algorithms.cluster_schemes import coordination_tests
        from ..layers.writing.columns import titled
        from ..layers.writing.files import write_report
        from ..layers.writing.table_writer import write_table

        setting = read_setting(inputs, log)
        network, areas, industries = setting.network, setting.areas, setting.industries
        sizes = {sector: len(industry) for sector, industry in industries.items() if len(industry)}
        if len(sizes) < 2:
            raise InputError(
                "This test compares industries, so it needs the clusters of two or more; against the economy, "
                "significant ones. Add another."
            )
        with running(inputs, log, setting) as test:
            progress = log.stage("Placing agglomerations at random", 0.2, 0.95)
            tests = coordination_tests(network, industries, areas, test, progress, starts=setting.starts)
        columns = {
            "sector": [sector for sector, _ in tests],
            "neighbour": [neighbour for _, neighbour in tests],
            **test_columns(log, setting, [" with ".join(pair) for pair in tests], list(tests.values())),
        }
        write_table(outputs, OUTPUT, titled(columns, setting.titles))
        if outputs.wants(REPORT):
            from ...ui.reports.cluster_schemes.spacing_report import coordination_report

            report = coordination_report(columns, sizes, test.replicates, setting.titles, setting.caveat)
            write_report(outputs, REPORT, report)
