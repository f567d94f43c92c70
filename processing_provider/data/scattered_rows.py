"""A table of counts as one row for each establishment."""

from __future__ import annotations

import numpy as np

from ...algorithms import InputError, memory
from ...algorithms.numerics.arrays import Ints
from ..framework.declarations import Field
from ..layers.codes import numbered
from ..layers.counting.table_checks import totals_in_columns
from ..layers.table import Table


def one_row_each(
    table: Table, region: Ints, count_field: Field, weight_field: Field
) -> tuple[Table, Ints, dict[str, np.ndarray]]:
    """A row for each establishment, its region, and the count and weight fields shared out among them."""
    counts = next(iter(table.known_counts(count_field).values()), np.ones(len(table)))
    table.refuse(
        counts % 1 > 0, "with a count that is not a whole number", "Round the counts, or choose another field."
    )
    if not counts.any():
        raise InputError(f"{table.label}: every count is 0, so there is nothing to scatter. Choose another field.")
    for cause in totals_in_columns(table, region, counts) if table.has(count_field) else ():
        table.log.warn(f"{table.label}: {cause}, so establishments are scattered more than once. Filter to one level.")
    memory.require(
        (200 + 8 * len(table.columns)) * counts.sum(), f"{counts.sum():,.0f} points", "Filter the table to fewer rows."
    )
    shared: dict[str, np.ndarray] = {name: np.ones(len(table), dtype=int) for name in table.names(count_field)}
    for name in table.names(weight_field):
        weights = table.numbers(name)
        table.refuse(weights < 0, f"with a negative “{name}”", "Weights must be 0 or more: correct or filter them.")
        table.mention(np.isnan(weights) & (counts > 0), f"with no number in “{name}”", "their points have none either")
        table.mention((weights > 0) & (counts == 0), f"with “{name}” but no establishment", "left out")
        shared[name] = weights / np.maximum(counts, 1)

    # Sorted by content, so that each row gets the same points in any order of the table.
    keys = [numbered(table.codes(name))[0] for name in table.code_fields()]
    order = np.lexsort([*keys, region])
    rows = np.repeat(order, counts[order].astype(int))
    return (
        table.dropping([*shared, "fid"]).take(rows),
        region[rows],
        {name: values[rows] for name, values in shared.items()},
    )
