"""Map styles. Each function gives a style, which is later applied to a layer."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Callable

import numpy as np
from qgis.core import (
    QgsCategorizedSymbolRenderer,
    QgsExpression,
    QgsFillSymbol,
    QgsGraduatedSymbolRenderer,
    QgsLinePatternFillSymbolLayer,
    QgsLineSymbol,
    QgsMapLayer,
    QgsMarkerSymbol,
    QgsPalLayerSettings,
    QgsRendererCategory,
    QgsRendererRange,
    QgsRuleBasedRenderer,
    QgsSingleSymbolRenderer,
    QgsSymbol,
    QgsVectorLayer,
    QgsVectorLayerSimpleLabeling,
    QgsWkbTypes,
)
from qgis.PyQt.QtGui import QColor

from ..algorithms.arrays import Floats
from . import palette
from .resources import tr

if TYPE_CHECKING:
    from typing import TypeAlias

Style = Callable[[QgsMapLayer, Mapping[str, str]], None]
"""Takes the layer, and the name that each result field has in it."""

Rule: TypeAlias = QgsRuleBasedRenderer.Rule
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
_FAR = 1e300


def symbol(layer: QgsVectorLayer, colour: str, size: float | None = None) -> QgsSymbol:
    """A plain symbol for the layer's geometry. ``size`` is a marker's diameter, or the width of a line or outline."""
    if layer.geometryType() == QgsWkbTypes.GeometryType.PointGeometry:
        outline = {"outline_color": "60,60,60,90", "outline_width": "0.05"}
        return QgsMarkerSymbol.createSimple({"color": colour, "size": str(size or 1.8), **outline})
    if layer.geometryType() == QgsWkbTypes.GeometryType.LineGeometry:
        return QgsLineSymbol.createSimple({"color": colour, "width": str(size or 0.3), "capstyle": "round"})
    outline = {"outline_color": "60,60,60,200" if size else "90,90,90,40", "outline_width": str(size or 0.05)}
    return QgsFillSymbol.createSimple({"color": colour, "joinstyle": "round", **outline})


def categories(field: str, kinds: Categories) -> Style:
    def apply(layer: QgsVectorLayer, names: Mapping[str, str]) -> None:
        classes = [
            QgsRendererCategory(value, symbol(layer, colour, size), tr(label))
            for value, (label, colour, size) in kinds.items()
        ]
        # Features that the user adds later must show too.
        classes.append(QgsRendererCategory("", symbol(layer, palette.PINK, 0.6), tr("Other")))
        layer.setRenderer(QgsCategorizedSymbolRenderer(names.get(field, field), classes))

    return apply


def dots(field: str, values: Sequence[str]) -> Style:
    colours = palette.QUALITATIVE
    return categories(field, {value: (value, colours[i % len(colours)], 0.7) for i, value in enumerate(values)})


def classes(field: str, breaks: Sequence[float], colours: Sequence[str]) -> Style:
    """One colour below the first break, and one from each break on."""

    def apply(layer: QgsVectorLayer, names: Mapping[str, str]) -> None:
        # QGIS counts a value on a break to the class below it.
        edges = [-_FAR, *(value - 1e-12 * abs(value) - 1 / _FAR for value in breaks), _FAR]
        ranges = [
            QgsRendererRange(low, high, symbol(layer, colour), label)
            for low, high, colour, label in zip(edges, edges[1:], colours, palette.class_labels(list(breaks)))
        ]
        layer.setRenderer(QgsGraduatedSymbolRenderer(names.get(field, field), ranges))

    return apply


def graduated(field: str, values: Floats) -> Style:
    """Light to dark, with the classes closest at the top, where skewed data differ most."""
    positive = values[values > 0]
    quantiles = np.quantile(positive, (0.3, 0.55, 0.75, 0.9, 0.98), method="lower") if len(positive) else [1]
    breaks = sorted({float(f"{value:.2g}") for value in quantiles})
    shades = np.linspace(0, len(palette.SEQUENTIAL) - 1, len(breaks) + 1).round().astype(int)
    return classes(field, breaks, [palette.SEQUENTIAL[shade] for shade in shades])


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


def by_sector(sectors: Sequence[str], make_rule: Callable[[QgsVectorLayer, Mapping[str, str], str], Rule]) -> Style:
    """A rule for each sector, with only the first ticked in the legend."""

    def apply(layer: QgsVectorLayer, names: Mapping[str, str]) -> None:
        root = Rule(None)
        for sector in sectors:
            rule = make_rule(layer, names, sector)
            rule.setLabel(sector)
            rule.setFilterExpression(f"{column(names, 'sector')} = {QgsExpression.quotedString(sector)}")
            rule.setActive(sector == sectors[0])
            root.appendChild(rule)
        layer.setRenderer(QgsRuleBasedRenderer(root))

    return apply


def column(names: Mapping[str, str], field: str) -> str:
    """A result field in an expression."""
    return QgsExpression.quotedColumnRef(names[field])


def shaded(
    layer: QgsVectorLayer, value: str, breaks: Sequence[float], colours: Sequence[str], unit: str, size: float
) -> Rule:
    """A rule with a child for each class of an expression's value."""
    rule = Rule(None)
    lows, highs = [None, *breaks], [*breaks, None]
    for low, high, colour, label in zip(lows, highs, colours, palette.class_labels(list(breaks), unit)):
        tests = [f"{value} {sign} {edge!r}" for sign, edge in ((">=", low), ("<", high)) if edge is not None]
        rule.appendChild(Rule(symbol(layer, colour, size), 0, 0, " AND ".join(tests), label))
    return rule


def clusters(sectors: Sequence[str]) -> Style:
    def rule(layer: QgsVectorLayer, names: Mapping[str, str], sector: str) -> Rule:
        unit = " " + tr("× mean density")
        return shaded(layer, column(names, "times_mean"), palette.DENSITY_BREAKS, palette.SEQUENTIAL, unit, 0.15)

    return by_sector(sectors, rule)


def agglomerations(sectors: Sequence[str]) -> Style:
    outline = {"style": "no", "outline_color": palette.INK, "outline_width": "0.5", "joinstyle": "round"}
    return by_sector(sectors, lambda *_: Rule(QgsFillSymbol.createSimple(outline)))


def containment(sectors: Sequence[str]) -> Style:
    def rule(*_: object) -> Rule:
        hatched = QgsFillSymbol.createSimple({"style": "no", "outline_color": palette.BLUE, "outline_width": "0.35"})
        lines = QgsLinePatternFillSymbolLayer()
        lines.setLineAngle(45)
        lines.setDistance(1.8)
        lines.setLineWidth(0.12)
        lines.setColor(QColor(palette.BLUE))
        hatched.insertSymbolLayer(0, lines)
        return Rule(hatched)

    return by_sector(sectors, rule)
