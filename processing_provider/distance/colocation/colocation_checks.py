"""What the user of the colocation quotient should know about the neighbours that were counted."""

from __future__ import annotations

import numpy as np

from ....algorithms.errors import examples
from ....ui.reports.builder import percent
from ....ui.reports.distance.colocation.colocation_findings import ColocationFindings
from ....ui.reports.wording import rounded
from ...framework.log import Log
from ...layers.reading.establishments import Sites
from ...layers.reading.points import pooled_periods

_NEARLY_ALL = 0.9


def pooling_caveats(log: Log, sites: Sites) -> list[str]:
    """A layer of several years makes each firm its own nearest neighbour. A field may tell, or else the twins do."""
    if said := pooled_periods(sites.points.table):
        return said
    site = np.unique(sites.points.xy @ (1, 1j), return_inverse=True)[1].astype(np.int64)
    alike = np.unique(site * len(sites.sectors) + sites.sector, return_counts=True)[1]
    if (twins := alike[alike > 1].sum() / alike.sum()) > _NEARLY_ALL:
        log.warn(
            f"{percent(twins)} of the establishments share their site with another of their sector. If the layer lists "
            f"a firm in several periods, it is its own neighbour, and every sector seems to seek itself. Filter the "
            "rows to one period."
        )
        return [log.warnings[-1]]
    return []


def note_neighbours(log: Log, findings: ColocationFindings) -> None:
    found = findings.found
    log.tell(
        f"For half of the establishments, the {findings.neighbours:,} nearest lie within "
        f"{rounded(float(np.median(found.reach)))} km. For {percent(np.mean(found.reach == 0))} they are all at "
        "its own site. Those that tie for the last places share them equally."
    )
    if single := [findings.codes[at] for at in found.measured if found.counts[at] == 1]:
        log.warn(
            f"A sector of one establishment has no quotient with itself: {examples(findings.names.each(single), 20)}."
        )
