"""The kernels to choose from: round ones, and for strong forces the ones between them that fit best."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import least_squares

from ...numerics.arrays import Floats
from ..kernels import Kernel
from ..solver.reach import Reach
from .search import Solution, inverse

_RADII = (1, 1.2, 1.5, 2, 2.5, 3, 4, 5, 6, 8)
_MORE_RADII = (1.1, 1.3, 1.4, 1.6, 1.7, 1.8, 2.2, 2.7, 3.5, 4.5, 5.5, 6.5, 7, 7.5, 9)
_DECAYS = (1, 2, 3, 5)
_MORE_DECAYS = (1.2, 1.5, 1.7, 2.5, 3.5, 4, 6, 7, 8)
_FADING = (0.5, 6)
"""The range of decay × radius by default. Below it a kernel is level, and above it its radius no longer matters."""


@dataclass(frozen=True, eq=False)
class Candidates:
    """Two grids of kernels, both by ascending radius, and whether decays and radii may lie between their points."""

    coarse: list[Kernel]
    fine: list[Kernel]
    free_decays: bool
    free_radii: bool

    @classmethod
    def of(
        cls, shape: type[Kernel], width: float, longest: float, decays: Sequence[float], radii: Sequence[float]
    ) -> Candidates:
        """Decays and radii that are not given are round numbers that suit units of this width."""
        coarse, fine = (
            [
                shape(float(decay), float(radius))
                for radius in sorted(set(radii)) or _round_numbers(of_radii, min(1.2 * width, longest / 2), longest)
                for decay in sorted(set(decays)) or _round_numbers(of_decays, _FADING[0] / radius, _FADING[1] / radius)
            ]
            for of_radii, of_decays in ((_RADII, _DECAYS), (_RADII + _MORE_RADII, _DECAYS + _MORE_DECAYS))
        )
        return cls(coarse, fine, not decays, not radii)


def _round_numbers(digits: Sequence[float], low: float, high: float) -> list[float]:
    powers = range(int(np.floor(np.log10(low))), int(np.floor(np.log10(high))) + 1)
    numbers = (float(f"{digit}e{power}") for power in powers for digit in sorted(digits))
    return [number for number in numbers if low <= number * (1 + 1e-9) and number * (1 - 1e-9) <= high]


class Tuner:
    """Moves kernels off the grid, to where they fit a linear model best.

    Two forces that mostly cancel need that: a radius that is 3% off can leave both γ 30% off.

    Args:
        candidates: Nothing is moved that the user gave, or beyond their range.
        gram: The cross-products of the plain columns and the rings.
        reach: The rings.
    """

    def __init__(self, candidates: Candidates, gram: Floats, reach: Reach) -> None:
        self._candidates, self._reach, plain = candidates, reach, len(gram) - len(reach.edges) + 1
        beyond = np.vstack([-inverse(gram[:plain, :plain]) @ gram[:plain, plain:], np.eye(len(gram) - plain)])
        squares, axes = np.linalg.eigh(beyond.T @ gram @ beyond)
        kept = squares > 1e-12 * max(squares.max(), 0)
        # The same regression with a row for each ring, and no plain columns.
        self._rings = (axes[:, kept] * np.sqrt(squares[kept])).T
        self._to_target = beyond @ axes[:, kept] / np.sqrt(squares[kept])

    def near(self, solution: Solution, products: Floats) -> list[Kernel]:
        """The best around its kernels for a target with these cross-products: with one decay, and with one each."""
        kernels = [kernel for gamma, kernel in solution.interactions.values() if gamma]
        own = list(range(len(kernels)))
        ways = [own, [0] * len(kernels)] if len(kernels) > 1 and self._candidates.free_decays else [own]
        target = products @ self._to_target
        return [kernel for decay_of in ways if kernels for kernel in self._tuned(kernels, decay_of, target)]

    def _tuned(self, kernels: list[Kernel], decay_of: list[int], target: Floats) -> list[Kernel]:
        count, grid = len(kernels), self._candidates
        sizes, known = (np.array([(k.decay, k.radius) for k in each]).T for each in (kernels, grid.fine))
        low, high = np.repeat(known.min(axis=1), count), np.repeat(known.max(axis=1), count)
        free = np.append(grid.free_decays & np.isin(range(count), decay_of), [grid.free_radii] * count) & (low < high)
        if not free.any():
            return []

        def moved(logs: Floats, digits: int = 17) -> list[Kernel]:
            values = sizes.flatten()
            values[free] = [float(f"{value:.{digits}g}") for value in np.exp(logs)]
            decays, radii = values.reshape(2, count).tolist()
            return [replace(k, decay=decays[at], radius=r) for k, at, r in zip(kernels, decay_of, radii)]

        def misfit(logs: Floats) -> Floats:
            columns = self._rings @ np.column_stack([self._reach.heights(kernel) for kernel in moved(logs)])
            return (target - columns @ np.linalg.lstsq(columns, target, rcond=None)[0]) / np.linalg.norm(target)

        bounds = np.log(low[free]), np.log(high[free])
        first = np.clip(np.log(sizes.ravel()[free]), bounds[0] + 1e-3, bounds[1] - 1e-3)
        return moved(least_squares(misfit, first, bounds=bounds, ftol=1e-5, gtol=1e-12, max_nfev=40).x, 3)
