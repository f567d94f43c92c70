"""A result layer as a print layout, which is an atlas if the layer has a page for each sector.

The layout needs no code to turn its pages, so it stays right when the user edits it and exports it from QGIS.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

from qgis.core import (
    QgsExpressionContextUtils,
    QgsLayoutItemMap,
    QgsLayoutObject,
    QgsLayoutSize,
    QgsMapLayer,
    QgsPrintLayout,
    QgsProject,
    QgsProperty,
    QgsVectorLayer,
)
from qgis.PyQt.QtCore import QRectF
from qgis.PyQt.QtGui import QFont

from ...captions import Page
from ..adoption import caption_of, legend_heading, make_pageable, unpageable
from ..paging import LABELS_PLACES
from . import furniture
from .arrangement import arrange
from .scene import Scene
from .sheets import pages_layer

_A4, _MARGIN, _GAP = (297.0, 210.0), 13.0, 3.0
MANY_PAGES = 30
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
    pages = [replace(page, caveats=[*page.caveats, *caption.caveats]) for page in pages or caption.pages]
    if not make_pageable(layer, pages[0]):
        raise unpageable(layer)
    scene = Scene.of(project, layer, background, caption, pages)
    method = " ".join(filter(None, [caption.method, scene.note, source]))
    coverage = [pages_layer(pages, scene.names_by_page() or [""] * len(pages))] if pages[0].sector else []
    sheets = project.addMapLayers([*coverage, *scene.sheets], False)

    layout = QgsPrintLayout(project)
    layout.initializeDefaults()
    QgsExpressionContextUtils.setLayoutVariable(layout, LABELS_PLACES, 1)
    size = _A4[::-1] if scene.extent.height() > _TALL * scene.extent.width() else _A4
    layout.pageCollection().page(0).setPageSize(QgsLayoutSize(*size))
    room = _add_words(layout, method, pages, QRectF(0, 0, *size).adjusted(_MARGIN, _MARGIN, -_MARGIN, -_MARGIN))

    headings = dict.fromkeys(scene.results, legend_heading(layer, caption)) | dict.fromkeys(scene.companions, "")
    legend, legend_size = furniture.make_legend(layout, headings)
    boxes = arrange(room, legend_size, scene.extent, scene.shore)
    frame = _add_map(layout, scene, boxes.map)
    # The legend is laid out for the styles of this moment, and a later one might not turn with the pages.
    frame.setKeepLayerStyles(True)
    frame.setLayerStyleOverrides(scene.styles(len(pages), 1 / len(caption.pages) if pages[0].is_of_rows else 1))
    legend.setLinkedMap(frame)
    # Trying every region against each class takes longer than drawing it, and hardly a class would go.
    legend.setLegendFilterByMapEnabled(not (pages[0].fields and len(pages) > MANY_PAGES))
    furniture.put(layout, legend, "Legend", boxes.legend)
    for item in (legend, furniture.add_scale_bar(layout, frame, scene.km_per_unit, boxes.scale_bar)):
        frame.addLabelBlockingItem(item)
    if coverage:
        _turn_pages(layout, coverage[0])
    return Atlas(layout, pages, sheets)


def _add_words(layout: QgsPrintLayout, method: str, pages: Sequence[Page], room: QRectF) -> QRectF:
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
    bottom = add("Method", [method], furniture.font(7), room.bottom(), True)
    bottom = add("Caveats", [" ".join(page.caveats) for page in pages], furniture.font(8.5), bottom, True)
    return QRectF(room.left(), top, room.width(), bottom - _GAP - top)


def _add_map(layout: QgsPrintLayout, scene: Scene, box: QRectF) -> QgsLayoutItemMap:
    frame = QgsLayoutItemMap(layout)
    furniture.put(layout, frame, "Map", box)
    frame.setCrs(scene.crs)
    frame.setKeepLayerSet(True)
    frame.setLayers(scene.stack(scene.results[0]))
    if scene.has_bands:
        layers = QgsProperty.fromField("map_layers")
        frame.dataDefinedProperties().setProperty(QgsLayoutObject.DataDefinedProperty.MapLayers, layers)
    frame.zoomToExtent(scene.extent)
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
