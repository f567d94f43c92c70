"""Clusters against the economy, and the p-value of each."""

import pickle
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from agglomeration.algorithms import InputError, MonteCarlo
from agglomeration.algorithms.cluster_schemes import detect_clusters, detection, fans
from agglomeration.algorithms.numerics.arrays import groups
from agglomeration.algorithms.progress import silent
from support.literal_clusters import Literal, lattice, random_network

BLOCK = np.isin(np.arange(49), [16, 17, 23, 24])
TOWNS = np.where(np.isin(np.arange(49), [8, 9, 40]), 5000.0, 100)
NETWORK, AREAS = lattice(7, 7), np.ones(49)


def specialised(counts, totals=TOWNS, **options):
    return detect_clusters(NETWORK, counts, AREAS, against="economy", totals=totals, **options)


def economy(seed):
    """Counts and totals, with some regions that have neither."""
    rng = np.random.default_rng(seed)
    totals = np.round(rng.lognormal(4, 1, 36)) * (rng.random(36) > 0.2) + 50 * (np.arange(36) == 14)
    level = rng.choice([0.01, 0.05, 0.2], 9).reshape(3, 3).repeat(2, 0).repeat(2, 1).ravel()
    return rng.poisson(level * totals) + 2.0 * (np.arange(36) == 14), totals


@pytest.mark.slow
@given(st.integers(0, 10**6), st.sampled_from([0, 1.2, 1.5, 2.5]))
@settings(max_examples=30)
def test_the_search_equals_the_literal_one_with_totals_and_a_floor(seed, floor):
    network, (counts, totals) = random_network(seed), economy(seed)
    delta = 1.5 * network.costs.max()
    options = {"against": "economy", "totals": totals, "min_quotient": floor, "delta": delta}
    detect_clusters(network, totals[::-1] * (totals > 0) + counts, np.ones(36), **options)  # It leaves fans behind.
    scheme = detect_clusters(network, counts, np.ones(36), **options)
    clusters, gain = Literal(network).search(counts, totals, delta, lambda k: k / 2 * np.log(counts.sum()), floor)
    assert {frozenset(regions.tolist()) for regions in groups(scheme.cluster)} == clusters
    assert scheme.gain == pytest.approx(gain, abs=1e-8)


@given(st.integers(0, 10**6), st.floats(1, 3), st.sampled_from([1e-3, 1, 1e6]))
@settings(max_examples=25)
def test_quotients_reach_the_floor_in_any_unit_of_the_totals(seed, floor, unit):
    network, (counts, totals) = random_network(seed), economy(seed)
    scheme, scaled = (
        detect_clusters(network, counts, np.ones(36), against="economy", totals=each, min_quotient=floor)
        for each in (totals, unit * totals)
    )
    quotients = [counts[r].sum() / counts.sum() / (totals[r].sum() / totals.sum()) for r in groups(scheme.cluster)]
    assert scheme.quotients == pytest.approx(quotients)
    assert min(quotients, default=floor) >= floor * (1 - 1e-8)
    assert scheme.economy_share == pytest.approx(totals[scheme.cluster >= 0].sum() / totals.sum())
    assert scaled.gain == pytest.approx(scheme.gain, abs=1e-7)


def test_towns_are_clusters_against_land_but_not_against_the_economy():
    counts = TOWNS / 50 + 30 * BLOCK
    on_land, scheme = detect_clusters(NETWORK, counts, AREAS), specialised(counts, test=MonteCarlo(19))
    assert (on_land.cluster[[8, 9, 40]] >= 0).all()
    assert (scheme.cluster == BLOCK - 1).all()
    assert (scheme.p_values.tolist(), scheme.global_extent, scheme.areas.tolist()) == ([0.05], 4 / 49, [4])


def test_a_region_with_a_count_but_no_total_does_not_specialise():
    totals = np.where(np.arange(49) == 0, np.nan, TOWNS)
    scheme = specialised(TOWNS / 50 + 30 * BLOCK + 500 * (np.arange(49) == 0), totals, test=MonteCarlo(19))
    assert (scheme.cluster == BLOCK - 1).all()


def test_a_clusters_p_value_is_the_share_of_random_patterns_with_as_good_a_best_cluster(monkeypatch):
    patterns, draw = [], detection._drawn
    monkeypatch.setattr(detection, "_drawn", lambda *arguments: patterns.append(draw(*arguments)) or patterns[-1])
    counts = np.random.default_rng(0).poisson(TOWNS / 100 + 3 * BLOCK) + 4 * np.isin(np.arange(49), [6, 42, 48])
    scheme = specialised(counts, criterion="AIC", test=MonteCarlo(39))
    best = np.array([specialised(pattern, criterion="AIC").increments.max(initial=0) for pattern in patterns])
    assert scheme.p_values.tolist() == [(1 + (best >= increment).sum()) / 40 for increment in scheme.increments]
    assert scheme.significant.any() and not scheme.significant.all()


