import numpy as np
import pytest
from qgis.core import QgsFeature, QgsProcessingException, QgsVectorLayer, edit

from support.running import MEMORY, grid_layer, line_layer, memory_layer, point_layer, run, square, table

BLOCK = [50 * (cell in (7, 8, 13, 14)) for cell in range(36)]


@pytest.fixture(scope="module")
def found(sample, tmp_path_factory):
    folder = tmp_path_factory.mktemp("clusters")
    return run(
        "clusterscheme",
        REGIONS=sample["REGIONS"],
        ID_FIELD="region_id",
        COUNT_FIELDS=["furniture", "carpets", "farming", "retail", "software"],
        ROADS=sample["ROADS"],
        SIMULATIONS=39,
        **{name: folder / f"{name}.gpkg" for name in ("OUTPUT", "CONTAINMENT", "AGGLOMERATIONS", "MEMBERS", "SUMMARY")},
        REPORT=folder / "report.html",
    )


def test_the_sample_country_gives_its_planted_clusters(sample, found):
    planted = table(f"{sample['OUTPUT']}|layername=planted_clusters").query("sector == 'furniture'")
    members = found.table("MEMBERS").query("sector == 'furniture' and essential == 1")
    assert set(members.region_id) == set(planted.region_id)
    summary = found.table("SUMMARY").set_index("sector")
    assert summary.p_value["furniture"] == 1 / 40
    assert summary.p_value["farming"] > 0.05
    assert summary.pattern["carpets"] == "globally confined, locally dense"


@pytest.mark.parametrize("output", ["OUTPUT", "CONTAINMENT", "AGGLOMERATIONS"])
def test_polygons_have_their_regions_area_and_show_one_industry(found, output):
    layer = QgsVectorLayer(found[output])
    assert [row.geometry().area() / 1e6 for row in layer.getFeatures()] == pytest.approx(table(layer).area_km2.tolist())
    rules = layer.renderer().rootRule().children()
    assert [rule.label() for rule in rules] == [found.table("SUMMARY").set_index("sector").gain.idxmax()]


def test_links_fed_back_give_the_same_scheme_as_the_roads(sample, found, tmp_path):
    regions = {"REGIONS": sample["REGIONS"], "ID_FIELD": "region_id"}
    links = run("regionnetwork", **regions, ROADS=sample["ROADS"], OUTPUT=tmp_path / "links.csv")
    assert links["COMPONENT_COUNT"] == 2
    again = run("clusterscheme", **regions, LINKS=links["OUTPUT"], COUNT_FIELDS="retail", SIMULATIONS=0, SUMMARY=MEMORY)
    assert again.table("SUMMARY").gain[0] == pytest.approx(found.table("SUMMARY").gain[3])


def test_a_ferry_drawn_by_hand_joins_an_island():
    regions = memory_layer("Polygon", {"id": list("abc")}, [square(0, 0), square(10, 0), square(40, 0)])
    selection = {"REGIONS": regions, "ID_FIELD": "id", "SELECTION": "id <> 'b'"}
    assert run("convexsolid", **selection).table().role.tolist() == ["seed", "seed"]
    links = run("regionnetwork", REGIONS=regions, ID_FIELD="id").layer()
    ferry = QgsFeature(links.fields())
    ferry["from_id"], ferry["to_id"] = "c", "b"
    with edit(links):
        links.addFeature(ferry)
    joined = run("convexsolid", **selection, LINKS=links)
    assert joined.table().role.tolist() == ["seed", "hull", "seed"]
    assert "1 feature with no cost" in joined.warnings


def test_a_ring_road_leaves_a_hole():
    ring = line_layer([[(15, 15), (35, 15), (35, 35), (15, 35), (15, 15)], [(25, 15), (25, 25)]], speed=[120, 10])
    solid = run(
        "convexsolid",
        REGIONS=grid_layer(5, 5),
        ID_FIELD="id",
        ROADS=ring,
        SPEED_FIELD="speed",
        SELECTION="id IN ('006', '008', '016', '018')",
    ).table()
    assert solid.query("role == 'hole'").region_id.tolist() == ["012"]


def test_centres_and_bad_speeds_are_counted():
    roads = line_layer([[(0, 5), (10, 5)], [(10, 5), (20, 5)]], speed=[60, 0])
    centres = point_layer([(2, 5), (50, 50)])
    links = run(
        "regionnetwork", REGIONS=grid_layer(2, 1), ID_FIELD="id", ROADS=roads, SPEED_FIELD="speed", CENTRES=centres
    )
    assert links.table()[["cost", "unit"]].values.tolist() == [[pytest.approx(13), "min"]]
    for warning in ("given the median speed, 60", "1 feature outside every region", "the centroid is used"):
        assert warning in links.warnings


