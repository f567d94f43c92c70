import json

from osgeo import ogr

from support.running import run, square


def test_lists_and_objects_in_fields_that_were_not_chosen_stop_nothing(tmp_path):
    features = [
        {
            "type": "Feature",
            "properties": {"key": f"r{row}", "n": count, "m": 2, "name": {"en": "Place"}, "code": ["a", "b"]},
            "geometry": json.loads(ogr.CreateGeometryFromWkt(square(10 * row, 0)).ExportToJson()),
        }
        for row, count in enumerate([6, 2, 1])
    ]
    crs = {"type": "name", "properties": {"name": "EPSG:32632"}}
    (path := tmp_path / "regions.geojson").write_text(
        json.dumps({"type": "FeatureCollection", "crs": crs, "features": features})
    )
    joined = {"REGIONS": path, "ID_FIELD": "key", "INPUT": path, "REGION_FIELD": "key"}
    assert run("countbyregion", **joined, WEIGHT_FIELD="n", FILTER="n > 1")["TOTAL"] == 8
    assert run("scatterestablishments", **joined, COUNT_FIELD="n")["POINT_COUNT"] == 9
    assert run("locationquotient", REGIONS=path, COUNT_FIELDS="n;m").table().lq_n[0] == (6 / 8) / (9 / 15)
    assert "go by their ids" in run("clusterscheme", REGIONS=path, COUNT_FIELDS="n", SIMULATIONS=0).infos
