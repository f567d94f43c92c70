"""The fitted regressions as columns."""

from __future__ import annotations

from typing import Any

import numpy as np

from ...algorithms.numerics.arrays import Floats
from ...algorithms.sard import Estimate
from ...algorithms.sard.regression import ERROR_KINDS


def model_columns(estimate: Estimate) -> dict[str, Any]:
    fits = estimate.fits.values()
    columns: dict[str, Any] = {
        "model": list(estimate.fits),
        "n": [len(estimate.change)] * len(fits),
        "aicc": [fit.aicc for fit in fits],
    }
    for letter, role in (("a", "aggregation"), ("r", "repulsion"), ("w", "weights")):
        columns[f"beta_{letter}"] = np.array([getattr(fit.kernels.get(role), "decay", np.nan) for fit in fits])
        columns[f"h_{letter}"] = np.array([getattr(fit.kernels.get(role), "radius", np.nan) for fit in fits])
    return columns


def coefficient_columns(estimate: Estimate, errors: str) -> dict[str, Any]:
    rows = [
        (
            name,
            term,
            *fit.coefficient(term, errors if errors in fit.covariances else "classical"),
            *(fit.coefficient(term, kind)[1] for kind in ERROR_KINDS),
        )
        for name, fit in estimate.fits.items()
        for term in fit.terms
    ]
    return dict(
        zip(("model", "term", "estimate", "std_error", "p_value", "se_classic", "se_robust", "se_hac"), zip(*rows))
    )


def unit_columns(estimate: Estimate) -> dict[str, Floats]:
    """The fullest model's regressors, fit and residuals."""
    residuals = estimate.fits[estimate.fullest].residuals
    forces = {term.replace("gamma_", "x_"): x for term, x in estimate.regressors.items() if term.startswith("gamma_")}
    return {
        "y": estimate.regressors["phi_1"],
        "change": estimate.change,
        **forces,
        "fitted": estimate.change - residuals,
        "residual": residuals,
    }
