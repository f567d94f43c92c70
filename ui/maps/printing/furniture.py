"""What stands around a page's map: words, a legend and a scale bar. Lengths are millimetres."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping

from qgis.core import (
    QgsLayoutItem,
    QgsLayoutItemLabel,
    QgsLayoutItemLegend,
    QgsLayoutItemMap,
    QgsLayoutItemScaleBar,
    QgsLayoutPoint,
    QgsLayoutSize,
    QgsLegendRenderer,
    QgsLegendStyle,
    QgsMapLayer,
    QgsMapLayerLegendUtils,
    QgsPrintLayout,
    QgsRasterSymbolLegendNode,
    QgsSymbolLegendNode,
    QgsUnitTypes,
)
from qgis.PyQt.QtCore import QRectF, QSizeF, Qt
from qgis.PyQt.QtGui import QColor, QFont

from .typesetting import INK, Typesetter, font, text_format, text_size

_LEGEND_POINTS, _LEGEND_WIDTH = 8, 52.0
_MOST_HEADING_LINES, _MOST_ENTRY_LINES = 6, 4


def literal(text: str) -> str:
    """Text that a label or a legend prints as it is, and does not take for an expression or a date."""
    return text.replace("[%", "[% '[' %]%").replace("$CURRENT_DATE", "[% '$' %]CURRENT_DATE")


def put(layout: QgsPrintLayout, item: QgsLayoutItem, name: str, box: QRectF) -> None:
    item.setId(name)
    layout.addLayoutItem(item)
    item.attemptResize(QgsLayoutSize(box.width(), box.height()))
    item.attemptMove(QgsLayoutPoint(box.x(), box.y()))


def add_label(layout: QgsPrintLayout, name: str, text: str, face: QFont, box: QRectF) -> None:
    label = QgsLayoutItemLabel(layout)
    label.setText(text)
    if hasattr(label, "setTextFormat"):  # From QGIS 3.24 on.
        label.setTextFormat(text_format(face))
    else:
        label.setFont(face)
        label.setFontColor(QColor(INK))
    label.setHAlign(Qt.AlignmentFlag.AlignLeft)
    put(layout, label, name, box)


def make_legend(
    layout: QgsPrintLayout, headings: Mapping[QgsMapLayer, str], typesetter: Typesetter
) -> tuple[QgsLayoutItemLegend, QSizeF]:
    """The layers' swatches under their headings, and the room that a page may need for them."""
    legend, labels = QgsLayoutItemLegend(layout), list[str]()
    plain, bold = font(_LEGEND_POINTS), font(_LEGEND_POINTS, bold=True)
    wrapped = {
        layer: typesetter.lines(text, bold, _LEGEND_WIDTH, _MOST_HEADING_LINES) for layer, text in headings.items()
    }
    heights: dict[str, float] = {}
    legend.setTitle("")
    legend.setAutoUpdateModel(False)
    model = legend.model()
    model.rootGroup().removeAllChildren()
    for layer, heading in wrapped.items():
        node = model.rootGroup().addLayer(layer)
        entries = model.layerOriginalLegendNodes(node)
        # What has no swatch names a sector or a band, and the page's title does that.
        kept = [at for at, entry in enumerate(entries) if _has_swatch(entry)]
        QgsMapLayerLegendUtils.setLegendNodeOrder(node, kept)
        for at in kept:
            text = entries[at].data(Qt.ItemDataRole.DisplayRole) or ""
            labels.append(typesetter.lines(text, plain, _LEGEND_WIDTH - 5, _MOST_ENTRY_LINES))
            QgsMapLayerLegendUtils.setLegendNodeUserLabel(node, at, literal(labels[-1]))
        own = labels[len(labels) - len(kept) :]
        # Of a raster's bands, which share a heading, a page has one.
        heights[heading] = max(heights.get(heading, 0), _height([heading, *own]))
        node.setCustomProperty("legend/title-label", literal(heading))
        kinds = QgsLegendStyle.Style
        QgsLegendRenderer.setNodeLegendStyle(node, kinds.Subgroup if heading else kinds.Hidden)
        model.refreshLayerLegend(node)
    for part, face in ((QgsLegendStyle.Style.Subgroup, bold), (QgsLegendStyle.Style.SymbolLabel, plain)):
        style = legend.style(part)
        if hasattr(style, "setTextFormat"):  # From QGIS 3.30 on.
            style.setTextFormat(text_format(face))
        else:
            style.setFont(face)
        legend.setStyle(part, style)
    legend.setStyleMargin(QgsLegendStyle.Style.Symbol, QgsLegendStyle.Side.Top, 1.6)
    legend.setSymbolWidth(6)
    legend.setSymbolHeight(3.6)
    legend.setBoxSpace(0.5)
    widths = text_size(labels, plain)[0] + 9, text_size(wrapped.values(), bold)[0]
    return legend, QSizeF(max(widths) + 2, sum(heights.values()))


def _height(entries: Iterable[str]) -> float:
    return sum(5.7 + 4 * text.count("\n") for text in entries if text)


def _has_swatch(entry: object) -> bool:
    return isinstance(entry, QgsRasterSymbolLegendNode) or (
        isinstance(entry, QgsSymbolLegendNode) and entry.symbol() is not None
    )


def add_scale_bar(
    layout: QgsPrintLayout, frame: QgsLayoutItemMap, km_per_unit: float, box: QRectF
) -> QgsLayoutItemScaleBar:
    bar = QgsLayoutItemScaleBar(layout)
    bar.setLinkedMap(frame)
    bar.setStyle("Line Ticks Up")
    # The bar has two segments of a round length, and leaves room for its unit.
    longest = 0.38 * box.width() * frame.extent().width() * km_per_unit / frame.rect().width()
    power = 10 ** math.floor(math.log10(longest))
    km = max(step * power for step in (1, 2, 2.5, 5) if step * power <= longest)
    in_metres = km < 1
    if frame.crs().mapUnits() == QgsUnitTypes.DistanceUnit.DistanceUnknownUnit:
        bar.setUnits(QgsUnitTypes.DistanceUnit.DistanceUnknownUnit)
        bar.setMapUnitsPerScaleBarUnit((1e-3 if in_metres else 1) / km_per_unit)
    else:
        units = QgsUnitTypes.DistanceUnit
        bar.setUnits(units.DistanceMeters if in_metres else units.DistanceKilometers)
    bar.setUnitLabel("m" if in_metres else "km")
    bar.setNumberOfSegments(2)
    bar.setNumberOfSegmentsLeft(0)
    bar.setUnitsPerSegment(round(1000 * km, 6) if in_metres else km)
    bar.setHeight(1.2)
    bar.setLabelBarSpace(1)
    bar.setBoxContentSpace(0)
    bar.setTextFormat(text_format(font(7.5)))
    bar.lineSymbol().setWidth(0.2)
    bar.divisionLineSymbol().setWidth(0.2)
    put(layout, bar, "Scale bar", box)
    bar.update()
    bar.resizeToMinimumWidth()
    return bar
