"""The sectors that a user lists, and a sector field that is really an id."""

from __future__ import annotations

from collections.abc import Collection

import numpy as np

from ....algorithms import InputError
from ....algorithms.errors import examples
from ...framework.common_parameters import SECTORS
from ...framework.declarations import Field, Text
from ...framework.inputs import Inputs
from ..codes import code, match_sectors, rejoined
from ..table import Table

MOST_SINGLE_SECTORS = 2000


def refuse_ids_as_sectors(inputs: Inputs, table: Table, field: Field | str) -> None:
    """Refuse a field that gives nearly every row a sector of its own, unless only some sectors are wanted."""
    if not table.has(field) or SECTORS.is_given(inputs):
        return
    # A real sector field repeats itself within its first rows, and is passed over without a look at the rest.
    first = table.take(np.arange(min(len(table), 10 * MOST_SINGLE_SECTORS))).codes(field)
    if len(set(first)) > max(MOST_SINGLE_SECTORS, 0.9 * len(first)):
        distinct = dict.fromkeys(table.codes(field))
        if len(distinct) > 0.9 * len(table):
            raise looks_like_an_id(table, field, distinct, f"in {len(table):,} rows")


def looks_like_an_id(table: Table, field: Field | str, codes: Collection[str], sign: str) -> InputError:
    """The error for such a field. ``sign`` says what gives its values away, such as “in 3,000 rows”."""
    return InputError(
        f"{table.label}: “{table.name(field)}” has {len(codes):,} different values {sign} ({examples(codes)}), so it "
        f"looks like an id. As the sector, choose a field of industries, with at most about {MOST_SINGLE_SECTORS:,} "
        "different values. If the industries are in another table, join that table first."
    )


def listed(inputs: Inputs, parameter: Text, names: list[str]) -> list[int]:
    """The positions of the sectors that the parameter lists."""
    known = set(names)
    asked = [str(code(item)) for item in rejoined(parameter.value(inputs).split(","), ",", lambda x: code(x) in known)]
    found = match_sectors(asked, names).tolist()
    if unknown := [item for item, position in zip(asked, found) if position < 0]:
        raise InputError(
            f"{parameter.label}: there is no sector {examples(unknown)}. Choose from {examples(names, 30)}."
        )
    return sorted(set(found))


def one_listed(inputs: Inputs, parameter: Text, names: list[str]) -> int | None:
    """The same for a parameter that names one sector, or is left out."""
    if not parameter.is_given(inputs):
        return None
    if len(positions := listed(inputs, parameter, names)) != 1:
        raise InputError(f"{parameter.label}: name exactly one sector.")
    return positions[0]
