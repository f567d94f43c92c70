import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from qgis.core import QgsCoordinateReferenceSystem, QgsProcessingException

from agglomeration.processing_provider.layers.reading.misplaced import misplaced, swapped
from support.running import UTM, grid_layer, line_layer, memory_layer, read, reprojected, run

DEGREES = "EPSG:4326"
AREAS = {"a town": (8.9, 49.7, 0.05), "Italy": (12, 42, 5), "the US": (-97, 38, 12), "Japan": (137, 36, 5)}


def points(xy, crs=DEGREES):
    return memory_layer("Point", {}, [f"Point({x} {y})" for x, y in xy], crs)


def urbanization(layer):
    return run("urbanizationindex", INPUT=layer, BANDWIDTH=10, SIMULATIONS=0)


def town(count=40):
    return np.random.default_rng(0).uniform(-0.05, 0.05, (count, 2)) + AREAS["a town"][:2]


@given(st.sampled_from(list(AREAS)), st.integers(20, 400), st.floats(0, 0.49), st.integers(0, 99))
def test_any_minority_of_swapped_points_is_found_and_no_other(area, count, share, seed):
    *middle, size = AREAS[area]
    xy = np.random.default_rng(seed).uniform(-size, size, (count, 2)) + middle
    wrong = np.arange(count) < int(share * count)
    xy[wrong] = xy[wrong, ::-1]
    assert swapped(xy).tolist() == wrong.tolist()


@given(st.integers(30, 400), st.integers(0, 99), st.floats(-3, 3))
def test_a_country_across_the_diagonal_has_none(count, seed, offset):
    assert not swapped(np.random.default_rng(seed).normal((30 + offset, 30), 1.5, (count, 2))).any()


@pytest.mark.parametrize("home", [((-4.5, 42.5), (8, 51)), ((-10, 36), (30, 66))], ids=["France", "Europe"])
@pytest.mark.parametrize("count", [13, 96, 3000])
def test_overseas_departments_are_not_swapped(home, count):
    overseas = [(55.5, -21.1), (45.2, -12.8), (-61.5, 16.2), (-61, 14.6), (-53, 4)]
    assert not swapped(np.vstack([np.random.default_rng(0).uniform(*home, (count, 2)), overseas])).any()


def test_a_swapped_half_of_the_town_is_found():
    xy = town(200)
    north = xy[:, 1] > np.quantile(xy[:, 1], 0.55)
    xy[north] = xy[north, ::-1]
    assert swapped(xy).tolist() == north.tolist()


def test_real_layers_have_no_misplaced_points(data):
    from agglomeration.processing_provider.layers.reading.features.stream import Geometry

    table = read(f"{data}/mississauga.gpkg|layername=establishments_2022", geometry=Geometry.XY)
    assert misplaced(table.xy, table.crs) == []


def test_swapped_points_are_named_and_left_out():
    xy = town()
    xy[9::10] = xy[9::10, ::-1]
    result = urbanization(points(xy))
    assert "latitude and longitude seem to be swapped (feature ids 10, 20, 30, 40)" in result.warnings
    assert (
        result["URBANIZATION_INDEX"] == urbanization(points(np.delete(xy, slice(9, None, 10), 0)))["URBANIZATION_INDEX"]
    )


def test_a_layer_that_is_all_swapped_is_named():
    with pytest.raises(QgsProcessingException, match="seem to be swapped"):
        urbanization(points(town()[:, ::-1] - (10, 100)))
    with pytest.raises(QgsProcessingException, match=r"outside every region.*swapped"):
        run("countbyregion", REGIONS=grid_layer(2, 1), INPUT=points([(45.2, 9.05), (45.2, 9.2)]))


@pytest.mark.parametrize(
    ("middle", "crs", "place"),
    [((34.8, -87.2), DEGREES, "87.2° S, 34.8° E"), ((4_200_000, 3_000_000), "EPSG:25832", "22.8° N, 43.5° E")],
)
def test_a_layer_in_an_unlikely_place_is_named(middle, crs, place):
    xy = (town() - AREAS["a town"][:2]) * (1 if crs == DEGREES else 1e5) + middle
    assert f"lies at {place}. If it should not, the CRS is wrong" in urbanization(points(xy, crs)).warnings


def test_a_crs_across_the_antimeridian_is_at_home_on_both_sides():
    for longitude in (178, -179):
        alaska = points(town() - AREAS["a town"][:2] + (longitude, 52))
        assert not urbanization(reprojected(alaska, "EPSG:3338")).warnings


def test_degrees_among_metres_are_left_out():
    xy = np.vstack([town(6), 1000 * town(10) + (500_000, 5_000_000)])
    assert "6 features whose coordinates look like degrees" in urbanization(points(xy, UTM)).warnings


def test_degrees_in_a_projected_crs_are_an_error_in_any_layer():
    roads = memory_layer("LineString", {}, ["LineString(9.05 45.2, 9.2 45.2)"])
    with pytest.raises(QgsProcessingException, match=r"Roads.*look like degrees.*EPSG:32632"):
        run("regionnetwork", REGIONS=grid_layer(2, 1), ID_FIELD="id", ROADS=roads)
    roads = line_layer([[(5, 5), (15, 5)]])
    assert run("regionnetwork", REGIONS=grid_layer(2, 1), ID_FIELD="id", ROADS=roads)["UNSERVED_COUNT"] == 0


def test_a_grid_in_kilometres_is_not_taken_for_degrees():
    crs = QgsCoordinateReferenceSystem("PROJ:+proj=laea +lat_0=50 +lon_0=9 +datum=WGS84 +units=km")
    assert not urbanization(points(100 * (town() - AREAS["a town"][:2]), crs)).warnings
