import re

import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from osgeo import ogr
from shapely.geometry import LineString

from agglomeration.algorithms import InputError, memory
from agglomeration.algorithms.geometry.shapes import Shapes
from agglomeration.algorithms.numerics.graphs import undirected_graph
from agglomeration.algorithms.roads import Roads, contraction, road_distances
from agglomeration.algorithms.roads.distances import require_room
from support.patterns import by_networkx, streets


@given(st.integers(0, 10**6), st.booleans(), st.sampled_from([0.45, 0.9]))
@settings(max_examples=15)
def test_distances_are_networkxs_shortest_paths(seed, timed, kept):
    rng = np.random.default_rng(seed)
    lines, speeds = streets(rng, 4, kept)
    # Two points beside every line, so that none is a scrap which a lone point would pass over.
    xy = np.array(
        [line.interpolate(at, normalized=True).coords[0] for line in lines for at in rng.uniform(0.2, 0.8, 2)]
    )
    xy += rng.uniform(-0.02, 0.02, xy.shape)
    roads = Roads.from_lines(lines, speeds if timed else None)
    expected = by_networkx(lines, 60 / speeds if timed else np.ones(len(lines)), roads.leg_pace, xy)
    rows = rng.integers(len(xy), size=50)
    found = road_distances(roads, np.vstack([xy[rows], xy]))[:50]
    np.testing.assert_allclose(found.to(found), expected[np.ix_(rows, rows)], rtol=2e-7)
    assert (np.isinf(found.to(found)) == (found.components[:, None] != found.components)).all()
    assert found.unit == ("min" if timed else "km")


@given(st.integers(0, 10**6), st.integers(1, 60), st.sampled_from([2, 4, 40]))
@settings(max_examples=25)
def test_contraction_keeps_every_distance_whatever_core_is_left(seed, count, most_edges):
    rng, graph = np.random.default_rng(seed), nx.empty_graph(60, nx.MultiGraph)
    pairs, costs, stops = rng.integers(60, size=(110, 2)), rng.integers(1, 5, 110), rng.permutation(60)[:count]
    graph.add_weighted_edges_from(np.column_stack([pairs, costs]).tolist())
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(contraction, "_MOST_EDGES_AT_LAST", most_edges)
        patch.setattr(contraction, "BATCH_CELLS", 1000)
        found = np.vstack([rows for _, rows in contraction.route_rows(undirected_graph(60, pairs, costs), stops)])
    assert (found == nx.floyd_warshall_numpy(graph)[np.ix_(stops, stops)]).all()


def test_from_dalton_to_atlanta_and_los_angeles(data):
    package = ogr.Open(str(data / "us_counties.gpkg"))
    lines = Shapes.of(bytes(road.geometry().ExportToWkb()) for road in package.GetLayer("roads"))
    centres = {county["fips"]: county.geometry().Centroid().GetPoint_2D() for county in package.GetLayer("counties")}
    xy = np.array([centres[fips] for fips in ("13313", "13121", "06037")]) / 1000
    found = road_distances(Roads.from_lines(lines.moved(lines.xy / 1000)), xy)
    assert found[:1].to(found[1:])[0] == pytest.approx([136.605, 3275.512], abs=1e-3)


ROAD = Roads.from_lines([LineString([(0, 0), (10, 0)])])


def test_too_many_sites_are_refused_at_once_with_a_number_that_fits(monkeypatch):
    monkeypatch.setattr(memory, "available", lambda: 1e9)
    with pytest.raises(InputError, match="20,000 distinct sites would need") as refusal:
        road_distances(ROAD, np.random.default_rng(0).random((20_000, 2)), pytest.fail)
    fitting = int(re.search(r"Up to (\S+) sites", str(refusal.value))[1].replace(",", ""))
    require_room(fitting)
    with pytest.raises(InputError):
        require_room(fitting + 100)


@pytest.mark.parametrize(("xy", "message"), [([(500, 0), (501, 0)], "far from all"), ([(0, np.nan)], "finite")])
def test_points_that_cannot_use_the_roads_are_refused(xy, message):
    with pytest.raises(InputError, match=message):
        road_distances(ROAD, xy)
