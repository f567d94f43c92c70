"""The report on the urbanization index."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np

from ....algorithms.numerics.arrays import Floats
from ....algorithms.urbanization import Urbanization
from ... import palette
from ...palette import figure
from .. import charts, value_maps
from ..builder import Report
from .urbanization_words import SOURCE, Columns, index_findings, titles

_CLASS_COLOURS = {"urban": palette.RED, "neither": palette.GREY, "rural": palette.BLUE, None: palette.INK}
_RANKED = 60


def index_report(
    result: Urbanization,
    columns: Columns,
    density: Floats,
    bandwidth: float,
    profile: Mapping[float, float],
    who: str,
    caveats: Sequence[str],
) -> Report:
    order = np.argsort(-np.nan_to_num(columns["u"], nan=-1), kind="stable")
    ranked = {name: values[order] for name, values in columns.items()}
    large = {
        name: values[(ranked["class"] != "too small") & np.isfinite(ranked["u"])] for name, values in ranked.items()
    }
    report = Report("Urbanization", SOURCE)
    report.findings([*index_findings(result, large, who), *caveats])
    report.figures(
        [
            value_maps.image_map(density, palette.peak_breaks(density), palette.PEAKS, f"{who}s per km²"),
            _profile(profile, bandwidth, result.index),
        ],
        f"The density of {who}s, and the index at other bandwidths. Compare indices only at one bandwidth.",
    )
    report.paragraph(
        f"The urbanization index, {figure(result.index)}, is the density of {who}s around the typical one, smoothed "
        f"over {bandwidth:.3g} km (the bandwidth). It is the density of an even spread (the scale factor) times the "
        "concentration factor. A sector's coefficient is its own index less that of all."
    )
    if len(large["u"]) > 1:
        report.heading("Sectors")
        report.figures(
            [_ranking(large, result.index)],
            f"The density around each sector's {who}s. The line is that of all.",
        )
        report.figures([distribution({"sectors": large["u"]})], "The distribution of the sectors' indices.")
    sizes = {"Employment": ranked["employment"]} if who == "employee" else {}
    shown = {name: ranked[name] for name in ("class", "u", "coefficient", "p_value", "p_adjusted")}
    report.table({**naming(ranked), **shown, "Establishments": ranked["count"], **sizes})
    return report


def naming(sectors: Columns) -> dict[str, np.ndarray]:
    """A table's first columns: the titles, and beside them the codes if those differ."""
    return {"sector": titles(sectors), **({"Code": sectors["sector"]} if "sector_name" in sectors else {})}


def _profile(profile: Mapping[float, float], bandwidth: float, index: float) -> bytes:
    axes = charts.chart("Bandwidth (km)", "Urbanization index (per km²)", 4.2, 3.4)
    axes.semilogx(list(profile), list(profile.values()), "o-", color=palette.GREY, markersize=4)
    axes.plot([bandwidth], [index], "o", color=palette.RED, markersize=7)
    axes.set_xticks(list(profile), [f"{value:.3g}" for value in profile])
    axes.minorticks_off()
    axes.set_ylim(0)
    return charts.png(axes)


def _ranking(sectors: Columns, index: float) -> bytes:
    count = len(sectors["u"])
    rows = np.flatnonzero(np.minimum(np.arange(count), np.arange(count)[::-1]) < _RANKED / 2)[::-1]
    axes = charts.ranking(
        "Urbanization index, per km²" + f" (the top and bottom {_RANKED // 2})" * (count > _RANKED),
        titles(sectors)[rows].tolist(),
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
    axes = charts.chart("Sector's urbanization index (per km²)", "Share of sectors at or below it", 5.6, 3.4)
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
