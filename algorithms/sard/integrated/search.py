"""The choice of kernels in a linear model. A kernel is a sum of rings, so its regressor is that sum of theirs."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...numerics.arrays import Bools, Floats
from ..kernels import Kernel
from ..solver.reach import Reach

SIGNS = {"aggregation": -1, "repulsion": 1}
"""The sign of each one's γ. Either may have the longer reach."""
LEAST_SHARE = 0.005
"""Of what all forces explain. A force with less may be the solver's error, or another's kernel being a little off."""
_BEYOND_CHANCE = 8
"""A gain of so many times the noise's variance."""
_LEAST_RATIO = 1.25
_MOST_ALIKE = 0.98
"""Two kernels whose regressors correlate more would cancel, with huge coefficients."""


@dataclass(frozen=True, eq=False)
class Solution:
    """A point in the model's space.

    Attributes:
        plain: The coefficients of the columns that have no kernel. The last is γ_D.
        heights: What the kernels, times their γ, add up to on each ring.
        interactions: For "aggregation" and "repulsion", γ and the kernel.
        merit: What the forces explain, less the charges for their kernels.
    """

    plain: Floats
    heights: Floats
    interactions: dict[str, tuple[float, Kernel]]
    merit: float = 0.0

    @property
    def vector(self) -> Floats:
        return np.append(self.plain, self.heights)

    @property
    def kernels(self) -> list[Kernel]:
        return [kernel for _, kernel in self.interactions.values()]


class Search:
    """Least squares with γ_A ≤ 0 ≤ γ_R and γ_D ≥ 0, from the cross-products of the plain columns and the rings.

    A kernel must gain the ``LEAST_SHARE``, and a second decay more than the solver's error or chance would. Otherwise
    those would pick the decay of the short kernel, which the data hardly tell.

    Args:
        gram: Those cross-products.
        local: How many columns are growth terms. They come first.
        kernels: The candidates.
        reach: The rings.
        accuracy: The solver's error, as a share of what the forces explain.
        variance: The noise's.
    """

    def __init__(
        self, gram: Floats, local: int, kernels: list[Kernel], reach: Reach, accuracy: float, variance: float
    ) -> None:
        self.kernels, self._plain = kernels, len(gram) - len(reach.edges) + 1
        self.heights = np.column_stack([reach.heights(kernel) for kernel in kernels])
        self._accuracy, self._variance, self._growth = accuracy, variance, inverse(gram[:local, :local])
        decays, radii = np.array([(kernel.decay, kernel.radius) for kernel in kernels]).T
        distinct = np.maximum(radii / radii[:, None], radii[:, None] / radii) >= _LEAST_RATIO
        self._same_decay = decays == decays[:, None]
        self._cases = [_Case(gram, free, self.heights, distinct) for free in (self._plain, self._plain - 1)]

    def best(self, products: Floats, forces: Sequence[str] = tuple(SIGNS), *, thrifty: bool = True) -> Solution:
        """The fit to a target that has these cross-products with the columns. Unless ``thrifty``, any gain will do."""
        for case in self._cases:
            merit, chosen = self._choice(case, products, forces, thrifty)
            plain = case.plain(products, list(chosen.values()))
            if plain[-1] >= 0:
                break
        gammas = {force: (float(gamma / case.lengths[kernel]), kernel) for force, (gamma, kernel) in chosen.items()}
        return Solution(
            np.append(plain, [0.0] * (self._plain - len(plain))),
            sum((gamma * self.heights[:, kernel] for gamma, kernel in gammas.values()), np.zeros(len(self.heights))),
            {force: (gamma, self.kernels[kernel]) for force, (gamma, kernel) in gammas.items()},
            merit,
        )

    def is_better(self, solution: Solution, than: Solution) -> bool:
        """By more than the solver's error or chance would make a kernel from a finer grid."""
        return solution.merit > than.merit * (1 + self._accuracy / 2) + _BEYOND_CHANCE * self._variance

    def is_strong(self, solution: Solution) -> bool:
        """Whether its forces stand so far above the noise that a slight error in a kernel or the solver would show."""
        return LEAST_SHARE * solution.merit > _BEYOND_CHANCE * self._variance

    def explained_by_growth(self, products: Floats) -> float:
        local = products[: len(self._growth)]
        return float(local @ self._growth @ local)

    def _choice(
        self, case: _Case, products: Floats, forces: Sequence[str], thrifty: bool
    ) -> tuple[float, dict[str, tuple[float, int]]]:
        """The merit, and each force's coefficient on a regressor of length 1, and its kernel's number."""
        scores = case.scores(products)
        absent = {force: (0.0, int(np.argmax(SIGNS[force] * scores))) for force in forces}
        # Each option's gain, its number of kernels, whether it has two decays, and the option.
        options = [(0.0, 0, False, absent)]
        for force, (_, kernel) in absent.items():
            if SIGNS[force] * scores[kernel] > 0:
                options.append((scores[kernel] ** 2, 1, False, {**absent, force: (scores[kernel], kernel)}))
        if len(forces) == 2 and len(case.alike):
            first, second = (scores[kernels] for kernels in case.pairs)
            pull, push = ((a - case.alike * b) / (1 - case.alike**2) for a, b in ((first, second), (second, first)))
            # Two forces that mostly cancel have the solver's errors of both.
            gains = pull * first + push * second + thrifty * self._accuracy / 5 * case.alike * pull * push
            gains = np.maximum(gains, 0) * ((pull < 0) & (push > 0))
            for two_decays, allowed in ((False, gains * self._same_decay[case.pairs]), (True, gains)):
                if allowed[pair := int(np.argmax(allowed))]:
                    both = {force: (g[pair], int(at[pair])) for force, g, at in zip(SIGNS, (pull, push), case.pairs)}
                    options.append((gains[pair], 2, two_decays, both))
        plain = case.explained(products) - self.explained_by_growth(products)
        whole = plain + max(each[0] for each in options)
        per_kernel, per_decay = LEAST_SHARE * whole, self._accuracy * whole + 4 * self._variance
        merits = [plain + gain - thrifty * (per_kernel * n + per_decay * two) for gain, n, two, _ in options]
        return max(merits), options[int(np.argmax(merits))][-1]


