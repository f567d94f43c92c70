"""Ellison and Glaeser's index, tested by throwing each sector's plants at the map."""

from __future__ import annotations

from collections.abc import Mapping
from functools import partial

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import csc_matrix

from ..errors import InputError
from ..numerics.arrays import Floats
from ..progress import Progress, silent
from ..significance import upper_p
from ..simulation import MonteCarlo
from .indices import shares

MOST_DARTS = 4000
"""A sector of more plants throws half as many of its largest, and as many equal darts in place of the others."""


def dartboard_test(
    counts: Mapping[str, ArrayLike],
    totals: ArrayLike,
    plant_sizes: Mapping[str, ArrayLike] | None = None,
    *,
    test: MonteCarlo,
    progress: Progress = silent,
) -> dict[str, float]:
    """Each sector's chance of so large a Σ (s − x)², if its plants chose regions independently with the odds x.

    A sector of a single plant, or one that is the whole total, is left out of the result.

    Args:
        counts: Each sector's establishments or jobs in each region.
        totals: The same for all sectors, these included.
        plant_sizes: The jobs of each plant, for the sectors where they are known. Elsewhere each unit is one plant.
        test: The throws. One serves all sectors, and a sector's result does not depend on the others.
        progress: The callback.
    """
    odds, everyone = shares(totals), float(np.sum(np.asarray(totals)))
    observed, column = {}, {}
    designs: dict[bytes, tuple[int, Floats]] = {}
    for name, values in counts.items():
        count, sizes = float(np.sum(np.asarray(values))), (plant_sizes or {}).get(name)
        if count > everyone * (1 + 1e-9):
            raise InputError(f"There is more of {name} than of the total. Choose a total that includes the sector.")
        darts = _equal_darts(count) if sizes is None else _darts(shares(sizes))
        if len(darts) < 2 or count > everyone * (1 - 1e-9) or odds.max() == 1:
            continue
        herfindahl = 1 / count if sizes is None else np.sum(shares(sizes) ** 2)
        # The total follows a sector that is part of it, which shrinks their squared difference by the sector's share.
        observed[name] = np.sum((shares(values) - odds) ** 2) / (herfindahl * (1 - count / everyone))
        column[name] = designs.setdefault(darts.tobytes(), (len(designs), darts))[0]
    if not observed or not test.replicates:
        return dict.fromkeys(observed, np.nan)
    weights = np.zeros((max(len(darts) for _, darts in designs.values()), len(designs)))
    for number, darts in designs.values():
        weights[: len(darts), number] = darts / np.linalg.norm(darts)
    throw = partial(_throw, odds, np.cumsum(odds), weights, weights.sum(axis=0))
    simulated = np.array(test.run(throw, "dartboard", progress))
    return {name: float(upper_p(value, simulated[:, column[name]])) for name, value in observed.items()}


def _equal_darts(count: float) -> Floats:
    return np.ones(min(round(count), MOST_DARTS))


def _darts(plants: Floats) -> Floats:
    """Largest first. Stand-ins have the squared size of the plants they replace, so the index keeps its mean."""
    plants, half = -np.sort(-plants[plants > 0]), MOST_DARTS // 2
    if len(plants) <= MOST_DARTS:
        return plants
    return np.append(plants[:half], np.full(half, np.linalg.norm(plants[half:]) / np.sqrt(half)))


def _throw(odds: Floats, cumulative: Floats, weights: Floats, sums: Floats, rng: np.random.Generator) -> Floats:
    """Σ (s − x)² / H for each column of darts, from the regions that are hit alone."""
    darts = len(weights)
    hit, region = np.unique(cumulative.searchsorted(rng.random(darts) * cumulative[-1], "right"), return_inverse=True)
    landed = csc_matrix((np.ones(darts), region, np.arange(darts + 1)), (len(hit), darts)) @ weights
    squares, overlap = np.einsum("ij,ij->j", landed, landed), np.einsum("i,ij->j", odds[hit], landed)
    return squares - 2 * sums * overlap + sums**2 * np.einsum("i,i->", odds, odds)
