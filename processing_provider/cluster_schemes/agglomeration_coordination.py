"""The toolbox algorithm ``agglomerationcoordination``."""

from __future__ import annotations

from ...algorithms import InputError, MonteCarlo, Progress
from ..framework.algorithm import Algorithm, Group
from ..framework.common_parameters import REPORT
from ..framework.declarations import Sink
from ..framework.inputs import Inputs
from ..framework.log import Log
from ..framework.outputs import Outputs
from .placement.random_placement import INPUTS, SIMULATIONS, read_setting, refined_tests, running, test_columns

OUTPUT = Sink("OUTPUT", "Coordination of agglomerations", "A row for each pair of industries.")


class AgglomerationCoordination(Algorithm):
    ID = "agglomerationcoordination"
    TITLE = "Do industries cluster together? (coordination test)"
    GROUP = Group.CLUSTERS
    TAGS = "co-location, hierarchy principle, central places, Monte Carlo, Mori, Smith"
    MANUAL = "cluster-schemes.md#spacing-and-coordination"
    PARAMETERS = (*INPUTS, OUTPUT, REPORT)

    def execute(self, inputs: Inputs, outputs: Outputs, log: Log) -> None:
        from ...algorithms.cluster_schemes.spacing import DistanceTest, Pair, coordination_tests, testable_pairs
        from ...ui.reports.cluster_schemes.spacing_words import coordination_caption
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

        def run(pairs: list[Pair], test: MonteCarlo, progress: Progress) -> dict[Pair, DistanceTest]:
            return coordination_tests(
                network, industries, areas, test, progress, starts=setting.starts, pairs=set(pairs)
            )

        names = {pair: " with ".join(setting.names.each(pair)) for pair in testable_pairs(industries)}
        with running(inputs, log, setting) as test:
            # Placing an industry serves half of its pairs or more, so this is about twice the first round.
            tests, too_few = refined_tests(inputs, log, test, names, run, budget=4 * len(sizes) * test.replicates)
        columns = {
            "sector": [sector for sector, _ in names],
            "neighbour": [neighbour for _, neighbour in names],
            **test_columns(log, setting, list(names.values()), tests),
        }
        write_table(outputs, OUTPUT, titled(columns, setting.names.titles))
        caption = coordination_caption(columns, setting.names, SIMULATIONS.value(inputs), [setting.caveat, too_few])
        outputs.describe(OUTPUT, caption)
        if outputs.wants(REPORT):
            from ...ui.reports.cluster_schemes.spacing_report import coordination_report

            report = coordination_report(columns, sizes, caption, setting.names, setting.caveat, too_few)
            write_report(outputs, REPORT, report)
