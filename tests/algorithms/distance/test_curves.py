import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.spatial.distance import cdist, pdist
from scipy.stats import iqr, norm

from agglomeration.algorithms import MonteCarlo
from agglomeration.algorithms.distance import k_density, kdensity, m_function, mfunction, rings
from agglomeration.algorithms.distance.sampling import random_sites
from agglomeration.algorithms.distance.windows import Discs
from agglomeration.algorithms.progress import silent
from support.patterns import literal_m, towns


def exact_kd(xy, weights, others, distances):
    d = pdist(xy) if others is None else cdist(xy, others).ravel()
    w = np.outer(weights, weights)[np.triu_indices(len(xy), 1)] if others is None else np.repeat(weights, len(others))
    near = d[d <= 2 * distances[-1]]
    h = 0.9 * min(near.std(ddof=1), iqr(near) / 1.34) * len(near) ** -0.2
    return np.array([(norm.pdf(r, d, h) + norm.pdf(-r, d, h)) @ w / w.sum() for r in distances])


def exact_m(xy, weights, own, other, radii):
    return [literal_m(cdist(xy, xy) <= radius * (1 + 1e-9), weights, own, other) for radius in radii]


@pytest.fixture(scope="module")
def paracou(data):
    trees = pd.read_csv(data / "paracou.csv")
    return trees[["x", "y"]].values / 1000, trees.weight.values, trees.groupby("type").indices


def dbmss_cases(paracou, path):
    _, weights, species = paracou
    for (reference, neighbour, weighted), curve in pd.read_csv(path).groupby(["reference", "neighbor", "weighted"]):
        options = {
            "weights": weights if weighted else None,
            "neighbours": None if reference == neighbour else species[neighbour],
        }
        yield {"": species[reference]}, curve, options


def test_kd_is_within_half_a_percent_of_dbmss(data, paracou):
    for sector, curve, options in dbmss_cases(paracou, data / "paracou_kd.csv"):
        ours = (
            k_density(paracou[0], sector, max_distance=curve.r.max() / 1000, distance_count=512, **options)[""].values
            / 1000
        )
        assert ours == pytest.approx(curve.kd_dbmss.values, rel=5e-3)
        assert ours == pytest.approx(curve.kd_direct_sum.values, rel=1e-3)


def test_m_equals_dbmss(data, paracou):
    for sector, curve, options in dbmss_cases(paracou, data / "paracou_m.csv"):
        ours = m_function(
            paracou[0], sector, max_distance=curve.r.max() / 1000, distance_count=curve.r.max() + 1, **options
        )
        assert ours[""].curve.values[curve.r] == pytest.approx(curve.m.values, abs=1e-9, nan_ok=True)


@pytest.mark.slow
@pytest.mark.parametrize("gridded", [False, True])
@pytest.mark.parametrize("between", [False, True])
def test_kd_is_within_a_fifth_of_a_percent_of_the_exact_peak(monkeypatch, gridded, between):
    monkeypatch.setattr(kdensity, "_EXACT_PAIRS", 0)
    monkeypatch.setattr(kdensity.Autocorrelation, "cost", lambda *_: 0 if gridded else np.inf)
    rng = np.random.default_rng(0)
    xy, weights = towns(rng, 2200), np.append(rng.lognormal(size=1500), np.ones(700))
    xy[:150], xy[150] = xy[0], (9000, 9000)
    others = np.arange(1500, 2200) if between else None
    curve = k_density(xy, {"": np.arange(1500)}, weights=weights, neighbours=others, distance_count=21)[""]
    expected = exact_kd(xy[:1500], weights[:1500], xy[1500:] if between else None, curve.distances)
    assert curve.values == pytest.approx(expected, abs=2e-3 * expected.max())


@given(st.integers(0, 10**6), st.booleans())
@settings(max_examples=25)
def test_m_equals_its_definition_with_ties_and_shared_addresses(seed, between):
    rng = np.random.default_rng(seed)
    xy, weights = rng.integers(0, 25, (150, 2)) / 10, rng.uniform(0.5, 9, 150)
    own, other = np.arange(20), np.arange(20, 50) if between else None
    curve = m_function(xy, {"": own}, weights=weights, neighbours=other, max_distance=1, distance_count=11)[""].curve
    assert curve.values == pytest.approx(
        exact_m(xy, weights, own, own if other is None else other, curve.distances), abs=1e-9, nan_ok=True
    )


