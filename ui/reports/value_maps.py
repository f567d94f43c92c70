"""Report maps of one value per unit."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Protocol, Union

import numpy as np

from ...algorithms.geometry.mosaic import Mosaic
from ...algorithms.numerics.arrays import Floats
from .. import palette
from . import charts


class Cells(Protocol):
    """A raster, with its cells' height and width."""

    cell: tuple[float, float]

    def image(self, values: Floats) -> Floats:
        """The values in rows and columns."""


class _Squares:
    """Cells whose values come in rows and columns already."""

    cell = (1.0, 1.0)

    def image(self, values: Floats) -> Floats:
        return values


Canvas = Union[Mosaic, Cells, Floats]
"""Polygons, raster cells or points."""
_MOST_POINTS = 100_000


def diverging_map(canvas: Canvas, values: Floats, title: str, size: float = 5.2) -> bytes:
    return class_map(canvas, values, palette.symmetric_breaks(values), palette.DIVERGING, title, size)


def amount_map(canvas: Canvas, values: Floats, title: str) -> bytes:
    """Classes of equally many units, so that neither a few huge values nor many of 0 leave the rest in one colour."""
    above_least = values[values > values.min()]
    shares = np.arange(len(palette.SEQUENTIAL)) / len(palette.SEQUENTIAL)
    # Where the least value is common, it gets a class of its own.
    shares = shares[:-1] * 1.2 if len(above_least) < 0.85 * len(values) else shares[1:]
    exact = np.quantile(above_least if len(above_least) else values, shares, method="lower")
    return class_map(canvas, values, *palette.classes_at(exact), title, 7)


def image_map(image: Floats, breaks: Sequence[float], shades: Sequence[str], title: str) -> bytes:
    """A grid of square cells."""
    step = max(image.shape) // 800 + 1
    return class_map(_Squares(), image[::step, ::step], breaks, shades, title)


def class_map(
    canvas: Canvas,
    values: Floats,
    breaks: Sequence[float],
    shades: Sequence[str],
    title: str,
    size: float = 5.2,
    labels: Sequence[str] = (),
) -> bytes:
    """Without ``labels``, the key gives each class's range."""
    colours = np.vstack([charts.colours(shades), (0, 0, 0, 0)])

    def coloured(numbers: Floats) -> Floats:
        return colours[np.where(np.isnan(numbers), -1, np.digitize(numbers, breaks))]

    if isinstance(canvas, Mosaic):
        axes = charts.map_axes((*canvas.bounds[:, :2].min(axis=0), *canvas.bounds[:, 2:].max(axis=0)), size + 0.6, size)
        paths = charts.polygon_paths(canvas.shapes)
        charts.draw_polygons(axes, paths, facecolors=coloured(values), edgecolors=coloured(values), linewidths=0.2)
        charts.draw_segments(
            axes, np.stack(canvas.edges.outline(np.arange(len(canvas))), axis=1), color=palette.GREY, linewidth=0.3
        )
    elif isinstance(canvas, np.ndarray):
        axes = charts.map_axes((*canvas.min(axis=0), *canvas.max(axis=0)), size + 0.6, size)
        shown = np.argsort(np.abs(values))[:: len(values) // _MOST_POINTS + 1]
        axes.scatter(*canvas[shown].T, np.clip(40_000 / len(shown), 1, 20), coloured(values[shown]), linewidths=0)
    else:
        image = canvas.image(values)
        height, width = np.multiply(image.shape, canvas.cell)
        axes, step = charts.map_axes((0, 0, width, height), size + 0.6, size), max(image.shape) // 800 + 1
        axes.imshow(coloured(image[::step, ::step]), extent=(0, width, 0, height), interpolation="nearest")
    charts.map_key(axes, charts.plain(title, 70), shades, labels or palette.class_labels(list(breaks)))
    return charts.png(axes)
