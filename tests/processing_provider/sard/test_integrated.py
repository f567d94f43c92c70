"""The integrated estimator and its forecasts, through the toolbox."""

import json
import re
from functools import cache

import numpy as np
import pandas as pd
import pytest
from qgis.core import QgsProcessingException

from agglomeration.algorithms.sard import Kernel, RasterSpace, SardModel, forecast_sard
from agglomeration.algorithms.sard.integrated import fitting
from agglomeration.ui.captions import stored_record
from support import fine_grid
from support.rasters import read_raster, write_raster
from support.running import MEMORY, grid_layer, point_layer, run

SIDE = 20
RNG = np.random.default_rng(3)
START, COAST, NOISE = RNG.lognormal(0, [[0.4], [0.3], [0.01]], (3, SIDE**2))
FIELDS = {"START_FIELD": "y_2010", "END_FIELD": "y_2015", "VALUES": 1}


def model(**coefficients):
    return SardModel("integrated", coefficients, {"aggregation": Kernel(0.05, 40)}, years=5, integrated=True)


@cache
def grown(cell=10, **coefficients):
    space = RasterSpace(np.ones((SIDE, SIDE), bool), (cell, cell))
    return NOISE * forecast_sard(model(**coefficients), space, START, 5, controls={"coast": COAST}).full.density


def squares(end, **fields):
    return grid_layer(SIDE, SIDE, y_2010=START, y_2015=end, town=[f"<b>{n}" for n in range(SIDE**2)], **fields)


def opening(path):
    return re.findall("<p>(.*?)</p>", re.search('<div class="findings">(.*?)</div>', path.read_text("utf-8"))[1])


def test_the_forces_are_told_in_words_and_the_papers_rows_stay(tmp_path):
    given = {"INPUT": squares(grown(phi_1=0.1, gamma_a=-0.05)), **FIELDS, "RADII": "20,40", "DECAYS": "0.05"}
    tables = {"FORCES": MEMORY, "MODELS": MEMORY, "COEFFICIENTS": MEMORY}
    both, paper = (
        run(
            "sardestimate",
            **given,
            **tables,
            ESTIMATOR=n,
            REPORT=tmp_path / f"{n}.html",
            MODEL_FILE=tmp_path / f"{n}.json",
        )
        for n in (0, 1)
    )
    forces = both.table("FORCES").set_index("force")
    assert forces.verdict.to_dict() == {
        "aggregation": "supported",
        "repulsion": "not supported",
        "diffusion": "not supported",
    }
    assert forces.estimate["aggregation"] == pytest.approx(-0.05, rel=0.1)
    first, second, *_ = opening(tmp_path / "0.html")
    assert re.fullmatch(
        r"The data support aggregation, which moved [\d.]+% of the total. They do not support repulsion or diffusion.",
        first,
    )
    page = stored_record(both.layer()).pages[0]
    assert page.title == "Where activity grew faster or slower than the model expects, 2010 to 2015"
    assert page.finding.startswith(first)
    assert "gives no verdict" in stored_record(paper.layer()).pages[0].finding
    assert re.match(r"Aggregation moved [\d.]+% of the total in 5 years, towards other activity up to 40 km", second)
    assert json.loads((tmp_path / "0.json").read_text())["skill"] == both["SKILL"] > 0.9

    for name in ("MODELS", "COEFFICIENTS"):
        assert both.table(name).query("model != 'integrated'").equals(paper.table(name))
    terms = both.table("COEFFICIENTS").query("model == 'integrated'").term.tolist()
    assert terms == ["phi_1", "phi_2", "gamma_a", "gamma_r", "gamma_d"]
    assert both.table()[paper.table().columns].equals(paper.table())
    assert both["AICC"] == paper["AICC"]
    assert json.loads((tmp_path / "1.json").read_text())["format_version"] == 1
    assert (paper["SKILL"], len(paper.table("FORCES"))) == (None, 0)
    assert "this table has no rows" in paper.warnings
    assert "gives no verdict" in opening(tmp_path / "1.html")[0]


