"""Robust nonlinear least squares on log growth, by Gauss and Newton's method."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ...numerics.arrays import Floats
from ...progress import Progress, part, waiting
from ..kernels import Kernel
from ..solver.evolution import Equation, Runaway
from ..solver.reach import Interactions
from .linearised import Linearised
from .period import Period
from .search import Search, Solution

MOST_ROUNDS, _FREE_ROUNDS = 30, 5


@dataclass(frozen=True, eq=False)
class Fitted:
    """The solution, the end that it leads to, and the regression around it, with its searches of both grids."""

    solution: Solution
    end: Floats
    linear: Linearised
    search: Search
    closer: Search
    converged: bool = False


@dataclass(frozen=True, eq=False)
class _State:
    """A solution, or after a shortened step a mixture of several."""

    vector: Floats
    interactions: Interactions
    equation: Equation
    end: Floats


def fit(period: Period, kernels: list[Kernel], finer: list[Kernel], progress: Progress) -> Fitted:
    """From uniform growth. Each round searches the kernels anew, in the linearised model."""
    terms, vector = len(period.terms), period.uniform_growth()
    state = _State(vector, [], period.equation(vector, []), period.start * np.exp(vector[0]))
    tried: list[list[Kernel]] = []
    kept: list[Kernel] = []

    for done in range(MOST_ROUNDS):
        share = part(progress, 1 - 0.8**done, 1 - 0.8 ** (done + 1))
        linear = Linearised(period, period.responses(state.equation, share), period.errors(state.end), state.vector)
        search, closer = linear.search(kernels), linear.search(finer)
        solution, refined = search.best(linear.products), closer.best(linear.products)
        if search.is_better(refined, solution):
            solution, search = refined, linear.search(list(dict.fromkeys(kernels + refined.kernels)))
        tried.append(solution.kernels)
        if done >= _FREE_ROUNDS and tried[-1] != tried[-2] and tried[-1] in tried[:-2]:
            kept = kept or tried[-1]  # Kernels that fit about equally well would take turns for ever.
        if kept:
            solution = linear.search(kept).best(linear.products)
        if not done:
            idle = {force: (0.0, kernel) for force, (_, kernel) in solution.interactions.items()}
            best = Fitted(Solution(vector[:terms], vector[terms:], idle), state.end, linear, search, closer)

        step, left = solution.vector - state.vector, linear.target - linear.columns @ state.vector
        settled = step @ linear.gram @ step <= left @ left * max(1 / len(left), 1e-4)
        length, state = _towards(solution, state, period, linear, waiting(share, 1))
        if length == 1:
            best = Fitted(solution, state.end, linear, search, closer)
        if not length or (settled and length == 1):
            return replace(best, converged=bool(settled))
    return best


def _towards(
    solution: Solution, state: _State, period: Period, linear: Linearised, progress: Progress
) -> tuple[float, _State]:
    """The longest share of the way that does not spoil the fit, and the state there."""
    loss = linear.loss(period.errors(state.end))
    for length in (1, 0.5, 0.25, 0.1):
        vector = state.vector + length * (solution.vector - state.vector)
        mixed = [(gamma * (1 - length), kernel) for gamma, kernel in state.interactions if length < 1]
        mixed += [(gamma * length, kernel) for gamma, kernel in solution.interactions.values()]
        equation = period.equation(vector, mixed)
        try:
            end = period.solved(equation, progress)
        except Runaway:
            continue
        # The search may trade some fit for simpler kernels.
        if linear.loss(period.errors(end)) <= 1.25 * loss + 1e-12:
            return length, _State(vector, mixed, equation, end)
    return 0, state
