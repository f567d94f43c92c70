"""Points or a long table, added up by region and sector."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from qgis.core import QgsWkbTypes

from ...algorithms import InputError, Progress, memory
from ...algorithms.errors import examples
from ...algorithms.numerics.arrays import Ints
from ...algorithms.progress import part
from ..framework.declarations import Expression, Field, Text
from ..framework.inputs import Inputs
from ..framework.log import Log
from ..layers.codes import numbered
from ..layers.reading.geometries import POINT
from ..layers.reading.points import as_points
from ..layers.reading.regions import Regions
from ..layers.reading.sectors import wanted_sectors
from ..layers.reading.stream import Geometry
from ..layers.reading.table_reader import read_table
from ..layers.table import Table

_MOST_FIELDS = 1900  # A GeoPackage table holds 2,000.


def read_located(
    inputs: Inputs,
    log: Log,
    regions: Regions,
    region_field: Field,
    fields: Sequence[Field],
    where: Expression,
    progress: Progress,
) -> tuple[Table, Ints]:
    """The rows that belong to a region, by their code or else by where they lie, and the region of each."""
    layer = region_field.layer
    if region_field.is_given(inputs):
        if not regions.has_ids:
            raise InputError("A table is joined by code, so choose the regions' id field too.")
        return regions.find(
            read_table(inputs, log, layer, [region_field, *fields], where=where, progress=progress), region_field
        )
    table = read_table(inputs, log, layer, fields, geometry=Geometry.XY, where=where, progress=part(progress, 0, 0.6))
    if QgsWkbTypes.geometryType(table.wkb_type) != POINT:
        raise InputError(
            f"{layer.label}: the layer has no points, so choose the field that holds each row's region code."
        )
    points = as_points(table, regions.frame)
    region = regions.mosaic.locate(points.xy, part(progress, 0.6, 1))
    return points.table.without(region < 0, "outside every region"), region[region >= 0]


def count_columns(
    inputs: Inputs, table: Table, region: Ints, size: int, sector_field: Field, weight_field: Field, sectors: Text
) -> dict[str, np.ndarray]:
    """A column for each sector, of whole numbers if it can be."""
    kept = table.with_codes(sector_field)
    table, region = kept, region[np.isin(table.rows, kept.rows)]
    amounts = table.counts(weight_field) if table.has(weight_field) else np.ones(len(table))
    rows_of = {"count": np.arange(len(table))}
    if table.has(sector_field):
        rows_of = wanted_sectors(inputs, sectors, table.codes(sector_field))
    if len(rows_of) > _MOST_FIELDS:
        raise InputError(
            f"“{table.name(sector_field)}” holds {len(rows_of):,} different codes ({examples(rows_of)}), and a layer "
            f"has room for {_MOST_FIELDS:,} fields. Choose a coarser sector field, or list the sectors wanted."
        )
    columns, repeats = {}, 0
    for sector, rows in rows_of.items():
        table.log.check_cancelled()
        # Added in a fixed order, so that rounding does not depend on the layer's.
        rows = rows[np.argsort(amounts[rows])]
        total = np.bincount(region[rows], amounts[rows], size)
        columns[sector] = total if (total % 1).any() else total.astype(np.int64)
        repeats += len(rows) - len(np.unique(region[rows]))
    if repeats and table.has(weight_field) and table.wkb is None and table.xy is None:
        table.log.warn(
            f"{table.label}: {repeats:,} rows repeat another's region and sector, and are added to it. If the table "
            "holds several years, filter it to one."
        )
    return columns


def one_row_each(
    table: Table, region: Ints, count_field: Field, weight_field: Field
) -> tuple[Table, Ints, dict[str, np.ndarray]]:
    """A row for each establishment, its region, and the count and weight fields shared out among them."""
    counts = table.counts(count_field) if table.has(count_field) else np.ones(len(table))
    table.refuse(
        counts % 1 > 0, "with a count that is not a whole number", "Round the counts, or choose another field."
    )
    if not counts.any():
        raise InputError(f"{table.label}: every count is 0, so there is nothing to scatter. Choose another field.")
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
    keys = [numbered(table.codes(name))[0] for name in table.columns if name.casefold() != "fid"]
    order = np.lexsort([*keys, region])
    rows = np.repeat(order, counts[order].astype(int))
    return (
        table.dropping([*shared, "fid"]).take(rows),
        region[rows],
        {name: values[rows] for name, values in shared.items()},
    )
