"""Codes of regions and sectors: always text, and matched even where one side lost its leading zeros."""

from __future__ import annotations

import math
import re
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Sequence

import numpy as np
import pandas as pd

from ...algorithms import InputError
from ...algorithms.errors import examples
from ...algorithms.numerics.arrays import Ints, Texts

_WHOLE_NUMBER = re.compile(r"0*(\d+?)(?:[.,]0{1,2})?", re.ASCII)
# Joiners stay inside the scripts whose letters they shape.
_INVISIBLE = re.compile(
    r"[\x00-\x08\x0e-\x1b\x7f\xad\u061c\u180e\u200b\u200e\u200f\u202a-\u202e\u2060-\u206f\ufeff]"
    r"|(?<![\u0600-\u0dff\U0001f000-\U0001faff])[\u200c\u200d]|[\u200c\u200d](?![\u0600-\u0dff\u2600-\U0001faff])"
)
_SURE_DIGITS = 4
"""A number this long is taken for the same code, however many zeros lead it."""
_FIELD_OF_CODE = re.compile(r"[^\W\d]+(\d.*)")
_FOOTNOTE = re.compile(r"(?: \d\)| ?[(\[]\d[)\]]| ?[¹²³⁴⁵⁶⁷⁸⁹*]+\)?|(?<=\d{3})\.0)$")
_MOST_PIECES = 12
_FORMULA_START = ("=", "+", "-", "@", "\t", "\r")


def code(value: object) -> str | None:
    """A value as a code; None if it is empty. Any run of spaces is one space, and invisible characters are dropped."""
    if value is None or (isinstance(value, float) and not math.isfinite(value)):
        return None
    if isinstance(value, float) and value.is_integer():
        return str(int(value))
    if hasattr(value, "toString"):
        return value.toString("HH:mm:ss" if hasattr(value, "hour") else "yyyy-MM-dd") or None
    text = str(value)
    if not text.isprintable():
        text = _INVISIBLE.sub("", text)
    if not text.isascii():
        text = unicodedata.normalize("NFC", text)
    text = " ".join(text.split())
    if text.startswith("'") and text[1:].startswith(_FORMULA_START):
        text = text[1:]
    return text or None


def defused(text: str) -> str:
    """Text that a spreadsheet would run as a formula, behind the apostrophe that :func:`code` removes again."""
    return f"'{text}" if text.startswith(_FORMULA_START) and not re.fullmatch(r"[+-]?[\d.,]*", text) else text


def free_name(name: str, taken: set[str], most: int | None = None) -> str:
    """The name, or name_2 and so on, in at most so many bytes. ``taken`` are casefolded."""

    def cut(ending: str) -> str:
        return (name if most is None else name.encode()[: most - len(ending)].decode(errors="ignore").rstrip()) + ending

    candidate, number = cut(""), 1
    while candidate.casefold() in taken:
        number += 1
        candidate = cut(f"_{number}")
    return candidate


def natural_key(text: str) -> tuple[int, int, str, str]:
    """Sorts whole numbers by value, with or without leading zeros, and before other text."""
    digits = _digits(text)
    return (1, 0, text, text) if digits is None else (0, len(digits), digits, text)


def numbered(codes: Texts) -> tuple[Ints, list[str]]:
    """The distinct codes in natural order, and each row's position among them; -1 for None."""
    positions, distinct = pd.factorize(codes)
    order = sorted(range(len(distinct)), key=lambda position: natural_key(distinct[position]))
    return np.append(np.argsort(order), -1).astype(np.intp)[positions], [distinct[position] for position in order]


def loose(text: str) -> str:
    """What is left of a name without its case, spaces and punctuation."""
    return re.sub(r"[\W_]+", "", unicodedata.normalize("NFKC", text).casefold())


def lookalikes(names: Iterable[str]) -> list[str]:
    """The words that differ only in case, punctuation or a footnote, and such codes as 311 and 311.0."""
    alike = defaultdict(list)
    for name in names:
        bare = _FOOTNOTE.sub("", name)
        # Short codes may well differ in case alone.
        alike[loose(bare) if sum(map(str.isalpha, bare)) > 3 else bare].append(f"“{name}”")
    return [" and ".join(each) for each in alike.values() if len(each) > 1]


def match(codes: Texts | Sequence[str | None], known: Texts | Sequence[str]) -> Ints:
    """Each code's position among the known ones, or -1.

    Failing an exact match, 9123 and 9123.0 match 09123. A short code does so only where one side has lost all its
    leading zeros, since the state 01 is not the county 001.
    """
    positions, distinct = pd.factorize(np.asarray(codes, dtype=object))
    exact = {text: position for position, text in enumerate(known)}
    by_value = defaultdict(list)
    for text, position in exact.items():
        by_value[_digits(text)].append(position)
    by_value.pop(None, None)
    width, known_lost_zeros = _padded_width(distinct), not _padded_width(exact)
    padded = {_digits(text) for text in distinct if known_lost_zeros and len(text) == width}

    def find(text: str) -> int:
        digits = _digits(text)
        is_sure = digits is None or len(digits) >= _SURE_DIGITS or not width
        if text in exact and (is_sure or len(text) == width or digits not in padded):
            return exact[text]
        found = by_value.get(digits, [-1]) if is_sure or (known_lost_zeros and len(text) == width) else [-1]
        if len(found) > 1:
            raise InputError(
                f"The code {text} could be any of {examples(known[position] for position in found)}. "
                "Store the codes as text, with their leading zeros, on both sides."
            )
        return found[0]

    return np.array([*map(find, distinct), -1])[positions]


def match_sectors(codes: Texts | Sequence[str], known: Texts | Sequence[str]) -> Ints:
    """As :func:`match`. Many formats allow no field that starts with a digit, so n3363 also matches 3363."""

    def bare(texts: Iterable[str]) -> list[str]:
        return [found[1] if text and (found := _FIELD_OF_CODE.fullmatch(text)) else text for text in texts]

    found = match(codes, known)
    for one, other in ((bare(codes), known), (codes, bare(known))):
        if (found < 0).any() and len(set(other)) == len(other):
            found = np.where(found < 0, match(one, other), found)
    return found


def rejoined(pieces: Sequence[str], separator: str, is_known: Callable[[str], bool]) -> list[str]:
    """A list that was split at a separator, with the known names that hold that separator whole again."""
    names, start = [], 0
    while start < len(pieces):
        stops = range(min(start + _MOST_PIECES, len(pieces)), start, -1)
        stop = next((stop for stop in stops if is_known(separator.join(pieces[start:stop]))), start + 1)
        names.append(separator.join(pieces[start:stop]))
        start = stop
    return [name for name in names if name.strip()]


def _digits(text: str) -> str | None:
    number = _WHOLE_NUMBER.fullmatch(text)
    return number[1] if number else None


def _padded_width(codes: Iterable[str]) -> int:
    """The commonest length of the codes that are numbers, if any has a leading zero; else 0."""
    numbers = [text for text in codes if text.isdigit()]
    if not any(text[0] == "0" and len(text) > 1 for text in numbers):
        return 0
    return max((count, length) for length, count in Counter(map(len, numbers)).items())[1]
