import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from agglomeration.processing_provider.layers.numbers import NotANumber, parse_numbers, split_flags


@given(
    st.lists(st.integers(-(10**11), 10**11), min_size=1), st.sampled_from([".,", ",.", ", ", ".'", ",\u202f", ".", ","])
)
def test_numbers_survive_any_convention(cents, marks):
    texts = [f"{value / 100:_.2f}".replace(".", marks[0]).replace("_", marks[1:]) for value in cents]
    parsed = parse_numbers(texts)
    assert [parsed[text] for text in texts] == [value / 100 for value in cents]


@given(st.lists(st.text("0123456789.,-+e '%xD*", max_size=7) | st.text(max_size=4), max_size=4))
def test_any_text_is_a_number_a_mark_or_a_named_error(texts):
    try:
        parsed = parse_numbers(texts)
    except NotANumber as error:
        assert set() < set(error.texts) <= set(texts)
        return
    for text, value in parsed.items():
        assert math.isnan(value) != any(map(str.isdigit, text)) or text.strip().startswith(("#", "<", "≤"))


@given(
    st.integers(0, 10**7),
    st.text("bcdefinprsuz", min_size=1, max_size=4),
    st.sampled_from(["{} {}", "{}{}", "{} ({})"]),
)
def test_flags_are_set_aside(number, flags, form):
    flagged, missing = form.format(f"{number:,}".replace(",", " "), flags), form.format(":", flags)
    parsed = parse_numbers([flagged, missing])
    assert parsed[flagged] == number
    assert math.isnan(parsed[missing])
    assert split_flags(flagged)[1] == split_flags(missing)[1] == flags


def test_footnotes_are_flags_and_a_bound_is_withheld():
    parsed = parse_numbers(["7 (1)", "12¹", "15 1)", "1 200 [2]", "<5"])
    assert list(parsed.values()) == pytest.approx([7, 12, 15, 1200, math.nan], nan_ok=True)


@pytest.mark.parametrize("text", ["1.5 m", "20k", "5 km", "10-19", "12%"])
def test_units_and_ranges_are_no_flags(text):
    with pytest.raises(NotANumber, match="not numbers"):
        parse_numbers([text])
