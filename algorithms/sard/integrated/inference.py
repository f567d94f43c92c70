"""Inference from compact blocks of units, which may differ in noise and have shocks of their own."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import replace
from typing import Callable

import numpy as np
from scipy import stats

from ...numerics.arrays import Floats, groups
from ...progress import Progress, check_cancelled, steps, waiting
from ...significance import LEVEL, upper_p
from ...simulation import MonteCarlo
from ..model import TERM_OF
from .candidates import Candidates, Tuner
from .fitting import Fitted
from .search import LEAST_SHARE, SIGNS, Solution, inverse

FOLDS = 5
_MOST_DRAWS, _TUNED_DRAWS = 1999, 40


class Blocks:
    """The fit's linear model, block by block."""

    def __init__(self, fitted: Fitted) -> None:
        self._period, self._fitted, linear = fitted.period, fitted, fitted.linear
        rows = [(linear.columns[members], linear.target[members]) for members in groups(self._period.districts)]
        self._grams = np.array([columns.T @ columns for columns, _ in rows])
        self._products = np.array([target @ columns for columns, target in rows])

    def p_values(self, test: MonteCarlo, progress: Progress) -> dict[str, float]:
        """Score tests, by flipping the blocks' signs. Each force is tested with the others taken out.

        A kernel's statistic is the largest over all that were searched, in every replicate too. Aggregation and
        repulsion are taken out only where they show by themselves: a kernel fitted to noise would distort the rest.
        """
        terms, search, linear = self._period.terms, self._fitted.search, self._fitted.linear
        closer = self._fitted.closer
        plain = np.eye(len(linear.gram), len(terms))
        kernels = np.vstack([np.zeros((len(terms), len(search.kernels))), search.heights])

        def p_value(force: str, tested: Floats, given: list[Floats]) -> float:
            return self._flip_test(tested, np.hstack(given), test, force, progress)

        def best_of(forces: list[str]) -> list[Floats]:
            """From the finer grid, so that an error in a radius or a decay is not taken for another force."""
            chosen = closer.best(linear.products, forces).interactions.values()
            heights = (self._period.reach.heights(kernel) for gamma, kernel in chosen if gamma)
            return [np.append(np.zeros(len(terms)), each)[:, None] for each in heights]

        shown = [force for force, sign in SIGNS.items() if p_value(force, sign * kernels, [plain]) <= LEVEL]
        found = {
            force: p_value(force, sign * kernels, [plain, *best_of([other for other in shown if other != force])])
            for force, sign in SIGNS.items()
        }
        if min(found.values()) <= LEVEL:
            shown = [force for force in SIGNS if found[force] <= LEVEL]
        others = best_of(shown)
        for force, term, signs in (("topography", "gamma_s", [1, -1]), ("diffusion", "gamma_d", [1])):
            if term in terms:
                rest = np.delete(plain, terms.index(term), axis=1)
                found[force] = p_value(force, plain[:, [terms.index(term)]] * signs, [rest, *others])
        return found

    def _flip_test(self, tested: Floats, given: Floats, test: MonteCarlo, key: str, progress: Progress) -> float:
        """``tested`` and ``given`` hold regressors, each as weights on the columns."""
        linear, search = self._fitted.linear, self._fitted.search
        projection = given @ inverse(given.T @ linear.gram @ given) @ given.T
        left: Floats = tested - projection @ linear.gram @ tested
        before, after = (np.einsum("ik,ij,jk->k", each, linear.gram, each) for each in (tested, left))
        scores = (self._products - self._grams @ projection @ linear.products) @ left
        usable = (after > 1e-9 * before) & scores.any(axis=0)
        if not usable.any():
            return 1.0
        scores, left, after = scores[:, usable], left[:, usable], after[usable]
        shares = ((self._grams @ left) * left).sum(axis=1) / after
        squares = (scores**2).sum(axis=0)

        def statistic(signs: Floats, doubt: Floats | float = 0.0) -> Floats:
            """The scores are studentised about what the force would add to each, or a few cities would hide it."""
            total = signs @ scores
            spread = squares - 2 * total * (signs @ (scores * shares)) + total**2 * (shares**2).sum(axis=0)
            return ((total - doubt) / np.sqrt(np.maximum(spread, 1e-9 * squares))).max(axis=-1)

        rng, simulated = test.generator(key), []
        for start in range(0, test.replicates, 5000):
            check_cancelled(progress)
            simulated.append(statistic(rng.choice([-1.0, 1.0], (min(5000, test.replicates - start), len(scores)))))
        # What an error in the other forces could add to a score is taken off it.
        others = linear.products @ projection @ linear.products - search.explained_by_growth(linear.products)
        doubt = np.sqrt(LEAST_SHARE * max(float(others), 0) * after)
        return float(upper_p(statistic(np.ones(len(scores)), doubt), np.concatenate(simulated)))

    def _shifted(self, test: MonteCarlo, most: int) -> Floats:
        """The wild bootstrap's cross-products: each block's errors are scaled by one random number."""
        scores, count = self._products - self._grams @ self._fitted.solution.vector, len(self._grams)
        # Few blocks tell their own variance badly, and the fit has used some of it up.
        free = max(count - len(self._period.terms), 5)
        scales = test.generator("draws").normal(size=(min(test.replicates, most), count))
        scales *= stats.t.ppf(0.975, free) / stats.norm.ppf(0.975) * np.sqrt(count / free)
        return self._fitted.linear.products + scales @ scores

    def draws(self, candidates: Candidates, test: MonteCarlo, progress: Progress) -> list[Solution]:
        """Of the whole search. Every other one takes any gain, to span what the solver cannot tell apart."""
        shifted, search = self._shifted(test, _MOST_DRAWS), self._fitted.search
        linear, solution = self._fitted.linear, self._fitted.solution
        if search.is_strong(solution):
            tuner = Tuner(candidates, linear.gram, self._period.reach)
            some = steps(shifted[:_TUNED_DRAWS], waiting(progress))
            tuned = [kernel for products in some for kernel in tuner.near(solution, products)]
            search = linear.search(list(dict.fromkeys(search.kernels + tuned)))
        return [search.best(shifted[draw], thrifty=draw % 2 == 0) for draw in steps(range(len(shifted)), progress)]

    def diffusion_error(self, test: MonteCarlo) -> float:
        """The standard error of γ_D without the kernels, if it could also be negative."""
        plain = len(self._period.terms)
        weights = inverse(self._fitted.linear.gram[:plain, :plain])[-1]
        return float(np.std(self._shifted(test, _MOST_DRAWS)[:, :plain] @ weights))

    def redraws(self, absent: Collection[str], test: MonteCarlo, most: int) -> list[Solution]:
        """Draws with some terms held at 0."""
        return list(map(self._without(absent, self._fitted.linear.gram), self._shifted(test, most)))

    def refits(self, absent: Collection[str]) -> list[Solution]:
        """With some terms held at 0: on all blocks, then without those whose number is 0, 1, … modulo ``FOLDS``."""
        linear, folds = self._fitted.linear, [slice(0), *(slice(fold, None, FOLDS) for fold in range(FOLDS))]
        return [
            self._without(absent, linear.gram - self._grams[out].sum(axis=0))(
                linear.products - self._products[out].sum(axis=0)
            )
            for out in folds
        ]

    def _without(self, absent: Collection[str], gram: Floats) -> Callable[[Floats], Solution]:
        kept = np.ones(len(gram))
        kept[: len(self._period.terms)] = [term not in absent for term in self._period.terms]
        search = self._fitted.linear.search(self._fitted.search.kernels, gram * np.outer(kept, kept))
        idle = {force: (0.0, kernel) for force, (_, kernel) in self._fitted.solution.interactions.items()}

        def best(products: Floats) -> Solution:
            found = search.best(products * kept, [force for force in SIGNS if TERM_OF[force] not in absent])
            plain = np.where(kept[: len(found.plain)], found.plain, 0)
            return replace(found, plain=plain, interactions={**idle, **found.interactions})

        return best
