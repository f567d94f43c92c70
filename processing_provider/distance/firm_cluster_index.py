"""The toolbox algorithm ``firmclusterindex``."""

from __future__ import annotations

from dataclasses import replace
from functools import partial

from ...algorithms.progress import steps
from ..framework.algorithm import Algorithm, Group
from ..framework.common_parameters import REPORT
from ..framework.declarations import POINTS, POLYGONS, Choice, Distance, Headline, Integer, Number, Sink
from ..framework.inputs import Inputs
from ..framework.log import Log
from ..framework.long_distances import warn_of_long_distances
from ..framework.outputs import Outputs
from .population_parameters import BENCHMARK, POPULATION, SIMULATIONS, TEST, WEIGHT_FIELD

DECAY = Choice(
    "DECAY",
    "A neighbour's influence falls",
    "The paper finds the first best.",
    {
        "As 1 ÷ distance (hyperbolic)": "hyperbolic",
        "Exponentially": "exponential",
        "Along an S-curve (logistic)": "logistic",
    },
)
MIN_DISTANCE = Distance(
    "MIN_DISTANCE",
    "Least distance (hyperbolic)",
    "Nearer neighbours count as this far. 1 km suits a country. In minutes if the roads have speeds.",
    default=1,
)
RATE = Number(
    "RATE",
    "Rate of decay (exponential, logistic)",
    "Per km, or per minute if the roads have speeds. Higher is more local.",
    default=0.05,
    advanced=True,
)
MIDPOINT = Distance(
    "MIDPOINT",
    "Distance of half influence (logistic)",
    "Such as a typical commute. In minutes if the roads have speeds.",
    default=30,
    advanced=True,
)
BENCHMARK_SIZE = Integer(
    "BENCHMARK_SIZE",
    "Firms in the benchmark",
    "The paper uses 4,000.",
    default=4000,
    least=10,
    most=50_000,
    advanced=True,
)
CORE_GAP = Distance(
    "CORE_GAP",
    "Widest gap within a core",
    "Left out, a twentieth of the median distance between establishments. In minutes if the roads have speeds.",
    advanced=True,
)
OUTPUT = Sink("OUTPUT", "Firm-level cluster index", "The establishments, each with its index.", POINTS)
CORES = Sink("CORES", "Cluster cores", "A polygon around each group of three or more core firms.", POLYGONS)
SUMMARY = Sink("SUMMARY", "Firm index summary", "A row for each sector.")
CORE_COUNT = Headline("CORE_COUNT", "Number of cluster cores")


