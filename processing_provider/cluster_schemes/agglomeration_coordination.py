"""The toolbox algorithm ``agglomerationcoordination``."""

from __future__ import annotations

from ...algorithms import InputError
from ..framework.algorithm import Algorithm, Group
from ..framework.common_parameters import REPORT
from ..framework.declarations import Sink
from ..framework.job import Job
from .random_placement import INPUTS, SIMULATIONS, read_setting, test_columns

OUTPUT = Sink("OUTPUT", "Coordination of agglomerations", "A row for each pair of industries.")


class AgglomerationCoordination(Algorithm):
    ID = "agglomerationcoordination"
    TITLE = "Do industries cluster together? (coordination test)"
    GROUP = Group.CLUSTERS
    TAGS = "co-location, hierarchy principle, central places, Monte Carlo, Mori, Smith"
    PARAMETERS = (*INPUTS, OUTPUT, REPORT)

    def execute(self, job: Job) -> None:
        from ...algorithms.cluster_schemes import coordination_tests
        from ..layers.writing.files import write_report
        from ..layers.writing.table_writer import write_table

        network, unit, areas, industries = read_setting(job)
        progress = job.stage("Placing agglomerations at random", 0.2, 0.95)
        tests = coordination_tests(network, industries, areas, SIMULATIONS.test(job), progress)
        if not tests:
            raise InputError("This test compares industries, so it needs the clusters of two or more. Add another.")
        columns = {
            "sector": [sector for sector, _ in tests],
            "neighbour": [neighbour for _, neighbour in tests],
            **test_columns(job, [" with ".join(pair) for pair in tests], list(tests.values())),
            "unit": [unit] * len(tests),
        }
        write_table(job, OUTPUT, columns)
        if REPORT.is_given(job):
            from ...ui.reports.cluster_schemes.spacing_report import coordination_report

            write_report(
                job, REPORT, coordination_report(columns, {name: len(each) for name, each in industries.items()})
            )
