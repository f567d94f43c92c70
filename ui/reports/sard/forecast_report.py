"""The report on a SARD forecast."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np
from scipy.ndimage import gaussian_filter1d

from ....algorithms import Progress
from ....algorithms.numerics.arrays import Floats, Ints
from ....algorithms.progress import part, steps
from ....algorithms.regional import spatial_gini
from ....algorithms.sard import Counterfactual, Forecast, SardModel, Trajectory
from ....algorithms.sard.forecast.inequality import GiniChange
from ....algorithms.sard.forecast.projection import percent_growth
from ... import palette
from .. import charts, value_maps
from ..builder import Report
from .forecast_findings import forecast_findings, span


def forecast_report(
    model: SardModel,
    forecast: Forecast,
    start: Floats,
    areas: Floats,
    years: float,
    cautions: Sequence[str],
    canvas: value_maps.Canvas,
    pairs: Ints,
    changes: Mapping[str, GiniChange],
    progress: Progress,
) -> Report:
    full = forecast.full
    sound = {
        force: outcome
        for force, outcome in forecast.without.items()
        if isinstance(outcome, Counterfactual) and outcome.effect.any()
    }
    paths = {
        "forecast": full,
        **{f"without {force}{' †' * each.from_fallback}": each.path for force, each in sound.items()},
    }
    densities = {"start": start, **{name: path.density for name, path in paths.items()}}

    report = Report(f"Forecast over {span(years)}", "The SARD model of Fiaschi, Parenti and Ricci, section 4.3.")
    report.findings(forecast_findings(model, forecast, start, areas, years, cautions, changes))

    report.heading("Where it goes")
    growth = percent_growth(start, full.density)
    maps = [value_maps.class_map(canvas, growth, *palette.growth_classes(growth), "growth (%)", 4.6)]
    caption = "Growth up to the horizon. Only blue places shrink."
    if forecast.high is not None:
        # In percent, since factors just above 1 would round to one class.
        doubt = percent_growth(full.density, forecast.high)
        classes = palette.rising_classes(doubt, palette.COUNTS)
        maps.append(value_maps.class_map(canvas, doubt, *classes, "could be higher by (%)", 4.6))
        caption += " Beside it, how much higher each place could end. It could end lower by the same factor."
    report.figures(maps, caption)
    effects = [
        value_maps.diverging_map(canvas, each.effect, f"{force}, per km²", 4.6)
        for force, each in steps(sound.items(), part(progress, 0.1, 0.6))
    ]
    for first in range(0, len(effects), 2):
        report.figures(
            effects[first : first + 2],
            "The effect of each force, as the forecast less one without it: red places owe density to it.",
        )

    report.heading("Distribution and inequality")
    report.figures([_distributions(densities)], "The distribution of density over the units that have any.")
    if len(pairs):
        ginis = [spatial_gini(density, pairs) for density in steps(densities.values(), part(progress, 0.6, 1))]
        parts = {name: [getattr(gini, name) for gini in ginis] for name in ("gini", "near", "far", "near_ratio")}
        tests = {
            title: [None, None, *(getattr(changes[force], name) for force in sound)]
            for title, name in (("Its difference", "difference"), ("std_error", "error"), ("p_value", "p_value"))
        }
        report.table({"Path": list(densities), **parts, **tests})
        report.paragraph(
            "The ratio is the normalised spatial Gini, and its difference is from the forecast with that force. A "
            "difference counts only if the data support the force and it does not hang on a few places. So its p-value "
            "is the larger of the force's own and that of the difference."
            + " This model's forces were not tested, so it has none."
            * (not model.p_values)
        )
    if not model.integrated:
        _add_account(report, paths, float(start @ areas), areas)
    if any(outcome.from_fallback for outcome in sound.values()):
        report.paragraph("† From the fallback model, which has a heavier aggregation ring and its own forecast.")
    return report


def _add_account(report: Report, paths: Mapping[str, Trajectory], before: float, areas: Floats) -> None:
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
