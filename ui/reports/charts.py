"""The look of charts and report maps. They use no global state of matplotlib, so they are safe in any thread."""

from __future__ import annotations

import io
import textwrap
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import PathCollection
from matplotlib.colors import to_rgba_array
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.path import Path
from matplotlib.transforms import Bbox
from PIL import Image

from ...algorithms.geometry.shapes import Shapes
from ...algorithms.numerics.arrays import Floats
from .. import palette
from .fonts import AnyScriptCanvas

_DPI = 100
_FAST_OCTREE = 2  # Pillow has moved this constant between releases.


def plain(text: str, most: int = 40) -> str:
    """A user's text as a label: shortened, and never read as a formula."""
    return (text if len(text) <= most else text[: most - 1] + "…").replace("$", r"\$")


def chart(
    x_label: str, y_label: str, width: float = 6.4, height: float = 3.8, left: float = 0.8, bottom: float = 0.55
) -> Axes:
    """Empty axes on a figure of that size in inches, with inches at the ``left`` and ``bottom`` for labels."""
    figure = Figure((width, height), dpi=_DPI)
    axes = figure.add_axes((left / width, bottom / height, 1 - (left + 0.2) / width, 1 - (bottom + 0.3) / height))
    axes.spines[["top", "right"]].set_visible(False)
    axes.tick_params(labelsize=9, color=palette.GREY)
    axes.set_xlabel(x_label, fontsize=10)
    axes.set_ylabel(y_label, fontsize=10)
    return axes


def legend(axes: Axes, **options: Any) -> None:
    axes.legend(**{"frameon": False, "fontsize": 9, **options})


def ranking(x_label: str, names: Sequence[str]) -> Axes:
    """Axes with a row for each name, the first at the bottom."""
    labels = [plain(name, 36) for name in names]
    axes = chart(
        x_label, "", 7.6, 1.3 + min(0.22 * len(names), 3 + 0.12 * len(names)), 0.4 + 0.075 * max(map(len, labels))
    )
    axes.set_yticks(range(len(names)), labels, fontsize=9 if len(names) < 30 else 7.5)
    axes.set_ylim(-0.8, len(names) - 0.2)
    return axes


def colours(names: Sequence[str]) -> Floats:
    return to_rgba_array(names)


def png(axes: Axes, scale: float = 1) -> bytes:
    """The picture, with ``scale`` times as many dots each way for a screen that is scaled."""
    axes.figure.set_dpi(scale * _DPI)
    return Backdrop(axes).png()


class Backdrop:
    """Axes that are drawn once and then overlaid many times, since their text takes most of the time."""

    def __init__(self, axes: Axes) -> None:
        self.axes = axes
        self._canvas = AnyScriptCanvas(axes.figure)
        _make_room(self._canvas)
        self._canvas.draw()
        self._empty = self._canvas.copy_from_bbox(axes.figure.bbox)

    def png(self, *overlays: Artist, compact: bool = False) -> bytes:
        """The picture with these on top, which are then taken off the axes. A ``compact`` one has few colours."""
        self._canvas.restore_region(self._empty)
        for artist in overlays:
            self.axes.draw_artist(artist)
            artist.remove()
        picture = io.BytesIO()
        pixels = Image.fromarray(np.asarray(self._canvas.buffer_rgba())).convert("RGB")
        (pixels.quantize(128, _FAST_OCTREE) if compact else pixels).save(picture, format="png")
        return picture.getvalue()


def _make_room(canvas: AnyScriptCanvas) -> None:
    """Enlarge the figure around its axes where a key or a label reaches beyond it."""
    figure = canvas.figure
    size, drawn = figure.get_size_inches(), figure.get_tightbbox(canvas.get_renderer())
    before, after = (np.where(over > 0.01, over + 0.05, 0) for over in (-drawn.min, drawn.max - size))
    if before.any() or after.any():
        larger = size + before + after
        for axes in figure.axes:
            axes.set_position(Bbox((axes.get_position(original=True).get_points() * size + before) / larger))
        figure.set_size_inches(larger)


def name_points(axes: Axes, x: Floats, y: Floats, names: Sequence[str], most: int = 24) -> None:
    """Label the points, in the order given, on whichever side there is room. Call it once the limits are final."""
    taken: list[tuple[float, float, float]] = []
    for (across, up), at_x, at_y, name in zip(axes.transData.transform(np.column_stack([x, y])), x, y, names):
        text = plain(name, most)
        width = 6 + 6 * len(text)
        for side, rise in ((1, 2), (-1, 2), (1, -8), (-1, -8)):
            (left, right), level = sorted((across, across + side * width)), up + rise * _DPI / 72
            is_free = all(right < start or left > end or abs(level - other) > 12 for start, end, other in taken)
            if is_free and left > axes.bbox.x0:
                taken.append((left, right, level))
                look = {"ha": "left" if side > 0 else "right", "fontsize": 7.5, "color": palette.INK}
                axes.annotate(text, (at_x, at_y), (4 * side, rise), textcoords="offset points", **look)
                break


def map_axes(bounds: Sequence[float], width: float = 6.6, height: float = 5.2) -> Axes:
    """Axes of true shape for a map, at most that size, with room for a key on the right."""
    west, south, east, north = bounds
    margin = 0.02 * max(east - west, north - south) or 1
    across, up = east - west + 2 * margin, north - south + 2 * margin
    scale = min((width - 1.7) / across, height / up)
    size = (across * scale + 1.7, max(up * scale, 2.2))
    axes = Figure(size, dpi=_DPI).add_axes((0, 0, across * scale / size[0], 1))
    axes.set(xlim=(west - margin, east + margin), ylim=(south - margin, north + margin), aspect="equal")
    axes.set_axis_off()
    return axes


def polygon_paths(shapes: Shapes) -> list[Path]:
    """A path for each shape, with its holes wound against its outlines so that they stay empty."""
    order = np.arange(len(shapes.xy))
    reverse = ((shapes.signed_areas < 0) != shapes.is_hole)[shapes.vertex_path]
    order[reverse] = (shapes.starts[:-1] + shapes.starts[1:] - 1)[shapes.vertex_path[reverse]] - order[reverse]
    codes = np.full(len(order), Path.LINETO, dtype=Path.code_type)
    codes[shapes.starts[:-1]] = Path.MOVETO
    cuts = np.searchsorted(shapes.vertex_owner, np.arange(1, len(shapes)))
    return [Path(xy, kinds) for xy, kinds in zip(np.split(shapes.xy[order], cuts), np.split(codes, cuts))]


def draw_polygons(axes: Axes, paths: Sequence[Path], **look: Any) -> PathCollection:
    return axes.add_collection(PathCollection(paths, **look), autolim=False)


def draw_segments(axes: Axes, segments: Floats, **look: Any) -> Artist:
    """Pairs of points as one broken line, which is much faster than a line each."""
    broken = np.concatenate([segments, np.full((len(segments), 1, 2), np.nan)], axis=1).reshape(-1, 2)
    return axes.add_line(Line2D(broken[:, 0], broken[:, 1], **look))


def map_key(axes: Axes, title: str, colours: Sequence[str], labels: Sequence[str], *extra: Artist) -> None:
    swatches = [Patch(facecolor=colour, edgecolor=palette.GREY, label=text) for colour, text in zip(colours, labels)]
    handles, title = [*swatches[::-1], *extra], "\n".join(textwrap.wrap(title, 24))
    legend(axes, handles=handles, title=title, loc="center left", bbox_to_anchor=(1, 0.5), fontsize=8, title_fontsize=8)