def inverse(gram: Floats) -> Floats:
    """Of cross-products, whatever the columns' scales. A column that adds nothing gets no coefficient."""
    scale = np.sqrt(np.where(np.diag(gram) > 0, np.diag(gram), 1))
    return np.linalg.pinv(gram / np.outer(scale, scale), 1e-12, hermitian=True) / np.outer(scale, scale)


class _Case:
    """With the first ``free`` columns taken out of the kernels' regressors, and those scaled to length 1."""

    def __init__(self, gram: Floats, free: int, heights: Floats, distinct: Bools) -> None:
        self._free, self._rings = slice(free), slice(-len(heights), None)
        self._inverse, self._heights = inverse(gram[:free, :free]), heights
        self._overlap = self._inverse @ gram[:free, self._rings] @ heights
        whole = heights.T @ gram[self._rings, self._rings] @ heights
        left = whole - heights.T @ gram[self._rings, :free] @ self._overlap
        self.lengths = np.sqrt(np.where(np.diag(left) > 1e-9 * np.diag(whole), np.diag(left), np.inf))
        alike = left / np.outer(self.lengths, self.lengths)
        self.pairs = np.nonzero(distinct & (np.abs(alike) <= _MOST_ALIKE))
        self.alike = alike[self.pairs]

    def explained(self, products: Floats) -> float:
        return float(products[self._free] @ self._inverse @ products[self._free])

    def scores(self, products: Floats) -> Floats:
        return (products[self._rings] @ self._heights - products[self._free] @ self._overlap) / self.lengths

    def plain(self, products: Floats, chosen: list[tuple[float, int]]) -> Floats:
        taken = (gamma / self.lengths[kernel] * self._overlap[:, kernel] for gamma, kernel in chosen)
        return self._inverse @ products[self._free] - sum(taken)
