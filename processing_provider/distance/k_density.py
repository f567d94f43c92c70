"""The toolbox algorithm ``kdensity``."""

from __future__ import annotations

from functools import partial

from ..framework.algorithm import Algorithm, Group
from ..framework.common_parameters import REPORT
from ..framework.declarations import Sink
from ..framework.inputs import Inputs
from ..framework.log import Log
from ..framework.long_distances import warn_of_long_distances
from ..framework.outputs import Outputs
from .curves import BAND, BANDWIDTH, CURVES, LOCALIZED_COUNT, MAX_DISTANCE, NEIGHBOUR_SECTOR, STEPS, write_curves
from .population_parameters import BENCHMARK, POPULATION, TEST, WEIGHT_FIELD

OUTPUT = Sink("OUTPUT", "K-density curves", "A row for each sector and distance.")
SUMMARY = Sink("SUMMARY", "K-density summary", "A row for each sector.")


class KDensity(Algorithm):
    ID = "kdensity"
    TITLE = "At what distances is a sector localized? (K-density)"
    GROUP = Group.CONCENTRATION
    TAGS = "Duranton, Overman, Kd, localization, dispersion, colocation, dbmss"
    MANUAL = "distance.md#k-density"
    PARAMETERS = (
        *POPULATION,
        *CURVES,
        BANDWIDTH,
        *TEST,
        OUTPUT,
        SUMMARY,
        REPORT,
        LOCALIZED_COUNT,
    )

    def execute(self, inputs: Inputs, outputs: Outputs, log: Log) -> None:
        from ...algorithms.distance import k_density
        from .by_road import on_roads
        from .population_reader import read_population
        from .retests import measure_sectors

        progress = log.stage("Reading", 0, 0.08)
        population = read_population(inputs, log, WEIGHT_FIELD, BENCHMARK, progress, against=NEIGHBOUR_SECTOR)
        population, done = on_roads(inputs, log, population, 0.08)
        if population.unit == "km":
            warn_of_long_distances(inputs, log, population.xy, MAX_DISTANCE, BANDWIDTH)
        neighbours = population.neighbours
        measure = partial(
            k_density,
            population.places,
            weights=population.weights,
            neighbours=neighbours,
            population=population.benchmark,
            bandwidth=BANDWIDTH.value_or_none(inputs),
            max_distance=MAX_DISTANCE.value_or_none(inputs),
            distance_count=STEPS.value(inputs),
            papers_band=BAND.value(inputs) == "paper",
        )
        progress = log.stage("Measuring distances", done, 0.88)
        curves, caveats = measure_sectors(inputs, log, population, measure, lambda curve: curve.p_value, progress)
        population.note_gaps(log, curves, population.benchmark, neighbours)
        write_curves(inputs, outputs, log, OUTPUT, SUMMARY, population, curves, curves, "kd", caveats, {})
