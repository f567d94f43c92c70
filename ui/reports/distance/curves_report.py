"""The reports on K-density and M."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.ticker import LogLocator

from ....algorithms import Progress
from ....algorithms.distance import Curve, Effect
from ....algorithms.numerics.arrays import Floats
from ....algorithms.progress import steps
from ....algorithms.significance import LEVEL
from ... import palette
from .. import charts
from ..builder import Report
from .curve_findings import findings, in_words, rounded, strength

_KINDS = {
    "kd": ("K-density", "After Duranton and Overman (2005).", "Share of pairs per km"),
    "m": ("M function", "After Marcon and Puech (2010).", "M (1 by chance)"),
}
_COLUMNS = "sector count ratio within_km half_km p_value p_adjusted class distances gamma psi"
_SHOWN, _LEAST_DRAWN = 40, 0.05


def curves_report(
    kind: str,
    curves: Mapping[str, Curve],
    summary: Mapping[str, Any],
    neighbour: str | None,
    pairs: Mapping[str, Floats],
    caveats: Sequence[str],
    progress: Progress,
) -> Report:
    """``pairs`` are :attr:`MFunction.pairs`, for M."""
    title, source, y_label = _KINDS[kind]
    tested = {name: curve for name, curve in curves.items() if curve.verdict}
    real = {name for name, p in zip(summary["sector"], summary["p_adjusted"]) if p <= LEVEL}
    effects = {name: curve.effect for name, curve in tested.items() if name in real and curve.effect}
    report = Report(title if neighbour is None else f"{title} with {neighbour}", source)
    counts = dict(zip(summary["sector"], summary["count"]))
    report.findings([*findings(kind, counts, tested, effects, neighbour, pairs), *caveats])
    if len(effects) > 1:
        report.figures(
            [_ranking(effects)], "Each sector's clearest departure from chance, and the distance within which it holds."
        )
    report.heading("All sectors")
    report.paragraph(
        "The class is Duranton and Overman's, before any adjustment for many tests: localized if the curve is above "
        "its global band at any distance, however slightly or far, and dispersed if it is only ever below. Γ and Ψ are "
        "the areas outside the band. Most large sectors are localized in that sense, so go by the ratio."
    )
    report.table(summary, _COLUMNS.split())
    if len(tested) > 1:
        report.figures(
            [_shares(list(tested.values()))],
            "The share of sectors that are localized, and dispersed, at each distance.",
        )
    report.heading("Each sector")
    report.paragraph(
        "The shading is the global band, which a random industry rarely leaves. Dotted lines are the local 5% and 95%."
    )
    report.gallery([(name, _plot(name, curve, y_label)) for name, curve in steps(curves.items(), progress)])
    return report


def _ranking(effects: Mapping[str, Effect]) -> bytes:
    strongest = sorted(effects, key=lambda name: -strength(effects[name]))[:_SHOWN]
    names = sorted(strongest, key=lambda name: effects[name].ratio)
    ratios = np.maximum([effects[name].ratio for name in names], _LEAST_DRAWN)
    axes = charts.ranking("Times what chance would give", names)
    axes.barh(range(len(names)), ratios - 1, left=1, color=np.where(ratios > 1, palette.RED, palette.BLUE))
    for row, (name, ratio) in enumerate(zip(names, ratios)):
        axes.text(1.03 * max(ratio, 1), row, f"{rounded(effects[name].within)} km", fontsize=7.5, va="center")
    axes.set(xscale="log", xlim=(min(ratios.min(), 1) / 1.2, 1.8 * max(ratios.max(), 1)))
    axes.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5) if ratios.max() < 1000 * ratios.min() else (1,)))
    axes.xaxis.set_major_formatter("{x:g}")
    axes.minorticks_off()
    axes.axvline(1, color=palette.GREY, linewidth=0.6)
    return charts.png(axes)


def _shares(curves: list[Curve]) -> bytes:
    axes = charts.chart("Distance (km)", "Share of sectors (%)")
    for name, attribute, colour in (("localized", "excess", palette.RED), ("dispersed", "shortfall", palette.BLUE)):
        axes.plot(
            curves[0].distances,
            100 * np.mean([getattr(curve, attribute) > 0 for curve in curves], axis=0),
            color=colour,
            label=name,
        )
    charts.legend(axes)
    return charts.png(axes)


def _plot(name: str, curve: Curve, y_label: str) -> bytes:
    axes, x = charts.chart("Distance (km)", y_label, 5, 3), curve.distances
    found = in_words(curve.effect) if curve.effect else "as by chance" if curve.verdict else "not tested"
    axes.set_title(f"{charts.plain(name)}: {found}", fontsize=10, loc="left")
    axes.fill_between(x, curve.global_low, curve.global_high, color="#dddddd", linewidth=0)
    axes.plot(x, curve.local_low, x, curve.local_high, linestyle=":", color=palette.GREY, linewidth=1)
    axes.fill_between(x, curve.values - curve.excess, curve.values, color=palette.RED, alpha=0.5, linewidth=0)
    axes.fill_between(
        x, curve.values, np.maximum(curve.values, curve.global_low), color=palette.BLUE, alpha=0.5, linewidth=0
    )
    axes.plot(x, curve.values, color=palette.INK)
    axes.set(xlim=(0, x[-1]), ylim=(0, None))
    return charts.png(axes)
