"""The colocation quotient (Leslie and Kronenfeld 2011): which sectors are among each other's nearest neighbours.

Establishments often share a site, and then which are "the k nearest" is undefined. Here all that tie for the last
places share them, which is the mean over every way to break the tie.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import csr_matrix
from scipy.special import gammaln

from .. import memory
from ..errors import InputError, examples
from ..geometry.nearest import Nearest, nearest_points
from ..numerics.arrays import Floats, Ints, groups
from ..progress import Progress, part, silent, steps
from ..refinement import Refined, refine_together
from ..significance import benjamini_hochberg
from ..simulation import NO_TEST, MonteCarlo

_TIE = 1e-9
_BYTES_A_PAIR = 200
_SPARE_POINTS, _MOST_TIMES = 5e8, 30
"""Further shuffles may move so many labels, or else twice those of the first, but be at most so many times as many."""
_THREADS_PAY_FROM = 10_000
_DENSE_CELLS = (30_000, 20_000_000)
"""A table of sites by sectors is dense up to the first size, and if it is well filled, up to the second."""


@dataclass(frozen=True, eq=False)
class Colocation:
    """Matrices have a row for each sector that was measured, and a column for each of all ``sectors``.

    Attributes:
        sectors: The distinct labels, sorted.
        counts: The points of each.
        measured: The position in ``sectors`` of each row.
        quotients: The column's share of the row's neighbours, over its share of all other points. NaN for a sector of
            one point with itself.
        p_values: Two-sided, from shuffling the labels over the points.
        p_adjusted: The same, adjusted over all these pairs.
        local: Each point's own quotient; NaN in a sector that was not measured.
        local_p: Its two-sided p-value, over every shuffle of the other points' labels.
        local_adjusted: The same, adjusted over the points of its sector.
        reach: Each point's distance to its last neighbour.
    """

    sectors: np.ndarray
    counts: Ints
    measured: Ints
    quotients: Floats
    p_values: Floats
    p_adjusted: Floats
    local: Floats
    local_p: Floats
    local_adjusted: Floats
    reach: Floats
    refined: Refined


def colocation_quotients(
    xy: ArrayLike,
    labels: ArrayLike,
    *,
    neighbours: int = 10,
    only: Sequence[Any] | None = None,
    towards: Any = None,
    test: MonteCarlo = NO_TEST,
    progress: Progress = silent,
) -> Colocation:
    """The quotient of every ordered pair of sectors, and of each point.

    Args:
        xy: The points of all sectors.
        labels: The sector of each.
        neighbours: How many nearest points count.
        only: The sectors whose neighbours are looked at; by default all.
        towards: The sector of the local quotients; by default each point's own.
        test: The shuffles. Pairs that too few would hide among many get more. With none, nothing is tested.
        progress: The callback.
    """
    sectors, sector, counts = np.unique(np.asarray(labels), return_inverse=True, return_counts=True)
    xy, size = np.asarray(xy, dtype=float), len(sectors)
    if xy.shape != (len(sector), 2) or not np.isfinite(xy).all():
        raise InputError("Each point needs two finite coordinates and one sector.")
    if size < 2:
        raise InputError("The quotient sets one sector against others, and there is only one. Add the other sectors.")
    measured = np.arange(size) if only is None else np.unique(_positions(only, sectors))
    target = sector if towards is None else np.full(len(xy), _positions([towards], sectors)[0])
    _require_memory(size, len(measured), test.replicates)
    near = nearest_points(xy, neighbours, part(progress, 0, 0.1))

    # Of the other points, so many are of each sector, and so many of them are one point's neighbours by chance.
    others = counts - (measured[:, None] == np.arange(size))
    expected = np.where(others > 0, others, np.nan) * (neighbours / (len(xy) - 1))
    sites = near.site[np.argsort(sector, kind="stable")]
    observed = _pair_sums(near.weights, near.weights.diagonal(), sites, counts, measured)
    quotients = observed / (counts[measured, None] * expected)
    shuffle = partial(_shuffle_test, near, counts, measured, observed)
    times = int(np.clip(_SPARE_POINTS / len(xy) / max(test.replicates, 1), 2, _MOST_TIMES))
    refined = refine_together(shuffle, others.ravel() > 0, test, times=times, progress=part(progress, 0.1, 0.9))
    p_values = refined.p_values.reshape(quotients.shape)

    local, local_p, local_adjusted = np.full((3, len(xy)), np.nan)
    found = _local_sums(near, sector, target)
    members = groups(sector, size)
    for row in steps(range(len(measured)), part(progress, 0.9, 1)):
        points = members[measured[row]]
        pool = (row, target[points[0]])
        local[points] = found[points] / expected[pool]
        if test.replicates and others[pool]:
            local_p[points] = _local_test(near, points, found[points], int(others[pool]))
            local_adjusted[points] = benjamini_hochberg(local_p[points])
    p_adjusted = benjamini_hochberg(refined.p_values).reshape(quotients.shape)
    reach = near.reach[near.site]
    return Colocation(
        sectors, counts, measured, quotients, p_values, p_adjusted, local, local_p, local_adjusted, reach, refined
    )


def _positions(wanted: Sequence[Any], sectors: np.ndarray) -> Ints:
    position = {label: at for at, label in enumerate(sectors.tolist())}
    if unknown := [label for label in wanted if label not in position]:
        raise InputError(f"There is no sector {examples(unknown)}. Choose from {examples(position, 30)}.")
    return np.array([position[label] for label in wanted], dtype=int)


def _require_memory(sectors: int, measured: int, replicates: int) -> None:
    each = _BYTES_A_PAIR + replicates / 4
    memory.require(
        each * sectors * measured,
        f"The pairs among {sectors:,} sectors",
        f"Up to {int(np.sqrt(memory.available() / each)):,} sectors would fit: use broader ones, or measure only some.",
    )


def _pair_sums(weights: csr_matrix, own: Floats, sites: Ints, counts: Ints, rows: Ints) -> Floats:
    """How many of each sector are neighbours of those in ``rows``: CᵀWC, less each point's weight on itself.

    ``sites`` has the site of each point, sector after sector. With few sectors a dense C is several times faster.
    """
    size = len(counts)
    if len(own) * size <= min(_DENSE_CELLS[0] + 10 * len(sites), _DENSE_CELLS[1]):
        cells = sites * np.int64(size) + np.repeat(np.arange(size), counts)
        held = np.bincount(cells, np.ones(len(cells)), len(own) * size).reshape(-1, size).T
        sums = (held @ (weights @ held.T))[rows]
    else:
        held = csr_matrix((np.ones(len(sites)), sites, np.append(0, counts.cumsum())), (size, len(own)))
        sums = ((held if len(rows) == size else held[rows]) @ weights @ held.T).toarray()
    sums[np.arange(len(rows)), rows] -= (held @ own)[rows]
    return np.where(sums > _TIE, sums, 0)


def _shuffle_test(
    near: Nearest, counts: Ints, measured: Ints, observed: Floats, cells: Ints, test: MonteCarlo, progress: Progress
) -> Floats:
    """The p-values of some cells of the flattened matrix. Only their sectors are placed, which speeds up a retest."""
    if not test.replicates or not len(cells):
        return np.full(len(cells), np.nan)
    row, column = np.unravel_index(cells, observed.shape)
    involved, place = np.unique(np.append(measured[row], column), return_inverse=True)
    rows, row = np.unique(place[: len(cells)], return_inverse=True)
    sums = partial(_pair_sums, near.weights, near.weights.diagonal(), counts=counts[involved], rows=rows)
    picked, drawn = (row, place[len(cells) :]), int(counts[involved].sum())
    once = partial(_shuffled, sums, np.sort(near.site), drawn, picked, observed.flat[cells])
    tails = np.zeros((2, len(cells)), dtype=np.int64)
    for bits in test.run(once, "colocation", progress, holds_gil=drawn < _THREADS_PAY_FROM):
        tails += np.unpackbits(bits, axis=1, count=len(cells))
    return np.minimum(2 * (1 + tails.min(axis=0)) / (1 + test.replicates), 1)


def _shuffled(
    sums: partial[Floats],
    sites: Ints,
    drawn: int,
    picked: tuple[Ints, Ints],
    observed: Floats,
    rng: np.random.Generator,
) -> Ints:
    """Whether each sum is as high, and as low, as the observed one; as bits, since there are many pairs."""
    gap = sums(rng.choice(sites, drawn, replace=False))[picked] - observed
    slack = _TIE * (1 + observed)
    return np.packbits([gap >= -slack, gap <= slack], axis=1)


def _local_sums(near: Nearest, sector: Ints, target: Ints) -> Floats:
    """How many of each point's neighbours are of its target."""
    held = csr_matrix((np.ones(len(sector)), (near.site, sector)))
    around = np.asarray((near.weights @ held)[near.site, target]).ravel()
    sums = around - near.weights.diagonal()[near.site] * (sector == target)
    return np.where(sums > _TIE, sums, 0)


