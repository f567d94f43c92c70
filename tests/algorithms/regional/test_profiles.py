import numpy as np
import pandas as pd
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st
from hypothesis.extra.numpy import array_shapes, arrays

from agglomeration.algorithms import InputError
from agglomeration.algorithms.regional import regional_profiles, shift_share


@given(arrays(int, array_shapes(min_dims=3, max_dims=3, min_side=2, max_side=4), elements=st.integers(0, 6)))
def test_the_parts_add_up_to_the_change_and_what_one_region_wins_others_lose(counts):
    assume(counts.any(axis=(1, 2)).all())
    parts = shift_share(counts)
    assert parts.national + parts.mix + parts.competitive == pytest.approx(counts[-1] - counts[0], abs=1e-9)
    assert parts.competitive.sum(axis=0) == pytest.approx(0, abs=1e-9)
    assert parts.mix.sum() == pytest.approx(0, abs=1e-9)


def test_a_worked_shift_share_with_a_sector_new_to_a_region_and_one_new_everywhere():
    parts = shift_share([[[10, 0, 0], [30, 10, 0]], [[20, 5, 4], [20, 15, 11]]])
    # All grow by half. The first sector stands still, and the second doubles.
    assert parts.national.tolist() == [[5, 0, 0], [15, 5, 0]]
    assert parts.mix.tolist() == [[-5, 0, 4], [-15, 5, 11]]
    assert parts.competitive.tolist() == [[10, 5, 0], [-10, -5, 0]]


def test_a_high_quotient_is_a_strength_only_on_enough_establishments():
    found = regional_profiles([[2, 1, 0], [200, 100, 0], [298, 599, 0], [0, 0, 0]])
    assert found.quotients[:2, 0] == pytest.approx([1.6, 1.6])
    assert found.strong.tolist() == [[False] * 3, [True, False, False], [False] * 3, [False] * 3]
    assert found.diversity[0] == pytest.approx(1.8)
    assert found.specialisation[0] == pytest.approx(0.5)
    assert np.isnan([*found.quotients[3], *found.quotients[:, 2], found.diversity[3], found.specialisation[3]]).all()


@pytest.mark.parametrize(
    ("counts", "message"),
    [([[1, 2]], "periods, regions and sectors"), ([[[1, 2]]], "two periods"), ([[[0, 0]], [[1, 2]]], "not all 0")],
)
def test_hopeless_input_is_named(counts, message):
    with pytest.raises(InputError, match=message):
        shift_share(counts)


def test_whitfield_county(data):
    rows = pd.read_csv(data / "us_county_industry.csv")
    cells, (years, regions, sectors) = zip(*(pd.factorize(rows[key], sort=True) for key in ("year", "fips", "naics4")))
    counts = np.zeros((len(years), len(regions), len(sectors)))
    counts[cells] = rows.establishments
    at, carpets = regions.get_loc(13313), sectors.get_loc(3141)
    found, parts = regional_profiles(counts[-1]), shift_share(counts)
    assert [found.diversity[at], found.specialisation[at], found.quotients[at, carpets]] == pytest.approx(
        [55.044382, 0.543566, 264.582866], abs=1e-6
    )
    assert [each[at].sum() for each in (parts.national, parts.mix, parts.competitive)] == pytest.approx(
        [76.234420, -69.245766, 43.011346], abs=1e-6
    )
