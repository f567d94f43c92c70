"""What the integrated estimator found, in plain words."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from ....algorithms.sard import Force, Forces, SardModel
from ....algorithms.significance import LEVEL
from ..builder import listing, number

_SOME_SKILL, _GOOD_SKILL = 0.02, 0.1
"""Less than the first is within what a model gains or loses by chance."""
_FEWEST_WIDTHS = 2.5


def force_findings(found: Forces, decisive: Sequence[str]) -> list[str]:
    """``decisive`` names the places that decide the skill."""
    model, forces = found.model, found.forces
    supported = [name for name, force in forces.items() if force.supported]
    others = [name for name in forces if name not in supported]
    findings = [] if model.converged else ["The fit did not converge, so do not rely on anything below."]
    if not model.p_values:
        findings.append("The forces were not tested, so any of these effects could be chance.")
    elif supported:
        rest = f" They do not support {listing(others).replace(' and ', ' or ')}." if others else ""
        findings.append(f"The data support {listing(supported)}.{rest}")
        findings += false_forces(found)
    else:
        findings.append(
            f"The data support none of the forces: the differences in growth between the {len(found.units):,} units "
            f"could have come about without {listing(others).replace(' and ', ' or ')}."
        )
    shown = supported if model.p_values else [name for name, force in forces.items() if force.estimate]
    findings += [_effect(name, found) for name in sorted(shown, key=lambda name: -forces[name].moved)]
    if supported and others:
        findings.append(
            "Beside a supported force the tests of the others are cautious, and can miss a much weaker one."
        )
    local = model.p_values and not supported and (model.skill or 0) >= _SOME_SKILL
    findings.append(skill_sentence(model) + " That is due to local growth and any controls." * bool(local))
    if decisive:
        findings.append(f"That figure hangs on {listing(decisive)}, where the model is far better or far worse.")
    return findings


def false_forces(found: Forces) -> list[str]:
    """What else could have given the supported forces."""
    doubts = []
    if found.could_be_errors:
        doubts.append(
            "The diffusion may be only measurement error: values that are off by about "
            f"{share(found.mimicking_noise)} at random would look the same. Trust it only if yours are much more exact."
        )
    if found.small_counts and any(force.supported for force in found.forces.values()):
        doubts.append(
            "The amounts are small counts, whose chance births and deaths can pass for forces. Check the result with "
            "larger units."
        )
    return doubts


def has_skill(model: SardModel) -> bool:
    return (model.skill or 0) >= _GOOD_SKILL


def skill_sentence(model: SardModel) -> str:
    if model.skill is None:
        return (
            "This model's skill is unknown: it was not checked on places that it had not seen. The paper's regression "
            "can forecast worse than uniform growth does. The integrated estimator makes that check."
        )
    size = f"{abs(model.skill):.1%} {'smaller' if model.skill > 0 else 'larger'}"
    measured = f"on places that it had not seen, its squared errors were {size} than those of uniform growth"
    if has_skill(model):
        return f"The model has skill: {measured}."
    if model.skill >= _SOME_SKILL:
        return f"The model has little skill: {measured}."
    return f"The model has no skill{' to speak of' * (model.skill > 0)}: {measured}."


def share(value: float) -> str:
    """A share that may be tiny, to two digits."""
    return "–" if math.isnan(value) else f"{_rough(100 * value)}%"


def _rough(value: float) -> str:
    return np.format_float_positional(value, 2, fractional=False, trim="-")


def _effect(name: str, found: Forces) -> str:
    force, years = found.forces[name], found.model.years
    span = f"in {years:g} years" if years != 1 else "in the period"
    moved = f"moved {share(force.moved)} of the total {span}" if math.isfinite(force.moved) else "moved activity"
    how = _how(name, force, found.fullest)
    sentence = f"{name.capitalize()} {moved}, {how}" + (f" (p = {number(force.p_value)})." if force.supported else ".")
    if force.supported and force.p_value > LEVEL / len(found.forces):
        sentence += f" Among {len(found.forces)} tests, that is weak evidence."
    if name in found.fullest.kernels and found.fullest.kernels[name].radius < _FEWEST_WIDTHS * found.width:
        sentence += f" Units of about {_rough(found.width)} km are coarse for that reach, so all sizes are rough."
    if name == "diffusion" and math.isfinite(found.mimicking_noise) and not found.could_be_errors:
        sentence += (
            " Errors in the starting values could look the same only if they were about "
            f"{share(found.mimicking_noise)}, and larger than those at the end."
        )
    return sentence


def _how(name: str, force: Force, model: SardModel) -> str:
    if name == "topography":
        return "towards lower values, such as valleys" if force.estimate > 0 else "towards higher values, such as hills"
    if name == "diffusion":
        return f"from denser places to thinner neighbours, over about {_rough(force.distance)} km"
    way = "towards" if name == "aggregation" else "away from"
    return (
        f"{way} other activity up to {model.kernels[name].radius:g} km away, and {_rough(force.distance)} km on average"
    )
