"""What the layers of the index and its change say about themselves."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
from shapely.geometry.base import BaseGeometry

from ...algorithms import Progress
from ...algorithms.numerics.arrays import Floats
from ...algorithms.progress import steps
from ...algorithms.significance import LEVEL
from ...algorithms.urbanization import Change, Smoother, Urbanization
from ...ui import palette
from ...ui.captions import Caption, Page
from ...ui.reports.urbanization import urbanization_words as words
from ...ui.reports.wording import opening
from ..layers.grid import Grid
from ..layers.landmarks import labelled, leading_cells
from ..layers.writing import grounds

_per_km2 = partial(labelled, unit=" per km²")


def common_caption(smoother: Smoother, grid: Grid, land: BaseGeometry | None, simulations: int) -> Caption:
    """What all layers of a run have in common."""
    test = f"; {simulations:,} simulations" * bool(simulations)
    method = f"Urbanization index (von Auer and Trede); density smoothed over {smoother.bandwidth:.3g} km{test}."
    return Caption([], method=method, ground=grounds.ground(grid.frame, land))


@dataclass(frozen=True, eq=False)
class IndexCaptions:
    common: Caption
    grid: Grid
    who: str
    result: Urbanization
    sectors: words.Columns
    caveats: Sequence[str]
    """Those of the sectors' tests."""

    def table(self) -> Caption:
        """The clearly urban or rural sectors come first, and of those the ones that differ most."""
        pages, distance = [], np.abs(np.log(np.maximum(self.sectors["u"] / self.result.index, 1e-9)))
        for title, row in _rows(self.sectors, np.where(self.sectors["class"] == "too small", -1, distance)):
            finding = words.sector_verdict(title, row, self.result.index, self.who)
            if self.result.sector_index.size == 1:
                finding = words.index_headline(self.result, self.who)
            pages.append(Page(f"{opening(title)}: urban or rural?", finding, row["sector"], title))
        return replace(self.common, pages=pages, ground=None, caveats=self.caveats)

    def density(self, image: Floats) -> Caption:
        places = leading_cells(self.grid, image, _per_km2)
        page = Page(f"Where {self.who}s are densest", words.index_headline(self.result, self.who), places=places)
        return replace(self.common, pages=[page], legend=f"{self.who.capitalize()}s per km²")

    def sector_density(self, bands: Mapping[str, Floats], progress: Progress) -> Caption:
        numbers = {sector: number for number, sector in enumerate(bands, 1)}
        pages = [
            replace(
                page,
                title=f"{opening(page.name)}: where its {self.who}s are",
                places=leading_cells(self.grid, bands[page.sector], _per_km2),
                band=numbers[page.sector],
                breaks=palette.peak_breaks(bands[page.sector]),
            )
            for page in steps(self.table().pages, progress)
        ]
        return replace(self.common, pages=pages, legend=f"The sector's {self.who}s per km²", caveats=self.caveats)

    def points(self, image: Floats) -> Caption:
        """Establishments have no names, so the peaks of the density are labelled."""
        places = leading_cells(self.grid, image, _per_km2)
        finding = words.index_headline(self.result, self.who)
        page = Page("How urban each establishment's surroundings are", finding, places=places)
        return replace(self.common, pages=[page], legend=f"{self.who.capitalize()}s per km² nearby")


def sector_changes(common: Caption, sectors: words.Columns, who: str, caveats: Sequence[str]) -> Caption:
    """The clear changes come first, and of those the ones that add most to the whole."""
    pages = [
        Page(f"{opening(title)}: more urban or less?", words.sector_change(title, row, who), row["sector"], title)
        for title, row in _rows(sectors, np.abs(sectors["delta_u"]))
    ]
    return replace(common, pages=pages, ground=None, caveats=caveats)


def density_change(
    common: Caption, grid: Grid, image: Floats, change: Change, periods: Sequence[str], who: str, caveats: Sequence[str]
) -> Caption:
    span = "" if periods[0] == "start" else f", {periods[0]} to {periods[-1]}"
    places = leading_cells(grid, image, partial(_per_km2, signed=True))
    page = Page(f"Where {who}s were gained and lost{span}", words.change_headline(change, who), places=places)
    local = ["Only the overall change was tested, not that of any one place."] * bool(np.isfinite(change.p_value))
    return replace(common, pages=[page], legend=f"Change in {who}s per km²", caveats=[*caveats, *local])


def _rows(sectors: words.Columns, importance: Floats) -> Iterator[tuple[str, dict[str, Any]]]:
    """Each sector's title and row: the significant first, and the untested last."""
    p_value, titles = sectors["p_value"], words.titles(sectors)
    for at in np.lexsort((-np.nan_to_num(importance), np.isnan(p_value), ~(p_value <= LEVEL))):
        yield titles[at], {name: values[at] for name, values in sectors.items()}
