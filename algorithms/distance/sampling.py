"""Random industries, and blocks of pairs."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ..errors import InputError
from ..numerics.arrays import Floats, Ints
from .places import Places, among

BLOCK_PAIRS = 65_536
"""Few enough for a block's arrays to stay in the processor's cache."""


def random_sites(rng: np.random.Generator, population: int, count: int) -> Ints:
    """Distinct sites in random order.

    The first n are a random industry of n establishments, so one draw serves sectors of all sizes. They do not depend
    on ``count``, so a sector's result does not depend on which others run with it.
    """
    if population <= 50_000:
        return rng.permutation(population)[:count]
    drawn = np.empty(0, dtype=np.intp)
    while len(drawn) < count:
        more = rng.random(min(int(1.2 * count) + 16, population)) * population
        drawn = np.concatenate([drawn, more.astype(np.intp)])
        drawn = drawn[np.sort(np.unique(drawn, return_index=True)[1])]
    return drawn[:count]


def row_blocks(start: int, stop: int, columns: int) -> Iterator[slice]:
    """Slices of rows that each make about one block of pairs with so many columns."""
    step = max(BLOCK_PAIRS // max(columns, 1), 1)
    return (slice(first, min(first + step, stop)) for first in range(start, stop, step))


def sampled_distances(xy: Places, most: int = 3000) -> Floats:
    """All pair distances, or those of a fixed sample of a large population."""
    if len(xy) > most:
        xy = xy[np.random.default_rng(0).choice(len(xy), most, replace=False)]
    return among(xy)


def median_distance(distances: Floats) -> float:
    """Of the pairs that can reach each other; 0 if there is none."""
    finite = distances[np.isfinite(distances)]
    return float(np.median(finite)) if len(finite) else 0.0


def distance_steps(xy: Places, longest: float | None, steps: int) -> Floats:
    """Evenly spaced from 0 to the longest distance, by default the median between all pairs."""
    if longest is None:
        longest = median_distance(sampled_distances(xy))
        if not longest:
            raise InputError("Most establishments are at one place, so set the greatest distance yourself.")
    if not longest > 0 or steps < 2:
        raise InputError("The greatest distance must be above 0, with at least two steps. Leave it out for a default.")
    return np.linspace(0, longest, steps)
