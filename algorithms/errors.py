"""The two ways in which a computation ends early."""

from __future__ import annotations

from collections.abc import Iterable
from itertools import islice


class InputError(ValueError):
    """The input cannot give a sound result. The message names the cause and the remedy."""


class Cancelled(Exception):
    """Raise this in a progress callback to stop the work."""


def shortened(text: str, most: int = 150) -> str:
    """A text of at most that length, for a message. The middle of a longer one is left out."""
    if len(text) <= most:
        return text
    ending = most // 4
    return f"{text[: most - ending - 1]}…{text[-ending:]}"


def examples(items: Iterable[object], most: int = 5) -> str:
    """The first few items, for a message."""
    first = [shortened(str(item)) for item in islice(items, most + 1)]
    return ", ".join(first[:most]) + (", …" if len(first) > most else "")


def counted(count: int, noun: str) -> str:
    """'1 region' or '3,107 regions'."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
