"""Each measure on roads against its definition, from the same matrix of distances."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.sparse.csgraph import connected_components
from scipy.stats import norm
from shapely.geometry import LineString

from agglomeration.algorithms import MonteCarlo
from agglomeration.algorithms.distance import (
    Decay,
    cluster_cores,
    firm_cluster_index,
    k_density,
    m_function,
    mean_decay,
)
from agglomeration.algorithms.distance.firms.cells import Cells
from agglomeration.algorithms.distance.pair_histograms import Bins, SitePairs, add_rows
from agglomeration.algorithms.roads import Roads, road_distances
from support.patterns import literal_m, on_streets

SEEDS = st.integers(0, 10**6)
OWN, OTHER = np.arange(25), np.arange(25, 45)


def town(seed):
    """Its streets are in pieces, and its addresses shared."""
    rng = np.random.default_rng(seed)
    places = on_streets(rng, 90, 60, kept=0.5)
    return places, places.to(places), rng.uniform(0.5, 9, 90)


@given(SEEDS, st.booleans())
@settings(max_examples=8)
def test_k_density_keeps_pairs_with_no_route_in_its_divisor(seed, between):
    places, d, weights = town(seed)
    pairs = np.ix_(OWN, OTHER) if between else np.triu_indices(len(OWN), 1)
    options = {"weights": weights, "neighbours": OTHER if between else None, "bandwidth": 0.4, "distance_count": 11}
    curve = k_density(places, {"": OWN}, **options)[""]
    apart, products = d[pairs].ravel(), np.outer(weights, weights)[pairs].ravel()
    expected = [(norm.pdf(r - apart, 0, 0.4) + norm.pdf(r + apart, 0, 0.4)) @ products for r in curve.distances]
    assert curve.values == pytest.approx(np.array(expected) / products.sum(), abs=2e-3 * curve.values.max())
    everyone = d[np.triu_indices(len(d), 1)]
    assert curve.distances[-1] == np.median(everyone[np.isfinite(everyone)])


@pytest.mark.parametrize("between", [False, True])
def test_pairs_of_sites_stand_for_the_pairs_of_their_establishments(between):
    (places, _, weights), bins = town(1), Bins(0.1, 80)
    others = (places[OTHER], weights[OTHER]) if between else None
    expected = add_rows(bins, places, weights, 0, len(places), others)
    assert SitePairs(bins).histogram(places, weights, others) == pytest.approx(expected)


@given(SEEDS, st.booleans())
@settings(max_examples=8)
def test_m_counts_who_is_near_by_road(seed, between):
    places, d, weights = town(seed)
    curve = m_function(places, {"": OWN}, weights=weights, neighbours=OTHER if between else None)[""].curve
    expected = [literal_m(d <= r * (1 + 1e-9), weights, OWN, OTHER if between else OWN) for r in curve.distances]
    assert curve.values == pytest.approx(expected, nan_ok=True)


@given(SEEDS, st.sampled_from(["hyperbolic", "exponential", "logistic"]))
@settings(max_examples=8)
def test_the_firm_index_its_cells_and_its_cores_go_by_road(seed, kind):
    (places, d, weights), decay = town(seed), Decay(kind, 0.5, 0.7, 2)
    influence = decay(d.copy()) * (1 - np.eye(len(d)))
    assert mean_decay(places, decay, weights) == pytest.approx(influence @ weights / (weights.sum() - weights))
    ((_, mean),) = Cells(places, np.ones(90), decay, np.arange(90))(OWN, np.ones(25), [25])
    assert mean == pytest.approx(influence[:25, :25].sum() / 25 / 24, rel=1e-5)
    label = connected_components(d <= 1)[1]
    chains = [tuple(np.flatnonzero(label == each)) for each in np.flatnonzero(np.bincount(label) >= 3)]
    cores = {tuple(core.members): core.span for core in cluster_cores(places, 1)}
    assert cores == {chain: d[np.ix_(chain, chain)].max() for chain in chains}


@pytest.mark.parametrize("measure", [k_density, m_function, firm_cluster_index])
def test_along_one_straight_road_the_simulations_are_those_of_straight_lines(measure):
    rng, results = np.random.default_rng(2), []
    xy, sectors = np.column_stack([rng.uniform(0, 50, 200), np.zeros(200)]), {"a": OWN, "b": OTHER}
    by_road = road_distances(Roads.from_lines([LineString([(0, 0), (50, 0)])], [60]), xy)
    for places in (xy, by_road):
        options = {"benchmark_size": 100} if measure is firm_cluster_index else {"max_distance": 20}
        found = [
            getattr(each, "curve", each) for each in measure(places, sectors, test=MonteCarlo(39), **options).values()
        ]
        results.append(
            np.hstack([(each.p_value, *getattr(each, "global_high", []), getattr(each, "theta", 0)) for each in found])
        )
    assert results[1] == pytest.approx(results[0], rel=1e-3)
