import itertools
import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.stats import entropy
from shapely.geometry import LineString

from agglomeration.algorithms import InputError, MonteCarlo
from agglomeration.algorithms.cluster_schemes import detect_clusters, geodesics, link_regions
from agglomeration.algorithms.cluster_schemes.criteria import penalties
from agglomeration.algorithms.cluster_schemes.schemes import essential_count
from agglomeration.algorithms.numerics.arrays import groups
from support.literal_clusters import Literal, lattice, random_network


@pytest.mark.slow
@given(st.integers(0, 10**6), st.sampled_from(["BIC", "AIC", "NML"]), st.booleans(), st.booleans())
@settings(max_examples=25)
def test_the_search_equals_the_literal_one(seed, criterion, equal_areas, limited_range):
    rng = np.random.default_rng(seed)
    areas = np.ones(36) if equal_areas else rng.uniform(0.5, 2, 36)
    level = rng.choice([0.3, 3, 12], 9).reshape(3, 3).repeat(2, 0).repeat(2, 1).ravel()
    counts = rng.poisson(level * areas) + 2 * (np.arange(36) == 14)
    with pytest.MonkeyPatch.context() as patch:
        if limited_range:
            patch.setattr(geodesics, "FULL_RANGE_REGIONS", 0)
            patch.setattr(geodesics, "NEAR_LINKS", 2)
        network = random_network(seed)
        delta = rng.choice([1, 1.5, 2]) * network.costs.max()
        scheme = detect_clusters(network, counts, areas, delta=delta, criterion=criterion)
    n = int(counts.sum())
    penalty = {"BIC": lambda k: k / 2 * math.log(n), "AIC": lambda k: k, "NML": penalties("NML", n, 36).item}[criterion]
    clusters, gain = Literal(network).search(counts, areas, delta, penalty)
    assert {frozenset(regions.tolist()) for regions in groups(scheme.cluster)} == clusters
    assert scheme.gain == pytest.approx(gain, abs=1e-8)
    assert scheme.increments.sum() == pytest.approx(gain, abs=1e-8)


@pytest.mark.parametrize(("clusters", "n"), [(1, 2), (1, 7), (2, 6), (4, 5)])
def test_the_nml_penalty_is_the_sum_over_all_patterns(clusters, n):
    patterns = itertools.product(range(clusters + 1), repeat=n)
    total = sum(math.prod(pattern.count(place) / n for place in pattern) for pattern in patterns)
    assert penalties("NML", n, 5)[clusters] == pytest.approx(math.log(total))


def test_the_nml_series_continues_the_sum():
    below, at, above = (penalties("NML", n, 3) for n in (99_999, 100_000, 100_001))
    assert above == pytest.approx(2 * at - below, abs=2e-9)


def test_figure_6_3():
    network, (y, x) = lattice(12, 12), np.divmod(np.arange(144), 12)
    middle, corners = (np.isin(x, places) & np.isin(y, places) for places in ([4, 5, 6, 7], [1, 2, 9, 10]))
    one, four = (detect_clusters(network, 10 * black, np.ones(144)) for black in (middle, corners))
    assert one.d_index == pytest.approx(four.d_index) == pytest.approx(math.log(9))
    assert (len(one.counts), one.global_extent, one.local_density) == (1, 16 / 144, 1)
    assert (len(four.counts), four.global_extent, four.local_density) == (4, 100 / 144, 16 / 100)
    assert (one.pattern, four.pattern) == ("globally confined, locally dense", "globally dispersed, locally sparse")


@pytest.mark.parametrize(("counts", "expected"), [([40, 25, 20, 5, 4, 3, 3], 3), ([30, 20, 15, 10, 10, 8, 7], 5)])
def test_figure_6_1_stopping_rule(counts, expected):
    assert essential_count(np.array([100, 90, 80, 2.9, 2, 1, 1]), np.array(counts), 0.03, 0.8) == expected


def test_touching_clusters_are_one_agglomeration():
    counts = np.zeros(49)
    counts[[8, 9, 40]] = 1000, 100, 500
    scheme = detect_clusters(lattice(7, 7), counts, np.arange(1.0, 50) ** 0.1)
    assert scheme.cluster[[8, 9, 40]].tolist() == [0, 2, 1]
    assert scheme.agglomeration[[8, 9, 40, 0]].tolist() == [0, 0, 1, -1]
    assert scheme.d_index == pytest.approx(entropy(counts, np.arange(1.0, 50) ** 0.1))


def test_an_empty_area_is_no_cluster():
    counts = np.where(np.arange(36) == 14, 0, 30)
    assert detect_clusters(lattice(6, 6), counts, np.ones(36)).cluster[14] == -1


def test_clusters_grow_where_all_links_cost_the_same():
    counts = np.isin(np.arange(36), [14, 15, 20, 21]) * 50
    assert len(detect_clusters(lattice(6, 6, queen=False), counts, np.ones(36)).counts) == 1


@pytest.mark.parametrize("sector", ["carpets", "furniture", "vehicles"])
def test_planted_clusters_are_recovered(country, sector):
    land = country.geography
    network = link_regions(land.regions, [LineString(road) for road in land.roads]).network
    counts = np.bincount(country.region[(country.sector == sector) & (country.year == 2020)], minlength=len(network))
    scheme = detect_clusters(network, counts, land.regions.areas)
    for planted in groups(country.planted[sector]):
        found = np.flatnonzero(scheme.cluster == np.bincount(scheme.cluster[planted] + 1).argmax() - 1)
        assert len(np.intersect1d(found, planted)) / len(np.union1d(found, planted)) >= 0.9


@pytest.mark.slow
def test_size_and_power_of_the_spuriousness_test():
    rng, network = np.random.default_rng(1), lattice(7, 7)
    areas = rng.uniform(0.5, 2, 49)

    def rejected(odds, trials):
        patterns = rng.multinomial(150, odds / odds.sum(), trials)
        tests = (MonteCarlo(19, seed) for seed in range(trials))
        return np.mean([detect_clusters(network, n, areas, test=t).p_value <= 0.05 for n, t in zip(patterns, tests)])

    assert 0.025 <= rejected(areas, 400) <= 0.08
    assert rejected(areas * np.where(np.isin(np.arange(49), [16, 17, 23, 24]), 4, 1), 30) >= 0.9


@pytest.mark.parametrize(
    ("counts", "areas", "message"),
    [
        ([0, 0, 0, 1], [1] * 4, "two establishments"),
        ([5, 0, 0, -1], [1] * 4, "0 or more"),
        ([5] * 4, [0, 1, 1, 1], "no area"),
    ],
)
def test_bad_input(counts, areas, message):
    with pytest.raises(InputError, match=message):
        detect_clusters(lattice(2, 2), counts, areas)
