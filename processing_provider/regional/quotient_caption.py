"""The words and labels for the maps of location quotients."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from ...algorithms.errors import counted
from ...algorithms.numerics.arrays import Bools, Floats, Texts
from ...algorithms.significance import LEVEL
from ...ui.captions import Caption
from ...ui.reports.builder import percent
from ...ui.reports.wording import SectorNames, rounded
from ..layers.reading.regions import Regions
from ..layers.writing import grounds
from .industry_counts import total_in_words

_FEWEST = 3
"""A region with fewer establishments is never named, however high its quotient."""


def quotient_caption(
    regions: Regions,
    places: Texts,
    is_counted: Bools,
    counts: Mapping[str, Floats],
    totals: Floats,
    results: Mapping[str, Floats],
    names: SectorNames,
) -> Caption:
    """The ``counts`` and ``totals`` are of the regions that are counted; the ``places`` and ``results`` of all."""
    rows, pages, gains = np.flatnonzero(is_counted), [], {}
    for code, own in counts.items():
        fields = {"value": f"lq_{code}", "p_value": f"q_{code}"}
        quotients, p_values = (results[field][rows] for field in fields.values())
        high = np.flatnonzero((p_values <= LEVEL) & (quotients > 1))
        named = high[own[high] >= _FEWEST]
        named = named[np.argsort(-_at_least(quotients[named], own[named]), kind="stable")]
        gains[code] = own[named] @ np.log(quotients[named])
        if len(named):
            finding = (
                f"{counted(len(high), 'region')} specialise{'s' * (len(high) == 1)} in {names(code)} beyond chance, "
                f"with {percent(own[high].sum() / own.sum())} of the industry and "
                f"{percent(totals[high].sum() / totals.sum())} of the total. The clearest case is "
                f"{places[rows[named[0]]]}, where it is {rounded(quotients[named[0]])} times as common as overall."
            )
        elif len(high):
            finding = f"Only regions with one or two establishments stand out in {names(code)}: too few to go by."
        else:
            finding = f"No region specialises in {names(code)} beyond chance: any high quotient here may be luck."
        labels = grounds.places(
            (f"{places[rows[at]]} ({rounded(quotients[at])}×)" for at in named), map(regions.centre, rows[named])
        )
        subject = "which regions specialise in it" if len(named) else "its share in each region"
        pages.append(names.page(code, subject, finding, places=labels, fields=fields))
    return Caption(
        sorted(pages, key=lambda page: -gains[page.sector]),
        "Location quotient",
        f"Location quotients against {total_in_words(regions.table)}; Fisher's test at {LEVEL:.0%}, adjusted for the "
        "number of regions.",
        grounds.of_regions(regions.frame, regions.mosaic),
    )


def _at_least(quotients: Floats, counts: Floats) -> Floats:
    """Three standard errors less, so that a small region does not lead by luck. The root of a count has one of ½."""
    return quotients * (1 - 1.5 / np.sqrt(counts)) ** 2
