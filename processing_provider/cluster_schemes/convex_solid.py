"""The toolbox algorithm ``convexsolid``."""

from __future__ import annotations

from ..framework.algorithm import Algorithm, Group
from ..framework.common_parameters import ID_FIELD, NAME_FIELD, REGIONS
from ..framework.declarations import POLYGONS, Expression, Headline, Sink
from ..framework.inputs import Inputs
from ..framework.log import Log
from ..framework.outputs import Outputs
from .network_parameters import NETWORK

SELECTION = Expression(
    "SELECTION",
    "Regions to start from",
    "An expression that is true for them, such as \"name\" IN ('A', 'B'), or is_selected().",
    REGIONS,
)
OUTPUT = Sink("OUTPUT", "Convex solid", "The solid's regions, each with its role: seed, hull or hole.", POLYGONS)
REGION_COUNT = Headline("REGION_COUNT", "Number of regions in the solid")


class ConvexSolid(Algorithm):
    ID = "convexsolid"
    TITLE = "Convex solid of regions"
    GROUP = Group.CLUSTERS
    TAGS = "hull, d-convex, shortest paths, corridor, Mori, Smith"
    MANUAL = "cluster-schemes.md#the-network"
    PARAMETERS = (REGIONS, ID_FIELD, NAME_FIELD, SELECTION, *NETWORK, OUTPUT, REGION_COUNT)

    def execute(self, inputs: Inputs, outputs: Outputs, log: Log) -> None:
        import numpy as np

        from ...algorithms.cluster_schemes import convex_solid
        from ...ui.maps import styles
        from ..layers.reading.names import name_column, name_fields, region_names
        from ..layers.reading.regions import read_regions
        from ..layers.reading.table_reader import matching
        from ..layers.writing.table_writer import write_table
        from .linking import read_network
        from .network_captions import solid_caption

        fields, progress = name_fields(inputs, NAME_FIELD), log.stage("Reading the regions", 0, 0.1)
        regions = read_regions(inputs, log, REGIONS, ID_FIELD, fields, progress, everything=True)
        names = region_names(log, regions, NAME_FIELD)
        seeds = np.isin(regions.table.fids, matching(inputs, log, SELECTION, [ID_FIELD]))
        network, unit = read_network(inputs, log, regions, log.stage("Linking the regions", 0.1, 0.6))
        result = convex_solid(network, seeds, log.stage("Following shortest paths", 0.6, 0.9))
        role = np.select([result.seeds, result.hull], ["seed", "hull"], "hole")
        write_table(
            outputs,
            OUTPUT,
            {
                "region_id": regions.ids[result.solid],
                "role": role[result.solid],
                **name_column(regions.table, names[result.solid], ()),
            },
            copied=regions.table.take(result.solid),
            style=styles.categories("role", styles.SOLID_ROLES),
            progress=log.stage("Writing the solid", 0.9, 1),
        )
        outputs.describe(OUTPUT, solid_caption(regions, names, role[result.solid], result.solid, unit))
        outputs.headline(REGION_COUNT, int(result.solid.sum()))
