"""The results panel's chart of one industry, from whichever of a run's layers are in the project."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from qgis.core import QgsFeatureRequest, QgsVectorLayer

from ....algorithms.numerics.arrays import Floats
from ....algorithms.significance import LEVEL
from ... import palette
from ...labels import label
from ...reports import charts
from ...resources import tr
from .partner_chart import partners
from .run_view import RunView, rows_of

_MOST_ROWS, _MOST_BARS = 50_000, 30
_RANKED = ("u", "delta_u", "ellison_glaeser", "ratio", "theta", "gain", "gamma")
_PLAIN = "#bbbbbb"


def industry_chart(sector: str, view: RunView, width: float, height: float, scale: float = 1) -> bytes | None:
    """A PNG of that size in inches, for a screen of that ``scale``, if there is anything to draw."""
    axes = charts.chart("", "", width, height, 0.65, 0.45)
    kinds = (_clusters, _curve, _firms, _regions, _strengths, _ranking, partners) if sector else (_hot_spots,)
    if not any(draw(axes, sector, view) for draw in kinds):
        return None
    axes.xaxis.label.set_fontsize(8)
    axes.yaxis.label.set_fontsize(8)
    axes.tick_params(labelsize=8)
    if axes.get_legend_handles_labels()[0]:
        charts.legend(axes, fontsize=8, ncol=2, loc="lower right", bbox_to_anchor=(1, 0.97))
    return charts.png(axes, scale)


def _bars(axes: Axes, heights: Floats, kinds: Sequence[tuple[np.ndarray, str, str]]) -> None:
    for chosen, colour, text in kinds:
        if chosen.any():
            axes.bar(np.flatnonzero(chosen) + 1, heights[chosen], color=colour, label=text)
    axes.locator_params("x", integer=True)


def _clusters(axes: Axes, sector: str, view: RunView) -> bool:
    if (layer := view.having("increment", "share")) is None:
        return False
    share, p_value = _columns(layer, sector, "share", "p_value")[:, :_MOST_BARS]
    doubtful = p_value > LEVEL
    _bars(
        axes,
        100 * share,
        [(~doubtful, palette.CLUSTERS[3], tr("Cluster")), (doubtful, palette.CHANCE, tr("Could be chance"))],
    )
    axes.set(xlabel=tr("Clusters, the leading one first"), ylabel=tr("% of the industry"))
    return bool(len(share))


def _curve(axes: Axes, sector: str, view: RunView) -> bool:
    if (layer := view.having("distance", "global_hi")) is None:
        return False
    value = "kd" if "kd" in layer.fields().names() else "m"
    distance, curve, low, high = _columns(layer, sector, "distance", value, "global_lo", "global_hi")
    axes.fill_between(distance, low, high, color="#dddddd", label=tr("Range of chance"))
    axes.plot(distance, curve, color=palette.INK, label=tr("This industry"))
    axes.set(xlabel=view.label("distance"), ylabel=view.label(value))
    return bool(len(curve))


def _firms(axes: Axes, sector: str, view: RunView) -> bool:
    if (layer := view.having("d_i", "core")) is None:
        return False
    index, core = _columns(layer, sector, "d_i", "core")
    if not np.isfinite(index).any():
        return False
    parts, names = [index[core == 0], index[core == 1]], [tr("Other firm"), tr("Core firm")]
    axes.hist(parts, 30, stacked=True, color=(palette.SKY, palette.DIVERGING[-1]), label=names)
    axes.set(xlabel=tr("How near a firm's neighbours are (Dᵢ)"), ylabel=tr("Firms"))
    return True


def _regions(axes: Axes, sector: str, view: RunView) -> bool:
    """Of a layer with fields for each sector."""
    fields = view.pages[sector].fields if sector in view.pages else {}
    if not fields or (layer := view.having(*fields.values())) is None:
        return False
    values, p_value = _columns(layer, None, fields["value"], fields.get("p_value", ""))
    _top_regions(axes, values, p_value if "p_value" in fields else None)
    return True


def _strengths(axes: Axes, sector: str, view: RunView) -> bool:
    """Of a table with a row for each region and sector."""
    if (layer := view.having("lq", "p_adjusted", "strong")) is None:
        return False
    _top_regions(axes, *_columns(layer, sector, "lq", "p_adjusted"))
    return True


def _top_regions(axes: Axes, values: Floats, p_value: Floats | None) -> None:
    """Quotients with their p-values, or counts."""
    top = np.argsort(-np.nan_to_num(values))[:_MOST_BARS]
    real = np.zeros(len(top), dtype=bool) if p_value is None else (p_value[top] <= LEVEL) & (values[top] > 1)
    other = "" if p_value is None else tr("Could be chance")
    _bars(axes, values[top], [(real, palette.DIVERGING[-1], tr("Higher than by chance")), (~real, _PLAIN, other)])
    axes.set(xlabel=tr("Regions, the highest first"), ylabel=label("count" if p_value is None else "lq"))


def _hot_spots(axes: Axes, sector: str, view: RunView) -> bool:
    if (layer := view.having("gi_star", "p_adjusted")) is None:
        return False
    score, p_value = _columns(layer, None, "gi_star", "p_adjusted")
    real, known = p_value <= LEVEL, np.isfinite(score)
    parts, names = [score[known & ~real], score[known & real]], [tr("Could be chance"), tr("More than chance")]
    axes.hist(parts, 20, rwidth=1, color=(_PLAIN, palette.DIVERGING[-1]), label=names, log=True)
    axes.set(xlabel=tr("How high a place and its neighbours are (Gi*)"), ylabel=label("n"))
    return True


def _ranking(axes: Axes, sector: str, view: RunView) -> bool:
    summary = view.summary
    field = next((name for name in _RANKED if summary and name in summary.fields().names()), None)
    if summary is None or field is None:
        return False
    (everyone,), (own,) = _columns(summary, None, field), _columns(summary, sector, field)
    ranked = -np.sort(-everyone)
    is_own = np.isin(ranked, own)
    _bars(axes, ranked, [(is_own, palette.RED, tr("This industry")), (~is_own, _PLAIN, tr("The others"))])
    axes.set(xlabel=tr("Industries, the highest first"), ylabel=label(field))
    return True


def _columns(layer: QgsVectorLayer, sector: str | None, *fields: str) -> Floats:
    """NaN for a field that the layer lacks."""
    columns = [layer.fields().indexOf(name) for name in fields]
    request = rows_of(sector).setFlags(QgsFeatureRequest.Flag.NoGeometry).setLimit(_MOST_ROWS)
    request.setSubsetOfAttributes([at for at in columns if at >= 0])
    rows = [
        [value if at >= 0 and isinstance(value := row[at], (int, float)) else np.nan for at in columns]
        for row in layer.getFeatures(request)
    ]
    return np.array(rows, dtype=float).reshape(-1, len(fields)).T
