"""The small layers behind a layout: its pages' words, the places that it labels, and the land."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any
from urllib.parse import quote

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsFeature,
    QgsFillSymbol,
    QgsGeometry,
    QgsLineSymbol,
    QgsMarkerSymbol,
    QgsPalLayerSettings,
    QgsPointXY,
    QgsProperty,
    QgsRuleBasedLabeling,
    QgsSimpleLineCallout,
    QgsSingleSymbolRenderer,
    QgsSymbolLayer,
    QgsVectorLayer,
)
from qgis.PyQt.QtCore import QSizeF
from qgis.PyQt.QtGui import QTransform

from ... import palette
from ...captions import Ground, Page
from ...resources import tr
from ..paging import column_of
from .typesetting import Typesetter, font, text_format

_LABEL_WIDTH, _MOST_LABEL_LINES = 36.0, 5
_OF_PAGE = "coalesce(\"sector\", '') = coalesce(attribute(@atlas_feature, 'sector'), '')"


def _layer(
    name: str,
    kind: str,
    crs: QgsCoordinateReferenceSystem,
    fields: Sequence[str],
    rows: Iterable[tuple[QgsGeometry | None, Sequence[Any]]],
) -> QgsVectorLayer:
    """A scratch layer whose first field is a whole number, and the others text."""
    types = [f"field={quote(field)}:{'string(0)' if at else 'integer'}" for at, field in enumerate(fields)]
    layer = QgsVectorLayer(f"{kind}?{'&'.join(types)}", name, "memory")
    layer.setCrs(crs)
    features = []
    for geometry, values in rows:
        features.append(QgsFeature(layer.fields()))
        features[-1].setAttributes(list(values))
        if geometry is not None:
            features[-1].setGeometry(geometry)
    layer.dataProvider().addFeatures(features)
    layer.updateExtents()
    return layer


def pages_layer(pages: Sequence[Page], map_layers: Sequence[str]) -> QgsVectorLayer:
    """The atlas's coverage. ``map_layers`` is what each page's map draws, where pages differ in that."""
    roles = list(pages[0].fields)
    fields = ["page", "sector", "title", "finding", "caveats", "map_layers", *map(column_of, roles)]
    rows = (
        (
            None,
            [
                number,
                page.sector,
                page.title,
                page.finding,
                " ".join(page.caveats),
                drawn,
                *(page.fields[role] for role in roles),
            ],
        )
        for number, (page, drawn) in enumerate(zip(pages, map_layers), 1)
    )
    return _layer(tr("Pages"), "None", QgsCoordinateReferenceSystem(), fields, rows)


def land_layer(ground: Ground, crs: QgsCoordinateReferenceSystem, *, is_opaque: bool = False) -> QgsVectorLayer:
    """If it ``is_opaque``, its holes are white, and show nothing that lies below."""
    outline = QgsGeometry.fromWkt(ground.land)
    outline.transform(QTransform.fromScale(1 / ground.km_per_unit, 1 / ground.km_per_unit))
    outline.convertToMultiType()
    layer = _layer(
        tr("Land"), "MultiPolygon", crs, ["id"], [*[(outline.removeInteriorRings(), [0])] * is_opaque, (outline, [1])]
    )
    look = {"color": "#f3f3f1", "outline_color": "#b4b4b0", "outline_width": "0.15", "joinstyle": "round"}
    fill, colour = QgsFillSymbol.createSimple(look), QgsProperty.fromExpression("if(id = 0, 'white', @value)")
    fill.symbolLayer(0).setDataDefinedProperty(QgsSymbolLayer.Property.PropertyFillColor, colour)
    layer.setRenderer(QgsSingleSymbolRenderer(fill))
    return layer


def places_layer(
    pages: Sequence[Page], ground: Ground, crs: QgsCoordinateReferenceSystem, typesetter: Typesetter
) -> QgsVectorLayer:
    """Labels alone. They stand off from their places, which are often small, and point to them."""
    unit, face = ground.km_per_unit, font(8)
    rows = (
        (
            QgsGeometry.fromPointXY(QgsPointXY(place.x / unit, place.y / unit)),
            [rank, page.sector, typesetter.lines(place.name, face, _LABEL_WIDTH, _MOST_LABEL_LINES)],
        )
        for page in pages
        for rank, place in enumerate(page.places, 1)
    )
    layer = _layer(tr("Labelled places"), "Point", crs, ["rank", "sector", "name"], rows)
    unseen = QgsMarkerSymbol.createSimple({"color": "0,0,0,0", "outline_style": "no", "size": "0"})
    layer.setRenderer(QgsSingleSymbolRenderer(unseen))

    settings = QgsPalLayerSettings()
    settings.fieldName, settings.dist = "name", 6
    settings.placement = QgsPalLayerSettings.Placement.AroundPoint
    settings.multilineAlign = QgsPalLayerSettings.MultiLineAlign.MultiFollowPlacement
    priority = QgsProperty.fromExpression('max(6, 11 - "rank")')
    settings.dataDefinedProperties().setProperty(QgsPalLayerSettings.Property.Priority, priority)
    text = text_format(face)
    # A plate reads better over dark colours than a halo, and keeps a PDF smaller.
    plate = text.background()
    plate.setEnabled(True)
    plate.setFillSymbol(QgsFillSymbol.createSimple({"color": "255,255,255,205", "outline_style": "no"}))
    plate.setSize(QSizeF(0.5, 0.1))
    settings.setFormat(text)
    callout = QgsSimpleLineCallout()
    callout.setEnabled(True)
    callout.setLineSymbol(QgsLineSymbol.createSimple({"color": palette.INK, "width": "0.15"}))
    settings.setCallout(callout)
    root = QgsRuleBasedLabeling.Rule(None)
    root.appendChild(QgsRuleBasedLabeling.Rule(settings, 0, 0, _OF_PAGE))
    layer.setLabeling(QgsRuleBasedLabeling(root))
    layer.setLabelsEnabled(True)
    return layer
