"""The words and labels for the maps of counts and of scattered establishments."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from ...algorithms.errors import counted
from ...algorithms.numerics.arrays import Floats, Ints, Texts
from ...ui.captions import Caption, Page, Place
from ...ui.reports.builder import number, percent
from ...ui.reports.wording import SectorNames
from ..layers.counting.count_parameters import VALUE_FIELDS, WEIGHT_FIELD
from ..layers.counting.region_rows import Located
from ..layers.reading.regions import Regions
from ..layers.writing import grounds
from .count_columns import Counts


def unit_of(located: Located) -> str:
    """What was counted, as far as that is known. The columns of a wide table may hold anything."""
    if located.table.has(VALUE_FIELDS):
        return ""
    return next(iter(located.table.names(WEIGHT_FIELD)), "establishments" if located.are_points else "rows")


def count_caption(
    located: Located, counts: Counts, places: Texts, titles: Mapping[str, str] | None, has_sectors: bool
) -> Caption:
    regions, unit, names = located.regions, unit_of(located), SectorNames(titles)
    what, pages, sizes = f"“{unit}”" if located.table.has(WEIGHT_FIELD) else unit, [], {}
    for code in counts.industries:
        values = np.ma.filled(counts.columns[code].astype(float), np.nan)
        finding, labels = _largest(
            regions, places, values, " in ".join(filter(None, [what, names(code) * has_sectors]))
        )
        page = names.page(code, f"{unit or 'count'} by region", finding, places=labels, fields={"value": code})
        pages.append(page if has_sectors else replace(page, title=f"{names.opening(unit)} by region", name=unit))
        sizes[code] = np.nansum(values)
    how = "Points added up where they lie" if located.are_points else "A table's rows added up by their region code"
    return Caption(
        sorted(pages, key=lambda page: -sizes[page.sector]),
        "Total in the region",
        f"{how}; not tested against chance.",
        grounds.of_regions(regions.frame, regions.mosaic),
        ["Large regions have more of everything, so a high count need not be a cluster."],
    )


def scatter_caption(regions: Regions, places: Texts, region: Ints) -> Caption:
    """``region`` is that of each point."""
    finding, labels = _largest(regions, places, np.bincount(region, minlength=len(regions)), "establishments")
    return Caption(
        [Page("Establishments, scattered in their regions", finding, places=labels)],
        "One dot for each establishment",
        "Each establishment is placed at random in its own region.",
        grounds.of_regions(regions.frame, regions.mosaic),
        ["The dots are not real addresses."],
    )


def _largest(regions: Regions, places: Texts, values: Floats, what: str) -> tuple[str, list[Place]]:
    """A finding on the regions that have the most, and their labels. NaN is a count that is not known."""
    order = np.argsort(-values, kind="stable")[: np.count_nonzero(values > 0)]
    unknown = np.count_nonzero(np.isnan(values))
    gaps = f" The count of {counted(unknown, 'region')} is not known." * bool(unknown)
    if not len(order):
        return f"No region has any {what}.{gaps}", []
    top, running = order[0], np.cumsum(values[order])
    half, total = int(running.searchsorted(running[-1] / 2)) + 1, running[-1]
    highest = "joint highest" if np.count_nonzero(values == values[top]) > 1 else "highest"
    spread = f", and the top {half:,} hold half" * (half > 1)
    finding = (
        f"{places[top]} has the {highest} total of {what}: {number(values[top])} of {number(total)} "
        f"({percent(values[top] / total)}). Of {counted(len(regions), 'region')}, {len(order):,} "
        f"{'have' if len(order) > 1 else 'has'} any{spread}.{gaps}"
    )
    return finding, grounds.places((f"{places[at]} ({number(values[at])})" for at in order), map(regions.centre, order))
