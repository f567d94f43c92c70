"""Numbers stored as text, in whichever way a person or a spreadsheet wrote them."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable

from .codes import code

# Marks for withheld or missing cells: a letter or two, perhaps in brackets, punctuation, a bound, or "none".
_MARK = re.compile(
    r"[(\[]?(?:[a-z]{1,2}|n[/.][ad]\.?|nan|null|none|[+-]?inf(?:inity)?|#[a-z/0]+[!?]?|[<≤] ?\d+|[-–—*.:…x]+)[)\]]?",
    re.IGNORECASE,
)
# Eurostat's flags follow a number, or the colon of a missing one. After a number, "m" could be millions.
_FLAGGED = re.compile(
    r"(?P<value>.*\d)\s*[(\[]?(?P<flags>(?:[bcdefinprsuz][ ,]{0,2})+|[EPR]|\*+|[†‡])[)\]]?"
    r"|(?P<noted>.*\d)(?P<note>\s*[¹²³⁴⁵⁶⁷⁸⁹]\)?|\s*[(\[]\d[)\]]|\s+\d\))"
    r"|(?P<none>:)\s*[(\[]?(?P<why>[a-z ,]*(?:[|@][A-Z]+)?)[)\]]?"
)
_PLAIN_DIGITS = {
    ord("−"): "-",
    **{0xFEE0 + ord(sign): sign for sign in "0123456789.,+-"},
}  # From their full-width forms.
_SPACED_THOUSANDS = re.compile(r"[+-]?\d{1,3}(?:[\s'’]\d{3})+(?:[.,]\d*)?")


def _pattern(decimal: str, thousands: str) -> re.Pattern[str]:
    point, group = re.escape(decimal), re.escape(thousands)
    whole = rf"(?:\d+|[1-9]\d{{0,2}}(?:{group}\d{{2,3}})*{group}\d{{3}})"
    return re.compile(rf"[+-]?(?:{whole}(?:{point}\d*)?|{point}\d+)(?:[eE][+-]?\d+)?", re.ASCII)


_WITH_POINT, _WITH_COMMA = _pattern(".", ","), _pattern(",", ".")


class NotANumber(ValueError):
    """Some of a column's texts cannot be read. ``texts`` are those; the message says why and what to do."""

    def __init__(self, message: str, texts: list[str]) -> None:
        super().__init__(message)
        self.texts = texts


class Ambiguous(NotANumber):
    """They are numbers, but it is not clear which."""


def parse_numbers(texts: Iterable[str], decimal: str | None = None) -> dict[str, float]:
    """The value of each distinct text in a column, NaN for a withheld cell's mark.

    One decimal separator must fit the whole column. Where both would, and they give different numbers, ``decimal``
    says which it is, and without that it is an error.
    """
    readings: dict[str, tuple[float | None, float | None]] = {text: _readings(text) for text in texts}
    if unreadable := [text for text, both in readings.items() if both == (None, None)]:
        raise NotANumber("are not numbers. Correct or empty them, or choose another field.", unreadable)
    need_comma = [text for text, (point, _) in readings.items() if point is None]
    need_point = [text for text, (_, comma) in readings.items() if comma is None]
    if need_comma and need_point:
        raise Ambiguous(
            "mix decimal points and decimal commas. Use one of the two.", min(need_comma, need_point, key=len)
        )
    if not (need_comma or need_point or decimal):
        ambiguous = [text for text, (point, comma) in readings.items() if point is not comma and point != comma]
        if ambiguous:
            raise Ambiguous(
                "are ambiguous: the separator could mark thousands or decimals. Remove the thousands separators, or "
                "store the field as a number. “Count by region” can also be told the decimal separator.",
                ambiguous,
            )
    has_commas = bool(need_comma) or (decimal == "," and not need_point)
    return {text: math.nan if (value := both[has_commas]) is None else value for text, both in readings.items()}


def split_flags(text: str) -> tuple[str, str]:
    """“200 p” as “200” and “p”. Any other text stays as it is, with no flags."""
    found = _FLAGGED.fullmatch(text.strip())
    if found is None:
        return text.strip(), ""
    value, flags = (group for group in found.groups() if group is not None)
    return value, re.sub(r"[ ,|@]", "", flags)


def is_number(text: str) -> bool:
    """Whether the text is a number in some convention. A mark is none."""
    return any(value is not None and not math.isnan(value) for value in _readings(text))


def is_mark(text: str) -> bool:
    return _MARK.fullmatch(split_flags(text)[0]) is not None


def _readings(text: str) -> tuple[float | None, float | None]:
    """The value with a decimal point, and with a decimal comma."""
    text = split_flags((code(text) or "-").translate(_PLAIN_DIGITS))[0]
    if _MARK.fullmatch(text):
        return math.nan, math.nan
    if _SPACED_THOUSANDS.fullmatch(text):
        digits = re.sub(r"[\s'’]", "", text)
        value = float(digits.replace(",", "."))
        return None if "," in text else value, None if "." in text else value
    return (
        float(text.replace(",", "")) if _WITH_POINT.fullmatch(text) else None,
        float(text.replace(".", "").replace(",", ".")) if _WITH_COMMA.fullmatch(text) else None,
    )
