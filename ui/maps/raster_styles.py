"""Styles for rasters."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from qgis.core import (
    Qgis,
    QgsColorRampShader,
    QgsDateTimeRange,
    QgsRasterLayer,
    QgsRasterShader,
    QgsSingleBandPseudoColorRenderer,
)
from qgis.PyQt.QtCore import QDateTime, Qt
from qgis.PyQt.QtGui import QColor

from ...algorithms.numerics.arrays import Floats
from .. import palette
from .styles import Style

_CLEAR = "#00ffffff"


def classes(breaks: Sequence[float], colours: Sequence[str]) -> Style:
    """One colour below the first break, and one from each break on, for the first band."""

    def apply(layer: QgsRasterLayer, names: Mapping[str, str]) -> None:
        ramp = QgsColorRampShader(breaks[0], breaks[-1], None, QgsColorRampShader.Type.Discrete)
        items = zip([*breaks, float("inf")], map(QColor, colours), palette.class_labels(list(breaks)))
        ramp.setColorRampItemList([QgsColorRampShader.ColorRampItem(*item) for item in items])
        shader = QgsRasterShader()
        shader.setRasterShaderFunction(ramp)
        renderer = QgsSingleBandPseudoColorRenderer(layer.dataProvider(), 1, shader)
        renderer.setClassificationMin(breaks[0])
        renderer.setClassificationMax(breaks[-1])
        layer.setRenderer(renderer)

    return apply


def graduated(values: Floats) -> Style:
    return classes(*palette.rising_classes(values))


def peaks(values: Floats) -> Style:
    return classes(palette.peak_breaks(values), (_CLEAR, *palette.SEQUENTIAL[1:]))


def swings(values: Floats) -> Style:
    return classes(palette.swing_breaks(values), (*palette.DIVERGING[:3], _CLEAR, *palette.DIVERGING[4:]))


def film(style: Style) -> Style:
    """The style, and from QGIS 3.38 on an hour for each band, which the temporal controller then plays."""

    def apply(layer: QgsRasterLayer, names: Mapping[str, str]) -> None:
        style(layer, names)
        timing = layer.temporalProperties()
        if hasattr(timing, "setFixedRangePerBand"):
            start = QDateTime.fromString("2000-01-01T00:00:00Z", Qt.DateFormat.ISODate)
            hours = [start.addSecs(3600 * hour) for hour in range(layer.bandCount() + 1)]
            timing.setMode(Qgis.RasterTemporalMode.FixedRangePerBand)
            timing.setFixedRangePerBand(
                {band: QgsDateTimeRange(hours[band - 1], hours[band], True, False) for band in range(1, len(hours))}
            )
            timing.setIsActive(True)

    return apply


def diverging(values: Floats) -> Style:
    return classes(palette.symmetric_breaks(values), palette.DIVERGING)


def growth(values: Floats) -> Style:
    return classes(*palette.growth_classes(values))


def show_band(layer: QgsRasterLayer, band: int, breaks: Sequence[float]) -> None:
    """Turn to another band, and to its own classes if the layer still has as many colours."""
    renderer = layer.renderer()
    if not isinstance(renderer, QgsSingleBandPseudoColorRenderer):
        return
    ramp = renderer.shader().rasterShaderFunction()
    items = ramp.colorRampItemList()
    if len(items) == len(breaks) + 1:
        unit = items[0].label.partition(" ")[2].lstrip("0123456789.,e+-")
        labels = palette.class_labels(list(breaks), unit)
        edges = zip([*breaks, float("inf")], items, labels)
        ramp.setColorRampItemList([QgsColorRampShader.ColorRampItem(at, old.color, text) for at, old, text in edges])
    # QGIS 3.38 renamed the method.
    (getattr(renderer, "setInputBand", None) or renderer.setBand)(band)
