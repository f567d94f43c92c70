"""A chart that is drawn to the size that it is given, and as finely as its screen shows. It uses Qt alone."""

from __future__ import annotations

from typing import Callable, Optional

from qgis.PyQt.QtCore import Qt, QTimer
from qgis.PyQt.QtGui import QPaintEvent, QPixmap, QResizeEvent
from qgis.PyQt.QtWidgets import QLabel, QSizePolicy

Painter = Callable[[float, float, float], Optional[bytes]]
"""Takes a width and a height in hundreds of pixels, and the screen's dots to a pixel. Gives a PNG, or None if there is
nothing to draw."""
_LEAST_SIZE = (380, 130)


class ChartView(QLabel):
    def __init__(self) -> None:
        super().__init__()
        self.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Ignored)
        self.setMinimumSize(*_LEAST_SIZE)
        self._painter: Painter | None = None
        self._ratio = self.devicePixelRatioF()
        self._redraw = QTimer(self)
        self._redraw.setSingleShot(True)
        self._redraw.setInterval(100)
        self._redraw.timeout.connect(self._draw)

    def show_chart(self, painter: Painter | None) -> bool:
        """Returns whether there is a chart."""
        self._painter = painter
        return self._draw()

    def _draw(self) -> bool:
        self._ratio = self.devicePixelRatioF()
        png = self._painter and self._painter(self.width() / 100, self.height() / 100, self._ratio)
        picture = QPixmap()
        picture.loadFromData(png or b"")
        picture.setDevicePixelRatio(self._ratio)
        self.setPixmap(picture)
        return bool(png)

    def resizeEvent(self, event: QResizeEvent) -> None:
        super().resizeEvent(event)
        self._redraw.start()

    def paintEvent(self, event: QPaintEvent) -> None:
        """Qt before 6.6 has no event for a change of scale, as on a move to another screen, but it always repaints."""
        super().paintEvent(event)
        if self.devicePixelRatioF() != self._ratio and not self._redraw.isActive():
            self._redraw.start()
