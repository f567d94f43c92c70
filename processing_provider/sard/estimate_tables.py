"""The estimates as columns."""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy import stats

from ...algorithms.numerics.arrays import Floats
from ...algorithms.sard import Estimate, Forces
from ...algorithms.sard.model import INTEGRATED, TERM_OF
from ...algorithms.sard.regression import ERROR_KINDS


def model_columns(estimate: Estimate, found: Forces | None) -> dict[str, Any]:
    rows = [(name, len(estimate.change), fit.aicc, fit.kernels) for name, fit in estimate.fits.items()]
    if found is not None:  # Its errors are relative, so it has no AICc to set beside theirs.
        rows.append((INTEGRATED, len(found.units), np.nan, found.fullest.kernels))
    *first, kernels = zip(*rows)
    columns: dict[str, Any] = dict(zip(("model", "n", "aicc"), first))
    for letter, role in (("a", "aggregation"), ("r", "repulsion"), ("w", "weights")):
        columns[f"beta_{letter}"] = np.array([getattr(each.get(role), "decay", np.nan) for each in kernels])
        columns[f"h_{letter}"] = np.array([getattr(each.get(role), "radius", np.nan) for each in kernels])
    return columns


def coefficient_columns(estimate: Estimate, found: Forces | None, errors: str) -> dict[str, Any]:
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
    if found is not None:
        tested = {TERM_OF[name]: force.p_value for name, force in found.forces.items()}
        for term, value in found.fullest.coefficients.items():
            error = found.errors[term]
            p_value = tested.get(term, 2 * stats.norm.sf(abs(value) / error) if error else np.nan)
            rows.append((INTEGRATED, term, value, error, p_value, *[np.nan] * len(ERROR_KINDS)))
    return dict(
        zip(("model", "term", "estimate", "std_error", "p_value", "se_classic", "se_robust", "se_hac"), zip(*rows))
    )


def force_columns(found: Forces | None) -> dict[str, Any]:
    forces = {} if found is None else found.forces

    def numbers(*names: str) -> dict[str, Floats]:
        return {name: np.array([getattr(force, name) for force in forces.values()], dtype=float) for name in names}

    return {
        "force": np.array(list(forces), dtype=object),
        **numbers("estimate", "low", "high", "p_value"),
        "verdict": np.array([force.verdict for force in forces.values()], dtype=object),
        **numbers("moved", "distance"),
    }


def growth_columns(found: Forces, size: int) -> dict[str, Floats]:
    """In percent, and empty for the units that were not fitted."""
    columns = np.full((3, size), np.nan)
    columns[:, found.units] = 100 * np.expm1([found.growth, found.fitted, found.growth - found.fitted])
    return dict(zip(("growth_pct", "model_pct", "beyond_pct"), columns))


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
