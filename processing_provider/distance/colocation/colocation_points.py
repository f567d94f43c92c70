"""The layer of local colocation quotients: its columns and its caption."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ....algorithms.significance import LEVEL
from ....ui.captions import Caption, Place
from ....ui.reports.distance.colocation.colocation_findings import ColocationFindings
from ...framework.declarations import Field
from ...layers.landmarks import labelled, leading_units
from ...layers.reading.establishments import Sites
from ...layers.table import Table
from ...layers.writing import grounds
from ...layers.writing.columns import titled


def local_rows(sites: Sites, sector_field: Field, findings: ColocationFindings) -> tuple[Table, dict[str, np.ndarray]]:
    """The input's rows in the sectors that were measured, and their results."""
    found, table = findings.found, sites.points.table
    rows = np.flatnonzero(np.isin(sites.sector, found.measured))
    columns = {
        "sector": findings.codes[sites.sector[rows]],
        "clq": found.local[rows],
        "p_value": found.local_p[rows],
        "p_adjusted": found.local_adjusted[rows],
    }
    table = table.dropping([name for name in table.names(sector_field) if name == "sector"])
    return table.take(rows), titled(columns, findings.names.titles)


def local_caption(sites: Sites, findings: ColocationFindings, caveats: Sequence[str]) -> Caption:
    found, xy = findings.found, sites.points.xy
    # With the corners, labels keep a distance that suits the whole map.
    corners = np.array([xy.min(axis=0), xy.max(axis=0)])

    def places(code: str) -> list[Place]:
        own = findings.high_points(sites.sectors.index(code))
        values = np.append(found.local[own], [0, 0])
        return leading_units(np.vstack([xy[own], corners]), values, lambda at: [labelled(v, "×") for v in values[at]])

    sought = "the same sector" if findings.towards is None else findings.names(findings.codes[findings.towards])
    tested = "not tested against chance"
    if findings.replicates:
        tested = f"exact test at {LEVEL:.0%}, adjusted for the sector's establishments"
    return Caption(
        [replace(page, places=places(page.sector)) for page in findings.local_pages()],
        f"Neighbours in {sought}",
        f"Local colocation quotient, among the {findings.neighbours:,} nearest; {tested}.",
        grounds.of_points(sites.points.frame, xy, "The grey area has establishments of any sector."),
        caveats,
    )
