"""Map styles. Each function gives a style, which is later applied to a layer."""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from typing import Callable

import numpy as np
from qgis.core import (
    QgsCategorizedSymbolRenderer,
    QgsExpression,
    QgsFillSymbol,
    QgsGeometryGeneratorSymbolLayer,
    QgsGraduatedSymbolRenderer,
    QgsLineSymbol,
    QgsMapLayer,
    QgsMarkerSymbol,
    QgsPalLayerSettings,
    QgsProperty,
    QgsRendererCategory,
    QgsRendererRange,
    QgsSingleSymbolRenderer,
    QgsSymbol,
    QgsVectorLayer,
    QgsVectorLayerSimpleLabeling,
    QgsWkbTypes,
)
from qgis.PyQt.QtGui import QColor

from ...algorithms.numerics.arrays import Floats
from .. import palette
from ..resources import tr

Style = Callable[[QgsMapLayer, Mapping[str, str]], None]
"""Takes the layer, and the name that each result field has in it."""

Categories = Mapping[str, tuple[str, str, float]]
"""For each value: its label, colour and size in mm."""

LINK_KINDS: Categories = {
    "road": ("By road", palette.BLUE, 0.25),
    "bridge": ("Over a bridge", palette.GREEN, 0.9),
    "unserved": ("Not served by the roads: estimated", palette.RED, 0.5),
    "straight": ("Straight line", palette.GREY, 0.25),
}
SOLID_ROLES: Categories = {
    "seed": ("Seed: selected", "#08306b", 0.1),
    "hull": ("Hull: on a shortest path", palette.SKY, 0.1),
    "hole": ("Hole: enclosed, so filled", palette.ORANGE, 0.1),
}
ROAD_CLASSES: Categories = {
    "local": ("Local road", "#c4bdb2", 0.12),
    "highway": ("Highway", "#666666", 0.55),
    "bridge": ("Bridge", "#111111", 0.8),
}
PER_KM2 = " per km²"
_FAR = 1e300
_MANY_POINTS = 3000


def symbol(layer: QgsVectorLayer, colour: str, size: float | None = None) -> QgsSymbol:
    """A plain symbol for the layer's geometry. ``size`` is a marker's diameter, or the width of a line or outline."""
    if layer.geometryType() == QgsWkbTypes.GeometryType.PointGeometry:
        outline = {"outline_color": QColor(colour).darker(140).name(), "outline_width": "0.05"}
        return QgsMarkerSymbol.createSimple({"color": colour, "size": str(size or 1.8), **outline})
    if layer.geometryType() == QgsWkbTypes.GeometryType.LineGeometry:
        return QgsLineSymbol.createSimple({"color": colour, "width": str(size or 0.3), "capstyle": "round"})
    # Opaque, since Qt writes a translucent line to a PDF as its outline, in four times the bytes.
    outline = {"outline_color": QColor(colour).darker(220 if size else 108).name(), "outline_width": str(size or 0.05)}
    return QgsFillSymbol.createSimple({"color": colour, "joinstyle": "round", **outline})


def categories(field: str, kinds: Categories, *, has_gaps: bool = False) -> Style:
    """With ``has_gaps``, any other value is shown as none."""

    def apply(layer: QgsVectorLayer, names: Mapping[str, str]) -> None:
        classes = [
            QgsRendererCategory(value, symbol(layer, colour, size), tr(label))
            for value, (label, colour, size) in kinds.items()
        ]
        # Features that the user adds later must show too.
        other = (_no_value(layer), tr("No value")) if has_gaps else (symbol(layer, palette.PINK, 0.6), tr("Other"))
        classes.append(QgsRendererCategory("", *other))
        layer.setRenderer(QgsCategorizedSymbolRenderer(names.get(field, field), classes))

    return apply


def hot_spots(found: Collection[str]) -> Style:
    """Hot and cold spots, and those other classes that were ``found``."""
    shown = (name for name in palette.HOT_SPOTS if name in ("hot", "cold", *found))
    return categories("class", {name: (*palette.HOT_SPOTS[name], 0) for name in shown}, has_gaps=True)


def dots(field: str, values: Sequence[str]) -> Style:
    colours = palette.QUALITATIVE
    return categories(field, {value: (value, colours[i % len(colours)], 0.7) for i, value in enumerate(values)})


def specks() -> Style:
    return lambda layer, _: layer.setRenderer(QgsSingleSymbolRenderer(symbol(layer, palette.BLUE, 0.6)))


