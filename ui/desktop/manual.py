"""The manual in a window of its own, from the plugin's files."""

from __future__ import annotations

import re
from typing import Any

from qgis.PyQt.QtCore import Qt, QUrl
from qgis.PyQt.QtGui import QImage
from qgis.PyQt.QtWidgets import QTextBrowser, QWidget

from ..resources import RESOURCES, tr

_DOCS = RESOURCES.parent / "docs"
_WIDEST_PICTURE = 900


class Manual(QTextBrowser):
    def __init__(self, parent: QWidget) -> None:
        super().__init__(parent)
        self.setWindowFlags(Qt.WindowType.Window)
        self.setWindowTitle(tr("Agglomeration manual"))
        self.setOpenExternalLinks(True)
        self.resize(1000, 720)
        self.sourceChanged.connect(self._find_heading)

    def open(self, page: str, heading: str = "") -> None:
        address = QUrl.fromLocalFile(str(_DOCS / page))
        if heading:
            address.setFragment(heading)
        self.show()
        self.setSource(address)
        self.raise_()

    def loadResource(self, kind: int, name: QUrl) -> Any:
        """Qt would show a picture at its full size."""
        if name.path().endswith(".png"):
            picture = QImage(self.source().resolved(name).toLocalFile())
            width = min(picture.width(), _WIDEST_PICTURE)
            return picture.scaledToWidth(width, Qt.TransformationMode.SmoothTransformation)
        return super().loadResource(kind, name)

    def _find_heading(self, address: QUrl) -> None:
        """Qt gives Markdown's headings no anchors."""
        self.document().setDocumentMargin(24)
        block = self.document().begin()
        while address.fragment() and block.isValid():
            anchor = re.sub(r"[^\w\- ]", "", block.text().lower()).replace(" ", "-")
            if block.blockFormat().headingLevel() and anchor == address.fragment():
                self.verticalScrollBar().setValue(int(self.document().documentLayout().blockBoundingRect(block).top()))
                return
            block = block.next()
