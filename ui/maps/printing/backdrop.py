"""The styles that layers take on a page, and there alone: quiet for a background, as a picture if very large."""

from __future__ import annotations

from qgis.core import (
    QgsFeatureRenderer,
    QgsFeatureRequest,
    QgsFillSymbol,
    QgsLineSymbol,
    QgsMapLayerStyle,
    QgsMarkerSymbol,
    QgsSingleSymbolRenderer,
    QgsSymbol,
    QgsVectorLayer,
    QgsVectorLayerSimpleLabeling,
    QgsWkbTypes,
)
from qgis.PyQt.QtGui import QColor

_FEW_SHAPES = 200
_SAMPLE, _CORNERS_OF_A_DOT = 500, 8
_AS_MUCH_AS_A_PICTURE, _MOST_IN_A_FILE = 30_000, 300_000
"""In corners, each of which takes some 15 bytes of a PDF."""


def is_heavy(layer: QgsVectorLayer, pages: int, share: float = 1) -> bool:
    """Whether a file with this ``share`` of the layer on each of so many pages would be large, and slow to open."""
    rows = layer.getFeatures(QgsFeatureRequest().setNoAttributes().setLimit(_SAMPLE))
    sizes = [max(row.geometry().constGet().nCoordinates(), _CORNERS_OF_A_DOT) for row in rows if row.hasGeometry()]
    corners = share * layer.featureCount() * sum(sizes) / max(len(sizes), 1)
    return corners > _AS_MUCH_AS_A_PICTURE and corners * pages > _MOST_IN_A_FILE


def quiet_style(layer: QgsVectorLayer, pages: int) -> str:
    """Thin and grey, and the fainter the more shapes it has. Plain labels, such as those of towns, stay."""
    is_few = layer.featureCount() <= _FEW_SHAPES
    grey, width = ("#999999", "0.15") if is_few else ("#d4d4d2", "0.06")
    symbol: QgsSymbol
    if layer.geometryType() == QgsWkbTypes.GeometryType.PointGeometry:
        symbol = QgsMarkerSymbol.createSimple({"color": grey, "outline_style": "no", "size": "1" if is_few else "0.5"})
    elif layer.geometryType() == QgsWkbTypes.GeometryType.LineGeometry:
        symbol = QgsLineSymbol.createSimple({"color": grey, "width": width})
    else:
        symbol = QgsFillSymbol.createSimple({"style": "no", "outline_color": grey, "outline_width": width})
    stand_in = _stand_in(layer, QgsSingleSymbolRenderer(symbol), is_heavy(layer, pages))
    if layer.labelsEnabled() and isinstance(layer.labeling(), QgsVectorLayerSimpleLabeling):
        settings = layer.labeling().settings()
        text = settings.format()
        text.setSize(6.5)
        text.setColor(QColor("#777777"))
        text.buffer().setSize(0.4)
        settings.setFormat(text)
        settings.priority = 0
        stand_in.setLabeling(QgsVectorLayerSimpleLabeling(settings))
        stand_in.setLabelsEnabled(True)
    return _style_of(stand_in)


def pictured_style(layer: QgsVectorLayer) -> str:
    """The layer's own colours, drawn as an image."""
    return _style_of(_stand_in(layer, layer.renderer().clone(), True))


def _stand_in(layer: QgsVectorLayer, renderer: QgsFeatureRenderer, as_picture: bool) -> QgsVectorLayer:
    stand_in = QgsVectorLayer(QgsWkbTypes.displayString(layer.wkbType()), "", "memory")
    renderer.setForceRasterRender(as_picture)
    stand_in.setRenderer(renderer)
    return stand_in


def _style_of(layer: QgsVectorLayer) -> str:
    style = QgsMapLayerStyle()
    style.readFromLayer(layer)
    return style.xmlData()
