"""Tests of change, by swapping the two periods of establishments chosen at random.

An index is F/E, where F = eᵢ·Ke is bilinear in the employment of the sector and of all. With m the mean of both periods
and Δ their difference, F changes by exactly mᵢ·KΔ + Δᵢ·Km. A swap leaves m alone and turns the sign of an
establishment's part of Δ. So the change is a sum of parts, found once, and a replicate only draws their signs.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial

import numpy as np
from scipy.sparse import csc_matrix

from ..numerics.arrays import Floats, Ints, groups
from ..progress import Progress, check_cancelled, part, steps, waiting
from ..significance import two_sided_p
from ..simulation import MonteCarlo
from .establishments import Establishments, observations
from .index import Urbanization
from .smoothing import Smoother

_MOST_BUNDLES = 4096
_ROUNDING = 1e-13


def change_parts(
    smoother: Smoother,
    periods: Sequence[Establishments],
    levels: Sequence[Urbanization],
    rng: np.random.Generator,
    progress: Progress,
) -> Floats:
    """What each random bundle of establishments adds to the change between two periods.

    A row is a bundle. The columns are the index and then each sector's, NaN if it lacks employment in either period.
    """
    start, end = periods
    bundle, bundles = _bundled(periods, rng)
    check_cancelled(progress)
    binning = smoother.binning(np.vstack([start.xy, end.xy]), part(progress, 0, 0.1))
    sector, signed = np.append(start.sector, end.sector), np.append(-start.employment, end.employment)
    check_cancelled(waiting(progress, 0.1))
    # By columns, a product reads each density in order and adds to sums that stay in the processor's cache.
    moved = csc_matrix((signed, bundle, np.arange(len(signed) + 1)), (bundles, len(signed))) @ binning.tocsc()

    # The sectors' mean densities are felt where the bundles changed: mᵢ·KΔ.
    felt, mean_density = np.zeros((bundles, start.sectors)), np.zeros(binning.shape[1])
    for number, rows in steps(list(enumerate(groups(sector, start.sectors))), part(progress, 0.2, 0.95)):
        density = smoother.experienced(binning[rows].T @ np.abs(signed[rows] / 2))
        felt[:, number] = moved @ density
        mean_density += density

    def by_bundle(values: Floats) -> Floats:
        check_cancelled(waiting(progress, 0.95))
        return np.bincount(bundle * start.sectors + sector, values, felt.size).reshape(felt.shape)

    felt, grown = _with_sum(felt + by_bundle(signed * (binning @ mean_density))), _with_sum(by_bundle(signed))
    totals = _with_sum(np.array([start.totals, end.totals]))
    totals[totals == 0] = np.nan
    pooled = np.sum(totals * [[level.index, *level.sector_index] for level in levels], axis=0) / totals.sum(axis=0)
    parts = (felt - pooled * grown) * np.mean(1 / totals, axis=0)
    # A test of signs knows no scale, so it would find a pattern in rounding errors.
    parts[np.abs(parts) < _ROUNDING * pooled[0]] = 0
    return parts


def _with_sum(by_sector: Floats) -> Floats:
    return np.column_stack([by_sector.sum(axis=1), by_sector])


def _bundled(periods: Sequence[Establishments], rng: np.random.Generator) -> tuple[Ints, int]:
    """Each row's bundle, and their number. Separate samples are each dealt evenly, which takes their sizes as given."""
    numbers, samples = observations(periods)
    bundles = min(_MOST_BUNDLES, *samples)
    dealt = np.concatenate([rng.permutation(size) % bundles for size in samples])
    return dealt[np.concatenate(numbers)], bundles


def swap_p_values(parts: Floats, columns: Ints, test: MonteCarlo, progress: Progress) -> Floats:
    """Two-sided, for some columns' sums being chance."""
    chosen = parts[:, columns]
    swapped = test.run(partial(_swapped, chosen), "change", progress, holds_gil=True)
    return two_sided_p(chosen.sum(axis=0), swapped)


def _swapped(parts: Floats, rng: np.random.Generator) -> Floats:
    return rng.choice([-1.0, 1.0], len(parts)) @ parts
