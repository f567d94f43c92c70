"""Measuring all sectors, and again with more simulations those that the adjustment for many tests would hide."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Callable, Protocol, TypeVar

import numpy as np

from ...algorithms import MonteCarlo, Progress
from ...algorithms.numerics.arrays import Ints
from ...algorithms.progress import part
from ...algorithms.refinement import refine
from ...algorithms.significance import LEVEL
from ..framework.inputs import Inputs
from ..framework.log import Log
from .population_parameters import SIMULATIONS
from .population_reader import Population

T = TypeVar("T")

_SPARE_PAIRS = 1e9
"""Further simulations may always take so many pairs, about ten seconds, or else twice those of the first."""
_OVERHEAD_PAIRS, _LARGEST_PAIRED = 5e4, 5000


class Measure(Protocol[T]):
    """A sector's result must not depend on the others."""

    def __call__(self, sectors: Mapping[str, Ints], /, *, test: MonteCarlo, progress: Progress) -> dict[str, T]: ...


def measure_sectors(
    inputs: Inputs,
    log: Log,
    population: Population,
    measure: Measure[T],
    p_value: Callable[[T], float],
    progress: Progress,
) -> tuple[dict[str, T], list[str]]:
    """Each sector's result, and what a verdict on them must add."""
    sectors, test = population.sectors, SIMULATIONS.test(inputs)
    results = measure(sectors, test=test, progress=part(progress, 0, 0.85))
    names, p_values = list(results), np.array([p_value(result) for result in results.values()])

    def retest(rows: Ints, more: MonteCarlo, share: Progress) -> list[float]:
        results.update(measure({names[row]: sectors[names[row]] for row in rows}, test=more, progress=share))
        return [p_value(results[names[row]]) for row in rows]

    # A simulation costs about the pairs of the largest sector in it.
    pairs = np.minimum([len(sectors[name]) for name in names], _LARGEST_PAIRED) ** 2 / 2 + _OVERHEAD_PAIRS
    spare = max(2 * test.replicates * pairs.max(initial=0), _SPARE_PAIRS)
    budget = spare / pairs[p_values <= min(LEVEL, 2.5 / (test.replicates + 1))].max(initial=_OVERHEAD_PAIRS)
    refined = refine(p_values, test, retest, budget=budget, together=True, progress=part(progress, 0.85, 1))
    hidden = SIMULATIONS.tell_refined(inputs, log, population.names.each(names), refined)
    return results, [*population.caveats, *filter(None, [hidden])]
