import numpy as np
import pytest

from agglomeration.processing_provider.layers.frame import sample_rows


@pytest.mark.parametrize("size", [5000, 1_100_000])
def test_a_sample_spans_the_points_in_any_row_order(size):
    xy = np.random.default_rng(0).random((size, 2))
    sample = xy[sample_rows(xy)]
    assert np.array_equal(sample, xy[::-1][sample_rows(xy[::-1])])
    assert np.quantile(sample, (0.1, 0.9), axis=0).ravel() == pytest.approx([0.1, 0.1, 0.9, 0.9], abs=0.03)
