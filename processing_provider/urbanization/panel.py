"""Following establishments from period to period by their ids."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import pandas as pd

from ...algorithms import InputError
from ...algorithms.numerics.arrays import Ints
from ..framework.log import Log
from ..layers.codes import match
from ..layers.table import Table


def followed(log: Log, tables: Sequence[Table], field: str) -> list[Ints]:
    """For each period's rows, numbers that are equal where the ids are. A row with no id gets one of its own."""
    numbers, known = _numbered(log, tables, field)
    periods_in = np.zeros(known, dtype=int)
    for table, own in zip(tables, numbers):
        log.check_cancelled()
        rows = np.bincount(own + 1, minlength=known + 1)
        table.mention(own < 0, f"with no id in “{field}”", "each taken as present in that period alone")
        table.mention(
            (own >= 0) & (rows[own + 1] > 1),
            f"whose “{field}” repeats within a period",
            "those that share an id count as one observation in the tests, like the plants of one firm",
        )
        periods_in += rows[1:] > 0
    if not (periods_in > 1).any():
        raise InputError(
            f"No id in “{field}” is in more than one period. Choose a field that stays the same from period to period, "
            "or leave it out."
        )
    log.tell(f"Of {known:,} ids in “{field}”, {(periods_in > 1).sum():,} are in more than one period.")
    for own in numbers:
        missing = np.flatnonzero(own < 0)
        own[missing], known = known + np.arange(len(missing)), known + len(missing)
    return numbers


def _numbered(log: Log, tables: Sequence[Table], field: str) -> tuple[list[Ints], int]:
    """The ids numbered in an order that does not depend on the rows', with -1 for none; and how many there are."""
    columns = []
    for table in tables:
        log.check_cancelled()
        columns.append(table.codes(field))
    if len({table.fields.field(table.name(field)).isNumeric() for table in tables}) > 1:
        # One of two layers has the ids as numbers, and so without their leading zeros.
        start, end = columns
        known = pd.unique(start[pd.notna(start)])
        found = match(end, known)
        end[found >= 0] = known[found[found >= 0]]
    positions, distinct = pd.factorize(np.concatenate(columns))
    log.check_cancelled()
    # Hashes sort much faster than millions of texts.
    rank = np.append(pd.util.hash_array(distinct, categorize=False).argsort().argsort(), -1)
    return np.split(rank[positions], np.cumsum([len(table) for table in tables])[:-1]), len(distinct)