def test_against_the_economy_a_cluster_that_could_be_chance_does_not_stretch_the_containment():
    counts = TOWNS / 100 + 4 * BLOCK + 4 * (np.arange(49) == 6) + 3 * (np.arange(49) == 48)
    untested, too_few, tested = (specialised(counts, criterion="AIC", test=MonteCarlo(n)) for n in (0, 9, 39))
    assert tested.significant.tolist() == [True, False, False]
    assert np.isnan(too_few.p_values).all()
    assert untested.essential == too_few.essential > tested.essential == 1
    assert tested.containment.tolist() == BLOCK.tolist()
    assert (tested.global_extent, tested.local_density) == (4 / 49, 1)


def test_a_scheme_that_is_chance_has_no_pattern():
    counts = np.random.default_rng(0).poisson(TOWNS / 100)
    untested, tested = (specialised(counts, criterion="AIC", test=MonteCarlo(n)) for n in (0, 39))
    assert untested.pattern and np.isnan(untested.p_values).all()
    assert tested.p_value > 0.05 and tested.pattern is None


@pytest.mark.parametrize(
    ("counts", "totals", "follows"),
    [
        (TOWNS / 10, TOWNS, True),
        (30 * BLOCK, TOWNS, False),
        (TOWNS / 10 + 200 * BLOCK, TOWNS, False),  # The towns' clusters do not hide the industry's own.
        (np.isin(np.arange(49), [8, 40]), TOWNS, True),  # A high quotient, but only by chance.
        (30 * BLOCK, None, None),
    ],
)
def test_against_land_the_clusters_are_compared_with_the_economy(counts, totals, follows):
    scheme, plain = (detect_clusters(NETWORK, counts, AREAS, totals=t, test=MonteCarlo(19)) for t in (totals, None))
    assert scheme.follows_economy is follows
    assert (scheme.gain, scheme.p_value) == (plain.gain, plain.p_value)


@pytest.mark.parametrize("against", ["land", "economy"])
def test_an_industrys_result_does_not_depend_on_the_others_or_on_what_is_remembered(against, monkeypatch):
    rng, test = np.random.default_rng(1), MonteCarlo(9)
    industries = {name: rng.poisson(TOWNS / 100 + level * BLOCK) * 1.0 for level, name in enumerate("abcde")}
    options = {"against": against, "totals": TOWNS, "min_quotient": 1.5, "delta": 1.5, "criterion": "AIC"}
    monkeypatch.setattr(detection, "_PATTERNS_IN_A_CALL", 2)
    detector = detection.Detector(NETWORK, AREAS, AREAS, **options, mu=0.03, zeta=0.8)
    together = dict(detector.detect_each(industries, test, silent))
    monkeypatch.setattr(fans, "_REMEMBERED_BITS", 0)
    for name, counts in industries.items():
        alone = detect_clusters(pickle.loads(pickle.dumps(NETWORK)), counts, AREAS, **options, test=test)
        np.testing.assert_equal(vars(together[name]), vars(alone))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"against": "people"}, "“land” or the “economy”"),
        ({"against": "economy"}, "Give the totals"),
        ({"totals": -TOWNS}, "one total of 0 or more"),
        ({"against": "economy", "totals": TOWNS * ~BLOCK}, "No region that holds the industry"),
        ({"against": "economy", "totals": TOWNS, "min_quotient": np.nan}, "least quotient"),
    ],
)
def test_bad_input(options, message):
    with pytest.raises(InputError, match=message):
        detect_clusters(NETWORK, 5 * BLOCK, AREAS, **options)


@given(st.integers(0, 10**6), st.sampled_from(["land", "economy"]))
@settings(max_examples=10)
def test_spans_are_those_of_runs_with_the_other_thresholds(seed, against):
    rng, network, ones = np.random.default_rng(seed), lattice(9, 9), np.ones(81)
    counts = rng.poisson(0.3 + (rng.random(81) < 0.15) * rng.lognormal(3, 1.2, 81)) + 30.0 * (np.arange(81) == 40)
    detector = detection.Detector(network, ones, ones, ones, against, 1.5, 1.1, "BIC", mu=0.5, zeta=0.3)
    spans = detector.spans(detector.detect(counts, MonteCarlo(19), silent))
    assert next(iter(spans)) == (0.5, 0.3)
    assert len(spans) == 9
    for (mu, zeta), span in spans.items():
        again = replace(detector, mu=mu, zeta=zeta).detect(counts, MonteCarlo(19), silent)
        assert (*span, span.pattern) == (again.global_extent, again.local_density, again.pattern)