@pytest.mark.slow
def test_m_on_a_grid_is_within_a_percent(monkeypatch):
    xy, sector = towns(np.random.default_rng(1), 6000), {"": np.arange(600)}
    exact = m_function(xy, sector, distance_count=21)[""].curve.values
    monkeypatch.setattr(rings, "MOST_EXACT", 1000)
    assert m_function(xy, sector, distance_count=21)[""].curve.values == pytest.approx(exact, rel=0.01, nan_ok=True)


def curves(measure, xy, sectors, **options):
    results = measure(xy, sectors, distance_count=16, **options)
    return {name: getattr(result, "tested", result) for name, result in results.items()}


@pytest.mark.slow
@pytest.mark.parametrize("measure", [k_density, m_function])
@pytest.mark.parametrize("variant", ["plain", "weighted", "between"])
def test_size_and_power(measure, variant):
    rng = np.random.default_rng(2)
    xy = towns(rng, 500)
    block = np.argsort(np.hypot(*(xy - xy[0]).T))[:50]
    options = {"weighted": {"weights": rng.lognormal(0, 0.5, 500)}, "between": {"neighbours": block[::2]}}.get(
        variant, {}
    )
    free, verdicts = np.setdiff1d(np.arange(500), options.get("neighbours", [])), []
    for seed in range(30):
        sectors = {str(number): rng.choice(free, 20 + 5 * (number % 4), replace=False) for number in range(16)}
        found = curves(measure, xy, sectors, test=MonteCarlo(39, seed), **options).values()
        verdicts += [(curve.p_value <= 0.05, curve.verdict != "neither") for curve in found]
    rejected, outside = np.mean(verdicts, axis=0)
    assert 0.025 <= rejected <= 0.08
    assert outside <= rejected
    cluster = curves(measure, xy, {"": block[1::2]}, test=MonteCarlo(199), **options)[""]
    assert (cluster.verdict, cluster.psi, cluster.p_value <= 0.05) == ("localized", 0, True)


def test_an_even_lattice_among_towns_is_dispersed_under_both_bands():
    lattice = np.stack(np.divmod(np.arange(64), 8), axis=1) * 12.0 + 8
    xy, sector = np.vstack([lattice, towns(np.random.default_rng(3), 800)]), {"": np.arange(64)}
    ours, papers = (
        k_density(xy, sector, max_distance=10, papers_band=band, test=MonteCarlo(499))[""] for band in (False, True)
    )
    assert (ours.verdict, ours.gamma, ours.spans[0][0]) == ("dispersed", 0, 0)
    assert papers.verdict == "dispersed"
    assert papers.psi == pytest.approx(ours.psi, rel=0.2)


@pytest.mark.parametrize("measure", [k_density, m_function])
def test_a_sector_does_not_depend_on_the_others(measure):
    xy, own = towns(np.random.default_rng(4), 400), np.arange(30)
    alone, among = (
        curves(measure, xy, {"": own, **more}, test=MonteCarlo(39))[""]
        for more in ({}, {"a": own[:9], "b": np.arange(90)})
    )
    assert alone.global_high == pytest.approx(among.global_high, rel=1e-6)


def test_draws_from_a_large_population_are_distinct_and_nested():
    few, many = (random_sites(np.random.default_rng(5), 60_000, count) for count in (100, 50_000))
    assert (many[:100] == few).all()
    assert len(set(many)) == 50_000


def test_a_large_sector_is_tested_on_a_sample(monkeypatch):
    monkeypatch.setattr(mfunction, "MOST_TESTED", 40)
    xy = towns(np.random.default_rng(6), 600)
    result = m_function(xy, {"": np.argsort(xy[:, 0])[:100]}, test=MonteCarlo(99))[""]
    assert (result.curve.verdict, result.tested.verdict) == (None, "localized")


