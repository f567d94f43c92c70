"""What a forecast comes to, in plain words."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from ....algorithms.numerics.arrays import Floats
from ....algorithms.sard import Counterfactual, Forecast, SardModel
from ....algorithms.sard.forecast.inequality import GiniChange
from ....algorithms.sard.forecast.projection import trend_growth
from ....algorithms.significance import LEVEL
from ..builder import listing, number
from .force_findings import has_skill, share, skill_sentence, skill_verdict

_SCENARIO = "as a scenario, not as a prediction"


def forecast_findings(
    model: SardModel,
    forecast: Forecast,
    start: Floats,
    areas: Floats,
    years: float,
    cautions: Sequence[str],
    changes: Mapping[str, GiniChange],
) -> list[str]:
    """Whether to believe it, what it comes to, and only then how."""
    plain = np.expm1(min(trend_growth(model, years), 100))
    trend = f" At the rate of the observed period it would change by {plain:+,.1%}." * model.integrated
    findings = [total(forecast, start, areas, years) + trend, *cautions, *filter(None, [uncertainty(forecast)])]
    findings += [*far_horizon(model, years), *_effects(model, forecast, areas, changes)]
    if not model.integrated:
        full = forecast.full
        findings.append(
            f"The forces should only move mass, but {'made' if full.leak > 0 else 'lost'} "
            f"{abs(full.leak) / (full.density @ areas):.2%} of the final total. That was "
            f"{'corrected' if full.removed else 'left in'}."
        )
    if has_skill(model):
        return [*findings, skill_sentence(model)]
    return [f"{skill_sentence(model)} Read what follows {_SCENARIO}.", *findings]


def span(years: float) -> str:
    return f"{years:g} year{'s' * (years != 1)}"


def total(forecast: Forecast, start: Floats, areas: Floats, years: float) -> str:
    before, after = start @ areas, forecast.full.density @ areas
    return (
        f"If growth and the forces last, the total goes from {number(before)} to {number(after)} in {span(years)} "
        f"({after / before - 1:+,.1%})."
    )


def trust(model: SardModel, cautions: Sequence[str]) -> str:
    """Skill in one period is no reason to quote a forecast that has its own ``cautions``."""
    return skill_verdict(model) + f" Read this {_SCENARIO}." * (bool(cautions) or not has_skill(model))


def uncertainty(forecast: Forecast) -> str:
    """Nothing for a forecast without a range."""
    if forecast.high is None:
        return ""
    filled = forecast.full.density > 0
    factor = np.median(forecast.high[filled] / forecast.full.density[filled])
    if factor > 10:
        return "That far ahead the forecast means nothing: a typical place could be off tenfold."
    return (
        f"Even if the typical place grows as the model says, any one could end about {share(1 - 1 / factor)} lower or "
        f"{share(factor - 1)} higher than its forecast."
    )


def far_horizon(model: SardModel, years: float) -> list[str]:
    return [
        f"The horizon is {years / model.years:.0f} times the observed period, which was taken as {span(model.years)}. "
        "Few forces last so long."
    ] * (years > 3 * model.years)


def effect_finding(model: SardModel, forecast: Forecast, areas: Floats, force: str, cautions: Sequence[str]) -> str:
    if not (moved := _moved(forecast, areas)[force]):
        why = "the data do not support it" if model.p_values.get(force, 0) > LEVEL else "the model does not have it"
        return f"{force.capitalize()} moves nothing in this forecast, since {why}."
    test = (
        f"The data support it (p = {number(model.p_values[force])})"
        if force in model.p_values
        else "It was not tested, so it could be chance"
    )
    return f"Without {force}, {share(moved)} of the final total would be elsewhere. {test}. {trust(model, cautions)}"


def _moved(forecast: Forecast, areas: Floats) -> dict[str, float]:
    """The share of the final total that is elsewhere because of each force."""
    return {
        force: np.abs(outcome.effect) @ areas / (2 * forecast.full.density @ areas)
        for force, outcome in forecast.without.items()
        if isinstance(outcome, Counterfactual)
    }


def _effects(model: SardModel, forecast: Forecast, areas: Floats, changes: Mapping[str, GiniChange]) -> Iterator[str]:
    moved = _moved(forecast, areas)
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
