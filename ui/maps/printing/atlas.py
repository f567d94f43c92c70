"""A result layer as a print layout, which is an atlas if the layer has a page for each sector.

The layout needs no code to turn its pages, so it stays right when the user edits it and exports it from QGIS.
"""

from __future__ import annotations

import uuid
from collections.abc import Sequence
from dataclasses import dataclass, replace

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransform,
    QgsExpressionContextUtils,
    QgsLayoutItemMap,
    QgsLayoutObject,
    QgsLayoutSize,
    QgsMapLayer,
    QgsPrintLayout,
    QgsProject,
    QgsProperty,
    QgsRasterLayer,
    QgsRectangle,
    QgsUnitTypes,
    QgsVectorLayer,
    QgsWkbTypes,
)
from qgis.PyQt.QtCore import QRectF
from qgis.PyQt.QtGui import QFont

from ....algorithms import InputError
from ...captions import Caption, Ground, Page
from ...resources import tr
from ..adoption import caption_of, make_pageable, unpageable
from ..paging import LABELS_PLACES, show_page
from . import furniture
from .arrangement import arrange
from .backdrop import is_heavy, pictured_style, quiet_style
from .sheets import land_layer, pages_layer, places_layer

_A4, _MARGIN, _GAP = (297.0, 210.0), 13.0, 3.0
_MOST_FRAME = 4
"""A result without land is framed by a background around it, unless that has over this many times its area."""
_TALL = 1.0
"""A map that is higher than wide gets an upright page."""


@dataclass(frozen=True, eq=False)
class Atlas:
    """``sheets`` are the layers that were added to the project for this layout alone."""

    layout: QgsPrintLayout
    pages: Sequence[Page]
    sheets: Sequence[QgsMapLayer]


def make_atlas(
    project: QgsProject,
    layer: QgsMapLayer,
    background: Sequence[QgsMapLayer],
    pages: Sequence[Page] | None = None,
    source: str = "",
) -> Atlas:
    """A layout of these of the layer's pages, by default all. The layers are the project's, the first on top.

    Other results among the ``background`` keep their styles and turn with the pages; all else is made quiet. The
    ``source`` follows the method.
    """
    caption = caption_of(layer)
    caption = replace(caption, method=f"{caption.method} {source}".strip())
    pages = [replace(page, caveats=[*page.caveats, *caption.caveats]) for page in pages or caption.pages]
    if not make_pageable(layer, pages[0]):
        raise unpageable(layer)
    companions = [each for each in background if _turns_with(each, pages)]
    quiet = [each for each in background if each not in companions]
    crs, km_per_unit = _plane(project, layer, caption.ground)
    ground = caption.ground or Ground("", km_per_unit)
    land = [land_layer(ground, crs)] if ground.land else []
    labels = [places_layer(pages, ground, crs)] if any(page.places for page in pages) else []
    bands = [_band_of(layer, page) for page in pages if page.band]

    def stack(result: QgsMapLayer) -> list[QgsMapLayer]:
        return [*labels, *_stacked(result, companions, quiet, land)]

    sheets = [*labels, *land, *bands]
    if pages[0].sector:
        drawn = ["|".join(each.name() for each in stack(band)) for band in bands] or [""] * len(pages)
        sheets.insert(0, pages_layer(pages, drawn))
    project.addMapLayers(sheets, False)

    layout = QgsPrintLayout(project)
    layout.initializeDefaults()
    QgsExpressionContextUtils.setLayoutVariable(layout, LABELS_PLACES, 1)
    extent = _extent(project, land or [layer, *companions], crs)
    for frames in (_extent(project, [each], crs) for each in quiet if not land and not each.extent().isEmpty()):
        if frames.contains(extent.scaled(0.9)) and frames.area() < _MOST_FRAME * extent.area():
            extent = frames
            break
    shore = next(land[0].getFeatures()).geometry() if land else None
    if land and isinstance(layer, QgsRasterLayer):  # A smoothed density spills over the land's edge.
        extent, shore = extent.scaled(1.12), None
    size = _A4[::-1] if extent.height() > _TALL * extent.width() else _A4
    layout.pageCollection().page(0).setPageSize(QgsLayoutSize(*size))
    room = _add_words(layout, caption, pages, QRectF(0, 0, *size).adjusted(_MARGIN, _MARGIN, -_MARGIN, -_MARGIN))

    headings = {**dict.fromkeys(bands or [layer], caption.legend), **dict.fromkeys(companions, "")}
    legend, legend_size = furniture.make_legend(layout, headings)
    boxes = arrange(room, legend_size, extent, shore)
    frame = _add_map(layout, stack(bands[0] if bands else layer), crs, extent, boxes.map)
    styles = {each.id(): quiet_style(each, len(pages)) for each in quiet if isinstance(each, QgsVectorLayer)}
    share = 1 / len(caption.pages) if pages[0].is_of_rows else 1
    if isinstance(layer, QgsVectorLayer) and is_heavy(layer, len(pages), share):
        styles[layer.id()] = pictured_style(layer)
    frame.setKeepLayerStyles(bool(styles))
    frame.setLayerStyleOverrides(styles)
    legend.setLinkedMap(frame)
    legend.setLegendFilterByMapEnabled(True)
    furniture.put(layout, legend, "Legend", boxes.legend)
    for item in (legend, furniture.add_scale_bar(layout, frame, km_per_unit, boxes.scale_bar)):
        frame.addLabelBlockingItem(item)
    if bands:
        layers = QgsProperty.fromField("map_layers")
        frame.dataDefinedProperties().setProperty(QgsLayoutObject.DataDefinedProperty.MapLayers, layers)
    if pages[0].sector:
        _turn_pages(layout, sheets[0])
    return Atlas(layout, pages, sheets)