def classes(
    field: str, breaks: Sequence[float], colours: Sequence[str], unit: str = "", values: Floats | None = None
) -> Style:
    """One colour below the first break, and one from each break on. Points far from 0 are drawn on top.

    The ``unit`` follows the numbers in the legend. If any of the ``values`` is missing, so does a class for those.
    """
    has_gaps = values is not None and not np.isfinite(values).all()
    is_crowded = values is not None and len(values) > _MANY_POINTS

    def apply(layer: QgsVectorLayer, names: Mapping[str, str]) -> None:
        are_points = layer.geometryType() == QgsWkbTypes.GeometryType.PointGeometry
        # QGIS counts a value on a break to the class below it.
        edges = [-_FAR, *(value - 1e-12 * abs(value) - 1 / _FAR for value in breaks), _FAR]
        value, quiet, ranges = names.get(field, field), int(np.digitize(0, breaks)), []
        for at, (colour, label) in enumerate(zip(colours, palette.class_labels(breaks, unit))):
            shade = symbol(layer, colour, 1.2 if are_points and is_crowded else None)
            shade.symbolLayer(0).setRenderingPass(abs(at - quiet) * are_points)
            ranges.append(QgsRendererRange(edges[at], edges[at + 1], shade, label))
        if has_gaps:  # This renderer draws nothing for NULL, so that gets a number beyond all others.
            value = f"coalesce({QgsExpression.quotedColumnRef(value)}, {3 * _FAR!r})"
            ranges.append(QgsRendererRange(2 * _FAR, 4 * _FAR, _no_value(layer), tr("No value")))
        renderer = QgsGraduatedSymbolRenderer(value, ranges)
        renderer.setUsingSymbolLevels(are_points)
        layer.setRenderer(renderer)

    return apply


def _no_value(layer: QgsVectorLayer) -> QgsSymbol:
    if layer.geometryType() == QgsWkbTypes.GeometryType.PointGeometry:
        return QgsMarkerSymbol.createSimple({"name": "cross2", "outline_color": palette.GREY, "size": "1.4"})
    outline = {"outline_color": palette.GREY, "outline_width": "0.05"}
    return QgsFillSymbol.createSimple({"style": "b_diagonal", "color": palette.GREY, **outline})


def graduated(field: str, values: Floats, unit: str = "") -> Style:
    return classes(field, *palette.rising_classes(values), unit, values)


def diverging(field: str, values: Floats, unit: str = "") -> Style:
    """Blue below 0 and red above."""
    return classes(field, *palette.diverging_classes(values), unit, values)


def growth(field: str, values: Floats) -> Style:
    return classes(field, *palette.growth_classes(values), "%", values)


def gradient(laplacian: Floats, slopes: Floats, spacing: float) -> Style:
    """The Laplacian's colours, under arrows that point uphill and grow with the slope.

    No arrow is much longer than the ``spacing`` of the units in km, or on a small map they would hide the colours.
    """

    def apply(layer: QgsVectorLayer, names: Mapping[str, str]) -> None:
        diverging("laplacian", laplacian, PER_KM2)(layer, names)
        dx, dy, steep = column(names, "dx"), column(names, "dy"), float(np.quantile(slopes, 0.98)) or 1
        longest = f"min(5, coalesce({1.2e6 * float(spacing)!r} / @map_scale, 1.5))"
        arrow = QgsMarkerSymbol.createSimple({"name": "arrow", "color": palette.INK, "outline_style": "no"})
        arrow.setDataDefinedAngle(QgsProperty.fromExpression(f"degrees(atan2({dx}, {dy}))"))
        size = f"coalesce({longest} * min(1, sqrt(sqrt({dx}^2 + {dy}^2) / {steep!r})), 0)"
        arrow.setDataDefinedSize(QgsProperty.fromExpression(size))
        renderer = layer.renderer()
        for position, shade in enumerate(renderer.ranges()):
            arrows = QgsGeometryGeneratorSymbolLayer.create(
                {"geometryModifier": "point_on_surface($geometry)", "SymbolType": "Marker"}
            )
            arrows.setSubSymbol(arrow.clone())
            arrows.setRenderingPass(len(palette.DIVERGING))
            both = shade.symbol().clone()
            both.appendSymbolLayer(arrows)
            renderer.updateRangeSymbol(position, both)
        renderer.setUsingSymbolLevels(True)

    return apply


def relief(field: str) -> Style:
    return classes(field, (100, 300, 600, 1000), ("#f3f4ec", "#e7e8da", "#dad8c6", "#ccc6b2", "#bbb29e"))


def coast() -> Style:
    outline = {"style": "no", "outline_color": "#6b8aa3", "outline_width": "0.3"}
    return lambda layer, _: layer.setRenderer(QgsSingleSymbolRenderer(QgsFillSymbol.createSimple(outline)))


def places(field: str) -> Style:
    def apply(layer: QgsVectorLayer, names: Mapping[str, str]) -> None:
        layer.setRenderer(QgsSingleSymbolRenderer(symbol(layer, palette.INK, 1.8)))
        settings = QgsPalLayerSettings()
        settings.fieldName, settings.dist = field, 1
        text = settings.format()
        text.setSize(9)
        text.buffer().setEnabled(True)
        settings.setFormat(text)
        layer.setLabeling(QgsVectorLayerSimpleLabeling(settings))
        layer.setLabelsEnabled(True)

    return apply


def column(names: Mapping[str, str], field: str) -> str:
    """A result field in an expression."""
    return QgsExpression.quotedColumnRef(names[field])
