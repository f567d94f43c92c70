import numpy as np
import pyproj
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.cluster.hierarchy import fclusterdata
from scipy.spatial.distance import cdist, pdist
from scipy.stats import kstest, norm

from agglomeration.algorithms import MonteCarlo
from agglomeration.algorithms.distance import Decay, cluster_cores, firm_cluster_index, mean_decay
from agglomeration.algorithms.distance.firms import firm_index, potential
from agglomeration.algorithms.distance.firms.cells import Cells
from agglomeration.algorithms.distance.firms.firm_index import draw_benchmark
from agglomeration.algorithms.distance.firms.theta import Benchmark, silverman
from agglomeration.algorithms.geometry.globe import geocentric
from support.patterns import towns

GERMANY = (640, 876)
FORMULAS = {
    "hyperbolic": lambda d: 1 / np.maximum(d, 1),
    "exponential": lambda d: np.exp(-0.05 * d),
    "logistic": lambda d: 1 / (1 + np.exp(0.05 * (d - 30))),
}


def matern(rng, size, parents=6, radius=20):
    angle, reach = rng.uniform(0, 2 * np.pi, size), radius * np.sqrt(rng.random(size))
    return (rng.random((parents, 2)) * GERMANY)[rng.integers(parents, size=size)] + (
        reach * [np.cos(angle), np.sin(angle)]
    ).T


def test_the_papers_worked_example():
    assert round(mean_decay([(0, 0), (10, 0), (0, 21), (-55, 0)])[0], 4) == 0.0553


@pytest.mark.parametrize("kind", FORMULAS)
@pytest.mark.parametrize(("most_exact", "error"), [(10**6, 1e-12), (0, 3e-3)])
def test_against_the_plain_sum_on_clustered_data(monkeypatch, kind, most_exact, error):
    monkeypatch.setattr(potential, "MOST_EXACT", most_exact)
    rng = np.random.default_rng(0)
    xy, weights = towns(rng, 3000, 500), rng.lognormal(size=3000)
    xy[:400] = xy[0]
    expected = (FORMULAS[kind](cdist(xy, xy)) * (1 - np.eye(3000))) @ weights / (weights.sum() - weights)
    assert mean_decay(xy, Decay(kind), weights) == pytest.approx(expected, rel=error)


def test_distances_are_true_across_the_globe():
    for far in [(179.5, 61), (-120, 35), (20, -30)]:
        km = pyproj.Geod(ellps="WGS84").inv(-179, 60, *far)[2] / 1000
        assert 1 / mean_decay(geocentric(np.array([(-179, 60), far])))[0] == pytest.approx(
            km, rel=1e-5 if km < 200 else 1e-2
        )


def test_theta_equals_the_integrals():
    rng = np.random.default_rng(1)
    industry, benchmark = np.append(rng.normal(1, 0.3, 40), rng.normal(6, 1, 30)), rng.normal(3, 0.8, 500)
    x = np.linspace(-10, 20, 6001)
    own, other = (norm.pdf(x[:, None], values, silverman(values)).mean(axis=1) for values in (industry, benchmark))
    excess = np.maximum(own - other, 0) * (x[1] - x[0])
    above = x > np.median(benchmark)
    assert Benchmark(benchmark).areas(industry) == pytest.approx((excess[above].sum(), excess[~above].sum()), abs=2e-3)


def test_d_does_not_depend_on_the_sample_size():
    rng = np.random.default_rng(2)
    xy = rng.random((8000, 2)) * GERMANY
    small, large = (draw_benchmark(xy, np.ones(8000), Decay(), size, rng).values for size in (2000, 4000))
    assert np.quantile(small, (0.1, 0.5, 0.9)) == pytest.approx(np.quantile(large, (0.1, 0.5, 0.9)), rel=0.025)
    assert np.mean(np.abs(mean_decay(xy[:2000]) / mean_decay(xy)[:2000] - 1)) < 0.04


def test_matern_clusters_are_the_top_quartile():
    rng = np.random.default_rng(3)
    d = mean_decay(np.vstack([matern(rng, 434), rng.random((1302, 2)) * GERMANY]))
    assert np.mean(np.argsort(-d)[:434] < 434) > 0.85


def test_concentration_and_dispersion_are_seen_at_once():
    rng = np.random.default_rng(4)
    even = rng.random((2000, 2)) * GERMANY
    xy = np.vstack([even[np.argsort(mean_decay(even))[:600]], matern(rng, 300), rng.random((4000, 2)) * GERMANY])
    result = firm_cluster_index(xy, {"": np.arange(900)}, population=np.arange(900, 4900), test=MonteCarlo(39))[""]
    assert result.theta_conc > 0.3
    assert result.theta_disp > 0.03
    assert result.p_value == 1 / 40


