"""Islands in rows of their own, and layers that hold several levels of regions."""

import pytest
from qgis.core import QgsProcessingException

from support.running import memory_layer, point_layer, run, square

COUNTIES = {"A11": square(0, 0), "A12": square(10, 0), "A13": square(0, 10), "A14": square(10, 10)}
FOOD, METAL = [10, 20, 30, 40], [60, 20, 10, 10]


def regions(*more, food=FOOD, metal=METAL):
    """The four counties, and further rows of id, polygon, food and metal."""
    ids, shapes, foods, metals = zip(*zip(COUNTIES, COUNTIES.values(), food, metal), *more)
    return memory_layer("Polygon", {"id": ids, "food": foods, "metal": metals}, shapes)


def indices(layer):
    return run("concentrationindices", REGIONS=layer, COUNT_FIELDS="food;metal", SIMULATIONS=0)


def counted(layer, **amounts):
    rows = memory_layer("None", {"code": list(amounts), "n": list(amounts.values())})
    return run("countbyregion", REGIONS=layer, ID_FIELD="id", INPUT=rows, REGION_FIELD="code", WEIGHT_FIELD="n")


@pytest.mark.parametrize(
    "larger",
    [
        [("A1", square(0, 0, 20), 100, 100)],
        [("A1", square(0.3, -0.2, 20), 100, 100)],
        [("A1", square(0, 0, 20), 100, 100), ("A", square(0, 0, 20), 100, 100)],
        [("A", square(0, 0, 20), None, None)],
    ],
    ids=["a state", "drawn at another scale", "a country too", "with no counts"],
)
def test_a_region_that_is_made_of_others_is_not_counted_twice(larger):
    result = indices(regions(*larger))
    assert result.table().gini.tolist() == pytest.approx([0.305, 0.305])
    assert result.table()["count"].tolist() == [100, 100]
    assert "made up of smaller regions" in result.warnings


def test_the_level_that_has_the_data_stays():
    states = regions(("A1", square(0, 0, 20), 5, 1), ("A2", square(20, 0, 20), 1, 5), food=[0] * 4, metal=[0] * 4)
    assert indices(states).table().herfindahl.tolist() == pytest.approx([26 / 36] * 2)
    assert counted(states, A1=7, A2=8).table()[["id", "count"]].values.tolist() == [["A1", 7], ["A2", 8]]
    both = counted(states, A1=10, A11=1, A12=2, A13=3, A14=4, A2=8)
    assert both.table()["count"].tolist() == [1, 2, 3, 4, 8]
    assert run("countbyregion", REGIONS=states, INPUT=point_layer([(5, 5)])).table()["count"].tolist() == [
        1,
        0,
        0,
        0,
        0,
    ]


def test_a_city_that_is_a_state_and_a_county_counts_once():
    layer = regions(("B1", square(20, 0), 1, 1), ("B11", square(20, 0), 1, 1))
    assert counted(layer, A11=1, B1=5, B11=5)["TOTAL"] == 6


@pytest.mark.parametrize(
    ("more", "message"),
    [
        (("A1", square(0, 0, 28), 200, 200), r"containing other regions \(A1\)"),
        (("B", square(0, 0), 10, 60), r"same polygon as another \(A11, B\)"),
        (("A11", square(0, 0), 11, 61), "duplicate id A11.*several years"),
        (("A12", square(30, 0, 2), 20, 20), "A12.*either repeated or split"),
    ],
)
def test_what_could_count_twice_is_named(more, message):
    with pytest.raises(QgsProcessingException, match=message):
        run("clusterscheme", REGIONS=regions(more), ID_FIELD="id", COUNT_FIELDS="food", SIMULATIONS=0)


def test_an_enclave_without_its_hole_is_only_a_warning():
    result = indices(regions(("town", square(4, 4, 2), 1, 1)))
    assert result.table()["count"].tolist() == [101, 101]
    assert "containing another region (feature id 1)" in result.warnings


@pytest.mark.parametrize(("on_the_island", "food"), [(None, 100), (0, 100), (5, 105)])
def test_the_rows_of_one_id_are_one_region(on_the_island, food):
    layer = regions(("A12", square(30, 0, 2), on_the_island, None))
    found = run("clusterscheme", REGIONS=layer, ID_FIELD="id", COUNT_FIELDS="food", SIMULATIONS=0, SUMMARY="memory:")
    assert found.table("SUMMARY")["count"].tolist() == [food]
    result = run("countbyregion", REGIONS=layer, ID_FIELD="id", INPUT=point_layer([(15, 5), (31, 1)]))
    assert result.table()[["metal", "count"]].values.tolist() == [[60, 0], [20, 2], [10, 0], [10, 0]]
    assert [row.geometry().area() / 1e6 for row in result.layer().getFeatures()] == [100, 104, 100, 100]
    assert "one region, with its largest part's attributes, for 1 id (A12)" in result.warnings


def test_without_ids_copied_counts_give_an_island_away():
    layer = regions(("A12", square(30, 0, 2), 2, 2), food=[1, 2, 3, 4], metal=[6, 2, 1, 1])
    assert "same counts as another, such as A12 (feature ids 2, 5)" in indices(layer).warnings
    with pytest.raises(QgsProcessingException, match=r"A12.*either repeated or split"):
        run("locationquotient", REGIONS=layer, COUNT_FIELDS="food;metal", ID_FIELD="id")
    assert "same counts" in indices(regions(("isle", square(30, 0, 2), 20, 20))).warnings
    assert not indices(regions()).warnings


def test_a_study_area_may_overlap_itself():
    area = regions(("A1", square(0, 0, 28), 0, 0))
    result = run("urbanizationindex", INPUT=point_layer([(5, 5), (6, 7), (25, 25)]), STUDY_AREA=area, SIMULATIONS=0)
    assert "covers 784 km²" in result.infos


@pytest.mark.parametrize("layer", ["us_counties.gpkg|layername=counties", "italy.gpkg|layername=municipalities"])
def test_real_regions_are_of_one_level(data, layer):
    field = "est_2019" if "us" in layer else "area_km2"
    result = run("concentrationindices", REGIONS=f"{data}/{layer}", COUNT_FIELDS=field)
    assert "contain" not in result.warnings
    assert "swapped" not in result.warnings
