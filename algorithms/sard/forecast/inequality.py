"""Whether a force changes the spatial Gini of the forecast (figure 4b)."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import stats

from ...geometry.blocks import compact_blocks
from ...numerics.arrays import Floats, Ints
from ...progress import Progress, steps
from ..model import SardModel
from .outcomes import Counterfactual, Forecast


@dataclass(frozen=True)
class GiniChange:
    """The normalised spatial Gini, which is ``near_ratio``, without a force less that with it.

    Attributes:
        difference: That.
        error: Its standard error over blocks of units, for the coefficients as they are.
        p_value: The difference is real only if the force is, and if it does not hang on a few places. So this is the
            larger of those two p-values, which is cautious. NaN if the force was not tested.
    """

    difference: float
    error: float
    p_value: float


def gini_changes(
    model: SardModel, forecast: Forecast, pairs: Ints, centres: Floats, progress: Progress
) -> dict[str, GiniChange]:
    """For each force with a counterfactual. ``pairs`` lists each pair of neighbours once."""
    blocks, changes = compact_blocks(centres), {}
    for force, outcome in steps(forecast.without.items(), progress):
        if isinstance(outcome, Counterfactual):
            (ratio, parts), (other, other_parts) = (
                _near_ratio(outcome.path.density + effect, pairs, blocks) for effect in (outcome.effect, 0)
            )
            difference, error = other - ratio, float(np.linalg.norm(other_parts - parts))
            chance = 2 * stats.t.sf(abs(difference) / error, len(parts) - 1) if error else 1.0
            changes[force] = GiniChange(difference, error, float(np.maximum(chance, model.p_values.get(force, np.nan))))
    return changes


def _near_ratio(x: Floats, pairs: Ints, blocks: Ints) -> tuple[float, Floats]:
    """The mean gap between neighbours over that between any two units, and each block's influence on it."""
    size, order = len(x), np.argsort(x)
    below = np.cumsum(x[order])
    to_all = (x[order] * (2 * np.arange(1, size + 1) - size) + below[-1] - 2 * below) / (size - 1)
    near = np.abs(x[pairs[:, 0]] - x[pairs[:, 1]])
    if not to_all.mean() > 0:
        return np.nan, np.zeros(blocks.max() + 1)
    ratio = float(near.mean() / to_all.mean())
    through_near = sum(np.bincount(blocks[side], near - near.mean(), blocks.max() + 1) for side in pairs.T)
    through_all = np.bincount(blocks[order], to_all - to_all.mean())
    return ratio, (through_near / (2 * len(near)) - 2 * ratio * through_all / size) / to_all.mean()
