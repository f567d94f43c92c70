"""The toolbox algorithm ``regionnetwork``."""

from __future__ import annotations

from ..framework.algorithm import Algorithm, Group
from ..framework.common_parameters import ID_FIELD, NAME_FIELD, REGIONS
from ..framework.declarations import LINES, Headline, Sink
from ..framework.inputs import Inputs
from ..framework.log import Log
from ..framework.outputs import Outputs
from .network_parameters import FROM_ROADS

OUTPUT = Sink("OUTPUT", "Region links", "A line for each pair of linked regions, with its cost.", LINES)
LINK_COUNT = Headline("LINK_COUNT", "Number of links")
UNSERVED_COUNT = Headline("UNSERVED_COUNT", "Number of links that the roads do not serve")
COMPONENT_COUNT = Headline("COMPONENT_COUNT", "Number of separate parts")


class RegionNetwork(Algorithm):
    ID = "regionnetwork"
    TITLE = "Region network"
    GROUP = Group.CLUSTERS
    TAGS = "roads, links, contiguity, neighbours, bridges, travel time"
    MANUAL = "cluster-schemes.md#the-network"
    PARAMETERS = (REGIONS, ID_FIELD, NAME_FIELD, *FROM_ROADS, OUTPUT, LINK_COUNT, UNSERVED_COUNT, COMPONENT_COUNT)

    def execute(self, inputs: Inputs, outputs: Outputs, log: Log) -> None:
        from ...algorithms.geometry.shapes import line_wkb
        from ...ui.maps import styles
        from ..layers.reading.names import name_fields, region_names
        from ..layers.reading.regions import read_regions
        from ..layers.writing.table_writer import write_table
        from .link_layer import link_columns
        from .linking import build_links
        from .network_captions import link_caption

        progress = log.stage("Reading the regions", 0, 0.15)
        regions = read_regions(inputs, log, REGIONS, ID_FIELD, name_fields(inputs, NAME_FIELD), progress)
        links, unit = build_links(inputs, log, regions, log.stage("Linking the regions", 0.15, 0.9))
        write_table(
            outputs,
            OUTPUT,
            link_columns(regions, links, unit),
            geometries=[line_wkb(ends) for ends in regions.frame.from_km(links.centres)[links.network.pairs]],
            crs=regions.table.crs,
            style=styles.categories("kind", styles.LINK_KINDS),
            progress=log.stage("Writing the links", 0.9, 1),
        )
        outputs.describe(OUTPUT, link_caption(regions, region_names(log, regions, NAME_FIELD), links, unit))
        outputs.headline(LINK_COUNT, len(links.kind))
        outputs.headline(UNSERVED_COUNT, int((links.kind == "unserved").sum()))
        outputs.headline(COMPONENT_COUNT, int(links.network.components.max()) + 1)
