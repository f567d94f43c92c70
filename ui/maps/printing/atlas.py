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

from ....algorithms.errors import examples
from ...bidi import has_right_to_left
from ...captions import Page
from ...resources import tr
from ..adoption import caption_of, legend_heading, make_pageable, unpageable
from ..paging import LABELS_PLACES
from . import furniture
from .arrangement import arrange
from .page_texts import PageTexts
from .scene import Scene
from .sheets import pages_layer
from .typesetting import Typesetter

_A4, _MARGIN = (297.0, 210.0), 13.0
MANY_PAGES = 30
_TALL = 1.0
"""A map that is higher than wide gets an upright page."""


@dataclass(frozen=True, eq=False)
class Atlas:
    """A layout and its pages.

    Attributes:
        sheets: The layers that were added to the project for this layout alone.
        warning: What the user must be told about the pages, if anything.
    """

    layout: QgsPrintLayout
    pages: Sequence[Page]
    sheets: Sequence[QgsMapLayer]
    warning: str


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
    typesetter = Typesetter()
    scene = Scene.of(project, layer, background, caption, pages, typesetter)
    size = _A4[::-1] if scene.extent.height() > _TALL * scene.extent.width() else _A4
    within_margins = QRectF(0, 0, *size).adjusted(_MARGIN, _MARGIN, -_MARGIN, -_MARGIN)
    method = " ".join(filter(None, [caption.method, scene.note]))
    # A source in Arabic or Hebrew is a sentence with a direction of its own.
    method = ("\n" if has_right_to_left(source) else " ").join(filter(None, [method, source]))
    texts = PageTexts(pages, method, within_margins, typesetter)
    coverage = [pages_layer(texts.pages, scene.names_by_page() or [""] * len(pages))] if pages[0].sector else []
    sheets = project.addMapLayers([*coverage, *scene.sheets], False)

    layout = QgsPrintLayout(project)
    layout.initializeDefaults()
    QgsExpressionContextUtils.setLayoutVariable(layout, LABELS_PLACES, 1)
    layout.pageCollection().page(0).setPageSize(QgsLayoutSize(*size))
    room = texts.add_to(layout)

    headings = dict.fromkeys(scene.results, legend_heading(layer, caption)) | dict.fromkeys(scene.companions, "")
    legend, legend_size = furniture.make_legend(layout, headings, typesetter)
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
    return Atlas(layout, pages, sheets, _shortening_warning(typesetter.shortened))


def _shortening_warning(texts: Sequence[str]) -> str:
    if not texts:
        return ""
    openings = dict.fromkeys(f"“{' '.join(text.split())[:40]}…”" for text in texts)
    return tr(
        "Some text is too long to leave room for the map, so the pages show only part of it: {0}. Use shorter names, "
        "titles or sources, or edit the layout."
    ).format(examples(openings, 3))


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
