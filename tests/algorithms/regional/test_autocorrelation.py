import numpy as np
import pytest
from scipy.sparse.csgraph import shortest_path

from agglomeration.algorithms import MonteCarlo
from agglomeration.algorithms.regional import contiguity_orders, correlogram, distance_bands, spatial_gini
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
