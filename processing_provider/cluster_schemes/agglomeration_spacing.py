"""The toolbox algorithm ``agglomerationspacing``."""

from __future__ import annotations

from ...algorithms import MonteCarlo, Progress
from ...algorithms.progress import parts
from ..framework.algorithm import Algorithm, Group
from ..framework.common_parameters import REPORT
from ..framework.declarations import Sink
from ..framework.inputs import Inputs
from ..framework.log import Log
from ..framework.outputs import Outputs
from .placement.random_placement import INPUTS, SIMULATIONS, read_setting, refined_tests, running, test_columns

OUTPUT = Sink("OUTPUT", "Spacing of agglomerations", "A row for each industry.")


class AgglomerationSpacing(Algorithm):
    ID = "agglomerationspacing"
    TITLE = "Do agglomerations keep their distance? (spacing test)"
    GROUP = Group.CLUSTERS
    TAGS = "agglomeration shadow, nearest neighbour, Monte Carlo, Mori, Smith"
    MANUAL = "cluster-schemes.md#spacing-and-coordination"
    PARAMETERS = (*INPUTS, OUTPUT, REPORT)

    def execute(self, inputs: Inputs, outputs: Outputs, log: Log) -> None:
        from ...algorithms.cluster_schemes import DistanceTest, spacing_test
        from ...ui.reports.cluster_schemes.spacing_words import spacing_caption
        from ..layers.writing.columns import titled
        from ..layers.writing.files import write_report
        from ..layers.writing.table_writer import write_table

        setting = read_setting(inputs, log)
        network, areas, industries, starts = setting.network, setting.areas, setting.industries, setting.starts

        def run(sectors: list[str], test: MonteCarlo, progress: Progress) -> dict[str, DistanceTest]:
            return {
                sector: spacing_test(network, industries[sector], areas, test, share, starts=starts.without([sector]))
                for sector, share in parts(sectors, progress)
            }

        names = {sector: setting.names.title(sector) for sector in industries}
        with running(inputs, log, setting) as test:
            tests, too_few = refined_tests(inputs, log, test, names, run)
        columns = {
            "sector": list(industries),
            "agglomerations": [len(industry) for industry in industries.values()],
            **test_columns(log, setting, list(names.values()), tests),
        }
        write_table(outputs, OUTPUT, titled(columns, setting.names.titles))
        caption = spacing_caption(columns, setting.names, SIMULATIONS.value(inputs), [setting.caveat, too_few])
        outputs.describe(OUTPUT, caption)
        if outputs.wants(REPORT):
            from ...ui.reports.cluster_schemes.spacing_report import spacing_report

            report = spacing_report(columns, tests, caption, setting.names, setting.caveat, too_few)
            write_report(outputs, REPORT, report)
