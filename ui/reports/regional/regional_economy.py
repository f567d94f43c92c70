"""Counts by region and sector, with what a sentence calls each."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ....algorithms.numerics.arrays import Floats, Ints, Texts
from ..wording import SectorNames, told_apart


@dataclass(frozen=True, eq=False)
class Economy:
    """``counts`` has a row for each of the ``ids``, whose names are the ``places``, and a column for each sector."""

    counts: Floats
    sectors: Texts
    names: SectorNames
    ids: Texts
    places: Texts

    @cached_property
    def totals(self) -> Floats:
        return self.counts.sum(axis=-1)

    @cached_property
    def labels(self) -> Texts:
        """The regions within a sentence."""
        return told_apart(self.places, self.ids)

    def heading(self, region: int) -> str:
        """At the start of one."""
        return f"Region {self.ids[region]}" if self.places[region] == self.ids[region] else self.labels[region]

    def titles(self, sectors: Ints) -> list[str]:
        return self.names.each(self.sectors[sectors])


@dataclass(frozen=True, eq=False)
class History(Economy):
    """With such counts of the ``unit`` for each period, along a first axis. A lone period may have no label."""

    periods: Sequence[str]
    unit: str
    is_complete: bool
    """False for a published table, in which a 0 may be a count that is withheld or missing."""

    @property
    def growth(self) -> float:
        return float(self.totals[-1].sum() / self.totals[0].sum() - 1) if len(self.periods) > 1 else np.nan

    @property
    def span(self) -> str:
        return f"{self.periods[0]} to {self.periods[-1]}"

    @cached_property
    def jumps(self) -> Floats:
        """The changes that a missing count could explain: of sectors that a region lacks at just one end."""
        start, end = self.counts[[0, -1]]
        is_listed = start.any(axis=0) & end.any(axis=0) & (not self.is_complete)
        return (end - start) * ((start == 0) != (end == 0)) * is_listed
