import numpy as np
import pytest

from agglomeration.algorithms import MonteCarlo
from agglomeration.algorithms.cluster_schemes import Agglomerations, Starts, coordination_tests, spacing_test
from agglomeration.algorithms.cluster_schemes.placement import Placement
from agglomeration.algorithms.cluster_schemes.spacing import nearest_other
from agglomeration.algorithms.numerics.arrays import groups
from support.literal_clusters import Literal, lattice, random_network

SIDE = 20
NETWORK, AREAS = lattice(SIDE, SIDE), np.ones(SIDE**2)
Y, X = np.divmod(np.arange(SIDE**2), SIDE)


def scattered(rng, count):
    """Independent sites, grouped where they touch: not the test's own way of placing."""
    return np.isin(np.arange(SIDE**2), rng.choice(SIDE**2, count, replace=False))


@pytest.mark.parametrize("seed", range(15))
def test_distances_equal_equations_105_to_109(seed):
    network, rng = random_network(seed, 7), np.random.default_rng(seed)
    d = Literal(network).d
    few, many = sorted((Agglomerations.of(network, rng.random(49) < share) for share in (0.15, 0.25)), key=len)
    between = [[d[np.ix_(a, b)].min() for b in groups(many.labels) if b[0] != a[0]] for a in groups(many.labels)]
    assert nearest_other(network.graph, many.labels, len(many)) == pytest.approx([min(row) for row in between])
    nearest = np.array([d[np.ix_(a, many.labels >= 0)].min() for a in groups(few.labels)])
    test = coordination_tests(network, {"few": few, "many": many}, np.ones(49), MonteCarlo(0))["few", "many"]
    assert test.observed == pytest.approx(nearest[np.isfinite(nearest)].mean())
    assert test.unreachable == np.isinf(nearest).sum()


def test_random_versions_keep_their_sizes_and_stay_apart_inside_the_arena():
    blocks = Agglomerations.of(NETWORK, np.isin(X, [2, 3, 4, 9, 14, 15]) & np.isin(Y, [3, 4, 12]))
    placement = Placement(NETWORK, blocks.labels, X < 17, blocks.held, AREAS)
    labels = placement.draw(np.random.default_rng(0))
    assert np.bincount(labels + 1).tolist() == np.bincount(blocks.labels + 1).tolist()
    assert NETWORK.patches(labels >= 0).max() + 1 == len(blocks)
    assert (labels[X >= 17] < 0).all()


@pytest.mark.slow
@pytest.mark.parametrize("confined", [False, True])
def test_size_and_power_of_the_spacing_test(confined):
    def p_value(sites, test):
        return spacing_test(
            NETWORK, Agglomerations.of(NETWORK, sites, sites if confined else None), AREAS, test
        ).p_value

    rng = np.random.default_rng(2)
    assert 0.02 <= np.mean([p_value(scattered(rng, 16), MonteCarlo(19, seed)) <= 0.05 for seed in range(300)]) <= 0.085
    assert p_value((X % 5 == 2) & (Y % 5 == 2), MonteCarlo(99)) == 0.01


@pytest.mark.slow
def test_moving_the_rim_would_reject_too_often():
    rng = np.random.default_rng(3)
    industries = [Agglomerations.of(NETWORK, sites := scattered(rng, 4), sites, hold_rim=False) for _ in range(60)]
    assert np.mean([spacing_test(NETWORK, each, AREAS, MonteCarlo(19)).p_value <= 0.05 for each in industries]) > 0.2


@pytest.mark.slow
def test_size_and_power_of_the_coordination_test():
    def p_value(few, many, seed):
        industries = {"few": Agglomerations.of(NETWORK, few), "many": Agglomerations.of(NETWORK, many)}
        return coordination_tests(NETWORK, industries, AREAS, MonteCarlo(19, seed))["few", "many"].p_value

    rng = np.random.default_rng(4)
    assert (
        0.02 <= np.mean([p_value(scattered(rng, 5), scattered(rng, 16), seed) <= 0.05 for seed in range(400)]) <= 0.085
    )
    towns = scattered(rng, 16)
    assert p_value(towns & (X < 8), towns, 0) == 0.05


def test_a_pair_tested_alone_has_the_result_that_it_has_among_all():
    rng = np.random.default_rng(5)
    clustered = {str(number): scattered(rng, 3 + number % 3) for number in range(42)}
    industries = {name: Agglomerations.of(NETWORK, clustered[name]) for name in list(clustered)[:5]}
    options = {"test": MonteCarlo(19), "starts": Starts.of(NETWORK, clustered)}
    among_all = coordination_tests(NETWORK, industries, AREAS, **options)
    ((pair, alone),) = coordination_tests(NETWORK, industries, AREAS, pairs=[("0", "2")], **options).items()
    assert alone.simulated.tolist() == among_all[pair].simulated.tolist()


@pytest.mark.parametrize(("in_towns", "share"), [(3, 0.75), (2, 0.5), (1, 0.25)])
def test_random_versions_start_in_towns_as_often_as_the_industrys_own(in_towns, share):
    """With three of four in the towns, that is in proportion to the totals."""
    own = np.isin(np.arange(SIDE**2), [5 * SIDE * row + (3 if row < in_towns else 9) for row in range(4)])
    industry, totals = Agglomerations.of(NETWORK, own), np.select([X == 3, X == 9], [3.0, 1.0], np.nan)
    weights = Starts.of(NETWORK, {}, totals).weights_for(industry.labels)
    assert weights[X == 3].sum() / weights.sum() == pytest.approx(share)
    one = Agglomerations.of(NETWORK, np.arange(SIDE**2) == 0)
    placement, rng = Placement(NETWORK, one.labels, one.arena, one.held, AREAS, weights), np.random.default_rng(0)
    columns = [X[placement.draw(rng).argmax()] for _ in range(1000)]
    assert set(columns) == {3, 9}
    assert columns.count(3) == pytest.approx(1000 * share, abs=50)


@pytest.mark.parametrize("count", [41, 50, 90])
def test_starts_come_from_other_industries_and_never_from_the_pairs_own(count):
    clustered = {str(number): np.isin(np.arange(SIDE**2), [4 * number, 4 * number + 1]) for number in range(count)}
    assert Starts.of(NETWORK, dict(list(clustered.items())[:40]), AREAS).kind == "totals"
    starts, (name, *others) = Starts.of(NETWORK, clustered), clustered
    assert (
        starts.without([name]).weights_for(clustered[name] - 1).tolist()
        == (sum(clustered[other] for other in others) / 2).tolist()
    )
    paired = [
        (other, apart.weights_for(clustered[name] - 1))
        for group, apart in starts.for_pairs(name, others)
        for other in group
    ]
    assert sorted(other for other, _ in paired) == sorted(others)
    for other, weights in paired:
        assert not weights[clustered[name] | clustered[other]].any()
        assert weights.sum() >= 30


def test_there_is_no_p_value_from_the_few_placements_that_found_room():
    network = lattice(7, 7)
    y, x = np.divmod(np.arange(49), 7)
    packed = Agglomerations.of(network, (x % 2 == 0) & (y % 2 == 0) & (np.arange(49) < 46))
    result = spacing_test(network, packed, np.ones(49), MonteCarlo(99))
    assert 0 < np.isfinite(result.simulated).sum() < 50
    assert np.isnan(result.p_value)