def _local_test(near: Nearest, points: Ints, found: Floats, wanted: int) -> Floats:
    """Exact: the numbers of the ``wanted`` among a point's nearer and its tied neighbours are hypergeometric."""
    others, sites, p_values = len(near.site) - 1, near.site[points], np.empty(len(points))
    kinds, kind = np.unique(near.nearer[sites] + 1j * near.tied[sites], return_inverse=True)
    for nearer, tied, rows in zip(kinds.real, kinds.imag, groups(kind)):
        x, y = np.arange(min(nearer, wanted) + 1)[:, None], np.arange(min(tied, wanted) + 1)
        ways = _log_choose(nearer, x) + _log_choose(tied, y) + _log_choose(others - nearer - tied, wanted - x - y)
        sums = (x + y * ((near.neighbours - nearer) / tied)).ravel()
        order = np.argsort(sums)
        sums, chances = sums[order], np.exp(ways.ravel()[order] - _log_choose(others, wanted))
        low = chances.cumsum()[sums.searchsorted(found[rows] + _TIE) - 1]
        high = chances[::-1].cumsum()[::-1][sums.searchsorted(found[rows] - _TIE)]
        p_values[rows] = np.minimum(2 * np.minimum(low, high), 1)
    return p_values


def _log_choose(n: float, k: Floats | int) -> Floats:
    """−∞ where there is no way, since the gamma function has its poles there."""
    return gammaln(n + 1) - gammaln(k + 1) - gammaln(n - k + 1)
