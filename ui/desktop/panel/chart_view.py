"""A chart that is drawn to the size that it is given. It uses Qt alone."""

from __future__ import annotations

from typing import Callable, Optional

from qgis.PyQt.QtCore import Qt, QTimer
from qgis.PyQt.QtGui import QPixmap, QResizeEvent
from qgis.PyQt.QtWidgets import QLabel, QSizePolicy

Painter = Callable[[float, float], Optional[bytes]]
"""Takes a width and a height in hundreds of pixels, and gives a PNG, if there is anything to draw."""
_LEAST_SIZE = (380, 130)


class ChartView(QLabel):
    def __init__(self) -> None:
        super().__init__()
        self.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Ignored)
        self.setMinimumSize(*_LEAST_SIZE)
        self._painter: Painter | None = None
        self._resized = QTimer(self)
        self._resized.setSingleShot(True)
        self._resized.timeout.connect(self._draw)

    def show_chart(self, painter: Painter | None) -> bool:
        """Returns whether there is a chart."""
        self._painter = painter
        return self._draw()

    def _draw(self) -> bool:
        png, picture = self._painter and self._painter(self.width() / 100, self.height() / 100), QPixmap()
        picture.loadFromData(png or b"")
        self.setPixmap(picture)
        return bool(png)

    def resizeEvent(self, event: QResizeEvent) -> None:
        super().resizeEvent(event)
        self._resized.start(100)
