import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from agglomeration.algorithms import InputError
from agglomeration.algorithms.sard import derivative_matrices
from support.literal_sard import literal_stars


def derivatives(matrices, values):
    return np.array([getattr(matrices, name) @ values for name in ("dx", "dy", "dxx", "dyy", "dxy")])


def assert_exact_on_a_quadratic(xy, matrices, unit=1.0):
    x, y = (xy - xy.mean(axis=0)).T / unit
    found = derivatives(matrices, 1 + 2 * x - 3 * y + 4 * x * x - 5 * y * y + 6 * x * y)
    expected = np.broadcast_arrays(2 + 8 * x + 6 * y, -3 - 10 * y + 6 * x, 8, -10, 6)
    assert found * unit ** np.array([1, 1, 2, 2, 2])[:, None] == pytest.approx(np.array(expected), abs=1e-4)


@given(st.integers(0, 10**6), st.integers(6, 30), st.sampled_from([1e-2, 1.0, 1e3]))
@settings(max_examples=40)
def test_exact_on_quadratics(seed, star_size, unit):
    xy = 5000 + unit * np.random.default_rng(seed).random((80, 2))
    assert_exact_on_a_quadratic(xy, derivative_matrices(xy, star_size), unit)


def test_equal_to_the_literal_appendix():
    xy = np.random.default_rng(0).random((150, 2))
    expected = np.zeros((5, 150, 150))
    for unit, (star, weights) in enumerate(literal_stars(xy)):
        expected[:, unit, star] = weights
    assert derivatives(derivative_matrices(xy), np.eye(150)) == pytest.approx(expected, abs=1e-6)


def test_convergence_on_a_smooth_function():
    def errors(size):
        x, y = xy = np.random.default_rng(1).random((2, size))
        found = derivatives(derivative_matrices(xy.T), np.sin(3 * x) * np.exp(y))
        return np.median(np.abs(found[[0, 2]] - np.array([3 * np.cos(3 * x), -9 * np.sin(3 * x)]) * np.exp(y)), axis=1)

    first, second = errors(1000) / errors(16_000)  # The spacing falls to a quarter.
    assert first > 12
    assert second > 3.3


def test_stars_on_a_line_of_units_or_a_grid_are_widened():
    grid = np.stack(np.divmod(np.arange(100), 10), axis=1) / 10
    xy = np.vstack([grid, np.column_stack([1 + np.arange(30) / 100, np.full(30, 0.5)])])
    matrices = derivative_matrices(xy, 6)
    assert matrices.star_size[-1] > 30
    assert not matrices.unsound.any()
    assert_exact_on_a_quadratic(xy, matrices)


def test_coincident_units_act_as_one():
    xy = np.random.default_rng(2).random((60, 2))[[*range(60), 3, 3]]
    matrices = derivative_matrices(xy)
    assert np.flatnonzero(matrices.coincident).tolist() == [3, 60, 61]
    assert_exact_on_a_quadratic(xy, matrices)


@pytest.mark.parametrize(
    ("xy", "message"),
    [(np.arange(60.0).reshape(30, 2), "along a line"), (np.zeros((30, 2)), "one location"), (np.eye(2), "at least 7")],
)
def test_impossible_layouts(xy, message):
    with pytest.raises(InputError, match=message):
        derivative_matrices(xy)
