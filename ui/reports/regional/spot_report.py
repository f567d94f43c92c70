"""The report on hot spots."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from ... import palette
from .. import charts
from ..builder import Report, listing
from ..value_maps import Canvas, class_map, diverging_map
from .spot_findings import SpotFindings

_MOST_ROWS = 20
_HEAVY_TAIL = 6
"""Beyond so many standard deviations, the scatter plot's axes are logarithmic in their ends."""


def spot_report(findings: SpotFindings, canvas: Canvas, columns: Mapping[str, np.ndarray]) -> Report:
    """The ``canvas`` and ``columns`` are of all units, also those with no value."""
    report = Report(findings.title, findings.method)
    report.findings([*findings.verdict, *findings.remarks()])
    if findings.replicates:
        report.figures([_map(canvas, columns["class"])], "Red and blue are more than chance. White has no value.")
    else:
        report.figures([diverging_map(canvas, columns["gi_star"], findings.legend, 7)], "Any of it may be chance.")
    for kind in ("hot", "cold"):
        if spots := findings.spots(kind):
            report.heading(f"{kind.title()} spots" + f": the largest {_MOST_ROWS}" * (len(spots) > _MOST_ROWS))
            report.table(_table(findings, spots[:_MOST_ROWS]))
    report.heading("Each place against its neighbours")
    report.figures(
        [_scatter(findings)],
        f"Hot spots lie at the upper right. Moran's I is {findings.result.moran:.2f}: it is near 0 if neighbours are "
        "unrelated, and near 1 if they are alike.",
    )
    return report


def _map(canvas: Canvas, classes: np.ndarray) -> bytes:
    kinds = [kind for kind in reversed(palette.HOT_SPOTS) if kind in classes]
    position = np.array([kinds.index(kind) if kind else np.nan for kind in classes])
    labels, shades = zip(*(palette.HOT_SPOTS[kind] for kind in kinds))
    return class_map(canvas, position, range(1, len(kinds)), shades, "", 8, labels)


def _table(findings: SpotFindings, spots: list[np.ndarray]) -> dict[str, list[object]]:
    variable, result = findings.variable, findings.result
    levels = [variable.level(spot) for spot in spots]
    sizes: dict[str, list[object]] = {"Mean": [*levels]}
    if variable.bases is not None:
        totals = [variable.values[spot].sum() for spot in spots]
        sizes = {"total": totals, "Times the overall rate": [level / variable.overall for level in levels]}
    return {
        "Places": [listing(variable.names[spot].tolist(), 3) for spot in spots],
        f"{variable.unit.title()}s": [len(spot) for spot in spots],
        **sizes,
        "Strongest Gi*": [max(result.gi_star[spot], key=abs) for spot in spots],
        "Least adjusted p-value": [result.p_adjusted[spot].min() for spot in spots],
    }


def _scatter(findings: SpotFindings) -> bytes:
    result, what = findings.result, "value" if findings.variable.bases is None else "rate"
    axes = charts.chart(f"Own {what}, in standard deviations from the mean", "Mean of the neighbours", 7.6, 4.4)
    if np.abs(result.z).max() > _HEAVY_TAIL:
        axes.set_xscale("symlog", linthresh=1)
        axes.set_yscale("symlog", linthresh=1)
        for axis in (axes.xaxis, axes.yaxis):
            axis.set_major_formatter("{x:g}")
    for line in (axes.axhline, axes.axvline):
        line(0, color=palette.GREY, linewidth=0.6)
    is_plain = np.isin(result.classes, ("not significant", "not tested"))
    axes.plot(result.z[is_plain], result.lag[is_plain], ".", color=palette.CHANCE, markersize=4)
    for kind, (label, colour) in palette.HOT_SPOTS.items():
        if (own := (result.classes == kind) & ~is_plain & np.isfinite(result.lag)).any():
            axes.plot(result.z[own], result.lag[own], ".", color=colour, markersize=6, label=label)
    named = list(findings.labels)[:8]
    axes.autoscale_view()
    charts.name_points(axes, result.z[named], result.lag[named], [findings.labels[unit] for unit in named])
    if axes.get_legend_handles_labels()[0]:
        charts.legend(axes, loc="lower left", bbox_to_anchor=(0, 1), ncol=4, columnspacing=1, handletextpad=0)
    return charts.png(axes)
