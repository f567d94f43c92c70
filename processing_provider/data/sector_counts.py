"""A table's rows, long or wide, added up for each region and sector code."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from ...algorithms import InputError, memory
from ...algorithms.errors import counted, examples
from ...algorithms.numerics.arrays import Floats, Ints, groups
from ..framework.declarations import Field
from ..layers.table import Table

ONE_FIELD = "count"


def amounts_of(table: Table, fields: list[str]) -> Floats:
    """A row for each field, or one of ones. The fields share a decimal separator, so one can settle it for all."""
    if len(fields) < 2:
        return np.array([table.counts(fields[0]) if fields else np.ones(len(table))])
    try:
        return np.array([table.counts(name) for name in fields])
    except InputError as error:
        stacked = np.concatenate([table.columns[name].astype(object) for name in fields])
        together = replace(table, columns={fields[0]: stacked}, fids=np.tile(table.fids, len(fields)))
        try:
            return together.counts(fields[0]).reshape(len(fields), -1)
        except InputError:
            raise error from None


def by_code(
    table: Table, region: Ints, size: int, sector_field: Field, weight_field: Field, value_fields: Field
) -> dict[str, Floats]:
    """Each code's count in each region: 0 where there is no row, and NaN where every row's amount is unknown."""
    fields = table.names(value_fields) or table.names(weight_field)
    amounts = amounts_of(table, fields)
    counts, repeats, incomplete = {}, 0, 0
    for sector, rows, values in _sectors(table, sector_field, value_fields, amounts, size):
        table.log.check_cancelled()
        # Added in a fixed order, so that rounding does not depend on the layer's.
        order = np.argsort(values)
        where, values = region[rows[order]], values[order]
        every, unknown = np.bincount(where, minlength=size), np.bincount(where, np.isnan(values), size)
        counts[sector] = np.where(
            (unknown == every) & (every > 0), np.nan, np.bincount(where, np.nan_to_num(values), size)
        )
        repeats += len(rows) - np.count_nonzero(every)
        incomplete += np.count_nonzero((unknown > 0) & (unknown < every))
    is_table = table.wkb is None and table.xy is None
    if np.isnan(amounts).any():
        lacking = examples(f"“{name}”" for name, values in zip(fields, amounts) if np.isnan(values).any())
        outcome = "each adds nothing, and a count with no other row is NULL"
        table.mention(np.isnan(amounts).any(axis=0), f"with no value, or a withheld one, in {lacking}", outcome)
    if incomplete and is_table:
        table.log.warn(f"{table.label}: {counted(incomplete, 'count')} lack a row's amount, and may be too low.")
    if repeats and fields and is_table:
        table.log.warn(
            f"{table.label}: {repeats // len(fields):,} rows repeat another's region and sector, and are added to it. "
            "If the table holds several years or units, or totals beside their parts, filter it to one."
        )
    return counts


def _sectors(
    table: Table, sector_field: Field, value_fields: Field, amounts: Floats, size: int
) -> Iterator[tuple[str, Ints, Floats]]:
    """Each sector's code, rows and amounts."""
    everyone = np.arange(len(table))
    if table.has(value_fields):
        yield from ((name, everyone, values) for name, values in zip(table.names(value_fields), amounts))
    elif table.has(sector_field):
        positions, codes = table.classes(sector_field)
        what = f"“{table.name(sector_field)}”, with {len(codes):,} different codes ({examples(codes)}),"
        memory.require(24 * size * len(codes), what, "Choose a coarser sector field, or filter the table.")
        yield from ((code, rows, amounts[0][rows]) for code, rows in zip(codes, groups(positions, len(codes))))
    else:
        yield ONE_FIELD, everyone, amounts[0]


def unused_amounts(table: Table, used: list[str]) -> list[str]:
    """The other fields that hold counts, and not the same code or year throughout."""
    found = []
    for name in table.fields.names():
        try:
            values = table.numbers(name)
        except InputError:
            continue
        if name not in used and name.casefold() not in ("fid", "id") and pd.Series(values).nunique() > 1:
            found.append(name)
    return found
