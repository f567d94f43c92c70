"""Fonts for the names that matplotlib's own cannot draw, such as Japanese ones.

A text gets a font by its file, not by its family. That works before matplotlib 3.6, which has no fallback from glyph
to glyph, and for a font that is newer than matplotlib's cache; and it changes nothing for other users of matplotlib.
"""

from __future__ import annotations

from contextlib import suppress
from functools import cache

from matplotlib.artist import Artist
from matplotlib.font_manager import FontProperties, findfont, findSystemFonts
from matplotlib.ft2font import FT2Font
from matplotlib.text import Text

FALLBACKS = (
    *("Noto Sans CJK JP", "Noto Sans JP", "Source Han Sans", "Hiragino Sans", "Yu Gothic", "Meiryo", "MS Gothic"),
    *("IPAexGothic", "IPAGothic", "TakaoGothic", "VL Gothic", "Microsoft YaHei", "Malgun Gothic", "Arial Unicode MS"),
)
_MISSING = "□"


def drawable(text: str) -> str:
    """With a box for each character that its font lacks, of which matplotlib would warn at every drawing."""
    if text.isascii():
        return text
    known = _characters(_font_for(text))
    return "".join(character if character in known else _MISSING for character in text)


def set_fonts(artist: Artist) -> None:
    """Give each text in it a font that has its characters."""
    for text in artist.findobj(Text):
        if not text.get_text().isascii() and (path := _font_for(text.get_text())) != _own_font():
            font = text.get_fontproperties().copy()
            font.set_file(path)
            text.set_fontproperties(font)


def _font_for(text: str) -> str:
    wanted = set(text)
    if wanted <= _characters(_own_font()):
        return _own_font()
    return min((_own_font(), *_installed()), key=lambda path: len(wanted - _characters(path)))


def _own_font() -> str:
    return str(findfont(FontProperties()))


@cache
def _characters(path: str) -> frozenset[str]:
    return frozenset(["\n", *map(chr, FT2Font(path).get_charmap())])


@cache
def _installed() -> list[str]:
    """A file for each of the fallbacks that the system has, in its regular weight if there is one."""
    found = []
    for path in findSystemFonts():
        with suppress(OSError, RuntimeError):
            font = FT2Font(path)
            found.append((font.style_name in ("Regular", "W3"), font.family_name, path))
    files = {family: path for _, family, path in sorted(found)}
    return [files[family] for family in FALLBACKS if family in files]
