"""What the profiles say of a region, of a sector and of all, in words."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ....algorithms.errors import counted
from ....algorithms.numerics.arrays import Floats, Ints
from ....algorithms.regional import RegionalProfiles, ShiftShare
from ....algorithms.regional.profiles import STRONG_QUOTIENT
from ....algorithms.significance import LEVEL
from ... import palette
from ...captions import MOST_PLACES, Page
from ..builder import listing, number, percent
from ..wording import rounded
from .regional_economy import History

PARTS = ("national", "mix", "competitive")
_DECISIVE, _SLIGHT = 0.25, 0.005
"""Shares of a change, and of the total."""


class Mapped(NamedTuple):
    """The field of the regions that a map shows, its classes and its words."""

    field: str
    breaks: Sequence[float]
    colours: Sequence[str]
    unit: str
    title: str
    legend: str
    finding: str
    caveat: str
    labels: dict[int, str]


def signed(change: float) -> str:
    return palette.figure(round(change, 1 if abs(change) < 10 else 0), signed=True)


def could_decide(doubtful: float, change: float, total: float) -> bool:
    return abs(doubtful) > max(_DECISIVE * abs(change), _SLIGHT * total)


def growth_in_words(start: float, end: float) -> str:
    if start == end:
        return "did not change"
    return f"{'grew' if end > start else 'fell'} by {percent(abs(end / start - 1))}" if start else "grew from nothing"


@dataclass(frozen=True, eq=False)
class ProfileFindings:
    economy: History
    profiles: RegionalProfiles
    parts: ShiftShare | None
    caveats: Sequence[str]

    @property
    def method(self) -> str:
        strong = (
            f"strong means a location quotient of {STRONG_QUOTIENT} or more that passes Fisher's test at {LEVEL:.0%}"
        )
        what = "Diversity is the inverse Herfindahl index" if self.parts is None else "Shift-share (Dunn 1960)"
        return f"{what} of {self.economy.unit} in {len(self.economy.sectors):,} sectors; {strong}."

    @cached_property
    def by_region(self) -> dict[str, Floats]:
        """NaN for a region in which nothing was ever counted, and for growth if there is one period."""
        totals, profiles = self.economy.totals, self.profiles
        unknown = np.full(totals.shape[1], np.nan)
        parts = {part: unknown if self.parts is None else getattr(self.parts, part).sum(axis=1) for part in PARTS}
        start = unknown if self.parts is None else totals[0]
        base = np.where(start > 0, start, np.nan) / 100
        columns = {
            "total": totals[-1],
            "diversity": profiles.diversity,
            "specialisation": profiles.specialisation,
            "strengths": profiles.strong.sum(axis=1),
            "start": start,
            "growth_pct": (totals[-1] - start) / base,
            **parts,
            "competitive_pct": parts["competitive"] / base,
        }
        return {field: np.where(totals.any(axis=0), values, np.nan) for field, values in columns.items()}

    @property
    def median_diversity(self) -> float:
        return float(np.nanmedian(self.profiles.diversity))

    @cached_property
    def mapped(self) -> Mapped:
        return self._diversity() if self.parts is None else self._own_growth()

    def _diversity(self) -> Mapped:
        economy, diversity = self.economy, self.profiles.diversity
        order = np.argsort(-diversity, kind="stable")[: min(MOST_PLACES, np.isfinite(diversity).sum())]
        finding = (
            f"{economy.labels[order[0]]} is the most diverse region: as if it had {rounded(diversity[order[0]])} equal "
            f"sectors, where the median region has {rounded(self.median_diversity)}."
        )
        return Mapped(
            "diversity",
            *palette.rising_classes(diversity),
            "",
            f"How diverse each region is, by {economy.unit}" + f", {economy.periods[0]}" * bool(economy.periods[0]),
            "As diverse as so many equal sectors",
            finding,
            "Small regions lack many sectors by chance, and so look less diverse.",
            {int(at): f"{economy.labels[at]} ({rounded(diversity[at])})" for at in order},
        )

    def _own_growth(self) -> Mapped:
        economy, own, mix = self.economy, *(np.nan_to_num(self.by_region[part]) for part in ("competitive", "mix"))
        order, totals = np.argsort(-own, kind="stable"), economy.totals.sum(axis=1)
        finding = f"The total of {economy.unit} {growth_in_words(totals[0], totals[-1])} from {economy.span}."
        if own[order[0]] > 1e-9 * totals[0]:
            best, worst = (f"{economy.labels[at]} ({signed(own[at])})" for at in order[[0, -1]])
            finding += (
                f" Beyond what its mix of sectors would give, {best} gained most and {worst} lost most. Own growth "
                f"outweighs the mix in {(np.abs(own) > np.abs(mix)).sum():,} of "
                f"{counted(int(economy.totals.any(axis=0).sum()), 'region')}."
            )
        if could_decide(doubtful := economy.jumps.sum(), totals[-1] - totals[0], totals.max()):
            finding += (
                f" But {signed(doubtful)} of the whole change of {signed(totals[-1] - totals[0])} is in counts that "
                "are 0 at one date, perhaps because they are withheld."
            )
        named = [*order[:4][own[order[:4]] > 0], *order[:-3:-1][own[order[:-3:-1]] < 0]]
        return Mapped(
            "competitive_pct",
            *palette.diverging_classes(self.by_region["competitive_pct"]),
            "%",
            f"Where {economy.unit} grew beyond the mix of sectors, {economy.span}",
            "Own growth, as a share of the start",
            finding,
            "Shift-share tests nothing: in a small region a few units make a large percentage."
            + " So does a count that is withheld at one date." * (not economy.is_complete),
            {int(at): f"{economy.labels[at]} ({signed(own[at])})" for at in named},
        )

    def _strong_regions(self) -> str:
        """Nothing if the test is in doubt, since nearly all then pass."""
        having = int(self.profiles.strong.any(axis=1).sum())
        return (
            "" if self.caveats else f"{counted(having, 'region')} {'has' if having == 1 else 'have'} a strong sector."
        )

    def overall(self) -> list[str]:
        return [f"{self.mapped.finding} {self._strong_regions()}".rstrip()]

    @cached_property
    def excess(self) -> Floats:
        """What each region has of each sector beyond the share that it has everywhere."""
        latest = self.economy.counts[-1]
        return latest - np.outer(latest.sum(axis=1), latest.sum(axis=0) / latest.sum())

    def strengths(self, region: int) -> Ints:
        """Its strong sectors, those with the largest excess first."""
        strong = np.flatnonzero(self.profiles.strong[region])
        return strong[np.argsort(-self.excess[region, strong], kind="stable")]

    def of_region(self, region: int) -> list[str]:
        """What it is good at, and then how it grew."""
        economy, strong = self.economy, self.strengths(region)
        name, latest = economy.heading(region), economy.counts[-1, region]
        if not economy.totals[:, region].any():
            return [f"Nothing is counted in {name}."]
        quotients = self.profiles.quotients[region]
        leading = [f"{economy.names(economy.sectors[at])} ({rounded(quotients[at])}×)" for at in strong[:3]]
        good = f"{name} has no strong sector: any high quotient there may be luck."
        if len(strong):
            share = percent(latest[strong].sum() / latest.sum())
            good = (
                f"{name} is strong in {counted(len(strong), 'sector')}, with {share} of its {economy.unit}: "
                f"{'above all ' * (len(strong) > 3)}{listing(leading)}."
            )
        return [good] if self.parts is None else [good, self._growth_of(region), *self._doubt_of(region)]

    def _doubt_of(self, region: int) -> list[str]:
        """Where sectors that a table lists at only one end could decide the verdict."""
        economy, own, jumps = self.economy, self.by_region["competitive"][region], self.economy.jumps[region]
        if not could_decide(jumps.sum(), own, economy.totals[:, region].max()):
            return []
        largest = economy.names(economy.sectors[np.argmax(jumps * jumps.sum())])
        return [
            f"But {signed(jumps.sum())} of the change is in sectors that it has at only one of the dates, above all "
            f"{largest}. If their other counts are withheld or missing, that is no real change."
        ]

    def _growth_of(self, region: int) -> str:
        totals = self.economy.totals[:, region]
        national, mix, own = (self.by_region[part][region] for part in PARTS)
        gap, pace = mix + own, "as all regions did"
        if abs(gap) > 1e-9 * totals.max():
            cause = "on its own" if own * gap > mix * gap else "by its mix of sectors"
            cause = f"mostly {cause}" if own * mix > 0 else cause
            pace = f"{'better' if gap > 0 else 'worse'} than all regions together, {cause}"
        return (
            f"Its total {growth_in_words(totals[0], totals[-1])} from {self.economy.span}, to {number(totals[-1])}. "
            f"It did {pace}: of the change of {signed(totals[-1] - totals[0])}, overall growth gave "
            f"{signed(national)}, the mix {signed(mix)}, and its own growth {signed(own)}."
        )

    def sector_pages(self) -> list[Page]:
        """Those with the most in their strong regions first."""
        economy, gains = self.economy, (self.excess * self.profiles.strong).sum(axis=0)
        order = (at for at in np.argsort(-gains, kind="stable") if economy.counts[:, :, at].any())
        return [economy.names.page(economy.sectors[at], "where it is strong", self._of_sector(at)) for at in order]

    def _of_sector(self, sector: int) -> str:
        economy, strong = self.economy, np.flatnonzero(self.profiles.strong[:, sector])
        name, quotients = economy.names(economy.sectors[sector]), self.profiles.quotients[:, sector]
        top = strong[np.argsort(-self.excess[strong, sector], kind="stable")[:3]]
        leading = listing([f"{economy.labels[at]} ({rounded(quotients[at])}×)" for at in top])
        said = f"No region is strong in {name} beyond chance."
        if len(strong):
            are = "is" if len(strong) == 1 else "are"
            said = (
                f"{counted(len(strong), 'region')} {are} strong in {name}: {'above all ' * (len(strong) > 3)}{leading}."
            )
        if self.parts is None:
            return said
        sizes, own = economy.counts[:, :, sector].sum(axis=1), self.parts.competitive[:, sector]
        best = f" {economy.labels[own.argmax()]} gained most beyond that ({signed(own.max())})." * bool(
            own.max() > 1e-9
        )
        return f"{said} Overall it {growth_in_words(sizes[0], sizes[-1])} from {economy.span}.{best}"
