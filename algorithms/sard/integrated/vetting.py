"""The model to forecast with: only what the data support, checked on places that it has not seen."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import dataclass, replace

import numpy as np

from ...numerics.arrays import Bools, Floats
from ...progress import Progress, parts
from ...simulation import MonteCarlo
from ..model import INTEGRATED, TERM_OF, SardModel
from ..solver.evolution import Runaway
from .artefacts import Blur
from .fitting import Fitted
from .inference import FOLDS, Blocks
from .period import Period
from .search import Solution

_DRAWS = 20


@dataclass(frozen=True, eq=False)
class Vetted:
    """The model with its skill, misses and draws; its errors; and the used units that decide the skill."""

    model: SardModel
    errors: Floats
    decisive: Bools


def as_model(period: Period, solution: Solution) -> SardModel:
    coefficients = dict(zip(period.terms, solution.plain.tolist()))
    coefficients.update({TERM_OF[force]: gamma for force, (gamma, _) in solution.interactions.items()})
    coefficients["gamma_d"] = coefficients.pop("gamma_d")
    kernels = {force: kernel for force, (_, kernel) in solution.interactions.items()}
    return SardModel(INTEGRATED, coefficients, kernels, star_size=None, integrated=True)


def vetted(
    period: Period,
    fitted: Fitted,
    blocks: Blocks,
    absent: Collection[str],
    blur: Blur,
    test: MonteCarlo,
    progress: Progress,
) -> Vetted:
    """Refitted with the ``absent`` terms at 0. Fitted to noise, they would decide any long forecast."""
    estimates = as_model(period, fitted.solution).coefficients
    whole, *folds = blocks.refits(absent)
    if not (fitted.converged and any(estimates[term] for term in absent)):
        whole = fitted.solution

    def errors(solution: Solution, progress: Progress) -> Floats:
        try:
            return period.errors(period.solved(solution.plain, list(solution.interactions.values()), progress))
        except Runaway:
            return period.growth

    fitted_errors, *held_out = (errors(solution, share) for solution, share in parts([whole, *folds], progress))
    fold = period.districts % FOLDS
    missed = np.choose(fold, held_out)
    missed_by_uniform = period.growth - np.array([period.growth[fold != each].mean() for each in range(FOLDS)])[fold]
    whole_miss = max(missed_by_uniform @ missed_by_uniform, 1e-300)
    gains = (missed_by_uniform**2 - missed**2) / whole_miss
    # To predict what resampling did is no skill.
    unearned = min(max(gains.sum(), 0), len(gains) * blur.spread**2 / whole_miss)

    mass = period.sizes["amount"]
    classes = np.array_split(np.argsort(mass, kind="stable"), np.clip(len(mass) // 200, 1, 10))
    model = replace(
        as_model(period, whole),
        skill=float(gains.sum() - unearned),
        misses=[[float(np.median(mass[units])), float(np.quantile(np.abs(missed[units]), 0.95))] for units in classes],
        draws=[as_model(period, draw) for draw in blocks.redraws(absent, test, _DRAWS)],
    )
    # Where there is no skill, any unit gives over half of it. So its part must also be large in itself.
    return Vetted(model, fitted_errors, np.abs(gains) > max(abs(gains.sum()) / 2, 0.02, 8 / len(gains)))
