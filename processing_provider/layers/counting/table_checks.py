"""How well a table fits the regions, and the signs that it was described wrongly."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np
import pandas as pd

from ....algorithms import InputError
from ....algorithms.errors import counted, examples
from ....algorithms.numerics.arrays import Bools, Floats, Ints
from ...framework.inputs import Inputs
from ...framework.log import Log
from ..code_levels import Levels, known_sum
from ..codes import numbered
from ..numbers import is_number
from ..reading.names import region_labels
from ..reading.points import pooled_periods
from ..table import Table
from .count_parameters import SECTOR_FIELD, UNLISTED, VALUE_FIELDS, WEIGHT_FIELD
from .region_rows import Located, read_rows
from .sector_counts import amounts_of

_MOST_CODES = 3000
_MOST_CELLS = 5_000_000
"""A larger table is not read a second time only to explain a warning."""


def matched_share(log: Log, located: Located) -> float:
    """The share of the table's total in the rows that have a region. The log gets it, with the rows and regions."""
    offered = located.offered
    share = 1.0 if len(located.table) == len(offered) else _share_kept(log, located)
    log.tell(
        f"Matched {len(located.table):,} of {counted(len(offered), 'row')}"
        + ("" if np.isnan(share) else f", with {np.floor(1000 * share) / 1000:.1%} of the total,")
        + f" to {located.has_rows.sum():,} of {counted(len(located.regions), 'region')}."
    )
    return share


def _share_kept(log: Log, located: Located) -> float:
    """NaN if the amounts of the whole table cannot be read."""
    offered, fields = located.offered, located.amount_fields
    kept = np.isin(offered.rows, located.table.rows)
    columns = {name: offered.columns[name].copy() for name in fields}
    for column in (column for column in columns.values() if column.dtype == object):
        # The rows that are left out can be labels.
        column[~kept] = [value if is_number(str(value)) else None for value in column[~kept]]
    with suppress(InputError):
        amounts = np.nansum(amounts_of(replace(offered, columns=columns, log=log.muted()), fields), axis=0)
        return float(amounts[kept].sum() / (amounts.sum() or np.nan))
    return np.nan


def uncovered(inputs: Inputs, log: Log, located: Located) -> Bools:
    """The regions of which a table says nothing. A region with no point in it has none."""
    missing = ~located.has_rows & (not located.are_points and UNLISTED.value(inputs) == "unknown")
    if missing.any():
        log.warn(
            f"The table has no row for {counted(int(missing.sum()), 'region')} "
            f"({examples(region_labels(located.regions)[missing], 10)}), so the counts there are NULL. If there is "
            f"really nothing there, say so under “{UNLISTED.label}” ({UNLISTED.name})."
        )
    return missing


def check_rows(inputs: Inputs, log: Log, located: Located) -> None:
    """Published amounts come once for each region and sector, and establishments do not come in equal numbers."""
    table = located.table
    if located.are_points or not located.amount_fields:
        pooled_periods(table)
    if located.are_points:
        return
    sector = numbered(table.codes(SECTOR_FIELD))[0] if table.has(SECTOR_FIELD) else 0
    cell = pd.factorize(sector * np.int64(len(located.regions)) + located.region)[0]
    sizes = np.bincount(cell)

    def whole_rows() -> Table:
        if len(located.offered) * len(table.fields) > _MOST_CELLS:
            return table
        return read_rows(inputs, log.muted(), everything=True).take(table.rows)

    if located.amount_fields and sizes.max() > 1:
        amounts = known_sum(list(amounts_of(table, located.amount_fields)))
        causes = [*totals_in_columns(whole := whole_rows(), cell, amounts)] or [*_variations(whole, cell)]
        log.warn(
            f"{table.label}: {len(table) - len(sizes):,} rows repeat another's region and sector, and are added to it"
            f"{''.join(f'; {cause}' for cause in causes[:3])}. If the table holds several years or units, or totals "
            "beside their parts, filter it to one."
        )
    elif not located.amount_fields and sizes.min() == sizes.max() and (unused := _amounts(whole_rows())):
        log.warn(
            f"Each row counts as 1, and the columns {examples((f'“{name}”' for name in unused), 10)} were not used. "
            f"If they hold the counts, choose one under “{WEIGHT_FIELD.label}”, or several as {VALUE_FIELDS.name}."
        )


def totals_in_columns(table: Table, cell: Ints, amounts: Floats) -> Iterator[str]:
    """For each other column in which some codes are totals of others, a clause that says so."""
    for name, positions, codes in _classes(table):
        if len(codes) * (cell.max() + 1) <= _MOST_CELLS:
            by_code = np.zeros((len(codes), cell.max() + 1))
            np.add.at(by_code, (positions, cell), amounts)
            if totals := Levels.of(dict(zip(codes, by_code))).parts:
                yield f"“{name}” has totals of its other codes ({examples(sorted(totals), 20)})"


def _variations(table: Table, cell: Ints) -> Iterator[str]:
    for name, positions, codes in _classes(table):
        if pd.Series(positions).groupby(cell).nunique().max() > 1:
            yield f"they differ in “{name}” ({examples(codes)})"


def _unused(table: Table) -> list[str]:
    used = {name for names in table.chosen.values() for name in names}
    return [name for name in table.columns if name not in used]


def _classes(table: Table) -> list[tuple[str, Ints, list[str]]]:
    """The other columns whose codes recur, with the fewest codes first."""
    found = []
    for name in _unused(table):
        table.log.check_cancelled()
        with suppress(InputError):
            positions, codes = numbered(table.codes(name))
            if 1 < len(codes) <= min(_MOST_CODES, len(table) / 2) and positions.min() >= 0:
                found.append((name, positions, codes))
    return sorted(found, key=lambda each: len(each[2]))


def _amounts(table: Table) -> list[str]:
    """The other columns that hold numbers, and not the same one throughout."""
    found = []
    for name in (name for name in _unused(table) if name.casefold() not in ("fid", "id")):
        with suppress(InputError):
            found += [name] * (pd.Series(table.literal_numbers(name)).nunique() > 1)
    return found
