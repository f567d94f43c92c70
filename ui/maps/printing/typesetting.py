"""Measuring a page's texts, and fitting them to the room that they may take. Lengths are millimetres."""

from __future__ import annotations

import math
from collections.abc import Iterable

from qgis.core import QgsTextFormat
from qgis.PyQt.QtGui import QColor, QFont, QFontMetricsF, QTextLayout, QTextOption

from ...bidi import directed_lines, has_right_to_left

_MM_PER_POINT = 25.4 / 72
_FINE = 20
"""Text is measured this much larger, since Qt rounds to pixels."""
_MM = _MM_PER_POINT / _FINE
_SAFE_SHARE = 0.96
"""Text is measured against this share of its width, since QGIS may break a line sooner."""
_LONGEST_NAME = 120
INK = "#1a1a1a"


def font(points: float, *, bold: bool = False) -> QFont:
    chosen = QFont(QFont().family())
    chosen.setPointSizeF(points)
    chosen.setBold(bold)
    # A search in the PDF would miss "fi" as a ligature. Any spacing turns those off, and still lets Arabic join.
    chosen.setLetterSpacing(QFont.SpacingType.AbsoluteSpacing, 1 / 64)
    return chosen


def text_format(face: QFont) -> QgsTextFormat:
    text = QgsTextFormat.fromQFont(face)
    text.setColor(QColor(INK))
    return text


def text_size(texts: Iterable[str], face: QFont, width: float = math.inf) -> tuple[float, float]:
    """The width and height that hold the largest of these texts, wrapped at ``width``."""
    metrics = QFontMetricsF(_enlarged(face))
    wrapped = ("\n".join(map("\n".join, _paragraphs(text, face, width))) for text in texts if text)
    sizes = [metrics.size(0, text) for text in wrapped]
    return max((size.width() for size in sizes), default=0) * _MM, max(
        (size.height() for size in sizes), default=0
    ) * _MM


def line_height(face: QFont) -> float:
    return QFontMetricsF(_enlarged(face)).lineSpacing() * _MM


class Typesetter:
    """Fits texts to their boxes, and remembers in ``shortened`` those that it had to cut."""

    def __init__(self) -> None:
        self.shortened: list[str] = []

    def lines(self, text: str, face: QFont, width: float, most: int, name: str = "") -> str:
        """The text broken into at most so many lines. If it is too long, a long ``name`` in it is cut first."""
        paragraphs = _paragraphs(text, face, width)
        if sum(map(len, paragraphs)) > most:
            self.shortened.append(text)
            if len(name) > _LONGEST_NAME:  # Its first letter is a capital at the start of a sentence.
                text = text.replace(name[1:], f"{name[1:_LONGEST_NAME]}…")
            paragraphs = [_cut(" ".join(text.split()), face, width, most)]
        return "\n".join(map(directed_lines, paragraphs))

    def flowing(self, text: str, face: QFont, width: float, most: int, name: str = "") -> str:
        """The same for a label, which breaks ordinary text itself, and so still does when the user resizes it.

        Newer versions of QGIS break only at spaces, and give each line the direction of its own first letter.
        """
        is_ordinary = (
            not has_right_to_left(text)
            and text_size(text.split(), face)[0] < _SAFE_SHARE * width / 4
            and sum(map(len, _paragraphs(text, face, width))) <= most
        )
        return text if is_ordinary else self.lines(text, face, width, most, name)


def _enlarged(face: QFont) -> QFont:
    large = QFont(face)
    large.setPixelSize(round(_FINE * face.pointSizeF()))
    return large


def _paragraphs(text: str, face: QFont, width: float) -> list[list[str]]:
    return [_wrapped(paragraph, face, width) for paragraph in text.split("\n")]


def _wrapped(paragraph: str, face: QFont, width: float) -> list[str]:
    """The paragraph's lines. Qt knows where scripts without spaces may break, and splits no letter from its marks."""
    if math.isinf(width):
        return [paragraph]
    layout, option = QTextLayout(paragraph, _enlarged(face)), QTextOption()
    option.setWrapMode(QTextOption.WrapMode.WrapAtWordBoundaryOrAnywhere)
    layout.setTextOption(option)
    units, lines = paragraph.encode("utf-16-le"), []  # Qt counts in units of two bytes.
    layout.beginLayout()
    while (line := layout.createLine()).isValid():
        line.setLineWidth(_SAFE_SHARE * width / _MM)
        start, end = line.textStart(), line.textStart() + line.textLength()
        lines.append(units[2 * start : 2 * end].decode("utf-16-le").rstrip())
    layout.endLayout()
    return lines


def _cut(paragraph: str, face: QFont, width: float, most: int) -> list[str]:
    """The paragraph's first lines, with an ellipsis if there were more."""
    lines = _wrapped(paragraph, face, width)
    if len(lines) <= most:
        return lines
    ellipsis = text_size(["…"], face)[0]
    return [*lines[: most - 1], _wrapped(lines[most - 1], face, width - 1.1 * ellipsis)[0] + "…"]
