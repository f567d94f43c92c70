"""Robust nonlinear least squares on log growth, by Gauss and Newton's method."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ...numerics.arrays import Floats
from ...progress import Progress, part, waiting
from ..kernels import Kernel
from ..solver.evolution import Runaway
from ..solver.reach import Interactions, Reach
from .candidates import Candidates, Tuner
from .linearised import Linearised
from .period import Period
from .search import Search, Solution
from .subgrid import on_subgrid

MOST_ROUNDS, _FREE_ROUNDS = 30, 5


@dataclass(frozen=True, eq=False)
class Fitted:
    """The solution, the end that it leads to, and the regression around it, with its searches of both grids."""

    period: Period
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
    end: Floats


def fit(period: Period, candidates: Candidates, progress: Progress) -> Fitted:
    """From uniform growth. Strong forces on regions are fitted again on a subgrid, if that fits better."""
    vector = period.uniform_growth()
    rough = _descend(period, candidates, _State(vector, [], period.start * np.exp(vector[0])), part(progress, 0, 0.7))
    solution, linear, progress = rough.solution, rough.linear, part(progress, 0.7, 1)
    if not rough.search.is_strong(solution) or not (fine := on_subgrid(period, waiting(progress))):
        return rough
    interactions = list(solution.interactions.values())
    vector = np.append(solution.plain, sum(gamma * fine.reach.heights(kernel) for gamma, kernel in interactions))
    try:
        end = fine.solved(vector, interactions, waiting(progress))
    except Runaway:
        return rough
    if linear.least_loss(period.errors(end)) >= linear.least_loss(period.errors(rough.end)):
        return rough
    again = _descend(fine, candidates, _State(vector, interactions, end), progress)
    return again if again.converged else rough


def _descend(period: Period, candidates: Candidates, state: _State, progress: Progress) -> Fitted:
    """Each round searches the kernels anew, in the linearised model."""
    terms, vector = len(period.terms), period.uniform_growth()
    tried: list[list[Kernel]] = []
    kept: list[Kernel] = []

    for done in range(MOST_ROUNDS):
        share = part(progress, 1 - 0.8**done, 1 - 0.8 ** (done + 1))
        responses = period.responses(state.vector, state.interactions, share)
        linear = Linearised(period, responses, period.errors(state.end), state.vector)
        solution, search, closer = _searched(linear, candidates, period.reach)
        tried.append(solution.kernels)
        if done >= _FREE_ROUNDS and tried[-1] != tried[-2] and tried[-1] in tried[:-2]:
            kept = kept or tried[-1]  # Kernels that fit about equally well would take turns for ever.
        if kept:
            solution = linear.search(kept).best(linear.products)
        if not done:
            idle = {force: (0.0, kernel) for force, (_, kernel) in solution.interactions.items()}
            uniform = Solution(vector[:terms], vector[terms:], idle)
            best = Fitted(period, uniform, period.start * np.exp(vector[0]), linear, search, closer)

        step, left = solution.vector - state.vector, linear.target - linear.columns @ state.vector
        settled = step @ linear.gram @ step <= left @ left * max(1 / len(left), 1e-4)
        length, state = _towards(solution, state, period, linear, waiting(share, 1))
        if length == 1:
            best = Fitted(period, solution, state.end, linear, search, closer)
        if not length or (settled and length == 1):
            return replace(best, converged=bool(settled))
    return best


def _searched(linear: Linearised, candidates: Candidates, reach: Reach) -> tuple[Solution, Search, Search]:
    """The best of the round kernels, unless others are clearly better; and the searches of both grids, with those."""
    search, closer = linear.search(candidates.coarse), linear.search(candidates.fine)
    solution, refined = search.best(linear.products), closer.best(linear.products)
    if search.is_strong(refined):
        tuned = Tuner(candidates, linear.gram, reach).near(refined, linear.products)
        closer = linear.search(list(dict.fromkeys(candidates.fine + tuned)))
        refined = closer.best(linear.products)
    if search.is_better(refined, solution):
        return refined, linear.search(list(dict.fromkeys(candidates.coarse + refined.kernels))), closer
    return solution, search, closer


def _towards(
    solution: Solution, state: _State, period: Period, linear: Linearised, progress: Progress
) -> tuple[float, _State]:
    """The longest share of the way that does not spoil the fit, and the state there."""
    loss = linear.loss(period.errors(state.end))
    for length in (1, 0.5, 0.25, 0.1):
        vector = state.vector + length * (solution.vector - state.vector)
        mixed = [(gamma * (1 - length), kernel) for gamma, kernel in state.interactions if length < 1]
        mixed += [(gamma * length, kernel) for gamma, kernel in solution.interactions.values()]
        try:
            end = period.solved(vector, mixed, progress)
        except Runaway:
            continue
        # The search may trade some fit for simpler kernels.
        if linear.loss(period.errors(end)) <= 1.25 * loss + 1e-12:
            return length, _State(vector, mixed, end)
    return 0, state
