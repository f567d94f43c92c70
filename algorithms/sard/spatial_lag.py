"""The spatial lag model y = ρ W y + X β + ε by maximum likelihood, on sparse matrices."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Callable

import numpy as np
from scipy import linalg
from scipy.optimize import minimize_scalar
from scipy.sparse import csr_matrix, diags, tril
from scipy.sparse.csgraph import reverse_cuthill_mckee
from scipy.sparse.linalg import eigsh

from .. import memory
from ..errors import InputError
from ..numerics.arrays import Floats
from ..progress import Progress, part, silent
from .regression import Fit, gaussian_log_likelihood, least_squares, triangle

_PROBES, _LANCZOS_STEPS = 8, 16


class Weights:
    """Symmetric weights, perhaps row-standardised. They are then similar to a symmetric matrix, which is kept."""

    def __init__(self, symmetric: csr_matrix, row_standardise: bool) -> None:
        sums = np.asarray(symmetric.sum(axis=1)).ravel()
        self.is_standardised = row_standardise
        self.scale = np.sqrt(np.where(sums > 0, sums, 1)) if row_standardise else np.ones(len(sums))
        self.similar = (
            (diags(1 / self.scale) @ symmetric @ diags(1 / self.scale)).tocsr() if row_standardise else symmetric
        )

    def lag(self, values: Floats) -> Floats:
        return self.similar @ (self.scale * values) / self.scale


class RoughDeterminant:
    """ln |I − ρW| by stochastic Lanczos quadrature, with the first two terms of its series made exact."""

    def __init__(self, weights: Weights) -> None:
        matrix = weights.similar.copy()
        size, self._second = matrix.shape[0], float(matrix.data @ matrix.data)
        matrix.data[matrix.data < 1e-4 * matrix.data.max()] = 0
        matrix.eliminate_zeros()
        vectors = np.random.default_rng(0).choice([-1.0, 1.0], (size, _PROBES)) / np.sqrt(size)
        before, beta = np.zeros_like(vectors), np.zeros(_PROBES)
        alphas, betas = [], []
        for _ in range(min(_LANCZOS_STEPS, size)):
            image = matrix @ vectors - beta * before
            alphas.append((image * vectors).sum(axis=0))
            image -= alphas[-1] * vectors
            betas.append(beta := np.linalg.norm(image, axis=0))
            before, vectors = vectors, image / np.where(beta > 1e-12, beta, np.inf)
        spectra = [
            linalg.eigh_tridiagonal(a, b[:-1], lapack_driver="stev")
            for a, b in zip(np.array(alphas).T, np.array(betas).T)
        ]
        self._nodes = np.concatenate([nodes for nodes, _ in spectra])
        self._masses = np.concatenate([basis[0] ** 2 for _, basis in spectra]) * size / _PROBES
        self.bounds = 1 / self._nodes.min(), 1 / self._nodes.max()

    def __call__(self, rho: float) -> float:
        x = rho * self._nodes
        return float(self._masses @ (np.log1p(-x) + x + x * x / 2) - rho**2 * self._second / 2)


class _ExactDeterminant:
    """ln |I − ρW| from a Cholesky factor. Ordered along the map, a distance-based W is a band matrix."""

    def __init__(self, weights: Weights, progress: Progress) -> None:
        matrix, self._progress = weights.similar, progress
        self._order = reverse_cuthill_mckee(matrix, symmetric_mode=True)
        self._lower = tril(matrix[self._order][:, self._order]).tocoo()
        self._shape = int((self._lower.row - self._lower.col).max()) + 1, matrix.shape[0]
        memory.require(
            10 * self._shape[0] * self._shape[1],
            f"The spatial lag model on {matrix.shape[0]:,} units",
            "Use shorter radii, or do not compare with the spatial models.",
        )
        start = np.random.default_rng(0).random(matrix.shape[0])
        least, most = eigsh(matrix, 2, which="BE", v0=start, tol=1e-9, return_eigenvectors=False)
        self.bounds = 1 / min(least, most), 1 / max(least, most)
        self._calls = 0

    def _factor(self, rho: float) -> Floats:
        self._calls += 1
        self._progress(1 - 0.9**self._calls)
        band = np.zeros(self._shape, order="F")
        band[self._lower.row - self._lower.col, self._lower.col] = -rho * self._lower.data
        band[0] += 1
        return linalg.cholesky_banded(band, overwrite_ab=True, lower=True, check_finite=False)

    def __call__(self, rho: float) -> float:
        return float(2 * np.log(self._factor(rho)[0]).sum())

    def solve(self, rho: float, columns: Floats) -> Floats:
        solution = np.empty_like(columns)
        solution[self._order] = linalg.cho_solve_banded(
            (self._factor(rho), True), columns[self._order], check_finite=False
        )
        return solution


def maximise(
    regressors: Mapping[str, Floats],
    target: Floats,
    lagged: Floats,
    determinant: Callable[[float], float],
    bounds: tuple[float, float],
) -> tuple[float, float]:
    """ρ and the log likelihood, with β and the variance concentrated out."""
    residual = triangle([*regressors.values(), lagged, target])[-2:, -2:]

    def loss(rho: float) -> float:
        return -gaussian_log_likelihood(float(np.sum((residual @ (-rho, 1)) ** 2)), len(target)) - determinant(rho)

    low, high = (bound * (1 - 1e-7) for bound in bounds)
    best = minimize_scalar(loss, bounds=(low, high), method="bounded", options={"xatol": 1e-7 * high})
    return float(best.x), -float(best.fun)


def fit_spatial_lag(
    weights: csr_matrix,
    regressors: Mapping[str, Floats],
    target: Floats,
    *,
    row_standardise: bool = False,
    progress: Progress = silent,
) -> Fit:
    """The exact maximum-likelihood fit, with errors from the information matrix.

    Args:
        weights: A symmetric matrix with an empty diagonal.
        regressors: The columns by name, with the intercept. The fit adds the term ``rho``.
        target: The dependent variable.
        row_standardise: Whether to make W's rows add up to 1.
        progress: The callback.
    """
    if not weights.nnz or abs(weights - weights.T).max() > 1e-9 * weights.max() or weights.diagonal().any():
        raise InputError("The weights must be symmetric, with an empty diagonal and at least one pair of neighbours.")
    w = Weights(csr_matrix(weights, dtype=float), row_standardise)
    determinant, lagged = _ExactDeterminant(w, part(progress, 0, 1)), w.lag(target)
    rho, log_likelihood = maximise(regressors, target, lagged, determinant, determinant.bounds)
    fit = least_squares(regressors, target - rho * lagged)[0]
    covariance = _covariance(w, determinant, np.array(list(regressors.values())).T, fit, rho)
    return Fit({**fit.estimates, "rho": rho}, {"classical": covariance}, fit.residuals, log_likelihood)


def _covariance(w: Weights, determinant: _ExactDeterminant, x: Floats, fit: Fit, rho: float) -> Floats:
    """The inverse information matrix (Anselin 1988), with G = W (I − ρW)⁻¹ never formed.

    tr G and tr GG are the determinant's derivatives. tr G'G exceeds tr GG by ½‖G − G'‖², which is 0 unless W is
    row-standardised, and is then estimated from probes.
    """
    size, variance = len(x), float(np.mean(fit.residuals**2))
    step = 3e-3 * min(abs(bound - rho) for bound in determinant.bounds)
    below, at, above = (determinant(rho + offset) for offset in (-step, 0, step))
    trace, squared_trace = (below - above) / (2 * step), (2 * at - below - above) / step**2

    scale = w.scale[:, None]
    probes = np.random.default_rng(0).choice([-1.0, 1.0], (size, 50 * w.is_standardised))
    mean = x @ np.array(list(fit.estimates.values()))
    images = w.similar @ determinant.solve(rho, np.hstack([scale * mean[:, None], scale * probes, probes / scale]))
    forward, backward = np.hsplit(images[:, 1:], 2)
    asymmetry = np.sum((forward / scale - backward * scale) ** 2) / (2 * probes.shape[1] or 1)

    design = np.column_stack([x, images[:, 0] / w.scale])
    information = design.T @ design / variance
    # The last term takes out the variance's own row and column.
    information[-1, -1] += 2 * squared_trace + asymmetry - 2 * trace**2 / size
    norms = np.sqrt(np.outer(np.diag(information), np.diag(information)))
    return np.linalg.inv(information / norms) / norms
