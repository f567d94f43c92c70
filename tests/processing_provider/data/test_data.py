import pandas as pd
import pytest
from qgis.core import QgsProcessingException, QgsVectorLayer

from agglomeration.ui import palette
from support.running import grid_layer, memory_layer, point_layer, run, table


def test_counting_the_sample_points_gives_the_sample_counts(sample):
    given = {
        "REGIONS": sample["REGIONS"],
        "INPUT": sample["ESTABLISHMENTS"],
        "SECTOR_FIELD": "sector",
        "FILTER": "year = 2020",
    }
    by_place, by_code = (
        run("countbyregion", **given),
        run("countbyregion", **given, ID_FIELD="region_id", REGION_FIELD="region_id"),
    )
    counts = by_place.table()
    assert counts.carpets.tolist() == counts.carpets_2.tolist() == table(sample["REGIONS"]).carpets.tolist()
    pd.testing.assert_frame_equal(counts, by_code.table())


@pytest.mark.slow
def test_counts_are_not_shaded_like_the_clusters_that_will_lie_over_them(sample, tmp_path):
    counts = run("countbyregion", REGIONS=sample["REGIONS"], INPUT=sample["ESTABLISHMENTS"], OUTPUT=tmp_path / "n.gpkg")
    layer = QgsVectorLayer(counts["OUTPUT"])
    shades = {each.symbol().color().name() for each in layer.renderer().legendSymbolItems() if each.symbol()}
    assert len(shades) > 3
    assert shades.isdisjoint(palette.CLUSTERS)


def test_the_same_seed_gives_the_same_country(sample, tmp_path):
    again, other = (run("sampledata", SEED=seed, OUTPUT=tmp_path / f"{seed}.gpkg") for seed in (12345, 1))
    pd.testing.assert_frame_equal(table(again["ESTABLISHMENTS"]), table(sample["ESTABLISHMENTS"]))
    assert not table(other["REGIONS"]).equals(table(sample["REGIONS"]))


def test_every_point_is_counted_or_reported():
    points = point_layer(
        [(5, 5), (10, 5), (15, 5), (25, 5), None, (6, 6)], kind=["a", "a", "A", "a", "a", None], jobs=[1.5] * 6
    )
    result = run("countbyregion", REGIONS=grid_layer(2, 1), INPUT=points, SECTOR_FIELD="kind", WEIGHT_FIELD="jobs")
    assert result.table().values.tolist() == [["000", 0, 3, 3], ["001", 1.5, 0, 1.5]]
    for warning in ("1 feature with no geometry", "1 feature outside every region", "1 feature with no code"):
        assert warning in result.warnings


def test_a_long_table_joins_without_its_zeros_and_reports_withheld_cells():
    rows = memory_layer("None", {"code": [0, 1, 1, 1, 7], "kind": ["NA"] * 5, "n": ["1 200", "D", "2,5", None, "9"]})
    given = {"REGIONS": grid_layer(2, 1), "INPUT": rows, "SECTOR_FIELD": "kind", "WEIGHT_FIELD": "n"}
    result = run("countbyregion", **given, ID_FIELD="id", REGION_FIELD="code")
    assert result.table()["NA"].tolist() == [1200, 2.5]
    for warning in (
        "no region's id, such as 7",
        "2 features with no value, or a withheld one",
        "too low",
        "2 rows repeat",
    ):
        assert warning in result.warnings
    with pytest.raises(QgsProcessingException, match="region code"):
        run("countbyregion", **given)
    with pytest.raises(QgsProcessingException, match="id field"):
        run("countbyregion", **given, REGION_FIELD="code")


def test_scattering_keeps_every_count_and_job():
    rows = memory_layer("None", {"code": [0, 1, 1], "kind": ["a", "a", "b"], "n": [3, 40, 2], "jobs": [30, 100, 5]})
    regions = {"REGIONS": grid_layer(2, 1), "ID_FIELD": "id"}
    points = run(
        "scatterestablishments", **regions, INPUT=rows, REGION_FIELD="code", COUNT_FIELD="n", WEIGHT_FIELD="jobs"
    )
    assert points["POINT_COUNT"] == 45
    back = run("countbyregion", **regions, INPUT=points.layer(), SECTOR_FIELD="kind", WEIGHT_FIELD="jobs").table()
    assert back[["a", "b"]].values.tolist() == [[30, 0], [100, 5]]
