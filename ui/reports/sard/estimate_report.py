"""The report on a SARD estimation."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np

from ....algorithms.regional import Correlogram
from ....algorithms.sard import Estimate, Fit, Forces
from ... import palette
from .. import value_maps
from ..builder import Report, listing, number
from ..regional.autocorrelation_report import correlogram_charts
from .force_findings import NO_VERDICT, share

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
_ERRORS = {"classical": "classical", "robust": "heteroskedasticity-robust", "hac": "spatial HAC"}


def estimate_report(
    findings: Sequence[str],
    estimate: Estimate,
    found: Forces | None,
    errors: str,
    canvas: value_maps.Canvas,
    limits: list[float],
    correlograms: Mapping[str, Correlogram],
) -> Report:
    report = Report("The forces behind growth", "The SARD model of Fiaschi, Parenti and Ricci.")
    if found is None:
        findings = [NO_VERDICT, *findings]
    report.findings(findings)
    if found is not None:
        _add_forces(report, found, canvas, len(estimate.change))

    best = min(estimate.fits, key=lambda name: estimate.fits[name].aicc)
    gain = estimate.fits["OLS"].aicc - estimate.fits[best].aicc
    report.heading("The paper's regressions")
    report.paragraph(
        f"These take the period as one step, and fit the change in density. On {len(estimate.change):,} units, {best} "
        "has the lowest AICc"
        + (f", {number(gain)} below that of growth alone (OLS)." if gain else ": it is growth alone.")
        + " They are here to compare with the paper."
    )
    report.table(_papers_table(estimate, errors))
    report.paragraph(
        f"In brackets, {_ERRORS[errors]} standard errors (classical for LAG and Durbin). The stars are the paper's "
        "p-values: * p < 0.1, ** p < 0.05, *** p < 0.01. They allow neither for a few dense places deciding the fit "
        "nor for the search over kernels, so draw no verdict from them."
    )
    report.paragraph(
        "A model's letters name its forces: S the topography, A aggregation, R repulsion and D diffusion. Each γ is "
        "a force's strength, φ₁ and φ₂ are local growth, and β and h a kernel's decay per km and its radius in km."
    )
    report.subheading("Do their forces only move mass?")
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
        report.subheading("Their residuals")
        pictures = [
            value_maps.diverging_map(canvas, estimate.fits[name].residuals, f"{name} residual/km²")
            for name in correlograms
        ]
        report.figures(pictures, "Red places grew more than the model says, and blue ones less.")
        report.figures(
            correlogram_charts(limits, "Band's outer limit (km)", correlograms),
            "Points outside the shading, which holds 95% of shuffles, are spatial pattern that the model leaves "
            "unexplained.",
        )
    return report


def _add_forces(report: Report, found: Forces, canvas: value_maps.Canvas, size: int) -> None:
    model, forces = found.fullest, found.forces

    def kernel(name: str, size: str) -> float | None:
        return getattr(model.kernels.get(name), size, None) if forces[name].estimate else None

    report.heading("The forces")
    report.table(
        {
            "force": list(forces),
            "verdict": [force.verdict for force in forces.values()],
            "moved": [share(force.moved) for force in forces.values()],
            **{
                name: [getattr(force, name) for force in forces.values()]
                for name in ("p_value", "estimate", "low", "high")
            },
            "Radius (km)": [kernel(name, "radius") for name in forces],
            "Decay (per km)": [kernel(name, "decay") for name in forces],
        }
    )
    growth = [
        f"{_SYMBOLS.get(term, term)} = {value:.3g}" + f" ± {1.96 * found.errors[term]:.2g}" * bool(model.p_values)
        for term, value in model.coefficients.items()
        if not term.startswith("gamma")
    ]
    report.paragraph(
        "The equation was solved over the period, and fitted to each unit's growth. P-values and intervals allow for "
        "unequal noise, for regional shocks and for the search over kernels. The estimate is the paper's γ, whose size "
        "depends on its kernel, so compare the supported forces by what they moved. What the others moved can be "
        "chance, however large. "
        f"Local growth is φ₁y + φ₂y² at a density y, and has {listing(growth)}, per period."
        + " The maps, the skill and the model file leave out the forces, and any φ₂, that the data do not support."
        * bool(model.p_values)
    )
    if len(found.units) > size / 2 or size - found.empty == len(found.units):
        maps = np.full((2, size), np.nan)
        maps[:, found.units] = 100 * np.expm1([found.fitted, found.growth - found.fitted])
        report.figures(
            [
                value_maps.class_map(canvas, maps[0], *palette.growth_classes(maps[0]), "model's growth (%)", 4.6),
                value_maps.diverging_map(canvas, maps[1], "beyond the model (%)", 4.6),
            ],
            "The growth that the model gives each place, and by how much the place ended above or below that.",
        )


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
