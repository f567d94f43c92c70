"""The two ways in which a computation ends early."""

from __future__ import annotations

from collections.abc import Iterable
from itertools import islice


class InputError(ValueError):
    """The input cannot give a sound result. The message names the cause and the remedy."""


class Cancelled(Exception):
    """Raise this in a progress callback to stop the work."""


def examples(items: Iterable[object], most: int = 5) -> str:
    """The first few items, for a message."""
    first = [str(item) for item in islice(items, most + 1)]
    return ", ".join(first[:most]) + (", …" if len(first) > most else "")


def counted(count: int, noun: str) -> str:
    """'1 region' or '3,107 regions'."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