class FirmClusterIndex(Algorithm):
    ID = "firmclusterindex"
    TITLE = "Which firms are in a cluster? (firm-level index)"
    GROUP = Group.CLUSTERS
    TAGS = "Scholl, Brenner, cluster core, points, theta"
    MANUAL = "distance.md#firm-level-cluster-index"
    PARAMETERS = (
        *(*POPULATION, DECAY, MIN_DISTANCE, RATE, MIDPOINT, BENCHMARK_SIZE, CORE_GAP, *TEST),
        *(OUTPUT, CORES, SUMMARY, REPORT, CORE_COUNT),
    )

    def execute(self, inputs: Inputs, outputs: Outputs, log: Log) -> None:
        import numpy as np

        from ...algorithms.distance import Decay, cluster_cores
        from ...algorithms.distance.firms.firm_index import firm_cluster_index
        from ...algorithms.distance.sampling import median_distance, sampled_distances
        from ...algorithms.roads import RoadDistances
        from ...ui.captions import Caption
        from ...ui.labels import distance_labels
        from ...ui.maps import sector_styles
        from ...ui.reports.distance.firm_findings import FirmFindings
        from ..layers.writing.columns import titled
        from ..layers.writing.files import write_report
        from ..layers.writing.table_writer import write_table
        from .by_road import long_legs, on_roads
        from .distance_captions import core_map, firm_method, method
        from .distance_tables import core_rows, firm_summary, point_rows
        from .population_reader import read_population
        from .retests import measure_sectors

        population = read_population(
            inputs, log, WEIGHT_FIELD, BENCHMARK, log.stage("Reading", 0, 0.12), everything=True
        )
        population, done = on_roads(inputs, log, population, 0.12)
        if population.unit == "km":
            warn_of_long_distances(inputs, log, population.xy, MIN_DISTANCE, MIDPOINT, CORE_GAP)
        xy, places, sectors, unit = population.xy, population.places, population.sectors, population.unit
        typical = sampled_distances(places, 1500)
        decay = Decay(DECAY.value(inputs), MIN_DISTANCE.value(inputs), RATE.value(inputs), MIDPOINT.value(inputs))
        measure = partial(
            firm_cluster_index,
            places if isinstance(places, RoadDistances) else population.sites.points.frame.for_distances(xy),
            decay=decay,
            weights=population.weights,
            population=population.benchmark,
            benchmark_size=BENCHMARK_SIZE.value(inputs),
        )
        finer = decay.suited_to(typical)
        progress = log.stage("Measuring distances", done, 0.7 if finer == decay else 0.6)
        results, caveats = measure_sectors(inputs, log, population, measure, lambda result: result.p_value, progress)
        scale = (
            (decay.floor, "the least distance") if decay.kind == "hyperbolic" else (1 / decay.rate, "the decay's scale")
        )
        caveats += long_legs(log, population, *scale)
        at_finer = {}
        if finer != decay:
            caveats.append(
                f"{np.mean(typical < decay.floor):.1%} of all pairs are nearer than the least distance of "
                f"{decay.floor:g} {unit}, and so count alike. That floor suits a country: here it hides the "
                f"clusters of a street, and can reverse the answer. Run again with “{MIN_DISTANCE.label}” at "
                f"{finer.floor:g} {unit}."
            )
            log.warn(caveats[-1])
            untested = replace(SIMULATIONS.test(inputs), replicates=0)
            progress = log.stage("Trying a shorter least distance", 0.6, 0.7)
            at_finer = measure(sectors, decay=finer, test=untested, progress=progress)
        population.note_gaps(log, results, population.benchmark, None)
        # By road, even next-door neighbours are two legs apart.
        legs = 2 * float(np.median(places.legs)) if isinstance(places, RoadDistances) else 0
        gap = CORE_GAP.value_or_none(inputs) or median_distance(typical) / 20 + legs or MIN_DISTANCE.value(inputs)
        log.tell(f"Core firms within {gap:.3g} {unit} of each other form one core.")
        progress = log.stage("Grouping core firms", 0.7, 0.74)
        cores = {
            name: cluster_cores(places[sectors[name][result.core]], gap)
            for name, result in steps(results.items(), progress)
        }

        columns, outlines = core_rows(population, results, cores, log.stage("Writing", 0.74, 0.75))
        crs, style = population.sites.points.table.crs, sector_styles.cores()
        write_table(outputs, CORES, columns, geometries=outlines, crs=crs, style=style)
        values = {name: {"d_i": result.d, "core": result.core} for name, result in results.items()}
        table, columns = point_rows(population, values or {"": {"d_i": np.empty(0), "core": np.empty(0, bool)}})
        style = sector_styles.firms(next((result.benchmark.median for result in results.values()), 0))
        write_table(
            outputs, OUTPUT, columns, copied=table, style=style, progress=log.stage("Writing the points", 0.75, 0.9)
        )
        summary = firm_summary(sectors, results, cores, finer.floor, at_finer, unit)
        write_table(outputs, SUMMARY, titled(summary, population.titles))
        outputs.headline(CORE_COUNT, len(outlines))

        findings = FirmFindings(summary, cores, population.names, unit)
        how = method(firm_method(decay, unit), population, SIMULATIONS.value(inputs))
        caption = Caption(findings.pages(), method=how, caveats=caveats, labels=distance_labels(unit))
        firm_map = core_map(caption, population, cores)
        outputs.describe(SUMMARY, caption)
        outputs.describe(OUTPUT, firm_map)
        outputs.describe(CORES, replace(firm_map, legend=f"Core firms within {gap:.2g} {unit} of each other"))
        if outputs.wants(REPORT):
            from ...ui.reports.distance.firm_report import firm_report

            progress = log.stage("Drawing the report", 0.9, 1)
            write_report(outputs, REPORT, firm_report(xy, sectors, results, findings, how, caveats, progress))
