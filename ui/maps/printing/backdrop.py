"""The styles that a layout keeps for its layers: quiet for a background, and as a picture if very large."""

from __future__ import annotations

from qgis.core import (
    QgsFeatureRequest,
    QgsFillSymbol,
    QgsLineSymbol,
    QgsMapLayer,
    QgsMapLayerStyle,
    QgsMarkerSymbol,
    QgsSingleSymbolRenderer,
    QgsSymbol,
    QgsVectorLayer,
    QgsVectorLayerSimpleLabeling,
    QgsWkbTypes,
)
from qgis.PyQt.QtGui import QColor

FEW_SHAPES = 200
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
    is_few = layer.featureCount() <= FEW_SHAPES
    grey, width = ("#999999", "0.15") if is_few else ("#d4d4d2", "0.06")
    symbol: QgsSymbol
    if layer.geometryType() == QgsWkbTypes.GeometryType.PointGeometry:
        symbol = QgsMarkerSymbol.createSimple({"color": grey, "outline_style": "no", "size": "1" if is_few else "0.5"})
    elif layer.geometryType() == QgsWkbTypes.GeometryType.LineGeometry:
        symbol = QgsLineSymbol.createSimple({"color": grey, "width": width})
    else:
        symbol = QgsFillSymbol.createSimple({"style": "no", "outline_color": grey, "outline_width": width})
    stand_in = QgsVectorLayer(QgsWkbTypes.displayString(layer.wkbType()), "", "memory")
    stand_in.setRenderer(QgsSingleSymbolRenderer(symbol))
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
    return own_style(stand_in, is_heavy(layer, pages))


def own_style(layer: QgsMapLayer, as_picture: bool = False) -> str:
    """The layer's style as it is now."""
    if not as_picture:
        return _style_of(layer)
    layer.renderer().setForceRasterRender(True)
    try:
        return _style_of(layer)
    finally:
        layer.renderer().setForceRasterRender(False)


def _style_of(layer: QgsMapLayer) -> str:
    style = QgsMapLayerStyle()
    style.readFromLayer(layer)
    return style.xmlData()
