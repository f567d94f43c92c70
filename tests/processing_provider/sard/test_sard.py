import json

import numpy as np
import pandas as pd
import pytest
from qgis.core import QgsMeshDatasetIndex, QgsMeshLayer, QgsProcessingException, QgsRasterLayer
from scipy.io import mmread

from support.rasters import read_raster, sample_rasters
from support.running import MEMORY, grid_layer, point_layer, run, table

FIELDS = {"START_FIELD": "income_2015", "END_FIELD": "income_2020", "TOPOGRAPHY_FIELD": "altitude"}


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


def test_a_diverging_forecast_names_places_and_writes_nothing(sample, tmp_path):
    path = tmp_path / "model.json"
    run("sardestimate", INPUT=sample["REGIONS"], **FIELDS, MODEL_FILE=path)
    model = json.loads(path.read_text())
    assert (model["years"], model["format_version"]) == (5, 1)
    model["coefficients"]["phi_2"] = 0.05
    path.write_text(json.dumps(model))
    with pytest.raises(QgsProcessingException, match=r"diverges after \d+ years: .* worst in 0\d{3}"):
        run(
            "sardforecast",
            INPUT=sample["REGIONS"],
            ID_FIELD="region_id",
            MODEL_FILE=path,
            OUTPUT=tmp_path / "forecast.gpkg",
        )
    assert not (tmp_path / "forecast.gpkg").exists()


def test_null_incomes_are_counted_and_controls_carry_into_the_forecast(tmp_path):
    start, noise, coast = np.random.default_rng(0).uniform(1, 2, (3, 144))
    regions = grid_layer(
        12, 12, start=[None, *start[1:].tolist()], end=1.1 * start + 0.01 * noise + 0.5 * coast, coast=coast
    )
    fields = {"START_FIELD": "start", "END_FIELD": "end", "CONTROL_FIELDS": "coast", "VALUES": 1}
    estimate = run("sardestimate", INPUT=regions, **fields, COEFFICIENTS=MEMORY, MODEL_FILE=tmp_path / "model.json")
    assert "1 feature with no number in “start”" in estimate.warnings
    assert estimate.table("COEFFICIENTS").query("term == 'control_coast'").estimate.tolist() == pytest.approx(
        [0.5] * 3, abs=0.01
    )
    rows = run("sardforecast", INPUT=regions, MODEL_FILE=estimate["MODEL_FILE"], START_FIELD="start", YEARS=1).table()
    assert rows.density.tolist() == pytest.approx(rows.end.tolist(), abs=0.01)


def test_matrices_load_in_scipy_in_the_order_of_their_ids(tmp_path):
    km = np.random.default_rng(1).uniform(0, 50, (60, 2))
    points = point_layer(km.tolist(), code=[f"{60 - row:03d}" for row in range(60)], z=km[:, 0] ** 2 - 3 * km[:, 1])
    rows = run("derivativematrices", INPUT=points, ID_FIELD="code", VALUE_FIELD="z", MATRICES=tmp_path / "m").table()
    assert rows[["dx", "dy", "laplacian"]].values == pytest.approx(km[:, :1] * [2, 0, 0] + [0, -3, 2], abs=1e-6)
    assert pd.read_csv(tmp_path / "m" / "ids.csv", dtype=str).id.tolist() == rows.code.tolist()
    for name in ("x", "y", "xx", "yy", "xy"):
        assert mmread(tmp_path / "m" / f"M{name}.mtx") @ rows.z.values == pytest.approx(
            rows[f"d{name}"].values, abs=1e-9
        )


@pytest.mark.parametrize("crs", ["EPSG:32632", "EPSG:4326"])
def test_rasters_are_estimated_and_forecast_in_their_own_grid(tmp_path, crs):
    start, end = sample_rasters(tmp_path, crs)
    outputs = {
        "OUTPUT": tmp_path / "residual.tif",
        "MODEL_FILE": tmp_path / "model.json",
        "COEFFICIENTS": tmp_path / "terms.csv",
    }
    run("sardestimateraster", START=start, END=end, VALUES=1, **outputs)
    terms = pd.read_csv(outputs["COEFFICIENTS"]).query("model == 'ARD'").set_index("term").estimate
    assert terms[["phi_1", "gamma_d"]].tolist() == pytest.approx([0.1, 0.15], rel=0.1)
    forecast = run(
        "sardforecastraster", START=start, MODEL_FILE=outputs["MODEL_FILE"], YEARS=1, OUTPUT=tmp_path / "f.tif"
    )
    observed, predicted = read_raster(end), read_raster(forecast["OUTPUT"])
    assert np.nanmedian(np.abs(predicted / observed - 1)) < 0.02
    assert np.isnan(predicted[np.isnan(observed)]).mean() > 0.7
    assert QgsRasterLayer(forecast["OUTPUT"]).renderer().type() == "singlebandpseudocolor"


def test_a_simulation_can_be_animated(tmp_path):
    files = {"OUTPUT": tmp_path / "end.tif", "SERIES": tmp_path / "all.tif", "ANIMATION": tmp_path / "film.nc"}
    result = run("sardsimulate", DURATION=0.5, FRAMES=4, **files)
    mesh, raster = QgsMeshLayer(result["ANIMATION"], "", "mdal"), QgsRasterLayer(result["SERIES"])
    assert mesh.temporalProperties().isActive()
    assert mesh.datasetCount(QgsMeshDatasetIndex(0)) == raster.bandCount() == 5
    if hasattr(raster.temporalProperties(), "fixedRangePerBand"):
        raster.loadDefaultStyle()  # QGIS 3.40 resets a raster's timing when it opens the file.
        assert raster.temporalProperties().isActive()
        assert len(raster.temporalProperties().fixedRangePerBand()) == 5
    assert read_raster(result["OUTPUT"]).sum() * 0.02**2 == pytest.approx(result["TOTAL_START"])


def test_a_chessboard_has_opposite_neighbours():
    board = grid_layer(6, 6, black=[(cell + cell // 6) % 2 for cell in range(36)])
    assert run("correlogram", INPUT=board, VALUE_FIELD="black", BAND_WIDTH=10, SIMULATIONS=0)["MORAN"] == pytest.approx(
        -1
    )
    assert run("correlogram", INPUT=board, VALUE_FIELD="black", LAGS=1, BANDS=1).table().pairs.tolist() == [110]
    gini = table(run("spatialgini", INPUT=board, VALUE_FIELD="black").layer())
    assert gini[["gini", "near"]].values.tolist() == [[0.5, pytest.approx(60 / (36 * 18))]]
