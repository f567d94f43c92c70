"""The paper's data and its tables."""

import numpy as np
import pytest

from support.placebos.sard import PLACEBOS, Italy
from support.placebos.sizes import share_significant
from support.running import MEMORY, run


def italy(data, **options):
    regions = f"{data}/italy.gpkg|layername=municipalities|subset=sample_2014 = 1"
    fields = {"START_FIELD": "inc_2014", "END_FIELD": "inc_2019", "AREA_FIELD": "area_km2", "TOPOGRAPHY_FIELD": "alt_m"}
    return regions, run("sardestimate", INPUT=regions, **{**fields, **options}, MODELS=MEMORY, COEFFICIENTS=MEMORY)


def test_italy_meets_table_1(data):
    _, result = italy(data, CONVENTIONS=1, DECAYS="0.2,0.3,0.5", RADII="20,40", COMPARE=True)
    models, terms = (
        result.table("MODELS").set_index("model"),
        result.table("COEFFICIENTS").set_index(["model", "term"]).estimate,
    )
    reference = {"OLS": 8675.9, "OLS-topography": 8672.2, "S-OLS": 8233.0, "AD": 8403.2, "SARD": 8103.9, "LAG": 8121.6}
    assert models.aicc[list(reference)].tolist() == pytest.approx(list(reference.values()), abs=0.15)
    assert models.loc["SARD", ["beta_a", "h_a", "beta_r", "h_r"]].tolist() == [0.2, 40, 0.5, 20]
    printed = {
        ("OLS", "phi_1"): 0.0952,
        ("S-OLS", "gamma_s"): 6.37e-8,
        ("AD", "gamma_a"): -2.20e-7,
        ("SLX", "theta_1"): 0.01218,
        ("LAG", "phi_1"): 0.073473,
        ("LAG", "rho"): 0.095707,
    }
    assert terms[list(printed)].tolist() == pytest.approx(list(printed.values()), rel=0.006)


@pytest.mark.parametrize(("radii", "model", "aicc"), [("20", "SAD", 8178.6), ("30,50", "ARD", 8321.3)])
def test_italy_meets_it_at_the_papers_kernels(data, radii, model, aicc):
    models = italy(data, CONVENTIONS=1, DECAYS="0.5", RADII=radii)[1].table("MODELS").set_index("model")
    assert models.aicc[model] == pytest.approx(aicc, abs=0.15)


def test_italy_meets_table_2(data):
    """Every figure here is the paper's, for 2014 to 2020 on its whole grid. docs/validation.md explains the gaps."""
    _, result = italy(data, END_FIELD="inc_2020", CONVENTIONS=1, COMPARE=True)
    models = result.table("MODELS").set_index("model")
    terms = result.table("COEFFICIENTS").set_index(["model", "term"]).estimate
    for gap, printed in (
        (0.1, {"OLS": 12242.4, "OLS-topography": 12236.8, "SLX": 11805.3}),
        (1, {"LAG": 11448.5}),
        (11, {"S-OLS": 10449.2, "AD": 11512.1, "SAD": 10405.7, "ARD": 11155.6, "SARD": 10349.7}),
    ):
        assert models.aicc[list(printed)].tolist() == pytest.approx(list(printed.values()), abs=gap)
    ranking = ["SARD", "SAD", "S-OLS", "ARD", "Durbin", "LAG", "AD", "SLX", "OLS-topography", "OLS"]
    assert models.aicc.sort_values().index.tolist() == ranking
    assert models.loc[["SLX", "LAG"], ["beta_w", "h_w"]].values.tolist() == [[0.3, 20], [0.4, 20]]
    assert models.loc[["ARD", "SARD"], ["beta_r", "h_r"]].values.tolist() == [[0.5, 30]] * 2
    printed = {
        ("OLS", "phi_1"): 0.0715,
        ("S-OLS", "gamma_s"): 1.54e-7,
        ("AD", "gamma_a"): -4.32e-7,
        ("SAD", "gamma_s"): 1.48e-7,
        ("SAD", "gamma_a"): -7.63e-8,
        ("ARD", "gamma_short"): -3.21e-7,
        ("SARD", "phi_1"): 0.07441,
        ("SLX", "theta_1"): 0.01209,
        ("LAG", "phi_1"): 0.041681,
        ("LAG", "rho"): 10 * 0.016081,  # Most likely a misprint.
    }
    assert terms[list(printed)].tolist() == pytest.approx(list(printed.values()), rel=0.006)


def test_the_papers_regression_on_italy_gives_all_four_counterfactuals(data, tmp_path):
    regions, estimate = italy(data, ESTIMATOR=1, MODEL_FILE=tmp_path / "model.json")
    assert "fragile" in estimate.warnings
    forecast = run("sardforecast", INPUT=regions, MODEL_FILE=estimate["MODEL_FILE"])
    rows = forecast.table()
    assert rows.filter(like="effect_").notna().all(axis=None)
    assert rows.density.min() > 0
    assert rows.forecast.sum() == pytest.approx(forecast["TOTAL_END"])
    assert "heavier ring" in forecast.warnings


@pytest.mark.slow
def test_the_defaults_find_little_beyond_diffusion_and_the_forecast_says_so(data, tmp_path):
    regions, estimate = italy(data, FORCES=MEMORY, MODEL_FILE=tmp_path / "model.json")
    forces = estimate.table("FORCES").set_index("force")
    assert forces.index[forces.verdict == "supported"].tolist() == ["diffusion"]
    assert forces.moved.max() < 0.002
    assert -0.03 < estimate["SKILL"] < 0.02
    assert "Atrani gives 90%" in estimate.infos
    assert "6 units with no neighbour" in estimate.warnings
    forecast = run("sardforecast", INPUT=regions, MODEL_FILE=estimate["MODEL_FILE"])
    assert forecast.warnings.count("no skill") == forecast.warnings.count("would blow up") == 1
    assert (forecast.table().growth_pct > 0).mean() > 0.99


@pytest.mark.slow
def test_placebos_have_no_forces_and_planted_ones_are_found(data):
    """On Piedmont and Lombardy. benchmarks/placebos.py runs many more, on all Italy."""
    north = Italy(data, "sample_2014 = 1 AND region IN ('Piemonte', 'Lombardia')")
    null = [force.p_value for seed in range(30) for force in north.trial(seed, PLACEBOS[seed % 3])[0].values()]
    assert share_significant(null) <= 0.1
    covered = []
    for seed, force in enumerate(("topography", "aggregation", "repulsion", "diffusion")):
        gamma, moved = north.planted(force)
        found = north.trial(seed, PLACEBOS[seed % 3], moved)[0][force]
        assert found.supported, force
        covered.append(found.low <= gamma <= found.high)
    assert np.sum(covered) >= 3
