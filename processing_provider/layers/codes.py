"""Codes of regions and sectors: always text, and matched even where one side lost its leading zeros."""

from __future__ import annotations

import math
import re
import unicodedata
from collections import defaultdict
from collections.abc import Sequence

import numpy as np
import pandas as pd

from ...algorithms import InputError
from ...algorithms.errors import examples
from ...algorithms.numerics.arrays import Ints, Texts

_WHOLE_NUMBER = re.compile(r"0*(\d+?)(?:[.,]0{1,2})?", re.ASCII)
_FORMULA_START = ("=", "+", "-", "@", "\t", "\r")


def code(value: object) -> str | None:
    """A value as a code; None if it is empty."""
    if value is None or (isinstance(value, float) and not math.isfinite(value)):
        return None
    if isinstance(value, float) and value.is_integer():
        return str(int(value))
    if hasattr(value, "toString"):
        return value.toString("yyyy-MM-dd")
    text = unicodedata.normalize("NFC", str(value)).strip()
    if text.startswith("'") and text[1:].startswith(_FORMULA_START):
        text = text[1:]
    return text or None


def defused(text: str) -> str:
    """Text that a spreadsheet would run as a formula, behind the apostrophe that :func:`code` removes again."""
    return f"'{text}" if text.startswith(_FORMULA_START) and not re.fullmatch(r"[+-]?[\d.,]*", text) else text


def natural_key(text: str) -> tuple[int, int, str, str]:
    """Sorts whole numbers by value, with or without leading zeros, and before other text."""
    digits = _digits(text)
    return (1, 0, text, text) if digits is None else (0, len(digits), digits, text)


def numbered(codes: Texts) -> tuple[Ints, list[str]]:
    """The distinct codes in natural order, and each row's position among them; -1 for None."""
    positions, distinct = pd.factorize(codes)
    order = sorted(range(len(distinct)), key=lambda position: natural_key(distinct[position]))
    return np.append(np.argsort(order), -1).astype(np.intp)[positions], [distinct[position] for position in order]


def match(codes: Texts | Sequence[str], known: Texts | Sequence[str]) -> Ints:
    """Each code's position among the known ones, or -1. Failing an exact match, 9123 and 9123.0 match 09123."""
    exact = {text: position for position, text in enumerate(known)}
    by_value = defaultdict(list)
    for text, position in exact.items():
        by_value[_digits(text)].append(position)
    by_value.pop(None, None)

    def find(text: str) -> int:
        found = [exact[text]] if text in exact else by_value.get(_digits(text), [-1])
        if len(found) > 1:
            raise InputError(
                f"The code {text} could be any of {examples(known[position] for position in found)}. "
                "Store the codes as text, with their leading zeros, on both sides."
            )
        return found[0]

    positions, distinct = pd.factorize(np.asarray(codes, dtype=object))
    return np.array([*map(find, distinct), -1])[positions]


def _digits(text: str) -> str | None:
    number = _WHOLE_NUMBER.fullmatch(text)
    return number[1] if number else None
