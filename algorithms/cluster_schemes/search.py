"""The greedy search of section 5.2.

A *unit* is a cluster or a single residual region, and is named by its lowest region. A *move* makes one cluster out
of some units: of one residual region, or of the closure of a cluster and a unit within δ of it. Every move is kept
with its closed set and its sums, and all are scored in one array expression per step. A move's set only ever grows,
so when the scheme changes its closure is resumed, never rebuilt.
"""

from __future__ import annotations

import math

import numpy as np

from ..numerics.arrays import Floats, Ints
from ..progress import Progress, check_cancelled, silent, waiting
from .criteria import fit
from .geodesics import TIE, to_mask
from .network import RegionNetwork

# What a unit brings to a move: its count and area, the same if they leave the residual, and if it is a cluster its
# term of the likelihood and a 1.
Sums = tuple[float, float, float, float, float, int]


def search(
    network: RegionNetwork, counts: Floats, areas: Floats, delta: float, penalty: Floats, progress: Progress = silent
) -> tuple[Ints, float]:
    """Each region's cluster, numbered from 0 with -1 for the residual, and the scheme's gain over no cluster."""
    scheme = _Search(network, counts, areas, network.within(delta), penalty)
    first = None
    while (best := scheme.best_move()) is not None:
        members, gain = best
        # Gains fall roughly geometrically towards zero, which is all that is known of the steps to come.
        first = first or gain
        done = max(0.0, 1 - math.log1p(gain) / math.log1p(first))
        scheme.make(members, waiting(progress, done))
    return scheme.result()


class _Moves:
    """The table of possible moves. The first rows start a new cluster; the others are keyed by a pair of units."""

    def __init__(self, seeds: Ints, counts: Floats, areas: Floats) -> None:
        self.seeds = seeds
        self.rows = len(self.seeds)
        self.row_of: dict[tuple[int, int], int] = {}
        self.held: dict[int, tuple[tuple[int, int], int, Sums, int]] = {}
        self._free: list[int] = []
        # Columns: the likelihood gained before the residual changes, the density, and what leaves the residual.
        self._values = np.zeros((4, self.rows + 256))
        count, area = counts[self.seeds], areas[self.seeds]
        self._values[:, : self.rows] = fit(count, area), count / area, count, area
        self._merged = np.zeros(self.rows + 256, dtype=np.intp)
        # One bit for each part of the map that the move's set touches, to find those near a change at once.
        self._footprint = np.zeros(self.rows + 256, dtype=np.int64)

    def put(self, key: tuple[int, int], members: int, sums: Sums, footprint: int) -> None:
        row = self._free.pop() if self._free else self._new_row()
        count, area, new_count, new_area, old_fit, merged = sums
        density = count / area if count > 0 else 0.0
        self._values[:, row] = count * math.log(density or 1) - old_fit, density, new_count, new_area
        self._merged[row], self._footprint[row] = merged, footprint
        self.row_of[key], self.held[row] = row, (key, members, sums, footprint)

    def _new_row(self) -> int:
        if self.rows == len(self._merged):
            self._values = np.hstack([self._values, self._values])
            self._merged, self._footprint = np.tile(self._merged, 2), np.tile(self._footprint, 2)
        self.rows += 1
        return self.rows - 1

    def drop_seeds(self, regions: Ints) -> None:
        self._values[1, self.seeds.searchsorted(regions)] = -1

    def take_meeting(self, members: int, footprint: int) -> list[tuple[tuple[int, int], int, Sums, int]]:
        """Remove and return the moves whose sets meet ``members``."""
        held = self.held
        near = np.flatnonzero(self._footprint[: self.rows] & footprint).tolist()
        rows = [row for row in near if held[row][1] & members]
        self._values[1, rows], self._footprint[rows] = -1, 0
        self._free += rows
        taken = [held.pop(row) for row in rows]
        for move in taken:
            del self.row_of[move[0]]
        return taken

    def gains(self, residual_count: float, residual_area: float, clusters: int, penalty: Floats) -> Floats:
        """What each move adds to the criterion; minus infinity unless its cluster is denser than the residual left."""
        own, density, new_count, new_area = self._values[:, : self.rows]
        count, area = residual_count - new_count, residual_area - new_area
        gains = own + fit(count, area) - penalty.take(clusters + 1 - self._merged[: self.rows], mode="clip")
        gains[(area <= TIE * residual_area) | (density * area <= count * (1 + TIE)) | (density < 0)] = -np.inf
        return gains + (penalty[clusters] - fit(residual_count, residual_area))


