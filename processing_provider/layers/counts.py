"""Points or a long table, added up by region and sector."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from qgis.core import QgsWkbTypes

from ...algorithms import InputError, Progress
from ...algorithms.arrays import Ints
from ...algorithms.errors import examples
from ...algorithms.progress import part
from ..job import Job
from ..parameters import Expression, Field, Text
from .geometries import POINT
from .points import read_points
from .reader import open_source, read_table
from .regions import Regions
from .sectors import wanted_sectors
from .table import Table

_MOST_FIELDS = 1900  # A GeoPackage table holds 2,000.


def read_located(
    job: Job, regions: Regions, region_field: Field, fields: Sequence[Field], where: Expression, progress: Progress
) -> tuple[Table, Ints]:
    """The rows that belong to a region, by their code or else by where they lie, and the region of each."""
    layer = region_field.layer
    if region_field.is_given(job):
        if not regions.has_ids:
            raise InputError("A table is joined by code, so choose the regions' id field too.")
        return regions.find(
            read_table(job, layer, [region_field, *fields], where=where, progress=progress), region_field
        )
    if QgsWkbTypes.geometryType(open_source(job, layer).wkbType()) != POINT:
        raise InputError(
            f"{layer.label}: the layer has no points, so choose the field that holds each row's region code."
        )
    points = read_points(job, layer, part(progress, 0, 0.6), others=fields, frame=regions.frame, where=where)
    region = regions.mosaic.locate(points.xy, part(progress, 0.6, 1))
    return points.table.without(region < 0, "outside every region"), region[region >= 0]


def count_columns(
    table: Table, region: Ints, size: int, sector_field: Field, weight_field: Field, sectors: Text
) -> dict[str, np.ndarray]:
    """A column for each sector, of whole numbers if it can be."""
    kept = table.with_codes(sector_field)
    table, region = kept, region[np.isin(table.rows, kept.rows)]
    amounts = table.counts(weight_field) if table.has(weight_field) else np.ones(len(table))
    rows_of = {"count": np.arange(len(table))}
    if table.has(sector_field):
        rows_of = wanted_sectors(table.job, sectors, table.codes(sector_field))
    if len(rows_of) > _MOST_FIELDS:
        raise InputError(
            f"“{table.name(sector_field)}” holds {len(rows_of):,} different codes ({examples(rows_of)}), and a layer "
            f"has room for {_MOST_FIELDS:,} fields. Choose a coarser sector field, or list the sectors wanted."
        )
    columns, repeats = {}, 0
    for sector, rows in rows_of.items():
        table.job.progress(0)
        # Added in a fixed order, so that rounding does not depend on the layer's.
        rows = rows[np.argsort(amounts[rows])]
        total = np.bincount(region[rows], amounts[rows], size)
        columns[sector] = total if (total % 1).any() else total.astype(np.int64)
        repeats += len(rows) - len(np.unique(region[rows]))
    if repeats and table.has(weight_field) and table.wkb is None and table.xy is None:
        table.job.warn(
            f"{table.label}: {repeats:,} rows repeat another's region and sector, and are added to it. If the table "
            "holds several years, filter it to one."
        )
    return columns
