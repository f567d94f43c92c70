"""The regional network, from roads or from a link layer."""

from __future__ import annotations

import numpy as np

from ...algorithms import Progress
from ...algorithms.cluster_schemes import Links, RegionNetwork, link_regions
from ...algorithms.errors import counted, examples
from ...algorithms.geometry.contiguity import boundary_regions, check_tolerance, default_tolerance
from ...algorithms.limits import metres_hint
from ...algorithms.numerics.arrays import Floats
from ...algorithms.progress import part, waiting
from ..framework.common_parameters import ROADS
from ..framework.inputs import Inputs
from ..framework.log import Log
from ..layers.reading.names import region_labels
from ..layers.reading.points import read_points
from ..layers.reading.regions import Regions
from ..layers.reading.roads import read_roads
from . import network_parameters as network
from .link_layer import read_links


def read_network(inputs: Inputs, log: Log, regions: Regions, progress: Progress) -> tuple[RegionNetwork, str]:
    """The network from the user's links, else from the roads, else from straight lines; and the unit of its costs."""
    if not network.LINKS.is_given(inputs):
        links, unit = build_links(inputs, log, regions, progress)
        return links.network, unit
    if ROADS.is_given(inputs):
        log.warn("Both links and roads were given: the links are used, and the roads are not.")
    pairs, costs, unit = read_links(inputs, log, regions, part(progress, 0, 0.5))
    boundary = boundary_regions(regions.mosaic, _tolerance(inputs, log, regions), part(progress, 0.5, 1))
    result = RegionNetwork(pairs, costs, boundary)
    _report_components(log, regions, result)
    return result, unit


def build_links(inputs: Inputs, log: Log, regions: Regions, progress: Progress) -> tuple[Links, str]:
    """Link the regions, and report what the roads do not serve."""
    tolerance = _tolerance(inputs, log, regions)
    check_tolerance(regions.mosaic, tolerance, network.TOLERANCE.label)
    roads, centres = None, None
    if ROADS.is_given(inputs):
        roads = read_roads(inputs, log, regions.frame, part(progress, 0, 0.3))
    if network.CENTRES.is_given(inputs):
        centres = _read_centres(inputs, log, regions, waiting(progress, 0.3))
    links = link_regions(
        regions.mosaic,
        roads,
        centres=centres,
        tolerance=tolerance,
        max_detour=network.MAX_DETOUR.value(inputs),
        max_bridge=network.MAX_BRIDGE.value(inputs),
        progress=part(progress, 0 if roads is None else 0.3, 1),
    )
    unit = "km" if roads is None else roads.unit
    if roads is None:
        log.tell(f"{counted(len(links.kind), 'link')}, each costing the straight line between two centres.")
    else:
        bridges = counted(int((links.kind == "bridge").sum()), "bridge")
        log.tell(f"{counted(len(links.kind), 'link')} ({bridges}), each costing the best route by road in {unit}.")
    unserved = links.network.pairs[links.kind == "unserved"]
    if len(unserved):
        log.warn(
            f"The roads do not serve {counted(len(unserved), 'link')} "
            f"({examples(map('–'.join, region_labels(regions)[unserved]))}). "
            f"Each costs the straight line times the median route's {links.detour:.2f} {unit} per km."
            + _missed_junctions(regions, links.missed_junctions)
        )
    regions.table.mention(links.without_road, "with no road in or near it", "linked by such estimates")
    _report_components(log, regions, links.network)
    return links, unit


def _missed_junctions(regions: Regions, places: Floats) -> str:
    if not len(places):
        return ""
    digits, shown = 5 if regions.table.crs.isGeographic() else 0, places[:6]
    where = (
        f"({x:.{digits}f}, {y:.{digits}f}){f' in {region_labels(regions)[region]}' if region >= 0 else ''}"
        for (x, y), region in zip(regions.frame.from_km(shown), regions.mosaic.locate(shown))
    )
    return (
        f" Roads cross there without a junction, at {examples(where)}. Unless those are flyovers, cut the roads at "
        "their crossings with “Split with lines”."
    )


def _tolerance(inputs: Inputs, log: Log, regions: Regions) -> float:
    tolerance = network.TOLERANCE.value_or_none(inputs)
    if tolerance is None:
        tolerance = default_tolerance(regions.mosaic)
        log.tell(f"Regions touch across empty gaps of up to {1000 * tolerance:,.3g} m.")
    elif tolerance > (width := regions.mosaic.typical_width):
        fact = (
            f"“{network.TOLERANCE.label}” is {tolerance:,.10g} km, more than a typical region's width of {width:.3g} "
            "km. Regions that face each other across a lake or the sea then count as touching."
        )
        log.warn(f"{fact} {metres_hint(tolerance)}".rstrip())
    return tolerance


def _report_components(log: Log, regions: Regions, result: RegionNetwork) -> None:
    sizes = np.bincount(result.components)
    if len(sizes) > 1:
        apart = result.components != sizes.argmax()
        log.warn(
            f"The network has {len(sizes):,} separate parts: {counted(int(apart.sum()), 'region')} "
            f"({examples(region_labels(regions)[apart])}) cannot be reached from the largest. No cluster spans two "
            "parts; add a link to join them."
        )


def _read_centres(inputs: Inputs, log: Log, regions: Regions, progress: Progress) -> Floats:
    points = read_points(inputs, log, network.CENTRES, progress, frame=regions.frame)
    region = regions.mosaic.locate(points.xy, progress)
    table, xy, region = (
        points.table.without(region < 0, "outside every region"),
        points.xy[region >= 0],
        region[region >= 0],
    )
    per_region = np.bincount(region, minlength=len(regions))
    table.refuse(per_region[region] > 1, "sharing a region with another centre", "Keep one point per region.")
    regions.table.mention(per_region == 0, "with no point among the centres", "the centroid is used")
    centres = np.full((len(regions), 2), np.nan)
    centres[region] = xy
    return centres
