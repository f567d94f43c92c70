"""The report on a SARD estimation."""

from __future__ import annotations

from collections.abc import Mapping

from ....algorithms.regional import Correlogram
from ....algorithms.sard import Estimate, Fit
from ....algorithms.significance import LEVEL
from .. import value_maps
from ..builder import Report, number
from ..regional.autocorrelation_report import correlogram_charts

_SYMBOLS = {
    "intercept": "intercept",
    "phi_1": "φ₁",
    "phi_2": "φ₂",
    "gamma_altitude": "γ altitude",
    "gamma_s": "γ_S",
    "gamma_a": "γ_long (= γ_A)",
    "gamma_short": "γ_short (= γ_A + γ_R)",
    "gamma_r": "γ_R",
    "gamma_d": "γ_D",
    "theta_intercept": "θ intercept",
    "theta_1": "θ₁",
    "theta_2": "θ₂",
    "theta_altitude": "θ altitude",
    "rho": "ρ",
}
# Each force's name, the sign that theory expects, and what a positive and a negative coefficient mean.
_FORCES = {
    "phi_1": ("Growth", 1, "denser places add more", "denser places lose more"),
    "phi_2": ("Saturation", -1, "growth speeds up with density", "growth slows with density"),
    "gamma_s": ("Topography", 1, "activity moves to lower values, such as valleys", "activity moves to higher values"),
    "gamma_a": (
        "Aggregation",
        -1,
        "activity moves away from distant activity",
        "activity moves towards other activity",
    ),
    "gamma_r": (
        "Repulsion",
        1,
        "crowding pushes activity out at short range",
        "the pull is even stronger at short range",
    ),
    "gamma_d": ("Diffusion", 1, "activity spreads from peaks to troughs", "peaks sharpen"),
}
_ERRORS = {"classical": "classical", "robust": "heteroskedasticity-robust", "hac": "spatial HAC"}


def estimate_report(
    estimate: Estimate,
    errors: str,
    canvas: value_maps.Canvas,
    limits: list[float],
    correlograms: Mapping[str, Correlogram],
) -> Report:
    fit, best = estimate.fits[estimate.fullest], min(estimate.fits, key=lambda name: estimate.fits[name].aicc)
    report = Report("The forces behind growth", "The SARD model of Fiaschi, Parenti and Ricci.")
    report.findings(
        [
            f"On {len(estimate.change):,} units, {best} fits best, with an AICc "
            f"{number(estimate.fits['OLS'].aicc - estimate.fits[best].aicc)} below that of growth alone (OLS). The "
            f"forces below are those of {estimate.fullest}.",
            *(_verdict(fit, term, errors) for term in _FORCES if term in fit.terms),
        ]
    )
    report.heading("The models")
    report.table(_papers_table(estimate, errors))
    report.paragraph(
        f"The dependent variable is the change in density. In brackets, {_ERRORS[errors]} standard errors (classical "
        "for LAG and Durbin). * p < 0.1, ** p < 0.05, *** p < 0.01. Kernels were chosen on the same data, which makes "
        "the p-values of γ_A and γ_R too small. A lower AICc is a better fit."
    )
    report.heading("Do the forces only move mass?")
    report.paragraph(
        "In theory each force's regressor adds up to zero over the map. On irregular units it does not, chiefly at "
        "coasts and borders. The leak is |Σ x·area| / Σ |x|·area: at 0 the force only moves mass, and at 1 it only "
        "makes or loses it."
    )
    report.table(
        {
            "term": [_SYMBOLS.get(term, _SYMBOLS["gamma_a"]) for term in estimate.leaks],
            "Leak": [round(leak, 3) for leak in estimate.leaks.values()],
        }
    )
    if correlograms:
        report.heading("Residuals")
        pictures = [
            value_maps.diverging_map(canvas, estimate.fits[name].residuals, f"{name} residual") for name in correlograms
        ]
        report.figures(pictures, "Red places grew more than the model says, and blue ones less.")
        report.figures(
            correlogram_charts(limits, "Band's outer limit (km)", correlograms),
            "Points outside the shading, which holds 95% of shuffles, are spatial pattern that the model leaves "
            "unexplained.",
        )
    return report


def _verdict(fit: Fit, term: str, errors: str) -> str:
    name, expected, if_positive, if_negative = _FORCES[term]
    value, _, p_value = fit.coefficient(term, errors)
    theory = "theory expects" if term != "gamma_s" else "theory expects of an obstacle such as altitude"
    sign = f"the sign that {theory}" if value * expected > 0 else f"against the sign that {theory}"
    if not p_value <= LEVEL:
        return f"{name}: not found (p = {number(p_value)}; {sign})."
    doubt = (
        ""
        if fit.coefficient(term, "hac")[2] <= LEVEL
        else " With errors robust to spatial correlation it could be chance."
    )
    return f"{name}: found, and {if_positive if value > 0 else if_negative} ({sign}).{doubt}"


def _papers_table(estimate: Estimate, errors: str) -> dict[str, list[str]]:
    present = dict.fromkeys(term for fit in estimate.fits.values() for term in fit.terms if term != "gamma_long")
    terms = [*(term for term in _SYMBOLS if term in present), *(term for term in present if term not in _SYMBOLS)]
    roles = {"repulsion": "β_R, h_R", "aggregation": "β_A, h_A", "weights": "β, D"}
    roles = {role: text for role, text in roles.items() if any(role in fit.kernels for fit in estimate.fits.values())}

    def cell(fit: Fit, term: str) -> str:
        if term not in fit.terms:
            return ""
        value, error, p_value = fit.coefficient(term, errors if errors in fit.covariances else "classical")
        return f"{value:.3g}{'*' * sum(p_value < level for level in (0.1, 0.05, 0.01))}\n({error:.2g})".replace(
            "-", "−"
        )

    table = {"term": [*(_SYMBOLS.get(term, term) for term in terms), *roles.values(), "AICc"]}
    for name, fit in estimate.fits.items():
        kernels = (fit.kernels.get(role) for role in roles)
        reaches = (f"{kernel.decay:g}, {kernel.radius:g}" if kernel else "" for kernel in kernels)
        table[name] = [*(cell(fit, term) for term in terms), *reaches, f"{fit.aicc:.1f}"]
    return table
