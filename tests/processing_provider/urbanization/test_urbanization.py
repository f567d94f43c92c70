import re
from pathlib import Path

import numpy as np
import pytest
from osgeo import gdal
from qgis.core import QgsProcessingException, QgsRasterLayer

from agglomeration.ui.captions import stored_record
from agglomeration.ui.maps.paging import show_page
from support.rasters import read_raster
from support.running import MEMORY, ORIGIN, grid_layer, memory_layer, point_layer, run

KM = np.random.default_rng(0).uniform(0, 20, (60, 2)).tolist()


def test_the_sample_country_has_its_known_answers(sample, tmp_path):
    given = {"INPUT": sample["ESTABLISHMENTS"], "SECTOR_FIELD": "sector", "WEIGHT_FIELD": "employment", "BANDWIDTH": 5}
    given.update(STUDY_AREA=sample["STUDY_AREA"], SIMULATIONS=99)
    index = run("urbanizationindex", **given, FILTER="year = 2020", DENSITY=tmp_path / "density.tif", POINTS=MEMORY)
    classes = index.table().set_index("sector")["class"]
    assert classes[["software", "farming", "mining"]].tolist() == ["urban", "rural", "rural"]
    verdicts = {page.sector: page.finding for page in stored_record(index.layer()).pages}
    assert verdicts["software"].startswith("Software is urban: its typical employee has")
    points = index.table("POINTS")
    assert np.average(points.experienced, weights=points.employment) == pytest.approx(index["URBANIZATION_INDEX"])
    assert (read_raster(index["DENSITY"]) ** 2).sum() / points.employment.sum() == pytest.approx(
        index["URBANIZATION_INDEX"]
    )

    change = run("urbanizationchange", **given, PERIOD_FIELD="year", PERIODS=MEMORY)
    sectors = change.table().set_index("sector")
    assert sectors.sms.idxmax() == "software"
    assert sectors.p_adjusted["software"] <= 0.05
    assert (
        stored_record(change.layer())
        .pages[0]
        .finding.startswith("Software: the density around its typical employee rose")
    )
    assert sectors.sms_lo["software"] > 0
    assert change["DELTA_IME"] + change["DELTA_SMS"] == pytest.approx(change["DELTA_A"])
    assert change.table("PERIODS").u[1] == pytest.approx(index["URBANIZATION_INDEX"], rel=1e-4)


def test_the_papers_bootstrap_comes_with_its_warning():
    given = {"INPUT": point_layer(KM, kind=["a", "b"] * 30), "SECTOR_FIELD": "kind", "REPORT": MEMORY}
    for redistribute in (False, True):
        report = Path(run("urbanizationindex", **given, REDISTRIBUTE=redistribute)["REPORT"]).read_text()
        assert ("does not hold its level" in report) == redistribute


def test_a_raster_peaks_where_its_sector_is(tmp_path):
    points = point_layer([*KM, (3, 16), (3, 16)], kind=["a"] * 60 + ["b"] * 2)
    result = run(
        "urbanizationindex",
        INPUT=points,
        SECTOR_FIELD="kind",
        SECTORS="b",
        BANDWIDTH=1,
        SECTOR_DENSITY=tmp_path / "b.tif",
    )
    values, transform = read_raster(result["SECTOR_DENSITY"]), gdal.Open(result["SECTOR_DENSITY"]).GetGeoTransform()
    row, column = np.unravel_index(values.argmax(), values.shape)
    assert gdal.ApplyGeoTransform(transform, column + 0.5, row + 0.5) == pytest.approx(
        [ORIGIN[0] + 3000, ORIGIN[1] + 16_000]
    )
    assert values.max() == pytest.approx(2 / (2 * np.pi), rel=1e-3)


def test_each_sector_has_a_page_with_its_own_band_classes_and_peak(tmp_path):
    points = point_layer([*KM, (3, 16), (3, 16)], kind=["a"] * 60 + ["b"] * 2, jobs=[1000] * 60 + [1] * 2)
    given = {"SECTOR_FIELD": "kind", "WEIGHT_FIELD": "jobs", "BANDWIDTH": 1, "SIMULATIONS": 0}
    result = run("urbanizationindex", INPUT=points, **given, SECTOR_DENSITY=tmp_path / "bands.tif")
    raster = QgsRasterLayer(result["SECTOR_DENSITY"])
    small = stored_record(raster).pages[1]
    assert small.finding.startswith("B is too small to test")
    assert [(place.name, place.x, place.y) for place in small.places] == [
        ("0.32 per km²", pytest.approx(503), pytest.approx(5016))
    ]
    show_page(raster, small)
    assert raster.renderer().usesBands() == [2]
    assert raster.renderer().shader().shade(0.31)[1:] == (0x8C, 0x2D, 0x04, 255)


