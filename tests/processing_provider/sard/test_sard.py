import json

import numpy as np
import pandas as pd
import pytest
import shapely.wkt
from qgis.core import QgsMeshDatasetIndex, QgsMeshLayer, QgsProcessingException, QgsRasterLayer
from scipy.io import mmread

from agglomeration.algorithms.sard import SardModel
from agglomeration.ui.captions import stored_record
from support.rasters import read_raster, sample_rasters
from support.running import MEMORY, grid_layer, point_layer, run

FIELDS = {"START_FIELD": "income_2015", "END_FIELD": "income_2020", "TOPOGRAPHY_FIELD": "altitude"}


@pytest.mark.parametrize("estimator", [0, 1])
def test_a_diverging_forecast_names_places_and_writes_nothing(sample, tmp_path, estimator):
    path = tmp_path / "model.json"
    run("sardestimate", INPUT=sample["REGIONS"], **FIELDS, ESTIMATOR=estimator, MODEL_FILE=path)
    model = json.loads(path.read_text())
    assert (model["years"], model["format_version"]) == (5, 2 - estimator)
    model["coefficients"]["phi_2"] = 0.05
    path.write_text(json.dumps(model))
    with pytest.raises(QgsProcessingException, match=r"diverges after \d+ years: .* worst in \w.* φ₂ is above 0"):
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
    fields = {"START_FIELD": "start", "END_FIELD": "end", "CONTROL_FIELDS": "coast", "VALUES": 1, "ESTIMATOR": 1}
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
    pages = stored_record(QgsRasterLayer(str(outputs["OUTPUT"]))).pages
    assert [(page.band, page.sector) for page in pages] == [(1, "residual"), (2, "fitted")]
    assert stored_record(QgsRasterLayer(forecast["OUTPUT"])).pages[0].title == "Where activity would be in 1 year"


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

    assert [page.band for page in stored_record(raster).pages] == [1, 2, 3, 4, 5]
    assert "not a place on Earth" in stored_record(raster).caption.caveats[0]
    details = result.context.layerToLoadOnCompletionDetails(result["ANIMATION"])
    details.postProcessor().postProcessLayer(mesh, result.context, result.log)
    assert mesh.staticScalarDatasetIndex().dataset() == 4
    assert mesh.temporalProperties().isActive()
    assert stored_record(mesh).run == stored_record(raster).run
    shades = mesh.rendererSettings().scalarSettings(0).colorRampShader()
    assert shades.shade(0) != shades.shade(2)  # The plateau stands out from the empty square.


def test_a_gradient_labels_its_summit_by_name():
    x, y = np.meshgrid(range(7), range(7))
    towns = grid_layer(7, 7, z=(50.0 - (x - 4) ** 2 - (y - 2) ** 2).ravel(), town=[f"<{n}>" for n in range(49)])
    layer = run("derivativematrices", INPUT=towns, VALUE_FIELD="z", NAME_FIELD="town").layer()
    caption = stored_record(layer).caption
    summit = caption.pages[0].places[0]
    assert summit.name == "<18> (50)"
    assert (summit.x, summit.y) == pytest.approx((545, 5025))
    assert shapely.wkt.loads(caption.ground.land).area == pytest.approx(4900)


def test_many_polygons_that_do_not_touch_keep_no_outline():
    for inset in (0, 0.2):
        layer = run("derivativematrices", INPUT=grid_layer(23, 23, inset)).layer()
        assert bool(stored_record(layer).caption.ground.land) == (not inset)


def test_a_forecast_labels_the_places_where_most_is_at_stake(tmp_path):
    (tmp_path / "m.json").write_text(
        SardModel("integrated", {"phi_1": 0.1, "phi_2": -1e-3}, {}, integrated=True).to_json()
    )
    jobs = np.where(np.arange(49) == 30, 20.0, 0.01)
    towns = grid_layer(7, 7, jobs_2020=jobs, name=[f"Town {n}" for n in range(49)])
    given = {"MODEL_FILE": tmp_path / "m.json", "START_FIELD": "jobs_2020", "VALUES": 2, "YEARS": 2}
    forecast = run("sardforecast", INPUT=towns, **given)
    page, growth = stored_record(forecast.layer()).pages[0], forecast.table().growth_pct
    assert growth.idxmin() == 30
    assert (page.title, page.places[0].name) == ("Where jobs would grow in 2 years", f"Town 30 (+{growth[30]:.0f}%)")
