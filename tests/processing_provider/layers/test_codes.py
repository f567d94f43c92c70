import pytest
from hypothesis import given
from hypothesis import strategies as st

from agglomeration.algorithms import InputError
from agglomeration.processing_provider.layers.codes import code, defused, lookalikes, match, match_sectors, rejoined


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


@pytest.mark.parametrize(
    ("codes", "known", "expected"),
    [
        ("01 001 003", "001 003", [-1, 0, 1]),
        ("01 003 005", "001 003 005", [-1, 1, 2]),
        ("10 003 005", "010 003 005", [-1, 1, 2]),
        ("01 03", "001 003", [-1, -1]),
        ("1 3", "001 003", [0, 1]),
        ("01 001 003", "1 3", [-1, 0, 1]),
        ("10 010 003", "10 3", [-1, 0, 1]),
        ("1001 01003", "01001 01003", [0, 1]),
    ],
)
def test_a_parent_is_not_a_child_that_lost_its_zeros(codes, known, expected):
    assert match(codes.split(), known.split()).tolist() == expected


@given(st.lists(st.text("abÄ東1", min_size=1), min_size=1), st.text(" \t\xa0\u2009\u3000", min_size=1), st.data())
def test_spaces_and_invisible_characters_make_no_other_code(words, space, data):
    unseen = data.draw(st.text("\u200b\u200e\u200c\u200d\0\ufeff\xad\u2060"))
    assert code(space + (unseen + space).join(words) + unseen) == " ".join(words)


@given(st.lists(st.sampled_from(["Food", "Food, drink", "Wood, paper, print", "Metal"]), unique=True))
def test_names_that_hold_the_separator_come_back_whole(names):
    assert rejoined(",".join(names).split(","), ",", set(names).__contains__) == names


def test_a_field_matches_its_code_either_way():
    assert match_sectors(["n3363", "311", "C10"], ["3363", "n311", "D10"]).tolist() == [0, 1, -1]


def test_a_joiner_that_shapes_letters_stays():
    assert (
        code("\u062e\u0631\u0645\u200c\u0622\u0628\u0627\u062f\u200c")
        == "\u062e\u0631\u0645\u200c\u0622\u0628\u0627\u062f"
    )


def test_lookalikes():
    names = ["Bau", "Bau 1)", "311", "311.0", "a", "A", "01", "01.0", "Food", "food"]
    assert lookalikes(names) == ["“Bau” and “Bau 1)”", "“311” and “311.0”", "“Food” and “food”"]
