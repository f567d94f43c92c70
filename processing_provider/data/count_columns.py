"""The fields that ``countbyregion`` writes, and what its user should know of them."""

from __future__ import annotations

from itertools import takewhile
from typing import NamedTuple

import numpy as np

from ...algorithms import InputError
from ...algorithms.errors import counted, examples
from ...algorithms.numerics.arrays import Bools, Floats
from ..framework.common_parameters import SECTORS
from ..framework.inputs import Inputs
from ..framework.log import Log
from ..layers.code_levels import Levels
from ..layers.code_systems import Codes
from ..layers.codes import free_name
from ..layers.counting.count_parameters import CODE_LENGTH, CROSSWALK, SECTOR_FIELD
from ..layers.reading.sectors import listed
from ..layers.table import Table
from .grouping import Groups, holding_totals

_MOST_FIELDS = 1900  # A GeoPackage table holds 2,000.
_LONGEST_CODE = 12


class Counts(NamedTuple):
    columns: dict[str, np.ndarray]
    """The sectors, and then their total."""
    industries: list[str]
    """Those to analyse: the sectors that the user listed, or else all that are not totals of others."""
    total_field: str
    total: float
    """Of these sectors, with nothing counted twice."""

    @property
    def pooled(self) -> Floats:
        return np.concatenate([np.ma.filled(self.columns[name].astype(float), np.nan) for name in self.industries])


def check_sector_count(inputs: Inputs, table: Table) -> None:
    """Refuse, before any counts are added up, the codes that would give too many fields or match no listed sector."""
    if not table.has(SECTOR_FIELD) or CROSSWALK.is_given(inputs):
        return
    codes = list(dict.fromkeys(table.codes(SECTOR_FIELD)))
    if len(codes) <= _MOST_FIELDS:
        return
    stems = Codes.of(codes).stems
    longest = min(max(len(code) for code in codes), _LONGEST_CODE)
    fitting = list(takewhile(lambda length: len(_cut(codes, stems, length)) <= _MOST_FIELDS, range(1, longest + 1)))
    if CODE_LENGTH.is_given(inputs):
        codes = _cut(codes, stems, CODE_LENGTH.value(inputs))
    elif SECTORS.is_given(inputs):
        listed(inputs, SECTORS, codes)
    if len(codes) > _MOST_FIELDS and not SECTORS.is_given(inputs):
        raise _too_many_sectors(codes, fitting)


def _cut(codes: list[str], stems: dict[str, str], length: int) -> list[str]:
    return list(dict.fromkeys(stems.get(code, code)[:length] for code in codes))


def _too_many_sectors(codes: list[str], fitting_lengths: list[int]) -> InputError:
    shorter = f"set “{CODE_LENGTH.label}” to {max(fitting_lengths)} or less, " if fitting_lengths else ""
    return InputError(
        f"There are {len(codes):,} different sector codes ({examples(codes)}), and a layer has room for "
        f"{_MOST_FIELDS:,} fields. If “{SECTOR_FIELD.label}” is an id, choose the field of industries. Otherwise "
        f"{shorter}group the codes with a crosswalk, or list those wanted under “{SECTORS.label}”."
    )


def count_columns(
    inputs: Inputs, regions: Table, levels: Levels, groups: Groups, uncovered: Bools, has_sectors: bool
) -> Counts:
    names = list(groups)
    asked = [names[position] for position in listed(inputs, SECTORS, names)] if has_sectors else []
    groups = {name: groups[name] for name in asked or names}
    if len(groups) > _MOST_FIELDS:
        raise _too_many_sectors(list(groups), [])
    by_sector, totals = _added_up(regions.log, levels, groups), holding_totals(levels, groups)
    if totals:
        regions.log.warn(
            f"These codes are totals of others: {examples(totals, 20)}. They have their fields, but are not added to "
            f"their parts. To compare industries, choose one level under “{SECTORS.label}” ({SECTORS.name})."
        )
    # No field of the input, and no sector, has to give up its name to the total.
    taken = {name.casefold() for name in (*groups, *regions.fields.names())}
    total_field = free_name("total", taken) if has_sectors else names[0]
    if has_sectors and total_field != "total":
        regions.log.tell(f"The name “total” is taken, so the total of all sectors is the field “{total_field}”.")
    counts = {**by_sector, total_field: levels.total()}
    return Counts(
        {name: _as_column(values, uncovered) for name, values in counts.items()},
        asked or [name for name in groups if name not in totals],
        total_field,
        _grand_total(levels, groups),
    )


def _added_up(log: Log, levels: Levels, groups: Groups) -> dict[str, Floats]:
    """Each group's counts. A code that is a part of another member is already in it."""
    counts, incomplete = {}, 0
    for name, members in groups.items():
        own = levels.filled if len(members) > 1 else levels.counts.__getitem__
        parts = np.array([members[code] * own(code) for code in levels.tops(list(members))])
        withheld, known = np.isnan(parts).any(axis=0), np.nansum(parts, axis=0)
        counts[name] = np.where(withheld & (known == 0), np.nan, known)
        incomplete += int((withheld & (known > 0)).sum())
    if incomplete:
        log.warn(f"The counts of groups lack a withheld part in {counted(incomplete, 'case')}, and are too low there.")
    return counts


def _grand_total(levels: Levels, groups: Groups) -> float:
    tops = set(levels.tops([code for members in groups.values() for code in members]))
    shares = ((code, share) for members in groups.values() for code, share in members.items() if code in tops)
    total = float(sum(share * np.nansum(levels.filled(code)) for code, share in shares))
    return int(total) if total.is_integer() else total


def _as_column(counts: Floats, uncovered: Bools) -> np.ndarray:
    """Whole numbers if they can be, with NULL for what is not known."""
    values = np.where(uncovered, np.nan, counts)
    known = np.nan_to_num(values)
    return values if (known % 1).any() else np.ma.array(known.astype(np.int64), mask=np.isnan(values))
