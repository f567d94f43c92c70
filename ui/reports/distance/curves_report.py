"""The reports on K-density and M."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.ticker import LogLocator

from ....algorithms import Progress
from ....algorithms.distance import Curve
from ....algorithms.numerics.arrays import Floats
from ....algorithms.progress import steps
from ... import palette
from ...labels import distance_labels, label
from .. import charts
from ..builder import Report
from ..wording import rounded
from .curve_findings import CurveFindings, in_words

_KINDS = {
    "kd": ("At what distances sectors are localized", "Share of pairs per {}"),
    "m": ("How common sectors are among their neighbours", "Times as common as overall (M)"),
    "density": ("How common sectors are at each distance from their establishments", "Times as common as overall (m)"),
}
_EFFECTS, _CLASSES = "sector count ratio within_km half_km p_value p_adjusted", "sector class distances gamma psi"
_SHOWN, _LEAST_DRAWN = 40, 0.05


def curves_report(
    findings: CurveFindings,
    method: str,
    pairs: Mapping[str, Floats],
    caveats: Sequence[str],
    progress: Progress,
) -> Report:
    """``pairs`` are :attr:`MFunction.pairs`, for M."""
    title, y_label = _KINDS[findings.kind]
    curves, tested, labels = findings.curves, findings.tested, distance_labels(findings.unit)
    report = Report(title if findings.neighbour is None else f"Which sectors lie near {findings.neighbour}", method)
    report.findings([*findings.overall(pairs), *caveats])
    if len(findings.effects) > 1:
        report.figures(
            [_ranking(findings)],
            "Each sector's clearest departure from chance, and the distance within which it holds.",
        )
    report.heading("All sectors")
    rows = findings.names.table(findings.summary, findings.order)
    report.table(rows, _EFFECTS.split(), labels=labels)
    report.heading("Duranton and Overman's classes")
    report.paragraph(
        "These are for comparing with the literature; for a verdict, quote the ratio above. Before any adjustment for "
        "many tests, a sector is localized if its curve is above the global band at any distance, however slightly or "
        "far, and dispersed if it is only ever below. So most large sectors are localized, even those with few close "
        "neighbours. Γ and Ψ are the areas outside the band."
    )
    report.table(rows, _CLASSES.split(), labels=labels)
    if len(tested) > 1:
        report.figures(
            [_shares(list(tested.values()), findings.unit)],
            "The share of sectors that are localized, and dispersed, at each distance.",
        )
    report.heading("Each sector")
    report.paragraph(
        "The shading is the global band, which a random industry rarely leaves. Dotted lines are the local 5% and 95%."
        + " The curve is m, at about each distance. The ratio above it is M, within one." * (findings.kind == "density")
    )
    drawn = steps([code for code in findings.order if code in curves], progress)
    report.gallery([(findings.of(code), _plot(findings, code, y_label)) for code in drawn])
    return report


def _x_label(unit: str) -> str:
    return label("distance", distance_labels(unit))


def _ranking(findings: CurveFindings) -> bytes:
    effects = findings.effects
    names = sorted(list(effects)[:_SHOWN], key=lambda name: effects[name].ratio)
    ratios = np.maximum([effects[name].ratio for name in names], _LEAST_DRAWN)
    axes = charts.ranking("Times what chance would give", findings.names.each(names))
    axes.barh(range(len(names)), ratios - 1, left=1, color=np.where(ratios > 1, palette.RED, palette.BLUE))
    for row, (name, ratio) in enumerate(zip(names, ratios)):
        axes.text(
            1.03 * max(ratio, 1), row, f"{rounded(effects[name].within)} {findings.unit}", fontsize=7.5, va="center"
        )
    axes.set(xscale="log", xlim=(min(ratios.min(), 1) / 1.2, 1.8 * max(ratios.max(), 1)))
    axes.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5) if ratios.max() < 1000 * ratios.min() else (1,)))
    axes.xaxis.set_major_formatter("{x:g}")
    axes.minorticks_off()
    axes.axvline(1, color=palette.GREY, linewidth=0.6)
    return charts.png(axes)


def _shares(curves: list[Curve], unit: str) -> bytes:
    axes = charts.chart(_x_label(unit), "Share of sectors (%)")
    for name, attribute, colour in (("localized", "excess", palette.RED), ("dispersed", "shortfall", palette.BLUE)):
        axes.plot(
            curves[0].distances,
            100 * np.mean([getattr(curve, attribute) > 0 for curve in curves], axis=0),
            color=colour,
            label=name,
        )
    charts.legend(axes)
    return charts.png(axes)


def _plot(findings: CurveFindings, code: str, y_label: str) -> bytes:
    curve = findings.curves[code]
    axes, x = charts.chart(_x_label(findings.unit), y_label.format(findings.unit), 5, 3), curve.distances
    found = in_words(curve.effect, findings.unit) if curve.effect else "as by chance" if curve.verdict else "not tested"
    doubt = ", which could be chance" * bool(curve.effect and code not in findings.effects)
    axes.set_title(f"{charts.plain(findings.names.opening(code), 50)}\n{found}{doubt}", fontsize=10, loc="left")
    axes.fill_between(x, curve.global_low, curve.global_high, color="#dddddd", linewidth=0)
    axes.plot(x, curve.local_low, x, curve.local_high, linestyle=":", color=palette.GREY, linewidth=1)
    axes.fill_between(x, curve.values - curve.excess, curve.values, color=palette.RED, alpha=0.5, linewidth=0)
    axes.fill_between(
        x, curve.values, np.maximum(curve.values, curve.global_low), color=palette.BLUE, alpha=0.5, linewidth=0
    )
    axes.plot(x, curve.values, color=palette.INK)
    axes.set(xlim=(0, x[-1]), ylim=(0, None))
    return charts.png(axes)
