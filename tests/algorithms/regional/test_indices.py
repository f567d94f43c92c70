import itertools
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import hypergeom

from agglomeration.algorithms import InputError, MonteCarlo
from agglomeration.algorithms.regional import (
    coagglomeration,
    concentration,
    dartboard,
    dartboard_test,
    location_quotients,
)


def test_a_case_worked_on_paper():
    result = concentration([30, 10], [100, 100], [1, 3])
    expected = {"gini": 0.25, "krugman": 0.5, "herfindahl": 0.625, "arriaga": 25, "d_index": 0.5 * math.log(3)}
    expected.update(
        theil=0.75 * math.log(1.5) + 0.25 * math.log(0.5), ellison_glaeser=(0.125 - 0.5 / 40) / (0.5 * 39 / 40)
    )
    assert {name: getattr(result, name) for name in expected} == pytest.approx(expected)
    assert location_quotients([30, 10], [100, 100])[0].tolist() == [1.5, 0.5]
    assert coagglomeration([[30, 10], [0, 5]], [100, 100])[0, 1] == pytest.approx(-0.5)


@given(st.lists(st.tuples(st.integers(1, 50), st.integers(0, 500)), min_size=2, max_size=20))
def test_gini_is_the_mean_difference_of_quotients(regions):
    own, rest = np.array(regions).T
    x, quotients = (own + rest) / (own + rest).sum(), location_quotients(own, own + rest)[0]
    expected = x @ np.abs(quotients[:, None] - quotients) @ x / 2
    assert concentration(own, own + rest, x).gini == pytest.approx(expected, abs=1e-12)


def test_ellison_glaeser_under_the_dartboard():
    rng = np.random.default_rng(0)
    x, sizes = rng.dirichlet(np.full(60, 2)), rng.lognormal(0, 1, 200)
    results = [concentration(np.bincount(rng.choice(60, 200, p=x), sizes, 60), x, x, sizes) for _ in range(2000)]
    gammas, z, p = np.array([(result.ellison_glaeser, result.eg_z, result.p_value) for result in results]).T
    assert abs(gammas.mean()) < 3 * gammas.std() / np.sqrt(2000)
    assert z.std() == pytest.approx(1, abs=0.06)
    assert 0.035 <= np.mean(p <= 0.05) <= 0.08
    assert concentration(np.bincount(rng.choice(60, 200, p=x**3 / np.sum(x**3)), sizes, 60), x, x, sizes).p_value < 0.01


def test_the_dartboard_agrees_with_listing_every_throw():
    x, sizes = np.array([0.6, 0.25, 0.1, 0.05]), np.array([50, 30, 15, 5])
    throws = np.array(list(itertools.product(range(4), repeat=4)))
    jobs = np.array([np.bincount(throw, sizes, 4) for throw in throws])
    raw, chances = ((jobs / 100 - x) ** 2).sum(axis=1), x[throws].prod(axis=1)
    counts = {str(row): jobs[row] for row in range(0, 256, 15)}
    found = dartboard_test(counts, 1e15 * x, dict.fromkeys(counts, sizes), test=MonteCarlo(4999))
    assert found == pytest.approx({name: chances[raw > raw[int(name)] - 1e-12].sum() for name in counts}, abs=0.02)


@pytest.mark.parametrize("sized", [False, True])
def test_stand_ins_give_the_p_value_of_all_plants(monkeypatch, sized):
    rng = np.random.default_rng(2)
    x, sizes = rng.dirichlet(np.full(40, 0.5)), rng.lognormal(0, 1.5 * sized, 1500)
    counts = {str(number): np.bincount(rng.choice(40, 1500, p=x), sizes, 40) for number in range(12)}
    given = counts, 1e9 * x, dict.fromkeys(counts, sizes) if sized else None
    whole = dartboard_test(*given, test=MonteCarlo(1999))
    monkeypatch.setattr(dartboard, "MOST_DARTS", 200)
    assert dartboard_test(*given, test=MonteCarlo(1999)) == pytest.approx(whole, abs=0.05)


def test_the_dartboard_allows_for_a_sector_that_is_much_of_the_total():
    rng = np.random.default_rng(3)
    totals = rng.integers(5, 60, 150)
    counts = dict(enumerate(rng.multivariate_hypergeometric(totals, totals.sum() // 2, 600)))
    p_values = np.array([*dartboard_test(counts, totals, test=MonteCarlo()).values()])
    assert 0.025 <= np.mean(p_values <= 0.05) <= 0.08


def test_the_dartboard_tests_each_sector_alone_and_only_where_it_can():
    own, totals, test = {"own": [9, 2, 4]}, [50, 40, 30], MonteCarlo(99)
    others = {"large": [40, 30, 9], "single": [0, 1, 0], "all": totals}
    among = dartboard_test({**others, **own}, totals, test=test)
    assert list(among) == ["large", "own"]
    assert among["own"] == dartboard_test(own, totals, test=test)["own"]
    with pytest.raises(InputError, match="includes the sector"):
        dartboard_test(own, [0.5, 0.3, 0.2], test=test)


@pytest.mark.parametrize("scale", [20, 3000])
def test_size_and_power_of_the_quotients_test(scale):
    rng = np.random.default_rng(1)
    totals = rng.integers(scale, 4 * scale, 200)
    draws = rng.multivariate_hypergeometric(totals, totals.sum() // 5, 15)
    assert np.mean([location_quotients(own, totals)[1] <= 0.05 for own in draws]) == pytest.approx(0.05, abs=0.015)
    own, law = draws[0], hypergeom(totals.sum(), draws[0].sum(), totals[:5])
    mid_p = 2 * np.minimum(law.cdf(own[:5]), law.sf(own[:5] - 1)) - law.pmf(own[:5])
    assert location_quotients(own, totals)[1][:5] == pytest.approx(mid_p, abs=0.02)
    own[0] *= 2
    assert location_quotients(own, totals)[1][0] < 0.01