class _Search:
    def __init__(
        self, network: RegionNetwork, counts: Floats, areas: Floats, near: list[list[int]], penalty: Floats
    ) -> None:
        self.paths = paths = network.geodesics
        self.counts, self.areas, self.near, self.penalty = counts, areas, near, penalty
        self.residual_count, self.residual_area = float(counts.sum()), float(areas.sum())
        self.tolerance = 1e-9 + 1e-13 * abs(float(fit(self.residual_count, self.residual_area)))
        self.is_seed = counts > 0
        self.is_seed[paths.around_enclaves] = False
        self.moves = _Moves(np.flatnonzero(self.is_seed), counts, areas)
        # By region: its unit's name, set and rim.
        self.unit = paths.regions.copy()
        self.unit_bits = paths.bit.copy()
        self.unit_rim: list[tuple[int, ...]] = paths.alone.copy()
        # By cluster: its sums and footprint, and the regions within δ of it. Then all in clusters of several regions.
        self.clusters: dict[int, tuple[Sums, int]] = {}
        self.reach: dict[int, set[int]] = {}
        self.in_larger_clusters = 0
        # Section 5.2.1 takes every single region for a solid, but one that surrounds another is not.
        for region in paths.around_enclaves:
            self._put((region, region), paths.bit[region], [region], [region], (0, 0, 0, 0, 0, 0), 0, silent)

    def best_move(self) -> tuple[int, float] | None:
        """The cluster that the best move makes, and its gain. See :meth:`_tie_break` for equal moves."""
        moves = self.moves
        gains = moves.gains(self.residual_count, self.residual_area, len(self.clusters), self.penalty)
        best = float(gains.max(initial=0))
        if best <= self.tolerance:
            return None
        rows = np.flatnonzero(gains >= best - self.tolerance)
        tied = {moves.held[row][1] for row in rows[rows >= len(moves.seeds)].tolist()}
        if len(seeds := moves.seeds[rows[rows < len(moves.seeds)]]):
            tied.add(self.paths.bit[seeds[self.paths.degrees[seeds].argmin()]])
        return (min(tied, key=self._tie_break) if len(tied) > 1 else tied.pop()), best

    def _tie_break(self, members: int) -> tuple[int, list[int]]:
        """The most compact cluster wins, that with the fewest links leaving it; then that with the lowest regions."""
        regions = self._regions(members).tolist()
        inside = set(regions)
        return sum(other not in inside for region in regions for other in self.paths.neighbours[region]), regions

    def make(self, members: int, progress: Progress) -> None:
        """Make the set a cluster, and bring the moves up to date."""
        check_cancelled(progress)
        regions = self._regions(members)
        pieces = [
            (self.paths.bit[unit], self.unit_rim[unit], self._totals(unit)[0])
            for unit in sorted({self.unit[region] for region in regions.tolist()})
        ]
        name = self._register(members, regions)
        sums, footprint = self.clusters[name]
        unit, row_of = self.unit, self.moves.row_of

        # Where several moves now join the same two units, the largest set has the least left to do.
        for (a, b), held, held_sums, held_footprint in sorted(
            self.moves.take_meeting(members, footprint), key=lambda move: -move[2][1]
        ):
            a, b = unit[a], unit[b]
            key = (a, b) if a < b else (b, a)
            if a == b == name or key in row_of:
                continue
            pending: list[int] = []
            count, area, new_count, new_area, old_fit, merged = held_sums
            for bit, rim, piece in pieces:
                if held & bit:
                    count, area, new_count, new_area = (
                        count - piece[0],
                        area - piece[1],
                        new_count - piece[2],
                        new_area - piece[3],
                    )
                    old_fit, merged = old_fit - piece[4], merged - piece[5]
                else:
                    pending += rim
            joined = (count + sums[0], area + sums[1], new_count, new_area, old_fit + sums[4], merged + 1)
            self._put(key, held | members, pending, [], joined, held_footprint | footprint, progress)

        for other in {unit[region] for region in self.reach[name]}:
            key = (name, other) if name < other else (other, name)
            if key in row_of:
                continue
            if len(regions) == 1 and not self.unit_bits[other] & self.in_larger_clusters:
                solid, between = self.paths.pair_solid(key, progress)
                if not solid & self.in_larger_clusters:
                    self._put(key, solid, [], [other, *between], sums, footprint, progress)
                    continue
            # Of two solids, it is enough to look out from one.
            rims = self.unit_rim[other], self.unit_rim[name]
            pending = list(rims[len(rims[1]) < len(rims[0])])
            self._put(key, members | self.unit_bits[other], pending, [other], sums, footprint, progress)

    def _put(
        self,
        key: tuple[int, int],
        members: int,
        pending: list[int],
        uncounted: list[int],
        sums: Sums,
        footprint: int,
        progress: Progress,
    ) -> None:
        """Close a move's set, add up the units that are not yet in its sums, and store it."""
        if pending:
            members, taken = self.paths.close(members, pending, self.unit_bits, self.unit_rim, progress)
            uncounted += taken
        count, area, new_count, new_area, old_fit, merged = sums
        for region in uncounted:
            piece, piece_footprint = self._totals(self.unit[region])
            count, area, new_count, new_area = (
                count + piece[0],
                area + piece[1],
                new_count + piece[2],
                new_area + piece[3],
            )
            old_fit, merged, footprint = old_fit + piece[4], merged + piece[5], footprint | piece_footprint
        self.moves.put(key, members, (count, area, new_count, new_area, old_fit, merged), footprint)

    def _totals(self, unit: int) -> tuple[Sums, int]:
        if unit in self.clusters:
            return self.clusters[unit]
        count, area = self.counts.item(unit), self.areas.item(unit)
        return (count, area, count, area, 0.0, 0), self.paths.footprint[unit]

    def _register(self, members: int, regions: Ints) -> int:
        """Replace the units in a set with one cluster, and return its name."""
        listed = regions.tolist()
        inside, name = set(listed), listed[0]
        reach: set[int] = set()
        footprint, seeds = 0, []
        for unit in sorted({self.unit[region] for region in listed}):
            piece, piece_footprint = self._totals(unit)
            footprint |= piece_footprint
            self.residual_count -= piece[2]
            self.residual_area -= piece[3]
            self.clusters.pop(unit, None)
            reach.update(self.reach.pop(unit, self.near[unit]))
            if piece[2] and self.is_seed[unit]:
                seeds.append(unit)
        self.moves.drop_seeds(np.array(seeds, dtype=int))

        rim = tuple(region for region in listed if not inside.issuperset(self.paths.neighbours[region]))
        for region in listed:
            self.unit[region], self.unit_bits[region], self.unit_rim[region] = name, members, rim
        count, area = float(self.counts[regions].sum()), float(self.areas[regions].sum())
        self.clusters[name] = (count, area, 0.0, 0.0, count * math.log(count / area), 1), footprint
        self.reach[name] = reach - inside
        if len(listed) > 1:
            self.in_larger_clusters |= members
        return name

    def _regions(self, members: int) -> Ints:
        return np.flatnonzero(to_mask(members, self.paths.size))

    def result(self) -> tuple[Ints, float]:
        labels = np.full(self.paths.size, -1)
        for number, name in enumerate(sorted(self.clusters)):
            labels[self._regions(self.unit_bits[name])] = number
        if not self.clusters:
            return labels, 0.0
        likelihood = fit(np.bincount(labels + 1, self.counts), np.bincount(labels + 1, self.areas)).sum()
        return labels, float(likelihood - fit(self.counts.sum(), self.areas.sum()) - self.penalty[len(self.clusters)])
