"""The toolbox algorithm ``agglomerationspacing``."""

from __future__ import annotations

from ...algorithms.progress import parts
from ..framework.algorithm import Algorithm, Group
from ..framework.common_parameters import REPORT
from ..framework.declarations import Sink
from ..framework.job import Job
from .random_placement import INPUTS, SIMULATIONS, read_setting, test_columns

OUTPUT = Sink("OUTPUT", "Spacing of agglomerations", "A row for each industry.")


class AgglomerationSpacing(Algorithm):
    ID = "agglomerationspacing"
    TITLE = "Do agglomerations keep their distance? (spacing test)"
    GROUP = Group.CLUSTERS
    TAGS = "agglomeration shadow, nearest neighbour, Monte Carlo, Mori, Smith"
    PARAMETERS = (*INPUTS, OUTPUT, REPORT)

    def execute(self, job: Job) -> None:
        from ...algorithms.cluster_schemes import spacing_test
        from ..layers.writing.files import write_report
        from ..layers.writing.table_writer import write_table

        network, unit, areas, industries = read_setting(job)
        tests = [
            spacing_test(network, industry, areas, SIMULATIONS.test(job), progress)
            for industry, progress in parts(
                industries.values(), job.stage("Placing agglomerations at random", 0.2, 0.95)
            )
        ]
        columns = {
            "sector": list(industries),
            "agglomerations": [len(industry) for industry in industries.values()],
            **test_columns(job, list(industries), tests),
            "unit": [unit] * len(tests),
        }
        write_table(job, OUTPUT, columns)
        if REPORT.is_given(job):
            from ...ui.reports.cluster_schemes.spacing_report import spacing_report

            write_report(job, REPORT, spacing_report(columns, tests))
