"""What a page's map draws, in which order and projection, and how far it reaches."""

from __future__ import annotations

import uuid
from collections.abc import Sequence
from dataclasses import dataclass

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransform,
    QgsGeometry,
    QgsMapLayer,
    QgsProject,
    QgsRasterLayer,
    QgsRectangle,
    QgsUnitTypes,
    QgsVectorLayer,
    QgsWkbTypes,
)

from ....algorithms import InputError
from ...captions import Caption, Ground, Page
from ..adoption import caption_of, make_pageable
from ..paging import show_page
from .backdrop import FEW_SHAPES, is_heavy, own_style, quiet_style
from .sheets import land_layer, places_layer
from .typesetting import Typesetter

_MOST_FRAME = 4
"""A result without land is framed by a background around it, unless that has over this many times its area."""
_SPILL = 1.12
"""A smoothed density reaches beyond the land's edge."""


@dataclass(frozen=True, eq=False)
class Scene:
    """The layers of a map, by the parts that they play.

    Attributes:
        results: The layer, or for a raster with a band on each page, a copy for each.
        companions: Other results, which turn with the pages.
        sheets: The layers that were made for this scene, and are in no project yet.
        shore: The area that a legend must keep off; None if that is the whole map.
        note: What the page's foot says of the land.
    """

    results: list[QgsMapLayer]
    companions: list[QgsMapLayer]
    quiet: list[QgsMapLayer]
    labels: list[QgsMapLayer]
    land: list[QgsMapLayer]
    sheets: list[QgsMapLayer]
    has_bands: bool
    crs: QgsCoordinateReferenceSystem
    km_per_unit: float
    extent: QgsRectangle
    shore: QgsGeometry | None
    note: str

    @classmethod
    def of(
        cls,
        project: QgsProject,
        layer: QgsMapLayer,
        background: Sequence[QgsMapLayer],
        caption: Caption,
        pages: Sequence[Page],
        typesetter: Typesetter,
    ) -> Scene:
        companions = [each for each in background if pages[0].sector and _has_rows_by_sector(each)]
        quiet = [each for each in background if each not in companions]
        crs, km_per_unit = _plane(project, layer, caption.ground)
        ground = caption.ground or Ground("", km_per_unit)
        # What only stands in for the land would look like a second coast beside the real one.
        has_land = ground.land and not (ground.note and any(map(_is_polygons, quiet)))
        land = [land_layer(ground, crs)] if has_land else []
        labels = [places_layer(pages, ground, crs, typesetter)] if any(page.places for page in pages) else []

        extent = _extent(project, land or [layer, *companions], crs)
        shore = next(land[0].getFeatures()).geometry() if land else None
        if not land:
            frames = (_extent(project, [each], crs) for each in quiet if not each.extent().isEmpty())
            around = (box for box in frames if box.contains(extent.scaled(0.9)))
            extent = next((box for box in around if box.area() < _MOST_FRAME * extent.area()), extent)
        elif isinstance(layer, QgsRasterLayer):
            extent, shore = extent.scaled(_SPILL), None

        results, sheets, has_bands = [layer], [*labels, *land], bool(pages[0].band)
        if has_bands:
            # No expression can choose a raster's band, but one can choose layers. It goes by their names, which must
            # then be unique and stay so.
            results, quiet = [layer.clone() for _ in pages], [each.clone() for each in quiet]
            for band, page in zip(results, pages):
                show_page(band, page)
            sheets += [*results, *quiet]
            for sheet in sheets:
                sheet.setName(f"{sheet.name().replace('|', ' ')} ({uuid.uuid4().hex[:6]})")
        note = ground.note if land else ""
        return cls(results, companions, quiet, labels, land, sheets, has_bands, crs, km_per_unit, extent, shore, note)

    def stack(self, result: QgsMapLayer) -> list[QgsMapLayer]:
        """From the top. A few borders or towns lie over a result that fills the map; many would hide its outlines."""
        fills = isinstance(result, QgsRasterLayer) or (_is_polygons(result) and "sector" not in result.fields().names())
        vectors = [each for each in self.quiet if isinstance(each, QgsVectorLayer)]
        is_raster = isinstance(result, QgsRasterLayer)
        over = [each for each in vectors if is_raster or (fills and each.featureCount() <= FEW_SHAPES)]
        under = sorted((each for each in self.quiet if each not in over), key=lambda each: each not in vectors)
        return [*self.labels, *self.companions, *over, result, *under, *self.land]

    def names_by_page(self) -> list[str]:
        return ["|".join(each.name() for each in self.stack(band)) for band in self.results if self.has_bands]

    def styles(self, pages: int, share: float) -> dict[str, str]:
        """By the layers' ids. A page has that ``share`` of the result's rows."""
        kept = {
            each.id(): own_style(each, isinstance(each, QgsVectorLayer) and is_heavy(each, pages, share))
            for each in (*self.results, *self.companions)
        }
        return kept | {each.id(): quiet_style(each, pages) for each in self.quiet if isinstance(each, QgsVectorLayer)}


def _is_polygons(layer: QgsMapLayer) -> bool:
    return isinstance(layer, QgsVectorLayer) and layer.geometryType() == QgsWkbTypes.GeometryType.PolygonGeometry


def _has_rows_by_sector(layer: QgsMapLayer) -> bool:
    """Such a layer would be wrong if it stood still."""
    if not isinstance(layer, QgsVectorLayer):
        return False
    first = caption_of(layer).pages[0]
    return first.is_of_rows and make_pageable(layer, first)


def _plane(
    project: QgsProject, layer: QgsMapLayer, ground: Ground | None
) -> tuple[QgsCoordinateReferenceSystem, float]:
    """The map's projection and its unit in km. That of the run keeps distances true, as a scale bar needs."""
    if ground is not None:
        return QgsCoordinateReferenceSystem.fromWkt(ground.crs), ground.km_per_unit
    crs, units = layer.crs(), QgsUnitTypes.DistanceUnit
    if crs.isGeographic() or crs.projectionAcronym() in ("merc", "webmerc"):
        middle = _extent(project, [layer], QgsCoordinateReferenceSystem("EPSG:4326")).center()
        definition = f"+proj=laea +lat_0={middle.y():.1f} +lon_0={middle.x():.1f} +datum=WGS84 +units=m"
        return QgsCoordinateReferenceSystem.fromProj(definition), 1e-3
    return crs, QgsUnitTypes.fromUnitToUnitFactor(crs.mapUnits(), units.DistanceKilometers) if crs.isValid() else 1e-3


def _extent(project: QgsProject, layers: Sequence[QgsMapLayer], crs: QgsCoordinateReferenceSystem) -> QgsRectangle:
    extent = QgsRectangle()
    for layer in layers:
        boxes, to_map = [layer.extent()], QgsCoordinateTransform(layer.crs(), crs, project)
        if isinstance(layer, QgsVectorLayer) and layer.crs().isGeographic() and boxes[0].width() > 180:
            # Such a layer lies across the antimeridian, and its own box goes the long way round.
            boxes = [
                QgsRectangle(at, at) for at in (row.geometry().centroid().asPoint() for row in layer.getFeatures())
            ]
        for box in boxes:
            if not box.isNull():
                extent.combineExtentWith(to_map.transformBoundingBox(box))
    if extent.isNull():
        raise InputError(f"“{layers[0].name()}” is empty, so there is nothing to map. Choose another result.")
    return extent.buffered(0.03 * max(extent.width(), extent.height()) or 500)
