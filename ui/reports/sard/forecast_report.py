"""The report on a SARD forecast."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence

import numpy as np
from scipy.ndimage import gaussian_filter1d

from ....algorithms import Progress
from ....algorithms.numerics.arrays import Floats, Ints
from ....algorithms.progress import part, steps
from ....algorithms.regional import spatial_gini
from ....algorithms.sard import Counterfactual, Forecast, SardModel, Trajectory
from ....algorithms.sard.forecast.inequality import GiniChange
from ....algorithms.sard.forecast.projection import percent_growth, trend_growth
from ....algorithms.significance import LEVEL
from ... import palette
from .. import charts, value_maps
from ..builder import Report, listing, number
from .force_findings import has_skill, share, skill_sentence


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

    report = Report(f"Forecast over {years:g} years", "The SARD model of Fiaschi, Parenti and Ricci, section 4.3.")
    findings = [*cautions, *_outlook(model, forecast, start, areas, years), *_effects(model, forecast, areas, changes)]
    if years > 3 * model.years:
        findings.append(
            f"The horizon is {years / model.years:.0f} times the observed period, which was taken as {model.years:g} "
            f"year{'s' * (model.years != 1)}. Few forces last so long."
        )
    if has_skill(model):
        findings.append(skill_sentence(model))
    else:
        findings.insert(0, f"{skill_sentence(model)} Read what follows as a scenario, not as a prediction.")
    report.findings(findings)

    report.heading("Where it goes")
    growth = percent_growth(start, full.density)
    maps = [value_maps.class_map(canvas, growth, *palette.growth_classes(growth), "growth (%)", 4.6)]
    caption = "Growth up to the horizon. Only blue places shrink."
    if forecast.high is not None:
        doubt = forecast.high / np.where(full.density > 0, full.density, np.nan)
        maps.append(value_maps.class_map(canvas, doubt, *palette.rising_classes(doubt, palette.COUNTS), "factor", 4.6))
        caption += " Beside it, the factor by which each place could end higher or lower."
    report.figures(maps, caption)
    effects = [
        value_maps.diverging_map(canvas, each.effect, f"effect of {force}", 4.6)
        for force, each in steps(sound.items(), part(progress, 0.1, 0.6))
    ]
    for first in range(0, len(effects), 2):
        report.figures(
            effects[first : first + 2],
            "The forecast less one without the force, per km²: red places owe density to it.",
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


def _outlook(model: SardModel, forecast: Forecast, start: Floats, areas: Floats, years: float) -> Iterator[str]:
    full = forecast.full
    before, after = start @ areas, full.density @ areas
    plain = np.expm1(min(trend_growth(model, years), 100))
    yield (
        f"If growth and the forces last, the total goes from {number(before)} to {number(after)} "
        f"({after / before - 1:+,.1%})."
        + f" At the rate of the observed period it would change by {plain:+,.1%}."
        * model.integrated
    )
    if forecast.high is not None:
        filled = full.density > 0
        factor = np.median(forecast.high[filled] / full.density[filled])
        if factor > 10:
            yield "That far ahead the forecast means nothing: a typical place could be off tenfold."
        else:
            yield (
                f"Even if the typical place grows as the model says, any one could end about {1 - 1 / factor:.0%} "
                f"lower or {factor - 1:.0%} higher than its forecast."
            )
    if not model.integrated:
        yield (
            f"The forces should only move mass, but {'made' if full.leak > 0 else 'lost'} {abs(full.leak) / after:.2%} "
            f"of the final total. That was {'corrected' if full.removed else 'left in'}."
        )


def _effects(model: SardModel, forecast: Forecast, areas: Floats, changes: Mapping[str, GiniChange]) -> Iterator[str]:
    moved = {
        force: np.abs(outcome.effect) @ areas / (2 * forecast.full.density @ areas)
        for force, outcome in forecast.without.items()
        if isinstance(outcome, Counterfactual)
    }
    if acting := sorted(filter(moved.get, moved), key=lambda force: -moved[force]):
        shares = listing([f"{force} {share(moved[force])}" for force in acting])
        yield (
            f"The share of the final total that is elsewhere because of each force: {shares}."
            + " They were not tested, so any could be chance." * (not model.p_values)
        )
    if absent := [force for force in moved if model.p_values.get(force, 0) > LEVEL and not moved[force]]:
        yield f"The forecast leaves out what the data do not support: {listing(absent)}."
    if diverged := [force for force in forecast.without if force not in moved]:
        yield f"Without {listing(diverged)} the model diverges, so that effect cannot be given."
    for force, change in changes.items():
        if change.p_value <= LEVEL:
            yield (
                f"Without {force}, neighbours would be {'less' if change.difference > 0 else 'more'} alike: the "
                f"normalised spatial Gini would be {abs(change.difference):.2g} "
                f"{'higher' if change.difference > 0 else 'lower'} (p = {number(change.p_value)})."
            )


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
