"""Made-up industries on Mississauga's real sites. benchmarks/placebos.py has the full table of size and power."""

import pytest

from support.placebos.distance import City, drawn
from support.placebos.sizes import share_significant


@pytest.fixture(scope="module")
def city(data):
    return City(data)


@pytest.mark.parametrize(
    ("algorithm", "weighted"), [("firmclusterindex", False), ("kdensity", False), ("mfunction", True)]
)
def test_random_industries_hold_the_level_and_planted_ones_are_found(city, algorithm, weighted):
    row, *_ = drawn(city, algorithm, 30, 1, 100, weighted, SIMULATIONS=99 if weighted else 299)
    assert share_significant(row.null) <= 0.1
    assert 0.4 < row.null.mean() < 0.6
    assert share_significant(row.planted) >= 0.7
