"""The fields that ``countbyregion`` writes, and what its user should know of them."""

from __future__ import annotations

from collections.abc import Iterable
from itertools import count
from typing import NamedTuple

import numpy as np

from ...algorithms import InputError
from ...algorithms.errors import counted, examples
from ...algorithms.numerics.arrays import Bools, Floats
from ..framework.declarations import Text
from ..framework.inputs import Inputs
from ..framework.log import Log
from ..layers.code_levels import Levels
from ..layers.reading.sectors import listed
from .grouping import Groups, contained, group_counts

_MOST_FIELDS = 1900  # A GeoPackage table holds 2,000.


class Counts(NamedTuple):
    by_sector: dict[str, Floats]
    industries: list[str]
    """Those to analyse: the sectors that the user listed, or else all that are not totals of others."""
    total: float
    """Of these sectors, with nothing counted twice."""


def chosen_counts(inputs: Inputs, log: Log, levels: Levels, groups: Groups, sectors: Text | None) -> Counts:
    names = list(groups)
    asked = [] if sectors is None else [names[position] for position in listed(inputs, sectors, names)]
    groups = {name: groups[name] for name in asked or names}
    if len(groups) > _MOST_FIELDS:
        raise InputError(
            f"There are {len(groups):,} different sector codes ({examples(groups)}), and a layer has room for "
            f"{_MOST_FIELDS:,} fields. Shorten the codes, choose a coarser sector field, or list the sectors wanted."
        )
    by_sector = {name: group_counts(levels, members) for name, members in groups.items()}
    totals = contained(levels, groups)
    if totals and sectors is not None:
        log.warn(
            f"These codes are totals of others: {examples(totals, 20)}. They have their fields, and the total counts "
            f"everything once. To compare industries, choose one level under “{sectors.label}” ({sectors.name})."
        )
    merged = {name: levels.tops(list(members)) for name, members in groups.items()}
    unknown = {name: np.isnan([levels.filled(text) for text in texts]).any(axis=0) for name, texts in merged.items()}
    if low := sum(int((unknown[name] & (by_sector[name] > 0)).sum()) for name in groups if len(groups[name]) > 1):
        log.warn(f"The counts of groups lack a withheld part in {counted(low, 'case')}, and are too low there.")
    tops = set(levels.tops([text for members in groups.values() for text in members]))
    shares = ((text, share) for members in groups.values() for text, share in members.items() if text in tops)
    total = sum(share * np.nansum(levels.filled(text)) for text, share in shares)
    return Counts(by_sector, asked or [name for name in groups if name not in totals], float(total))


def as_column(counts: Floats, uncovered: Bools) -> np.ndarray:
    """Whole numbers if they can be, with NULL for what is not known."""
    values = np.where(uncovered, np.nan, counts)
    known = np.nan_to_num(values)
    return values if (known % 1).any() else np.ma.array(known.astype(np.int64), mask=np.isnan(values))


def free_name(name: str, taken: Iterable[str]) -> str:
    """So that no field of the input, and no sector, has to give up its name."""
    others = {other.casefold() for other in taken}
    return next(
        each for each in (f"{name}_{number}" if number > 1 else name for number in count(1)) if each not in others
    )
