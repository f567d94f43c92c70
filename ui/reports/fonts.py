"""A matplotlib canvas that has Qt draw the names that matplotlib cannot.

Matplotlib's own font lacks most scripts, and before version 3.11 it neither joins Arabic, nor reorders Hebrew, nor
forms Indic syllables. Qt does all that with the system's fonts. Nothing changes for other users of matplotlib.
"""

from __future__ import annotations

from functools import cache
from typing import Any

import numpy as np
from matplotlib.backend_bases import GraphicsContextBase
from matplotlib.backends.backend_agg import FigureCanvasAgg, RendererAgg
from matplotlib.font_manager import FontProperties, findfont
from matplotlib.ft2font import FT2Font
from matplotlib.path import Path
from matplotlib.transforms import Affine2D
from qgis.PyQt.QtGui import QFont, QFontMetricsF, QPainterPath

from ..bidi import directed, has_right_to_left

_PIXELS = 100
"""Qt lays text out at this size, and the outline is then scaled."""


def needs_qt(text: str) -> bool:
    """Whether matplotlib would draw the text wrongly."""
    return not text.isascii() and (has_right_to_left(text) or not set(text) <= _characters(findfont(FontProperties())))


class AnyScriptCanvas(FigureCanvasAgg):
    _size: tuple[int, int, float] | None = None

    def get_renderer(self, cleared: bool = False) -> RendererAgg:
        """The renderer for the figure's present size. Matplotlib before 3.6 asks for a ``cleared`` one."""
        size = (*self.get_width_height(), self.figure.dpi)
        if cleared or size != self._size:
            self.renderer, self._size = _Renderer(*size), size
        return self.renderer


class _Renderer(RendererAgg):
    """The names of the arguments are matplotlib's."""

    def get_text_width_height_descent(self, s: str, prop: FontProperties, ismath: Any) -> tuple[float, float, float]:
        if ismath or not needs_qt(s):
            return super().get_text_width_height_descent(s, prop, ismath)
        box, scale = _outline(s, prop).boundingRect(), self._scale(prop)
        width = QFontMetricsF(_font(prop)).horizontalAdvance(directed(s))
        return scale * width, scale * box.height(), scale * box.bottom()

    def draw_text(
        self,
        gc: GraphicsContextBase,
        x: float,
        y: float,
        s: str,
        prop: FontProperties,
        angle: float,
        ismath: Any = False,
        mtext: Any = None,
    ) -> None:
        if ismath or not needs_qt(s):
            super().draw_text(gc, x, y, s, prop, angle, ismath, mtext)
            return
        # In Qt's outlines, and in the place that matplotlib gives, y runs downwards.
        rings = [Path(np.array([(at.x(), -at.y()) for at in ring])) for ring in _outline(s, prop).toSubpathPolygons()]
        place = Affine2D().scale(self._scale(prop)).rotate_deg(angle).translate(x, self.height - y)
        gc.set_linewidth(0)
        gc.set_snap(False)
        self.draw_path(gc, Path.make_compound_path(*rings), place, gc.get_rgb())

    def _scale(self, prop: FontProperties) -> float:
        return float(self.points_to_pixels(prop.get_size_in_points())) / _PIXELS


def _font(prop: FontProperties) -> QFont:
    font = QFont(prop.get_name())
    font.setPixelSize(_PIXELS)
    font.setBold(prop.get_weight() == "bold")
    return font


def _outline(text: str, prop: FontProperties) -> QPainterPath:
    outline = QPainterPath()
    outline.addText(0, 0, _font(prop), directed(text))
    return outline


@cache
def _characters(font_file: str) -> frozenset[str]:
    return frozenset(["\n", *map(chr, FT2Font(font_file).get_charmap())])
