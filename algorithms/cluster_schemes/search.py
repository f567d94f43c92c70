"""The greedy search of section 5.2.

A *unit* is a cluster or a single residual region, and is named by its lowest region. A *move* makes one cluster out
of some units: of one residual region, or of the closure of a cluster and a unit within δ of it. Every move is kept
as its closed set with its sums, and all are scored in one array expression per step. A move's set only ever grows,
so when the scheme changes its closure is resumed; and moves that have come to the same set stay equal, so one of them
is enough. A small cluster that stands apart takes its moves ready-made from its fan.

A region's *size* is what its establishments are set against: its area, or its share of the economy.
"""

from __future__ import annotations

import math
from functools import reduce
from operator import or_

import numpy as np

from ..numerics.arrays import Floats, Ints
from ..progress import Progress, check_cancelled, silent, waiting
from .criteria import fit
from .fans import Fan
from .flags import TIE, to_regions
from .moves import COUNT, NEW_COUNT, NEW_SIZE, SIZE, Additions, Moves
from .network import RegionNetwork

_WAKING_SHARE = 0.8
"""Unpromising regions are scored once the residual has thinned to this share of the mean density."""
_LARGEST_WITH_A_FAN = 24

_Piece = tuple[int, tuple[int, ...], int]
"""A unit that has become part of a cluster: its name's bit, its rim, and the term that takes its sums out."""