def test_noise_gets_no_force_and_its_forecast_opens_with_no_skill(tmp_path):
    regions, files = squares(1.1 * START * NOISE), {"MODEL_FILE": tmp_path / "m.json", "REPORT": tmp_path / "r.html"}
    run("sardestimate", INPUT=regions, **FIELDS, **files)
    assert opening(files["REPORT"])[0].startswith("The data support none of the forces")
    forecast = run("sardforecast", INPUT=regions, YEARS=10, **files)
    assert opening(files["REPORT"])[0].startswith("The model has no skill")
    assert stored_record(forecast.layer()).pages[0].finding.endswith("as a scenario, not as a prediction.")
    unsupported = run("sardforecast", INPUT=regions, YEARS=1, MODEL_FILE=files["MODEL_FILE"], DIFFUSION_EFFECT=MEMORY)
    effect = unsupported.layer("DIFFUSION_EFFECT")
    assert "moves nothing in this forecast, since the data do not" in stored_record(effect).pages[0].finding
    assert [shade.label() for shade in effect.renderer().ranges()] == ["0 per km²"]
    rows, renderer = forecast.table(), forecast.layer().renderer()
    assert rows.growth_pct.tolist() == pytest.approx([21] * SIDE**2, abs=3)
    assert ((rows.total_low < rows.forecast) & (rows.forecast < rows.total_high)).all()
    assert renderer.classAttribute() == "growth_pct"
    assert renderer.rangeForValue(rows.growth_pct.min()).lowerValue() > -1e-9


def test_places_that_collapse_are_named_as_text(tmp_path):
    (tmp_path / "m.json").write_text(model(gamma_a=-0.1).to_json())
    given = {"MODEL_FILE": tmp_path / "m.json", "START_FIELD": "y_2010", "VALUES": 2, "NAME_FIELD": "town"}
    forecast = run("sardforecast", INPUT=squares(START), **given, YEARS=15, REPORT=tmp_path / "r.html")
    lost = forecast.table().query("collapses == 1").sort_values("change")
    assert lost.growth_pct.max() < -50
    assert (
        f"{len(lost)} places would collapse, to under half the amount and half the share: {lost.town.iloc[0]}, "
        in forecast.warnings
    )
    assert "<b>" not in (tmp_path / "r.html").read_text("utf-8")


def test_points_with_totals_get_the_areas_of_their_cells(tmp_path):
    sites, regions = fine_grid.regions(np.random.default_rng(0), 900)
    start = fine_grid.towns(np.random.default_rng(0), 100)
    end = fine_grid.solved(start, fine_grid.Truth(gamma_a=0, gamma_r=0))
    totals = np.multiply(fine_grid.means_by_region(sites, start, end), [region.area for region in regions])
    points = point_layer(sites.tolist(), a=totals[0], b=totals[1])
    estimate = run(
        "sardestimate", INPUT=points, START_FIELD="a", END_FIELD="b", FORCES=MEMORY, MODEL_FILE=tmp_path / "m.json"
    )
    assert estimate.table("FORCES").set_index("force").estimate["diffusion"] == pytest.approx(6, rel=0.2)
    assert "The points have no areas" in estimate.warnings
    assert "taken to be 1 year apart" in estimate.warnings
    rows = run("sardforecast", INPUT=points, MODEL_FILE=estimate["MODEL_FILE"], START_FIELD="a", YEARS=1).table()
    assert np.median(np.abs(rows.forecast / rows.b - 1)) < 0.03


def test_rasters_have_controls_in_the_estimate_and_the_forecast(tmp_path):
    values = {"start": START, "end": grown(1, control_coast=0.2, gamma_d=0.1), "coast": COAST, "shore": COAST}
    start, end, coast, shore = (write_raster(tmp_path / f"{n}.tif", v.reshape(SIDE, SIDE)) for n, v in values.items())
    files = {"OUTPUT": tmp_path / "out.tif", "MODEL_FILE": tmp_path / "m.json"}
    run(
        "sardestimateraster", START=start, END=end, VALUES=1, CONTROLS=[coast], **files, COEFFICIENTS=tmp_path / "c.csv"
    )
    terms = pd.read_csv(tmp_path / "c.csv").set_index(["model", "term"]).estimate
    assert terms["integrated"][["control_coast", "gamma_d"]].tolist() == pytest.approx([0.2, 0.1], abs=0.01)
    assert terms["OLS", "control_coast"] > 0.1

    with pytest.raises(QgsProcessingException, match="the model has coast"):
        run("sardforecastraster", START=start, **files)
    with pytest.raises(QgsProcessingException, match="would overwrite"):
        run("sardforecastraster", START=start, CONTROLS=[coast], **files, GROWTH=coast)
    maps = {"GROWTH": tmp_path / "growth.tif", "RANGE": tmp_path / "range.tif"}
    run("sardforecastraster", START=start, CONTROLS=[shore], YEARS=1, **files, **maps)
    (low, high), observed = read_raster(maps["RANGE"]), read_raster(end)
    assert np.mean((low < observed) & (observed < high)) > 0.9
    assert read_raster(maps["GROWTH"]) == pytest.approx(
        100 * (read_raster(files["OUTPUT"]) / read_raster(start) - 1), abs=0.01
    )


