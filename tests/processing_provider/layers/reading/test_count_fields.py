import numpy as np
import pytest

from agglomeration.processing_provider.layers.reading.count_fields import withheld_below

RNG = np.random.default_rng(0)
PLANTS = RNG.poisson(RNG.lognormal(0, 1.5, 500))


@pytest.mark.parametrize(
    ("counts", "least"),
    [
        (PLANTS, 0),
        (PLANTS * (PLANTS >= 3), 3),
        (PLANTS * (PLANTS >= 10), 10),
        (PLANTS + 3, 0),
        (PLANTS * 3, 0),
        (np.where(PLANTS > 0, RNG.integers(3, 300, 500), 0), 0),
        (0 * PLANTS, 0),
    ],
    ids=["complete", "cut at 3", "cut at 10", "no zeros", "a size class", "jobs", "empty"],
)
def test_a_table_that_withholds_small_counts_is_told_from_others(counts, least):
    assert withheld_below(counts.astype(float)) == least
