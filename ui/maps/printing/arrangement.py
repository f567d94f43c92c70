"""Where the map, the legend and the scale bar go in the room that the words leave. Lengths are millimetres."""

from __future__ import annotations

from typing import NamedTuple

from qgis.core import QgsGeometry, QgsRectangle
from qgis.PyQt.QtCore import QRectF, QSizeF

_GAP = 3.0
_SCALE_BAR = QSizeF(42, 7)
_MAP_WIDTHS = (1, 0.95, 0.9, 0.85)
"""Shares of the room's width to try, before the legend gets a column of its own."""


class Arrangement(NamedTuple):
    map: QRectF
    legend: QRectF
    scale_bar: QRectF


def arrange(room: QRectF, legend: QSizeF, extent: QgsRectangle, land: QgsGeometry | None) -> Arrangement:
    """The largest map that leaves two corners free of ``land``, which is in the units of the ``extent``."""
    column = max(legend.width(), _SCALE_BAR.width())
    for share in _MAP_WIDTHS if land is not None else ():
        frame = QRectF(room.topLeft(), QSizeF(share * room.width(), room.height()))
        for legend_box in _free_corners(room, legend, frame, extent, land):
            bars = _free_corners(room, _SCALE_BAR, frame, extent, land)
            for bar in (bar for bar in sorted(bars, key=lambda box: -box.top()) if not bar.intersects(legend_box)):
                return Arrangement(frame, legend_box, bar)
    left = room.right() - column
    return Arrangement(
        room.adjusted(0, 0, -column - _GAP, 0),
        QRectF(left, room.top() + _GAP, legend.width(), legend.height()),
        QRectF(left, room.bottom() - _SCALE_BAR.height(), _SCALE_BAR.width(), _SCALE_BAR.height()),
    )


def _free_corners(room: QRectF, size: QSizeF, frame: QRectF, extent: QgsRectangle, land: QgsGeometry) -> list[QRectF]:
    """Those on the right first, and of these the upper."""
    units = max(extent.width() / frame.width(), extent.height() / frame.height())

    def is_free(box: QRectF) -> bool:
        around = box.adjusted(-_GAP, -_GAP, _GAP, _GAP).translated(-frame.center())
        x, y = extent.center()
        west, east = x + units * around.left(), x + units * around.right()
        return not land.intersects(QgsRectangle(west, y - units * around.bottom(), east, y - units * around.top()))

    corners = (
        QRectF(left, top, size.width(), size.height())
        for left in (room.right() - size.width(), room.left())
        for top in (room.top(), room.bottom() - size.height())
    )
    return list(filter(is_free, corners))
