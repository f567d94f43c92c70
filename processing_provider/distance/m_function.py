"""The toolbox algorithm ``mfunction``."""

from __future__ import annotations

from functools import partial

from ...algorithms.errors import examples
from ..framework.algorithm import Algorithm, Group
from ..framework.common_parameters import REPORT
from ..framework.declarations import POINTS as POINT_GEOMETRY
from ..framework.declarations import Distance, Sink
from ..framework.inputs import Inputs
from ..framework.log import Log
from ..framework.outputs import Outputs
from .curves import BAND, CURVES, LOCALIZED_COUNT, MAX_DISTANCE, NEIGHBOUR_SECTOR, STEPS, write_curves
from .population_parameters import BENCHMARK, POPULATION, TEST, WEIGHT_FIELD

LOCAL_DISTANCE = Distance("LOCAL_DISTANCE", "Distance for the map", "Left out, a tenth of the greatest.", advanced=True)
OUTPUT = Sink("OUTPUT", "M curves", "A row for each sector and distance.")
POINTS = Sink("POINTS", "Local M", "The establishments, each with its own M.", POINT_GEOMETRY)
SUMMARY = Sink("SUMMARY", "M summary", "A row for each sector.")


class MFunction(Algorithm):
    ID = "mfunction"
    TITLE = "How over-represented is a sector nearby? (M function)"
    GROUP = Group.CONCENTRATION
    TAGS = "Marcon, Puech, relative concentration, colocation, dbmss"
    MANUAL = "distance.md#m"
    PARAMETERS = (
        *POPULATION,
        *CURVES,
        LOCAL_DISTANCE,
        *TEST,
        OUTPUT,
        POINTS,
        SUMMARY,
        REPORT,
        LOCALIZED_COUNT,
    )

    def execute(self, inputs: Inputs, outputs: Outputs, log: Log) -> None:
        from ...algorithms.distance.mfunction import MOST_TESTED, m_function
        from ...ui.maps import sector_styles
        from ..layers.writing.table_writer import write_table
        from .distance_captions import local_m_map
        from .distance_tables import point_rows
        from .population_reader import read_population
        from .retests import measure_sectors

        progress = log.stage("Reading", 0, 0.08)
        population = read_population(
            inputs,
            log,
            WEIGHT_FIELD,
            BENCHMARK,
            progress,
            against=NEIGHBOUR_SECTOR,
            everything=outputs.wants(POINTS),
            merged=True,
        )
        neighbours = population.neighbours
        measure = partial(
            m_function,
            population.xy,
            weights=population.weights,
            neighbours=neighbours,
            max_distance=MAX_DISTANCE.value_or_none(inputs),
            distance_count=STEPS.value(inputs),
            local_distance=LOCAL_DISTANCE.value_or_none(inputs),
            papers_band=BAND.value(inputs) == "paper",
        )
        progress = log.stage("Counting neighbours", 0.08, 0.8)
        results, caveats = measure_sectors(
            inputs, log, population, measure, lambda result: result.tested.p_value, progress
        )
        population.note_gaps(log, results, None, neighbours)
        if sampled := [name for name, result in results.items() if result.tested is not result.curve]:
            log.warn(
                f"Tested on a sample of {MOST_TESTED:,}, whose bands are in the report and not the table: "
                f"{examples(population.names.each(sampled))}."
            )
        if results and outputs.wants(POINTS):
            log.tell(f"The map shows M within {next(iter(results.values())).local_distance:.4g} km.")
            table, columns = point_rows(population, {name: {"m": result.local} for name, result in results.items()})
            style = sector_styles.ratios("m")
            write_table(
                outputs, POINTS, columns, copied=table, style=style, progress=log.stage("Writing the points", 0.8, 0.88)
            )
        curves, tested = (
            {name: getattr(result, which) for name, result in results.items()} for which in ("curve", "tested")
        )
        pairs = {name: result.pairs for name, result in results.items() if result.pairs is not None}
        caption = write_curves(inputs, outputs, log, OUTPUT, SUMMARY, population, curves, tested, "m", caveats, pairs)
        if results and outputs.wants(POINTS):
            outputs.describe(POINTS, local_m_map(caption, population, results))