@pytest.mark.parametrize(("algorithm", "raster"), [("urbanizationindex", "DENSITY"), ("urbanizationchange", "CHANGE")])
def test_sectors_go_by_their_titles_and_without_weights_nothing_is_of_employees(algorithm, raster, tmp_path):
    points = point_layer(KM, kind=["11", "22"] * 30, year=[2010] * 30 + [2020] * 30)
    titles = memory_layer("None", {"code": ["11", "22"], "title": ["Farms & <b>", "Power"]})
    given = {"SECTOR_FIELD": "kind", "PERIOD_FIELD": "year", "SECTOR_NAMES": titles, "SIMULATIONS": 19}
    result = run(algorithm, INPUT=points, **given, REPORT=MEMORY, **{raster: tmp_path / "map.tif"})
    assert result.table().sector_name.tolist() == ["Farms & <b>", "Power"]
    table, density = stored_record(result.layer()), stored_record(QgsRasterLayer(result[raster]))
    assert {page.name for page in table.pages} == {"Farms & <b>", "Power"}
    report = re.sub('src="[^"]*"', "", Path(result["REPORT"]).read_text()).partition("How this was computed")[0]
    assert "Farms &amp; &lt;b&gt;" in report
    assert "establishments per km²" in density.pages[0].finding
    assert "employ" not in f"{report}{table}{density}{result.infos}".lower()


def test_strays_outsiders_and_nulls_are_counted_and_change_nothing():
    clean = point_layer(KM, jobs=[2] * 60)
    dirty = point_layer([*KM, (5, 5), (300, 2000)], jobs=[2] * 60 + [None, 2])
    for extra, warning in (
        ({}, "very far from all the others"),
        ({"STUDY_AREA": grid_layer(2, 2)}, "1 feature outside the study area"),
    ):
        expected, result = (
            run("urbanizationindex", INPUT=layer, WEIGHT_FIELD="jobs", **extra) for layer in (clean, dirty)
        )
        assert result["CONCENTRATION_FACTOR"] == pytest.approx(expected["CONCENTRATION_FACTOR"])
        assert warning in result.warnings
        assert "1 feature with no number" in result.warnings
    with pytest.raises(QgsProcessingException, match="negative"):
        run("urbanizationindex", INPUT=point_layer(KM, jobs=[-1] * 60), WEIGHT_FIELD="jobs")


def test_each_period_has_its_own_strays():
    spread = [(40 * x, 40 * y) for x, y in KM]
    points = point_layer([*KM, (400, 400), *spread], year=[2010] * 61 + [2020] * 60)
    result = run("urbanizationchange", INPUT=points, PERIOD_FIELD="year", SIMULATIONS=0, PERIODS=MEMORY)
    assert result.table("PERIODS")["count"].tolist() == [60, 60]
    assert "(feature id 61): left out" in result.warnings


def test_two_layers_share_their_sectors_even_as_they_come_and_go():
    start, end = point_layer(KM, code=["01", "02"] * 30), point_layer(KM[::-1], code=[2, 3] * 30)
    result = run("urbanizationchange", INPUT=start, INPUT_END=end, SECTOR_FIELD="code", SIMULATIONS=39, REPORT=MEMORY)
    rows = result.table().set_index("sector")
    assert rows.emp_end.to_dict() == {"01": 0, "02": 30, "3": 30}
    assert rows.sms.tolist() == pytest.approx([0, 0, 0], abs=1e-9)
    assert "appear or vanish" in result.warnings


def moved_out(start_ids, end_ids, **parameters):
    """Of 60 establishments, the 12 nearest the middle leave it. The later layer's rows run backwards."""
    central = np.argsort(np.hypot(*(np.array(KM) - 10).T))[:12]
    later = [(x + 25, 4 * y - 30) if row in central else (x, y) for row, (x, y) in enumerate(KM)]
    start, end = point_layer(KM, firm=start_ids), point_layer(later[::-1], firm=end_ids[::-1])
    given = {"INPUT": start, "INPUT_END": end, "ID_FIELD": "firm", "BANDWIDTH": 4, "INTERVAL_SIMULATIONS": 0}
    return run("urbanizationchange", **{**given, **parameters})


def test_ids_match_across_layers_even_without_their_zeros():
    numbers = list(range(60))
    for start_ids in (numbers, [f"{number:04d}" for number in numbers]):
        result = moved_out(start_ids, numbers, REPORT=MEMORY)
        assert "Of 60 ids in “firm”, 60 are in more than one period" in result.infos
        assert result["P_VALUE"] < 0.01
        assert "separate samples" not in Path(result["REPORT"]).read_text()
    result = moved_out(numbers, numbers, ID_FIELD=None, REPORT=MEMORY)
    assert "separate samples" in Path(result["REPORT"]).read_text()


def test_missing_and_repeated_ids_are_counted_and_unrelated_ones_refused():
    ids = [None, None, None, 5, 5, *range(5, 60)]
    warnings = moved_out(ids, list(range(60))).warnings
    assert "3 features with no id in “firm”" in warnings
    assert "3 features whose “firm” repeats within a period" in warnings
    with pytest.raises(QgsProcessingException, match="No id in “firm” is in more than one period"):
        moved_out(list(range(60)), list(range(60, 120)))
    with pytest.raises(QgsProcessingException, match="“firm” is missing"):
        moved_out(ids, ids, INPUT_END=point_layer(KM, other=ids))


def test_mississauga_adds_up(data):
    layers = f"{data}/mississauga.gpkg|layername="
    given = {
        "INPUT": layers + "establishments_2018_2019",
        "STUDY_AREA": layers + "study_area",
        "WEIGHT_FIELD": "emp_mid",
    }
    change = run("urbanizationchange", **given, PERIOD_FIELD="year", SECTOR_FIELD="naics3", SIMULATIONS=0)
    assert change.table().delta_u.sum() == pytest.approx(change["DELTA_U"])
    assert "with no number in “emp_mid”" in change.warnings
