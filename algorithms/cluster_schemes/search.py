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
from .geodesics import to_mask
from .moves import Move, Moves, Sums, SumsByUnit
from .network import RegionNetwork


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
        self.moves = Moves(np.flatnonzero(self.is_seed), counts, areas)
        # By region: its unit's name, set and rim.
        self.unit = paths.regions.copy()
        self.unit_bits = paths.bit.copy()
        self.unit_rim: list[tuple[int, ...]] = paths.alone.copy()
        self.sums = SumsByUnit(counts, areas, paths.footprint)
        # By cluster: the regions within δ of it. Then all in clusters of several regions.
        self.reach: dict[int, set[int]] = {}
        self.clusters = self.reach.keys()
        self.in_larger_clusters = 0
        # Section 5.2.1 takes every single region for a solid, but one that surrounds another is not.
        for region in paths.around_enclaves:
            self._put(Move((region, region), paths.bit[region], self.sums[region].copy()), [region], [], silent)

    def best_move(self) -> tuple[int, float] | None:
        """The cluster that the best move makes, and its gain. See :meth:`_tie_break` for equal moves."""
        moves = self.moves
        gains = moves.gains(self.residual_count, self.residual_area, len(self.clusters), self.penalty)
        best = float(gains.max(initial=0))
        if best <= self.tolerance:
            return None
        rows = (gains >= best - self.tolerance).nonzero()[0]
        tied = {moves.held[row].members for row in rows[rows >= len(moves.seeds)].tolist()}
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
            (self.paths.bit[unit], self.unit_rim[unit], self.sums[unit])
            for unit in sorted({self.unit[region] for region in regions.tolist()})
        ]
        name = self._register(members, regions)
        sums, unit, row_of = self.sums[name], self.unit, self.moves.row_of

        # Where several moves now join the same two units, the largest set has the least left to do.
        for move in sorted(self.moves.take_meeting(members, sums.footprint), key=lambda move: -move.sums.area):
            a, b = move.units
            a, b = unit[a], unit[b]
            move.units = (a, b) if a < b else (b, a)
            if a == b == name or move.units in row_of:
                continue
            pending: list[int] = []
            for bit, rim, piece in pieces:
                if move.members & bit:
                    move.sums.remove(piece)
                else:
                    pending += rim
            move.members |= members
            move.sums.add(sums)
            self._put(move, pending, [], progress)

        is_single, own_rim = len(regions) == 1, self.unit_rim[name]
        for other in {unit[region] for region in self.reach[name]}:
            units = (name, other) if name < other else (other, name)
            if units in row_of:
                continue
            if is_single and not self.unit_bits[other] & self.in_larger_clusters:
                solid, between = self.paths.pair_solid(units, progress)
                if not solid & self.in_larger_clusters:
                    self._put(Move(units, solid, sums.copy()), [], [other, *between], progress)
                    continue
            # Of two solids, it is enough to look out from one.
            rim = self.unit_rim[other]
            pending = list(own_rim if len(own_rim) < len(rim) else rim)
            self._put(Move(units, members | self.unit_bits[other], sums.copy()), pending, [other], progress)

    def _put(self, move: Move, pending: list[int], uncounted: list[int], progress: Progress) -> None:
        """Close a move's set, add up the units that are not yet in its sums, and store it."""
        if pending:
            move.members, taken = self.paths.close(move.members, pending, self.unit_bits, self.unit_rim, progress)
            uncounted += taken
        for region in uncounted:
            move.sums.add(self.sums[self.unit[region]])
        self.moves.put(move)

    def _register(self, members: int, regions: Ints) -> int:
        """Replace the units in a set with one cluster, and return its name."""
        listed = regions.tolist()
        inside, name = set(listed), listed[0]
        reach: set[int] = set()
        footprint, seeds = 0, []
        for unit in sorted({self.unit[region] for region in listed}):
            piece = self.sums[unit]
            footprint |= piece.footprint
            self.residual_count -= piece.new_count
            self.residual_area -= piece.new_area
            reach.update(self.reach.pop(unit, self.near[unit]))
            if piece.new_count and self.is_seed[unit]:
                seeds.append(unit)
        self.moves.drop_seeds(np.array(seeds, dtype=int))

        rim = tuple(region for region in listed if not inside.issuperset(self.paths.neighbours[region]))
        for region in listed:
            self.unit[region], self.unit_bits[region], self.unit_rim[region] = name, members, rim
        count, area = float(self.counts[regions].sum()), float(self.areas[regions].sum())
        own_fit = count * math.log(count / area)
        self.sums[name] = Sums(count, area, new_count=0.0, new_area=0.0, old_fit=own_fit, merged=1, footprint=footprint)
        self.reach[name] = reach - inside
        if len(listed) > 1:
            self.in_larger_clusters |= members
        return name

    def _regions(self, members: int) -> Ints:
        return to_mask(members, self.paths.size).nonzero()[0]

    def result(self) -> tuple[Ints, float]:
        labels = np.full(self.paths.size, -1)
        for number, name in enumerate(sorted(self.clusters)):
            labels[self._regions(self.unit_bits[name])] = number
        if not self.clusters:
            return labels, 0.0
        likelihood = fit(np.bincount(labels + 1, self.counts), np.bincount(labels + 1, self.areas)).sum()
        return labels, float(likelihood - fit(self.counts.sum(), self.areas.sum()) - self.penalty[len(self.clusters)])
