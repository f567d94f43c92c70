import json

import pytest
from qgis.core import QgsProcessingException

from support.running import ORIGIN, grid_layer, line_layer, point_layer, run, saved

CROSSING = [[(5, 5), (10, 10), (15, 15)], [(15, 5), (10, 10), (5, 15)], [(5, 5), (5, -1), (15, -1), (15, 5)]]
STRAIGHT = [[(5, 5), (15, 5)], [(15, 5), (25, 5)], [(25, 5), (35, 5)]]


def geojson(path, lines, **fields):
    features = [
        {
            "type": "Feature",
            "properties": {name: values[row] for name, values in fields.items()},
            "geometry": {
                "type": "LineString",
                "coordinates": [[ORIGIN[0] + 1000 * x, ORIGIN[1] + 1000 * y] for x, y in line],
            },
        }
        for row, line in enumerate(lines)
    ]
    crs = {"type": "name", "properties": {"name": "EPSG:32632"}}
    path.write_text(json.dumps({"type": "FeatureCollection", "crs": crs, "features": features}))
    return path


def network(roads, regions=2, **given):
    return run("regionnetwork", REGIONS=grid_layer(regions, 1), ID_FIELD="id", ROADS=roads, **given)


@pytest.mark.parametrize(
    ("fields", "is_flyover"),
    [
        ({"layer": [1, 0, 0]}, True),
        ({"LAYER": ["2", "1", None]}, True),
        ({"level": [-1.0, None, None]}, True),
        ({"layer": [0, 0, 0], "bridge": ["T", "F", "F"]}, True),
        ({"bridge": ["viaduct", "no", None]}, True),
        ({"bridge": [True, False, False]}, True),
        ({"bridge": ["['yes', 'viaduct']", None, None]}, True),
        ({"bridge": ["{yes,viaduct}", None, None]}, True),
        ({"is_bridge": [True, False, False]}, True),
        ({"brunnel": ["bridge", "tunnel", "ford"]}, True),
        ({"tunnel": [1, 0, 0]}, True),
        ({"other_tags": ['"bridge"=>"yes","lanes"=>"2"', '"bridge:name"=>"yes"', None]}, True),
        ({"tags": [{"layer": -1}, {"name": "A"}, None]}, True),
        ({"tunnel": ["building_passage", None, None]}, False),
        ({"layer": [1, 1, 0], "bridge": ["T", "F", "F"]}, False),
        ({"layer": ["motorways", "streets", "streets"]}, False),
        ({"level": [1, 2, 3]}, False),
    ],
)
def test_a_flyover_is_known_by_its_tags(tmp_path, fields, is_flyover):
    result = network(geojson(tmp_path / "roads.geojson", CROSSING, **fields))
    assert result.table().cost.tolist() == pytest.approx([22 if is_flyover else 200**0.5])
    assert not result.warnings


def test_distances_between_points_keep_to_the_levels(tmp_path):
    roads = saved(line_layer(CROSSING, layer=[1, None, 0]), tmp_path / "roads.gpkg")
    given = {"SECTOR_FIELD": "sector", "SECTORS": "a", "SIMULATIONS": 0}
    result = run(
        "firmclusterindex", INPUT=point_layer([(5, 5), (15, 5), (15, 5)], sector=list("aab")), ROADS=roads, **given
    )
    assert result.table().d_i.tolist() == pytest.approx([1 / 22] * 2)
    assert "1 feature above or below the ground" in result.infos


@pytest.mark.parametrize(
    ("tag", "kmh", "warning"),
    [
        ("30 mph", 48.28032, ""),
        ("30MPH", 48.28032, ""),
        ("50 km/h", 50, ""),
        ("7,5 kph", 7.5, ""),
        ("10 knots", 18.52, ""),
        ("30 m.p.h.", 48.28032, ""),
        ("50;70", 60, ""),
        ("50-70", 60, ""),
        ("50;999", 50, ""),
        ("['30 mph', '50 mph']", 64.37376, ""),
        ("DE:zone:30", 30, ""),
        ("walk", 6, "1 feature with a kind of road"),
        ("none", 130, "130 for “none”"),
        ("DE:urban", 50, "50 for “DE:urban”"),
        ("signals", 80, "such as “signals” (feature id 2): given the median speed, 80 km/h"),
        ("0", 80, "1 feature with a zero, negative or missing speed"),
        ("999", 80, "1 feature with a zero, negative or missing speed"),
        (None, 80, "1 feature with a zero, negative or missing speed"),
    ],
)
def test_speeds_are_read_as_openstreetmap_has_them(tag, kmh, warning):
    result = network(line_layer(STRAIGHT, maxspeed=["60", tag, "100"]), 4, SPEED_FIELD="maxspeed")
    assert result.table().cost.tolist() == pytest.approx([10, 600 / kmh, 6])
    assert warning in result.warnings
    assert bool(warning) == bool(result.warnings)


@pytest.mark.parametrize(
    ("name", "values"),
    [
        ("other_tags", ['"maxspeed:hgv"=>"10","maxspeed"=>"30 mph"'] * 3),
        ("speed_mph", [30] * 3),
        ("maxspeed", [["20 mph", "40 mph"]] * 3),
    ],
)
def test_speeds_in_other_kinds_of_field(tmp_path, name, values):
    result = network(geojson(tmp_path / "roads.geojson", STRAIGHT, **{name: values}), 4, SPEED_FIELD=name)
    assert result.table().cost.tolist() == pytest.approx([600 / 48.28032] * 3)


def test_a_field_without_any_speed_is_refused():
    with pytest.raises(QgsProcessingException, match=r"“High Street”.*Choose a field of speeds"):
        network(line_layer(STRAIGHT, name=["High Street"] * 3), 4, SPEED_FIELD="name")
