"""Least squares, with three kinds of standard error."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
from scipy import linalg, stats

from ..errors import InputError
from ..numerics.arrays import Floats
from ..progress import Progress, part, silent, steps
from .kernels import Kernel

ERROR_KINDS = ("classical", "robust", "hac")
COLLINEAR = 1e-9
"""A column is collinear if less than this share of its length lies outside the span of those before it."""
_BLOCK = 20_000

Design = tuple[dict[str, Floats], dict[str, Kernel]]
"""A model's columns by term, and the kernels that they were made with."""


@dataclass(frozen=True, eq=False)
class Fit:
    """One estimated model.

    Attributes:
        estimates: Each term's coefficient.
        covariances: Their covariance matrix, in the same order: "classical", and for least squares also "robust"
            (HC1) and "hac" (Conley's, robust to spatial correlation).
        residuals: One per unit.
        log_likelihood: The Gaussian log likelihood at the estimates.
        kernels: The kernels chosen: "aggregation" and "repulsion", or "weights" for the spatial models.
    """

    estimates: dict[str, float]
    covariances: dict[str, Floats]
    residuals: Floats
    log_likelihood: float
    kernels: dict[str, Kernel] = field(default_factory=dict)

    @property
    def aicc(self) -> float:
        return aicc(self.log_likelihood, len(self.residuals), len(self.estimates))

    @property
    def terms(self) -> dict[str, dict[str, float]]:
        """The terms to report, each as weights on the estimated ones. Equation 9 defines γ_A and γ_R by the others."""
        terms = {term: {term: 1.0} for term in self.estimates}
        if "gamma_long" in terms:
            terms.update(gamma_a={"gamma_long": 1.0}, gamma_r={"gamma_short": 1.0, "gamma_long": -1.0})
        return terms

    def coefficient(self, term: str, errors: str = "classical") -> tuple[float, float, float]:
        """A term's estimate, standard error and two-sided p-value; the last two NaN if the model has no such errors."""
        weights = np.array([self.terms[term].get(name, 0.0) for name in self.estimates])
        estimate = float(weights @ list(self.estimates.values()))
        variance = weights @ self.covariances[errors] @ weights if errors in self.covariances else np.nan
        if not variance > 0:
            return estimate, np.nan, np.nan
        error = float(np.sqrt(variance))
        return estimate, error, float(2 * stats.t.sf(abs(estimate) / error, len(self.residuals) - len(weights)))


def aicc(log_likelihood: float, size: int, coefficients: int) -> float:
    """Akaike's criterion corrected for small samples, counting the variance as a parameter."""
    k = coefficients + 1
    return -2 * log_likelihood + 2 * k + 2 * k * (k + 1) / (size - k - 1)


def gaussian_log_likelihood(squared_error: float, size: int) -> float:
    return float(-size / 2 * (np.log(2 * np.pi * max(squared_error, 1e-300) / size) + 1))


def triangle(columns: list[Floats], earlier: Floats | None = None, progress: Progress = silent) -> Floats:
    """R of the columns' QR decomposition, which stands for them in any least-squares problem, added to ``earlier``."""
    result = np.zeros((len(columns),) * 2) if earlier is None else earlier
    for start in steps(range(0, len(columns[0]), _BLOCK), progress):
        block = np.array(
            [np.concatenate([top, column[start : start + _BLOCK]]) for top, column in zip(result.T, columns)]
        )
        result = linalg.qr(block.T, mode="raw", overwrite_a=True, check_finite=False)[1][: len(columns)]
    return result


def independent(upper: Floats) -> Floats:
    """For each column of such a triangle, whether it adds something to those before it."""
    return np.abs(np.diag(upper)) > COLLINEAR * np.linalg.norm(upper, axis=0)


def least_squares(regressors: Mapping[str, Floats], target: Floats, progress: Progress = silent) -> tuple[Fit, Floats]:
    """The fit with classical errors, and (X'X)⁻¹. QR is indifferent to the columns' very different scales."""
    upper = triangle([*regressors.values(), target], None, part(progress, 0, 0.8))
    if not (usable := independent(upper)[:-1]).all():
        raise InputError(
            f"The regressor {list(regressors)[int(usable.argmin())]} is constant, or collinear with those before it "
            f"({', '.join(regressors)}), so its effect cannot be told apart. Remove or change that input."
        )
    inverse = linalg.solve_triangular(upper[:-1, :-1], np.eye(len(regressors)))
    estimates, bread = inverse @ upper[:-1, -1], inverse @ inverse.T
    residuals = np.array(target, dtype=float)
    for estimate, column in steps(list(zip(estimates, regressors.values())), part(progress, 0.8, 1)):
        residuals -= estimate * column
    squared_error = float(residuals @ residuals)
    covariances = {"classical": bread * squared_error / (len(target) - len(regressors))}
    log_likelihood = gaussian_log_likelihood(squared_error, len(target))
    return Fit(dict(zip(regressors, estimates.tolist())), covariances, residuals, log_likelihood), bread
