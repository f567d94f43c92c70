"""The toolbox algorithm ``agglomerationcoordination``."""

from __future__ import annotations

from ...algorithms import InputError
from ..framework.algorithm import Algorithm, Group
from ..framework.common_parameters import REPORT
from ..framework.declarations import Sink
from ..framework.inputs import Inputs
from ..framework.log import Log
from ..framework.outputs import Outputs
from .random_placement import INPUTS, SIMULATIONS, read_setting, test_columns

OUTPUT = Sink("OUTPUT", "Coordination of agglomerations", "A row for each pair of industries.")


class AgglomerationCoordination(Algorithm):
    ID = "agglomerationcoordination"
    TITLE = "Do industries cluster together? (coordination test)"
    GROUP = Group.CLUSTERS
    TAGS = "co-location, hierarchy principle, central places, Monte Carlo, Mori, Smith"
    PARAMETERS = (*INPUTS, OUTPUT, REPORT)

    def execute(self, inputs: Inputs, outputs: Outputs, log: Log) -> None:
        from ...algorithms.cluster_schemes import coordination_tests
        from ..layers.writing.files import write_report
        from ..layers.writing.table_writer import write_table

        network, unit, areas, industries = read_setting(inputs, log)
        progress = log.stage("Placing agglomerations at random", 0.2, 0.95)
        tests = coordination_tests(network, industries, areas, SIMULATIONS.test(inputs), progress)
        if not tests:
            raise InputError("This test compares industries, so it needs the clusters of two or more. Add another.")
        columns = {
            "sector": [sector for sector, _ in tests],
            "neighbour": [neighbour for _, neighbour in tests],
            **test_columns(log, [" with ".join(pair) for pair in tests], list(tests.values())),
            "unit": [unit] * len(tests),
        }
        write_table(outputs, OUTPUT, columns)
        if outputs.wants(REPORT):
            from ...ui.reports.cluster_schemes.spacing_report import coordination_report

            write_report(
                outputs, REPORT, coordination_report(columns, {name: len(each) for name, each in industries.items()})
            )
