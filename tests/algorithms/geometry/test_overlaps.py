import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from shapely.geometry import Point

from agglomeration.algorithms.geometry.mosaic import Mosaic
from agglomeration.algorithms.geometry.overlaps import INSIDE, nested_pairs


@given(st.integers(1, 25), st.integers(0, 999))
def test_nested_pairs_are_those_of_a_full_overlay(count, seed):
    rng = np.random.default_rng(seed)
    discs = [Point(*rng.uniform(0, 10, 2)).buffer(rng.lognormal(0, 1), 3) for _ in range(count)]
    discs.append(discs[0])
    expected = {
        (one, other): shared
        for one, outer in enumerate(discs)
        for other, inner in enumerate(discs)
        if one != other and (shared := outer.intersection(inner).area) >= INSIDE * inner.area
    }
    pairs, areas = nested_pairs(Mosaic(discs))
    assert dict(zip(map(tuple, pairs.tolist()), areas)) == pytest.approx(expected)
