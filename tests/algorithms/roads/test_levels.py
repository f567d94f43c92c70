import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from shapely.geometry import LineString

from agglomeration.algorithms import InputError
from agglomeration.algorithms.roads import Roads, road_distances

STREET = [(-1, 0), (0, 0), (1, 0)]


@pytest.mark.parametrize(
    ("lines", "levels", "meet"),
    [
        pytest.param([STREET, [(0, -1), (0, 0), (0, 1)]], [0, 1], False, id="a flyover"),
        pytest.param([STREET, [(0, -1), (0, 0), (0, 1)]], [1, 1], True, id="a junction on a bridge"),
        pytest.param([STREET, [(0, -1), (0, 0), (0, 0), (0, 1)]], [0, -1], False, id="a repeated vertex"),
        pytest.param(
            [STREET[:2], STREET[1:], [(0, -1), (0, 0)], [(0, 0), (0, 1)]], [0, 0, 1, 1], False, id="cut at the crossing"
        ),
        pytest.param([STREET, [(0, 0), (0, 1)]], [0, 1], True, id="a bridge ends on a street"),
        pytest.param([STREET, [(0, 0), (0, 1)]], [1, 0], True, id="a ramp ends on a bridge"),
        pytest.param([STREET, [(0, 0), (0, 1)], [(0, 0), (0.1, 1)]], [0, 1, 1], True, id="two bridges end on a street"),
        pytest.param([STREET, [(0, -1), (0, 0)], [(0, 0), (0, 1)]], [0, -1, 1], True, id="a tunnel, then a bridge"),
        pytest.param([STREET, [(0.5, 0.003), (0, 1)]], [0, 1], True, id="a bridge stops short of a street"),
        pytest.param([STREET, [(0.5, 0.003), (0, 1)]], [1, 0], False, id="a street ends beside a bridge"),
        pytest.param([STREET, [(0.5, 0), (0, 1)]], [-1, 0], False, id="a street ends over a tunnel"),
        pytest.param([STREET, [(0.5, 0), (0, 1)]], [-1, 1], False, id="a bridge ends over a tunnel"),
        pytest.param([STREET, [(1, 0.003), (0, 1)]], [1, 0], True, id="a street stops short of a bridge's end"),
    ],
)
def test_levels_meet_only_where_one_ends(lines, levels, meet):
    roads = Roads.from_lines(map(LineString, lines), levels=levels)
    west, _, north, _ = road_distances(roads, [(-1, 0), (-0.9, 0), (0, 1), (0, 0.9)]).components
    assert (west == north) == meet


@given(st.lists(st.integers(-1, 1), min_size=8, max_size=8))
def test_routes_on_a_grid_of_levels_are_networkxs(levels):
    """Four streets each way overshoot their crossings, and a ring road on the ground links all their ends."""
    streets = [[(at, y) for y in range(6)] for at in range(1, 5)] + [[(x, at) for x in range(6)] for at in range(1, 5)]
    ring = [(at, 0) for at in range(5)] + [(5, at) for at in range(5)]
    ring += [(5 - x, 5 - y) for x, y in ring] + [(0, 0)]
    graph = nx.Graph()
    for line, level in zip([*streets, ring], [*levels, 0]):
        nx.add_path(graph, [(*xy, 0 if xy in ring else level) for xy in line])
    roads = Roads.from_lines(map(LineString, [*streets, ring]), levels=[*levels, 0])
    found = nx.Graph(roads.edges.tolist())
    node = {tuple(xy): at for at, xy in enumerate(roads.xy.tolist())}
    assert len(found) == len(graph)
    for place in ring:
        expected = nx.shortest_path_length(graph, (0, 2, 0), (*place, 0))
        assert nx.shortest_path_length(found, node[0, 2], node[place]) == expected


def test_each_road_needs_a_level():
    for levels in ([0, 1], [np.nan]):
        with pytest.raises(InputError, match="one level"):
            Roads.from_lines([LineString(STREET)], levels=levels)
