"""What the codes and names of sectors say about which contains which."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Sequence
from string import ascii_uppercase
from typing import NamedTuple

_CODE = re.compile(r"[^\W\d]*\d[\w./-]*|[A-Z]-[A-Z](?:_\w+)?\b|[A-Z]{1,2}(?:_[A-Z]{1,2})?(?![^\W\d])|[-/]+$")
# The name of a system, as in WZ08-47, or the n that makes 3363 a field's name.
_PREFIX = re.compile(r"[A-Za-z]{2,}\d*[-_](?=[^\W_])|[a-z]+_?(?=\d)")
_RANGE = re.compile(
    r"(?P<prefix>\D*?)(?P<low>\d+|[A-Z])[-_](?P=prefix)?(?P<high>\d+|[A-Z])(?:_S\d+)?(?:_X_(?P<but>\w+))?"
)
_DASHES = str.maketrans(dict.fromkeys("–~\uff5e\u301c", "-"))
_DIVISIONS = (1, 5, 10, 35, 36, 41, 45, 49, 55, 58, 64, 68, 69, 77, 84, 85, 86, 90, 94, 97, 99, 100)
_SECTIONS = {
    # In ISIC Rev. 4 and the systems built on it, such as NACE, a letter spans several divisions.
    **{letter: range(*ends) for letter, ends in zip(ascii_uppercase, zip(_DIVISIONS, _DIVISIONS[1:]))},
    # The US Census writes the three NAICS sectors that do so as 31----, 44---- and 48----.
    "31-": range(31, 34),
    "44-": range(44, 46),
    "48-": range(48, 50),
}
_TOTAL_WORDS = re.compile(
    r"tot(?:a+l[eist]?)?|all|alle|tutte|tous|sum|summe|(?:ins)?gesamt|ensemble|razem|ogółem|celkem|összesen|yhteensä|"
    r"_t|tz|0010|合計|総数|总计|全産業"
)
_IDLE_WORDS = re.compile(
    r"\d|of|for|the|des|grand|column|row|general|nace|naics|economy|economic|sectors?|secteurs|settori|industries|"
    r"activities|attività|branchen|wirtschafts(?:zweige|bereiche|abschnitte)"
)
_OF_WHICH = re.compile(r"\W*(?:of which|darunter|dar\.|dont|di cui|de los cuales|waarvan|w tym|うち)", re.IGNORECASE)


class Suggestion(NamedTuple):
    total: str
    inside: list[str]
    is_firm: bool
    """False if the codes could well look so by chance."""


class Codes(NamedTuple):
    prefix: str
    """What all the codes start with, and which is no part of them."""
    stems: dict[str, str]
    """The code in each name that starts with one, less its filler: 31 of “31----”, and 311 of “311 Food”."""

    @classmethod
    def of(cls, names: Sequence[str]) -> Codes:
        codes = {name: found[0] for name in names if (found := _CODE.match(name.translate(_DASHES)))}
        prefixes = {found[0] if (found := _PREFIX.match(code)) else "" for code in codes.values()}
        prefix = prefixes.pop() if len(prefixes) == 1 else ""
        return cls(prefix, {name: code.removeprefix(prefix).rstrip("-/.") for name, code in codes.items()})

    def is_range(self, name: str) -> bool:
        return _RANGE.fullmatch(self.stems.get(name, "")) is not None

    def suggestions(self) -> list[Suggestion]:
        """The codes that contain others, from the narrowest on."""
        if self._are_numbered():
            return []
        starting = defaultdict(list)
        for name, code in self.stems.items():
            for length in range(len(code) + 1):
                starting[code[:length]].append(name)
        found = []
        for name, code in self.stems.items():
            inside, is_firm = self._inside(name, code, starting)
            found.append(Suggestion(name, [other for other in inside if self.stems[other] != code], is_firm))
        return sorted((each for each in found if each.inside), key=lambda each: (len(each.inside), each.total))

    def _inside(self, name: str, code: str, starting: dict[str, list[str]]) -> tuple[list[str], bool]:
        if span := _span(code):
            inside = [other for other in starting[span["prefix"]] if _is_within(self.stems[other], span)]
            return inside, _RANGE.fullmatch(code) is not None
        if divisions := _SECTIONS.get(f"{code}-" if name.startswith(f"{code}--") else code):
            return [
                *dict.fromkeys(n for start in (code, *map("{:02d}".format, divisions)) for n in starting[start])
            ], True
        if len(starting[code]) > 1 or not code.endswith("0"):
            return starting[code], len(re.sub(r"^\D+", "", code)) != 1
        return starting[code.rstrip("0")], False  # Padded to one length, as are 3100 and 3110.

    def _are_numbered(self) -> bool:
        """As from 1 to 20, where 1 is no total of 10 and 11."""
        numbers = sorted(int(found[1]) for code in self.stems.values() if (found := re.fullmatch(r"\D*(\d+)", code)))
        is_complete = len(numbers) == len(self.stems) > 9 and numbers[-1] - numbers[0] == len(numbers) - 1
        return is_complete and numbers[0] <= 1


def is_grand_total(name: str) -> bool:
    words = [word for word in re.findall(r"_t\b|[^\W_]+", name.casefold()) if not _IDLE_WORDS.fullmatch(word)]
    return bool(re.fullmatch(r"0{2,}|[-/]{2,}", name) or (words and all(map(_TOTAL_WORDS.fullmatch, words))))


def is_a_part(name: str) -> bool:
    """“Of which: food” is counted in another sector already."""
    return _OF_WHICH.match(name) is not None


def _span(code: str) -> re.Match[str] | None:
    """31-33, or B-N_X_K, which leaves out K. Japan writes A-S as AS."""
    return _RANGE.fullmatch("-".join(code) if re.fullmatch("[A-Z]{2}", code) and code[0] < code[1] else code)


def _is_within(code: str, span: re.Match[str]) -> bool:
    own = _span(code)
    ends = [own["prefix"] + own[end] for end in ("low", "high")] if own else [code]
    low, high = (span["prefix"] + span[end] for end in ("low", "high"))
    if span["but"] and code.startswith(tuple(span["but"].split("_"))):
        return False
    return all(len(end) >= len(low) and low <= end[: len(low)] <= high for end in ends)
