"""Joining a table whose codes are all dressed in the same way: with a prefix, a name, or a spreadsheet's quotes."""

from __future__ import annotations

import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress

import numpy as np
import pandas as pd

from ...algorithms import InputError
from ...algorithms.numerics.arrays import Ints, Texts
from .codes import match

_QUOTED = re.compile(r"""=?["']([^"']*)["']?""")
_NAMED = re.compile(r"\[?(\w*\d\w*)(?:\]|\s|[:|]).*|.*[(\[](\w*\d\w*)[)\]]")
_SAMPLE = 200


def match_respelled(codes: Texts, ids: Texts) -> tuple[Ints, str | None]:
    """As :func:`match`; where most codes fail but match once undressed, also how, in words."""
    positions, distinct = pd.factorize(codes)
    found, how = match(distinct, ids), None
    if (direct := np.count_nonzero(found >= 0)) <= len(distinct) / 2:
        for words, new_codes, new_ids in _respellings(distinct.tolist(), ids.tolist()):
            with suppress(InputError):
                again = match(new_codes, new_ids)
                if np.count_nonzero(again >= 0) > max(min(len(distinct), len(ids)) / 2, 2 * direct):
                    found, how = again, words
                    break
    return np.append(found, -1)[positions], how


def _respellings(codes: list[str], ids: list[str]) -> Iterator[tuple[str, Sequence[str | None], Sequence[str]]]:
    def each(undress: Callable[[str], str | None]) -> list[str | None]:
        return [undress(text) for text in codes]

    yield "without their quotes", each(lambda text: found[1] if (found := _QUOTED.fullmatch(text)) else text), ids
    yield "in plain digits", each(lambda text: unicodedata.normalize("NFKC", text)), ids
    yield "without the names beside them", each(lambda text: (f := _NAMED.fullmatch(text)) and (f[1] or f[2])), ids
    if prefix := _prefix(codes, ids):
        yield f"without the prefix “{prefix}”", [_after(prefix, text) for text in codes], ids
    # Without their state's digits, the ids would match the counties of every state.
    if (prefix := _prefix(ids, codes)) and not prefix[-1].isdigit() and all(text.startswith(prefix) for text in ids):
        yield f"without the prefix “{prefix}” of the ids", codes, [text.removeprefix(prefix) for text in ids]


def _after(prefix: str, text: str) -> str | None:
    return text.removeprefix(prefix) if text.startswith(prefix) else None


def _prefix(dressed: Sequence[str], plain: Sequence[str]) -> str | None:
    """The commonest start that leaves one of the plain codes. One that ends in a digit must be shared by all."""
    exact, numbers = set(plain), {text.lstrip("0") for text in plain if text.isdigit()}
    starts = Counter(
        text[:cut]
        for text in sorted(dressed)[:: len(dressed) // _SAMPLE + 1]
        for cut in range(1, len(text))
        if text[cut:] in exact
        or (not text[cut - 1].isdigit() and text[cut:].isdigit() and text[cut:].lstrip("0") in numbers)
    )
    for prefix in sorted(starts, key=lambda start: (-starts[start], len(start))):
        if not prefix[-1].isdigit() or (prefix.strip("0") and all(text.startswith(prefix) for text in dressed)):
            return prefix
    return None
