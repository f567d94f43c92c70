"""Hot spots: Anselin's (1995) local Moran and Ord and Getis's (1995) Gi*, under one conditional permutation test."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import reduce

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import csr_matrix
from scipy.special import gammainc, gammaincc

from .. import memory
from ..errors import InputError
from ..numerics.arrays import Bools, Floats, Ints, Texts, groups
from ..numerics.graphs import undirected_graph
from ..progress import Progress, silent
from ..significance import LEVEL, benjamini_hochberg
from ..simulation import NO_TEST, MonteCarlo, cores

_BLOCK_CELLS = 1_000_000
"""How many neighbours are drawn at a time."""
_TIE = 1e-9
"""Sums of standardised values that are this close differ only by rounding."""


@dataclass(frozen=True, eq=False)
class HotSpots:
    """One entry for each unit, with k its number of neighbours. An island's statistics are NaN.

    Attributes:
        z: The value, or the empirical Bayes score of the rate, standardised with the divisor n.
        neighbours: k.
        lag: The neighbours' mean of z.
        local_i: (n − 1)/n · z · lag.
        gi_star: (z + k · lag) / √[(k + 1)(n − k − 1)/(n − 1)].
        p_value: Twice the smaller tail of the lag, among neighbours drawn from all other units. It serves both
            statistics, since each follows the lag once z is fixed. For rates of whole counts, a tail is never
            smaller than it would be if all counts were Poisson at the overall rate.
        p_adjusted: For the false discovery rate over all units.
        classes: "hot", "cold", "high outlier" or "low outlier" where ``p_adjusted`` is at most 0.05. Else "not
            significant", "not tested" or "no neighbours".
    """

    z: Floats
    neighbours: Ints
    lag: Floats
    local_i: Floats
    gi_star: Floats
    p_value: Floats
    p_adjusted: Floats
    classes: Texts

    @property
    def moran(self) -> float:
        """Moran's I of all units, with row-standardised weights."""
        return float(np.nanmean(self.z * self.lag))


def hot_spots(
    values: ArrayLike,
    pairs: ArrayLike,
    bases: ArrayLike | None = None,
    *,
    test: MonteCarlo = NO_TEST,
    progress: Progress = silent,
) -> HotSpots:
    """Where high values, or low ones, lie beside each other.

    Args:
        values: One for each unit.
        pairs: The units that are neighbours, as rows of two positions.
        bases: What the values are counted among. With them the rates are compared, each by how sure it is.
        test: A lone hot spot among n units needs 40 n replicates to pass. All units share them, so they cost little.
    """
    rates = None if bases is None else _Rates(np.asarray(values, dtype=float), np.asarray(bases, dtype=float))
    z = _standardised(np.asarray(values, dtype=float) if rates is None else rates.scores)
    touching, size = np.asarray(pairs, dtype=np.int64).reshape(-1, 2), len(z)
    if ((touching < 0) | (touching >= size)).any():
        raise InputError(f"The pairs of neighbours must be positions among the {size:,} values, counted from 0.")
    weights = undirected_graph(size, touching, np.ones(len(touching)))
    k, sums = np.diff(weights.indptr).astype(np.int64), weights @ z
    if not k.any():
        raise InputError("No unit has a neighbour. Use regions that touch, or a longer distance.")
    lag, spread = sums / np.where(k > 0, k, np.nan), np.sqrt((k + 1) * (size - k - 1) / (size - 1))
    tails = np.where(k > 0, _tails(z, k, sums, test, progress), np.nan)
    least = 0 if rates is None else rates.tails_by_luck(weights)
    p_value = np.minimum(1, 2 * np.maximum(tails, least).min(axis=0))
    p_adjusted = benjamini_hochberg(p_value)
    return HotSpots(
        z=z,
        neighbours=k,
        lag=lag,
        local_i=(size - 1) / size * z * lag,
        gi_star=(z + k * lag) / np.where(spread > 0, spread, np.nan),
        p_value=p_value,
        p_adjusted=p_adjusted,
        classes=_classes(k, z > 0, tails[0] < tails[1], p_adjusted),
    )


