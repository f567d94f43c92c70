"""The establishments of one period."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..errors import InputError
from ..numerics.arrays import Bools, Floats, Ints


@dataclass(frozen=True, eq=False)
class Establishments:
    """One period's establishments.

    Attributes:
        xy: In km.
        employment: Each one's, 0 or more.
        sector: Each one's, numbered from 0.
        sectors: The number of sectors, some of which may be absent.
        ids: Numbers or texts that name the same establishment in every period. Rows that share one, such as a firm's
            plants, count as one observation. Without ids, periods are taken as separate samples.
    """

    xy: Floats
    employment: Floats
    sector: Ints
    sectors: int
    ids: Ints | None = None

    def __post_init__(self) -> None:
        if (
            not len(self.xy) == len(self.employment) == len(self.sector)
            or not (np.isfinite(self.employment) & (self.employment >= 0)).all()
        ):
            raise InputError("Each establishment needs a place, a sector and an employment of 0 or more.")
        if self.ids is not None and len(self.ids) != len(self.xy):
            raise InputError("Give an id for each establishment, or none at all.")
        if not self.employment.any():
            raise InputError("There is no employment. Choose another weight field, or none to count establishments.")

    @cached_property
    def counts(self) -> Ints:
        """The establishments of each sector."""
        return np.bincount(self.sector, minlength=self.sectors)

    @cached_property
    def totals(self) -> Floats:
        """The employment of each sector."""
        return np.bincount(self.sector, self.employment, self.sectors)

    def large_enough(self, establishments: int = 10, employment: float = 100) -> Bools:
        """Which sectors meet the minimum size of section 3.4."""
        return (self.counts >= establishments) & (self.totals >= employment) & (self.totals > 0)


def observations(periods: Sequence[Establishments]) -> tuple[list[Ints], list[int]]:
    """Each period's rows as numbered independent observations, and the sizes of the samples that these come in.

    With ids, one sample spans all periods. Without, each period is a sample, and is numbered on from the one before.
    """
    ids = [period.ids for period in periods if period.ids is not None]
    sizes = [len(period.xy) for period in periods]
    if not ids:
        return np.split(np.arange(sum(sizes)), np.cumsum(sizes)[:-1]), sizes
    distinct, numbers = np.unique(np.concatenate(ids), return_inverse=True)
    return np.split(numbers, np.cumsum(sizes)[:-1]), [len(distinct)]
