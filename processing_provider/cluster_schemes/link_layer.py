"""The link layer, which users keep and edit: its format, written and read."""

from __future__ import annotations

import numpy as np

from ...algorithms import InputError, Progress
from ...algorithms.cluster_schemes import Links
from ...algorithms.cluster_schemes.linking.links import straight_km
from ...algorithms.errors import counted, examples
from ...algorithms.numerics.arrays import Floats, Ints
from ...algorithms.progress import part
from ..framework.inputs import Inputs
from ..framework.log import Log
from ..layers.codes import loose
from ..layers.reading.regions import Regions
from ..layers.reading.table_reader import read_table
from .network_parameters import LINKS

LINK_FORMAT = 1
_LINK_FIELDS = ("from_id", "to_id", "cost")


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


def read_links(inputs: Inputs, log: Log, regions: Regions, progress: Progress) -> tuple[Ints, Floats, str]:
    """Each link's two regions and its cost, and the unit of the costs."""
    table = read_table(inputs, log, LINKS, [*_LINK_FIELDS, "unit", "format"], progress=part(progress, 0, 0.6))
    if missing := [name for name in _LINK_FIELDS if not table.has(name)]:
        raise InputError(
            f"{table.label}: the field {examples(missing)} is missing. Use the output of “Region network”, or a table "
            "with the fields from_id, to_id and cost."
        )
    first, second, cost = _LINK_FIELDS
    for name in table.names("format"):
        table.refuse(table.numbers(name) > LINK_FORMAT, "in the format of a newer release", "Update the plugin.")
    units = {loose(unit) or unit for name in table.names("unit") for unit in table.codes(name) if unit}
    if len(units) > 1:
        raise InputError(f"{table.label}: the costs mix the units {examples(sorted(units))}. Convert them to one.")

    known, starts = regions.find(table, first)
    table, ends = regions.find(known, second)
    pairs = np.column_stack([starts[np.isin(known.rows, table.rows)], ends])
    loops = pairs[:, 0] == pairs[:, 1]
    table, pairs = table.without(loops, "from a region to itself"), np.sort(pairs[~loops], axis=1)
    costs = table.literal_numbers(cost)
    table.refuse(costs <= 0, "with a cost of 0 or less", "Give each a positive cost, or delete it.")
    if (unknown := np.isnan(costs)).any():
        if unknown.all():
            table.refuse(unknown, "with no cost", "Fill in the field “cost”.")
        straight = straight_km(regions.mosaic.centres(part(progress, 0.6, 1)), pairs)
        detour = float(np.median(costs[~unknown] / straight[~unknown]))
        table.mention(unknown, "with no cost", f"given the straight line times the median link's {detour:.2f} per km")
        costs = np.where(unknown, detour * straight, costs)

    order = np.lexsort((costs, pairs[:, 1], pairs[:, 0]))
    repeated = np.zeros(len(table), dtype=bool)
    repeated[order[1:]] = (pairs[order[1:]] == pairs[order[:-1]]).all(axis=1)
    table.mention(repeated, "repeating another link's two regions", "links go both ways, so the cheaper one counts")
    kept = order[~repeated[order]]
    log.tell(f"{counted(len(kept), 'link')} read from the link layer.")
    return pairs[kept], costs[kept], units.pop() if units else "cost units"
