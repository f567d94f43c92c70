"""The reports on correlograms and the spatial Gini."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ....algorithms.numerics.arrays import Floats
from ....algorithms.regional import Correlogram, SpatialGini
from ....algorithms.significance import LEVEL
from ... import palette
from .. import charts, value_maps
from ..builder import Report, number

_GEARY_CAVEAT = (
    "That verdict rests on Moran's I. Geary's C also leaves its band where some areas are merely noisier than others, "
    "as rates are among small places."
)


def correlogram_charts(x: Sequence[float] | Floats, x_label: str, results: Mapping[str, Correlogram]) -> list[bytes]:
    pictures = []
    for name, title, neutral in (("moran", "Moran's I", 0), ("geary", "Geary's C", 1)):
        axes = charts.chart(x_label, title, 5, 3.2)
        axes.axhline(neutral, color=palette.GREY, linewidth=0.6)
        for (label, result), colour in zip(results.items(), palette.QUALITATIVE[::2]):
            statistic = getattr(result, name)
            axes.fill_between(x, statistic.low, statistic.high, color=colour, alpha=0.15, linewidth=0)
            axes.plot(x, statistic.value, "o-", color=colour, markersize=4, label=f" {charts.plain(label)}")
        charts.legend(axes)
        pictures.append(charts.png(axes))
    return pictures


def correlogram_report(field: str, result: Correlogram, columns: Mapping[str, Any]) -> Report:
    by_distance = np.isfinite(columns["to_km"][0])
    x = columns["to_km" if by_distance else "band"]
    reach = int(np.argmin([*((result.moran.p_value <= LEVEL) & (result.moran.value > result.moran.high)), False]))
    if np.isnan(result.moran.p_value).all():
        verdict = "It was not tested against chance."
    elif reach:
        limit = f"{number(x[reach - 1])} km" if by_distance else f"order {reach}"
        verdict = f"Neighbours are more alike than chance up to {limit}" + (
            ", and perhaps beyond." if reach == len(x) else "."
        )
    else:
        verdict = "The nearest neighbours are no more alike than chance would make them."
    report = Report(f"Correlogram of {field}", "Moran's I and Geary's C, after Cliff and Ord.")
    report.findings(
        [
            f"In the first band Moran's I is {number(result.moran.value[0])} and Geary's C "
            f"{number(result.geary.value[0])}.",
            verdict,
            *[_GEARY_CAVEAT] * bool((result.geary.p_value <= LEVEL).any()),
        ]
    )
    pictures = correlogram_charts(
        x, "Band's outer limit (km)" if by_distance else "Order of contiguity", {field: result}
    )
    report.figures(pictures, "Alike neighbours put I above 0 and C below 1. The shading holds 95% of chance.")
    report.table(columns, [name for name in columns if by_distance or not name.endswith("_km")])
    return report


def gini_report(
    field: str, result: SpatialGini, columns: Mapping[str, Any], canvas: value_maps.Canvas, values: Floats
) -> Report:
    if np.isnan(result.p_value):
        verdict = "It was not tested against chance."
    elif result.p_robust <= LEVEL:
        verdict = (
            f"Neighbours are more alike than chance (p = {number(result.p_robust)}, allowing for unequal noise), so "
            "inequality is partly between areas."
        )
    elif result.p_value > LEVEL:
        verdict = f"Neighbours are no more alike than chance would make them (p = {number(result.p_robust)})."
    else:
        verdict = (
            f"Neighbours differ less than shuffled values do (p = {number(result.p_value)}), but that is no evidence "
            f"of high and low areas (p = {number(result.p_robust)}, allowing for unequal noise). Some areas may just "
            "be noisier than others, as rates are among small places."
        )
    report = Report(f"Spatial Gini of {field}", "After Rey and Smith (2013).")
    report.findings(
        [
            f"The Gini coefficient is {number(result.gini)}, on a scale from 0 for equality to 1. Two neighbours "
            f"differ by {number(result.near_ratio)} times as much as any two units.",
            verdict,
        ]
    )
    report.table(columns)
    report.figures([value_maps.class_map(canvas, values, *palette.rising_classes(values), field)], "The values.")
    return report