@pytest.mark.slow
def test_the_headline_holds_its_level_where_the_papers_tests_do_not():
    rng, p_values = np.random.default_rng(5), []
    xy = towns(rng, 1000)
    for seed in range(25):
        sectors = {str(number): rng.choice(1000, (50, 120)[number % 2], replace=False) for number in range(20)}
        p_values += [(r.p_value, r.ks_p) for r in firm_cluster_index(xy, sectors, test=MonteCarlo(39, seed)).values()]
    calibrated, papers = np.mean(np.array(p_values) <= 0.05, axis=0)
    assert 0.025 <= calibrated <= 0.08
    assert papers > 0.2


def test_cores_are_single_linkage_groups_with_their_span():
    xy = np.vstack([towns(np.random.default_rng(6), 300), [(500, 500)] * 3, [(700, y) for y in range(4)]])
    labels, cores = fclusterdata(xy, 2, "distance"), cluster_cores(xy, 2)
    expected = {frozenset(np.flatnonzero(labels == label)) for label in set(labels)}
    assert {frozenset(core.members) for core in cores} == {group for group in expected if len(group) >= 3}
    assert [core.span for core in cores] == pytest.approx(
        [cdist(xy[core.members], xy[core.members]).max() for core in cores]
    )


@given(st.integers(0, 10**6), st.sampled_from(list(FORMULAS)))
@settings(max_examples=15)
def test_cells_of_single_places_give_the_exact_mean(seed, kind):
    rng = np.random.default_rng(seed)
    xy, rows, weights = rng.integers(0, 12, (300, 2)) * 3.0, rng.permutation(300)[:90], rng.lognormal(size=90)
    cells = Cells(xy, np.ones(300), Decay(kind), np.arange(300))
    assert cells(rows, np.ones(90), [40, 90])[:, 1] == pytest.approx(
        [mean_decay(xy[rows[:size]], Decay(kind)).mean() for size in (40, 90)], rel=1e-5
    )
    alone = rows[np.unique(xy[rows], axis=0, return_index=True)[1]]
    weights = weights[: len(alone)]
    assert cells(alone, weights, [len(alone)])[0, 1] == pytest.approx(
        mean_decay(xy[alone], Decay(kind), weights).mean(), rel=1e-5
    )


def test_a_large_sector_is_tested_whole(monkeypatch):
    monkeypatch.setattr(firm_index, "MOST_PAIRED", 50)
    monkeypatch.setattr("agglomeration.algorithms.distance.firms.cells.MOST_CELLS", 128)
    rng = np.random.default_rng(7)
    xy = towns(rng, 3000)
    odds = mean_decay(xy) ** 0.4
    sectors = {"chance": rng.permutation(3000)[:900], "mild": rng.choice(3000, 900, False, odds / odds.sum())}
    found = [firm_cluster_index(xy, sectors, benchmark_size=200, test=MonteCarlo(399, seed)) for seed in range(3)]
    chance, mild = ([results[name].p_value for results in found] for name in sectors)
    assert np.ptp(chance) < 0.1 < min(chance)
    assert max(mild) <= 0.05


def test_random_industries_keep_the_sectors_weights():
    rng = np.random.default_rng(8)
    xy, weights = towns(rng, 4000), np.ones(4000)
    sectors = dict(zip("abcdefghijklmnopqrst", rng.permutation(4000)[:600].reshape(20, 30)))
    for rows in sectors.values():
        weights[rows[:2]] = 500
    results = firm_cluster_index(xy, sectors, weights=weights, benchmark_size=300, test=MonteCarlo(99))
    assert kstest([result.p_value for result in results.values()], "uniform").pvalue > 0.05


@given(st.floats(0.5, 2000), st.floats(0.001, 5))
@settings(max_examples=40)
def test_a_suited_floor_makes_few_pairs_alike_and_stays(side, floor):
    distances = np.append(pdist(np.random.default_rng(9).uniform(0, side, (200, 2))), np.zeros(5000))
    suited = Decay(floor=floor).suited_to(distances)
    assert suited.floor <= floor * 1.001
    assert np.mean(distances[distances > 0.01] < suited.floor) <= 0.005
    assert suited.suited_to(distances) == suited
    assert Decay("exponential", floor).suited_to(distances).floor == floor
