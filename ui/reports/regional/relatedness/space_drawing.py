"""The industry space: a dot for each industry, near those that it is related to."""

from __future__ import annotations

from itertools import zip_longest

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patheffects import withStroke
from scipy.linalg import eigh
from scipy.sparse.csgraph import minimum_spanning_tree, shortest_path

from .....algorithms.numerics.arrays import Bools, Floats, Ints
from .... import palette
from ... import charts
from ...fonts import needs_qt
from .industry_space import IndustrySpace

_FEW_DOTS, _MOST_DOTS = 40, 300
_LINKS_EACH, _MOST_LABELS = 3, 60
_BETWEEN_GROUPS, _BY_CHANCE = 3.0, 1.8
"""The lengths of such links, where one within a group has 1."""
_MARKERS = "osD^"
_PALE = "#d4d4d4"


class SpaceDrawing:
    """One layout for several pictures. Industries with no relative would only take up room, unless most are such."""

    def __init__(self, space: IndustrySpace) -> None:
        self._space = space
        closest = space.excess.max(axis=1)
        count = np.count_nonzero(closest) if np.mean(closest > 0) > 0.5 and len(closest) > _FEW_DOTS else len(closest)
        self.shown = shown = np.sort(np.argsort(-closest, kind="stable")[: min(count, _MOST_DOTS)])
        pairs = np.ix_(shown, shown)
        related, group = space.related[pairs], np.asarray(space.groups)[shown]
        links = _backbone(space.excess[pairs] + 1e-3 * space.found.proximity[pairs], related)
        lengths = np.where(related, np.where(group[:, None] == group, 1, _BETWEEN_GROUPS), _BY_CHANCE)
        self._xy = np.full((len(space.related), 2), np.nan)
        self._xy[shown] = _layout(links * lengths)
        self._links = [self._xy[shown[np.argwhere(np.triu(links & kind))]] for kind in (related, ~related)]
        share = space.economy.counts.sum(axis=0) / space.economy.counts.sum(axis=0).max()
        self._areas = np.clip(2500 / len(shown), 22, 36) * (1 + 3 * np.sqrt(share))

    def by_group(self) -> bytes:
        space, axes = self._space, self._axes(8.4, 7)
        real = [space.members[group] for group in space.real_groups]
        coloured = real[: len(palette.QUALITATIVE) * len(_MARKERS)]
        rest = np.setdiff1d(self.shown, np.concatenate([[], *coloured]))
        for number, (group, own) in enumerate(zip(space.real_groups, coloured)):
            turn, colour = divmod(number, len(palette.QUALITATIVE))
            name = f"{charts.plain(space.group_names[group], 34)} ({len(own)})"
            self._dots(axes, own, name, palette.QUALITATIVE[colour], marker=_MARKERS[turn])
        self._dots(axes, rest, "Other groups, or none" if len(real) > len(coloured) else "In no group", _PALE)
        in_turn = [sector for rank in zip_longest(*coloured) for sector in rank if sector is not None]
        return self._png(axes, np.array([*in_turn, *rest], dtype=int)[:_MOST_LABELS])

    def of_region(self, region: int, openings: Ints) -> bytes:
        axes, has = self._axes(7, 5), self._space.found.specialised[region]
        self._dots(axes, np.setdiff1d(np.flatnonzero(~has), openings), "Others", _PALE, 0.6)
        self._dots(axes, np.flatnonzero(has), "Its specialisations", palette.BLUE, 0.6)
        self._dots(axes, openings, "What it could grow", palette.ORANGE, 1.2, marker="D")
        return self._png(axes, openings)

    def _axes(self, width: float, height: float) -> Axes:
        axes = charts.chart("", "", width, height, 0.1, 0.1)
        axes.set_axis_off()
        axes.margins(0.04)
        for segments, look in zip(self._links, ("-", ":")):
            charts.draw_segments(axes, segments, color="#c8c8c8", linewidth=0.6, linestyle=look, zorder=0)
        return axes

    def _dots(self, axes: Axes, sectors: Ints, name: str, colour: str, scale: float = 1, marker: str = "o") -> None:
        if len(sectors := np.intersect1d(sectors, self.shown)):
            look = {"marker": marker, "edgecolors": "white", "linewidths": 0.5}
            # The space keeps matplotlib from hiding a name that starts with an underscore.
            axes.scatter(*self._xy[sectors].T, scale * self._areas[sectors], colour, label=f" {name}", **look)

    def _png(self, axes: Axes, labelled: Ints) -> bytes:
        axes.autoscale_view()
        labelled = labelled[np.isin(labelled, self.shown)]
        charts.name_points(axes, self._xy[labelled, 0], self._xy[labelled, 1], self._space.economy.titles(labelled))
        for text in axes.texts:
            text.set_position(np.multiply(text.get_position(), (1.4, 1.2)))
            if not needs_qt(text.get_text()):  # Matplotlib would draw a text with a halo itself.
                text.set_path_effects([withStroke(linewidth=2.2, foreground="white")])
        charts.legend(axes, loc="upper left", bbox_to_anchor=(0, 0), ncol=3, fontsize=8.5)
        return charts.png(axes)


def _backbone(strength: Floats, related: Bools) -> Bools:
    """The strongest links that join all industries, and each one's strongest to those that it is related to."""
    links = minimum_spanning_tree(np.triu(2 - strength, 1)).toarray() > 0
    nearest = np.argsort(-strength * related, axis=1, kind="stable")[:, :_LINKS_EACH]
    strongest = np.zeros_like(links)
    np.put_along_axis(strongest, nearest, True, axis=1)
    links |= strongest & related
    return links | links.T


def _layout(lengths: Floats) -> Floats:
    """Kamada and Kawai's, started from classical scaling, so that it needs no seed."""
    import networkx as nx

    apart, size = shortest_path(lengths, directed=False), len(lengths)
    centring = np.eye(size) - 1 / size
    values, vectors = eigh(-centring @ apart**2 @ centring / 2, subset_by_index=(size - 2, size - 1))
    # Twins would start at one spot, and stay there.
    start = (vectors * np.sqrt(values.clip(0)))[:, ::-1] + 0.05 * np.sin(np.arange(2 * size).reshape(size, 2))
    distances = {row: dict(enumerate(own)) for row, own in enumerate(apart.tolist())}
    return np.array([*nx.kamada_kawai_layout(nx.empty_graph(size), distances, dict(enumerate(start))).values()])
