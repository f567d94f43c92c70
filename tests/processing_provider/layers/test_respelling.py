import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from agglomeration.processing_provider.layers.respelling import match_respelled

FORMS = ("0500000US{}", "R{}", "IT-{}", "'{}", '="{}"', "{} Some County", "{} : Place", "[{}] Place", "Place ({})")


def matched(codes, ids):
    found, how = match_respelled(np.array(codes, dtype=object), np.array(ids, dtype=object))
    return found.tolist(), how


@given(st.lists(st.integers(1000, 99999), min_size=2, unique=True), st.sampled_from(FORMS), st.booleans())
def test_dressed_codes_join(numbers, form, ids_lost_zeros):
    codes = [form.format(f"{number:05d}") for number in numbers]
    found, how = matched([*codes, None], [f"{number:{'' if ids_lost_zeros else '05'}d}" for number in numbers])
    assert found == [*range(len(numbers)), -1]
    assert how


@pytest.mark.parametrize(
    ("codes", "ids", "expected", "words"),
    [
        ("Geography 0400000US01 0500000US01001 0500000US01003", "01001 01003", [-1, -1, 0, 1], "“0500000US”"),
        ("01001 01003", "US01001 US01003", [0, 1], "“US” of the ids"),
        ("06001 06003", "001 003 005", [0, 1], "“06”"),
        ("06001 06003 08001 08003", "001 003", [-1] * 4, None),
        ("01 03", "001 003 005", [-1, -1], None),
        ("001 003", "06001 06003", [-1, -1], None),
        ("R1 R2 3 4 5", "1 2 3 4 5", [-1, -1, 2, 3, 4], None),
    ],
)
def test_a_prefix_must_be_the_rule(codes, ids, expected, words):
    found, how = matched(codes.split(), ids.split())
    assert found == expected
    assert how is None if words is None else words in how