def test_industries_too_small_get_null_and_the_others_run():
    regions = grid_layer(6, 6, block=BLOCK, none=[0] * 36, one=[1] + [None] * 35, even=[3] * 36)
    result = run(
        "clusterscheme", REGIONS=regions, COUNT_FIELDS=["none", "block", "one", "even"], SUMMARY=MEMORY, REPORT=MEMORY
    )
    assert result.table("SUMMARY").clusters.tolist() == pytest.approx([np.nan, 1, np.nan, 0], nan_ok=True)
    assert "no result for none, one" in result.warnings


def test_a_run_with_no_cluster_writes_empty_layers(tmp_path):
    outputs = {name: tmp_path / f"{name}.gpkg" for name in ("OUTPUT", "CONTAINMENT", "AGGLOMERATIONS", "MEMBERS")}
    result = run("clusterscheme", REGIONS=grid_layer(3, 3, even=[3] * 9), COUNT_FIELDS="even", REPORT=MEMORY, **outputs)
    assert [len(result.table(name)) for name in outputs] == [0] * 4


@pytest.mark.parametrize(
    ("fields", "parameters", "message"),
    [
        ({"n": [0] * 36}, {}, "no counts"),
        ({"n": [-1, *BLOCK[1:]]}, {}, "1 feature with a negative"),
        ({"n": ["many"] * 36}, {}, "not numbers"),
        (
            {"n": [3, 3, *BLOCK[2:]], "code": ["a", "a", *map(str, range(34))]},
            {"ID_FIELD": "code"},
            "2 features with a duplicate id",
        ),
        ({"n": BLOCK, "a": [0.0] + [1.0] * 35}, {"AREA_FIELD": "a"}, "1 feature with a zero"),
        ({"n": BLOCK}, {"AREA_FIELD": "absent"}, "no field “absent”"),
        ({"n": BLOCK}, {"ROADS": line_layer([[(900, 0), (950, 0)]])}, "too far from the regions"),
        ({"n": BLOCK}, {"DELTA": 0}, "above 0"),
    ],
)
def test_bad_input_is_named(fields, parameters, message):
    with pytest.raises(QgsProcessingException, match=message):
        run("clusterscheme", REGIONS=grid_layer(6, 6, **fields), COUNT_FIELDS="n", **parameters)


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"from_id": ["000"], "cost": [1.0]}, "to_id is missing"),
        ({"from_id": ["x"], "to_id": ["y"], "cost": [1.0]}, "is a region's id"),
        ({"from_id": ["000"], "to_id": ["001"], "cost": [-1.0]}, "cost of 0 or less"),
        ({"from_id": ["000"], "to_id": ["001"], "cost": ["far away"]}, "not numbers"),
        ({"from_id": ["000"], "to_id": ["001"], "cost": [1.0], "format": [2]}, "newer release"),
        ({"from_id": ["000", "001"], "to_id": ["001", "002"], "cost": [1, 1], "unit": ["km", "min"]}, "mix the units"),
    ],
)
def test_a_malformed_link_table_is_named(columns, message):
    with pytest.raises(QgsProcessingException, match=message):
        run(
            "convexsolid",
            REGIONS=grid_layer(3, 1),
            ID_FIELD="id",
            SELECTION="true",
            LINKS=memory_layer("None", columns),
        )


@pytest.mark.parametrize("confined", [False, True])
def test_spacing_and_coordination_read_the_members(sample, found, confined):
    given = {"REGIONS": sample["REGIONS"], "ID_FIELD": "region_id", "MEMBERS": found["MEMBERS"], "REPORT": MEMORY}
    given.update(ROADS=sample["ROADS"], SIMULATIONS=99, WITHIN_CONTAINMENT=confined)
    spacing = run("agglomerationspacing", **given)
    pairs = run("agglomerationcoordination", **given, SECTORS="retail, software").table()
    summary = found.table("SUMMARY").set_index("sector")
    if confined:
        assert "on the containment's rim" in spacing.warnings
    else:
        assert spacing.table().set_index("sector").agglomerations.to_dict() == summary.agglomerations.to_dict()
        assert pairs.p_value.max() <= 0.05  # Both settle in the towns.
