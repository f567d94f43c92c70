"""The parts of the report on cluster schemes that set industries side by side (the paper's figures 7.2 to 7.4)."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator, PercentFormatter, StrMethodFormatter

from ....algorithms.cluster_schemes import ClusterScheme
from ....algorithms.cluster_schemes.schemes import Span, Spans
from ....algorithms.numerics.arrays import Floats
from ....algorithms.significance import LEVEL
from ... import palette
from .. import charts
from ..builder import Report, listing, number, percent

_FEWEST_FOR_HISTOGRAMS = 5
_CLASSES = [Span(extent, density).pattern for extent in (0, 1) for density in (1, 0)]


def short(pattern: str) -> str:
    return pattern.replace("globally ", "").replace("locally ", "")


def add_histograms(report: Report, schemes: Sequence[ClusterScheme]) -> None:
    """The industries' sizes, and their shares in clusters."""
    if len(schemes) < _FEWEST_FOR_HISTOGRAMS:
        return
    sizes = np.array([scheme.establishments for scheme in schemes])
    shares = np.array([each.counts.sum() / each.establishments for each in schemes if not each.p_value > LEVEL])
    powers = np.log10(sizes)
    decades = np.arange(np.floor(powers.min()), np.floor(powers.max()) + 1.01, 0.25)
    by_size = _histogram("Establishments in the industry", sizes, 10**decades)
    by_size.set_xscale("log")
    by_size.xaxis.set_major_formatter(StrMethodFormatter("{x:,.0f}"))
    by_size.minorticks_off()
    pictures = [charts.png(by_size)]
    caption = (
        f"The {len(sizes):,} industries have a median of {number(np.median(sizes))} establishments (the line), and a "
        f"mean of {number(sizes.mean())}."
    )
    if len(shares):
        by_share = _histogram("Share of its establishments in clusters", shares.clip(0, 1), np.linspace(0, 1, 21))
        by_share.xaxis.set_major_formatter(PercentFormatter(1))
        pictures.append(charts.png(by_share))
        caption += (
            f" Their median share in clusters is {percent(np.median(shares))}, the mean {percent(shares.mean())} and "
            f"the least {percent(shares.min())}."
        )
        if left_out := len(sizes) - len(shares):
            caption += f" That leaves out {left_out:,} whose scheme could be chance."
    report.figures(pictures, caption)


def _histogram(label: str, values: Floats, edges: Floats) -> Axes:
    axes = charts.chart(label, "Industries", 4.4, 3.2, left=0.65)
    axes.hist(values, edges, color=palette.SKY, edgecolor="white")
    axes.axvline(np.median(values), color=palette.INK, linewidth=0.9)
    axes.yaxis.set_major_locator(MaxNLocator(6, integer=True))
    return axes


def pattern_chart(schemes: Mapping[str, ClusterScheme]) -> bytes:
    """The first are named, as far as there is room."""
    axes = _quadrants(7.6, 5.6)
    extent, density = np.array([(scheme.global_extent, scheme.local_density) for scheme in schemes.values()]).T
    for x, reach in ((0.25, "confined"), (0.75, "dispersed")):
        for y, filling in ((0.47, "sparse"), (0.53, "dense")):
            axes.text(x, y, f"{reach} and {filling}", ha="center", va="center", color=palette.GREY, style="italic")
    axes.scatter(extent, density, 22, palette.BLUE, zorder=3)
    axes.set_xlim(right=1.2)
    charts.name_points(axes, extent, density, list(schemes))
    return charts.png(axes)


def _quadrants(width: float, height: float) -> Axes:
    axes = charts.chart("Global extent", "Local density", width, height)
    axes.axhline(0.5, color=palette.GREY, linewidth=0.6)
    axes.axvline(0.5, color=palette.GREY, linewidth=0.6)
    axes.set(xlim=(-0.02, 1.02), ylim=(-0.02, 1.04), xticks=np.linspace(0, 1, 6))
    return axes


def add_thresholds(report: Report, spans: Mapping[str, Spans]) -> None:
    """How the patterns move with μ and ζ. Each industry's spans start with that of the run's own values."""
    own, *_ = settings = list(next(iter(spans.values())))
    moving = [title for title, each in spans.items() if len({span.pattern for span in each.values()}) > 1]
    if moving:
        verdict = (
            f"The pattern depends on them for {len(moving):,} of {len(spans):,}: {listing(moving)}. Quote such a "
            "pattern with its μ and ζ."
        )
    else:
        verdict = "No industry changes its pattern."
    report.heading("How the patterns move with μ and ζ")
    report.paragraph(
        f"More clusters are essential as μ falls or ζ rises. This run has μ = {own[0]:g} and ζ = {own[1]:g}, and the "
        f"table tries others. {verdict}"
    )
    settings.sort()
    classes = [Counter(each[setting].pattern for each in spans.values()) for setting in settings]
    changed = [sum(each[setting].pattern != each[own].pattern for each in spans.values()) for setting in settings]
    report.table(
        {
            "Least weight (μ)": [mu for mu, _ in settings],
            "Least share (ζ)": [zeta for _, zeta in settings],
            **{short(name).capitalize(): [counts[name] for counts in classes] for name in _CLASSES},
            "Unlike this run": changed,
        }
    )
    with_mu, with_zeta = ([setting for setting in settings if setting[held] == own[held]] for held in (1, 0))
    report.figures(
        [
            _tracks(spans, with_mu, own, f"μ from {with_mu[0][0]:g} to {with_mu[-1][0]:g}"),
            _tracks(spans, with_zeta, own, f"ζ from {with_zeta[0][1]:g} to {with_zeta[-1][1]:g}"),
        ],
        "A dot is an industry in this run, and its line shows where other values take it. Red ones change pattern.",
    )


def _tracks(
    spans: Mapping[str, Spans], settings: Sequence[tuple[float, float]], own: tuple[float, float], title: str
) -> bytes:
    axes = _quadrants(4.4, 4.2)
    axes.set_title(title, fontsize=10)
    for moves, colour in ((False, palette.BLUE), (True, palette.RED)):
        chosen = [each for each in spans.values() if (len({each[at].pattern for at in settings}) > 1) == moves]
        tracks = np.reshape([[each[at] for at in settings] for each in chosen], (-1, len(settings), 2))
        segments = np.stack([tracks[:, :-1], tracks[:, 1:]], axis=2).reshape(-1, 2, 2)
        charts.draw_segments(axes, segments, color=colour, linewidth=0.7, alpha=0.6)
        axes.scatter(*tracks[:, settings.index(own)].T, 9, colour, zorder=3)
    return charts.png(axes)
