import pytest
from hypothesis import given
from hypothesis import strategies as st

from agglomeration.algorithms import InputError
from agglomeration.processing_provider.layers.codes import code, defused, match


@given(st.text(), st.sets(st.integers(0, 10**9), min_size=1), st.sampled_from([int, float, str, "{}.0".format]))
def test_codes_survive_spreadsheets(text, numbers, stored):
    assert code(text) is None or text.strip().startswith("'") or code(defused(code(text))) == code(text)
    assert match([code(stored(number)) for number in numbers], [f"{number:010d}" for number in numbers]).tolist() == [
        *range(len(numbers))
    ]


def test_codes_that_differ_stay_apart():
    assert match(["na", "NA", "01", "1", "1e3"], ["NA", "na", "1", "01", "1000"]).tolist() == [1, 0, 3, 2, -1]
    with pytest.raises(InputError, match="could be any of"):
        match(["1"], ["01", "001"])
