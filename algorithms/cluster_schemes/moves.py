"""The moves open to the search, each with its sums, in a table that scores them all at once."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ..numerics.arrays import Floats, Ints
from .criteria import fit
from .geodesics import TIE


@dataclass
class Sums:
    """What one or more units bring to a move. Slots and adding in place make this as fast as a plain tuple.

    Attributes:
        count, area: Their establishments and their area.
        new_count, new_area: The part of those that would leave the residual.
        old_fit: The terms of the likelihood that their clusters now have.
        merged: How many of them are clusters.
        footprint: One bit for each part of the map that they touch, to find the moves near a change at once.
    """

    __slots__ = ("area", "count", "footprint", "merged", "new_area", "new_count", "old_fit")
    count: float
    area: float
    new_count: float
    new_area: float
    old_fit: float
    merged: int
    footprint: int

    def copy(self) -> Sums:
        return Sums(self.count, self.area, self.new_count, self.new_area, self.old_fit, self.merged, self.footprint)

    def add(self, other: Sums) -> None:
        self.count += other.count
        self.area += other.area
        self.new_count += other.new_count
        self.new_area += other.new_area
        self.old_fit += other.old_fit
        self.merged += other.merged
        self.footprint |= other.footprint

    def remove(self, other: Sums) -> None:
        """The footprint stays, since other units may share its bits."""
        self.count -= other.count
        self.area -= other.area
        self.new_count -= other.new_count
        self.new_area -= other.new_area
        self.old_fit -= other.old_fit
        self.merged -= other.merged


class SumsByUnit(dict[int, Sums]):
    """A residual region's are made when they are first needed, since most searches meet few of them."""

    def __init__(self, counts: Floats, areas: Floats, footprints: list[int]) -> None:
        self._counts, self._areas, self._footprints = counts, areas, footprints

    def __missing__(self, region: int) -> Sums:
        count, area, footprint = self._counts.item(region), self._areas.item(region), self._footprints[region]
        sums = Sums(count, area, new_count=count, new_area=area, old_fit=0.0, merged=0, footprint=footprint)
        return self.setdefault(region, sums)


@dataclass
class Move:
    """The two units that a move joins, the set that it closes to as bits, and that set's sums."""

    __slots__ = ("members", "sums", "units")
    units: tuple[int, int]
    members: int
    sums: Sums


class Moves:
    """The table of possible moves. The first rows start a new cluster; the others are keyed by a pair of units."""

    def __init__(self, seeds: Ints, counts: Floats, areas: Floats) -> None:
        self.seeds = seeds
        self.rows = len(self.seeds)
        self.row_of: dict[tuple[int, int], int] = {}
        self.held: dict[int, Move] = {}
        self._free: list[int] = []
        # The likelihood gained before the residual changes, the density, and what leaves the residual.
        values = np.zeros((4, self.rows + 256))
        count, area = counts[self.seeds], areas[self.seeds]
        values[:, : self.rows] = fit(count, area), count / area, count, area
        self._own, self._density, self._new_count, self._new_area = values
        self._merged = np.zeros(self.rows + 256, dtype=np.intp)
        self._footprint = np.zeros(self.rows + 256, dtype=np.int64)

    def put(self, move: Move) -> None:
        row, sums = self._free.pop() if self._free else self._new_row(), move.sums
        self._density[row] = density = sums.count / sums.area if sums.count > 0 else 0.0
        self._own[row] = sums.count * math.log(density or 1) - sums.old_fit
        self._new_count[row], self._new_area[row] = sums.new_count, sums.new_area
        self._merged[row], self._footprint[row] = sums.merged, sums.footprint
        self.row_of[move.units], self.held[row] = row, move

    def _new_row(self) -> int:
        if self.rows == len(self._merged):
            values = np.tile([self._own, self._density, self._new_count, self._new_area], 2)
            self._own, self._density, self._new_count, self._new_area = values
            self._merged, self._footprint = np.tile(self._merged, 2), np.tile(self._footprint, 2)
        self.rows += 1
        return self.rows - 1

    def drop_seeds(self, regions: Ints) -> None:
        self._density[self.seeds.searchsorted(regions)] = -1

    def take_meeting(self, members: int, footprint: int) -> list[Move]:
        """Remove and return the moves whose sets meet ``members``."""
        held = self.held
        near = (self._footprint[: self.rows] & footprint).nonzero()[0].tolist()
        rows = [row for row in near if held[row].members & members]
        freed = np.array(rows, dtype=np.intp)
        self._density[freed], self._footprint[freed] = -1, 0
        self._free += rows
        taken = [held.pop(row) for row in rows]
        for move in taken:
            del self.row_of[move.units]
        return taken

    def gains(self, residual_count: float, residual_area: float, clusters: int, penalty: Floats) -> Floats:
        """What each move adds to the criterion; minus infinity unless its cluster is denser than the residual left."""
        used = slice(self.rows)
        density = self._density[used]
        count, area = residual_count - self._new_count[used], residual_area - self._new_area[used]
        gains = self._own[used] + fit(count, area) - penalty.take(clusters + 1 - self._merged[used], mode="clip")
        gains[(area <= TIE * residual_area) | (density * area <= count * (1 + TIE)) | (density < 0)] = -np.inf
        return gains + (penalty[clusters] - fit(residual_count, residual_area))
