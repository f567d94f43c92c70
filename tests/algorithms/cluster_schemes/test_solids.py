import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from agglomeration.algorithms import InputError
from agglomeration.algorithms.cluster_schemes import RegionNetwork, convex_solid, geodesics
from agglomeration.algorithms.cluster_schemes.solids import solidify
from support.literal_clusters import Literal, lattice, random_network

seeds = st.integers(0, 10**6)
selections = st.frozensets(st.integers(0, 48), min_size=1, max_size=5)


def flags(regions, size=49):
    return np.isin(np.arange(size), list(regions))


def members(mask):
    return set(np.flatnonzero(mask).tolist())


@pytest.mark.slow
@pytest.mark.parametrize("limited_range", [False, True])
@given(seed=seeds, chosen=selections)
@settings(max_examples=120)
def test_hulls_and_solids_equal_the_literal_ones(limited_range, seed, chosen):
    with pytest.MonkeyPatch.context() as patch:
        if limited_range:
            patch.setattr(geodesics, "FULL_RANGE_REGIONS", 0)
            patch.setattr(geodesics, "NEAR_LINKS", 2)
        network = random_network(seed, 7)
        literal, result = Literal(network), convex_solid(network, flags(chosen))
        assert members(result.hull) == literal.hull(chosen)
        assert members(result.solid) == members(solidify(network, flags(chosen))) == literal.solid(chosen)


def test_the_random_networks_have_holes_and_islands():
    networks = [random_network(seed, 7) for seed in range(120)]
    solids = [convex_solid(network, flags([10, 22, 26, 38])) for network in networks]
    assert sum((solid.solid & ~solid.hull).any() for solid in solids) > 5
    assert sum(network.components.max() > 0 for network in networks) > 5


@given(seeds, selections, selections)
def test_properties_4_4_to_4_6(seed, chosen, more):
    network = random_network(seed, 7)
    literal, solid = Literal(network), members(convex_solid(network, flags(chosen)).solid)
    assert literal.interval(solid) == solid == literal.fill(solid)
    assert chosen <= solid <= literal.solid(chosen | more)
    assert members(convex_solid(network, flags(solid)).solid) == solid
    is_convex_solid = literal.interval(chosen) == chosen == literal.fill(chosen)
    assert is_convex_solid == (solid == chosen)


def test_figure_4_4_takes_two_rounds_and_needs_no_filling():
    network, black = lattice(7, 7), frozenset([3, 21, 27, 45])
    result, grey = convex_solid(network, flags(black)), Literal(network).interval(black)
    assert (
        members(result.hull) == members(result.solid) == {r for r in range(49) if abs(r % 7 - 3) + abs(r // 7 - 3) <= 3}
    )
    assert members(result.hull) - grey == {16, 18, 30, 32}


def test_figure_4_5_fills_the_hole_inside_a_ring_of_highways():
    ring = {(x, y) for x in (1, 2, 3) for y in (1, 2, 3)} - {(2, 2)}
    network = lattice(5, 5, queen=False, cost=lambda a, b: 1 if {a, b} <= ring else 3)
    result = convex_solid(network, flags([7, 11, 13, 17], 25))
    assert members(result.hull) == {5 * y + x for x, y in ring}
    assert members(result.solid & ~result.hull) == {12}


def test_a_part_cut_off_from_the_boundary_is_no_hole():
    network = RegionNetwork([(0, 1), (2, 3), (3, 4)], [1, 1, 1], [True, True, False, False, False])
    assert members(convex_solid(network, flags([0, 2], 5)).solid) == {0, 2}


@pytest.mark.parametrize("cost", [0, -1, np.nan])
def test_costs_must_be_positive(cost):
    with pytest.raises(InputError, match="positive"):
        RegionNetwork([(0, 1)], [cost], [True, True])
