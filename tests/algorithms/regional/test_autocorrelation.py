import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import shortest_path

from agglomeration.algorithms import MonteCarlo
from agglomeration.algorithms.regional import contiguity_orders, correlogram, distance_bands, spatial_gini
from agglomeration.algorithms.significance import two_sided_p
from support.literal_clusters import lattice
from support.peers import WEIGHTS, as_arrays, ask_peer

GRID, XY = lattice(10, 10), np.stack(np.divmod(np.arange(100), 10), axis=1) * 0.1
BANDS = contiguity_orders(GRID.pairs, 100, 3)


@pytest.mark.slow
def test_moran_geary_and_gini_agree_with_pysal():
    y = np.random.default_rng(0).lognormal(3 * XY[:, 0])
    code = """
import esda, inequality
gini = inequality.gini.Gini_Spatial(y, w, permutations=0)
answer = [[f(y, w, transformation=t, permutations=0) for f in (esda.Moran, esda.Geary)] for t in "BR"]
answer = [[i.I, c.C] for i, c in answer] + [[gini.g, gini.wg / gini.den, gini.wcg / gini.den]]
"""
    binary, standardised, gini = ask_peer(WEIGHTS + code, **as_arrays(BANDS[0]), y=y)
    for rows, expected in ((False, binary), (True, standardised)):
        result = correlogram(y, BANDS, row_standardise=rows)
        assert [result.moran.value[0], result.geary.value[0]] == pytest.approx(expected, rel=1e-10)
    ours = spatial_gini(y, GRID.pairs)
    assert [ours.gini, ours.near, ours.far] == pytest.approx(gini, rel=1e-10)


def test_orders_are_steps_apart_and_bands_include_their_limit():
    assert (BANDS[2].toarray() == (shortest_path(GRID.graph, unweighted=True) == 3)).all()
    result = correlogram(XY[:, 0], distance_bands(XY, [0.05, 0.1]))
    assert result.pairs.tolist() == [0, 180]
    assert np.isnan(result.moran.value[0])


@pytest.mark.slow
def test_size_and_power():
    def rejections(y, seed):
        result = correlogram(y, BANDS[:1], test=MonteCarlo(39, seed, workers=1))
        p_values = (
            result.moran.p_value[0],
            result.geary.p_value[0],
            spatial_gini(y, GRID.pairs, MonteCarlo(39, seed)).p_value,
        )
        return np.array(p_values) <= 0.05

    rng = np.random.default_rng(1)
    assert np.mean([rejections(rng.lognormal(size=100), seed) for seed in range(300)], axis=0) == pytest.approx(
        [0.05] * 3, abs=0.03
    )
    assert np.mean([rejections(rng.normal(5 + 2 * XY[:, 0], 0.5), seed) for seed in range(20)]) > 0.9


@pytest.mark.slow
def test_a_noisy_corner_is_not_taken_for_autocorrelation():
    rng, noise, p_values = np.random.default_rng(2), np.where((XY < 0.45).all(axis=1), 1, 0.1), []
    for seed in range(300):
        y, test = rng.normal(10, noise), MonteCarlo(39, seed, workers=1)
        moran, gini = correlogram(y, BANDS[:1], test=test).moran, spatial_gini(y, GRID.pairs, test)
        p_values.append((moran.p_value[0], gini.p_robust, gini.p_value))
    *robust, plain = np.mean(np.array(p_values) <= 0.05, axis=0)
    assert robust == pytest.approx([0.05, 0.05], abs=0.03)
    assert plain > 0.5


@given(st.integers(0, 10**6))
@settings(max_examples=15)
def test_morans_test_equals_its_definition_under_any_weights(seed):
    rng, test = np.random.default_rng(seed), MonteCarlo(39, seed)
    w, y = rng.random((12, 12)) * (rng.random((12, 12)) < 0.4) * (1 - np.eye(12)), rng.lognormal(size=12)

    def score(z):
        products = np.triu((w + w.T) * np.outer(z, z))
        return products.sum() / np.linalg.norm(products)

    z = y - y.mean()
    scores = test.run(lambda stream: score(stream.permutation(z)), "correlogram")
    moran = correlogram(y, [csr_matrix(w)], row_standardise=False, test=test).moran
    assert moran.value == pytest.approx(12 * z @ w @ z / (w.sum() * z @ z))
    assert moran.p_value == two_sided_p(score(z), scores)
    assert moran.high == pytest.approx(np.quantile(scores, 0.975) * moran.value / score(z))
