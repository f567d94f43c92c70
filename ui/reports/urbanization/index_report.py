"""The report on the urbanization index."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np

from ....algorithms.numerics.arrays import Floats
from ....algorithms.significance import LEVEL
from ....algorithms.urbanization import Urbanization
from ... import palette
from .. import charts, value_maps
from ..builder import Report, listing, number

SOURCE = "The urbanization index of von Auer and Trede."
_CLASS_COLOURS = {"urban": palette.RED, "neither": palette.GREY, "rural": palette.BLUE, None: palette.INK}
_RANKED = 60


def index_report(
    result: Urbanization,
    columns: Mapping[str, np.ndarray],
    density: Floats,
    bandwidth: float,
    profile: Mapping[float, float],
    caveats: Sequence[str],
) -> Report:
    order = np.argsort(-np.nan_to_num(columns["u"], nan=-1), kind="stable")
    ranked = {name: values[order] for name, values in columns.items()}
    large = {
        name: values[(ranked["class"] != "too small") & np.isfinite(ranked["u"])] for name, values in ranked.items()
    }
    findings = [
        f"The typical employee has {number(result.index)} employees per km² around them. An even spread would give "
        f"{number(result.scale_factor)} (the scale factor), so employment is {number(result.concentration_factor)} "
        "times as concentrated as that (the concentration factor)."
    ]
    for kind, direction in (("urban", 1), ("rural", -1)):
        if names := large["sector"][large["class"] == kind][::direction].tolist():
            findings.append(
                f"Significantly {kind} ({len(names)} of {len(large['u'])}), the most {kind} first: {listing(names, 5)}."
            )
    if found := int((large["p_value"] <= LEVEL).sum()):
        findings.append(
            f"One sector in 20 gets such a class by chance. Of these {found}, "
            f"{(large['p_adjusted'] <= LEVEL).sum()} would keep it after the adjustment for many tests."
        )
    report = Report("Urbanization", SOURCE)
    report.findings([*findings, *caveats])
    report.figures(
        [
            value_maps.image_map(density, palette.peak_breaks(density), palette.SEQUENTIAL, "per km²"),
            _profile(profile, bandwidth, result.index),
        ],
        "Smoothed employment, and the index at other bandwidths. Compare indices only at one bandwidth.",
    )
    if len(large["u"]) > 1:
        report.heading("Sectors")
        report.figures(
            [_ranking(large, result.index)],
            "The density that each sector's employees experience. The line is that of all.",
        )
        report.figures([distribution({"sectors": large["u"]})], "The distribution of the sectors' indices.")
    report.table(ranked)
    return report


def _profile(profile: Mapping[float, float], bandwidth: float, index: float) -> bytes:
    axes = charts.chart("Bandwidth (km)", "Urbanization index", 4.2, 3.4)
    axes.semilogx(list(profile), list(profile.values()), "o-", color=palette.GREY, markersize=4)
    axes.plot([bandwidth], [index], "o", color=palette.RED, markersize=7)
    axes.set_xticks(list(profile), [f"{value:.3g}" for value in profile])
    axes.minorticks_off()
    axes.set_ylim(0)
    return charts.png(axes)


def _ranking(sectors: Mapping[str, np.ndarray], index: float) -> bytes:
    count = len(sectors["u"])
    rows = np.flatnonzero(np.minimum(np.arange(count), np.arange(count)[::-1]) < _RANKED / 2)[::-1]
    axes = charts.ranking(
        "Index" + f" (the top and bottom {_RANKED // 2})" * (count > _RANKED), sectors["sector"][rows].tolist()
    )
    axes.axvline(index, color=palette.INK, linewidth=0.8)
    axes.hlines(range(len(rows)), index, sectors["u"][rows], "#dddddd")
    for kind, colour in _CLASS_COLOURS.items():
        if len(at := np.flatnonzero(sectors["class"][rows] == kind)):
            axes.plot(sectors["u"][rows[at]], at, "o", color=colour, markersize=5, label=kind or "not tested")
    charts.legend(axes, loc="lower right")
    return charts.png(axes)


def distribution(indices: Mapping[str, Floats]) -> bytes:
    """The paper's figure 3."""
    axes = charts.chart("Sector's urbanization index", "Share of sectors at or below it", 5.6, 3.4)
    for (name, values), colour in zip(indices.items(), palette.QUALITATIVE[::2]):
        known = np.sort(values[np.isfinite(values)])
        axes.step(
            [*known[:1], *known],
            np.linspace(0, 1, len(known) + bool(len(known))),
            where="post",
            color=colour,
            label=f" {charts.plain(name)}",
        )
    charts.legend(axes, loc="lower right")
    return charts.png(axes)
