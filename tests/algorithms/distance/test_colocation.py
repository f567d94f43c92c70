"""The colocation quotient, against a literal version and every possible shuffle."""

from itertools import permutations

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from agglomeration.algorithms import InputError, MonteCarlo, memory
from agglomeration.algorithms.distance import colocation_quotients

POINTS = st.lists(st.tuples(st.integers(0, 4), st.integers(0, 4), st.sampled_from("abc")), min_size=3, max_size=30)
SEVEN = np.array([(0, 0), (0, 0), (0, 0), (1, 0), (0, 1), (3, 0), (3, 1)]), np.array(list("aaabbcc"))


def literal_weights(xy, k):
    """What each point counts for each other. Whole coordinates make the ties exact."""
    weights = np.zeros((len(xy), len(xy)))
    for point in range(len(xy)):
        squares = {other: sum((xy[point] - xy[other]) ** 2) for other in range(len(xy)) if other != point}
        last = sorted(squares.values())[k - 1]
        nearer, tied = ([other for other in squares if test(squares[other], last)] for test in (np.less, np.equal))
        weights[point, nearer], weights[point, tied] = 1, (k - len(nearer)) / len(tied)
    return weights / k


def literal_local(weights, labels, towards):
    """Each point's quotient towards one sector."""
    others = (labels == towards).sum() - (labels == towards)
    return weights @ (labels == towards) / np.where(others, others / (len(labels) - 1), np.nan)


def literal_pairs(weights, labels):
    local = {sector: literal_local(weights, labels, sector) for sector in np.unique(labels)}
    return np.array([[local[b][labels == a].mean() for b in local] for a in local])


def two_sided(observed, shuffles):
    tails = [(sign * (np.array(shuffles) - observed) > -1e-9).mean(axis=0) for sign in (1, -1)]
    return np.minimum(2 * np.minimum(*tails), 1)


@settings(max_examples=60)
@given(POINTS, st.integers(1, 12))
def test_shared_sites_and_ties_follow_the_definition(points, k):
    xy, labels = np.array([point[:2] for point in points]), np.array([point[2] for point in points])
    assume(k < len(xy) and len(set(labels)) > 1)
    weights = literal_weights(xy, k)
    # Far from the origin, where rounding parts the ties.
    found = colocation_quotients(xy * 0.1 + (600, 4800), labels, neighbours=k, towards=labels[0])
    assert found.quotients == pytest.approx(literal_pairs(weights, labels), nan_ok=True)
    assert found.local == pytest.approx(literal_local(weights, labels, labels[0]), nan_ok=True)
    assert np.isnan([*found.p_values.flat, *found.local_p]).all()


def test_many_sectors_follow_it_too():
    rng = np.random.default_rng(2)
    xy, labels = rng.integers(0, 40, (260, 2)), np.arange(260) % 150
    weights = literal_weights(xy, 4)
    expected = [literal_local(weights, labels, b)[labels == a].mean() for a in (3, 140) for b in range(150)]
    found = colocation_quotients(xy, labels, neighbours=4, only=[3, 140])
    assert found.quotients.ravel() == pytest.approx(expected, nan_ok=True)


def test_a_ring_of_ties_is_followed_to_its_end():
    angles = np.arange(100) * np.pi / 50
    xy, labels = [(0, 0), *zip(np.cos(angles), np.sin(angles))], ["hub"] + ["a"] * 30 + ["b"] * 70
    assert colocation_quotients(xy, labels, neighbours=2, only=["hub"]).quotients[0, :2] == pytest.approx([1, 1])


@pytest.mark.parametrize(("k", "towards"), [(1, None), (3, None), (3, "b")])
def test_the_p_values_are_those_of_all_shuffles(k, towards):
    xy, labels = SEVEN
    weights, shuffles = literal_weights(xy, k), np.array(sorted(set(permutations(labels))))
    found = colocation_quotients(xy, labels, neighbours=k, towards=towards, test=MonteCarlo(999))
    expected = two_sided(found.quotients, [literal_pairs(weights, each) for each in shuffles])
    assert found.p_values == pytest.approx(expected, abs=0.08)
    for point, own in enumerate(labels):
        kept = [literal_local(weights, each, towards or own)[point] for each in shuffles if each[point] == own]
        assert found.local_p[point] == pytest.approx(two_sided(found.local[point], kept))


def test_a_lone_pair_among_many_gets_more_shuffles():
    rng = np.random.default_rng(0)
    xy, labels = rng.uniform(0, 10, (400, 2)), np.arange(400) % 5
    xy[labels == 1] = xy[labels == 0] + 0.001
    found = colocation_quotients(xy, labels, neighbours=3, only=[0], test=MonteCarlo(39))
    assert found.p_values[0, 1] < 2 / 40
    assert found.p_adjusted[0, 1] <= 0.05


def test_the_order_of_the_points_and_the_other_rows_do_not_matter():
    rng = np.random.default_rng(1)
    xy, labels, order = rng.integers(0, 9, (120, 2)), rng.integers(0, 3, 120), rng.permutation(120)
    whole = colocation_quotients(xy, labels, test=MonteCarlo(99))
    one = colocation_quotients(xy[order], labels[order], only=[2], test=MonteCarlo(99))
    assert one.p_values.tolist() == whole.p_values[2:].tolist()
    assert one.local_p == pytest.approx(np.where(labels == 2, whole.local_p, np.nan)[order], nan_ok=True)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"neighbours": 7}, "Ask for 1 to 6"),
        ({"towards": "z"}, "no sector z"),
        ({"labels": ["a"] * 7}, "only one"),
        ({"labels": ["a", "b"]}, "one sector"),
    ],
)
def test_hopeless_input_is_refused(options, message):
    with pytest.raises(InputError, match=message):
        colocation_quotients(**{"xy": SEVEN[0], "labels": SEVEN[1], "neighbours": 2, **options})


@pytest.mark.parametrize(("limit", "message"), [(1000, "Up to 2 sectors would"), (20_000, "Up to 1 neighbours would")])
def test_too_little_memory_is_refused_with_a_size_that_fits(monkeypatch, limit, message):
    monkeypatch.setattr(memory, "available", lambda: limit)
    with pytest.raises(InputError, match=message):
        colocation_quotients(np.random.default_rng(0).random((100, 2)), np.arange(100) % 3)
