"""The results panel's chart of one industry, from whichever of a run's layers are in the project."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from qgis.core import QgsExpression, QgsFeatureRequest, QgsVectorLayer

from ...algorithms.numerics.arrays import Floats
from .. import palette
from ..labels import label
from ..reports import charts

_MOST_ROWS = 50_000
_RANKED = ("u", "delta_u", "ellison_glaeser", "ratio", "theta", "gain", "gamma")


def industry_chart(sector: str, summary: QgsVectorLayer, layers: Sequence[QgsVectorLayer]) -> bytes:
    for layer in layers:
        names = layer.fields().names()
        if "increment" in names:
            cluster, increment, essential = _columns(layer, sector, "cluster", "increment", "essential")
            axes = _axes(sector, "cluster", "increment")
            axes.bar(cluster, increment, color=np.where(essential > 0, palette.BLUE, "#bbbbbb").tolist() or None)
            axes.locator_params("x", integer=True)
            return charts.png(axes)
        if "global_hi" in names:
            value = "kd" if "kd" in names else "m"
            distance, curve, low, high = _columns(layer, sector, "distance", value, "global_lo", "global_hi")
            axes = _axes(sector, "distance", value)
            axes.fill_between(distance, low, high, color="#dddddd")
            axes.plot(distance, curve, color=palette.INK)
            return charts.png(axes)
        if "d_i" in names:
            index, core = _columns(layer, sector, "d_i", "core")
            axes = _axes(sector, "d_i", "count")
            axes.hist([index[core == 0], index[core == 1]], 30, stacked=True, color=(palette.SKY, palette.RED))
            return charts.png(axes)

    field = next((name for name in _RANKED if name in summary.fields().names()), "p_adjusted")
    (everyone,), (own,) = _columns(summary, None, field), _columns(summary, sector, field)
    axes, ranked = _axes(sector, "sector", field), -np.sort(-everyone)
    axes.bar(range(len(ranked)), ranked, color=np.where(np.isin(ranked, own), palette.RED, "#bbbbbb").tolist())
    axes.set_xticks([])
    return charts.png(axes)


def _axes(sector: str, x_field: str, y_field: str) -> Axes:
    axes = charts.chart(label(x_field), label(y_field), 4.1, 2.8)
    axes.set_title(charts.plain(sector), fontsize=10, loc="left")
    return axes


def _columns(layer: QgsVectorLayer, sector: str | None, *fields: str) -> Floats:
    request = QgsFeatureRequest().setFlags(QgsFeatureRequest.Flag.NoGeometry).setLimit(_MOST_ROWS)
    if sector is not None:
        request.setFilterExpression(f'"sector" = {QgsExpression.quotedString(sector)}')
    rows = [
        [value if isinstance(value := row[name], (int, float)) else np.nan for name in fields]
        for row in layer.getFeatures(request)
    ]
    return np.array(rows, dtype=float).reshape(-1, len(fields)).T