def test_zeros_are_counted_and_have_no_growth_rate():
    estimate = run("sardestimate", INPUT=squares(np.where(np.arange(SIDE**2) < 7, 0, START * NOISE)), **FIELDS)
    assert "7 units with 0 at one of the dates" in estimate.warnings
    assert estimate.table().growth_pct.isna().sum() == 7


@pytest.mark.parametrize(
    ("regions", "cause"),
    [
        (lambda: squares(START * NOISE * (np.arange(SIDE**2) < 30)), "Only 30 units are above 0"),
        (lambda: squares(START * NOISE, inset=1), "Hardly any units share a border"),
    ],
)
def test_units_that_do_not_suit_it_get_the_regression_and_a_warning(tmp_path, regions, cause):
    estimate = run(
        "sardestimate", INPUT=regions(), **FIELDS, MODEL_FILE=tmp_path / "m.json", REPORT=tmp_path / "r.html"
    )
    assert opening(tmp_path / "r.html")[1].startswith(cause)
    assert re.search(f"{cause}.* the paper's regression alone", estimate.warnings)
    assert json.loads((tmp_path / "m.json").read_text())["format_version"] == 1


def test_a_fit_that_does_not_converge_says_so_first_and_so_does_its_forecast(tmp_path, monkeypatch):
    monkeypatch.setattr(fitting, "MOST_ROUNDS", 1)
    regions, files = squares(grown(gamma_d=50)), {"MODEL_FILE": tmp_path / "m.json", "REPORT": tmp_path / "r.html"}
    assert "did not converge" in run("sardestimate", INPUT=regions, **FIELDS, **files).warnings
    assert "did not converge" in opening(files["REPORT"])[0]
    assert "did not converge" in run("sardforecast", INPUT=regions, YEARS=5, **files).warnings


def test_diffusion_that_errors_could_give_is_doubted_at_once(tmp_path):
    true, errors = fine_grid.towns(RNG, 50), RNG.lognormal(0, 0.05, (2, 50, 50))
    start, end = (write_raster(tmp_path / f"{n}.tif", true * errors[n]) for n in (0, 1))
    run("sardestimateraster", START=start, END=end, OUTPUT=tmp_path / "out.tif", REPORT=tmp_path / "r.html")
    assert "may be only errors or passing swings" in opening(tmp_path / "r.html")[1]


def test_the_opening_tells_a_trend_in_size_and_too_few_simulations(tmp_path):
    run(
        "sardestimate",
        INPUT=squares(START * NOISE * (1 + 0.2 * (START < 0.75))),
        **FIELDS,
        SIMULATIONS=9,
        REPORT=tmp_path / "r.html",
    )
    _, few, trend, *_ = opening(tmp_path / "r.html")
    assert few.startswith("With 9 simulations")
    assert re.search(r"the least dense fifth ended [\d.]+% above it", trend)


def test_a_model_from_units_of_another_size_is_doubted(tmp_path):
    run("sardestimate", INPUT=squares(START * NOISE), **FIELDS, MODEL_FILE=tmp_path / "m.json")
    given = {"MODEL_FILE": tmp_path / "m.json", "YEARS": 5}
    assert "carry over" not in run("sardforecast", INPUT=squares(START), **given).warnings
    cells = write_raster(tmp_path / "now.tif", START.reshape(SIDE, SIDE))
    forecast = run("sardforecastraster", START=cells, OUTPUT=tmp_path / "out.tif", **given)
    assert "about 10 km wide, and these are 1 km wide" in forecast.warnings
