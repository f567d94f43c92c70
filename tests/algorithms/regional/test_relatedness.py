"""Proximity, density, complexity and groups, against their definitions, shuffles and ecomplexity."""

from fractions import Fraction

import networkx as nx
import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import array_shapes, arrays

from agglomeration.algorithms import InputError, memory
from agglomeration.algorithms.regional import group_industries, relate_industries
from support.patterns import united_states
from support.peers import ask_peer

TABLES = arrays(int, array_shapes(min_dims=2, max_dims=2, min_side=2, max_side=7), elements=st.integers(0, 5))


def economy(seed, regions=200, sectors=12, family=0):
    """The first ``family`` sectors share their home regions."""
    rng = np.random.default_rng(seed)
    means = np.outer(rng.lognormal(1, 1.2, regions), rng.lognormal(0, 0.7, sectors))
    means[: regions // 5, :family] *= 5
    return rng.poisson(means)


@settings(max_examples=60)
@given(TABLES)
def test_any_table_follows_the_definitions(counts):
    regions, sectors = np.flatnonzero(counts.any(axis=1)), np.flatnonzero(counts.any(axis=0))
    assume(min(len(regions), len(sectors)) > 1)
    found, whole = relate_industries(counts), int(counts.sum())
    homes = {
        a: {r for r in regions if Fraction(int(counts[r, a]) * whole, int(counts[r].sum() * counts[:, a].sum())) >= 1}
        for a in sectors
    }
    phi = {(a, b): len(homes[a] & homes[b]) / max(len(homes[a]), len(homes[b])) for a in sectors for b in sectors}
    for a in sectors:
        assert found.proximity[a, sectors] == pytest.approx([phi[a, b] for b in sectors])
        density = [sum(phi[a, b] for b in sectors if r in homes[b]) for r in regions]
        assert found.density[regions, a] == pytest.approx(np.divide(density, sum(phi[a, b] for b in sectors)))
    assert np.isfinite(found.density).sum() == len(regions) * len(sectors)
    assert np.isnan(found.eci[found.part != 0]).all()
    for closeness in (found.proximity, found.excess):
        assert np.flatnonzero(group_industries(closeness) >= 0).tolist() == sectors.tolist()


def test_complexity_is_where_the_method_of_reflections_ends():
    found = relate_industries(counts := economy(0, family=4) + 1)
    m, index = found.specialised * 1.0, found.specialised.sum(axis=1) * 1.0
    for _ in range(500):
        index = m @ (index @ m / m.sum(axis=0)) / m.sum(axis=1)
        index = (index - index.mean()) / index.std()
    assert found.eci == pytest.approx(index * np.sign(np.corrcoef(index, m.sum(axis=1))[0, 1]), abs=1e-6)
    assert found.size_correlation == pytest.approx(np.corrcoef(found.eci, np.log(counts.sum(axis=1)))[0, 1])


def test_the_order_of_regions_and_empty_ones_change_nothing():
    counts, order = economy(1, family=4), np.random.default_rng(0).permutation(200)
    plain, padded = relate_industries(counts), relate_industries(np.pad(counts[order], (0, 1)))
    for name in ("proximity", "expected_proximity", "p_adjusted"):
        assert getattr(padded, name)[:-1, :-1] == pytest.approx(getattr(plain, name), nan_ok=True)
    assert padded.readiness[:-1, :-1] == pytest.approx(plain.readiness[order], nan_ok=True)
    assert padded.eci[:-1] == pytest.approx(plain.eci[order], nan_ok=True)


def test_complexity_is_that_of_the_largest_part():
    counts = np.zeros((7, 5))
    counts[:2, :2], counts[2:, 2:] = [[1, 1], [1, 1]], [[1, 0, 0], [1, 1, 0], [0, 1, 0], [0, 1, 1], [1, 1, 0]]
    found = relate_industries(counts)
    assert found.part.tolist() == [1, 1, 0, 0, 0, 0, 0]
    assert np.isnan(found.eci).tolist() == [True] * 2 + [False] * 5
    assert np.isnan(relate_industries(np.ones((4, 3))).eci).all()


def test_chance_is_a_shuffle_among_regions_of_one_size():
    rng = np.random.default_rng(2)
    counts = economy(2, family=3) * rng.uniform(1, 1.001, (200, 12))
    counts[:, 0] += 0.01  # No region is empty, no two are equal, and the largest lacks a sector.
    counts[counts.sum(axis=1).argmax(), -1] = 0
    found = relate_industries(counts := counts[np.argsort(counts.sum(axis=1))])
    m = found.specialised * 1.0
    dealt = rng.permuted(np.tile(m.reshape(20, 10, 12), (3000, 1, 1, 1)), axis=2).reshape(-1, 200, 12)
    together, pairs = dealt.transpose(0, 2, 1) @ dealt, np.triu_indices(12, 1)
    commoner = np.maximum.outer(m.sum(axis=0), m.sum(axis=0))
    assert found.expected_proximity == pytest.approx(together.mean(axis=0) / commoner, abs=0.005)
    assert found.p_values[pairs] == pytest.approx((together >= m.T @ m).mean(axis=0)[pairs], abs=0.03)
    held = dealt @ found.related[0]
    assert found.related[0].any()
    assert found.related_expected[:, 0] == pytest.approx(held.mean(axis=0), abs=0.06)
    varies = held.std(axis=0) > 0
    scores = (m @ found.related[0] - held.mean(axis=0))[varies] / held.std(axis=0)[varies]
    assert found.readiness[varies, 0] == pytest.approx(scores, abs=0.1, rel=0.1)


def test_a_family_is_found_and_noise_is_not():
    assert sum(relate_industries(economy(seed)).related.any() for seed in range(40)) <= 2
    groups = group_industries(relate_industries(economy(3, 500, 30, family=4)).excess)
    assert np.flatnonzero(groups == groups[0]).tolist() == [0, 1, 2, 3]


def test_a_family_that_makes_its_regions_large_is_not_put_down_to_size():
    means = np.full((100, 8), 20)
    means[:25, :3] = 60
    assert relate_industries(np.random.default_rng(0).poisson(means)).related[0, 1:3].all()


def test_the_groups_are_networkx_s_communities():
    proximity = relate_industries(economy(4, sectors=30, family=6)).proximity
    groups, graph = group_industries(proximity, 7), nx.from_numpy_array(proximity - np.eye(30))
    expected = sorted(map(sorted, nx.community.louvain_communities(graph, seed=7)), key=lambda own: (-len(own), own))
    assert [np.flatnonzero(groups == group).tolist() for group in range(groups.max() + 1)] == expected


@pytest.mark.parametrize("counts", [[1, 2], [[1, -1], [1, 1]], [[1, np.nan], [1, 1]], [[1, 0], [2, 0]]])
def test_hopeless_counts_are_refused(counts):
    with pytest.raises(InputError, match=r"must be a table|two or more"):
        relate_industries(counts)


def test_the_size_that_is_said_to_fit_does(monkeypatch):
    monkeypatch.setattr(memory, "available", lambda: 200_000)
    with pytest.raises(InputError, match="Up to 8 industries would fit"):
        relate_industries(economy(0, sectors=9))
    assert relate_industries(economy(0, sectors=8)).proximity.shape == (8, 8)


@pytest.mark.slow
def test_it_agrees_with_ecomplexity():
    code = """
import pandas as pd
from ecomplexity import ecomplexity, proximity
rows = pd.DataFrame(counts).stack().rename_axis(["r", "s"]).reset_index(name="n").assign(t=1)
names = {"time": "t", "loc": "r", "prod": "s", "val": "n"}
found = ecomplexity(rows, names, check_logsupermodularity=False).sort_values(["r", "s"])
answer = {name: found[name].to_numpy() for name in ("eci", "pci", "density")}
answer["proximity"] = proximity(rows, names).sort_values(["s_1", "s_2"]).proximity.to_numpy()
"""
    counts = economy(5, family=4)
    found, theirs = relate_industries(counts := counts[counts.any(axis=1)]), ask_peer(code, counts=counts)
    for name, values in theirs.items():
        ours = getattr(found, name)
        ours = np.broadcast_to(ours[:, None] if name == "eci" else ours, (len(values) // 12, 12))
        assert ours.ravel() == pytest.approx(values, abs=1e-9), name


def test_the_reference_values_of_the_united_states(data):
    counts = united_states(data)
    found, region, sector = relate_industries(counts), counts.index.get_loc, counts.columns.get_loc
    assert found.eci[[region("13313"), region("06037")]] == pytest.approx([1.447282, 3.537978], abs=1e-6)
    assert found.proximity[sector("3141"), sector("3132")] == pytest.approx(0.263158, abs=1e-6)
    densities = found.density[region("13313"), [sector("3111"), sector("3141")]]
    assert densities == pytest.approx([0.273034, 0.237857], abs=1e-6)

    totals = counts.sum(axis=1).to_numpy()
    noise = relate_industries(np.random.default_rng(0).multinomial(counts.sum().astype(int), totals / totals.sum()).T)
    assert 0.02 < np.mean(noise.p_values <= 0.05) < 0.08
    assert noise.related.sum() <= 2 < 10_000 < found.related.sum()
    assert min(noise.size_correlation, found.size_correlation) > 0.9
