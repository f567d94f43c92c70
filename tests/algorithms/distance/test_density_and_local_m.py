from itertools import permutations

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.spatial.distance import cdist

from agglomeration.algorithms import InputError, MonteCarlo
from agglomeration.algorithms.distance import k_density, local_m, local_m_test, m_function, mfunction
from agglomeration.algorithms.distance.sampling import random_sites
from agglomeration.algorithms.distance.windows import Shells
from agglomeration.algorithms.progress import silent
from support.patterns import literal_m, on_streets


def test_the_density_equals_dbmss_on_paracou(data):
    trees = pd.read_csv(data / "paracou.csv")
    xy, sector = trees[["x", "y"]].values / 1000, {"": np.flatnonzero(trees.type == "V. Americana")}
    curve = m_function(xy, sector, weights=trees.weight, max_distance=0.1, form="density")[""].curve
    assert 1000 * curve.bandwidth == pytest.approx(7.89505, rel=1e-3)
    assert curve.values[[0, 10, 20, 50, 100]] == pytest.approx([1.6841, 1.6656, 1.4485, 1.4553, 1.1435], abs=2e-4)


def literal_density(d, weights, own, other, radii, bandwidth):
    offs = (np.abs(d - radius) / bandwidth for radius in radii)
    return [literal_m(np.exp(-(off**2) / 2), weights, own, other, off <= 4) for off in offs]


@given(st.integers(0, 10**6), st.booleans(), st.booleans())
@settings(max_examples=15)
def test_the_density_equals_its_definition(seed, between, by_road):
    rng = np.random.default_rng(seed)
    places = on_streets(rng, 150, 100) if by_road else rng.uniform(0, 5, (100, 2))[rng.integers(100, size=150)]
    weights, own, other = rng.uniform(0.5, 9, 150), np.arange(20), np.arange(20, 50) if between else None
    options = {"weights": weights, "neighbours": other, "max_distance": 3, "distance_count": 7, "bandwidth": 0.8}
    curve = m_function(places, {"": own}, form="density", **options)[""].curve
    d = places.to(places) if by_road else cdist(places, places)
    expected = literal_density(d, weights, own, own if other is None else other, curve.distances, 0.8)
    assert curve.values == pytest.approx(expected, rel=0.01 if by_road else 1e-3)


def test_a_point_with_no_neighbour_near_a_distance_drops_out_of_random_industries_too():
    """On a lattice, no pair is within a bin of four bandwidths from a distance."""
    rng, radii = np.random.default_rng(1), np.arange(6.0)
    xy, weights = np.column_stack([rng.integers(0, 90, 60), np.zeros(60)]) * 1.0, rng.uniform(0.5, 9, 60)
    shares, own = (
        mfunction._Shares(xy, weights, Shells(radii, 0.22), np.arange(60), None, silent),
        rng.lognormal(size=25),
    )
    sites, moved = random_sites(np.random.default_rng(2), 60, 25), weights.copy()
    moved[sites] = own
    expected = literal_density(cdist(xy, xy), moved, sites, sites, radii, 0.22)
    assert shares.random_with([own], np.random.default_rng(2))[0] == pytest.approx(expected, rel=2e-3, abs=1e-4)


def test_the_density_has_the_bandwidth_of_k_density_and_the_effect_of_m():
    rng, test = np.random.default_rng(3), MonteCarlo(19)
    xy = np.vstack([rng.normal(0, 1, (40, 2)) + rng.choice([20, 60], (40, 1)), rng.uniform(0, 100, (400, 2))])
    sectors = {"two towns": np.arange(40), "anywhere": np.arange(40, 100)}
    m, kd = m_function(xy, sectors, form="density", test=test), k_density(xy, sectors)
    assert [each.curve.bandwidth for each in m.values()] == pytest.approx(
        [each.bandwidth for each in kd.values()], 1e-3
    )
    effect, cumulative = m["two towns"].curve.effect, m_function(xy, sectors)["two towns"].curve
    assert effect.ratio == cumulative.values[cumulative.distances == effect.within] > 2
    with pytest.raises(InputError, match="only the density"):
        m_function(xy, sectors, bandwidth=1)


@given(st.integers(0, 10**6), st.booleans(), st.booleans(), st.sampled_from([None, 0.5]))
@settings(max_examples=12)
def test_local_p_values_are_those_of_every_possible_placement(seed, weighted, between, bandwidth):
    rng = np.random.default_rng(seed)
    xy, weights = rng.integers(0, 4, (10, 2)) * 1.0, rng.integers(1, 6, 10) * 1.0 if weighted else np.ones(10)
    own, other = np.arange(4), np.arange(4, 7) if between else None
    options = {"weights": weights if weighted else None, "neighbours": other, "bandwidth": bandwidth}
    found = local_m_test(xy, own, 1, test=MonteCarlo(2999), **options).p_values
    for point, d in zip(own, cdist(xy[own], xy)):
        counts = 1.0 * (d <= 1) if bandwidth is None else np.exp(-((d - 1) ** 2) / 0.5) * (d <= 4)
        rest, plants = np.delete(np.arange(10), point), other if between else np.delete(own, point)
        if counts[rest].max() < np.exp(-8):
            assert np.isnan(found[point])
            continue
        observed, placed = counts[plants] @ weights[plants], counts[[*permutations(rest, 3)],] @ weights[plants]
        sign = 1 if observed / (counts[rest] @ weights[rest]) > weights[plants].sum() / weights[rest].sum() else -1
        exact = min(2 * np.mean(sign * (placed - observed) >= -1e-9), 1)
        assert found[point] == pytest.approx(exact, abs=0.06 if weighted or bandwidth else 1e-9)


def test_a_few_clustered_points_survive_the_adjustment_with_weights_too(monkeypatch):
    rng = np.random.default_rng(4)
    xy, weights = np.vstack([rng.normal(50, 0.1, (12, 2)), rng.uniform(0, 100, (2000, 2))]), rng.uniform(1, 3, 2012)
    for given_weights in (None, weights):
        found = local_m_test(xy, np.arange(100), 4, weights=given_weights, test=MonteCarlo(99))
        assert (found.p_adjusted[:12] <= 0.05).all()
        assert (found.p_adjusted[12:] <= 0.05).sum() <= 2
    monkeypatch.setattr(local_m, "_SPARE_DRAWS", 0)
    assert local_m_test(xy, np.arange(100), 4, weights=weights, test=MonteCarlo(49)).unresolved[:12].all()


@given(st.integers(0, 10**6), st.booleans())
@settings(max_examples=6)
def test_among_thousands_m_still_equals_its_definition_with_ties_and_a_stray(seed, weighted):
    rng = np.random.default_rng(seed)
    xy = np.vstack([rng.integers(35, 45, (70, 2)), rng.integers(0, 80, (5000, 2)), [(1e6, 1e6)]]) / 10 + 5000
    weights, own = rng.uniform(0.5, 9, len(xy)) if weighted else np.ones(len(xy)), np.arange(70)
    d, curve = (
        cdist(xy[own], xy),
        m_function(xy, {"": own}, weights=weights, max_distance=4, distance_count=9)[""].curve,
    )
    expected = [literal_m(d <= radius * (1 + 1e-9), weights, own, own) for radius in curve.distances]
    assert curve.values == pytest.approx(expected, rel=1e-9)
