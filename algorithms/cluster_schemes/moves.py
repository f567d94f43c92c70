"""The moves open to the search, each with its sums, in a table that scores them all at once.

Most tables are small, so a step's time goes with its number of calls to numpy, and these are kept few.
"""

from __future__ import annotations

import math

import numpy as np

from ..numerics.arrays import Floats, Ints
from .fans import Fan
from .flags import TIE

COUNT, SIZE, NEW_COUNT, NEW_SIZE, OLD_FIT, MERGED = range(6)
"""The sums of a unit or a move: its establishments and size, the part of those that would leave the residual, the
terms of the likelihood that its clusters now have, and how many clusters those are."""

_TINY = 1e-150


class Additions:
    """Terms to add to the sums of some moves, gathered in the form that ``reduceat`` takes."""

    __slots__ = ("rows", "starts", "terms")

    def __init__(self) -> None:
        self.rows: list[int] = []
        self.starts: list[int] = []
        self.terms: list[int] = []

    def append(self, row: int, terms: list[int]) -> None:
        self.rows.append(row)
        self.starts.append(len(self.terms))
        self.terms += terms


class Moves:
    """A row for each move. The first rows start a cluster in one region; the others hold a set of regions as bits.

    Attributes:
        seeds: The regions of the first rows.
        asleep: So many of the first rows are not scored. The caller knows that they cannot gain.
        terms: What may be added to a move's sums. Row r is for the unit that holds region r. The rows after those are
            for the caller to fill.
        marks: For each term, a bit for each part of the map that it touches, to find the moves near a change at once.
    """

    def __init__(self, seeds: Ints, counts: Floats, sizes: Floats, marks: Ints, least_density: float) -> None:
        self.seeds, self._least_density = seeds, least_density * (1 - TIE)
        self.asleep = 0
        self._row_of_seed = np.zeros(len(counts), dtype=np.intp)
        self._row_of_seed[seeds] = np.arange(len(seeds))
        self.terms = np.zeros((2 * len(counts), 6))
        self.terms[: len(counts), :OLD_FIT].T[:] = counts, sizes, counts, sizes
        self.marks = np.concatenate([marks, marks * 0])
        self.sets = [0] * len(seeds)
        self._free: list[int] = []
        self._sums = np.zeros((len(seeds) + 1024, 6))
        self._marks = np.zeros(len(self._sums), dtype=np.int64)
        # The likelihood gained before the residual changes; minus infinity if the move is barred or gone.
        self._own = np.zeros(len(self._sums))
        self._score(slice(len(seeds)), self.terms.take(seeds, axis=0))

    def new_row(self, members: int) -> int:
        """A row for the set, with sums of 0."""
        if self._free:
            row = self._free.pop()
            self.sets[row] = members
            return row
        self.sets.append(members)
        self._make_room()
        return len(self.sets) - 1

    def _make_room(self) -> None:
        while len(self.sets) > len(self._sums):
            self._sums, self._marks, self._own = _doubled(self._sums), _doubled(self._marks), _doubled(self._own)

    def add(self, additions: Additions) -> None:
        if additions.rows:
            rows, starts, terms = (
                np.fromiter(each, np.intp, len(each)) for each in (additions.rows, additions.starts, additions.terms)
            )
            self._marks[rows] |= np.bitwise_or.reduceat(self.marks[terms], starts)
            self._score(rows, self._sums.take(rows, axis=0) + np.add.reduceat(self.terms.take(terms, axis=0), starts))

    def add_fan(self, fan: Fan) -> None:
        if not fan.sets:
            return
        rows: Ints | slice
        if self._free:
            rows = np.fromiter(map(self.new_row, fan.sets), np.intp, len(fan.sets))
        else:
            rows = slice(len(self.sets), len(self.sets) + len(fan.sets))
            self.sets += fan.sets
            self._make_room()
        self._marks[rows] = fan.marks
        self._score(rows, np.add.reduceat(self.terms.take(fan.units, axis=0), fan.starts))

    def _score(self, rows: Ints | slice, sums: Floats) -> None:
        self._sums[rows] = sums
        count = sums[:, COUNT]
        density = count / (sums[:, SIZE] + _TINY)
        own = count * np.log(density + _TINY) - sums[:, OLD_FIT]
        self._own[rows] = np.where(density >= self._least_density, own, -np.inf) if self._least_density else own

    def drop(self, rows: list[int]) -> None:
        if rows:
            dropped = np.fromiter(rows, np.intp, len(rows))
            self._sums[dropped] = self._marks[dropped] = 0
            self._own[dropped] = -np.inf
            self._free += rows

    def drop_seed(self, region: int) -> None:
        self._own[self._row_of_seed[region]] = -np.inf

    def meeting(self, members: int, marks: int) -> list[int]:
        """The rows whose sets meet ``members``."""
        sets, first = self.sets, len(self.seeds)
        near = (self._marks[first : len(sets)] & marks).nonzero()[0] + first
        return [row for row in near.tolist() if sets[row] & members]

    def best(self, count: float, size: float, prices: Floats, tolerance: float) -> tuple[list[int], float]:
        """The moves that add most to the criterion, and how much; none if that is nothing.

        A move counts only if its cluster is denser than the residual that it leaves.

        Args:
            count, size: The residual's.
            prices: The penalty now, as the second entry; before it with one cluster more, and after it with fewer.
            tolerance: Gains that differ by less are equal.
        """
        sums, own = self._sums[self.asleep : len(self.sets)], self._own[self.asleep : len(self.sets)]
        counts_left, sizes_left = np.maximum(count - sums[:, NEW_COUNT], _TINY), size - sums[:, NEW_SIZE]
        values = counts_left * np.log(counts_left / np.maximum(sizes_left, _TINY))
        values += own
        values -= prices.take(sums[:, MERGED].astype(np.intp), mode="clip")
        now = count * math.log(max(count, _TINY) / size) - prices.item(1)
        # The best moves nearly always count, so only they are checked.
        while len(values) and (most := values.item(values.argmax())) - now > tolerance:
            rows = (values >= most - tolerance).nonzero()[0].tolist()
            barred = []
            for row in rows:
                left, bar = sizes_left.item(row), counts_left.item(row) * (1 + TIE)
                if left <= TIE * size or sums.item(row, COUNT) * left <= bar * sums.item(row, SIZE):
                    barred.append(row)
            if not barred:
                return [self.asleep + row for row in rows], most - now
            values[barred] = -np.inf
        return [], 0.0


def _doubled(values: Floats) -> Floats:
    return np.concatenate([values, np.zeros_like(values)])
