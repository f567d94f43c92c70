"""The toolbox algorithm ``clusterscheme``."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from typing import TYPE_CHECKING

from ...algorithms import MonteCarlo, Progress
from ...algorithms.errors import examples
from ...algorithms.progress import part, parts
from ..framework.algorithm import Algorithm, Group
from ..framework.common_parameters import (
    AREA_FIELD,
    COUNT_FIELDS,
    NAME_FIELD,
    OPTIONAL_ID_FIELD,
    REGIONS,
    REPORT,
    SECTOR_NAMES,
    SEED,
    THREADS,
    Simulations,
)
from ..framework.declarations import POLYGONS, Choice, Headline, Number, Sink
from ..framework.inputs import Inputs
from ..framework.log import Log
from ..framework.long_distances import warn_of_long_distances
from ..framework.outputs import Outputs
from .economy import AGAINST, TOTAL_FIELD, Economy
from .network_parameters import NETWORK

if TYPE_CHECKING:
    from ...algorithms import cluster_schemes as library
    from ...algorithms.cluster_schemes.detection import Detector
    from ...algorithms.numerics.arrays import Floats, Ints
    from .scheme_tables import SchemeTables

SIMULATIONS = Simulations("Random patterns per industry, to test whether its clusters could be chance.", 99)
MIN_QUOTIENT = Number(
    "MIN_QUOTIENT",
    "Least location quotient of a cluster",
    "Against the economy, a cluster's share of the industry is at least this many times its share of the economy. "
    "Lower it to find wide areas that specialise only a little.",
    default=1.5,
    advanced=True,
)
DELTA = Number(
    "DELTA",
    "Reach of a growing cluster (δ)",
    "A cluster grows towards regions nearer than this: in km, or in minutes if costs are travel times. Left out, the "
    "90th percentile of link costs.",
    advanced=True,
)
CRITERION = Choice(
    "CRITERION",
    "Price of one more cluster",
    "BIC finds the fewest clusters, and AIC the most.",
    {"BIC": "BIC", "AIC": "AIC", "NML (exact)": "NML"},
    advanced=True,
)
MU = Number(
    "MU",
    "Least weight of an essential cluster (μ)",
    "Clusters that add less than this share of the first one's gain are not essential, once ζ is met.",
    default=0.03,
    most=1,
    advanced=True,
)
ZETA = Number(
    "ZETA",
    "Least share in essential clusters (ζ)",
    "The essential clusters hold at least this share of the establishments in clusters.",
    default=0.8,
    most=1,
    advanced=True,
)
OUTPUT = Sink("OUTPUT", "Clusters", "A polygon for each cluster, with its name, quotient and p-value.", POLYGONS)
CONTAINMENT = Sink("CONTAINMENT", "Containment", "The area that each industry's essential clusters span.", POLYGONS)
AGGLOMERATIONS = Sink("AGGLOMERATIONS", "Agglomerations", "Groups of clusters that touch.", POLYGONS, default=False)
MEMBERS = Sink("MEMBERS", "Cluster members", "A row for each region in a cluster; the spacing tests read it.")
SUMMARY = Sink("SUMMARY", "Cluster summary", "A row for each industry.")
CLUSTER_COUNT = Headline("CLUSTER_COUNT", "Number of clusters in all industries")
SIGNIFICANT_COUNT = Headline("SIGNIFICANT_COUNT", "Number of those that are more than chance")


class ClusterScheme(Algorithm):
    ID = "clusterscheme"
    TITLE = "Find clusters (cluster schemes)"
    GROUP = Group.CLUSTERS
    TAGS = "cluster, agglomeration, industry, specialisation, hot spot, BIC, Mori, Smith"
    MANUAL = "cluster-schemes.md"
    PARAMETERS = (
        *(REGIONS, OPTIONAL_ID_FIELD, NAME_FIELD, COUNT_FIELDS, AGAINST, TOTAL_FIELD, SECTOR_NAMES, AREA_FIELD),
        *(*NETWORK, SIMULATIONS, MIN_QUOTIENT, DELTA, CRITERION, MU, ZETA, SEED, THREADS),
        *(OUTPUT, CONTAINMENT, AGGLOMERATIONS, MEMBERS, SUMMARY, REPORT, CLUSTER_COUNT, SIGNIFICANT_COUNT),
    )

    def execute(self, inputs: Inputs, outputs: Outputs, log: Log) -> None:
        from ...algorithms.significance import FEWEST_REPLICATES
        from ...ui.reports.wording import SectorNames
        from ..layers.reading.count_fields import USUAL_IDS, covered
        from ..layers.reading.names import name_fields, region_names, sector_titles
        from ..layers.reading.regions import read_regions
        from ..layers.writing.files import write_report
        from .industries import read_industries
        from .scheme_captions import scheme_captions
        from .scheme_tables import SchemeTables

        fields = [COUNT_FIELDS, AREA_FIELD, TOTAL_FIELD, *name_fields(inputs, NAME_FIELD), *USUAL_IDS]
        regions = read_regions(
            inputs, log, REGIONS, OPTIONAL_ID_FIELD, fields, log.stage("Reading", 0, 0.03), all_levels=True
        )
        read, regions = len(regions), covered(regions, [COUNT_FIELDS], TOTAL_FIELD)
        counts = regions.table.known_counts(COUNT_FIELDS)
        names, titles = region_names(log, regions, NAME_FIELD), sector_titles(inputs, log, SECTOR_NAMES, list(counts))
        title, least = SectorNames(titles).title, MIN_QUOTIENT.value(inputs)
        industries = read_industries(log, regions.table, counts, title, AGAINST.value(inputs), least)
        against, economy = industries.against, industries.economy
        id_field = regions.table.name(OPTIONAL_ID_FIELD) if regions.has_ids else None
        areas, total_field = regions.areas(AREA_FIELD), economy.field if economy else None
        tables = SchemeTables(regions, names, areas, counts, titles, against, id_field, total_field)
        polygons = [sink.name for sink in (OUTPUT, CONTAINMENT, AGGLOMERATIONS) if outputs.wants(sink)]

        report = None
        with _schemes(inputs, log, tables, industries.searched, economy) as (detector, schemes):
            if outputs.wants(REPORT):
                from ...ui.reports.cluster_schemes.scheme_report import SchemeReport

                source, test = economy.source if economy else None, SIMULATIONS.test(inputs)
                report = SchemeReport(regions.mosaic, tables.areas, against, source, CRITERION.value(inputs), test)
            # Each industry is outlined and drawn while the workers search the next.
            for sector, scheme in schemes:
                tables.add(sector, scheme, polygons, log.check_cancelled)
                if report is not None:
                    obstacle = industries.obstacles.get(sector)
                    report.add(sector, tables.title(sector), scheme, tables.cluster_names(sector), obstacle)
                    report.add_spans(sector, detector.spans(scheme, lambda _: log.check_cancelled()))

        _write_layers(outputs, log, tables)
        captions = scheme_captions(
            tables, industries, CRITERION.value(inputs), SIMULATIONS.value(inputs), len(regions) < read
        )
        for sink in (OUTPUT, CONTAINMENT, AGGLOMERATIONS, SUMMARY):
            outputs.describe(sink, captions[sink.name])
        if report is not None:
            log.stage("Writing the report", 0.98, 1)
            write_report(
                outputs, REPORT, report.finish(tables.summary(), [each.told(title) for each in industries.caveats])
            )
        found = tables.schemes.values()
        outputs.headline(CLUSTER_COUNT, sum(len(scheme.counts) for scheme in found))
        is_tested = SIMULATIONS.value(inputs) >= FEWEST_REPLICATES
        significant = sum(int(scheme.significant.sum()) for scheme in found)
        outputs.headline(SIGNIFICANT_COUNT, significant if is_tested else float("nan"))


@contextmanager
def _schemes(
    inputs: Inputs, log: Log, tables: SchemeTables, industries: Mapping[str, Floats], economy: Economy | None
) -> Iterator[tuple[Detector, Iterator[tuple[str, library.ClusterScheme]]]]:
    """The detector, and each industry's scheme as it is ready. The workers start while the regions are linked."""
    from ...algorithms.cluster_schemes.detection import Detector, check_delta
    from ..framework.workers import workers
    from .linking import read_network

    regions, test = tables.regions, SIMULATIONS.test(inputs)
    SIMULATIONS.warn_if_too_few(inputs, log)
    seconds = len(regions) * len(industries) * (10 + test.replicates) * 5e-6
    with workers(log, test, Detector.__module__, seconds, len(regions) ** 2 + 1e8) as started:
        network, unit = read_network(inputs, log, regions, log.stage("Linking the regions", 0.03, 0.15))
        delta = DELTA.value_or_none(inputs)
        if delta is None:
            delta = network.default_delta
            log.tell(f"Clusters grow towards regions nearer than δ = {delta:.4g} {unit}, the 90th percentile of links.")
        check_delta(network, delta, DELTA.label, unit)
        if unit == "km":
            warn_of_long_distances(inputs, log, regions.mosaic.shapes.xy, DELTA)
        detector = Detector(
            network,
            areas=tables.areas,
            land_areas=regions.mosaic.areas,
            totals=None if economy is None else economy.totals,
            against=tables.against,
            min_quotient=MIN_QUOTIENT.value(inputs),
            delta=delta,
            criterion=CRITERION.value(inputs),
            mu=MU.value(inputs),
            zeta=ZETA.value(inputs),
        )
        progress = log.stage("Searching for clusters", 0.15, 0.88)
        yield detector, _refined(inputs, log, detector, industries, started(progress), progress)


