import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import hypergeom

from agglomeration.algorithms.regional import coagglomeration, concentration, location_quotients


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
