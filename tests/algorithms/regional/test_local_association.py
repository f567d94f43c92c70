from itertools import combinations

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from agglomeration.algorithms import InputError, MonteCarlo
from agglomeration.algorithms.numerics.graphs import undirected_graph
from agglomeration.algorithms.regional import correlogram, hot_spots
from support.peers import WEIGHTS, as_arrays, ask_peer


def lattice(side):
    cells = np.array([divmod(cell, side) for cell in range(side**2)])
    return np.argwhere(np.triu(np.abs(cells[:, None] - cells).max(axis=2) == 1))


def exact_p(values, pairs, unit):
    """Over every set of neighbours that the unit could have."""
    own = {other for pair in pairs if unit in pair for other in pair} - {unit}
    if not own:
        return np.nan
    others, observed = np.delete(values, unit), sum(values[other] for other in own)
    sums = np.array([sum(chosen) for chosen in combinations(others, len(own))])
    return min(1, 2 * min(np.mean(sums >= observed), np.mean(sums <= observed)))


@settings(max_examples=25)
@given(st.lists(st.integers(0, 4), min_size=4, max_size=9), st.data())
def test_p_values_are_those_of_all_possible_neighbours_with_ties_in_both_tails(values, data):
    assume(len(set(values)) > 1)
    possible = list(combinations(range(len(values)), 2))
    pairs = data.draw(st.lists(st.sampled_from(possible), min_size=1, unique=True))
    found = hot_spots(values, pairs, test=MonteCarlo(60_000))
    expected = [exact_p(values, pairs, unit) for unit in range(len(values))]
    assert found.p_value == pytest.approx(expected, abs=0.04, nan_ok=True)


def test_statistics_and_tails_agree_with_esda():
    rng, pairs = np.random.default_rng(0), lattice(12)
    bases = rng.lognormal(5, 1, 144).round()
    counts = rng.poisson(bases * np.linspace(0.05, 0.2, 144)) + rng.uniform(0, 0.5, 144)
    weights = undirected_graph(144, pairs, np.ones(len(pairs)))
    code = """
import esda
star = esda.G_Local(counts, w, transform="B", star=True, permutations=0).Zs
plain = esda.Moran_Local(counts, w, permutations=9999, seed=1, keep_simulations=False)
answer = [star, plain.Is, plain.p_sim, esda.Moran_Local_Rate(counts, bases, w, permutations=0).Is]
"""
    star, local_i, smaller_tail, of_rates = ask_peer(WEIGHTS + code, counts=counts, bases=bases, **as_arrays(weights))
    found = hot_spots(counts, pairs, test=MonteCarlo(99_999))
    assert found.gi_star == pytest.approx(star)
    assert found.local_i == pytest.approx(local_i)
    assert found.p_value / 2 == pytest.approx(smaller_tail, abs=0.02)
    assert hot_spots(counts, pairs, bases).local_i == pytest.approx(of_rates)
    assert found.moran == pytest.approx(correlogram(counts, [weights]).moran.value[0])


def test_each_class_is_found_where_it_was_planted():
    values = np.random.default_rng(1).normal(size=(20, 20))
    values[1:6, 1:6] += 6
    values[12:17, 12:17] -= 6
    values[3, 3], values[14, 14] = -3, 3
    found = hot_spots([*values.ravel(), 0], lattice(20), test=MonteCarlo(99_999))
    classes = found.classes[:-1].reshape(20, 20)
    assert classes[[2, 3, 13, 14, 18], [2, 3, 13, 14, 2]].tolist() == [
        *("hot", "low outlier", "cold", "high outlier", "not significant")
    ]
    assert found.classes[-1] == "no neighbours"
    assert np.isnan([found.local_i[-1], found.gi_star[-1], found.p_value[-1]]).all()
    assert set(hot_spots(values.ravel(), lattice(20)).classes) == {"not tested"}


def test_a_city_that_lacks_a_rare_industry_by_luck_is_no_cold_spot():
    bases = np.full((20, 20), 10.0)
    bases[5:10, 5:10] = 300
    counts = np.zeros((20, 20))
    counts[7, 7] = counts[15, ::4] = 1
    found = hot_spots(counts.ravel(), lattice(20), bases.ravel(), test=MonteCarlo(99_999))
    assert set(found.classes) == {"not significant"}
    # The eight around the centre expect 1.28 establishments and have none. Permutations alone give 0.00002.
    assert found.p_value[147] == pytest.approx(np.exp(-1.28), abs=0.07)


@pytest.mark.parametrize(
    ("values", "pairs", "bases", "message"),
    [
        ([1, 1, 1], [(0, 1)], None, "not all the same"),
        ([0.1, 0.2, 0.3], [(0, 1)], [1, 2, 3], "not all the same"),
        ([1, 2, 3], [], None, "No unit has a neighbour"),
        ([1, 2, 3], [(0, 3)], None, "counted from 0"),
        ([1, 2, 3], [(0, 1)], [1, 0, 1], "a base above 0"),
    ],
)
def test_hopeless_input_is_named(values, pairs, bases, message):
    with pytest.raises(InputError, match=message):
        hot_spots(values, pairs, bases)
