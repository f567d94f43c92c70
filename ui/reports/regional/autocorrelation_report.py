"""The reports on correlograms and the spatial Gini."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ....algorithms.numerics.arrays import Floats
from ....algorithms.regional import Correlogram
from ....algorithms.significance import LEVEL
from ... import palette
from ...captions import Caption
from .. import charts, value_maps
from ..builder import Report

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


def correlogram_report(field: str, caption: Caption, result: Correlogram, columns: Mapping[str, Any]) -> Report:
    by_distance = np.isfinite(columns["to_km"][0])
    x = columns["to_km" if by_distance else "band"]
    report = Report(caption.pages[0].title, caption.method)
    report.findings([caption.pages[0].finding, *[_GEARY_CAVEAT] * bool((result.geary.p_value <= LEVEL).any())])
    pictures = correlogram_charts(
        x, "Band's outer limit (km)" if by_distance else "Order of contiguity", {field: result}
    )
    report.figures(pictures, "Alike neighbours put I above 0 and C below 1. The shading holds 95% of chance.")
    report.table(columns, [name for name in columns if by_distance or not name.endswith("_km")])
    return report


def gini_report(
    field: str, caption: Caption, columns: Mapping[str, Any], canvas: value_maps.Canvas, values: Floats
) -> Report:
    report = Report(caption.pages[0].title, caption.method)
    report.findings([caption.pages[0].finding, *caption.caveats])
    report.figures([value_maps.amount_map(canvas, values, field)], f"The values of “{field}”.")
    report.table(columns)
    return report
