"""The toolbox algorithm ``mfunction``."""

from __future__ import annotations

from functools import partial

from ...algorithms.errors import examples
from ..framework.algorithm import Algorithm, Group
from ..framework.common_parameters import REPORT
from ..framework.declarations import POINTS as POINT_GEOMETRY
from ..framework.declarations import Choice, Distance, Sink
from ..framework.inputs import Inputs
from ..framework.log import Log
from ..framework.long_distances import warn_of_long_distances
from ..framework.outputs import Outputs
from .curves import BAND, BANDWIDTH, CURVES, LOCALIZED_COUNT, MAX_DISTANCE, NEIGHBOUR_SECTOR, STEPS, write_curves
from .population_parameters import BENCHMARK, POPULATION, TEST, WEIGHT_FIELD

FORM = Choice(
    "FORM",
    "Count the neighbours",
    "M tells how strong an effect is. The density m tells at which distances it arises, since it carries none over.",
    {"Within each distance (cumulative M)": "cumulative", "At about each distance (density m)": "density"},
)
LOCAL_DISTANCE = Distance(
    "LOCAL_DISTANCE",
    "Distance for the map",
    "The nearest step is taken. Left out, a tenth of the greatest. In minutes if the roads have speeds.",
    advanced=True,
)
OUTPUT = Sink("OUTPUT", "M curves", "A row for each sector and distance.")
POINTS = Sink("POINTS", "Local M", "The establishments, each with its own M and the test of it.", POINT_GEOMETRY)
SUMMARY = Sink("SUMMARY", "M summary", "A row for each sector.")


class MFunction(Algorithm):
    ID = "mfunction"
    TITLE = "How over-represented is a sector nearby? (M function)"
    GROUP = Group.CONCENTRATION
    TAGS = "Marcon, Puech, relative concentration, colocation, density, dbmss"
    MANUAL = "distance.md#m"
    PARAMETERS = (
        *POPULATION,
        *CURVES,
        FORM,
        BANDWIDTH,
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
        from .by_road import long_legs, on_roads
        from .distance_captions import local_m_map
        from .local_map import note_step, write_local_m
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
        population, done = on_roads(inputs, log, population, 0.08)
        if population.unit == "km":
            warn_of_long_distances(inputs, log, population.xy, MAX_DISTANCE, BANDWIDTH, LOCAL_DISTANCE)
        form, bandwidth = FORM.value(inputs), BANDWIDTH.value_or_none(inputs)
        if form == "cumulative" and bandwidth is not None:
            log.warn(
                "The cumulative M is not smoothed, so the bandwidth is not used. Set FORM to the density for that."
            )
        neighbours = population.neighbours
        measure = partial(
            m_function,
            population.places,
            weights=population.weights,
            neighbours=neighbours,
            max_distance=MAX_DISTANCE.value_or_none(inputs),
            distance_count=STEPS.value(inputs),
            local_distance=LOCAL_DISTANCE.value_or_none(inputs),
            form=form,
            bandwidth=bandwidth if form == "density" else None,
            papers_band=BAND.value(inputs) == "paper",
        )
        progress = log.stage("Counting neighbours", done, 0.7)
        results, caveats = measure_sectors(
            inputs, log, population, measure, lambda result: result.tested.p_value, progress
        )
        population.note_gaps(log, results, None, neighbours)
        if sampled := [name for name, result in results.items() if result.tested is not result.curve]:
            log.warn(
                f"Tested on a sample of {MOST_TESTED:,}, whose bands are in the report and not the table: "
                f"{examples(population.names.each(sampled))}."
            )
        if results and form == "cumulative":
            caveats += long_legs(log, population, next(iter(results.values())).local_distance, "the local distance")
        if results and outputs.wants(POINTS):
            note_step(log, LOCAL_DISTANCE.value_or_none(inputs), next(iter(results.values())), population.unit)
        tests = write_local_m(inputs, outputs, log, POINTS, population, results) if outputs.wants(POINTS) else {}
        curves, tested = (
            {name: getattr(result, which) for name, result in results.items()} for which in ("curve", "tested")
        )
        pairs = {name: result.pairs for name, result in results.items() if result.pairs is not None}
        kind = "m" if form == "cumulative" else form
        caption = write_curves(inputs, outputs, log, OUTPUT, SUMMARY, population, curves, tested, kind, caveats, pairs)
        if results and outputs.wants(POINTS):
            outputs.describe(POINTS, local_m_map(caption, population, results, tests))
