"""The title and the finding above a page's map, and the caveats and the method below it. Lengths are millimetres."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from qgis.core import QgsPrintLayout
from qgis.PyQt.QtCore import QRectF
from qgis.PyQt.QtGui import QFont

from ...captions import Page
from .furniture import add_label, literal
from .typesetting import Typesetter, font, line_height, text_size

_GAP, _PADDING = 3.0, 1.5


class _Label(NamedTuple):
    """One of the four labels, with its text on each page."""

    name: str
    face: QFont
    texts: list[str]


class PageTexts:
    """All pages of an atlas share their labels' boxes, so each label may take only a share of the page's height.

    Attributes:
        pages: The pages, with their texts as they are printed.
    """

    def __init__(self, pages: Sequence[Page], method: str, room: QRectF, typesetter: Typesetter) -> None:
        self._room = room

        def fitted(name: str, texts: list[str], faces: Sequence[QFont], share: float) -> _Label:
            """The texts in the first font in which all of them fit, or else cut to fit in the last."""
            height = share * room.height()
            face = next((each for each in faces if text_size(texts, each, room.width())[1] <= height), faces[-1])
            most = int(height / line_height(face))
            texts = [typesetter.flowing(text, face, room.width(), most, page.name) for text, page in zip(texts, pages)]
            return _Label(name, face, texts)

        titles, large = [page.title for page in pages], font(17, bold=True)
        is_one_line = text_size(titles, large, room.width())[1] < 1.8 * line_height(large)
        self._title = fitted("Title", titles, [large if is_one_line else font(14, bold=True)], 0.1)
        self._finding = fitted("Finding", [page.finding for page in pages], [font(10), font(8.5)], 0.14)
        self._caveats = fitted("Caveats", [" ".join(page.caveats) for page in pages], [font(8.5), font(7)], 0.14)
        self._method = fitted("Method", [method], [font(7)], 0.07)
        self.pages = [
            replace(page, title=title, finding=finding, caveats=[caveats])
            for page, title, finding, caveats in zip(pages, self._title.texts, self._finding.texts, self._caveats.texts)
        ]

    def add_to(self, layout: QgsPrintLayout) -> QRectF:
        """Add the labels that have any text, and return the room between them."""
        left, width, top, bottom = self._room.left(), self._room.width(), self._room.top(), self._room.bottom()
        for label in (self._title, self._finding, self._method, self._caveats):
            if not any(label.texts):
                continue
            height = text_size(label.texts, label.face, width)[1] + _PADDING
            if label.name in ("Title", "Finding"):
                box, top = QRectF(left, top, width, height), top + height
            else:
                box, bottom = QRectF(left, bottom - height, width, height), bottom - height
            add_label(layout, label.name, self._content(label), label.face, box)
        return QRectF(left, top + 1, width, bottom - _GAP - top - 1)

    def _content(self, label: _Label) -> str:
        """The label's text, or in an atlas the expression that looks it up."""
        if not self.pages[0].sector or label is self._method:
            return literal(label.texts[0])
        # Outside the atlas the map shows whichever sector the layer does, so no title would be safe.
        instead = "Choose Atlas ▸ Preview Atlas" if label is self._title else ""
        return f"[% coalesce(attribute(@atlas_feature, '{label.name.lower()}'), '{instead}') %]"
