"""The regional network from layers, and the link layer's format."""

from __future__ import annotations

import numpy as np

from ...algorithms import InputError, Progress
from ...algorithms.cluster_schemes import Links, RegionNetwork, link_regions
from ...algorithms.cluster_schemes.links import straight_km
from ...algorithms.errors import counted, examples
from ...algorithms.geometry.contiguity import boundary_regions, default_tolerance
from ...algorithms.geometry.shapes import Shapes
from ...algorithms.numerics.arrays import Floats
from ...algorithms.progress import part
from ..framework.job import Job
from ..layers.codes import match
from ..layers.reading.geometries import in_km, lines
from ..layers.reading.points import read_points
from ..layers.reading.regions import Regions
from ..layers.reading.stream import Geometry
from ..layers.reading.table_reader import read_table
from . import network_parameters as network

LINK_FORMAT = 1
_LINK_FIELDS = ("from_id", "to_id", "cost")


def read_network(job: Job, regions: Regions, progress: Progress) -> tuple[RegionNetwork, str]:
    """The network from the user's links, else from the roads, else from straight lines; and the unit of its costs."""
    if not network.LINKS.is_given(job):
        links, unit = build_links(job, regions, progress)
        return links.network, unit
    if network.ROADS.is_given(job):
        job.warn("Both links and roads were given: the links are used, and the roads are not.")
    result, unit = _read_links(job, regions, progress)
    _report_components(job, regions, result)
    return result, unit


def build_links(job: Job, regions: Regions, progress: Progress) -> tuple[Links, str]:
    """Link the regions, and report what the roads do not serve."""
    roads, speeds = _read_roads(job, regions, part(progress, 0, 0.3)) if network.ROADS.is_given(job) else (None, None)
    links = link_regions(
        regions.mosaic,
        roads,
        speeds=speeds,
        centres=_read_centres(job, regions, part(progress, 0.3, 0.3)) if network.CENTRES.is_given(job) else None,
        tolerance=_tolerance(job, regions),
        max_detour=network.MAX_DETOUR.value(job),
        max_bridge=network.MAX_BRIDGE.value(job),
        progress=part(progress, 0 if roads is None else 0.3, 1),
    )
    unit = "km" if speeds is None else "min"
    if roads is None:
        job.tell(f"{counted(len(links.kind), 'link')}, each costing the straight line between two centres.")
    else:
        bridges = counted(int((links.kind == "bridge").sum()), "bridge")
        job.tell(f"{counted(len(links.kind), 'link')} ({bridges}), each costing the best route by road in {unit}.")
    unserved = links.network.pairs[links.kind == "unserved"]
    if len(unserved):
        job.warn(
            f"The roads do not serve {counted(len(unserved), 'link')} "
            f"({examples(map('–'.join, regions.ids[unserved]))}). "
            f"Each costs the straight line times the median route's {links.detour:.2f} {unit} per km."
        )
    regions.table.mention(links.without_road, "with no road in or near it", "linked by such estimates")
    _report_components(job, regions, links.network)
    return links, unit


def link_columns(regions: Regions, links: Links, unit: str) -> dict[str, np.ndarray]:
    pairs = links.network.pairs
    return {
        "from_id": regions.ids[pairs[:, 0]],
        "to_id": regions.ids[pairs[:, 1]],
        "cost": links.network.costs,
        "kind": links.kind,
        "unit": np.full(len(pairs), unit),
        "format": np.full(len(pairs), LINK_FORMAT),
    }


def _tolerance(job: Job, regions: Regions) -> float:
    tolerance = network.TOLERANCE.value_or_none(job)
    if tolerance is None:
        tolerance = default_tolerance(regions.mosaic)
        job.tell(f"Regions touch across empty gaps of up to {1000 * tolerance:,.3g} m.")
    return tolerance


