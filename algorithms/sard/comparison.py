"""The SLX, spatial lag and Durbin models of table 1, each on the best weight matrix of equation 10."""

from __future__ import annotations

from dataclasses import replace
from itertools import product

import numpy as np
from scipy.sparse import csr_matrix

from ..errors import InputError
from ..geometry.neighbours import weight_matrix
from ..numerics.arrays import Floats
from ..progress import Progress, part, parts, steps
from .kernels import Kernel
from .regression import Design, Fit, least_squares
from .spatial_lag import RoughDeterminant, Weights, fit_spatial_lag, maximise

_REFITTED, _DOUBT = 2, 1.5
"""At most so many matrices are refitted exactly: those whose rough log likelihood is within that of the best."""


def spatial_models(
    points: Floats,
    regressors: dict[str, Floats],
    change: Floats,
    decays: tuple[float, ...],
    radii: tuple[float, ...],
    scaling: str,
    progress: Progress,
) -> tuple[Design, dict[str, Fit]]:
    """The best SLX design, which is for least squares, and the fitted LAG and Durbin models.

    ``scaling`` is "none", "rows" for rows that add up to 1, or "mean" for rows that do so on average.
    """
    row_standardise = scaling == "rows"
    # Coincident units must keep their entry, so distances are stored with a trifle added.
    distances = weight_matrix(points, radii[-1], lambda km: km + 1e-300, part(progress, 0, 0.05), diagonal=False)

    def matrix(kernel: Kernel) -> csr_matrix:
        weights = csr_matrix(
            (kernel(distances.data), distances.indices.copy(), distances.indptr.copy()), distances.shape
        )
        weights.eliminate_zeros()
        return weights * (len(points) / weights.sum()) if scaling == "mean" and weights.nnz else weights

    def with_lags(weights: Weights) -> dict[str, Floats]:
        # Unless rows are standardised, the intercept's lag varies, and without it the fit would depend on the
        # origin of each regressor's scale.
        terms = [term for term in regressors if term != "intercept" or not row_standardise]
        lagged = {_lagged_name(term): weights.lag(regressors[term]) for term in terms}
        return {**regressors, **lagged}

    scores: dict[str, dict[Kernel, float]] = {"SLX": {}, "LAG": {}, "Durbin": {}}
    for kernel in steps([Kernel(*pair) for pair in product(decays, radii)], part(progress, 0.05, 0.6)):
        if not (symmetric := matrix(kernel)).nnz:
            continue
        weights = Weights(symmetric, row_standardise)
        durbin, determinant = with_lags(weights), RoughDeterminant(weights)
        try:
            scores["SLX"][kernel] = least_squares(durbin, change)[0].log_likelihood
        except InputError:
            continue  # Under this matrix the lags are collinear, so it cannot be the best.
        for name, design in (("LAG", regressors), ("Durbin", durbin)):
            scores[name][kernel] = maximise(design, change, weights.lag(change), determinant, determinant.bounds)[1]
    if not scores["SLX"]:
        raise InputError("No radius gives the units distinct neighbours for the spatial models. Choose other radii.")

    fits = {}
    for name, share in parts(("LAG", "Durbin"), part(progress, 0.6, 1)):
        rough = scores[name]
        ranked = sorted(rough, key=rough.__getitem__, reverse=True)[:_REFITTED]
        refits = []
        for kernel, refit_share in parts([each for each in ranked if rough[each] >= rough[ranked[0]] - _DOUBT], share):
            symmetric = matrix(kernel)
            design = regressors if name == "LAG" else with_lags(Weights(symmetric, row_standardise))
            fit = fit_spatial_lag(symmetric, design, change, row_standardise=row_standardise, progress=refit_share)
            refits.append(replace(fit, kernels={"weights": kernel}))
        fits[name] = max(refits, key=lambda fit: fit.log_likelihood)
    best = list(scores["SLX"])[int(np.argmax(list(scores["SLX"].values())))]
    return (with_lags(Weights(matrix(best), row_standardise)), {"weights": best}), fits


def _lagged_name(term: str) -> str:
    return "theta_" + (term.partition("_")[2] if term.startswith(("phi_", "gamma_")) else term)
