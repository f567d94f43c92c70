import networkx as nx
import numpy as np
import pytest
from shapely.geometry import LineString, box

from agglomeration.algorithms import InputError
from agglomeration.algorithms.cluster_schemes import link_regions

ROW = [box(0, 0, 10, 10), box(10, 0, 20, 10), box(20, 0, 30, 10)]


def linked(polygons, *roads, **options):
    links = link_regions(polygons, [LineString(road) for road in roads] or None, **options)
    rows = zip(links.network.pairs.tolist(), links.network.costs, links.kind)
    return {tuple(pair): (round(cost, 6), kind) for pair, cost, kind in rows}


def test_without_roads_a_link_is_the_straight_line():
    assert linked(ROW) == {(0, 1): (10, "straight"), (1, 2): (10, "straight")}


def test_access_legs_join_a_road_between_its_vertices():
    assert linked(ROW, [(-5, 7), (35, 7)]) == {(0, 1): (14, "road"), (1, 2): (14, "road")}


def test_a_centre_on_a_vertex_is_routed_both_ways():
    assert linked(ROW, [(25, 5), (15, 5)], [(5, 5), (15, 5)]) == {(0, 1): (10, "road"), (1, 2): (10, "road")}


def test_speeds_choose_the_quickest_route_in_minutes():
    direct, bypass = [(5, 5), (15, 5)], [(5, 5), (5, 9), (15, 9), (15, 5)]
    assert linked(ROW[:2], direct, bypass, speeds=[30, 120]) == {(0, 1): (9, "road")}


def test_a_crossing_is_no_junction_but_a_road_that_ends_on_another_is():
    row, first = [*ROW, box(30, 0, 40, 10)], [(5, 7), (15, 7), (15, 6), (18, 6)]
    assert linked(row, first, [(17, 3), (17, 9), (35, 9)])[1, 2][1] == "unserved"
    assert linked(row, first, [(17, 6), (17, 9), (35, 9)])[1, 2] == (1 + 2 + 3 + 8 + 4, "road")


@pytest.mark.parametrize("metres", [-4, -0.5, 0, 0.5, 4])
@pytest.mark.parametrize("turn", [0, 3])
def test_a_road_that_just_misses_another_joins_it(metres, turn):
    """The side road ends short of the main one or past it, at a right or an oblique angle."""
    row, length = [*ROW, box(30, 0, 40, 10)], np.hypot(turn, 4)
    end = np.array([25 - turn, 9]) + metres / 1000 * np.array([-turn, 4]) / length
    cost, kind = linked(row, [(5, 5), (15, 5), (15, 9), (26, 9)], [(35, 5), (25, 5), end])[1, 2]
    assert (cost, kind) == (pytest.approx(4 + 10 - turn + length, abs=1e-5 + 0.002 * (turn and metres < 0)), "road")


def test_two_roads_that_end_a_metre_apart_are_one():
    assert linked(ROW[:2], [(5, 5), (9.9995, 5)], [(10.0005, 5), (15, 5)]) == {(0, 1): (10, "road")}


def test_crossings_without_a_junction_explain_an_unserved_link():
    roads = [LineString([(5, 7), (15, 7), (15, 6), (18, 6)]), LineString([(17, 3), (17, 9), (35, 9)])]
    assert link_regions([*ROW, box(30, 0, 40, 10)], roads).missed_junctions.tolist() == [[17, 6]]


def test_an_unserved_pair_gets_the_median_detour():
    assert linked(ROW, [(0, 7), (16, 7)]) == {(0, 1): (14, "road"), (1, 2): (14, "unserved")}


def test_a_scrap_of_road_does_not_strand_a_centre():
    assert linked(ROW, [(0, 7), (30, 7)], [(14, 5), (16, 5)])[0, 1] == (14, "road")


@pytest.mark.parametrize("road", [[(5, 5), (35, 5)], [(5, 5), (10, 5), (18, 5), (22, 5), (30, 5), (35, 5)]])
def test_a_bridge_links_the_regions_at_its_ends(road):
    shores = [ROW[0], box(30, 0, 40, 10)]
    assert linked(shores, road) == {(0, 1): (30, "bridge")}
    assert linked(shores, road, max_bridge=19) == {}
    assert linked([*shores, box(17, 2, 23, 8)], road) == {(0, 2): (15, "bridge"), (1, 2): (15, "bridge")}


def test_a_road_that_skirts_the_study_area_is_no_bridge():
    assert (0, 2) not in linked(ROW, [(5, 5), (25, 5)], [(5, 5), (5, 12), (25, 12), (25, 5)])


def test_given_centres_replace_centroids():
    assert linked(ROW, centres=[(8, 5), (np.nan, np.nan), (21, 5)]) == {
        (0, 1): (7, "straight"),
        (1, 2): (6, "straight"),
    }


def test_roads_far_away_are_an_error():
    with pytest.raises(InputError, match="too far"):
        linked(ROW, [(1000, 0), (1030, 0)])


def test_routes_equal_networkx_on_the_sample_country(country):
    land = country.geography
    centres = np.round(land.centres, 5)
    links = link_regions(land.regions, [LineString(road) for road in land.roads], centres=centres)
    graph = nx.Graph()
    graph.add_weighted_edges_from((tuple(road[0]), tuple(road[-1]), LineString(road).length) for road in land.roads)
    expected = [nx.dijkstra_path_length(graph, tuple(a), tuple(b)) for a, b in centres[links.network.pairs]]
    assert links.network.costs == pytest.approx(expected)
    assert (links.kind == "bridge").sum() == 1
    assert links.network.components.max() == 1
