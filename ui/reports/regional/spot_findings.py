"""What a search for hot spots found, in words."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ....algorithms.errors import counted
from ....algorithms.numerics.arrays import Floats, Ints, Texts, groups
from ....algorithms.numerics.graphs import component_labels
from ....algorithms.regional import HotSpots
from ....algorithms.significance import LEVEL
from ..builder import listing, number, percent
from ..wording import rounded, tested_by


@dataclass(frozen=True, eq=False)
class Variable:
    """The values, their bases and the names of their places; and what a sentence calls them and a ``unit``."""

    title: str
    base: str
    unit: str
    names: Texts
    values: Floats
    bases: Floats | None

    def level(self, units: Ints | slice) -> float:
        """The rate of some units together, or their mean."""
        return float(self.values[units].mean() / (1 if self.bases is None else self.bases[units].mean()))

    @cached_property
    def overall(self) -> float:
        return self.level(slice(None))

    @cached_property
    def excess(self) -> Floats:
        """What each has beyond the overall rate or mean."""
        return self.values - self.overall * (1 if self.bases is None else self.bases)


@dataclass(frozen=True, eq=False)
class SpotFindings:
    variable: Variable
    result: HotSpots
    pairs: Ints
    replicates: int
    caveats: Sequence[str]

    @property
    def title(self) -> str:
        return f"Hot spots of {self.variable.title}" + f", as a rate of {self.variable.base}" * bool(self.variable.base)

    @property
    def legend(self) -> str:
        return "A place and its neighbours" if self.replicates else "Gi*, 0 on average"

    @property
    def method(self) -> str:
        rates = " of empirical Bayes rates" * (self.variable.bases is not None)
        tested = tested_by(self.replicates, f"random sets of neighbours, at a false discovery rate of {LEVEL:.0%}")
        return f"Local Moran (Anselin 1995) and Gi* (Ord and Getis 1995){rates}; {tested}."

    @property
    def columns(self) -> dict[str, np.ndarray]:
        result, variable = self.result, self.variable
        rates = {} if variable.bases is None else {"rate": variable.values / variable.bases}
        tests = {field: getattr(result, field) for field in ("local_i", "gi_star", "p_value", "p_adjusted")}
        return {**rates, "neighbours": result.neighbours, **tests, "class": result.classes}

    def members(self, kind: str) -> Ints:
        """The units of a class, the furthest from the overall level first."""
        units = np.flatnonzero(self.result.classes == kind)
        return units[np.argsort(-np.abs(self.variable.excess[units]), kind="stable")]

    def count(self, kind: str) -> int:
        return len(self.members(kind))

    def spots(self, kind: str) -> list[Ints]:
        """The groups of neighbours in a class, ordered as their members are."""
        units, is_in = self.members(kind), self.result.classes == kind
        spot = component_labels(len(is_in), self.pairs[is_in[self.pairs].all(axis=1)])[units]
        found = [units[rows] for rows in groups(np.unique(spot, return_inverse=True)[1])]
        return sorted(found, key=lambda own: -abs(self.variable.excess[own].sum()))

    @cached_property
    def labels(self) -> dict[int, str]:
        """The leading unit of the first few hot spots, and then of the cold ones."""
        hot, cold = self.spots("hot"), self.spots("cold")
        return {int(spot[0]): self.variable.names[spot[0]] for spot in (*hot[: 6 - len(cold[:2])], *cold)}

    @cached_property
    def verdict(self) -> list[str]:
        names, unit = self.variable.names, self.variable.unit
        if not self.replicates:
            top = np.argmax(np.nan_to_num(self.result.gi_star, nan=-np.inf))
            return [f"Nothing was tested against chance. Values are highest in and around {names[top]}."]
        said = [self._of_spots(kind) for kind in ("hot", "cold") if self.count(kind)]
        if not self.count("hot"):
            tested = np.isfinite(self.result.p_value).sum()
            none = "hot spot" if said else "hot or cold spot"
            said.insert(0, f"There is no {none} beyond chance among the {counted(tested, unit)}.")
        return said

    def _of_spots(self, kind: str) -> str:
        variable, units, spots = self.variable, self.members(kind), self.spots(kind)
        if variable.bases is None:
            size = f"a mean of {number(variable.level(units))} against {number(variable.overall)} overall"
        else:
            shares = (percent(each[units].sum() / each.sum()) for each in (variable.values, variable.bases))
            size = "{} of the total on {} of the base".format(*shares)
            size += f", or {rounded(variable.level(units) / variable.overall)} times the overall rate"
        leaders = listing([variable.names[spot[0]] for spot in spots[:3]])
        lead = "It is at" if len(spots) == 1 else "They are around" if len(spots) <= 3 else "The largest are around"
        form = f"{counted(len(units), variable.unit)} form{'s' * (len(units) == 1)}"
        return f"{form} {counted(len(spots), f'{kind} spot')}, with {size}. {lead} {leaders}."

    def remarks(self) -> list[str]:
        """What a reader of the map asks next."""
        variable, result, said = self.variable, self.result, []
        for kind, words in (("high outlier", "High among low"), ("low outlier", "Low among high")):
            if self.count(kind):
                said.append(f"{words} neighbours: {listing(variable.names[self.members(kind)].tolist(), 4)}.")
        if result.classes[top := result.z.argmax()] == "not significant":
            said.append(
                f"{variable.names[top]} stands out most by itself, but its neighbours could be chance. A hot spot "
                "needs high neighbours."
            )
        if self.replicates:
            passed, tested = (result.p_value <= LEVEL).sum(), np.isfinite(result.p_value).sum()
            said.append(
                f"Tested one by one, {passed:,} of {counted(tested, variable.unit)} would pass, and chance alone gives "
                f"up to about {LEVEL * tested:,.0f}. The map allows for that, and keeps "
                f"{(result.p_adjusted <= LEVEL).sum():,}."
            )
        return said
