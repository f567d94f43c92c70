"""Which sectors are totals of others, as a table has them that lists 31-33 beside 311 and 3111.

A code only suggests it, since 1 is no total of 10 and 11 in a plain list. The counts must agree.
"""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from functools import reduce

import numpy as np

from ...algorithms.numerics.arrays import Floats
from .code_systems import Codes, is_a_part, is_grand_total

_SLACK = 0.05
"""By how much rounding may put parts above their total."""
_FEW = 12


@dataclass(frozen=True, eq=False)
class Levels:
    counts: Mapping[str, Floats]
    """Each sector's count in each region, NaN where it is not known."""
    parts: dict[str, set[str]]
    """For each total, all the sectors in it, at any depth."""

    @classmethod
    def of(cls, counts: Mapping[str, Floats]) -> Levels:
        levels = cls(counts, {})
        for total, inside, is_firm in Codes.of(list(counts)).suggestions():
            own, summed = counts[total], levels.total(inside)
            if np.nansum(summed) > 0 and _fits(summed, own) and (is_firm or _fits(own, summed)):
                levels._add(total, inside)
        for part in filter(is_a_part, counts):
            wholes = [name for name in counts if not is_a_part(name) and _fits(counts[part], counts[name])]
            if wholes:
                levels._add(min(wholes, key=lambda name: np.nansum(counts[name])), [part])
        levels._find_sums()
        for total in filter(is_grand_total, counts):
            others = [name for name in counts if name != total and total not in levels.below(name)]
            if others and all(_fits(levels.filled(name), counts[total]) for name in levels.tops(others)):
                levels._add(total, others)
        return levels

    def tops(self, among: Collection[str] | None = None) -> list[str]:
        """Of some sectors, by default of all, the widest that share no part. Totals can overlap, as A-R and C-S do."""
        names = list(self.counts if among is None else among)
        chosen: set[str] = set()
        covered: set[str] = set()
        for name in sorted(names, key=lambda name: (-len(self.below(name)), name)):
            if name not in covered and covered.isdisjoint(self.below(name)):
                chosen.add(name)
                covered |= {name, *self.below(name)}
        return [name for name in names if name in chosen]

    def below(self, name: str) -> set[str]:
        return self.parts.get(name, set())

    def filled(self, name: str) -> Floats:
        """A sector's counts, with what is known of its parts where it is itself withheld."""
        own = self.counts[name]
        if name not in self.parts or not np.isnan(own).any():
            return own
        return np.where(np.isnan(own), self.total(sorted(self.parts[name])), own)

    def total(self, among: Collection[str] | None = None) -> Floats:
        """The sum in which nothing counts twice. It is never below a part, however that was rounded."""
        tops = self.tops(among)
        parts = (self.counts[part] for name in tops for part in self.below(name))
        return reduce(np.fmax, parts, known_sum([self.filled(name) for name in tops]))

    def _add(self, total: str, parts: Collection[str]) -> None:
        inside = set(parts).union(*map(self.below, parts))
        if total not in inside:
            for name in [total, *(name for name, own in self.parts.items() if total in own)]:
                self.parts.setdefault(name, set()).update(inside)

    def _find_sums(self) -> None:
        """Totals whose names do not give them away, such as “Industry”: they equal the sum of others everywhere."""
        names = sorted(self.tops(), key=lambda name: np.nansum(self.counts[name]))
        values = np.column_stack([self.counts[name] for name in names])
        values = values[values.sum(axis=1) > 0]
        values = values[np.argsort(-values.sum(axis=1), kind="stable")[: 2 * len(names) + 50]]
        # In a single region, any numbers add up to something.
        is_widespread = np.count_nonzero(values, axis=0) > 1
        if len(names) < 3 or not is_widespread.any():
            return
        # Only a column that the smaller ones span can be their sum.
        scaled, is_free = values / values.max(axis=1, keepdims=True), np.ones(len(names), dtype=bool)
        unexplained = np.abs(np.diag(np.linalg.qr(scaled, "r")))
        spanned = np.append(unexplained, np.zeros(len(names)))[: len(names)] < 0.02 * np.linalg.norm(scaled, axis=0)
        for column in np.flatnonzero(spanned & is_widespread).tolist():
            smaller = (values[:, :column] <= 1.01 * values[:, [column]]).all(axis=0) & values[:, :column].any(axis=0)
            candidates = np.flatnonzero(smaller & is_free[:column])
            # Among few sectors there are few sums to match by chance.
            doubt = 3 if len(names) <= _FEW else 6
            parts = candidates[_addends(values[:, candidates], values[:, column], doubt)]
            summed = known_sum([self.counts[names[part]] for part in parts]) if len(parts) else None
            if summed is not None and _fits(summed, self.counts[names[column]]):
                self._add(names[column], [names[part] for part in parts])
                is_free[parts] = False


def known_sum(counts: Sequence[Floats]) -> Floats:
    """The sum of what is known; NaN where nothing is."""
    values = np.asarray(counts, dtype=float)
    return np.where(np.isnan(values).all(axis=0), np.nan, np.nansum(values, axis=0))


def _fits(parts: Floats, total: Floats) -> bool:
    return bool(np.nansum(np.maximum(parts - total, 0)) <= _SLACK * np.nansum(parts))


def _addends(candidates: Floats, total: Floats, doubt: float) -> list[int]:
    """Which columns add up to the total in every row, if the odds against chance are over e to the ``doubt``."""
    count = candidates.shape[1]
    if count < 2 or (candidates.sum(axis=1) < 0.99 * total).any():
        return []
    if count <= _FEW:
        choices = (np.arange(2**count)[::-1, None] >> np.arange(count)) & 1
    elif count <= len(total):
        choices = np.array([np.ones(count), np.linalg.lstsq(candidates, total, rcond=None)[0] > 0.5])
    else:
        choices = np.ones((1, count))
    matches = choices[(np.abs(choices @ candidates.T - total) <= 0.01 * total).all(axis=1)]
    surprise = np.minimum(np.log1p(total), 4).sum() - count * np.log(2)
    chosen: list[int] = np.flatnonzero(matches[0]).tolist() if len(matches) and surprise > doubt else []
    # Sectors in fixed proportions add up to each other without being totals.
    return chosen if len(chosen) > 1 and np.linalg.matrix_rank(candidates[:, chosen]) > 1 else []
