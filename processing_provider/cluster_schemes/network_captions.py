"""The words and labels for the maps of a regional network, and of a convex solid in it."""

from __future__ import annotations

import numpy as np

from ...algorithms.cluster_schemes import Links
from ...algorithms.errors import counted
from ...algorithms.numerics.arrays import Bools, Texts
from ...ui.captions import Caption, Page
from ...ui.reports.builder import listing, percent
from ...ui.reports.wording import rounded
from ..layers.reading.regions import Regions
from ..layers.writing import grounds


def link_caption(regions: Regions, names: Texts, links: Links, unit: str) -> Caption:
    """The labels are for what needs a look: the regions that are cut off, then those with an estimated link."""
    network, is_unserved = links.network, links.kind == "unserved"
    sizes = np.bincount(network.components)
    apart = np.flatnonzero(network.components != sizes.argmax())
    parts = "one piece" if len(sizes) == 1 else f"{len(sizes):,} separate parts"
    said = [
        f"The network is in {parts}, with {counted(len(regions), 'region')} and {counted(len(links.kind), 'link')}."
    ]
    if len(links.kind):
        said.append(f"A typical link is {rounded(float(np.median(network.costs)))} {unit} long.")
    if len(apart):
        said.append(f"Cut off from the largest part: {listing(names[apart].tolist(), 3)}.")
    if is_unserved.any():
        said.append(f"The roads do not serve {counted(int(is_unserved.sum()), 'link')}, whose cost is estimated.")
    doubtful = list(dict.fromkeys([*apart, *network.pairs[is_unserved].ravel()]))
    cost = "the straight line" if (links.kind == "straight").all() else "the best route by road"
    return Caption(
        [
            Page(
                "Which regions are linked",
                " ".join(said),
                places=grounds.places(names[doubtful], links.centres[doubtful]),
            )
        ],
        "Kind of link",
        f"Regional network (Mori and Smith); a link costs {cost} between two centres, in {unit}.",
        grounds.of_regions(regions.frame, regions.mosaic),
    )


def solid_caption(regions: Regions, names: Texts, roles: Texts, solid: Bools, unit: str) -> Caption:
    """``roles`` are those of the regions in the ``solid``."""
    seeds, areas = np.flatnonzero(solid)[roles == "seed"], regions.mosaic.areas
    finding = (
        f"The smallest coherent area around {listing(names[seeds].tolist(), 3)} has {counted(len(roles), 'region')} "
        f"and {percent(areas[solid].sum() / areas.sum())} of the land. Shortest paths add {(roles == 'hull').sum():,} "
        f"to the {len(seeds):,} chosen, and filling holes {(roles == 'hole').sum():,}."
    )
    labels = grounds.places(names[seeds], map(regions.centre, seeds))
    return Caption(
        [Page("The area that the chosen regions span", finding, places=labels)],
        "Why a region is in it",
        f"Convex solid (Mori and Smith), along shortest paths in {unit}.",
        grounds.of_regions(regions.frame, regions.mosaic),
    )
