"""Which sectors are totals of others, as a table has them that lists 31-33 beside 311 and 3111.

A code only suggests it, since 1 is no total of 10 and 11 in a plain list. The counts must agree.
"""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import reduce
from string import ascii_uppercase

import numpy as np

from ...algorithms.numerics.arrays import Floats

_GRAND_TOTAL = re.compile(
    r"(?:grand )?(?:tota+l[et]?|all|alle|_t|sum|summe|(?:ins)?gesamt|ensemble|razem|合計|総数|总计|全産業)"
    r"(?:[ ,_:-]+(?:for |of )?(?:all|\d))?(?:[ _](?:sectors|industries|activities|nace activities))?",
    re.IGNORECASE,
)
_CODE = re.compile(r"[^\W\d]*\d[\w./–-]*|[A-Z]{1,2}(?:[-_–][A-Z]{1,2})?(?![^\W\d])|[-/]+$")
_RANGE = re.compile(r"(\D*?)(\d+|[A-Z])[-_–]\1?(\d+|[A-Z])")
_DIVISIONS = (1, 5, 10, 35, 36, 41, 45, 49, 55, 58, 64, 68, 69, 77, 84, 85, 86, 90, 94, 97, 99, 100)
_SECTIONS = dict(zip(ascii_uppercase, zip(_DIVISIONS, _DIVISIONS[1:])))
"""In ISIC Rev. 4 and the systems built on it, such as NACE, the first division of each section and of the next."""
_SLACK = 0.05
"""By how much rounding may put parts above their total."""
_FEW = 12


@dataclass(frozen=True, eq=False)
class Levels:
    counts: Mapping[str, Floats]
    """Each sector's count in each region, NaN where it is not known."""
    parts: dict[str, list[str]]
    """For each total, the sectors right below it."""

    @classmethod
    def of(cls, counts: Mapping[str, Floats]) -> Levels:
        levels = cls(counts, {})
        for total, inside, is_firm in _suggested(list(counts)):
            levels._adopt(total, inside, is_firm)
        levels._find_sums()
        for total in filter(_GRAND_TOTAL.fullmatch, counts):
            others = [name for name in levels.tops() if name != total]
            if total in levels.tops() and all(_fits(levels.filled(name), counts[total]) for name in others) and others:
                levels.parts.setdefault(total, []).extend(others)
        return levels

    def tops(self, among: Sequence[str] | None = None) -> list[str]:
        """Those of some sectors, by default of all, that are no part of another of them."""
        names = list(self.counts if among is None else among)
        inside = {part for name in names if name in self.parts for part in self.below(name)}
        return [name for name in names if name not in inside]

    def below(self, name: str) -> Iterator[str]:
        for part in self.parts.get(name, ()):
            yield part
            yield from self.below(part)

    def filled(self, name: str) -> Floats:
        """A sector's counts, with what is known of its parts where it is itself withheld."""
        own = self.counts[name]
        if name not in self.parts or not np.isnan(own).any():
            return own
        return np.where(np.isnan(own), known_sum([self.filled(part) for part in self.parts[name]]), own)

    def total(self, among: Sequence[str] | None = None) -> Floats:
        """The sum in which nothing counts twice. It is never below a part, however that was rounded."""
        tops = self.tops(among)
        parts = (self.counts[part] for name in tops for part in self.below(name))
        return reduce(np.fmax, parts, known_sum([self.filled(name) for name in tops]))

    def _adopt(self, total: str, inside: list[str], is_firm: bool) -> None:
        taken = {part for parts in self.parts.values() for part in parts}
        parts = [name for name in inside if name not in taken and total not in self.below(name)]
        if parts:
            own, summed = self.counts[total], known_sum([self.filled(name) for name in parts])
            if np.nansum(summed) > 0 and _fits(summed, own) and (is_firm or _fits(own, summed)):
                self.parts[total] = parts

    def _find_sums(self) -> None:
        """Totals whose names do not give them away, such as “Industry”: they equal the sum of others everywhere."""
        names = sorted(self.tops(), key=lambda name: np.nansum(self.counts[name]))
        values = np.column_stack([self.counts[name] for name in names])
        values = values[values.sum(axis=1) > 0]
        values = values[np.argsort(-values.sum(axis=1), kind="stable")[: 2 * len(names) + 50]]
        if len(names) < 3 or len(values) < 2:
            return
        # Only a column that the smaller ones span can be their sum.
        scaled, is_free = values / values.max(axis=1, keepdims=True), np.ones(len(names), dtype=bool)
        unexplained = np.abs(np.diag(np.linalg.qr(scaled, "r")))
        spanned = np.append(unexplained, np.zeros(len(names)))[: len(names)] < 0.02 * np.linalg.norm(scaled, axis=0)
        for column in np.flatnonzero(spanned).tolist():
            smaller = (values[:, :column] <= 1.01 * values[:, [column]]).all(axis=0) & values[:, :column].any(axis=0)
            candidates = np.flatnonzero(smaller & is_free[:column])
            # Among few sectors there are few sums to match by chance.
            doubt = 3 if len(names) <= _FEW else 6
            parts = candidates[_addends(values[:, candidates], values[:, column], doubt)]
            summed = known_sum([self.counts[names[part]] for part in parts]) if len(parts) else None
            if summed is not None and _fits(summed, self.counts[names[column]]):
                self.parts.setdefault(names[column], []).extend(names[part] for part in parts)
                is_free[parts] = False


