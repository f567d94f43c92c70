"""The weighted regression that stands for the nonlinear, robust fit near one solution."""

from __future__ import annotations

import numpy as np
from scipy.sparse import csr_matrix

from ...numerics.arrays import Floats
from ..kernels import Kernel
from .period import Period
from .search import Search, inverse

HUBER = 1.345
"""Errors beyond so many times the noise count as that many."""
MOST_SAY = 0.02
"""A unit that would hold more than this share of the evidence on a force is weighed down."""
_LEAST_NOISE = 1e-6
_KNOTS, _FEWEST_FOR_KNOTS = (0.1, 0.5, 0.9), 200


class Linearised:
    """Its rows are the used units. Two things that the equation lacks are kept from passing for a force.

    - Regional shocks: as far as the errors show them, each block's mean is taken out, as random effects are.
    - Thin or small places growing faster or slower everywhere: what the growth terms lack of that is taken out.

    Args:
        period: The data.
        responses: The derivatives of log growth at the solution.
        errors: Its errors in log growth.
        vector: The solution.

    Attributes:
        roots: The roots of the weights.
        columns: The responses, weighted and with those two taken out.
        target: What the solution explains, plus Huber's pseudo-residuals.
        gram, products: The columns' cross-products with each other, and with the target.
    """

    def __init__(self, period: Period, responses: Floats, errors: Floats, vector: Floats) -> None:
        self._period, blocks = period, period.blocks
        trends, growth = _trends(period), responses[:, : period.growth_terms]
        pseudo, self._limit = _pseudo_residuals(errors, _beyond(trends, growth))

        self.roots = _bounding_leverage(responses[:, period.growth_terms :])
        lengths = np.sqrt(np.bincount(blocks, self.roots**2))
        self._means = csr_matrix((self.roots / lengths[blocks], (blocks, np.arange(len(blocks)))))
        weighted = pseudo * self.roots
        between = self._means @ weighted
        within = max((weighted @ weighted - between @ between) / (len(blocks) - len(lengths)), _LEAST_NOISE**2)
        self._pooling, self._variance = 1 - np.sqrt(within / max(between.var(), within)), float(within)
        self._trends = _beyond(self._pooled(trends), self._pooled(growth))

        self.columns = self._cleared(responses)
        self.target = self.columns @ vector + self._cleared(pseudo[:, None])[:, 0]
        self.gram, self.products = self.columns.T @ self.columns, self.target @ self.columns

    def _pooled(self, columns: Floats) -> Floats:
        weighted = columns * self.roots[:, None]
        weighted -= self._means.T @ (self._pooling * (self._means @ weighted))
        return weighted

    def _cleared(self, columns: Floats) -> Floats:
        pooled = self._pooled(columns)
        pooled -= self._trends @ (self._trends.T @ pooled)
        return pooled

    def search(self, kernels: list[Kernel], gram: Floats | None = None) -> Search:
        """On these cross-products, or on another ``gram`` of some of the rows."""
        period = self._period
        return Search(
            self.gram if gram is None else gram,
            period.growth_terms,
            kernels,
            period.reach,
            period.accuracy,
            self._variance,
        )

    def loss(self, errors: Floats) -> float:
        """Huber's."""
        return self._huber(self._cleared(errors[:, None])[:, 0])

    def least_loss(self, errors: Floats) -> float:
        """What would be left of it after a free step in all columns."""
        cleared = self._cleared(errors[:, None])[:, 0]
        return self._huber(cleared - self.columns @ inverse(self.gram) @ (cleared @ self.columns))

    def _huber(self, errors: Floats) -> float:
        inside = np.minimum(np.abs(errors), self._limit)
        return float(inside @ (np.abs(errors) - inside / 2))


def _trends(period: Period) -> Floats:
    """Broken lines in the logarithms of the starting density and amount, which bend at some of their quantiles."""
    knots = (0, *_KNOTS) if period.used.sum() >= _FEWEST_FOR_KNOTS else (0,)
    logs = (np.log(values) for values in period.sizes.values())
    return np.column_stack([np.maximum(x - knot, 0) for x in logs for knot in np.quantile(x, knots)])


def _beyond(columns: Floats, rest: Floats) -> Floats:
    """An orthonormal basis of what the columns add to the rest, unless that is only rounding."""
    scaled = columns / np.maximum(np.linalg.norm(columns, axis=0), 1)
    basis, sizes, _ = np.linalg.svd(scaled - rest @ (inverse(rest.T @ rest) @ (rest.T @ scaled)), full_matrices=False)
    return basis[:, sizes > 1e-5]


def _pseudo_residuals(errors: Floats, trends: Floats) -> tuple[Floats, float]:
    """The errors about robust trends, cut at a limit and scaled to make up for that; and the limit."""
    errors = np.where(np.abs(errors) > _LEAST_NOISE / 1000, errors, 0)
    for _ in range(5):
        # Where most units are fitted exactly, as on an empty plain, the median would make outliers of the rest.
        noise = max(1.4826 * np.median(np.abs(errors)), np.mean(np.minimum(np.abs(errors), 1)) / 2, _LEAST_NOISE)
        limit = HUBER * float(noise)
        pseudo = np.clip(errors, -limit, limit) / np.mean(np.abs(errors) <= limit)
        errors = errors - trends @ (pseudo @ trends)
    return pseudo, limit


def _bounding_leverage(forces: Floats) -> Floats:
    squares, weights = np.minimum(np.abs(forces), 1e100) ** 2, np.ones(len(forces))
    most = max(MOST_SAY, 10 / len(forces))
    for _ in range(6):
        totals = weights @ squares
        weights /= np.maximum((squares / np.where(totals > 0, totals, 1)).max(axis=1) * weights / most, 1)
    return np.sqrt(weights)
