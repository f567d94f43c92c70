"""The integrated estimator."""

import numpy as np
import pytest

from agglomeration.algorithms.progress import silent
from agglomeration.algorithms.sard import Kernel
from agglomeration.algorithms.sard.integrated.period import Period
from agglomeration.algorithms.sard.integrated.search import Search
from agglomeration.algorithms.sard.solver.reach import ring_edges, ring_means
from agglomeration.algorithms.sard.solver.volumes import point_volumes

RNG = np.random.default_rng(0)
XY = RNG.uniform(0, 100, (600, 2))
POINTS, Y, HILLS = point_volumes(XY, None), *RNG.lognormal(0, 0.5, (2, 600))
NOISE = np.random.default_rng(1).lognormal(0.1, 0.02, 600)


def test_the_responses_are_the_solutions_derivatives():
    period = Period(POINTS, POINTS.reach(20), Y, Y, HILLS, {"coast": XY[:, 0] / 100}, Y > 0)
    kernel, at = Kernel(0.1, 20), np.array([0.1, -0.02, 0.05, 0.2, 0.5, -0.002])

    def equation(vector):
        return period.equation(vector[:-1], [(vector[-1], kernel)])

    responses = period.responses(equation(at), silent)
    responses = np.column_stack([responses[:, :5], responses[:, 5:] @ ring_means(kernel, period.reach.edges)])
    for column, step in zip(responses.T, np.diag(at) / 100):
        up, down = (np.log(period.solved(equation(at + sign * step), silent)) for sign in (1, -1))
        assert np.linalg.norm(column - (up - down) / (2 * step.sum())) < 0.12 * np.linalg.norm(column)


@pytest.mark.parametrize("seed", range(5))
def test_the_search_is_the_best_of_all_signed_regressions(seed):
    rng, edges = np.random.default_rng(seed), ring_edges(2, 12)
    kernels = [Kernel(decay, radius) for decay in (0.1, 0.3) for radius in (3, 6, 12)]
    columns, target = rng.normal(size=(80, 3 + len(edges) - 1)), rng.normal(size=80)
    columns[:, 2] *= np.sign(columns[:, 2] @ target)
    target += columns[:, 2]

    def error(pull, push):
        if pull and push and pull.radius == push.radius:
            return np.inf
        forces = [columns[:, 3:] @ ring_means(kernel, edges) for kernel in (pull, push) if kernel]
        gammas, (squares,), *_ = np.linalg.lstsq(np.column_stack([columns[:, :3], *forces]), target, rcond=None)
        signs = [sign for sign, kernel in ((-1, pull), (1, push)) if kernel]
        return squares if (gammas[3:] * signs > 0).all() else np.inf

    best = Search(columns.T @ columns, 2, kernels, edges, 0, 1).best(target @ columns, thrifty=False)
    least = min(error(pull, push) for pull in (None, *kernels) for push in (None, *kernels))
    assert np.sum((target - columns @ best.vector) ** 2) == pytest.approx(least)
