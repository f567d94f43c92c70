"""Styles for rasters, and for the mesh that animates one. A ``unit`` follows the numbers in the legend."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from qgis.core import (
    Qgis,
    QgsColorRampShader,
    QgsDateTimeRange,
    QgsMeshDatasetIndex,
    QgsMeshLayer,
    QgsRasterLayer,
    QgsRasterShader,
    QgsReadWriteContext,
    QgsSingleBandGrayRenderer,
    QgsSingleBandPseudoColorRenderer,
)
from qgis.PyQt.QtCore import QDateTime, Qt
from qgis.PyQt.QtGui import QColor
from qgis.PyQt.QtXml import QDomDocument

from ...algorithms.numerics.arrays import Floats
from .. import palette
from ..resources import tr
from .styles import Style

_CLEAR = "#00ffffff"
_UNIT = "agglomeration/unit"
"""The layer's property that keeps the unit for the classes of its other bands."""


def _ramp(breaks: Sequence[float], colours: Sequence[str | QColor], unit: str) -> QgsColorRampShader:
    """One colour below the first break, and one from each break on."""
    ramp = QgsColorRampShader(min(breaks, default=-1), max(breaks, default=1), None, QgsColorRampShader.Type.Discrete)
    items = zip([*breaks, float("inf")], map(QColor, colours), palette.class_labels(breaks, unit))
    # A clear class has no swatch to see, so its label says that none is missing.
    ramp.setColorRampItemList(
        [
            QgsColorRampShader.ColorRampItem(edge, colour, text if colour.alpha() else f"{text} ({tr('no colour')})")
            for edge, colour, text in items
        ]
    )
    return ramp


def _shade(renderer: QgsSingleBandPseudoColorRenderer, ramp: QgsColorRampShader) -> None:
    shader = QgsRasterShader()
    low, high = ramp.minimumValue(), ramp.maximumValue()
    shader.setRasterShaderFunction(ramp)
    renderer.setShader(shader)
    renderer.setClassificationMin(low)
    renderer.setClassificationMax(high)


def classes(breaks: Sequence[float], colours: Sequence[str], unit: str = "") -> Style:
    """For the first band."""

    def apply(layer: QgsRasterLayer, names: Mapping[str, str]) -> None:
        renderer = QgsSingleBandPseudoColorRenderer(layer.dataProvider(), 1)
        _shade(renderer, _ramp(breaks, colours, unit))
        layer.setRenderer(renderer)
        layer.setCustomProperty(_UNIT, unit)

    return apply


def graduated(values: Floats, unit: str = "") -> Style:
    return classes(*palette.rising_classes(values), unit)


def peaks(values: Floats, unit: str = "") -> Style:
    """Clear where there is next to nothing, so that the map below shows."""
    return classes(palette.peak_breaks(values), (_CLEAR, *palette.SEQUENTIAL[1:]), unit)


def swings(values: Floats, unit: str = "") -> Style:
    return classes(palette.swing_breaks(values), (*palette.DIVERGING[:3], _CLEAR, *palette.DIVERGING[4:]), unit)


def frame(breaks: Sequence[float], unit: str) -> Style:
    """A state of a simulation. It is opaque, so that its edges show and no other state shows through."""
    return classes(breaks, palette.PEAKS, unit)


def animation(breaks: Sequence[float], unit: str) -> Style:
    """The same for a mesh of all states. While the temporal controller is off, it shows the last."""

    def apply(layer: QgsMeshLayer, names: Mapping[str, str]) -> None:
        settings = layer.rendererSettings()
        scalars = settings.scalarSettings(0)
        scalars.setClassificationMinimumMaximum(breaks[0], breaks[-1])
        scalars.setColorRampShader(_ramp(breaks, palette.PEAKS, unit))
        settings.setScalarSettings(0, scalars)
        settings.setActiveScalarDatasetGroup(0)
        layer.setRendererSettings(settings)
        _rest_on(layer, layer.datasetCount(QgsMeshDatasetIndex(0)) - 1)

    return apply


def _rest_on(layer: QgsMeshLayer, state: int) -> None:
    """Python has no setter for the state that a mesh shows outside time, so it is set as a project file would."""
    document, context = QDomDocument(), QgsReadWriteContext()
    element = document.createElement("maplayer")
    layer.writeLayerXml(element, document, context)
    element.firstChildElement("static-active-dataset").setAttribute("scalar", state)
    layer.readLayerXml(element, context)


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


def diverging(values: Floats, unit: str = "") -> Style:
    return classes(*palette.diverging_classes(values), unit)


def growth(values: Floats) -> Style:
    return classes(*palette.growth_classes(values), "%")


def show_band(layer: QgsRasterLayer, band: int, breaks: Sequence[float]) -> None:
    """Turn to another band, and to its own classes if the layer still has as many. The user's colours stay."""
    kinds = (QgsSingleBandPseudoColorRenderer, QgsSingleBandGrayRenderer)
    if not isinstance(layer.renderer(), kinds) or not 1 <= band <= layer.bandCount():
        return
    renderer = layer.renderer().clone()
    is_grey = isinstance(renderer, QgsSingleBandGrayRenderer)
    # QGIS 3.38 renamed the methods.
    (getattr(renderer, "setInputBand", None) or (renderer.setGrayBand if is_grey else renderer.setBand))(band)
    ramp = None if is_grey or renderer.shader() is None else renderer.shader().rasterShaderFunction()
    if isinstance(ramp, QgsColorRampShader) and ramp.colorRampType() == QgsColorRampShader.Type.Discrete:
        colours = [QColor(item.color) for item in ramp.colorRampItemList()]
        if breaks and len(colours) == len(breaks) + 1:
            _shade(renderer, _ramp(breaks, colours, layer.customProperty(_UNIT) or ""))
    layer.setRenderer(renderer)  # Only a new renderer makes the legend follow.
