"""The paper's data and its tables."""

import pytest

from support.running import MEMORY, run


def italy(data, **options):
    regions = f"{data}/italy.gpkg|layername=municipalities|subset=sample_2014 = 1"
    fields = {"START_FIELD": "inc_2014", "END_FIELD": "inc_2019", "AREA_FIELD": "area_km2", "TOPOGRAPHY_FIELD": "alt_m"}
    return regions, run("sardestimate", INPUT=regions, **fields, MODELS=MEMORY, COEFFICIENTS=MEMORY, **options)


def test_italy_meets_the_reference_table(data):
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


def test_the_default_path_on_italy_gives_all_four_counterfactuals(data, tmp_path):
    regions, estimate = italy(data, MODEL_FILE=tmp_path / "model.json")
    assert "fragile" in estimate.warnings
    forecast = run("sardforecast", INPUT=regions, MODEL_FILE=estimate["MODEL_FILE"])
    rows = forecast.table()
    assert rows.filter(like="effect_").notna().all(axis=None)
    assert rows.density.min() > 0
    assert rows.forecast.sum() == pytest.approx(forecast["TOTAL_END"])
    assert "heavier ring" in forecast.warnings
