"""The reports on K-density and M."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from ....algorithms import Progress
from ....algorithms.distance import Curve
from ....algorithms.progress import steps
from ... import palette
from .. import charts
from ..builder import Report, listing

_KINDS = {
    "kd": ("K-density", "After Duranton and Overman (2005).", "Share of pairs per km"),
    "m": ("M function", "After Marcon and Puech (2010).", "M (1 by chance)"),
}


def curves_report(
    kind: str, curves: Mapping[str, Curve], summary: Mapping[str, Any], neighbour: str | None, progress: Progress
) -> Report:
    title, source, y_label = _KINDS[kind]
    tested = {name: curve for name, curve in curves.items() if curve.verdict}
    report = Report(title if neighbour is None else f"{title} with {neighbour}", source)
    findings = [
        f"{len(tested)} of {len(summary['sector'])} sectors were tested against random industries of their size."
    ]
    for verdict, strength, meaning in (("localized", "gamma", "nearer"), ("dispersed", "psi", "farther")):
        if found := sorted(
            (-getattr(curve, strength), name) for name, curve in tested.items() if curve.verdict == verdict
        ):
            whom = "each other" if neighbour is None else neighbour
            findings.append(
                f"{verdict.capitalize()}, so {meaning} {'to' if verdict == 'localized' else 'from'} {whom} than chance "
                f"at some distances ({len(found)}, the strongest first): {listing([name for _, name in found])}."
            )
    report.findings(findings)
    if len(tested) > 1:
        report.figures(
            [_shares(list(tested.values()))],
            "The share of sectors that are localized, and dispersed, at each distance.",
        )
    report.heading("All sectors")
    report.paragraph("Γ is the area by which a curve is above its global band, and Ψ the area by which it is below.")
    report.table(summary, [field for field in summary if not field.endswith("_km")])
    report.heading("Each sector")
    report.paragraph(
        "The shading is the global band, which a random industry rarely leaves. Dotted lines are the local 5% and 95%."
    )
    report.gallery([(name, _plot(name, curve, y_label)) for name, curve in steps(curves.items(), progress)])
    return report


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
    axes.set_title(f"{charts.plain(name)}: {curve.verdict or 'not tested'}", fontsize=10, loc="left")
    axes.fill_between(x, curve.global_low, curve.global_high, color="#dddddd", linewidth=0)
    axes.plot(x, curve.local_low, x, curve.local_high, linestyle=":", color=palette.GREY, linewidth=1)
    axes.fill_between(x, curve.values - curve.excess, curve.values, color=palette.RED, alpha=0.5, linewidth=0)
    axes.fill_between(x, curve.values, curve.values + curve.shortfall, color=palette.BLUE, alpha=0.5, linewidth=0)
    axes.plot(x, curve.values, color=palette.INK)
    axes.set(xlim=(0, x[-1]), ylim=(0, None))
    return charts.png(axes)