def search(
    network: RegionNetwork,
    counts: Floats,
    sizes: Floats,
    delta: float,
    penalty: Floats,
    min_quotient: float = 0.0,
    progress: Progress = silent,
) -> tuple[Ints, float]:
    """Each region's cluster, numbered from 0 with -1 for the residual, and the scheme's gain over no cluster.

    Every cluster is at least ``min_quotient`` times as dense as the whole.
    """
    scheme = _Search(network, counts, sizes, delta, penalty, min_quotient)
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
        self,
        network: RegionNetwork,
        counts: Floats,
        sizes: Floats,
        delta: float,
        penalty: Floats,
        min_quotient: float,
    ) -> None:
        self.paths = paths = network.geodesics
        self.counts, self.sizes, self.penalty = counts, sizes, penalty
        self.near, self.fan = network.within(delta), network.fans(delta)
        self.residual_count, self.residual_size = float(counts.sum()), float(sizes.sum())
        self.tolerance = 1e-9 + 1e-13 * abs(float(fit(self.residual_count, self.residual_size)))
        self.waking_density = _WAKING_SHARE * self.residual_count / self.residual_size
        least_density = min_quotient * self.residual_count / self.residual_size
        self.is_seed = counts > least_density * (1 - TIE) * sizes
        self.is_seed[paths.around_enclaves] = False
        asleep, awake = self._sorted_seeds()
        self.moves = Moves(np.concatenate([asleep, awake]), counts, sizes, paths.marks, least_density)
        self.moves.asleep, self.most_asleep = len(asleep), float(counts[asleep].max(initial=0))
        # By region: its unit's name, set and rim.
        self.unit = paths.regions.copy()
        self.unit_bits = paths.bit.copy()
        self.unit_rim: list[tuple[int, ...]] = paths.alone.copy()
        # By cluster: the regions in it or within δ of it. Then all in clusters of several regions.
        self.reach: dict[int, set[int]] = {}
        self.clusters = self.reach.keys()
        self.in_larger_clusters = 0
        # The regions that moves start from: those in clusters, and those around enclaves.
        self.anchors = sum(paths.bit[region] for region in paths.around_enclaves)
        # Section 5.2.1 takes every single region for a solid, but one that surrounds another is not.
        additions = Additions()
        for region, (solid, enclosed) in zip(paths.around_enclaves, paths.solids_around_enclaves):
            additions.append(self.moves.new_row(solid), [region, *enclosed])
        self.moves.add(additions)

    def _sorted_seeds(self) -> tuple[Ints, Ints]:
        """The regions that cannot start a cluster while they leave a residual of the waking density, and the others.

        With n establishments where e are expected at the density that it leaves, a region gains at most
        n ln(n / e) − n + e. In a random pattern nearly all can be passed over to the end.
        """
        seeds = self.is_seed.nonzero()[0]
        counts, expected = self.counts[seeds], self.waking_density * self.sizes[seeds]
        may_gain = (counts > expected) & (fit(counts, expected) - counts + expected > np.diff(self.penalty).min())
        return seeds[~may_gain], seeds[may_gain]

    def best_move(self) -> tuple[int, float] | None:
        """The cluster that the best move makes, and its gain. See :meth:`_tie_break` for equal moves."""
        moves, clusters = self.moves, len(self.clusters)
        if self.residual_count - self.most_asleep < self.waking_density * self.residual_size:
            moves.asleep = 0
        prices = self.penalty[clusters + 1 :: -1]
        rows, gain = moves.best(self.residual_count, self.residual_size, prices, self.tolerance)
        if not rows:
            return None
        tied = {moves.sets[row] for row in rows if row >= len(moves.seeds)}
        if seeds := [moves.seeds.item(row) for row in rows if row < len(moves.seeds)]:
            tied.add(self.paths.bit[min(sorted(seeds), key=self.paths.degrees.__getitem__)])
        return (min(tied, key=self._tie_break) if len(tied) > 1 else tied.pop()), gain

    def _tie_break(self, members: int) -> tuple[int, list[int]]:
        """The most compact cluster wins, that with the fewest links leaving it; then that with the lowest regions."""
        regions = to_regions(members)
        inside = set(regions)
        return sum(other not in inside for region in regions for other in self.paths.neighbours[region]), regions

    def make(self, members: int, progress: Progress) -> None:
        """Make the set a cluster, and bring the moves up to date."""
        check_cancelled(progress)
        moves, size, regions = self.moves, self.paths.size, to_regions(members)
        units = sorted({self.unit[region] for region in regions})
        # A move that held one of the units gives it up for the whole cluster. These terms take it out again.
        np.negative(moves.terms.take(units, axis=0), out=moves.terms[size : size + len(units)])
        pieces = [(self.paths.bit[unit], self.unit_rim[unit], term) for term, unit in enumerate(units, size)]
        name, newly_near, additions = regions[0], self._register(members, regions, units), Additions()
        rows, others = moves.meeting(members, moves.marks[name]), self.anchors & ~members
        is_apart = len(regions) <= _LARGEST_WITH_A_FAN and not any(moves.sets[row] & others for row in rows)
        fan = self.fan(name, members) if is_apart or len(regions) == 1 else None
        if fan is not None and not fan.zone & self.in_larger_clusters:
            # The fan holds all moves of the cluster's own, and any other still has to take the cluster in.
            if is_apart:
                moves.drop(rows)
            else:
                self._resume_moves(name, rows, pieces, additions, progress)
            moves.add_fan(fan)
        else:
            self._resume_moves(name, rows, pieces, additions, progress)
            self._open_moves(name, newly_near, fan, additions, progress)
        moves.add(additions)

    def _resume_moves(
        self, name: int, rows: list[int], pieces: list[_Piece], additions: Additions, progress: Progress
    ) -> None:
        """Let the moves that meet a new cluster take in all of it."""
        sets, members, close = self.moves.sets, self.unit_bits[name], self.paths.close
        seen, spare = {members}, []
        for row in rows:
            before = sets[row]
            grown = before | members
            if grown in seen:
                spare.append(row)
                continue
            seen.add(grown)
            terms = [name]
            pending: list[int] = []
            for bit, rim, term in pieces:
                if before & bit:
                    terms.append(term)
                else:
                    pending += rim
            if pending:
                sets[row], taken = close(grown, pending, self.unit_bits, self.unit_rim, progress)
                terms += taken
            additions.append(row, terms)
        self.moves.drop(spare)

    def _open_moves(
        self, name: int, others: set[int], fan: Fan | None, additions: Additions, progress: Progress
    ) -> None:
        """Add the moves that join a cluster and each of some regions."""
        paths, members = self.paths, self.unit_bits[name]
        in_the_way = self.in_larger_clusters & ~members
        for other in others:
            if self.unit[other] in self.clusters:
                continue  # That cluster has had a move with each region near it.
            if fan is not None:
                solid, taken = fan.solids[other]
            if fan is None or solid & in_the_way:
                # Of two solids, it is enough to look out from one.
                solid, taken = paths.close(members | paths.bit[other], [other], self.unit_bits, self.unit_rim, progress)
            additions.append(self.moves.new_row(solid), [name, other, *taken])

    def _register(self, members: int, regions: list[int], units: list[int]) -> set[int]:
        """Replace the units with one cluster, and return the regions near it that no move yet joins to a part of it."""
        moves, name = self.moves, regions[0]
        reached: set[int] = set()
        near: set[int] = set()
        for unit in units:
            if unit in self.clusters:
                reached |= self.reach.pop(unit)
            else:
                near.update(self.near[unit])
                if self.is_seed[unit]:
                    moves.drop_seed(unit)
        self.reach[name] = reached | near

        is_single = len(regions) == 1
        sums = (moves.terms[name] if is_single else moves.terms.take(units, axis=0).sum(axis=0)).tolist()
        self.residual_count -= sums[NEW_COUNT]
        self.residual_size -= sums[NEW_SIZE]
        count, size, where = sums[COUNT], sums[SIZE], name if is_single else np.array(regions)
        moves.terms[where] = count, size, 0.0, 0.0, count * math.log(count / size), 1.0
        self.anchors |= members
        if not is_single:
            self.in_larger_clusters |= members
            moves.marks[where] = reduce(or_, map(moves.marks.item, units))
            inside = set(regions)
            rim = tuple(region for region in regions if not inside.issuperset(self.paths.neighbours[region]))
            for region in regions:
                self.unit[region], self.unit_bits[region], self.unit_rim[region] = name, members, rim
        return near - reached

    def result(self) -> tuple[Ints, float]:
        labels = np.full(self.paths.size, -1)
        for number, name in enumerate(sorted(self.clusters)):
            labels[to_regions(self.unit_bits[name])] = number
        if not self.clusters:
            return labels, 0.0
        likelihood = fit(np.bincount(labels + 1, self.counts), np.bincount(labels + 1, self.sizes)).sum()
        return labels, float(likelihood - fit(self.counts.sum(), self.sizes.sum()) - self.penalty[len(self.clusters)])