def _refined(
    inputs: Inputs, log: Log, detector: Detector, industries: Mapping[str, Floats], test: MonteCarlo, progress: Progress
) -> Iterator[tuple[str, library.ClusterScheme]]:
    """Every scheme; then once more, with a finer p-value, those that the adjustment for many tests would hide."""
    from ...algorithms.refinement import refine

    schemes, sectors = {}, list(industries)
    for sector, scheme in detector.detect_each(industries, test, progress):
        schemes[sector] = scheme
        yield sector, scheme

    def retest(rows: Ints, more: MonteCarlo, share: Progress) -> list[float]:
        hidden = {sectors[row]: industries[sectors[row]] for row in rows}
        again = dict(detector.detect_each(hidden, more, share))
        return [again[sector].p_value for sector in hidden]

    p_values = [schemes[sector].p_value for sector in sectors]
    refined = refine(p_values, test, retest, progress=part(log.progress, 0.88, 0.93))
    SIMULATIONS.tell_refined(inputs, log, sectors, refined)
    for sector, p_value, replicates in zip(sectors, refined.p_values.tolist(), refined.replicates):
        if replicates > test.replicates:
            yield sector, replace(schemes[sector], p_value=p_value)


def _write_layers(outputs: Outputs, log: Log, tables: SchemeTables) -> None:
    from ...ui.maps import cluster_styles
    from ..layers.writing.table_writer import write_table

    if without := [sector for sector, scheme in tables.schemes.items() if not len(scheme.counts)]:
        log.tell(f"No cluster was found for {examples(without, 20)}.")
    first = tables.first_to_show()
    if len(tables.schemes) - len(without) > 1:
        log.tell(f"The map shows {tables.title(first)}. The results panel turns to the others.")
    layers = (
        (CONTAINMENT, cluster_styles.containment()),
        (AGGLOMERATIONS, cluster_styles.agglomerations()),
        (OUTPUT, cluster_styles.clusters(tables.against)),
    )
    wanted = [(sink, style) for sink, style in layers if outputs.wants(sink)]
    for (sink, style), progress in parts(wanted, log.stage("Writing the layers", 0.93, 0.98)):
        columns, outlines = tables.polygons(sink.name)
        crs = tables.regions.table.crs
        write_table(outputs, sink, columns, geometries=outlines, crs=crs, style=style, progress=progress)
    if outputs.wants(MEMBERS):
        write_table(outputs, MEMBERS, tables.members())
    write_table(outputs, SUMMARY, tables.summary())
