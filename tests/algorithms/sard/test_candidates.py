"""Kernels between the round ones."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from agglomeration.algorithms.sard import Kernel, RasterSpace
from agglomeration.algorithms.sard.integrated.candidates import Candidates, Tuner
from agglomeration.algorithms.sard.integrated.search import Solution
from agglomeration.algorithms.sard.solver.volumes import RasterVolumes
from support import fine_grid

REACH = RasterVolumes(RasterSpace(np.ones((100, 100), bool), (1, 1))).reach(25)
TOWNS = fine_grid.towns(np.random.default_rng(0), 100).ravel()
COLUMNS = np.column_stack([TOWNS**0, TOWNS, REACH.ring_sums(TOWNS)])
FIRST_GUESS = Solution(None, None, {"aggregation": (-1, Kernel(0.1, 15)), "repulsion": (1, Kernel(0.1, 6))})


def tuned(pull, push, decays=(), radii=()):
    target = 3 + COLUMNS[:, 2:] @ (1.5 * REACH.heights(push) - REACH.heights(pull))
    tuner = Tuner(Candidates.of(Kernel, 1, 25, decays, radii), COLUMNS.T @ COLUMNS, REACH)
    return tuner.near(FIRST_GUESS, target @ COLUMNS)


@pytest.mark.parametrize("kernel", [Kernel(5, 1.2), Kernel(1, 2.5), Kernel(0.1, 5.2), Kernel(0.1, 17.3)])
def test_a_rasters_rings_add_up_to_the_potential_at_any_radius(kernel):
    assert COLUMNS[:, 2:] @ REACH.heights(kernel) == pytest.approx(REACH.potential([(1, kernel)])(TOWNS), rel=0.002)


@settings(max_examples=10)
@given(st.floats(0.06, 0.2), st.floats(13, 18), st.floats(5, 7))
def test_the_kernels_of_an_exact_target_are_found(decay, long, short):
    pull, push = tuned(Kernel(decay, long), Kernel(decay, short))[-2:]
    assert [pull.decay, push.decay, pull.radius, push.radius] == pytest.approx([decay, decay, long, short], rel=0.01)


def test_what_the_user_gave_stays():
    true = Kernel(0.13, 16.4), Kernel(0.13, 5.6)
    assert {kernel.decay for kernel in tuned(*true, decays=[0.1, 0.2])} == {0.1}
    assert {kernel.radius for kernel in tuned(*true, radii=[6, 15])} == {6, 15}
    assert not tuned(*true, decays=[0.1], radii=[6, 15])
