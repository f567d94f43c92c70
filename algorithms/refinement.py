"""More replicates for the tests that too few would hide among many.

A Monte Carlo p-value is at least 1 / (1 + replicates), and the adjustment for many tests multiplies that floor by up to
their number. So a test that at most one replicate matched, and that is significant alone but not once adjusted, is
run again with more. It stops as soon as two replicates match, which keeps its p-value valid (Besag and Clifford 1991).
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import Callable

import numpy as np
from numpy.typing import ArrayLike

from .numerics.arrays import Bools, Floats, Ints
from .progress import Progress, part, silent
from .significance import LEVEL, benjamini_hochberg
from .simulation import MOST_REPLICATES, MonteCarlo

Retest = Callable[[Ints, MonteCarlo, Progress], ArrayLike]
"""Gives the p-values of the tests at some positions, from a test with more replicates."""

_GROWTH = 5


@dataclass(frozen=True, eq=False)
class Refined:
    """The p-values of many tests.

    Attributes:
        p_values: Before any adjustment.
        replicates: How many each rests on.
        unresolved: Whether too few replicates may still hide each.
        enough: The replicates with which none would be hidden.
    """

    p_values: Floats
    replicates: Ints
    unresolved: Bools
    enough: int


def refine(
    p_values: ArrayLike,
    test: MonteCarlo,
    retest: Retest,
    *,
    sides: int = 1,
    budget: float | None = None,
    together: bool = False,
    progress: Progress = silent,
) -> Refined:
    """Run the hidden tests again in rounds, each with five times the replicates, as far as the budget goes.

    Args:
        p_values: From ``test``; NaN where there was nothing to test.
        test: The first round's.
        retest: Runs a further round.
        sides: 2 if the p-values are twice the smaller tail.
        budget: The most replicates to add, summed over rounds and tests. By default twice the first round's.
        together: One replicate serves all tests, so it counts once against the budget.
        progress: The callback.
    """
    p = np.array(p_values, dtype=float)
    tests, replicates = int(np.isfinite(p).sum()), np.full(len(p), test.replicates)
    enough = min(math.ceil(2 * sides * tests / LEVEL) - 1, MOST_REPLICATES)
    left = 2 * test.replicates * (1 if together else tests) if budget is None else budget
    count, done = test.replicates, 0.0
    while True:
        hidden = (p * (replicates + 1) < 2.5 * sides) & (p <= LEVEL) & (benjamini_hochberg(p) > LEVEL)
        runs = 1 if together else max(int(hidden.sum()), 1)
        more = min(_GROWTH * (count + 1) - 1, enough, int(left / runs))
        if not hidden.any() or more <= count or more < min(2 * count, enough):
            return Refined(p, replicates, hidden, enough)
        rows, halfway = np.flatnonzero(hidden), (1 + done) / 2
        p[rows] = retest(rows, replace(test, replicates=more), part(progress, done, halfway))
        replicates[rows] = count = more
        left, done = left - runs * more, halfway


def refine_together(run: Retest, tested: Bools, test: MonteCarlo, *, times: int, progress: Progress) -> Refined:
    """Run two-sided tests that share their replicates, and refine them with up to so many ``times`` as many more."""
    p_values = np.full(len(tested), np.nan)
    p_values[tested] = run(np.flatnonzero(tested), test, part(progress, 0, 0.7))
    budget = times * test.replicates
    return refine(p_values, test, run, sides=2, budget=budget, together=True, progress=part(progress, 0.7, 1))
