"""Whether each establishment's own M or m is more than chance."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import csc_matrix
from scipy.stats import hypergeom

from ..errors import InputError
from ..geometry.neighbours import inclusive
from ..numerics.arrays import Bools, Floats, Ints
from ..progress import Progress, part, parts, silent, steps
from ..refinement import refine
from ..roads import RoadDistances
from ..significance import benjamini_hochberg
from ..simulation import MonteCarlo
from .places import Places, as_places, between
from .rings import Tiles, compact_groups
from .windows import NEAR, NEGLIGIBLE

_USUAL = MonteCarlo()
_DRAWS_AT_ONCE, _SPARE_DRAWS, _LEAST_DRAW = 5_000_000, 1e8, 1000


@dataclass(frozen=True, eq=False)
class LocalTest:
    """The tests of one sector's establishments.

    Attributes:
        p_values: Two-sided; NaN for an establishment that has no neighbour.
        p_adjusted: Holding the false discovery rate over the sector's establishments.
        unresolved: Those that too few replicates may still hide among so many tests.
    """

    p_values: Floats
    p_adjusted: Floats
    unresolved: Bools


def local_m_test(
    xy: ArrayLike | RoadDistances,
    sector: Ints,
    distance: float,
    *,
    weights: ArrayLike | None = None,
    neighbours: Ints | None = None,
    bandwidth: float | None = None,
    test: MonteCarlo = _USUAL,
    progress: Progress = silent,
) -> LocalTest:
    """Keep an establishment in place, and move the plants that are counted around it to random other sites.

    The p-value is twice the chance of so much of them nearby, if its M is above 1, or else of so little. For M without
    weights that is hypergeometric. Otherwise it is simulated, again and longer where many tests would hide one.

    Args:
        xy: All establishments, as for :func:`m_function`.
        sector: The rows of those to test.
        distance: Such as :attr:`MFunction.local_distance`.
        weights: Each establishment's, 1 by default. A plant keeps its own when it is moved.
        neighbours: The rows of another sector, whose plants are then counted in place of the sector's own.
        bandwidth: For m, that of its curve.
        test: The first round's replicates, and the seed.
        progress: The callback.
    """
    points, sector = as_places(xy), np.asarray(sector)
    if not distance >= 0 or not (bandwidth is None or bandwidth > 0) or not len(sector) or len(points) < 2:
        raise InputError(
            "The local test needs establishments and a distance of 0 or more. A bandwidth must be above 0."
        )
    mass = np.ones(len(points)) if weights is None else np.asarray(weights, dtype=float)
    counted = sector if neighbours is None else neighbours
    around = _Surroundings(points, mass, sector, counted, distance, bandwidth, part(progress, 0, 0.2))
    p, tested = np.full(len(sector), np.nan), np.flatnonzero(around.has_neighbour)
    if weights is None and bandwidth is None:
        found, law = around.found[tested], (len(points) - 1, around.others[tested], around.everyone[tested])
        p[tested] = np.minimum(2 * _hypergeometric_tail(found, *law, around.is_high[tested]), 1)
    elif test.replicates and len(tested):
        p[tested] = around.simulated_p(tested, test, part(progress, 0.2, 0.6))
        budget = max(2 * test.replicates, _SPARE_DRAWS / max(len(around.moved), _LEAST_DRAW))
        more = refine(
            p, test, around.simulated_p, sides=2, budget=budget, together=True, progress=part(progress, 0.6, 1)
        )
        return LocalTest(more.p_values, benjamini_hochberg(more.p_values), more.unresolved)
    return LocalTest(p, benjamini_hochberg(p), np.zeros(len(sector), dtype=bool))


def _hypergeometric_tail(found: Floats, sites: int, plants: Floats, near: Floats, is_high: Bools) -> Floats:
    """Each different case once, since the law is slow to work out. So many plants nearby are so few elsewhere."""
    cases = np.column_stack([np.where(is_high, found, near - found), np.where(is_high, plants, sites - plants), near])
    cases, case = np.unique(cases.round().astype(np.int64), axis=0, return_inverse=True)
    return hypergeom.sf(cases[:, 0] - 1, sites, cases[:, 1], cases[:, 2])[case.ravel()]


class _Surroundings:
    """For each of the sector's establishments, the weight of the counted plants around it, and that of everyone."""

    def __init__(
        self,
        points: Places,
        mass: Floats,
        sector: Ints,
        counted: Ints,
        distance: float,
        bandwidth: float | None,
        progress: Progress,
    ) -> None:
        self._points, self._sector, self._distance, self._bandwidth = points, sector, distance, bandwidth
        self._tiles, self.moved = Tiles(points), np.union1d(sector, counted)
        self._plants = np.zeros(len(points))
        self._plants[counted] = mass[counted]
        self.found, self.everyone = np.zeros((2, len(sector)))
        self.has_neighbour = np.zeros(len(sector), dtype=bool)
        for rows in steps(compact_groups(points[sector]), progress):
            near, counts = self._counts(sector[rows])
            self.found[rows], self.everyone[rows] = counts @ self._plants[near], counts @ mass[near]
            self.has_neighbour[rows] = (counts >= np.exp(-(NEAR**2) / 2)) @ (mass[near] > 0)
        self.others = self._plants.sum() - self._plants[sector]
        self.is_high = self.found * (mass.sum() - mass[sector]) > self.others * self.everyone

    def _counts(self, centres: Ints) -> tuple[Ints, Floats]:
        """The points that matter to any of the centres, and how much each counts for each. A centre's own is 0."""
        reach = float(inclusive(self._distance + NEGLIGIBLE * (self._bandwidth or 0)))
        near = self._tiles.order[self._tiles.near(self._points[centres], reach)]
        apart = between(self._points[centres], self._points[near])
        matters = np.flatnonzero(apart.min(axis=0) <= reach)
        near, apart = near[matters], apart[:, matters]
        counts = 1.0 * ((apart <= reach) & (centres[:, None] != near))
        if self._bandwidth is not None:
            counts *= np.exp(-0.5 * ((np.minimum(apart, reach) - self._distance) / self._bandwidth) ** 2)
        return near, counts

    def simulated_p(self, tested: Ints, test: MonteCarlo, progress: Progress) -> Floats:
        """One shuffle of all sites serves every centre, which trades places with whatever took its own site."""
        rng, size = test.generator("local m"), len(self._points)
        groups = [tested[rows] for rows in compact_groups(self._points[self._sector[tested]])]
        matched, at_once = np.zeros(len(self._sector)), max(_DRAWS_AT_ONCE // max(len(self.moved), 200), 1)
        for first, share in parts(range(0, test.replicates, at_once), progress):
            draws = steps(range(min(at_once, test.replicates - first)), part(share, 0, 0.2))
            sites = np.array([rng.choice(size, len(self.moved), replace=False) for _ in draws])
            replicate = np.repeat(np.arange(len(sites)), len(self.moved))
            weights = np.tile(self._plants[self.moved], len(sites))
            placed = csc_matrix((weights, (replicate, sites.ravel())), shape=(len(sites), size))
            for rows in steps(groups, part(share, 0.2, 1)):
                centres = self._sector[rows]
                near, counts = self._counts(centres)
                column = np.full(size, len(near))
                column[near] = np.arange(len(near))
                left = np.pad(counts, [(0, 0), (0, 1)])[
                    np.arange(len(rows)), column[sites[:, self.moved.searchsorted(centres)]]
                ]
                found = placed[:, near] @ counts.T + left * (placed[:, centres].toarray() - self._plants[centres])
                excess = (found - self.found[rows]) * np.where(self.is_high[rows], 1, -1)
                matched[rows] += (excess >= -1e-10 * (self.found[rows] + self._plants[centres] + found)).sum(axis=0)
        return np.minimum(2 * (1 + matched[tested]) / (1 + test.replicates), 1)