def known_sum(counts: Sequence[Floats]) -> Floats:
    """The sum of what is known; NaN where nothing is."""
    values = np.asarray(counts, dtype=float)
    return np.where(np.isnan(values).all(axis=0), np.nan, np.nansum(values, axis=0))


def stem(name: str) -> str | None:
    """The code that a name starts with, less its filler: 31 of “31----”, and 311 of “311 Food”."""
    found = _CODE.match(name)
    return found and found[0].rstrip("-/.")


def is_range(name: str) -> bool:
    return _RANGE.fullmatch(stem(name) or "") is not None


def _fits(parts: Floats, total: Floats) -> bool:
    return bool(np.nansum(np.maximum(parts - total, 0)) <= _SLACK * np.nansum(parts))


def _suggested(names: Sequence[str]) -> list[tuple[str, list[str], bool]]:
    """Each code that contains others, from the narrowest on; those others; and whether it could hardly be chance."""
    stems = {name: code for name in names if (code := stem(name)) is not None}
    numbers = sorted(int(digits) for code in stems.values() if (digits := re.sub(r"^\D+", "", code)).isdecimal())
    if len(numbers) == len(names) and numbers[-1] - numbers[0] == len(names) - 1 and numbers[0] <= 1 < len(names) - 8:
        return []  # They are simply numbered.
    starting = defaultdict(list)
    for name, code in stems.items():
        for length in range(len(code) + 1):
            starting[code[:length]].append(name)
    found = []
    for name, code in stems.items():
        digits = re.sub(r"^\D+", "", code)
        if ends := _RANGE.fullmatch(code):
            inside, is_firm = [other for other in starting[ends[1]] if _is_between(stems[other], *ends.groups())], True
        elif code in _SECTIONS:
            divisions = (f"{number:02d}" for number in range(*_SECTIONS[code]))
            inside, is_firm = [*starting[code], *(other for start in divisions for other in starting[start])], True
        elif len(starting[code]) > 1 or not code.endswith("0"):
            inside, is_firm = starting[code], len(digits) != 1
        else:
            # Padded to one length, as in 3100 and 3110, or 00 for everything.
            inside = starting[code.rstrip("0")] if code.strip("0") else list(names)
            is_firm = len(code) > 1 and not code.strip("0")
        found.append((name, [other for other in inside if stems.get(other) != code], is_firm))
    return sorted((each for each in found if each[1]), key=lambda each: len(each[1]))


def _is_between(code: str, prefix: str, low: str, high: str) -> bool:
    ends = _RANGE.fullmatch(code)
    starts = [ends[1] + end for end in ends.groups()[1:]] if ends else [code]
    bounds = prefix + low, prefix + high
    return all(len(start) >= len(bounds[0]) and bounds[0] <= start[: len(bounds[0])] <= bounds[1] for start in starts)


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
