"""A run's related industries, with the names and the selections that its tables, verdicts and drawings share."""

from __future__ import annotations

import re
import textwrap
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .....algorithms.numerics.arrays import Bools, Floats, Ints, Texts, groups
from .....algorithms.regional import Relatedness
from ..regional_economy import Economy

READY = 1.5
"""An opportunity is named if its readiness is at least this."""
_LONGEST_NAME = 48
_REMAINDER = re.compile(r"(all )?other|misc", re.IGNORECASE)
"""The title of a classification's leftovers, which would say nothing of a group."""


@dataclass(frozen=True, eq=False)
class IndustrySpace:
    economy: Economy
    found: Relatedness
    groups: Ints | None
    """None if they were not sought."""

    @cached_property
    def related(self) -> Bools:
        return self.found.related

    @cached_property
    def excess(self) -> Floats:
        return self.found.excess

    @property
    def related_pairs(self) -> int:
        return int(self.related.sum()) // 2

    @cached_property
    def sizeable_eci(self) -> Floats:
        """NaN in the smaller half of the regions, where a few firms of a rare industry can top the index."""
        eci, totals = self.found.eci, self.economy.totals
        return np.where(totals >= np.median(totals[self.found.part == 0]), eci, np.nan)

    @cached_property
    def members(self) -> list[Ints]:
        """Of each group, the one that holds it together most first."""

        def ranked(own: Ints) -> Ints:
            ties = [-matrix[np.ix_(own, own)].sum(axis=1) for matrix in (self.found.proximity, self.excess)]
            return own[np.lexsort(ties)]

        return [] if self.groups is None else [*map(ranked, groups(self.groups))]

    @cached_property
    def real_groups(self) -> list[int]:
        """Those in which most members are related to another beyond chance."""
        return [at for at, own in enumerate(self.members) if self.related[np.ix_(own, own)].any(axis=1).mean() > 0.5]

    @cached_property
    def group_names(self) -> Texts:
        """After the first member. They will name fields beside the members' own, so they are short and distinct."""
        names: dict[str, str] = {}
        for own in self.members:
            code = min(self.economy.sectors[own], key=lambda code: bool(_REMAINDER.match(self.economy.names(code))))
            title = self.economy.names.opening(code).replace(";", ",")
            name = (textwrap.wrap(title, _LONGEST_NAME) or [code])[0].rstrip(",") + (
                " group" if len(own) > 1 else " alone"
            )
            while name.casefold() in names:
                name += f" ({code.replace(';', ',')})"
            names[name.casefold()] = name
        return np.array([*names.values()], dtype=object)

    def times_chance(self, group: int) -> float:
        """The proximity within a group, over what chance gives its members."""
        own = self.members[group]
        pairs = tuple(own[side] for side in np.triu_indices(len(own), 1))
        return float(self.found.proximity[pairs].sum() / (self.found.expected_proximity[pairs].sum() or np.nan))

    def partners(self, sector: int) -> Ints:
        """The related sectors, the one that exceeds chance most first."""
        return np.argsort(-self.excess[sector], kind="stable")[: np.count_nonzero(self.excess[sector])]

    def openings(self, region: int) -> Ints:
        """The sectors that a region lacks while it has unusually many of their relatives, the readiest first."""
        readiness = np.where(self.found.specialised[region], 0, np.nan_to_num(self.found.readiness[region]))
        return np.argsort(-readiness, kind="stable")[: np.count_nonzero(readiness >= READY)]

    def pair_columns(self, first: Ints, second: Ints) -> dict[str, np.ndarray]:
        found = self.found
        return {
            "sector": self.economy.sectors[first],
            "neighbour": self.economy.sectors[second],
            "proximity": found.proximity[first, second],
            "expected": found.expected_proximity[first, second],
            "p_value": found.p_values[first, second],
            "p_adjusted": found.p_adjusted[first, second],
        }

    def opportunity_columns(self, regions: Ints | int, sectors: Ints) -> dict[str, np.ndarray]:
        found = self.found
        return {
            "sector": self.economy.sectors[sectors],
            "density": found.density[regions, sectors],
            "readiness": found.readiness[regions, sectors],
            "related": self.related.sum(axis=1)[sectors],
            "related_held": found.related_held[regions, sectors].astype(int),
            "related_expected": found.related_expected[regions, sectors],
            "count": self.economy.counts[regions, sectors],
            "pci": found.pci[sectors],
        }
