"""The toolbox algorithm ``clusterscheme``."""

from __future__ import annotations

from typing import TYPE_CHECKING

from ...algorithms import InputError
from ...algorithms.errors import examples
from ...algorithms.progress import part, parts
from ..framework.algorithm import Algorithm, Group
from ..framework.common_parameters import (
    AREA_FIELD,
    COUNT_FIELDS,
    OPTIONAL_ID_FIELD,
    REGIONS,
    REPORT,
    SEED,
    THREADS,
    Simulations,
)
from ..framework.declarations import POLYGONS, Choice, Headline, Number, Sink
from ..framework.inputs import Inputs
from ..framework.log import Log
from ..framework.outputs import Outputs
from .network_parameters import NETWORK

if TYPE_CHECKING:
    from ...algorithms.numerics.arrays import Floats
    from .scheme_tables import SchemeTables

SIMULATIONS = Simulations("Random patterns per industry, to test whether its clusters could be chance.", 99)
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
OUTPUT = Sink("OUTPUT", "Clusters", "A polygon for each cluster of each industry.", POLYGONS)
CONTAINMENT = Sink("CONTAINMENT", "Containment", "The area that each industry's essential clusters span.", POLYGONS)
AGGLOMERATIONS = Sink("AGGLOMERATIONS", "Agglomerations", "Groups of clusters that touch.", POLYGONS, default=False)
MEMBERS = Sink("MEMBERS", "Cluster members", "A row for each region in a cluster; the spacing tests read it.")
SUMMARY = Sink("SUMMARY", "Cluster summary", "A row for each industry.")
CLUSTER_COUNT = Headline("CLUSTER_COUNT", "Number of clusters in all industries")


class ClusterScheme(Algorithm):
    ID = "clusterscheme"
    TITLE = "Find clusters (cluster schemes)"
    GROUP = Group.CLUSTERS
    TAGS = "cluster, agglomeration, industry, hot spot, BIC, Mori, Smith"
    PARAMETERS = (
        *(REGIONS, OPTIONAL_ID_FIELD, COUNT_FIELDS, AREA_FIELD, *NETWORK),
        *(SIMULATIONS, DELTA, CRITERION, MU, ZETA, SEED, THREADS),
        *(OUTPUT, CONTAINMENT, AGGLOMERATIONS, MEMBERS, SUMMARY, REPORT, CLUSTER_COUNT),
    )

    def execute(self, inputs: Inputs, outputs: Outputs, log: Log) -> None:
        from ...algorithms.cluster_schemes import detect_clusters
        from ..layers.reading.regions import read_regions
        from ..layers.writing.files import write_report
        from .linking import read_network
        from .scheme_tables import SchemeTables

        regions = read_regions(
            inputs, log, REGIONS, OPTIONAL_ID_FIELD, [COUNT_FIELDS, AREA_FIELD], log.stage("Reading", 0, 0.03)
        )
        counts = {name: regions.table.counts(name) for name in regions.table.names(COUNT_FIELDS)}
        areas, sectors = regions.areas(AREA_FIELD), _searchable(log, counts)
        network, unit = read_network(inputs, log, regions, log.stage("Linking the regions", 0.03, 0.15))
        delta = DELTA.value_or_none(inputs)
        if delta is None:
            delta = network.default_delta
            log.tell(f"Clusters grow towards regions nearer than δ = {delta:.4g} {unit}, the 90th percentile of links.")

        criterion, test = CRITERION.value(inputs), SIMULATIONS.test(inputs)
        schemes = {
            sector: detect_clusters(
                network,
                counts[sector],
                areas,
                land_areas=regions.mosaic.areas,
                delta=delta,
                criterion=criterion,
                mu=MU.value(inputs),
                zeta=ZETA.value(inputs),
                test=test,
                progress=progress,
            )
            for sector, progress in parts(sectors, log.stage("Searching for clusters", 0.15, 0.75))
        }
        if without := [sector for sector, scheme in schemes.items() if not scheme.essential]:
            log.tell(f"No cluster was found for {examples(without, 20)}.")
        tables = SchemeTables(regions, counts, schemes)
        _write_layers(outputs, log, tables, areas)
        if outputs.wants(REPORT):
            from ...ui.reports.cluster_schemes.scheme_report import scheme_report

            progress = log.stage("Drawing the report", 0.85, 1)
            report = scheme_report(
                regions.mosaic, regions.ids, areas, schemes, tables.summary(), criterion, test, progress
            )
            write_report(outputs, REPORT, report)
        outputs.headline(CLUSTER_COUNT, sum(len(scheme.counts) for scheme in schemes.values()))


def _searchable(log: Log, counts: dict[str, Floats]) -> list[str]:
    """The industries that are large enough to have a cluster."""
    small = [sector for sector, values in counts.items() if values.sum() < 2]
    if len(small) == len(counts):
        raise InputError(
            f"There are no counts to search: each chosen field ({examples(small)}) adds up to less than two "
            "establishments. Choose the fields that hold establishments per region."
        )
    if small:
        log.warn(f"Fewer than two establishments, so no result for {examples(small, 20)}.")
    if fractional := [sector for sector, values in counts.items() if (values % 1).any()]:
        log.warn(f"Not whole numbers: {examples(fractional)}. The method takes each unit for one establishment.")
    return [sector for sector in counts if sector not in small]


def _write_layers(outputs: Outputs, log: Log, tables: SchemeTables, areas: Floats) -> None:
    from ...ui.maps import sector_styles
    from ..layers.writing.table_writer import write_table

    shown = [sector for sector, scheme in tables.schemes.items() if scheme.essential]
    layers = (
        (CONTAINMENT, tables.containments, sector_styles.containment(shown)),
        (AGGLOMERATIONS, tables.agglomerations, sector_styles.outlines(shown)),
        (OUTPUT, tables.clusters, sector_styles.clusters(shown)),
    )
    wanted = [(sink, rows, style) for sink, rows, style in layers if outputs.wants(sink)]
    for (sink, rows, style), progress in parts(wanted, log.stage("Writing the layers", 0.75, 0.85)):
        columns, sets = rows(areas)
        outlines = tables.outlines(sets, part(progress, 0, 0.7))
        crs = tables.regions.table.crs
        write_table(outputs, sink, columns, geometries=outlines, crs=crs, style=style, progress=part(progress, 0.7, 1))
    write_table(outputs, MEMBERS, tables.members())
    write_table(outputs, SUMMARY, tables.summary())
