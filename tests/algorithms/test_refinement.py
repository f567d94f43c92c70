import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from agglomeration.algorithms import MonteCarlo
from agglomeration.algorithms.refinement import refine
from agglomeration.algorithms.significance import benjamini_hochberg


class Tests:
    """Tests whose exact p-values are known. More replicates extend the same draws, as a seed's streams do."""

    __test__ = False

    def __init__(self, exact, seed=0, sides=1):
        self.exact, self.seed, self.sides, self.spent = np.asarray(exact), seed, sides, 0

    def __call__(self, rows, test, progress=None):
        self.spent += len(rows) * test.replicates
        draws = (np.random.default_rng([self.seed, row]).random(test.replicates) for row in rows)
        matches = np.array([(each < self.exact[row]).sum() for row, each in zip(rows, draws)])
        return np.minimum(1, self.sides * (1 + matches) / (1 + test.replicates))

    def refined(self, replicates=99, **options):
        first = self(range(len(self.exact)), MonteCarlo(replicates))
        self.spent = 0
        return refine(first, MonteCarlo(replicates), self, sides=self.sides, **options)


@pytest.mark.parametrize("sides", [1, 2])
def test_one_real_industry_among_86_is_found(sides):
    result = Tests([0, *np.linspace(0.05, 1, 85)], sides=sides).refined()
    assert np.flatnonzero(benjamini_hochberg(result.p_values) <= 0.05).tolist() == [0]
    assert not result.unresolved.any()
    assert np.median(result.replicates) == 99


@pytest.mark.parametrize("exact", [[0], [0] * 20 + [0.9] * 66, [0.3] * 86])
def test_nothing_is_added_where_no_verdict_depends_on_it(exact):
    tests = Tests(exact)
    assert not tests.refined().unresolved.any()
    assert tests.spent == 0


def test_what_the_budget_cannot_resolve_is_named_with_enough_replicates():
    tests = Tests([0, *[0.5] * 85])
    result = tests.refined(budget=600)
    assert (result.unresolved.nonzero()[0].tolist(), result.replicates[0], result.enough) == ([0], 499, 3439)
    assert benjamini_hochberg(tests.refined(result.enough, budget=0).p_values)[0] <= 0.05


def test_untested_rows_do_not_count():
    result = refine([0.01, *[np.nan] * 50], MonteCarlo(99), retest=None)
    assert (result.enough, result.unresolved.any()) == (39, False)


@given(st.lists(st.sampled_from([0, 1e-3, 0.02, 0.5]), max_size=60), st.integers(0, 300), st.integers(0, 9999))
def test_the_budget_holds(exact, replicates, budget):
    tests = Tests(exact)
    tests.refined(replicates, budget=budget)
    assert tests.spent <= budget


def test_stopping_early_keeps_the_level():
    rng = np.random.default_rng(1)
    tables = np.array([Tests(rng.random(20), seed).refined().p_values for seed in range(1000)])
    for level in (0.002, 0.01, 0.02, 0.05):
        assert (tables <= level).mean() < level + 3 * np.sqrt(level / tables.size)
    assert 0.02 < np.mean([(benjamini_hochberg(row) <= 0.05).any() for row in tables]) < 0.065
