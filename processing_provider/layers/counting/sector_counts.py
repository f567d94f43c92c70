"""A table's rows, long or wide, added up for each region and sector code."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ....algorithms import InputError, memory
from ....algorithms.errors import counted, examples
from ....algorithms.numerics.arrays import Floats, Ints, groups
from ..code_levels import Levels
from ..reading.sectors import MOST_SINGLE_SECTORS, looks_like_an_id
from ..table import Table
from .count_parameters import SECTOR_FIELD, VALUE_FIELDS
from .region_rows import Located

_MOST_CELLS_OF_IDS = 20_000_000


def amounts_of(table: Table, fields: list[str]) -> Floats:
    """A row for each field, or one of ones. The fields share a decimal separator, so one can settle it for all."""
    if len(fields) < 2:
        return np.array([table.counts(fields[0]) if fields else np.ones(len(table))])
    try:
        return np.array([table.counts(name) for name in fields])
    except InputError as error:
        stacked = np.concatenate([table.columns[name].astype(object) for name in fields])
        together = replace(table, columns={fields[0]: stacked}, fids=np.tile(table.fids, len(fields)), missing={})
        try:
            return together.counts(fields[0]).reshape(len(fields), -1)
        except InputError:
            raise error from None


def by_code(located: Located) -> Levels:
    """Each code's count in each region: 0 where there is no row, and NaN where every row's amount is unknown."""
    table, fields, size = located.table, located.amount_fields, len(located.regions)
    amounts, counts, incomplete = amounts_of(table, fields), {}, 0
    for sector, rows, values in _sectors(located, amounts):
        table.log.check_cancelled()
        # Added in a fixed order, so that rounding does not depend on the layer's.
        order = np.argsort(values)
        region, values = located.region[rows[order]], values[order]
        every, unknown = np.bincount(region, minlength=size), np.bincount(region, np.isnan(values), size)
        counts[sector] = np.bincount(region, np.nan_to_num(values), size)
        counts[sector][(unknown == every) & (every > 0)] = np.nan
        incomplete += int(np.count_nonzero((unknown > 0) & (unknown < every)))
    if np.isnan(amounts).any():
        lacking = examples(f"“{name}”" for name, values in zip(fields, amounts) if np.isnan(values).any())
        outcome = "each adds nothing, and a count with no other row is NULL"
        outcome += f". {counted(incomplete, 'count')} with other rows may be too low" * (incomplete > 0)
        table.mention(np.isnan(amounts).any(axis=0), f"with no value, or a withheld one, in {lacking}", outcome)
    # Only published amounts hold totals. Each point, and each row that counts as 1, is an establishment.
    return Levels.of(counts) if fields and not located.are_points else Levels(counts, {})


def _sectors(located: Located, amounts: Floats) -> Iterator[tuple[str, Ints, Floats]]:
    """Each sector's code, rows and amounts."""
    table, size = located.table, len(located.regions)
    everyone = np.arange(len(table))
    if table.has(VALUE_FIELDS):
        yield from ((name, everyone, values) for name, values in zip(table.names(VALUE_FIELDS), amounts))
    elif table.has(SECTOR_FIELD):
        positions, codes = table.classes(SECTOR_FIELD)
        _refuse_many_ids(located, positions, codes)
        what = f"“{table.name(SECTOR_FIELD)}”, with {len(codes):,} different codes ({examples(codes)}),"
        memory.require(24 * size * len(codes), what, "Choose a coarser sector field, or filter the table.")
        yield from ((code, rows, amounts[0][rows]) for code, rows in zip(codes, groups(positions, len(codes))))
    else:
        yield "count", everyone, amounts[0]


def _refuse_many_ids(located: Located, positions: Ints, codes: list[str]) -> None:
    """Ids may be shortened, grouped or picked from, but only while a count of each in every region takes little."""
    size = len(located.regions)
    if len(codes) > max(MOST_SINGLE_SECTORS, _MOST_CELLS_OF_IDS / size):
        filled_cells = len(np.unique(positions.astype(np.int64) * size + located.region))
        if len(codes) > 0.9 * filled_cells:
            raise looks_like_an_id(located.table, SECTOR_FIELD, codes, "that hardly ever occur in two regions")
