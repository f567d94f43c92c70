"""Regions with a count field for each industry, of which some may be unknown, or totals of others."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

import numpy as np
import pandas as pd

from ....algorithms.errors import examples
from ....algorithms.numerics.arrays import Bools, Floats
from ...framework.declarations import Field
from ..code_levels import Levels
from ..codes import match
from ..table import Table
from .regions import Regions

USUAL_IDS = ("id", "code", "region_id", "geoid", "fips", "nuts_id", "name")
"""To be read beside the counts, if the layer has them."""


def counted_level(regions: Regions, fields: Sequence[Field | str]) -> Regions:
    """Of regions that contain others, the level that has the counts."""
    table = regions.table
    counts = np.nan_to_num([table.counts(name) for field in fields for name in table.names(field)]).T
    if not counts.size:
        return regions.one_level()
    level = regions.one_level(counts.any(axis=1))
    if not regions.has_ids:
        _mention_copies(level.table, counts[np.isin(table.rows, level.table.rows)])
    return level


def _mention_copies(table: Table, counts: Floats) -> None:
    """Without an id field, a region's islands show by their copies of its counts, and perhaps of its code."""
    names = [name for usual in USUAL_IDS for name in table.names(usual)]
    ids = [table.codes(name) for name in dict.fromkeys(names) if table.has_codes(name)]
    copies = pd.DataFrame(counts).duplicated(keep=False).to_numpy() & counts.any(axis=1)
    suspects = copies & (np.log1p(counts).sum(axis=1) > 2 * np.log(len(table)) + 2) & (copies.mean() <= 0.5)
    if ids:
        suspects |= copies & pd.DataFrame(np.column_stack([*ids, counts])).duplicated(keep=False).to_numpy()
    named = f", such as {examples(dict.fromkeys(ids[0][suspects]))}" if ids else ""
    outcome = "if they are parts of one region, it counts more than once, so dissolve them"
    table.mention(suspects, f"with the very same counts as another{named}", outcome)


def uncovered(table: Table, fields: Sequence[Field | str], total: Field | str) -> Bools:
    """The regions of which no count is known; none if that is true of all.

    A join leaves NULL where there is none of an industry. So in fields that hold no 0 at all, NULL is not taken for
    unknown, unless the region's total is missing too.
    """
    counts = np.array([table.counts(name) for field in fields for name in table.names(field)]).reshape(-1, len(table))
    unknown = np.isnan(counts).all(axis=0)
    if unknown.all() or (counts == 0).any():
        return unknown & ~unknown.all()
    if table.has(total):
        return unknown & np.isnan(table.counts(total))
    # Only a missing row leaves every one of several industries NULL, and none of them anywhere else.
    return unknown & (len(counts) > 1 and not np.isnan(counts[:, ~unknown]).any())


def covered(regions: Regions, fields: Sequence[Field | str], total: Field | str, keep: Sequence[str] = ()) -> Regions:
    """The regions that the counts say something of, at one level; and those with the ids in ``keep``."""
    regions = counted_level(regions, fields)
    missing = uncovered(regions.table, fields, total) & (match(regions.ids, keep) < 0)
    named = f", such as {examples(regions.ids[missing])}" if regions.has_ids else ""
    regions.table.mention(missing, f"with no count at all{named}", "left out. If NULL means none there, fill in 0")
    return regions.without(missing)


def summed(table: Table, names: Iterable[str]) -> Floats:
    """The economy that some count fields make up, in which one that is the total of others counts once."""
    levels = Levels.of({name: table.counts(name) for name in names})
    if levels.parts:
        table.log.warn(
            f"Some of the chosen fields are totals of others ({examples(sorted(levels.parts), 20)}), so the economy "
            f"is the sum of {examples(levels.tops())} alone."
        )
    return np.nan_to_num(levels.total())


def withheld_below(counts: Floats) -> int:
    """The least count, if smaller ones seem to be withheld: many are 0, and the others pile up from it on. Else 0."""
    some = counts[counts > 0]
    if not len(some) or (some % 1).any() or np.mean(counts == 0) <= 0.1 or not 3 <= (least := int(some.min())) <= 10:
        return 0
    near = some[some <= least + 2]
    are_size_classes = len(near) >= 20 and near.max() == least < some.max()
    return least if len(near) >= 0.1 * len(some) and not are_size_classes else 0
