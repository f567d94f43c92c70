import networkx as nx
import numpy as np
import pyproj
import pytest
from shapely.geometry import LineString, box

from agglomeration.algorithms import InputError
from agglomeration.algorithms.cluster_schemes import RegionNetwork, link_regions
from agglomeration.algorithms.roads import Roads, road_distances

ORIGIN = np.array([500_000, 6_000_000])
NODES = {"w": (-1, 0), "e": (1, 0), "s": (0, -1), "n": (0, 1), "ne": (1, 1)}
STREETS = [("w", "e", [(0, 0)], 50), ("s", "n", [(0, 0)], 50), ("e", "ne", [], 20), ("e", "ne", [(2, 0), (2, 1)], 100)]


def placed(km, crs):
    to_crs = pyproj.Transformer.from_crs(32632, crs, always_xy=True).transform
    return np.column_stack(to_crs(*(ORIGIN + 1000 * np.array(km)).T))


def town(crs="epsg:32632"):
    """A bridge that shares a vertex with the road below, a slow street with a fast bypass, and a one-way street."""
    graph = nx.MultiDiGraph(crs=crs)
    graph.add_nodes_from((node, {"x": x, "y": y}) for node, (x, y) in zip(NODES, placed([*NODES.values()], crs)))
    for start, end, bends, speed in STREETS:
        km = [NODES[start], *bends, NODES[end]]
        for ends, line in (((start, end), km), ((end, start), km[::-1])):
            shape = {"geometry": LineString(placed(line, crs))} if bends else {}
            graph.add_edge(*ends, length=1000 * LineString(km).length, speed_kph=speed, **shape)
    graph.add_edge("ne", "n", length=1020, travel_time=90)
    for *_, about in graph.edges(data=True):
        about["seconds"] = about.get("travel_time") or 3.6 * about["length"] / about["speed_kph"]
    return graph


@pytest.mark.parametrize("crs", ["epsg:32632", "epsg:4326", pyproj.CRS(4258), "epsg:3857"], ids=str)
@pytest.mark.parametrize(("minutes", "weight", "factor"), [(False, "length", 1000), (True, "seconds", 60)])
def test_routes_between_nodes_are_networkxs_in_any_crs(crs, minutes, weight, factor):
    graph = town(crs)
    expected = nx.floyd_warshall_numpy(graph.to_undirected(), weight=weight) / factor
    for given in (graph, graph.to_undirected()):
        roads = Roads.from_networkx(given, minutes=minutes)
        found = road_distances(roads, roads.to_km(placed([*NODES.values()], crs)))
        np.testing.assert_allclose(found.to(found), expected, rtol=1e-6)


def test_points_beside_a_two_way_street_join_the_same_edge_by_legs_in_true_km():
    roads, x = Roads.from_networkx(town("epsg:4326")), np.linspace(-0.9, -0.3, 13)
    found = road_distances(roads, roads.to_km(placed(np.column_stack([x, 0.1 * (-1) ** np.arange(13)]), 4326)))
    assert found[:1].to(found[1:])[0] == pytest.approx(0.2 + x[1:] - x[0], rel=1e-3)


def test_regions_are_linked_along_a_graph_in_degrees():
    roads = Roads.from_networkx(town("epsg:4326"))
    regions = [box(*placed([(x - 0.5, y - 0.5), (x + 0.5, y + 0.5)], 4326).ravel()) for x, y in ((-1, 0), (0, -1))]
    links = link_regions(map(roads.to_km, regions), roads, tolerance=0.05)
    assert links.network.costs == pytest.approx([2 + 1 + 1.02 + 2], rel=1e-3)


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda graph: graph.add_node("lost"), "`x` and `y`"),
        (lambda graph: graph.add_edge("w", "s"), "1 of the graph's edges have no `travel_time`"),
        (lambda graph: graph.add_edge("w", "s", speed_kph=[30, 50]), "one number"),
        (lambda graph: graph.add_edge("w", "s", length=-1), "negative"),
        (lambda graph: graph.add_edge("w", "s", geometry="LINESTRING (0 0, 1 1)"), "shapely"),
        (lambda graph: graph.graph.update(crs="epsg:4326"), "in degrees"),
        (lambda graph: graph.clear_edges(), "no edges"),
    ],
)
def test_a_graph_that_cannot_be_read_is_named(spoil, message):
    spoil(graph := town())
    with pytest.raises(InputError, match=message):
        Roads.from_networkx(graph, minutes=True)


def test_a_region_network_goes_to_networkx_and_back():
    squares = [box(x, y, x + 1, y + 1) for x, y in [*np.ndindex(3, 3), (7, 7)]]
    network = link_regions(squares).network
    graph = network.to_networkx("abcdefghij")
    assert nx.shortest_path_length(graph, "a", "i", "weight") == pytest.approx(8**0.5)
    assert [node for node, is_outer in graph.nodes(data="boundary") if not is_outer] == ["e"]
    both_ways = nx.MultiDiGraph(graph)
    both_ways.add_edge("b", "a", weight=9)
    for again in map(RegionNetwork.from_networkx, (graph, both_ways)):
        assert (again.graph != network.graph).nnz == 0
        assert (len(again.pairs), again.boundary.tolist()) == (len(network.pairs), network.boundary.tolist())
    with pytest.raises(InputError, match="from a to b needs a positive number as its `cost`"):
        RegionNetwork.from_networkx(graph, weight="cost")
    with pytest.raises(InputError, match="`boundary`"):
        RegionNetwork.from_networkx(nx.path_graph(3))


def test_feet_are_never_taken_for_metres():
    graph = nx.Graph([("a", "b")], crs="epsg:2263")
    nx.set_node_attributes(graph, {"a": {"x": 1e6, "y": 2e5}, "b": {"x": 1.01e6, "y": 2e5}})
    with pytest.raises(InputError, match="could be degrees, feet or metres"):
        Roads.from_networkx(graph)
    graph.graph["crs"] = pyproj.CRS(2263)
    assert np.ptp(Roads.from_networkx(graph).xy[:, 0]) == pytest.approx(3.048, abs=1e-4)
