import math
from itertools import combinations

import numpy as np
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import chisquare
from shapely import wkb, wkt
from shapely.geometry import MultiPolygon, Point, Polygon, box
from shapely.ops import unary_union

from agglomeration.algorithms.geometry.contiguity import boundary_regions, default_tolerance, queen_pairs
from agglomeration.algorithms.geometry.mosaic import Mosaic
from agglomeration.algorithms.geometry.neighbours import pairs_within
from agglomeration.algorithms.geometry.scatter import scatter
from agglomeration.algorithms.geometry.shapes import Shapes
from support.literal_clusters import lattice


def squares(side, inset=0.0):
    return [box(x + inset, y + inset, x + 1 - inset, y + 1 - inset) for y in range(side) for x in range(side)]


@pytest.mark.parametrize("big_endian", [False, True])
def test_shapes_read_holes_parts_and_z(big_endian):
    text = "MULTIPOLYGON Z (((0 0 1,4 0 1,4 4 1,0 4 1,0 0 1),(1 1 1,2 1 1,2 2 1,1 1 1)),((5 5 1,6 5 1,6 6 1,5 5 1)))"
    polygon = wkt.loads(text)
    options = {"big_endian": big_endian} if not hasattr(shapely, "to_wkb") else {"byte_order": int(not big_endian)}
    mosaic = Mosaic(Shapes.of([wkb.dumps(polygon, **options)]))
    assert mosaic.polygon(0).equals(polygon)
    assert mosaic.areas.tolist() == [16]


@given(st.frozensets(st.integers(0, 24), min_size=1), st.sampled_from([0, 0.001, -0.001]), st.booleans())
def test_dissolving_equals_an_overlay(chosen, inset, unmatched_vertices):
    polygons = squares(5, inset)
    if unmatched_vertices:
        polygons[12] = Polygon([(2, 2), (2.5, 2), (3, 2), (3, 3), (2, 3)])
    union = Mosaic(polygons).dissolve(np.array(sorted(chosen)))
    assert union.is_valid
    assert union.symmetric_difference(unary_union([polygons[i] for i in chosen])).area < 1e-12


@pytest.mark.parametrize("inset", [0, 0.001, -0.001])
def test_gaps_and_overlaps_change_neither_neighbours_nor_the_boundary(inset):
    regions, expected = Mosaic(squares(5, inset)), lattice(5, 5)
    tolerance = default_tolerance(regions)
    assert queen_pairs(regions, tolerance).tolist() == sorted(expected.pairs.tolist())
    assert boundary_regions(regions, tolerance).tolist() == expected.boundary.tolist()


def test_regions_parted_by_a_thin_third_one_are_not_neighbours():
    regions = Mosaic([box(0, 0, 1, 1), box(1, 0, 1.001, 1), box(1.001, 0, 2, 1)])
    assert queen_pairs(regions, 0.005).tolist() == [[0, 1], [1, 2]]


def test_a_lake_is_boundary_and_a_sliver_is_not():
    polygons = squares(7)
    polygons[24] = polygons[24].difference(box(3.3, 3.3, 3.7, 3.7))
    polygons[8] = polygons[8].difference(Polygon([(2, 1), (1.98, 1.5), (2, 2)]))
    inland = boundary_regions(Mosaic(polygons), 0.005) & ~lattice(7, 7).boundary
    assert np.flatnonzero(inland).tolist() == [24]


def test_a_centre_is_inside_the_largest_part():
    horseshoe = box(0, 0, 10, 10).difference(box(2, 2, 10, 8))
    centres = Mosaic([horseshoe, MultiPolygon([box(20, 0, 21, 1), box(30, 0, 34, 4)])]).centres()
    assert horseshoe.contains(Point(*centres[0]))
    assert centres[1].tolist() == [32, 2]


@given(st.lists(st.tuples(st.integers(0, 9), st.integers(0, 9)), min_size=1), st.integers(1, 6))
def test_pairs_within_a_radius_include_those_exactly_at_it(points, radius):
    expected = [[i, j] for (i, a), (j, b) in combinations(enumerate(points), 2) if math.dist(a, b) <= radius]
    assert pairs_within(np.array(points, dtype=float), radius).tolist() == expected


def test_a_point_on_a_border_counts_once():
    points = np.array([(0.5, 0.5), (1, 0.5), (1, 1), (2, 2), (2.1, 2)])
    assert Mosaic(squares(2)).locate(points).tolist() == [0, 0, 0, 3, -1]


def test_scattering_is_uniform_over_parts_and_thin_shapes():
    ribbon = Polygon([(0, 0), (0.01, 0), (10.01, 10), (10, 10)])
    regions = Mosaic([MultiPolygon([ribbon, box(20, 0, 21, 0.1)])])
    xy = scatter(regions, np.zeros(4000, dtype=int), seed=1)
    assert (regions.locate(xy) == 0).all()
    cells = np.where(xy[:, 0] < 15, xy[:, 1], 10 * (xy[:, 0] - 19)).astype(int)
    assert chisquare(np.bincount(cells, minlength=20)).pvalue > 0.01
