"""The report on a SARD forecast."""

from __future__ import annotations

import numpy as np
from scipy.ndimage import gaussian_filter1d

from ....algorithms import Progress
from ....algorithms.numerics.arrays import Floats, Ints
from ....algorithms.progress import part, steps
from ....algorithms.regional import spatial_gini
from ....algorithms.sard import Counterfactual, Forecast
from ... import palette
from .. import charts, value_maps
from ..builder import Report, listing, number


def forecast_report(
    forecast: Forecast,
    start: Floats,
    areas: Floats,
    years: float,
    canvas: value_maps.Canvas,
    pairs: Ints,
    progress: Progress,
) -> Report:
    full = forecast.full
    sound = {force: outcome for force, outcome in forecast.without.items() if isinstance(outcome, Counterfactual)}
    paths = {
        "forecast": full,
        **{f"without {force}{' †' * each.from_fallback}": each.path for force, each in sound.items()},
    }
    densities = {"start": start, **{name: path.density for name, path in paths.items()}}
    before, after = start @ areas, full.density @ areas

    report = Report(f"Forecast over {years:g} years", "The SARD model of Fiaschi, Parenti and Ricci, section 4.3.")
    findings = [
        f"If the estimated forces last, the total goes from {number(before)} to {number(after)} "
        f"({after / before - 1:+.1%}).",
        f"The forces should only move mass, but {'made' if full.leak > 0 else 'lost'} {abs(full.leak) / after:.2%} of "
        f"the final total. That was {'corrected' if full.removed else 'left in'}.",
    ]
    moved = {force: np.abs(outcome.effect) @ areas / (2 * after) for force, outcome in sound.items()}
    if moved:
        shares = [f"{force} {share:.2%}" for force, share in sorted(moved.items(), key=lambda item: -item[1])]
        findings.append(f"The share of the final total that is elsewhere because of each force: {listing(shares)}.")
    if diverged := [force for force in forecast.without if force not in sound]:
        findings.append(f"Without {listing(diverged)} the model diverges, so that effect cannot be given.")
    report.findings(findings)

    report.heading("Where it goes")
    change = full.density - start
    report.figures(
        [value_maps.diverging_map(canvas, change - np.median(change), "change less median")],
        "Red places gain more density than the median one.",
    )
    effects = [
        value_maps.diverging_map(canvas, each.effect, f"effect of {force}", 4.6)
        for force, each in steps(sound.items(), part(progress, 0.1, 0.6))
    ]
    for first in range(0, len(effects), 2):
        report.figures(
            effects[first : first + 2], "The forecast less one without the force: red places owe density to it."
        )

    report.heading("Distribution and inequality")
    report.figures([_distributions(densities)], "The distribution of density over the units that have any.")
    if len(pairs):
        ginis = [spatial_gini(density, pairs) for density in steps(densities.values(), part(progress, 0.6, 1))]
        parts = {name: [getattr(gini, name) for gini in ginis] for name in ("gini", "near", "far", "near_ratio")}
        report.table({"Path": list(densities), **parts})
    report.heading("Account of mass")
    account = {"Growth": "growth", "Made by the forces": "leak", "Losses refused": "held_back", "Removed": "removed"}
    report.table(
        {
            "Path": list(paths),
            "Start": [before] * len(paths),
            **{title: [getattr(path, name) for path in paths.values()] for title, name in account.items()},
            "End": [path.density @ areas for path in paths.values()],
        }
    )
    if any(outcome.from_fallback for outcome in sound.values()):
        report.paragraph("† From the fallback model, which has a heavier aggregation ring and its own forecast.")
    return report


def _distributions(densities: dict[str, Floats]) -> bytes:
    logs = {name: np.log10(values[values > 0]) for name, values in densities.items()}
    low, high = np.quantile(logs["start"], 0.001) - 0.5, max(values.max() for values in logs.values()) + 0.3
    axes = charts.chart("Density per km²", "Share of units, per factor of ten", 7.6)
    for (name, values), colour in zip(
        logs.items(), (palette.GREY, palette.INK, palette.BLUE, palette.GREEN, palette.ORANGE, palette.PINK)
    ):
        counts, edges = np.histogram(values, 300, (low, high))
        curve = gaussian_filter1d(counts / len(values) / (edges[1] - edges[0]), 6, mode="constant")
        axes.semilogx(
            10 ** ((edges[1:] + edges[:-1]) / 2), curve, "--" if "without" in name else "-", color=colour, label=name
        )
    charts.legend(axes)
    return charts.png(axes)
