"""What the panel shows of a run, from whichever of its layers are in the project."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from qgis.core import (
    NULL,
    QgsCoordinateReferenceSystem,
    QgsExpression,
    QgsFeatureRequest,
    QgsGeometry,
    QgsMapLayer,
    QgsRectangle,
    QgsUnitTypes,
    QgsVectorLayer,
)

from ...captions import Page
from ...labels import label
from ...maps.adoption import caption_of, make_pageable, unpageable
from ...maps.paging import show_page, shown_sector
from ...resources import tr
from ..project_runs import Run

Rows = list[Sequence[Any]]
_FIRST_COLUMNS = ("significant", "ratio", "theta", "coefficient", "ellison_glaeser", "p_adjusted", "count")
"""The size of the effect, and then whether it is chance."""
_HIDDEN = ("fid", "sector", "sector_name")
_AROUND_A_PLACE = 0.03
"""The share of the result's width that is shown to each side of a place that is only a point."""


class Spot(NamedTuple):
    box: QgsRectangle
    crs: QgsCoordinateReferenceSystem
    outline: QgsGeometry | None = None


def rows_of(sector: str | None) -> QgsFeatureRequest:
    """A sector's rows, or all."""
    request = QgsFeatureRequest()
    return (
        request if sector is None else request.setFilterExpression(f'"sector" = {QgsExpression.quotedString(sector)}')
    )


def _values(row: Any, fields: Sequence[str]) -> list[Any]:
    return [None if row[field] == NULL else row[field] for field in fields]


class RunView:
    def __init__(self, run: Run) -> None:
        self.run = run
        self.captions = {layer: caption_of(layer) for layer in run.layers}
        self.pages: dict[str, Page] = {}
        """By sector, from the first layer that has a finding for it."""
        for caption in self.captions.values():
            for page in caption.pages:
                if page.sector not in self.pages or (page.finding and not self.pages[page.sector].finding):
                    self.pages[page.sector] = page

    @property
    def shown(self) -> str:
        """The sector that the map shows, or else the first."""
        sectors = (*map(shown_sector, self.run.maps), *self.pages)
        return next((sector for sector in sectors if sector and sector in self.pages), "")

    @property
    def summary(self) -> QgsVectorLayer | None:
        """The table with a row for each sector."""
        for layer in self.run.vectors:
            column = layer.fields().indexOf("sector")
            is_by_sector = not layer.isSpatial() and column >= 0 and "region_id" not in layer.fields().names()
            if is_by_sector and len(layer.uniqueValues(column)) == layer.featureCount() > 0:
                return layer
        return None

    def label(self, field: str) -> str:
        """In this run's words, such as minutes."""
        return label(field, {name: text for each in self.captions.values() for name, text in each.labels.items()})

    def having(self, *fields: str) -> QgsVectorLayer | None:
        return next((layer for layer in self.run.vectors if set(fields) <= set(layer.fields().names())), None)

    def industries(self) -> tuple[list[str], Rows, list[str]]:
        """The titles of the columns, a row for each sector, and the sectors' codes."""
        sectors, summary = [sector for sector in self.pages if sector], self.summary
        names = [name for name in summary.fields().names() if name not in _HIDDEN] if summary else []
        names.sort(key=lambda name: _FIRST_COLUMNS.index(name) if name in _FIRST_COLUMNS else len(_FIRST_COLUMNS))
        known = {row["sector"]: _values(row, names) for row in summary.getFeatures()} if summary else {}
        rows: Rows = [[self.pages[sector].label, *known.get(sector, ())] for sector in sectors]
        first = tr("Map") if any(page.band for page in self.pages.values()) else label("sector")
        return [first, *map(self.label, names)], rows, sectors

    def verdict(self, sector: str) -> str:
        page = self.pages.get(sector)
        caveats = dict.fromkeys(text for caption in self.captions.values() for text in caption.caveats)
        said = [*((page.finding or page.title, *page.caveats) if page else ()), *caveats]
        if sector and self.run.maps and not (mapped := self.captions[self.run.maps[0]].pages[0]).sector:
            said.append(tr("The map is of all sectors: {0}.").format(mapped.title))
        return "\n".join(said)

    def _pages_of(self, sector: str) -> Iterator[tuple[QgsMapLayer, Page]]:
        for layer in self.run.maps:
            yield from ((layer, page) for page in self.captions[layer].pages if page.sector == sector)

    def turn_to(self, sector: str) -> list[QgsMapLayer]:
        """Have the run's layers show this sector. Returns those that do."""
        own, turned = dict(self._pages_of(sector)), []
        for layer in self.run.maps:
            # A layer with no row of this sector must not go on showing another.
            page = own.get(layer, self.pages[sector] if self.captions[layer].pages[0].is_of_rows else None)
            if page is not None and page.sector:
                if not make_pageable(layer, page):
                    raise unpageable(layer)
                show_page(layer, page)
                turned.append(layer)
        return turned

    def places(self, sector: str) -> tuple[list[str], Rows, list[Spot]]:
        """The titles of the columns, a row for each cluster or labelled place, and where each is."""
        for title, marks, fields in (
            (tr("Clusters"), ("cluster", "increment"), ("name", "cluster", "count", "lq", "times_mean", "p_value")),
            (tr("Cores"), ("core", "mean_d"), ("core", "count", "span_km")),
        ):
            if (layer := self.having(*marks)) is not None and layer.isSpatial():
                names = [name for name in fields if name in layer.fields().names()]
                found = list(layer.getFeatures(rows_of(sector)))
                spots = [Spot(row.geometry().boundingBox(), layer.crs(), row.geometry()) for row in found]
                return [title, *map(self.label, names[1:])], [_values(row, names) for row in found], spots
        for layer, page in self._pages_of(sector):
            if page.places and (ground := self.captions[layer].ground) is not None:
                crs, unit = QgsCoordinateReferenceSystem.fromWkt(ground.crs), ground.km_per_unit
                land = QgsGeometry.fromWkt(ground.land).boundingBox().width() if ground.land else 0
                reach = _AROUND_A_PLACE * (land or _width_in_km(layer)) / unit
                points = (QgsRectangle(at.x / unit, at.y / unit, at.x / unit, at.y / unit) for at in page.places)
                spots = [Spot(point.buffered(reach), crs) for point in points]
                return [tr("Top places")], [[place.name] for place in page.places], spots
        return [tr("Top places")], [], []


def _width_in_km(layer: QgsMapLayer) -> float:
    kilometres = QgsUnitTypes.DistanceUnit.DistanceKilometers
    return layer.extent().width() * QgsUnitTypes.fromUnitToUnitFactor(layer.crs().mapUnits(), kilometres)
