"""The results on related industries as columns, and the caption of their map."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ....ui.captions import Caption, Page
from ....ui.labels import label
from ....ui.palette import figure
from ....ui.reports.regional.relatedness.industry_space import IndustrySpace
from ....ui.reports.regional.relatedness.space_findings import complexity_finding
from ...layers.landmarks import leading_units
from ...layers.reading.regions import Regions
from ...layers.writing import grounds
from ...layers.writing.columns import titled


def pairs(space: IndustrySpace) -> dict[str, np.ndarray]:
    return titled(space.pair_columns(*np.triu_indices(len(space.economy.sectors), 1)), space.economy.names.titles)


def groups(space: IndustrySpace) -> dict[str, np.ndarray]:
    """No column may hold fractions, which a crosswalk would take for shares."""
    columns = {
        "sector": space.economy.sectors,
        "group": space.group_names[space.groups],
        "related": space.related.sum(axis=1),
        "ubiquity": space.found.specialised.sum(axis=0),
    }
    return titled(columns, space.economy.names.titles)


def opportunities(space: IndustrySpace) -> dict[str, np.ndarray]:
    economy, found = space.economy, space.found
    regions, sectors = np.nonzero(~found.specialised & (found.part >= 0)[:, None])
    columns = {"region_id": economy.ids[regions], "name": economy.places[regions]}
    return titled({**columns, **space.opportunity_columns(regions, sectors)}, economy.names.titles)


def complexity_caption(space: IndustrySpace, regions: Regions, caveats: Sequence[str]) -> Caption:
    eci, places = space.sizeable_eci, space.economy.places
    labels = leading_units(
        regions.mosaic.centres(),
        eci.clip(0),
        lambda rows: [f"{places[at]} ({figure(eci[at], digits=2)})" for at in rows],
    )
    return Caption(
        [Page("Economic complexity of the regions", complexity_finding(space), places=labels)],
        f"{label('eci')}, in standard deviations",
        f"Economic complexity index (Hidalgo and Hausmann 2009) of {len(space.economy.sectors):,} industries; not "
        "tested against chance.",
        grounds.of_regions(regions.frame, regions.mosaic),
        caveats,
    )