def _turns_with(layer: QgsMapLayer, pages: Sequence[Page]) -> bool:
    """Whether a layer has rows by sector, and so would be wrong if it stood still."""
    if not isinstance(layer, QgsVectorLayer) or not pages[0].sector:
        return False
    first = caption_of(layer).pages[0]
    return first.is_of_rows and make_pageable(layer, first)


def _stacked(
    result: QgsMapLayer, companions: Sequence[QgsMapLayer], quiet: Sequence[QgsMapLayer], land: Sequence[QgsMapLayer]
) -> list[QgsMapLayer]:
    """Borders and roads lie over a result that fills the map, and under one that is a few patches or points."""
    lines = [each for each in quiet if isinstance(each, QgsVectorLayer)]
    pictures = [each for each in quiet if each not in lines]
    if isinstance(result, QgsRasterLayer) or (
        result.geometryType() == QgsWkbTypes.GeometryType.PolygonGeometry and "sector" not in result.fields().names()
    ):
        return [*companions, *lines, result, *pictures, *land]
    return [*companions, result, *lines, *pictures, *land]


def _band_of(layer: QgsRasterLayer, page: Page) -> QgsRasterLayer:
    """No expression can choose a raster's band, but one can choose among layers, by names that must be unique."""
    band = layer.clone()
    band.setName(f"{tr('Band')} {page.band} ({uuid.uuid4().hex[:6]})")
    show_page(band, page)
    return band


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


def _add_words(layout: QgsPrintLayout, caption: Caption, pages: Sequence[Page], room: QRectF) -> QRectF:
    """The title and the finding at the top, and the method at the foot. Returns the room between them."""

    def add(name: str, texts: list[str], face: QFont, edge: float, is_above: bool = False) -> float:
        """A label below or above an edge, with a text for all pages or for each. Returns its other edge."""
        if not any(texts):
            return edge
        # Outside the atlas the map shows whichever sector the layer does, so no title would be safe.
        instead = "Choose Atlas ▸ Preview Atlas" * (name == "Title")
        turning = f"[% coalesce(attribute(@atlas_feature, '{name.lower()}'), '{instead}') %]"
        text = turning if pages[0].sector and name != "Method" else furniture.literal(texts[0])
        height = furniture.text_size(texts, face, room.width())[1] + 1.5
        furniture.add_label(
            layout, name, text, face, QRectF(room.left(), edge - height * is_above, room.width(), height)
        )
        return edge - height if is_above else edge + height

    titles = [page.title for page in pages]
    large = furniture.font(17, bold=True)
    is_one_line = furniture.text_size(titles, large, 1e4)[0] < 0.96 * room.width()
    top = add("Title", titles, large if is_one_line else furniture.font(14, bold=True), room.top())
    top = add("Finding", [page.finding for page in pages], furniture.font(10), top) + 1
    bottom = add("Method", [caption.method], furniture.font(7), room.bottom(), True)
    bottom = add("Caveats", [" ".join(page.caveats) for page in pages], furniture.font(8.5), bottom, True)
    return QRectF(room.left(), top, room.width(), bottom - _GAP - top)


def _add_map(
    layout: QgsPrintLayout,
    layers: list[QgsMapLayer],
    crs: QgsCoordinateReferenceSystem,
    extent: QgsRectangle,
    box: QRectF,
) -> QgsLayoutItemMap:
    frame = QgsLayoutItemMap(layout)
    furniture.put(layout, frame, "Map", box)
    frame.setCrs(crs)
    frame.setKeepLayerSet(True)
    frame.setLayers(layers)
    frame.zoomToExtent(extent)
    frame.setBackgroundEnabled(False)
    frame.setMapFlags(QgsLayoutItemMap.MapItemFlags())  # No label is cut at the edge.
    layout.setReferenceMap(frame)
    return frame


def _turn_pages(layout: QgsPrintLayout, pages: QgsVectorLayer) -> None:
    atlas = layout.atlas()
    atlas.setCoverageLayer(pages)
    atlas.setEnabled(True)
    atlas.setPageNameExpression('"title"')
    atlas.setSortFeatures(True)
    atlas.setSortExpression('"page"')
    atlas.setFilenameExpression("'page_' || \"page\"")
