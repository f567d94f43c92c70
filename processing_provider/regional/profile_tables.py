"""The results of ``regionalprofile``, with their captions."""

from __future__ import annotations

import numpy as np

from ...algorithms import Progress
from ...ui.captions import Caption, Page
from ...ui.maps import styles
from ...ui.reports.regional.profile_findings import PARTS, ProfileFindings
from ..framework.declarations import Sink
from ..framework.outputs import Outputs
from ..layers.reading.names import name_column
from ..layers.reading.regions import Regions
from ..layers.writing import grounds
from ..layers.writing.columns import titled
from ..layers.writing.table_writer import write_table


def write_regions(
    outputs: Outputs, sink: Sink, regions: Regions, findings: ProfileFindings, progress: Progress
) -> None:
    shown, columns = findings.mapped, dict(findings.by_region)
    places = grounds.places(shown.labels.values(), map(regions.centre, shown.labels))
    page, ground = Page(shown.title, shown.finding, places=places), grounds.of_regions(regions.frame, regions.mosaic)
    outputs.describe(sink, Caption([page], shown.legend, findings.method, ground, [shown.caveat]))
    style = styles.classes(shown.field, shown.breaks, shown.colours, shown.unit, columns[shown.field])
    columns.update(name_column(regions.table, findings.economy.places, columns))
    write_table(outputs, sink, columns, copied=regions.table, style=style, progress=progress)


def write_sectors(outputs: Outputs, sink: Sink, findings: ProfileFindings, progress: Progress) -> None:
    """A row for each pair that is above 0 in any period."""
    if not outputs.wants(sink):
        return
    economy, profiles = findings.economy, findings.profiles
    region, sector = cells = np.nonzero(economy.counts.any(axis=0))
    unknown = np.full(len(region), np.nan)
    columns = {
        "region_id": economy.ids[region],
        "name": economy.places[region],
        "sector": economy.sectors[sector],
        "count": economy.counts[-1][cells],
        "lq": profiles.quotients[cells],
        "p_value": profiles.p_value[cells],
        "p_adjusted": profiles.p_adjusted[cells],
        "strong": profiles.strong[cells],
        "start": unknown if findings.parts is None else economy.counts[0][cells],
        **{part: unknown if findings.parts is None else getattr(findings.parts, part)[cells] for part in PARTS},
    }
    outputs.describe(sink, Caption(findings.sector_pages(), method=findings.method, caveats=findings.caveats))
    write_table(outputs, sink, titled(columns, economy.names.titles), progress=progress)
