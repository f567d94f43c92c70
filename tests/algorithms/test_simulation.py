import operator
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import numpy as np
import pytest

from agglomeration.algorithms import Cancelled, MonteCarlo
from agglomeration.algorithms.significance import benjamini_hochberg, lower_p, two_sided_p, upper_p

draw = operator.methodcaller("random")


def test_results_do_not_depend_on_the_workers():
    alone = MonteCarlo(200, 7, workers=1).run(draw, "a")
    assert len(set(alone)) == 200
    assert MonteCarlo(200, 7, workers=5).run(draw, "a") == alone
    with ProcessPoolExecutor(2, get_context("fork")) as pool:
        assert MonteCarlo(200, 7, pool).run(draw, "a") == alone
    assert not set(alone) & {*MonteCarlo(200, 8).run(draw, "a"), *MonteCarlo(200, 7).run(draw, "b")}


def test_cancelling_stops_the_replicates():
    calls = []

    def cancel(fraction):
        raise Cancelled

    with pytest.raises(Cancelled):
        MonteCarlo(10_000, workers=2).run(calls.append, "a", cancel)
    assert len(calls) < 10


def test_p_values_count_ties_and_skip_undefined_replicates():
    simulated = [1, 2, 0.1 + 0.2, 0.1, np.nan]
    assert (upper_p(0.3, simulated), lower_p(0.3, simulated), two_sided_p(5, simulated)) == (4 / 5, 3 / 5, 2 / 5)
    assert np.isnan(upper_p(1, []))


def test_benjamini_hochberg_takes_the_running_minimum():
    adjusted = benjamini_hochberg([0.04, np.nan, 0.01, 0.03, 0.9])
    assert adjusted == pytest.approx([0.16 / 3, np.nan, 0.04, 0.16 / 3, 0.9], nan_ok=True)
