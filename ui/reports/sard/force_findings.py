"""What the integrated estimator found, in plain words."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from ....algorithms.numerics.arrays import Floats
from ....algorithms.sard import Force, Forces, SardModel
from ....algorithms.significance import LEVEL
from ..builder import listing, number

_SOME_SKILL, _GOOD_SKILL = 0.02, 0.1
"""Less than the first is within what a model gains or loses by chance."""
_FEWEST_WIDTHS = 2.5
NOT_CONVERGED = "The fit did not converge, so do not rely on any of these results."
NO_VERDICT = (
    "This is the paper's regression alone, which gives no verdict on the forces: its p-values find them in pure noise "
    "too."
)


def verdict(found: Forces) -> str:
    """Which forces the data support, and how much those moved."""
    forces = found.forces
    if not found.model.p_values:
        return "The forces were not tested, so any of their effects could be chance."
    supported = sorted((name for name in forces if forces[name].supported), key=lambda name: -forces[name].moved)
    others = listing([name for name in forces if name not in supported]).replace(" and ", " or ")
    if not supported and found.could_be_resampling:
        return (
            "The data support none of the forces, but cannot rule them out: the end had to be resampled, and on these "
            "cells that cannot be told from a force."
        )
    if not supported:
        return (
            f"The data support none of the forces: the differences in growth between the {len(found.units):,} units "
            f"could have come about without {others}."
        )
    moved = [forces[name].moved for name in supported]
    size = f", which moved {listing([*map(share, moved)])} of the total" * bool(np.isfinite(moved).all())
    weak = all(forces[name].p_value > LEVEL / len(forces) for name in supported)
    return f"The data {'weakly ' * weak}support {listing(supported)}{size}." + f" They do not support {others}." * bool(
        others
    )


def force_findings(found: Forces, decisive: Sequence[str], cautions: Sequence[str]) -> list[str]:
    """``decisive`` names the places that decide the skill. The ``cautions`` qualify the verdict."""
    model, forces = found.model, found.forces
    supported = [name for name, force in forces.items() if force.supported]
    others = [name for name in forces if name not in supported]
    findings = [*[NOT_CONVERGED] * (not model.converged), verdict(found), *false_forces(found), *cautions]
    shown = supported if model.p_values else [name for name, force in forces.items() if force.estimate]
    findings += [_effect(name, found) for name in sorted(shown, key=lambda name: -forces[name].moved)]
    if supported and others:
        findings.append(
            "Beside a supported force the tests of the others are cautious, and can miss a much weaker one."
        )
    if found.missed_trend:
        findings.append(_trend_sentence(*found.missed_trend))
    source = " That is due to local growth and any controls" + ", as well as to the forces" * bool(shown) + "."
    findings.append(skill_sentence(model) + source * ((model.skill or 0) >= _SOME_SKILL))
    if decisive:
        findings.append(f"That figure hangs on {listing(decisive)}, and would be very different without.")
    return findings


def false_forces(found: Forces) -> list[str]:
    """What else could have given the supported forces."""
    doubts = []
    if found.could_be_errors:
        doubts.append(
            "The diffusion may be only errors or passing swings: places that were high or low by chance, and then "
            "fell back, would look the same. These two dates cannot tell that from a flow."
        )
    if found.small_counts and any(force.supported for force in found.forces.values()):
        doubts.append(
            "The amounts are small counts, whose chance births and deaths can pass for forces. Check the result with "
            "larger units."
        )
    return doubts


def resampling_caution(start: Floats, end: Floats, resampled_start: Floats, found: Forces | None) -> str:
    """How large the smoothing of an end that lay on other cells is, beside the changes that the data show."""
    by_resampling, in_all = (
        np.abs(each / (each.sum() or 1) - start / (start.sum() or 1)).sum() / 2 for each in (resampled_start, end)
    )
    effect = (
        "A force is supported only if it moved clearly more than that smoothing, so weaker ones are missed, and the "
        "sizes are less exact than their intervals say."
        if found is not None and found.model.p_values
        else "Such smoothing passes for a force, so rely neither on the coefficients nor on the model file."
    )
    return (
        f"The end was resampled, since its cells do not line up with the start's. That alone can seem to move "
        f"{share(by_resampling)} of the total, and {share(in_all)} moved between the dates. {effect} Two dates that "
        "were published on one grid avoid this."
    )


def has_skill(model: SardModel) -> bool:
    return (model.skill or 0) >= _GOOD_SKILL


def skill_verdict(model: SardModel) -> str:
    """In a few words, for a caption."""
    if model.skill is None:
        return "The model was not checked on places that it had not seen."
    if model.skill < _SOME_SKILL:
        return "The model predicts no better than uniform growth."
    better = "better" if has_skill(model) else "only a little better"
    return f"The model predicts {better} than uniform growth, with {model.skill:.0%} less squared error."


def skill_sentence(model: SardModel) -> str:
    if model.skill is None:
        return (
            "This model's skill is unknown: it was not checked on places that it had not seen. The paper's regression "
            "can forecast worse than uniform growth does. The integrated estimator makes that check."
        )
    size = f"{abs(model.skill):.1%} {'smaller' if model.skill > 0 else 'larger'} than"
    size = size if abs(model.skill) >= 0.001 else "the same as"
    measured = f"on places that it had not seen, its squared errors were {size} those of uniform growth"
    if has_skill(model):
        return f"The model has skill: {measured}."
    if model.skill >= _SOME_SKILL:
        return f"The model has little skill: {measured}."
    return f"The model has no skill{' to speak of' * (model.skill >= 0.001)}: {measured}."


def share(value: float) -> str:
    """A share that may be tiny, to two digits."""
    return "–" if math.isnan(value) else f"{_rough(100 * value)}%"


def _rough(value: float) -> str:
    return np.format_float_positional(value, 2, fractional=False, trim="-")


def _trend_sentence(by: str, low: float, high: float) -> str:
    least, most = ("least dense", "densest") if by == "density" else ("smallest", "largest")
    ends = [f"{share(abs(math.expm1(error)))} {'above' if error > 0 else 'below'}" for error in (low, high)]
    return (
        f"Growth also follows a place's own {'density' if by == 'density' else 'size'} in a way that the model lacks: "
        f"the {least} fifth ended {ends[0]} it, and the {most} fifth {ends[1]}. That is not counted as a force, and "
        "forecasts leave it out. It can make the tests cautious."
    )


def _effect(name: str, found: Forces) -> str:
    force, years = found.forces[name], found.model.years
    span = f"in {years:g} years" if years != 1 else "in the period"
    moved = f"moved {share(force.moved)} of the total {span}" if math.isfinite(force.moved) else "moved activity"
    how = _how(name, force, found)
    sentence = f"{name.capitalize()} {moved}, {how}" + (f" (p = {number(force.p_value)})." if force.supported else ".")
    if force.supported and force.p_value > LEVEL / len(found.forces):
        sentence += f" Among {len(found.forces)} tests, that is weak evidence."
    if force.supported and force.low <= 0 <= force.high:
        sentence += " Its size is so uncertain that its interval reaches 0."
    if name in found.fullest.kernels and found.fullest.kernels[name].radius < _FEWEST_WIDTHS * found.width:
        sentence += f" Units of about {_rough(found.width)} km are coarse for that reach, so all sizes are rough."
    if name == "diffusion" and math.isfinite(found.mimicking_noise) and not found.could_be_errors:
        sentence += " It could also come from starting values that are much less exact than the final ones."
    return sentence


def _how(name: str, force: Force, found: Forces) -> str:
    if name == "topography":
        return "towards lower values, such as valleys" if force.estimate > 0 else "towards higher values, such as hills"
    if name == "diffusion":
        far = f"over about {_rough(force.distance)} km"
        near = f"only into the next units, which are about {_rough(found.width)} km wide"
        return f"from denser places to thinner neighbours, {far if force.distance > found.width / 2 else near}"
    way, radius = "towards" if name == "aggregation" else "away from", found.fullest.kernels[name].radius
    return f"{way} other activity up to {radius:g} km away, and {_rough(force.distance)} km on average"
