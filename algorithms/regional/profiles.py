"""What each region is good at, and whether it grew by its mix of sectors or on its own."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ..errors import InputError
from ..numerics.arrays import Bools, Floats
from ..progress import Progress, silent, steps
from ..significance import LEVEL, benjamini_hochberg
from .indices import location_quotients

STRONG_QUOTIENT = 1.25


@dataclass(frozen=True, eq=False)
class ShiftShare:
    """The change of each sector in each region, in three parts that add up to it; regions are rows.

    With e₀ and e₁ the counts at the ends of a step, g the growth rate of everything and gₛ that of the sector:

    Attributes:
        national: e₀ g.
        mix: e₀ (gₛ − g). All of a sector that is new everywhere is here.
        competitive: e₁ − e₀ (1 + gₛ). All of a sector that is new only to this region is here.
    """

    national: Floats
    mix: Floats
    competitive: Floats


@dataclass(frozen=True, eq=False)
class RegionalProfiles:
    """Regions are rows and sectors columns. With s a sector's share in the region and S its share in all:

    Attributes:
        quotients: s / S; NaN for an empty region or sector.
        p_value: Of :func:`location_quotients`, whose test takes each unit for an establishment.
        p_adjusted: For the number of regions, sector by sector.
        strong: Whether the quotient is 1.25 or more, and ``p_adjusted`` at most 0.05.
        diversity: 1 / Σ s² for each region: the number of equal sectors that would be as diverse.
        specialisation: Krugman's Σ |s − S| for each region, from 0 to 2.
    """

    quotients: Floats
    p_value: Floats
    p_adjusted: Floats
    strong: Bools
    diversity: Floats
    specialisation: Floats


def regional_profiles(counts: ArrayLike, progress: Progress = silent) -> RegionalProfiles:
    """``counts`` has a row for each region and a column for each sector."""
    amounts = _checked(counts, "regions and sectors", 2)
    totals, sizes = amounts.sum(axis=1), amounts.sum(axis=0)
    quotients, p_value, p_adjusted = np.full((3, *amounts.shape), np.nan)
    for sector in steps(np.flatnonzero(sizes), progress):
        quotients[:, sector], p_value[:, sector] = location_quotients(amounts[:, sector], totals)
        p_adjusted[:, sector] = benjamini_hochberg(p_value[:, sector])
    shares = amounts / np.where(totals > 0, totals, np.nan)[:, None]
    return RegionalProfiles(
        quotients=quotients,
        p_value=p_value,
        p_adjusted=p_adjusted,
        strong=(quotients >= STRONG_QUOTIENT - 1e-12) & (p_adjusted <= LEVEL),
        diversity=1 / (shares**2).sum(axis=1),
        specialisation=np.abs(shares - sizes / sizes.sum()).sum(axis=1),
    )


def shift_share(counts: ArrayLike) -> ShiftShare:
    """``counts`` is by period, region and sector. The parts are summed over the steps between consecutive periods."""
    amounts = _checked(counts, "periods, regions and sectors", 3)
    if len(amounts) < 2:
        raise InputError("Shift-share needs the counts of two periods or more.")
    national, mix, competitive = np.zeros((3, *amounts.shape[1:]))
    for start, end in zip(amounts, amounts[1:]):
        before, after = start.sum(axis=0), end.sum(axis=0)
        with_all = start * (after.sum() / before.sum())
        with_sector = np.where(before > 0, start * (after / np.where(before > 0, before, 1)), end)
        national += with_all - start
        mix += with_sector - with_all
        competitive += end - with_sector
    return ShiftShare(national, mix, competitive)


def _checked(counts: ArrayLike, axes: str, dimensions: int) -> Floats:
    amounts = np.asarray(counts, dtype=float)
    if amounts.ndim != dimensions:
        raise InputError(f"The counts must be an array of {axes}, in that order.")
    if not (np.isfinite(amounts) & (amounts >= 0)).all() or not amounts.any(axis=(-2, -1)).all():
        raise InputError("Counts must be 0 or more, and not all 0 in any period.")
    return amounts