class _Rates:
    """Counts among bases. A score is a rate's distance from the overall one, in errors (Assunção and Reis 1999)."""

    def __init__(self, counts: Floats, bases: Floats) -> None:
        if counts.shape != bases.shape or not (bases > 0).all() or not (counts >= 0).all() or not counts.any():
            raise InputError("A rate needs counts of 0 or more that are not all 0, and a base above 0 for each.")
        rates, overall = counts / bases, counts.sum() / bases.sum()
        between = max(np.average((rates - overall) ** 2, weights=bases) - overall / bases.mean(), 0)
        errors = np.sqrt(between + overall / bases)
        self.scores = np.where(np.isclose(rates, overall, rtol=1e-12, atol=0), 0, rates - overall) / errors
        self._counts, self._expected, self._per_count = counts, overall * bases, 1 / (bases * errors)

    def tails_by_luck(self, weights: csr_matrix) -> Floats:
        """The upper and lower mid-p of the neighbours' scores if their counts are Poisson; 0 if they have fractions.

        Where counts are sparse, a score's law depends on its base, and large bases lie together. Permutations alone
        then find cold spots in every city. The sum of scores is taken for a scaled Poisson of its mean and variance.
        """
        if (self._counts % 1).any():
            return np.zeros((2, len(self.scores)))
        step = self._per_count
        observed, mean, variance = (
            weights @ each for each in (step * self._counts, step * self._expected, step**2 * self._expected)
        )
        scale = mean / np.where(variance > 0, variance, np.nan)
        return np.array([tail(observed * scale + 0.5, mean * scale) for tail in (gammainc, gammaincc)])


def _standardised(values: Floats) -> Floats:
    if len(values) < 3 or not np.isfinite(values).all() or np.ptp(values) == 0:
        raise InputError("Hot spots need at least three values or rates, not all the same. Choose another field.")
    return (values - values.mean()) / values.std()


def _classes(k: Ints, is_high: Bools, is_among_high: Bools, p_adjusted: Floats) -> Texts:
    cases = {
        "no neighbours": k == 0,
        "not tested": np.isnan(p_adjusted),
        "not significant": p_adjusted > LEVEL,
        "hot": is_high & is_among_high,
        "high outlier": is_high,
        "low outlier": is_among_high,
    }
    return np.select(list(cases.values()), list(cases), "cold").astype(object)


def _tails(z: Floats, k: Ints, sums: Floats, test: MonteCarlo, progress: Progress) -> Floats:
    """The upper and the lower p-value of each unit's sum over its neighbours."""
    if not test.replicates:
        return np.full((2, len(z)), np.nan)
    cells, widest = max(_BLOCK_CELLS, 8 * len(z)), int(k.max())
    blocks = -(-test.replicates * widest // cells)
    working = 60 * cells * (test.workers or cores())
    fitting = max(0, int(test.replicates * (memory.available() - working) / (24 * len(z) * blocks)))
    memory.require(
        working + 24 * len(z) * blocks,
        f"{test.replicates:,} simulations for {len(z):,} units with up to {widest:,} neighbours",
        f"Use a shorter distance, or at most {fitting:,} simulations.",
    )
    draw = _Neighbourhoods(z, k, sums, -(-test.replicates // blocks))
    as_high, as_low, drawn = reduce(np.add, replace(test, replicates=blocks).run(draw, "hot spots", progress))
    return (1 + np.array([as_high, as_low])) / (1 + drawn)


class _Neighbourhoods:
    """A block of random neighbourhoods, against which all units are ranked.

    Each row holds distinct units, and one with k neighbours takes the first k. Discounting the rows in which it is
    itself among those makes the test exactly conditional.
    """

    def __init__(self, z: Floats, k: Ints, sums: Floats, rows: int) -> None:
        self._z, self._k, self._sums, self._rows = z, k, sums, rows
        self._alike = [(count, units) for count, units in enumerate(groups(k)) if count and len(units)]

    def _table(self, rng: np.random.Generator) -> Ints:
        """Shuffles of all units, cut into rows; transposed, so that each place in a row is contiguous."""
        size, width = len(self._z), int(self._k.max())
        each = size // width
        shuffles = rng.permuted(np.tile(np.arange(size), (-(-self._rows // each), 1)), axis=1)
        return np.ascontiguousarray(shuffles[:, : each * width].reshape(-1, width)[: self._rows].T)

    def __call__(self, rng: np.random.Generator) -> Ints:
        """For each unit: the rows with a sum as high as its own, those with one as low, and all that count."""
        table, size = self._table(rng), len(self._z)
        running, tally = np.cumsum(self._z[table], axis=0), np.zeros((3, size), dtype=np.int64)
        for count, units in self._alike:
            ranked, own = np.sort(running[count - 1]), self._sums[units]
            tally[0, units] = self._rows - ranked.searchsorted(own - _TIE)
            tally[1, units] = ranked.searchsorted(own + _TIE, side="right")
        tally[2] = self._rows
        place, row = np.nonzero(self._k[table] > np.arange(len(table))[:, None])
        held = table[place, row]
        excess = running[self._k[held] - 1, row] - self._sums[held]
        return tally - [
            np.bincount(units, minlength=size) for units in (held[excess >= -_TIE], held[excess <= _TIE], held)
        ]