def _report_components(job: Job, regions: Regions, result: RegionNetwork) -> None:
    sizes = np.bincount(result.components)
    if len(sizes) > 1:
        apart = result.components != sizes.argmax()
        job.warn(
            f"The network has {len(sizes):,} separate parts: {counted(int(apart.sum()), 'region')} "
            f"({examples(regions.ids[apart])}) cannot be reached from the largest. No cluster spans two parts; "
            "add a link to join them."
        )


def _read_roads(job: Job, regions: Regions, progress: Progress) -> tuple[Shapes, Floats | None]:
    table = read_table(
        job, network.ROADS, [network.SPEED_FIELD], geometry=Geometry.WKB, progress=part(progress, 0, 0.8)
    )
    table, clean = lines(table, part(progress, 0.8, 1))
    roads = in_km(table, Shapes.of(clean), regions.frame)
    if not table.has(network.SPEED_FIELD):
        return roads, None
    speeds = table.numbers(network.SPEED_FIELD)
    unusable, what = ~(speeds > 0), f"with a zero, negative or missing speed in “{table.name(network.SPEED_FIELD)}”"
    if unusable.all():
        table.refuse(unusable, what, "Choose a field of speeds in km/h, or leave it out to route by length.")
    median = float(np.median(speeds[~unusable]))
    table.mention(unusable, what, f"given the median speed, {median:g} km/h")
    return roads, np.where(unusable, median, speeds)


def _read_centres(job: Job, regions: Regions, progress: Progress) -> Floats:
    points = read_points(job, network.CENTRES, progress, frame=regions.frame)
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


def _read_links(job: Job, regions: Regions, progress: Progress) -> tuple[RegionNetwork, str]:
    table = read_table(job, network.LINKS, [*_LINK_FIELDS, "unit", "format"], progress=part(progress, 0, 0.3))
    if missing := [name for name in _LINK_FIELDS if not table.has(name)]:
        raise InputError(
            f"{table.label}: the field {examples(missing)} is missing. Use the output of “Region network”, or a table "
            "with the fields from_id, to_id and cost."
        )
    first, second, cost = _LINK_FIELDS
    for name in table.names("format"):
        table.refuse(table.numbers(name) > LINK_FORMAT, "in the format of a newer release", "Update the plugin.")
    units = {unit for name in table.names("unit") for unit in table.codes(name) if unit}
    if len(units) > 1:
        raise InputError(f"{table.label}: the costs mix the units {examples(sorted(units))}. Convert them to one.")

    table = regions.find(regions.find(table, first)[0], second)[0]
    pairs = np.column_stack([match(table.codes(name), regions.ids) for name in (first, second)])
    loops = pairs[:, 0] == pairs[:, 1]
    table, pairs = table.without(loops, "from a region to itself"), np.sort(pairs[~loops], axis=1)
    costs = table.numbers(cost)
    table.refuse(costs <= 0, "with a cost of 0 or less", "Give each a positive cost, or delete it.")
    if (unknown := np.isnan(costs)).any():
        if unknown.all():
            table.refuse(unknown, "with no cost", "Fill in the field “cost”.")
        straight = straight_km(regions.mosaic.centres(part(progress, 0.3, 0.5)), pairs)
        detour = float(np.median(costs[~unknown] / straight[~unknown]))
        table.mention(unknown, "with no cost", f"given the straight line times the median link's {detour:.2f} per km")
        costs = np.where(unknown, detour * straight, costs)

    order = np.lexsort((costs, pairs[:, 1], pairs[:, 0]))
    repeated = np.zeros(len(table), dtype=bool)
    repeated[order[1:]] = (pairs[order[1:]] == pairs[order[:-1]]).all(axis=1)
    table.mention(repeated, "repeating another link's two regions", "links go both ways, so the cheaper one counts")
    kept = order[~repeated[order]]
    job.tell(f"{counted(len(kept), 'link')} read from the link layer.")
    boundary = boundary_regions(regions.mosaic, _tolerance(job, regions), part(progress, 0.5, 1))
    return RegionNetwork(pairs[kept], costs[kept], boundary), units.pop() if units else "cost units"
