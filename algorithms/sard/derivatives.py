"""Generalized finite differences on scattered points (appendix B).

The appendix has two slips. Offsets must be neighbour minus centre, or first derivatives change sign; and the diagonal
of every matrix is the first column of D.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import csr_matrix
from scipy.spatial import cKDTree

from .. import memory
from ..errors import InputError
from ..numerics.arrays import Bools, Floats, Ints, ranges
from ..progress import Progress, part, silent

WORST_CONDITION = 1e6
"""A star whose scaled 5×5 system is conditioned worse than this is widened."""
_WIDEST_STAR = 1000
_BLOCK_ENTRIES = 100_000


@dataclass(frozen=True, eq=False)
class DerivativeMatrices:
    """Sparse matrices that turn values at points into derivatives there, per unit of the coordinates.

    Attributes:
        dx, dy, dxx, dyy, dxy: The five matrices.
        star_size: The neighbours that each point uses; more than asked for where its star was widened.
        condition: The condition number of each star's system. About 100 is typical.
        coincident: Whether a point shares its place. Such points act as one that has their mean value.
    """

    dx: csr_matrix
    dy: csr_matrix
    dxx: csr_matrix
    dyy: csr_matrix
    dxy: csr_matrix
    star_size: Ints
    condition: Floats
    coincident: Bools

    @property
    def unsound(self) -> Bools:
        """The points whose star stayed ill-conditioned however wide it was made."""
        return ~(self.condition <= WORST_CONDITION)


def derivative_matrices(xy: ArrayLike, star_size: int = 20, progress: Progress = silent) -> DerivativeMatrices:
    """Fit a weighted quadratic through each point's ``star_size`` nearest (equations 13 to 18)."""
    points = np.asarray(xy, dtype=float)
    if points.ndim != 2 or points.shape[1] != 2 or not np.isfinite(points).all() or star_size < 6:
        raise InputError("Derivatives need a finite x and y for each point, and stars of at least 6.")
    memory.require(
        110 * len(points) * (star_size + 1),
        f"The derivative matrices of {len(points):,} units",
        f"Up to {max(memory.most(110 * len(points)) - 1, 0):,} neighbours for each derivative would fit. Or use fewer "
        "units, or work on a raster.",
    )
    _, first, place, sharing = np.unique(
        points[:, 0] + 1j * points[:, 1], return_index=True, return_inverse=True, return_counts=True
    )
    if sharing.max(initial=0) > star_size:
        raise InputError(
            f"{sharing.max():,} units lie at one location, more than a star of {star_size} holds. "
            "Merge the units that coincide, or count them by region first."
        )
    if len(first) < 7:
        raise InputError(f"Derivatives need at least 7 units at different places, and there are {len(first)}.")
    if len(first) == len(points):
        return DerivativeMatrices(*_on_distinct(points, star_size, progress), coincident=np.zeros(len(points), bool))

    dx, dy, dxx, dyy, dxy, sizes, condition = _on_distinct(points[first], star_size, progress)
    mean = csr_matrix((1 / sharing[place], (place, np.arange(len(points)))))
    dx, dy, dxx, dyy, dxy = (matrix[place] @ mean for matrix in (dx, dy, dxx, dyy, dxy))
    return DerivativeMatrices(dx, dy, dxx, dyy, dxy, sizes[place], condition[place], sharing[place] > 1)


def _on_distinct(
    points: Floats, star_size: int, progress: Progress
) -> tuple[csr_matrix, csr_matrix, csr_matrix, csr_matrix, csr_matrix, Ints, Floats]:
    tree = cKDTree(points, balanced_tree=False)
    spread = np.linalg.svd(points - points.mean(axis=0), compute_uv=False)
    widest = min(max(_WIDEST_STAR, star_size), len(points) - 1) if spread[1] > 1e-6 * spread[0] else 0
    sizes, condition = np.zeros(len(points), dtype=int), np.full(len(points), np.inf)
    solved: list[tuple[Ints, Ints, Floats]] = []
    todo, size, share = tree.indices, min(star_size, widest), part(progress, 0, 0.8)
    while len(todo) and size:
        step = _BLOCK_ENTRIES // size + 1
        for start in range(0, len(todo), step):
            share(start / len(todo))
            centres = todo[start : start + step]
            stars = tree.query(points[centres], size + 1)[1]
            weights, condition[centres] = _solve(points[stars[:, 1:]] - points[centres, None])
            kept = (condition[centres] <= WORST_CONDITION) | (size == widest)
            sizes[centres[kept]] = size
            solved.append((centres[kept], stars[kept].astype(np.int32), weights[kept]))
        todo, size, share = todo[sizes[todo] == 0], min(size + size // 2, widest), part(progress, 0.8, 0.8)
    if not (condition <= WORST_CONDITION).any():
        raise InputError(
            "The units lie along a line or a curve, so they have no derivatives across it. Use a layer that covers an "
            "area."
        )

    starts = np.concatenate([[0], np.cumsum(sizes + 1)])
    columns, values = np.empty(starts[-1], dtype=np.int32), np.empty((5, starts[-1]))
    while solved:
        progress(0.9)
        centres, stars, weights = solved.pop()
        entries = ranges(starts[centres], sizes[centres] + 1)
        order = np.argsort(stars, axis=1)
        columns[entries] = np.take_along_axis(stars, order, axis=1).ravel()
        values[:, entries] = np.take_along_axis(weights, order[:, None], axis=2).transpose(1, 0, 2).reshape(5, -1)
    dx, dy, dxx, dyy, dxy = (csr_matrix((row, columns, starts), shape=(len(points),) * 2) for row in values)
    return dx, dy, dxx, dyy, dxy, sizes, condition


def _solve(offsets: Floats) -> tuple[Floats, Floats]:
    """Equation 14's D for each star, and its condition number. Stars are scaled to radius 1 for the solution."""
    radius = np.hypot(*offsets[:, -1].T)[:, None]
    h, k = offsets[..., 0] / radius, offsets[..., 1] / radius
    squared = h * h + k * k
    weight = 1 + squared * (-6 + 8 * np.sqrt(squared) - 3 * squared)
    terms = np.stack([h, k, h * h / 2, k * k / 2, h * k], axis=1)
    weighted = terms * (weight * weight)[:, None]
    system = weighted @ terms.transpose(0, 2, 1)
    norm = np.sqrt((system**2).sum(axis=(1, 2)))
    inverse = _inverted(system, 1e-15 * norm + 1e-30)
    neighbours = inverse @ weighted / (radius ** np.array([1, 1, 2, 2, 2]))[:, :, None]
    condition = np.where(norm > 1e-20, norm * np.sqrt((inverse**2).sum(axis=(1, 2))), np.inf)
    return np.concatenate([-neighbours.sum(axis=2, keepdims=True), neighbours], axis=2), condition


def _inverted(systems: Floats, least_pivot: Floats) -> Floats:
    """Gauss-Jordan on all systems at once. LAPACK starts its threads for each one, and stops at a singular one."""
    a = systems.transpose(1, 2, 0).copy()
    for k in range(len(a)):
        pivot, factors = np.maximum(a[k, k], least_pivot), a[:, k].copy()
        a[:, k], a[k, k], factors[k] = 0, 1, 0
        a[k] /= pivot
        a -= factors[:, None] * a[k]
    return np.ascontiguousarray(a.transpose(2, 0, 1))
