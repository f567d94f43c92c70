import numpy as np
import pytest

from agglomeration.ui.captions import stored_record
from support.running import drawn, grid_layer, point_layer, run, table


def test_the_sample_countrys_planted_clusters_are_its_hot_spots(sample, tmp_path):
    given = {"VALUE_FIELD": "furniture", "BASE_FIELD": "area_km2", "SIMULATIONS": 99_999}
    found = run("hotspots", INPUT=sample["REGIONS"], **given, REPORT=tmp_path / "h.html")
    rows, planted = (
        found.table(),
        table(f"{sample['OUTPUT']}|layername=planted_clusters").query("sector == 'furniture'"),
    )
    hot = set(rows.region_id[rows["class"] == "hot"])
    assert hot <= set(planted.region_id)
    assert len(hot) == found["HOT_COUNT"]
    assert set(planted.cluster[planted.region_id.isin(hot)]) == {1, 2, 3, 4}
    layer = found.layer()
    assert "form 4 hot spots" in stored_record(layer).pages[0].finding
    assert "form 4 hot spots" in (tmp_path / "h.html").read_text().partition('class="findings"')[2][:60]
    assert {row["region_id"] for row, labels in drawn(layer) if labels == ["Hot spot: high among high"]} == hot


def test_regions_with_no_value_or_base_keep_their_rows_and_change_nothing(qgis_app):
    values, bases = np.random.default_rng(0).integers(0, 30, (2, 30)).tolist()
    values[24:], bases[24:] = [None] * 3 + [5] * 3, [9] * 3 + [0, 0, None]
    bases[:24] = [base + 1 for base in bases[:24]]
    whole, known = (
        run("hotspots", INPUT=layer, VALUE_FIELD="n", BASE_FIELD="all", ID_FIELD="id", SIMULATIONS=999)
        for layer in (grid_layer(6, 5, n=values, all=bases), grid_layer(6, 4, n=values[:24], all=bases[:24]))
    )
    fields = ["neighbours", "local_i", "gi_star", "p_value"]
    assert whole.table()[fields][:24].to_numpy() == pytest.approx(known.table()[fields].to_numpy())
    assert whole.table()[[*fields, "class"]][24:].isna().all(axis=None)
    assert "3 regions with no number in “n”" in whole.warnings
    assert "3 regions with a base of 0 or none: 027, 028, 029" in whole.warnings
    assert [labels for _, labels in drawn(whole.layer())][24:] == [["No value"]] * 6


def test_points_take_their_neighbours_within_a_distance(qgis_app, tmp_path):
    layer = point_layer(
        [(0, 0), (1, 0), (2, 0), (9, 9)], value=[1.0, 2.0, 4.0, 9.0], name=list("abcd"), year=[1, 1, 1, 2]
    )
    found = run("hotspots", INPUT=layer, VALUE_FIELD="value", DISTANCE=1.1, SIMULATIONS=0, REPORT=tmp_path / "h.html")
    assert found.table()["neighbours"].tolist() == [1, 2, 1, 0]
    assert found.table()["class"].tolist() == ["not tested"] * 3 + ["no neighbours"]
    assert "no result, for 1 of 4 points (d)" in found.warnings
    assert "differ in “year”" in found.warnings
    assert found["HOT_COUNT"] is None


@pytest.mark.parametrize(
    ("given", "caveat"),
    [
        ({"VALUE_FIELD": "skewed"}, "look like counts"),
        ({"VALUE_FIELD": "money", "BASE_FIELD": "all"}, "not counts of single things"),
        ({"VALUE_FIELD": "cut", "BASE_FIELD": "all"}, "Counts under 3 seem to be withheld"),
        ({"VALUE_FIELD": "money", "SIMULATIONS": 99}, "fewer than 40 regions could not be told from chance"),
    ],
)
def test_what_could_mislead_is_said_on_the_map(qgis_app, given, caveat):
    rng = np.random.default_rng(1)
    counts = np.resize([0, 1, 2, 3, 3, 3, 3, 4, 5, 6, 7], 100)
    fields = {"skewed": counts**5, "money": rng.uniform(1, 9, 100), "cut": counts * (counts > 2), "all": [50] * 100}
    found = run("hotspots", INPUT=grid_layer(10, 10, **fields), **{"SIMULATIONS": 9999, **given})
    (said,) = stored_record(found.layer()).caption.caveats
    assert caveat in said
    assert said in found.warnings


@pytest.mark.parametrize(("base", "expected"), [(None, (70.264851, 16.070043)), ("area_km2", (74.733491, 17.149847))])
def test_carpets_in_whitfield_county(qgis_app, data, base, expected):
    layer = f"{data}/us_counties.gpkg|layername=manufacturing_2019_wide"
    found = run("hotspots", INPUT=layer, VALUE_FIELD="n3141", BASE_FIELD=base, SIMULATIONS=0)
    rows = found.table().set_index("fips")
    assert rows.loc["13313", ["local_i", "gi_star"]].tolist() == pytest.approx(expected, abs=1e-6)
    assert sorted(rows.name[rows["class"] == "no neighbours"]) == ["Nantucket", "San Juan"]