def test_the_effect_is_the_ratio_of_near_pairs_to_the_economys():
    rng = np.random.default_rng(7)
    xy = np.vstack([rng.normal(50, 3, (150, 2)), rng.uniform(0, 100, (1350, 2))])
    own, test = np.arange(300), MonteCarlo(199)
    effect = k_density(xy, {"": own}, bandwidth=0.3, test=test)[""].effect

    def counted(km):
        return np.mean(pdist(xy[own]) <= km) / np.mean(pdist(xy) <= km)

    assert effect.ratio == pytest.approx(counted(effect.within), rel=0.06)
    assert counted(effect.half) - 1 == pytest.approx((effect.ratio - 1) / 2, rel=0.1)
    m = m_function(xy, {"": own}, test=test)[""]
    assert m.pairs[1:] == pytest.approx([counted(km) for km in m.curve.distances[1:]])
    assert m.curve.effect.ratio == m.curve.values[m.curve.distances == m.curve.effect.within]


@pytest.mark.parametrize("size", [100, 2500], ids=["simulated by pairs", "simulated on a grid"])
def test_the_effect_counts_pairs_also_below_the_bandwidth(size):
    rng = np.random.default_rng(9)
    xy = np.vstack([rng.uniform(0, 100, (6, 2)).repeat(size // 10, axis=0), rng.uniform(0, 100, (2 * size, 2))])
    curve = k_density(xy, {"": np.arange(size)}, test=MonteCarlo(39))[""]
    own, everyone = (np.mean(pdist(points) <= curve.effect.within) for points in (xy[:size], xy))
    assert curve.effect.within < curve.bandwidth
    assert curve.effect.ratio == pytest.approx(own / everyone, rel=0.02)


def test_towns_far_apart_are_not_taken_for_spread_out():
    rng = np.random.default_rng(8)
    corners = np.repeat([(0, 0), (0, 100), (100, 0), (100, 100)], 50, axis=0) + rng.normal(0, 2, (200, 2))
    curve = k_density(np.vstack([corners, towns(rng, 2000)]), {"": np.arange(200)}, test=MonteCarlo(99))[""]
    assert (curve.values < curve.global_low / 100).any()
    assert curve.effect.ratio > 2
    assert curve.effect.within < 15


@given(st.integers(0, 10**6), st.integers(2, 40), st.sampled_from([k_density, m_function]))
@settings(max_examples=30)
def test_an_effect_is_a_finite_departure_from_the_band(seed, size, measure):
    rng = np.random.default_rng(seed)
    xy = rng.integers(0, 9, (120, 2)) * 1.0
    curve = curves(measure, xy, {"": np.argsort(xy[:, 0] + rng.normal(0, 3, 120))[:size]}, test=MonteCarlo(19))[""]
    if curve.effect is not None:
        assert curve.verdict != "neither"
        assert 0 <= curve.effect.ratio < np.inf
        assert curve.effect.within > 0
        assert not curve.effect.half < curve.effect.within
    assert curve.effect or curve.verdict == "neither" or size < 5


@given(st.integers(0, 10**6))
@settings(max_examples=15)
def test_a_weighted_random_industry_is_the_sector_moved_to_other_sites(seed):
    rng = np.random.default_rng(seed)
    xy, weights, radii = rng.integers(0, 25, (80, 2)) / 10, rng.uniform(0.5, 9, 80), np.linspace(0, 1, 11)
    sectors = [rng.lognormal(1, 1.5, size) for size in (6, 6, 15)]
    shares = mfunction._Shares(xy, weights, Discs(radii), np.arange(80), None, silent)
    for own, found in zip(sectors, shares.random_with(sectors, np.random.default_rng(seed))):
        sites, moved = random_sites(np.random.default_rng(seed), 80, len(own)), weights.copy()
        moved[sites] = own
        assert found == pytest.approx(exact_m(xy, moved, sites, sites, radii), rel=1e-5, abs=1e-9, nan_ok=True)


@pytest.mark.parametrize("steps", [11, 101], ids=["by squares", "by roots"])
@pytest.mark.parametrize("weighted", [False, True])
def test_crowded_places_count_as_plain_distances_do_also_exactly_at_a_radius(steps, weighted):
    rng = np.random.default_rng(steps)
    xy, radii = rng.integers(0, 90, (5000, 2)) / 10, np.linspace(0, 10, steps)
    weights = rng.uniform(0, 9, len(xy)) if weighted else np.ones(len(xy))
    apart = cdist(xy[:200], xy)
    expected = np.transpose([(apart <= radius * (1 + 1e-9)) @ weights for radius in radii])
    assert rings.totals_within(xy[:200], xy, weights, Discs(radii)) == pytest.approx(expected, rel=1e-12)
