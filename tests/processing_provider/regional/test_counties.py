"""Made-up industries on the real US counties. benchmarks/placebos.py has the full table of size and power."""

from functools import partial

import pytest

from support.placebos import regional
from support.placebos.sizes import share_significant


@pytest.fixture(scope="module")
def midwest(data):
    return regional.Country(data, regional.MIDWEST)


@pytest.mark.parametrize(("size", "share"), [(10, 0.6), (2000, 0.04)])
def test_the_dartboard_holds_its_level_and_finds_a_cluster(midwest, size, share):
    row = regional.dartboard(midwest, size, share)
    assert 0.02 <= share_significant(row.null) <= 0.08
    assert share_significant(row.planted) > 0.8


def test_jobs_hold_the_level_only_with_their_plants(midwest):
    sized, unsized = regional.dartboard_of_jobs(midwest, 200)
    assert share_significant(sized.null) <= 0.08 < 0.9 < share_significant(unsized.null)
    assert share_significant(sized.planted) > 0.8


def test_noisy_rates_pass_for_a_pattern_only_in_the_plain_spatial_gini(midwest):
    moran, _, plain, robust = regional.neighbours(midwest, "", regional.rates, 20, SIMULATIONS=99)
    assert share_significant([*moran.null, *robust.null]) <= 0.15 < 0.4 < share_significant(plain.null)
    assert share_significant([*moran.planted, *robust.planted]) == 1


def test_hot_spots_of_a_rare_industry_hold_their_level(midwest):
    alone, adjusted = regional.hot_spots(midwest, "", partial(regional.drawn_spots, 200), 20, SIMULATIONS=19_999)
    assert 0.02 <= share_significant(alone.null) <= 0.08
    assert share_significant(adjusted.null) <= 0.1 < 0.7 < share_significant(adjusted.planted)
