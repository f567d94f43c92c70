import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.spatial import cKDTree
from shapely.geometry import Polygon, box

from agglomeration.algorithms import InputError
from agglomeration.algorithms.geometry.blocks import compact_blocks
from agglomeration.algorithms.geometry.borders import shared_borders
from agglomeration.algorithms.geometry.mosaic import Mosaic
from agglomeration.algorithms.geometry.voronoi import voronoi_cells


@given(st.integers(0, 1000))
@settings(max_examples=10)
def test_borders_are_as_long_as_shapely_says(seed):
    cells = voronoi_cells(np.random.default_rng(seed).uniform(0, 10, (40, 2)))
    borders = shared_borders(cells)
    lengths = [cells.polygon(i).boundary.intersection(cells.polygon(j).buffer(1e-9)).length for i, j in borders.pairs]
    assert borders.length == pytest.approx(lengths, abs=0.15)
    assert borders.length.sum() == pytest.approx(sum(lengths), rel=0.01)


@pytest.mark.parametrize("gap", [0, 0.004, -0.004])
def test_neighbours_need_not_share_vertices(gap):
    borders = shared_borders(
        Mosaic([box(0, 0, 2, 2), box(2 + gap, 0, 3, 0.5), box(2 + gap, 0.5, 4, 2), box(9, 9, 10, 10)])
    )
    assert borders.pairs.tolist() == [[0, 1], [0, 2], [1, 2]]
    assert borders.normal == pytest.approx(np.array([[0.5, 0], [1.5, 0], [0, 1]]), abs=0.06)


def test_a_winding_border_is_longer_but_faces_the_same_way():
    zigzag = [(1 + 0.2 * (step % 2), step / 10) for step in range(11)]
    borders = shared_borders(Mosaic([Polygon([(0, 0), *zigzag, (0, 1)]), Polygon([(2, 0), *zigzag, (2, 1)])]))
    assert borders.length == pytest.approx([5**0.5])
    assert borders.normal[0] == pytest.approx([1, 0])


def test_spreads_are_second_moments():
    regions = Mosaic([box(0, 0, 6, 3), Polygon([(0, 0), (0, 3), (3, 0)])])
    assert regions.spreads(regions.centres()) == pytest.approx(np.array([[3, 0, 0.75], [0.5, -0.25, 0.5]]))


def test_points_on_a_grid_get_its_squares():
    points = np.stack(np.meshgrid(np.arange(6.0), np.arange(5.0)), axis=-1).reshape(-1, 2) * 3 + 5000
    assert voronoi_cells(points).areas == pytest.approx(np.full(30, 9))


def test_a_cell_is_the_land_nearest_to_its_point_and_spans_no_sea():
    rng = np.random.default_rng(0)
    points = np.vstack([rng.uniform(0, 10, (100, 2)), rng.uniform((50, 0), (60, 10), (100, 2))])
    cells, probes = voronoi_cells(points), rng.uniform(1, 9, (300, 2))
    assert cells.locate(probes).tolist() == cKDTree(points).query(probes)[1].tolist()
    assert cells.locate(np.array([[30.0, 5.0]])).tolist() == [-1]


def test_points_at_one_place_split_a_cell():
    grid = np.stack(np.meshgrid(np.arange(5.0), np.arange(5.0)), axis=-1).reshape(-1, 2)
    areas = voronoi_cells(np.vstack([grid, [grid[12]] * 3])).areas
    assert areas[[12, 25, 26, 27]] == pytest.approx([0.25] * 4, abs=0.01)
    with pytest.raises(InputError, match="one place"):
        voronoi_cells(np.ones((5, 2)))


def test_blocks_are_equal_and_compact():
    points = np.random.default_rng(0).uniform(0, 100, (5000, 2))
    blocks = compact_blocks(points)
    assert np.bincount(blocks).tolist() == [50] * 100
    assert max(np.ptp(points[blocks == block], axis=0).max() for block in range(100)) < 25
    assert compact_blocks(points[:60]).max() == 14
