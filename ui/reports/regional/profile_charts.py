"""The charts of one region's profile."""

from __future__ import annotations

import numpy as np
from matplotlib.ticker import LogLocator, NullFormatter

from ....algorithms.numerics.arrays import Ints
from ... import palette
from ...labels import label
from .. import charts
from .profile_findings import PARTS, ProfileFindings, signed

_STRONG, _LARGE, _NAMED = 15, 20, 14
_LARGEST_BUBBLE = 900


def shown_sectors(findings: ProfileFindings, region: int) -> Ints:
    """Its leading strengths, and then its largest other sectors."""
    latest = findings.economy.counts[-1, region]
    largest = np.argsort(-latest, kind="stable")[: min(_LARGE, np.count_nonzero(latest))]
    return np.array(list(dict.fromkeys([*findings.strengths(region)[:_STRONG], *largest])), dtype=int)


def bubbles(findings: ProfileFindings, region: int, sectors: Ints) -> bytes:
    """Quotient against growth, for sectors that the region had at the start."""
    economy = findings.economy
    start, end = economy.counts[[0, -1], region][:, sectors]
    growth, quotients = 100 * (end / start - 1), findings.profiles.quotients[region, sectors]
    # One small sector that trebled must not squeeze the others together.
    low, high = np.quantile(growth, (0.25, 0.75))
    shown = np.minimum(growth, edge := max(high + 4 * (high - low), 25))
    axes = charts.chart(f"Growth from {charts.plain(economy.span, 60)} (%)", label("lq"), 8.4, 4.5)
    axes.set_yscale("log")
    axes.axhline(1, color=palette.GREY, linewidth=0.8)
    axes.axvline(0, color=palette.GREY, linewidth=0.8)
    is_strong, areas = findings.profiles.strong[region, sectors], 8 + _LARGEST_BUBBLE * end / end.max()
    for chosen, colour in ((~is_strong, palette.SKY), (is_strong, palette.RED)):
        for own, marker in ((chosen & (growth <= edge), "o"), (chosen & (growth > edge), ">")):
            axes.scatter(shown[own], quotients[own], areas[own], colour, marker=marker, alpha=0.55, edgecolors="white")
    left, right = min(shown.min(), 0), max(shown.max(), 0)
    margin, bottom, top = 0.12 * (right - left) or 1, min(quotients.min(), 1), max(quotients.max(), 1)
    room = max(top / bottom, 2) ** 0.16
    axes.set(xlim=(left - 1.2 * margin, right + 2 * margin), ylim=(bottom / room, top * room))
    axes.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5) if top / bottom > 5 else (1, 1.2, 1.5, 2, 3, 5, 7, 8.5)))
    axes.yaxis.set_major_formatter("{x:g}")
    axes.yaxis.set_minor_formatter(NullFormatter())
    for y, level, edgewise in ((0.99, "Above average", "top"), (0.01, "Below average", "bottom")):
        for x, trend, side in ((0.01, "shrinking", "left"), (0.99, "growing", "right")):
            look = {"ha": side, "va": edgewise, "color": "#777777", "fontsize": 8, "style": "italic"}
            axes.text(x, y, f"{level}, {trend}", transform=axes.transAxes, **look)
    # The largest, and those that stand apart from the crowd in the middle.
    apart = np.hypot(np.log(quotients) / np.log(room), (shown - np.median(shown)) / margin)
    named = np.argsort(-apart - 3 * end / end.max(), kind="stable")[:_NAMED]
    titles = economy.titles(sectors[named])
    charts.name_points(axes, shown[named], quotients[named], titles, 32)
    return charts.png(axes)


def quotient_bars(findings: ProfileFindings, region: int, sectors: Ints) -> bytes:
    quotients, economy = findings.profiles.quotients[region], findings.economy
    order = sectors[:_STRONG][np.argsort(quotients[sectors[:_STRONG]], kind="stable")]
    axes = charts.ranking(label("lq"), economy.titles(order))
    colours = np.where(findings.profiles.strong[region, order], palette.RED, palette.SKY)
    axes.barh(range(len(order)), quotients[order], color=colours)
    axes.axvline(1, color=palette.GREY, linewidth=0.8)
    return charts.png(axes)


def growth_bars(findings: ProfileFindings, region: int) -> bytes:
    """The three parts, each starting where the one before ends, and their sum."""
    parts = np.array([findings.by_region[part][region] for part in PARTS])
    sizes, starts = np.append(parts, parts.sum()), np.append(np.cumsum(parts) - parts, 0)
    axes = charts.chart(f"Change in {charts.plain(findings.economy.unit)}", "", 8.6, 1.7, 2.2, 0.5)
    colours = [*np.where(parts < 0, palette.BLUE, palette.RED), palette.INK]
    bars = axes.barh([*map(label, PARTS), "Whole change"], sizes, 0.65, starts, color=colours)
    axes.bar_label(bars, [signed(size) for size in sizes], padding=3, fontsize=9)
    axes.use_sticky_edges = False
    axes.margins(x=0.15)
    axes.axvline(0, color=palette.GREY, linewidth=0.8)
    axes.invert_yaxis()
    return charts.png(axes)
