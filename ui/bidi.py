"""Keeping an English sentence in order around names that are written from right to left, as in Arabic or Hebrew.

Left to itself, Unicode's bidirectional algorithm reverses a whole sentence that opens with such a name, and moves a
number that follows one to its other side. Invisible marks prevent both. They are added only where text is shown, so
that stored and exported text stays as the user wrote it.
"""

from __future__ import annotations

import re
from collections.abc import Sequence

LEFT_TO_RIGHT_MARK, RIGHT_TO_LEFT_MARK = "\u200e", "\u200f"
RIGHT_TO_LEFT_LETTER = "[\u0590-\u08ff\ufb1d-\ufdff\ufe70-\ufefc\U0001e900-\U0001e95f]"
"""A pattern for the scripts from Hebrew to Arabic's extensions, their presentation forms, and Adlam."""

# A name goes on over spaces, commas, dashes, quotes, joiners and bare numbers, and over brackets that hold more of it.
_WORDS = rf"{RIGHT_TO_LEFT_LETTER}(?:[-–\s,/&'\"0-9\u200c\u200d]*{RIGHT_TO_LEFT_LETTER})*"
# A last number is the name's own, as in “District 5”, if no unit or noun of the English sentence follows it.
_LAST_NUMBER = r" [0-9]+(?=$|[:)”]|[.,;](?: |$)| (?:has|have|is|are|and)\b)"
_NAME = re.compile(rf"{_WORDS}(?: ?\({_WORDS}\)(?: {_WORDS})?)*(?:{_LAST_NUMBER})?")
_ENGLISH_WORD = re.compile(r"\b[a-z]{2,}\b")


def has_right_to_left(text: str) -> bool:
    return re.search(RIGHT_TO_LEFT_LETTER, text) is not None


def directed(text: str) -> str:
    """The text with the marks that each of its paragraphs needs."""
    return "\n".join(directed_lines([paragraph]) for paragraph in text.split("\n"))


def directed_lines(lines: Sequence[str]) -> str:
    """The lines of one wrapped paragraph, joined by line breaks, and all marked with the paragraph's direction.

    A paragraph is English if it has a Latin word in lower case. An acronym in the user's own Arabic title is not one.
    """
    paragraph = " ".join(lines)
    if not has_right_to_left(paragraph):
        return "\n".join(lines)
    if _ENGLISH_WORD.search(paragraph) or not re.match(rf"[\W\d]*{RIGHT_TO_LEFT_LETTER}", paragraph):
        return "\n".join(LEFT_TO_RIGHT_MARK + _NAME.sub(rf"\g<0>{LEFT_TO_RIGHT_MARK}", line) for line in lines)
    return "\n".join(RIGHT_TO_LEFT_MARK + line for line in lines)
